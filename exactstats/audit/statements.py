"""The verdict on a statement: comparisons that should hold over a grid, or a whole domain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from exactstats.audit import trial
from exactstats.audit.compare import Outcome, compare, side_by_side
from exactstats.audit.findings import Counterexample, Finding, Verdict
from exactstats.audit.proof import proves
from exactstats.audit.setting import about, scope_and_facts
from exactstats.errors import InputError, UndefinedError, did_you_mean
from exactstats.quantities import solve, tabulate
from exactstats.quantities.tabulate import GridPoint, placed, point_text
from exactstats.reading.claims import Claim
from exactstats.reading.echo import echo
from exactstats.reading.grids import read_grid
from exactstats.reading.meaning import Scope
from exactstats.reading.syntax import Node
from exactstats.symbolic.build import rational, symbols_of
from exactstats.symbolic.defined import Expr
from exactstats.symbolic.facts import Facts
from exactstats.symbolic.points import Values

# How the right side may stand to the left.
_ALLOWED = {
    "==": {Outcome.SAME},
    "!=": {Outcome.ABOVE, Outcome.BELOW},
    "<": {Outcome.ABOVE},
    "<=": {Outcome.ABOVE, Outcome.SAME},
    ">": {Outcome.BELOW},
    ">=": {Outcome.BELOW, Outcome.SAME},
}


@dataclass(frozen=True)
class Statement:
    """A statement claim, read and ready to be judged. Its logic is kept in the order written."""

    heading: Finding
    tree: Node
    relations: dict[Node, tuple[Expr, Expr]]  # the two sides of each comparison
    assumed: Facts
    grid: list[GridPoint] | None

    @classmethod
    def read(cls, claim: Claim) -> Statement:
        """Raises InputError for anything that cannot be read."""
        with claim.reading("grid"):
            names = [Scope().parse(name).text for name in claim.grid]
        scope, assumed = scope_and_facts(claim, names)
        with claim.reading("holds"):
            tree = scope.parse(claim.holds)
            relations = {
                node: (scope.number(node.args[0]), scope.number(node.args[1]))
                for node in _comparisons(tree)
            }
            sides = sp.Tuple(*(side for pair in relations.values() for side in pair))
            solve.require_constant(sides)
        with claim.reading("grid"):
            grid = read_grid(claim.grid, scope) if claim.grid else None
            for name in sorted(s.name for s in symbols_of(sides) - grid[0].keys()) if grid else ():
                raise InputError(
                    f"{name} has no value: set it, or put it in "
                    f"the grid.{did_you_mean(name, names)}"
                )
        heading = Finding(
            claim.label,
            "statement",
            Verdict.UNDECIDED,
            claim.note,
            sample=solve.setting(sides),
            source=claim.holds,
            read_as=echo(tree),
        )
        return cls(heading, tree, relations, about(assumed, sides), grid)

    def _sides(self, node: Node, at: GridPoint) -> tuple[Expr, Expr, Values]:
        (left, numbers), (right, _) = (placed(side, at) for side in self.relations[node])
        return left, right, numbers

    def _deciding(self, node: Node, at: GridPoint) -> tuple[bool, Node]:
        """Whether a part holds, and the comparison that settled it."""
        if node.kind == "not":
            holds, decider = self._deciding(node.args[0], at)
            return not holds, decider
        if node.kind in ("and", "or"):
            for arg in node.args:
                holds, decider = self._deciding(arg, at)
                if holds == (node.kind == "or"):
                    break
            return holds, decider
        outcome = compare(*self._sides(node, at), apart=node.text in ("<", ">", "!="))
        if outcome is Outcome.UNDEFINED:
            _, right, numbers = self._sides(node, at)
            solve.decimal(right, 3, numbers)  # raises, with the cause
        return outcome in _ALLOWED[node.text], node

    def _holds(self, at: Values) -> bool:
        return self._deciding(self.tree, _exact(at))[0]

    def judge(self) -> Finding:
        """At every point of the grid, or without one at points drawn from the domain."""
        if self.grid is not None:
            return self._over_grid(self.grid)
        sides = [side for pair in self.relations.values() for side in pair]
        guarded = any(node.kind in ("or", "not") for node in self.tree.walk())
        facts = solve.domain(sp.Tuple(*sides), self.assumed)
        tried = trial.run(
            self._holds,
            trial.candidates(facts, *sides),
            lambda t: len(t.failed) >= 12 or len(t.unsettled) > 5,
        )
        finding = replace(self.heading, points=trial.describe([*tried.passed, *tried.failed]))
        if tried.failed:
            at = trial.smallest(self._holds, tried, facts)
            return self._wrong(finding, _exact(at), trial.pattern(tried, facts))
        equalities = not guarded and all(node.text == "==" for node in self.relations)
        if (
            equalities
            and (tried.passed or tried.unsettled)
            and all(proves(*pair, facts) for pair in self.relations.values())
        ):
            return replace(finding, verdict=Verdict.PROVED, reason="The difference reduces to 0.")
        if tried.unsettled or not tried.passed:
            cause = tried.unsettled[0][1] if tried.unsettled else tried.outside
            return replace(finding, reason=cause or "no point meets all the conditions")
        return replace(finding, verdict=Verdict.AGREES)

    def _over_grid(self, grid: Sequence[GridPoint]) -> Finding:
        admitted = tabulate.admitted(grid, self.assumed)
        failed, open_points = [], []
        for at in admitted:
            try:
                failed += [] if self._deciding(self.tree, at)[0] else [at]
            except (UndefinedError, ArithmeticError) as error:
                where = ", ".join(f"{name} = {value}" for name, value in point_text(at).items())
                open_points.append(f"at {where}: {error}")
        numeric = [placed(sp.S.One, at)[1] for at in admitted]
        same_symbols = len({tuple(at) for at in numeric}) == 1 and numeric[0]
        finding = replace(
            self.heading,
            points=trial.describe(numeric) if same_symbols else f"{len(admitted):,} points",
        )
        if failed:
            left = f", and {len(open_points):,} could not be settled" * bool(open_points)
            reason = f"It fails at {len(failed):,} of {len(admitted):,} points{left}."
            return self._wrong(finding, failed[0], reason)
        if open_points:
            return replace(finding, reason=open_points[0])
        return replace(finding, verdict=Verdict.AGREES)

    def _wrong(self, finding: Finding, at: GridPoint, reason: str) -> Finding:
        decider = self._deciding(self.tree, at)[1]
        example = Counterexample(
            point_text(at), *side_by_side(*self._sides(decider, at)), echo(decider)
        )
        return replace(finding, verdict=Verdict.WRONG, counterexample=example, reason=reason)


def _comparisons(node: Node) -> list[Node]:
    if node.kind in ("and", "or", "not"):
        return [each for arg in node.args for each in _comparisons(arg)]
    if node.kind != "compare":
        raise node.place.error("expected a comparison, such as Var(median) > Var(mean)")
    return [node]


def _exact(at: Values) -> GridPoint:
    return {symbol: rational(value) for symbol, value in at.items()}

"""The verdict on a printed formula."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

import sympy as sp

from exactstats.audit import trial
from exactstats.audit.compare import Outcome, compare, shown_point, side_by_side
from exactstats.audit.findings import Counterexample, Finding, Verdict
from exactstats.audit.proof import proves
from exactstats.audit.repair import find_repair
from exactstats.audit.setting import about, scope_and_facts
from exactstats.errors import (
    DoesNotExistError,
    ExactStatsError,
    NoClosedFormError,
    did_you_mean,
)
from exactstats.models.statistics import Z
from exactstats.quantities import solve
from exactstats.reading.claims import Claim
from exactstats.reading.echo import echo
from exactstats.reading.meaning import Scope
from exactstats.reading.syntax import Node
from exactstats.symbolic.build import symbols_of
from exactstats.symbolic.defined import Defined, Expr
from exactstats.symbolic.derivation import Derivation
from exactstats.symbolic.facts import Facts
from exactstats.symbolic.points import Values, points
from exactstats.symbolic.tidy import size

CHECK_DIGITS = 20
LONG = 100  # nodes, beyond which a derived formula gets an outline too


@dataclass(frozen=True)
class Formula:
    """A formula claim, read and ready to be judged."""

    heading: Finding
    scope: Scope
    tree: Node
    truth: Expr
    printed: Expr
    assumed: Facts

    @classmethod
    def read(cls, claim: Claim) -> Formula:
        """Raises InputError for anything that cannot be read, or that only one side has."""
        scope, _ = scope_and_facts(claim)
        key, aside, trailing = "latex" if claim.latex else "printed", [], []
        with claim.reading(key):
            if claim.latex:
                from exactstats.reading.latex import parse_latex  # its grammar takes a while

                reading = parse_latex(claim.latex, scope.arities)
                tree, trailing = reading.formula, list(reading.conditions)
                aside = [*([f"{reading.left} ="] if reading.left else []), *reading.set_aside]
            else:
                tree = scope.parse(claim.printed)
        with claim.reading(key):
            scope, assumed = scope_and_facts(claim, more=trailing)
        with claim.reading("quantity"):
            truth = scope.read(claim.quantity)
            assumed = about(assumed, truth)
            solve.implied(truth, assumed)
        with claim.reading(key):
            printed = scope.number(tree)
            _refuse_strangers(tree, printed, truth, scope)
            solve.require_constant(printed)
        heading = Finding(
            claim.label,
            "formula",
            Verdict.UNDECIDED,
            claim.note,
            sample=solve.setting(truth),
            quantity=claim.quantity,
            source=claim.latex or claim.printed,
            source_is_latex=bool(claim.latex),
            read_as=echo(tree),
            set_aside=tuple(aside),
            printed=printed,
        )
        return cls(heading, scope, tree, truth, printed, assumed)

    def judge(self) -> Finding:
        """Try it at points; then prove it, or find a counterexample and a repair."""
        try:
            facts = solve.domain(self.truth, self.assumed)
            tried = self.attempt(self.printed, facts, survey=True)
        except DoesNotExistError as error:
            return self._diverges(str(error))
        finding = replace(self.heading, points=trial.describe([*tried.passed, *tried.failed]))
        if not tried.passed and not tried.failed and not tried.unsettled:
            return replace(finding, reason=tried.outside or "no point meets all the conditions")
        finding = self._with_derivation(finding, [*tried.passed, *tried.failed])
        if finding.check and finding.check.digits < CHECK_DIGITS:
            reason = (
                f"direct integration confirms only {finding.check.digits} digits of the true side"
            )
            return replace(finding, reason=reason)
        if tried.failed:
            return self._wrong(finding, tried, facts)
        if proves(self.truth, self.printed, facts):
            return replace(finding, verdict=Verdict.PROVED, reason="The difference reduces to 0.")
        if tried.unsettled:
            at, cause = tried.unsettled[0]
            where = ", ".join(f"{name} = {value}" for name, value in shown_point(at).items())
            return replace(finding, reason=f"at {where}, {cause}" if where else cause)
        return replace(finding, verdict=Verdict.AGREES)

    def _holds(self, printed: Expr, at: Values) -> bool:
        return compare(self.truth, printed, at) is Outcome.SAME

    def attempt(self, printed: Expr, facts: Facts, survey: bool = False) -> trial.Trial:
        """Try a formula at points. A survey goes on after a failure, to look for a pattern."""

        def enough(so_far: trial.Trial) -> bool:
            if not survey or not so_far.failed:
                return bool(so_far.failed) or len(so_far.unsettled) > 5
            sizes = {first[1] % 2 for at in so_far.failed if (first := trial.leading(at, facts))}
            return len(so_far.failed) >= 12 and len(sizes) != 1

        return trial.run(
            lambda at: self._holds(printed, at),
            trial.candidates(facts, self.truth, printed),
            enough,
        )

    def _with_derivation(self, finding: Finding, tried: list[Values]) -> Finding:
        """The derived formula, checked by direct integration at one point of modest size."""
        derived = outline = None
        try:
            derivation = solve.derive(self.truth, self.assumed)
            derived = derivation.result
            outline = self._outline(derivation)
        except NoClosedFormError:
            pass
        finding = replace(finding, derived=derived, outline=outline)
        facts = solve.domain(self.truth, self.assumed)
        modest = list(islice(points(facts, symbols_of(self.truth), (3,), tame=True), 30))
        for at in [*modest[len(modest) // 2 :][:1], *tried[:1]]:
            try:
                return replace(finding, check=solve.check(self.truth, CHECK_DIGITS, at, derived))
            except ExactStatsError:
                continue
        return finding

    def _outline(self, derivation: Derivation) -> Expr | None:
        """A long result in brief: in the paper's own names, or else in simpler quantities."""
        if size(derivation.result) <= LONG:
            return None
        names = {}
        for name in (name for name, arity in self.scope.arities.items() if not arity):
            with suppress(ExactStatsError):
                names[self.scope.read(name)] = sp.Symbol(name)
        brief = derivation.result.xreplace({e: name for e, name in names.items() if e.has(Defined)})
        if size(brief) <= 2 * LONG:
            return None if brief == derivation.result else brief
        first = derivation.chains[-1].steps[0].expr if derivation.chains else brief
        return (
            first
            if size(first) <= 4 * LONG
            and first.has(Defined)
            and not isinstance(first, Defined)
            and not first.has(Z)
            else None
        )

    def _wrong(self, finding: Finding, tried: trial.Trial, facts: Facts) -> Finding:
        at = trial.smallest(lambda at: self._holds(self.printed, at), tried, facts)
        value, printed = side_by_side(self.truth, self.printed, at)

        def passes(candidate: Expr) -> bool:
            outcome = self.attempt(candidate, facts)
            return bool(outcome.passed) and not outcome.failed and not outcome.unsettled

        whole = [symbol for symbol in at if symbol in facts.integers]
        return replace(
            finding,
            verdict=Verdict.WRONG,
            reason=trial.pattern(tried, facts),
            counterexample=Counterexample(shown_point(at), printed, value),
            repair=find_repair(self.tree, self.scope, self.truth, tried.failed, whole, passes),
        )

    def _diverges(self, cause: str) -> Finding:
        reason = f"The quantity does not exist: {cause}."
        if self.printed.has(sp.oo, -sp.oo):
            return replace(self.heading, reason=f"{reason} Whether it is infinite is not decided")
        facts = solve.implied(self.truth, self.assumed)
        for at in points(facts, symbols_of(self.truth)):
            try:
                solve.settled(self.truth, 3, lambda value: value, at)
            except DoesNotExistError:
                example = Counterexample(
                    shown_point(at), side_by_side(self.printed, sp.nan, at)[0], "does not exist"
                )
                return replace(
                    self.heading, verdict=Verdict.WRONG, reason=reason, counterexample=example
                )
        return replace(self.heading, reason=reason)


def _refuse_strangers(tree: Node, printed: Expr, truth: Expr, scope: Scope) -> None:
    """A symbol that only the printed side has would make any verdict a guess."""
    known = sorted(symbol.name for symbol in symbols_of(truth))
    for name in sorted(symbol.name for symbol in symbols_of(printed) - symbols_of(truth)):
        place = next(
            (n.place for n in tree.walk() if n.kind == "name" and n.text == name), tree.place
        )
        has = f"has the symbols {', '.join(known)}" if known else "has no symbols"
        raise place.error(
            f"only the printed formula has the symbol {name}; the quantity {has}. "
            "Put it in the sample, set it, or define it as "
            f"notation.{did_you_mean(name, [*known, *scope.definitions])}"
        )

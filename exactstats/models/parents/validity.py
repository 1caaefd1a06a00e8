"""The values of its symbols at which a user's formula is a distribution.

The conditions that are found suffice, and are usually needed too. The sign of a sum is read from
its terms, or else, where it is monotone, from its limits at the two ends.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from exactstats.deadline import within_calls
from exactstats.errors import ExactStatsError, NoDistributionError
from exactstats.models.parents.family import Piece, Z
from exactstats.models.samples import Parent
from exactstats.numerics.interval import Unsettled
from exactstats.symbolic.build import derivative, has_infinity, substitute, symbols_of
from exactstats.symbolic.defined import Condition, Expr
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.growth import Asymptotics, T, towards
from exactstats.symbolic.integration.definite import definite

MOST_CALLS = 3_000_000  # for each thing that is required
MOST_DERIVATIVES = 2


class IsDistribution(Boolean):
    """The condition that a parent is a distribution, where it could not be solved."""

    def __new__(cls, parent: Parent) -> Expr:
        if symbols_of(sp.Tuple(*parent.shape)):
            return super().__new__(cls, parent)
        try:
            parent.conditions()
        except NoDistributionError:
            return sp.false
        return sp.true

    def _sympystr(self, printer: Any) -> str:
        return f"{printer._print(self.args[0])} is a distribution"

    def _latex(self, printer: Any) -> str:
        return rf"{printer._print(self.args[0])} \text{{ is a distribution}}"


class _Unsolved(ExactStatsError):
    """The rules do not give a sign."""


@dataclass
class _Signs:
    """Between two ends. `needs` gathers what the signs that it has given take for granted."""

    facts: Facts
    low: Expr
    high: Expr
    needs: list[Condition] = field(default_factory=list)

    def of(self, expr: Expr, depth: int = 0) -> int:
        """1 if it is nowhere negative, or if that can be demanded; -1 if it is nowhere positive."""
        if isinstance(expr, sp.exp):
            return 1
        if isinstance(expr, sp.gamma | sp.factorial) and self._known(expr.args[0]) > 0:
            return 1
        if known := self._known(expr):
            return known
        if expr.is_Mul:
            constant, varying = expr.as_independent(Z, as_Add=False)
            sign = sp.prod(self.of(each, depth) for each in sp.Mul.make_args(varying))
            return self._of_constant(sign * constant, "positive")
        if Z not in symbols_of(expr):
            return self._of_constant(expr, "positive")
        if expr.is_Pow and expr.exp.is_Integer:
            return 1 if expr.exp.is_even else self.of(expr.base, depth)
        if expr.is_Pow and self.of(expr.base, depth) > 0:
            return 1
        if not expr.is_Add and not expr.is_Function:
            raise _Unsolved
        if not (factored := _factored(expr)).is_Add and factored != expr:
            return self.of(factored, depth)
        return self._of_monotone(expr, depth)

    def _known(self, expr: Expr) -> int:
        gaps = [gap for gap in (Z - self.low, self.high - Z) if not has_infinity(gap)]
        facts = self.facts.given(Condition(gap, "positive") for gap in gaps)
        if not expr.is_Pow or expr.exp.is_Integer or facts.positive(expr.base):
            for side in (1, -1):
                if facts.nonnegative(side * expr):
                    return side
        if expr.is_Add and Z in symbols_of(expr):
            signs = set(map(self._outright, expr.args))
            return signs.pop() if len(signs) == 1 else 0
        return 0

    def _outright(self, expr: Expr, depth: int = MOST_DERIVATIVES - 1) -> int:
        """The sign if it holds with no further condition, and else 0."""
        trial = _Signs(self.facts, self.low, self.high)
        try:
            sign = trial.of(expr, depth)
        except ExactStatsError:
            return 0
        return 0 if trial.needs else sign

    def _of_constant(self, constant: Expr, kind: Any) -> int:
        if known := self._known(constant):
            return known
        self.needs.append(Condition(constant, kind))
        return 1

    def _of_monotone(self, expr: Expr, depth: int) -> int:
        if depth >= MOST_DERIVATIVES:
            raise _Unsolved
        slope = _factored(derivative(expr, Z)).as_independent(Z, as_Add=False)[1]
        if not self._outright(slope, depth + 1):
            raise _Unsolved
        ends = [self._at_end(expr, *end) for end in ((self.low, 1), (self.high, -1))]
        ends = [end for end in ends if end != 0]
        side = next(filter(None, map(self._known, ends)), 1)
        if any(self._of_constant(side * end, "nonnegative") < 0 for end in ends):
            raise _Unsolved
        return side

    def _at_end(self, expr: Expr, end: Expr, inward: int) -> Expr:
        """Its limit, or where that is infinite, the coefficient of its leading term."""
        rules = Asymptotics(self.facts)
        constant, varying = expr.as_independent(Z, as_Add=True)
        factor, varying = sp.factor_terms(varying).as_independent(Z, as_Add=False)
        limit = rules.limit(substitute(varying, {Z: towards(end, inward)}))
        return (
            factor * sp.sign(limit) if limit.is_infinite else sp.expand(constant + factor * limit)
        )


def _factored(expr: Expr) -> Expr:
    return sp.factor(expr) if expr.is_Add or expr.is_Mul else expr


def _centred(density: Expr, low: Expr, high: Expr) -> Expr:
    """On the whole line, without the location in its x - mu."""
    shifts = [part for part in density.atoms(sp.Add) if derivative(part, Z) in (1, -1)]
    if len(shifts) != 1 or (low, high) != (-sp.oo, sp.oo):
        return density
    return substitute(
        density, {Z: Z - derivative(shifts[0], Z) * substitute(shifts[0], {Z: sp.S.Zero})}
    )


@dataclass
class Validity:
    """What a parent requires of its symbols, beyond the facts.

    With `unsolved` the `conditions` are only a part of that. With `refuted` no values will do.
    """

    facts: Facts
    conditions: list[Condition] = field(default_factory=list)
    unsolved: bool = False
    refuted: bool = False

    def _attempt(self, work: Callable[[], list[Condition]]) -> None:
        try:
            found = within_calls(MOST_CALLS, work)
        except (ExactStatsError, Unsettled, sp.PolynomialError):
            found = None
        if found is None or self.facts.given(found).contradictory():
            self.unsolved = True
        elif any(each.expr == sp.false for each in found):
            self.refuted = True
        else:
            self.conditions += found

    def not_negative(self, pieces: Sequence[Piece]) -> None:
        """Require that of each formula between its ends."""

        def work() -> list[Condition]:
            needs = []
            for low, high, formula in pieces:
                signs = _Signs(self.facts, low, high)
                if formula != 0 and signs.of(formula) < 0:
                    if signs.needs:
                        raise _Unsolved
                    return [Condition(sp.false, "holds")]
                needs += signs.needs
            return needs

        self._attempt(work)

    def _equal(self, sides: Callable[[Facts], tuple[Expr | None, Expr]]) -> None:
        def work() -> list[Condition]:
            facts = self.facts.given(self.conditions)
            left, right = sides(facts)
            if left is None or left.has(sp.Sum, sp.Piecewise):
                raise _Unsolved
            if left.is_infinite or right.is_infinite:
                return [Condition(sp.false, "holds")]
            if (gap := sp.simplify(left - right)) == 0:
                return []
            if facts.positive(gap) or facts.positive(-gap):
                return [Condition(sp.false, "holds")]
            return [Condition(sp.Eq(sp.simplify(left), right, evaluate=False), "holds")]

        self._attempt(work)

    def rises_to_one(self, cdfs: Sequence[Piece]) -> None:
        """Require a cdf to start at 0, to end at 1, and not to jump between its pieces."""

        def limit(place: int, inward: int, facts: Facts) -> Expr:
            if not 0 <= place < len(cdfs):
                return sp.S.Zero if place < 0 else sp.S.One
            end = towards(cdfs[place][inward < 0], inward)
            return Asymptotics(facts).limit(substitute(cdfs[place][2], {Z: end}))

        def meet(place: int) -> None:
            self._equal(lambda facts: (limit(place - 1, -1, facts), limit(place, 1, facts)))

        for place in range(len(cdfs) + 1):
            meet(place)

    def integrates_to_one(self, densities: Sequence[Piece]) -> None:
        """Require that of a density."""

        def mass(facts: Facts) -> Expr | None:
            parts = [definite(_centred(f, a, b), (Z, a, b), facts) for a, b, f in densities]
            return None if None in parts else sp.Add(*parts)

        self._equal(lambda facts: (mass(facts), sp.S.One))

    def adds_up_to_one(self, pmf: Piece) -> None:
        """Require that of a pmf."""
        k = sp.Dummy("k", integer=True)

        def mass(facts: Facts) -> Expr:
            total = sp.summation(substitute(pmf[2], {Z: k}), (k, *pmf[:2]))
            for cases in total.atoms(sp.Piecewise):  # a power series, inside its radius or not
                value, truth = cases.args[0]
                if isinstance(truth, sp.Lt):
                    both = (truth.lhs.replace(sp.Abs, f) for f in (operator.pos, operator.neg))
                    if all(facts.positive(truth.rhs - each) for each in both):
                        total = total.xreplace({cases: value})
            return total

        self._equal(lambda facts: (mass(facts), sp.S.One))

    def diverges_last(self, hazards: Sequence[Piece]) -> None:
        """Require the integral of a hazard to be infinite at the upper end, and only there."""

        def work() -> list[Condition]:
            rules, finite = Asymptotics(self.facts.given(self.conditions)), []
            for low, high, hazard in hazards:
                for end in (towards(low, 1), towards(high, -1)):
                    growth = rules.of(substitute(hazard, {Z: end}) * derivative(end, T))
                    finite.append(rules.is_integrable(growth))
            return [] if all(finite[:-1]) and not finite[-1] else [Condition(sp.false, "holds")]

        self._attempt(work)


def validity_of(expr: Expr, facts: Facts) -> dict[Parent, Validity]:
    """For each parent of the user's own that holds free symbols of an expression."""
    informed, found = facts.informed_symbols(), {}
    plain = {new: old for old, new in informed.items()}
    for parent in sorted(expr.atoms(Parent), key=sp.default_sort_key):
        symbols = symbols_of(sp.Tuple(*parent.shape))
        if parent.family.require and symbols & symbols_of(expr):
            own = found[parent] = Validity(facts.renamed(informed))
            if symbols <= symbols_of(expr):
                parent.family.require(own, *(substitute(each, informed) for each in parent.shape))
            else:  # it holds the index of a sum
                own.unsolved = True
            own.conditions = list(Facts(tuple(own.conditions)).renamed(plain).conditions)
    return found

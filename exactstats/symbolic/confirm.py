"""Checks that each step of a derivation follows from the one before."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

import sympy as sp

from exactstats.errors import DoesNotExistError, ExactStatsError, NoCheckError
from exactstats.numerics.interval import Interval, Real, Unsettled
from exactstats.numerics.rounding import agreeing_digits
from exactstats.symbolic.build import bind, symbols_of
from exactstats.symbolic.defined import Condition, Expr
from exactstats.symbolic.evaluate import Evaluation
from exactstats.symbolic.facts import Facts
from exactstats.symbolic.points import Values, points
from exactstats.symbolic.steps import Chain, StepError

DIGITS = 30
INTEGRAL_DIGITS = {1: 20, 2: 9}  # by dimension


def confirm(chain: Chain) -> list[str]:
    """For each step, how it was checked against the one before. Raises StepError on a false one.

    A step that could not be checked says so.
    """
    checker, before, hows = _Checker(), chain.subject, []
    for step in chain.steps:
        try:
            if step.check:
                hows.append(step.check(before, step.expr))
            else:
                hows.append(checker.equal(before, step.expr, chain.facts))
        except StepError as error:
            raise StepError(f"{chain.title}: '{step.reason}' fails: {error}") from error
        except (ExactStatsError, Unsettled) as error:
            hows.append(f"not checked: {error}")
        before = step.expr
    return hows


def confirm_equal(first: Expr, second: Expr, facts: Facts) -> str:
    """How two expressions were found equal where the facts hold. Raises StepError if not."""
    return _Checker().equal(first, second, facts)


def _dimension(expr: Expr) -> int:
    inside = max(map(_dimension, expr.args), default=0)
    return inside + len(expr.args) - 1 if isinstance(expr, sp.Integral) else inside


def _integrands(first: Expr, second: Expr, facts: Facts) -> tuple[Expr, Expr, Facts] | None:
    """The two integrands and where to compare them, if the integrals have the same range."""
    pairs = [_one_integral(first), _one_integral(second)]
    if pairs[0] is None or pairs[1] is None or pairs[0][1] != pairs[1][1]:
        return None
    inside = [
        Condition(gap, "positive")
        for x, low, high in pairs[0][1]
        for gap in (x - low, high - x)
        if not gap.has(sp.oo, -sp.oo)
    ]
    return pairs[0][0], pairs[1][0], facts.given(inside)


def _one_integral(expr: Expr) -> tuple[Expr, tuple[Expr, ...]] | None:
    """A linear combination of integrals over one range, as that range and one integrand."""
    if isinstance(expr, sp.Integral):
        return expr.args[0], expr.args[1:]
    if expr.is_Mul:
        inner = [factor for factor in expr.args if factor.has(sp.Integral)]
        found = _one_integral(inner[0]) if len(inner) == 1 else None
        others = [factor for factor in expr.args if factor not in inner]
        return found and (sp.Mul(*others, found[0]), found[1])
    if isinstance(expr, sp.Sum):
        found = _one_integral(expr.args[0])
        return found and (bind(sp.Sum, found[0], *expr.args[1:]), found[1])
    parts = [_one_integral(term) for term in expr.args] if expr.is_Add else [None]
    known = [part for part in parts if part]
    if len(known) < len(parts) or len({ranges for _, ranges in known}) != 1:
        return None
    return sp.Add(*(integrand for integrand, _ in known)), known[0][1]


def _some_points(facts: Facts, symbols: frozenset[Expr], count: int) -> Iterator[Values]:
    """Points at small sizes, but not the smallest, where most terms would vanish."""
    found = list(islice(points(facts, symbols, offsets=(3, 4), tame=True), 60))
    spread = [len(found) * share // 8 for share in (5, 2, 7, 4, 0)]
    return (found[k] for k in islice(dict.fromkeys(spread), count) if found)


class _Checker:
    """Remembers values, since each step is compared with both of its neighbours."""

    def __init__(self) -> None:
        self._works: dict[int, Evaluation] = {}

    def equal(self, first: Expr, second: Expr, facts: Facts) -> str:
        if first == second:
            return "symbolically"
        if sp.count_ops(first - second) < 60 and not (first - second).has(sp.Integral, sp.Sum):
            difference = sp.expand(first - second, power_exp=False, power_base=False, log=False)
            if difference == 0:
                return "symbolically"
        if reduced := _integrands(first, second, facts):
            try:
                return self._numerically(*reduced).replace("numerically", "integrands agree")
            except StepError:
                pass  # equal integrals may have different integrands
        return self._numerically(first, second, facts)

    def _numerically(self, first: Expr, second: Expr, facts: Facts) -> str:
        dimension = max(_dimension(first), _dimension(second))
        digits = INTEGRAL_DIGITS[min(dimension, 2)] if dimension else DIGITS
        symbols, tried = symbols_of(first) | symbols_of(second), 0
        for at in _some_points(facts, symbols, (3, 2, 1)[min(dimension, 2)]):
            try:
                self._compare(first, second, at, digits)
                tried += 1
            except DoesNotExistError:
                continue
        if not tried:
            raise NoCheckError("no point was found that meets the conditions")
        where = f" at {tried} point{'s' * (tried > 1)}" if symbols else ""
        return f"{'by quadrature' if dimension else 'numerically'} to {digits} digits{where}"

    def _compare(self, first: Expr, second: Expr, at: Values, digits: int) -> None:
        for doubling in range(2 if digits < DIGITS else 7):
            prec = (digits * 10 // 3 + 12) << doubling
            work = self._works.setdefault(prec, Evaluation.at(prec))
            try:
                a, b = work.closed_form(first, at), work.closed_form(second, at)
            except Unsettled:
                continue
            if agreeing_digits(a, b, digits) >= digits or _both_vanish(a, b, digits):
                return
            gap = a - b
            if not isinstance(gap, Interval) or gap.bits() > 4:
                raise StepError(f"{a} is not {b} at {at}")
        raise Unsettled("the two sides cancel too much to be compared")


def _both_vanish(a: Real, b: Real, digits: int) -> bool:
    tiny = Fraction(1, 10**digits)
    sizes = [abs(Interval.of(x, 64)) for x in (a, b)]
    return all(size.has_zero() and not (size - tiny).has_zero() for size in sizes)

"""Checks that each step of a derivation follows from the one before."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import partial
from itertools import islice

import sympy as sp
from mpmath import MPContext

from exactstats.deadline import within
from exactstats.errors import (
    DoesNotExistError,
    ExactStatsError,
    NoCheckError,
    NoDistributionError,
    PrecisionError,
    UndefinedError,
)
from exactstats.numerics.arithmetic import Floats
from exactstats.numerics.context import Float, context
from exactstats.numerics.interval import Interval, Real, Unsettled, approximate
from exactstats.numerics.rounding import agreeing_digits
from exactstats.symbolic.build import bind, has_infinity, substitute, symbols_of
from exactstats.symbolic.defined import Condition, Defined, Expr, Symbol
from exactstats.symbolic.derivation.steps import Chain, Step, StepError, by_definition
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.domains.points import Values, points
from exactstats.symbolic.evaluation.evaluate import Evaluation
from exactstats.symbolic.evaluation.routes import CHECK, taking_as_known

NOT_CHECKED = "not checked"
SECONDS = 30  # of processor time, for one step
DIGITS = 30
INTEGRAL_DIGITS = {1: 20, 2: 9}  # by dimension
ROUGH_BITS = 36  # of a double integral that is taken roughly


def confirm(chain: Chain) -> list[str]:
    """For each step, how it was checked against the one before. Raises StepError on a false one.

    A step that could not be checked says so.
    """
    checker, before, hows = _Checker(), chain.subject, []
    for step in chain.steps:
        try:
            how = within(SECONDS, partial(_confirm_step, chain, before, step, checker))
            hows.append(how or f"{NOT_CHECKED}: the check takes more than {SECONDS} s")
        except StepError as error:
            raise StepError(f"{chain.title}: '{step.reason}' fails: {error}") from error
        except (ExactStatsError, Unsettled) as error:
            hows.append(f"{NOT_CHECKED}: {error}")
        before = step.expr
    return hows


def _confirm_step(chain: Chain, before: Expr, step: Step, checker: "_Checker") -> str:
    if step.check is by_definition:
        how = by_integration(chain.facts)(chain.subject, chain.last)
        return f"by definition; the result agrees {how}"
    if step.check:
        return step.check(before, step.expr)
    if isinstance(before, Defined) and not before.is_restated_by(step.expr):
        # Its own value may come from this very formula.
        return by_integration(chain.facts)(before, step.expr)
    return checker.equal(before, step.expr, chain.facts)


def confirm_equal(first: Expr, second: Expr, facts: Facts) -> str:
    """How two expressions were found equal where the facts hold. Raises StepError if not."""
    return _Checker().equal(first, second, facts)


def by_integration(
    facts: Facts, special: Iterable[dict[Symbol, Expr]] = ()
) -> Callable[[Expr, Expr], str]:
    """A check that integrates the step before from its definition: at one point, and there under
    each special substitution.
    """
    cases = [{}, *special]

    def check(before: Expr, after: Expr) -> str:
        digits = INTEGRAL_DIGITS[2 if _dimension(after) > 1 else 1]

        assumed: set[str] = set()

        def compare(at: Values) -> None:
            for case in cases:
                sides = substitute(before, case), substitute(after, case)
                assumed.update(against_integral(*sides, at, digits))

        _at_points(compare, facts, symbols_of(before) | symbols_of(after), 1)
        return f"with direct integration to {digits} digits{taking_as_known(sorted(assumed))}"

    return check


def _at_points(
    compare: Callable[[Values], None], facts: Facts, symbols: frozenset[Expr], wanted: int
) -> int:
    """At how many points a comparison held. One that cannot be computed makes way for another."""
    held, cause = 0, Exception("no point was found that meets the conditions")
    for at in _some_points(facts, symbols):
        try:
            compare(at)
            held += 1
        except (DoesNotExistError, NoDistributionError):
            continue
        except (UndefinedError, PrecisionError, Unsettled) as error:
            cause = error
        if held == wanted:
            break
    if not held:
        raise NoCheckError(str(cause))
    return held


def against_integral(subject: Expr, formula: Expr, at: Values, digits: int) -> tuple[str, ...]:
    """Compare a formula at a point with direct integration. Raises StepError if they differ.

    It returns what the integration takes as known.
    """
    rough = (
        within(SECONDS / 2, partial(_roughly, formula, at)) if _dimension(formula) == 2 else None
    )
    for prec in (digits * 10 // 3 + 30, digits * 10 // 3 + 94):
        work = Evaluation.at(prec, CHECK)
        direct = work.value(subject, at)
        if rough is not None and agreeing_digits(rough, direct, digits) >= digits:
            return work.trail.premises
        derived = Evaluation.at(prec if formula.has(sp.Integral) else 512).closed_form(formula, at)
        if _agree(derived, direct, at, digits):
            return work.trail.premises
    raise Unsettled("the integral cancels too much to be compared")


def _roughly(formula: Expr, at: Values) -> Real | None:
    """A formula of double integrals, by mpmath's tanh-sinh rule. None if that fails.

    Our own quadrature wants every inner integral to all its digits, even far out where it adds
    nothing. This rule is far quicker, but its error is unknown: it may confirm, and never refute.
    """
    ctx, rule = context(64), MPContext()
    rule.prec = ROUGH_BITS

    def value(expr: Expr, point: dict[Symbol, Float]) -> float:
        if not isinstance(expr, sp.Integral):
            return float(approximate(Evaluation(Floats(ctx)).closed_form(expr, point), ctx))
        *inner, (x, *ends) = expr.args[1:]
        body = bind(sp.Integral, expr.args[0], *inner) if inner else expr.args[0]
        limits = [value(end, point) for end in ends]
        return float(rule.quad(lambda t: value(body, {**point, x: ctx.mpf(t)}), limits))

    whole = (each for each in formula.atoms(sp.Integral) if symbols_of(each) <= at.keys())
    try:
        values = {each: sp.Rational(Fraction(value(each, dict(at)))) for each in whole}
        rest = formula.xreplace(values)
        return None if rest.has(sp.Integral) else Evaluation.at(128).closed_form(rest, at)
    except (ExactStatsError, Unsettled, ArithmeticError, ValueError):  # such as a pole at a node
        return None


def _agree(a: Real, b: Real, at: Values, digits: int) -> bool:
    """False if more precision is needed. Raises StepError if they differ."""
    if agreeing_digits(a, b, digits) >= digits or _both_vanish(a, b, digits):
        return True
    gap = a - b
    if not isinstance(gap, Interval) or gap.bits() > 4:
        raise StepError(f"{a} is not {b} at {at}")
    return False


def _dimension(expr: Expr) -> int:
    inner = max(map(_dimension, expr.args), default=0)
    return inner + len(expr.args) - 1 if isinstance(expr, sp.Integral) else inner


def _by_range(expr: Expr) -> dict[Expr, Expr] | None:
    """A linear combination of integrals as the integrand of each outermost range.

    The key of the part outside any integral is None.
    """
    if not expr.has(sp.Integral):
        return {None: expr}
    if isinstance(expr, sp.Integral):
        body, *inner, outer = expr.args
        return {outer: bind(sp.Integral, body, *inner) if inner else body}
    if expr.is_Add:
        found: dict[Expr, Expr] = {}
        for part in map(_by_range, expr.args):
            if part is None:
                return None
            found |= {key: found.get(key, 0) + integrand for key, integrand in part.items()}
        return found
    if isinstance(expr, sp.Sum):
        part = _by_range(expr.args[0])
        return part and {key: bind(sp.Sum, f, *expr.args[1:]) for key, f in part.items()}
    holders = [factor for factor in expr.args if factor.has(sp.Integral)]
    part = _by_range(holders[0]) if expr.is_Mul and len(holders) == 1 else None
    others = [factor for factor in expr.args if factor not in holders]
    return part and {key: sp.Mul(*others, f) for key, f in part.items()}


def inside(facts: Facts, *ranges: Expr) -> Facts:
    """The facts, and that each variable of integration lies inside its range."""
    gaps = [gap for x, low, high in ranges for gap in (x - low, high - x)]
    return facts.given(Condition(gap, "positive") for gap in gaps if not has_infinity(gap))


def _some_points(facts: Facts, symbols: frozenset[Expr]) -> Iterator[Values]:
    """Points at small sizes, but not the smallest, where most terms would vanish.

    Then some at which every symbol is positive, since a negative power may defeat quadrature.
    """
    positive = facts.given(Condition(symbol, "positive") for symbol in sorted(symbols, key=str))
    seen: list[Values] = []
    for given in (facts, positive):
        found = list(islice(points(given, symbols, offsets=(3, 4), tame=True), 60))
        for at in (found[len(found) * share // 8] for share in (5, 2, 7, 4, 0) if found):
            if at not in seen:
                seen.append(at)
                yield at
        if positive.contradictory():
            return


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
        left, right = _by_range(first), _by_range(second)
        if left and right and left.keys() == right.keys() != {None}:
            try:
                for key in sorted(left, key=bool):
                    how = self.equal(left[key], right[key], inside(facts, key) if key else facts)
                return how if how.startswith("integrands") else f"integrands agree {how}"
            except StepError:
                pass  # equal integrals may have different integrands
        return self._numerically(first, second, facts)

    def _numerically(self, first: Expr, second: Expr, facts: Facts) -> str:
        dimension = max(_dimension(first), _dimension(second))
        digits = INTEGRAL_DIGITS[min(dimension, 2)] if dimension else DIGITS
        symbols = symbols_of(first) | symbols_of(second)
        compare = partial(self._compare, first, second, digits=digits)
        tried = _at_points(compare, facts, symbols, (3, 2, 1)[min(dimension, 2)])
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
            if _agree(a, b, at, digits):
                return
        raise Unsettled("the two sides cancel too much to be compared")


def _both_vanish(a: Real, b: Real, digits: int) -> bool:
    tiny = Fraction(1, 10**digits)
    sizes = [abs(Interval.of(x, 64)) for x in (a, b)]
    return all(size.has_zero() and not (size - tiny).has_zero() for size in sizes)

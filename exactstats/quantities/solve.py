"""A whole expression in quantities: its domain, its closed form and its digits."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import TypeVar

import sympy as sp
from mpmath import libmp

from exactstats.deadline import within_calls
from exactstats.errors import (
    DoesNotExistError,
    InputError,
    LimitError,
    NoClosedFormError,
    NotCoveredError,
    PrecisionError,
)
from exactstats.laws.ranks.existence import EXISTS
from exactstats.models.parents.unwritten import is_arbitrary
from exactstats.models.samples import Sample
from exactstats.models.statistics import Y, random_parts
from exactstats.numerics.context import context
from exactstats.numerics.interval import Interval, Real, Unsettled
from exactstats.numerics.rounding import (
    bits_for,
    precisions,
    settle,
    to_decimal,
)
from exactstats.quantities.derivations.derivation import Derivation
from exactstats.quantities.kinds.base import OfSample, finish
from exactstats.quantities.moments import identities
from exactstats.quantities.outlook import outlook
from exactstats.quantities.presumed import presumed
from exactstats.quantities.routes import ALGEBRA
from exactstats.symbolic.build import fraction, rational, substitute, symbols_of, write_out
from exactstats.symbolic.defined import Condition, Defined, Expr
from exactstats.symbolic.derivation.poles import poles
from exactstats.symbolic.derivation.steps import Workbook, conditions_within
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.evaluation.evaluate import Evaluation, Point
from exactstats.symbolic.evaluation.routes import (
    CLOSED_FORM,
    QUADRATURE,
    ROOT,
    SERIES,
    Manner,
    Trail,
)
from exactstats.typeset.text import to_text

T = TypeVar("T")

# How much cancellation is pursued, in bits, where each attempt costs a table, a quadrature
# or a special function.
_PURSUED = {QUADRATURE: 192, SERIES: 448, ROOT: 960, CLOSED_FORM: 4000}
SIMPLIFYING = 4_000_000  # calls; SymPy takes exponential time over a Bessel function of high order
_SLOW = (sp.gamma, sp.factorial, sp.beta, sp.polygamma, sp.zeta, sp.harmonic, sp.hyper, sp.besselk)


def require_constant(expr: Expr) -> None:
    """Refuse a statistic that stands outside any quantity."""
    for stray in sorted(random_parts(expr), key=str):
        raise InputError(f"{stray} is random: put it inside E(...), Var(...) or the like")


def implied(expr: Expr, assumed: Facts) -> Facts:
    """What was assumed, with what the samples and statistics in an expression need."""
    require_constant(expr)
    names = [symbol.name for symbol in symbols_of(expr)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two different symbols are both named {twice[0]}")
    needed = conditions_within(expr, Defined, _all_conditions)
    for condition in (*needed, *assumed.conditions):
        if not symbols_of(condition.expr) and not _is_met(condition):
            raise InputError(condition.message or f"{to_text(condition.relation)} does not hold")
    facts = Facts().given([*assumed.conditions, *needed])
    if facts.contradictory():
        raise InputError(
            f"no values of the symbols meet all the conditions: {conditions_text(facts)}"
        )
    return facts


def _is_met(condition: Condition) -> bool:
    return settle(lambda prec: Evaluation.at(prec).meets(condition), 30)


def domain(expr: Expr, assumed: Facts) -> Facts:
    """Where a formula for an expression must hold: what is implied, and its usual range."""
    facts = implied(expr, assumed)
    usual = conditions_within(expr, Defined, lambda node: node.usual_range())
    if not (narrowed := facts.given(usual)).contradictory():
        return narrowed
    facts = facts.given(condition for condition in usual if condition.message == EXISTS)
    if facts.contradictory():
        raise DoesNotExistError("it diverges for all the values that are assumed")
    return facts  # what was assumed lies outside the usual range, as x < 0 may for a density


def _all_conditions(node: Defined) -> list[Condition]:
    inner = [c for arg in node.args for c in conditions_within(arg, Defined, _all_conditions)]
    return inner + node.conditions()


def conditions_text(facts: Facts) -> str:
    """The facts in plain maths."""
    return ", ".join(to_text(c.relation) for c in facts.conditions if c.kind != "integer")


def setting(expr: Expr) -> str:
    """The samples of an expression in plain maths."""
    seconds = {rank.args[1] for rank in expr.atoms(Y) if len(rank.args) > 1}
    firsts = {node.sample for node in expr.atoms(OfSample)} if seconds else expr.atoms(Sample)
    if len(firsts) == len(seconds) == 1:
        return f"X = {to_text(firsts.pop())}; Y = {to_text(seconds.pop())}"
    return "; ".join(sorted(map(to_text, firsts | seconds)))


def derive(expr: Expr, assumed: Facts, integrals: bool = False) -> Derivation:
    """The recorded steps to a closed form. Raises NoClosedFormError if there is none.

    With `integrals`, a moment that has none is left as its integral, as any other expectation is.
    """
    facts, required = presumed(expr, domain(expr, assumed))
    wanted = not isinstance(expr, Defined) or expr.wants_assumptions()
    informed = facts.informed_symbols() if wanted else {}
    book, subject = (
        Workbook(facts.renamed(informed), integrals=integrals or is_arbitrary(expr)),
        substitute(expr, informed),
    )
    try:
        if isinstance(subject, Defined):
            result = book.resolve(subject)
        else:
            with book.chain(to_text(expr), subject) as chain:
                chain.apply(lambda e: write_out(e, 16), "Write out the sums.")
                finish(chain, book, "Put in the results found above.")
            result = chain.last
    except LimitError as error:
        raise NoClosedFormError(f"the closed form is too large to write: {error}") from error
    if result.has(sp.I) and not expr.has(sp.I):
        raise NoClosedFormError("the formula that was found is not real")
    if result.has(sp.nan, sp.zoo) and not expr.has(sp.nan, sp.zoo):
        raise NoClosedFormError("the formula that was found has no value")
    known = book.facts.given([*book.required, *poles(result, book.facts.given(book.required))])
    if known.contradictory():
        raise NoClosedFormError("the formula that was found does not hold where it is wanted")
    plain = {new: old for old, new in informed.items()}
    conditions = facts.given(known.renamed(plain).conditions).essential() + required
    return Derivation(
        expr, setting(expr), tuple(book.chains), substitute(result, plain), conditions
    )


def _simplified(expr: Expr) -> Expr:
    return sp.simplify(sp.gammasimp(expr))


def _in_exponents(expr: Expr) -> set[Expr]:
    """SymPy takes exp(p/q) for the p-th power of exp(1/q), and builds a polynomial so long."""
    return {k for power in expr.atoms(sp.exp, sp.Pow) for k in power.exp.atoms(sp.Rational)}


def as_fraction(expr: Expr) -> Fraction | None:
    """The value of an expression without symbols, if algebra shows that it is a fraction.

    Intervals cannot settle an exact zero or an exact tie, so this is tried when they fail.
    """
    found = identities.reduced(expr) if expr.has(Sample) else expr
    if not found.is_Rational:
        # What is left may be moments of the parents, which have closed forms where ranks do not.
        of_parents = all(getattr(sample, "size", None) == 1 for sample in found.atoms(Sample))
        try:
            found = write_out(derive(found if of_parents else expr, Facts()).result, 300)
        except (NoClosedFormError, NotCoveredError):
            return None
        if (
            sp.count_ops(found) < 300
            and not found.has(sp.Sum, sp.Integral, sp.hyper, Defined)
            and all(abs(k) < 10**6 for k in found.atoms(sp.Rational))
            and all(k.q < 10**6 for k in _in_exponents(found))
        ):
            found = within_calls(SIMPLIFYING, partial(_simplified, found))
    if found is None or not found.is_Rational:
        return None
    with suppress(Unsettled):  # this raises for a moment that diverges, which algebra may cancel
        Evaluation.at(bits_for(30)).value(expr)
    return fraction(found)


def is_improper(expr: Expr) -> bool:
    """Whether it holds a series or an integral, of which only so many digits may be had."""
    ranges = (each for node in expr.atoms(sp.Sum, sp.Product) for each in node.limits)
    return expr.has(sp.Integral) or any(each.has(sp.oo, -sp.oo) for each in ranges)


def has_narrowed(before: Real, after: Real) -> bool:
    """Whether more precision has brought more digits."""
    if not (isinstance(before, Interval) and isinstance(after, Interval)):
        return True
    ctx = context(64)
    return bool(after.radius(ctx) * 2**16 <= before.radius(ctx))


def settled(
    expr: Expr,
    digits: int,
    read: Callable[[Real], T],
    at: Point | None = None,
    *,
    derived: bool = False,
    manner: Manner | None = None,
) -> tuple[T, Trail]:
    """What `read` makes of the value once it stops raising Unsettled, and how it was reached."""
    first, second = islice(precisions(digits), 2)
    values: list[Real] = []
    manner = manner or outlook(expr)

    def attempt(prec: int) -> tuple[T, Trail]:
        work = Evaluation.at(prec, manner)
        trail = work.trail
        try:
            values.append(work.closed_form(expr, at) if derived else work.value(expr, at))
            return read(values[-1]), trail
        except Unsettled as error:
            if prec == second:
                concrete = substitute(expr, {s: rational(v) for s, v in (at or {}).items()})
                if (known := as_fraction(concrete)) is not None:
                    return read(known), Trail(routes={ALGEBRA: None})
            slow = expr.has(Defined, *_SLOW) or trail.method != CLOSED_FORM
            stalled = len(values) > 1 and is_improper(expr) and not has_narrowed(*values[-2:])
            if stalled or (slow and prec - first >= _PURSUED[trail.method]):
                where = f"at {libmp.prec_to_dps(prec):,} working digits"
                raise PrecisionError(
                    f"{digits} digits could not be reached: {where}, {error}"
                ) from None
            raise

    return settle(attempt, digits)


def decimal(expr: Expr, digits: int, at: Point | None = None, manner: Manner | None = None) -> str:
    """The value, correctly rounded."""
    return settled(expr, digits, lambda x: to_decimal(x, digits), at, manner=manner)[0]


def known_digits(x: Real, most: int) -> str:
    """As many digits of a number as its interval settles, and "0" if it settles none."""
    for digits in range(most, 0, -1):
        try:
            return to_decimal(x, digits)
        except Unsettled:
            continue
    return "0"

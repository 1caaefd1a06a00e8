"""The exact density and cdf of a linear statistic of an exponential sample."""

from fractions import Fraction
from functools import partial

import sympy as sp

from exactstats.errors import InputError, LimitError, NoClosedFormError
from exactstats.estimators.reliability.nodes import Density, Transform
from exactstats.estimators.reliability.poles import Spacings, Term, spacings
from exactstats.estimators.reliability.setting import (
    exponential_parent,
    gamma_density,
    linear_form,
    rank_weights,
)
from exactstats.estimators.reliability.total import derive_total
from exactstats.models.samples import Sample
from exactstats.models.statistics import X
from exactstats.numerics.interval import Real, sign, total
from exactstats.symbolic.build import build, fresh, substitute
from exactstats.symbolic.defined import Condition, Expr, Symbol
from exactstats.symbolic.evaluate import CLOSED_FORM, Evaluation
from exactstats.symbolic.facts import Facts
from exactstats.symbolic.steps import Chain, StepError, Workbook

_Y = sp.Dummy("y", positive=True)
WRITTEN_OUT = 12  # the highest order whose incomplete gamma function is written as a finite sum


def _same_weights(sample: Sample, meaning: dict[Symbol, Expr], before: Expr, after: Expr) -> str:
    """Confirm a step between two linear statistics, with each spacing put back as ranks."""
    difference = linear_form((before - after).xreplace(meaning), sample)
    for gap in (difference.constant, *rank_weights(difference).values()):
        if sp.cancel(gap) != 0:
            raise StepError(f"a weight is off by {gap}")
    return "symbolically, weight by weight"


def derive_transform(book: Workbook, statistic: Expr, sample: Sample) -> Spacings:
    """Record the way from the statistic to the partial fractions of its Laplace transform."""
    n, (parent,) = sample.size, sample.parents
    found = spacings(statistic, sample)
    s = fresh("s", statistic, sample, positive=True)
    transform = Transform(statistic - found.shift, s, sample)
    if not found.coefficients:
        if found.poles:
            derive_total(book, sample.size, fresh("y", statistic, sample, positive=True))
        return found
    if any(chain.subject == transform for chain in book.chains):
        return found
    ranks = range(1, len(found.coefficients) + 1)
    z = [fresh(f"Z_{m}", statistic, sample) for m in ranks]
    meaning = {
        z[m - 1]: (n - m + 1) * (X(m) - (X(m - 1) if m > 1 else parent.loc)) / parent.scale
        for m in ranks
    }
    with book.chain("The statistic in terms of spacings", statistic) as chain:
        chain.then(
            found.shift + found.unit * sp.Add(*map(sp.Mul, found.coefficients, z)),
            "Write it in the spacings Z_m = (n - m + 1)(X(m) - X(m - 1))/scale, which are "
            "independent standard exponentials. X(0) is the start of the support.",
            partial(_same_weights, sample, meaning),
        )
    with (
        book.assuming([Condition(s, "positive")]),
        book.chain("The Laplace transform", transform) as chain,
    ):
        chain.then(
            sp.Mul(*((1 + c * found.unit * s) ** -count for c, count in found.poles)),
            "The spacings are independent, and E exp(-c s Z) = 1/(1 + c s).",
        )
        chain.then(
            sp.Add(*(t.weight / (1 + t.c * found.unit * s) ** t.order for t in found.terms)),
            "Take partial fractions, with a term for each order of a repeated pole.",
        )
    return found


def _gamma_part(order: Expr, y: Expr, cumulative: bool, upper: bool) -> Expr:
    """The gamma density at y, or the mass below or above y."""
    if not cumulative:
        return substitute(gamma_density(order, _Y), {_Y: y})
    return build(sp.uppergamma if upper else sp.lowergamma, [order, y]) / build(sp.gamma, [order])


def _written(order: Expr, y: Expr, cumulative: bool, upper: bool) -> Expr:
    """The same, in elementary functions where the order is low."""
    if cumulative and order.is_Integer and order <= WRITTEN_OUT:
        above = sp.exp(-y) * sp.Add(*(y**k / sp.factorial(k) for k in range(order)))
        return above if upper else 1 - above
    return _gamma_part(order, y, cumulative, upper)


def _branch(found: Spacings, terms: list[Term], side: int, x: Expr, cumulative: bool) -> Expr:
    """The law on one side of the shift. Only poles of that sign put mass there."""
    if cumulative and side > 0 and len(found.terms) == len(terms) == 1:
        (term,) = terms
        return _written(term.order, (x - found.shift) / (term.c * found.unit), True, False)
    parts = []
    for term in terms:
        scale = term.c * found.unit
        part = term.weight * _written(term.order, (x - found.shift) / scale, cumulative, True)
        parts.append(part if cumulative else side * part / scale)
    beyond = sp.Add(*parts)
    return 1 - beyond if cumulative and side > 0 else beyond


def _sides(found: Spacings, facts: Facts) -> dict[int, list[Term]]:
    signs = found.signs(facts)
    return {side: [term for term in found.terms if signs[term.c] == side] for side in (1, -1)}


def formula(found: Spacings, x: Expr, cumulative: bool, facts: Facts) -> Expr:
    """The pdf or cdf at x. At an end of the support, the density is its limit from inside."""
    sides, gap = _sides(found, facts), x - found.shift
    if x.is_infinite:
        return sp.Integer(cumulative and x == sp.oo)
    first = 1 if sides[1] or not sides[-1] else -1  # the side that holds the shift itself

    def on(side: int) -> Expr:
        try:
            return _branch(found, sides[side], side, x, cumulative)
        except LimitError as error:
            raise NoClosedFormError(f"the formula is too long to write out: {error}") from error

    if facts.nonnegative(first * gap):
        return on(first)
    if facts.positive(-first * gap):
        return on(-first)
    here = x >= found.shift if first > 0 else x <= found.shift
    return sp.Piecewise((on(first), here), (on(-first), True))


def _checked(statistic: Expr, sample: Sample, cumulative: bool) -> Spacings:
    exponential_parent(sample, f"the law of {statistic}", shifted=True)
    found = spacings(statistic, sample)
    if not found.poles and not cumulative:
        raise InputError(f"{statistic} is constant, so it has no density")
    return found


INVERT = "Invert term by term: (1 + c s)^-j is the transform of a gamma density of shape j."


def derive_law(
    chain: Chain, book: Workbook, statistic: Expr, x: Expr, sample: Sample, cumulative: bool
) -> None:
    """Take a chain whose subject is the pdf or cdf of a linear statistic to its closed form."""
    found = _checked(statistic, sample, cumulative)
    result = formula(found, x, cumulative, book.facts)
    derive_transform(book, statistic, sample)
    if not found.poles:
        chain.then(result, "The statistic is constant.")
    elif cumulative:
        derive_density(book, statistic, sample)
        chain.then(result, "Integrate the density term by term.")
    elif found.coefficients:
        chain.then(result, INVERT)
    else:
        chain.then(result, "The statistic is a linear function of the standardised total.")


def derive_density(book: Workbook, statistic: Expr, sample: Sample) -> None:
    """Record the density of a statistic that is not a multiple of the total."""
    found = derive_transform(book, statistic, sample)
    x = fresh("x", statistic, sample, real=True)
    density = Density(statistic, x, sample)
    if not found.coefficients or any(chain.subject == density for chain in book.chains):
        return
    support = [] if _sides(found, book.facts)[-1] else [Condition(x - found.shift, "positive")]
    with book.assuming(support), book.chain("The density", density) as chain:
        chain.then(formula(found, x, False, book.facts), INVERT)


def enclose_law(
    statistic: Expr, x: Expr, sample: Sample, cumulative: bool, work: Evaluation
) -> Real:
    """The value of the derived pdf or cdf, with guard bits for its cancellation."""
    found = _checked(statistic, sample, cumulative)
    work.routes.add(CLOSED_FORM)
    inner = Evaluation.at(work.prec + found.cancellation + 2 * int(sample.size).bit_length())
    gap, sides = inner.value(x - found.shift), _sides(found, Facts())
    if isinstance(gap, float):
        return Fraction(cumulative and gap > 0)
    side = sign(gap) or (1 if sides[1] or not sides[-1] else -1)
    # Each argument is passed as a number: put into the formula, it would be raised to a high
    # power exactly. A lone term of the cdf is summed from below, which keeps a small tail.
    below = cumulative and side > 0 and len(found.terms) == len(sides[1]) == 1
    parts = []
    for term in sides[side]:
        scale = inner.value(term.c * found.unit)
        part = inner.value(_gamma_part(term.order, _Y, cumulative, not below), {_Y: gap / scale})
        if cumulative and not gap:
            part = Fraction(not below)
        parts.append(inner.value(term.weight) * (part if cumulative else side * part / scale))
    return 1 - total(parts) if cumulative and side > 0 and not below else total(parts)

"""E[g] by quadrature over the sample mean, cut wherever a test or a weight switches."""

from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise

import sympy as sp

from exactstats.errors import UndefinedError
from exactstats.estimators.reliability.setting import exponential_parent
from exactstats.estimators.shrinkage import gamma_law, weights
from exactstats.estimators.shrinkage.pretest import (
    MEAN,
    Hypothesis,
    Pretest,
    branch,
    hypotheses,
    require,
    weights_of,
)
from exactstats.models.samples import Sample
from exactstats.models.statistics import Mean
from exactstats.numerics import quadrature
from exactstats.numerics.context import Context, Float, context, to_fraction
from exactstats.numerics.interval import Real, approximate
from exactstats.symbolic.defined import Expr
from exactstats.symbolic.evaluate import QUADRATURE, Evaluation, constant, function_of

Quantile = Callable[[Fraction, Fraction, int], Real]


def _between(ctx: Context, low: Float, high: Float) -> Float:
    """A point of a stretch that is unlikely to be special."""
    return (low + 1) * ctx.e if ctx.isinf(high) else low + (high - low) / ctx.e


def _region(
    test: Hypothesis, n: int, quantile: Quantile, ctx: Context, prec: int
) -> tuple[Float, Float]:
    """The means at which a test accepts."""
    level, theta0 = constant(test.level, ctx), constant(test.theta0, ctx)
    tail = Fraction(test.level.p, 2 * test.level.q) if test.level.is_Rational else None
    tail = tail or to_fraction(level) / 2
    low, high = (approximate(quantile(p, Fraction(n), prec), ctx) for p in (tail, 1 - tail))
    return theta0 * low / n, theta0 * high / n


def _special_within(f: Expr, low: Float, high: Float, ctx: Context) -> list[Float]:
    points = (weights.value_of(point, ctx) for point in weights.special_points(f)[0])
    return sorted({x for x in points if low < x < high})


def _require_real(weight: Expr, low: Float, high: Float, ctx: Context) -> None:
    """Refuse a weight with no real value on some stretch between two ends."""
    for a, b in pairwise([low, *_special_within(weight, low, high, ctx), high]):
        inside = _between(ctx, a, b)
        try:
            function_of(weight, MEAN, ctx)(inside)
        except UndefinedError as error:
            raise UndefinedError(
                f"the weight {weight.xreplace({MEAN: Mean()})} has no real value "
                f"where the mean is {ctx.nstr(inside, 4)}"
            ) from error


def _cuts_within(
    f: Expr, low: Float, high: Float, n: int, theta: Expr, ctx: Context
) -> list[Float]:
    """Where `f` is not smooth between two ends. Refuses an integral that may diverge."""
    if f.is_polynomial(MEAN):
        return []
    inner, poles = _special_within(f, low, high, ctx), weights.special_points(f)[1]
    named = {ctx.zero: sp.S.Zero, ctx.inf: sp.oo} | {weights.value_of(p, ctx): p for p in poles}
    for a, b in pairwise([low, *inner, high]):
        for end, side in ((a, 1), (b, -1)):
            if end in named:
                form = weights.smooth_form(f, _between(ctx, a, b))
                weights.require_integrable(form, named[end], side, sp.Integer(n), theta)
    return inner


def by_quadrature(g: Expr, n: int, theta: Expr, quantile: Quantile, prec: int) -> Real:
    """E[g] in a sample of n exponentials of scale theta, with the given source of quantiles."""
    tests, rough = hypotheses(g), context(64)
    # In a far tail the mass beyond a cut changes much faster than the cut does.
    farthest = n * max((constant(test.theta0 / theta, rough) for test in tests), default=1)
    ctx = gamma_law.context_for(n, prec + 16, farthest)
    bits = prec + 16 + max(0, int(rough.mag(farthest / n)))
    regions = {
        test: _region(test, n, quantile, ctx, bits + min(n.bit_length(), 32)) for test in tests
    }
    edges = sorted({ctx.zero, ctx.inf, *(end for ends in regions.values() for end in ends)})
    unit = constant(theta, ctx) / n
    cuts, pieces = [ctx.zero], []
    for low, high in pairwise(edges):
        accepted = [test for test, (a, b) in regions.items() if a <= low and high <= b]
        for weight in weights_of(g, accepted):
            _require_real(weight, low, high, ctx)
        f = branch(g, accepted)
        cuts += [*_cuts_within(f, low, high, n, theta, ctx), high]
        pieces.append((high / unit, f == 0, function_of(f, MEAN, ctx)))
    if all(vanishes for _, vanishes, _ in pieces):
        return Fraction(0)

    def value(y: Float) -> Float:
        return next(f for high, _, f in pieces if y < high)(y * unit)

    # The check lays out its panels differently, so that it shares no node with a value.
    marks = gamma_law.marks(
        ctx, ctx.mpf(n), 1.5 if quantile is gamma_law.integrated_quantile else 1
    )
    weight = gamma_law.density(ctx, ctx.mpf(n))
    return quadrature.integrate(
        ctx, lambda y: value(y) * weight(y), [x / unit for x in cuts], marks, prec
    )


def checked_scale(g: Expr, sample: Sample, work: Evaluation) -> Expr:
    """The scale of the sample, once it and the tests in `g` are known to be valid."""
    theta = exponential_parent(sample, Pretest.word).scale
    require([each for test in hypotheses(g) for each in test.conditions()], work)
    return theta


def integrate_expectation(g: Expr, sample: Sample, work: Evaluation) -> Real:
    """E[g] from the definition. Even the ends of the acceptance region come from quadrature."""
    theta = checked_scale(g, sample, work)
    work.routes.add(QUADRATURE)
    return by_quadrature(g, int(sample.size), theta, gamma_law.integrated_quantile, work.prec)

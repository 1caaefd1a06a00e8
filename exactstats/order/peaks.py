"""Moments of one or two ranks by quadrature about their peak; the cost hardly grows with n."""

import math
from collections.abc import Sequence
from itertools import islice

from exactstats import limits
from exactstats.numerics.context import Float
from exactstats.numerics.interval import Interval
from exactstats.numerics.quadrature import adapt
from exactstats.order.field import Field
from exactstats.order.mesh import require_unit_mass
from exactstats.order.permanent import MOST_DEALINGS, dealings, ways
from exactstats.symbolic.defined import Expr


def single_moments(field: Field, rank: int, exponents: Sequence[Expr]) -> list[Interval]:
    """E[X(rank)^p] for each exponent."""
    powers = [field.power(p) for p in exponents]

    def integrands(x: Float) -> list[Float]:
        (density,) = field.densities(x, [rank])
        return [density, *(density * power(x) for power in powers)]

    mass, *moments = adapt(field.ctx, integrands, field.cuts, field.marks([rank]), field.prec)[1]
    require_unit_mass(field, [mass])
    return moments


def pair_moment(field: Field, i: int, j: int, p: Expr, q: Expr) -> Interval:
    """E[X(i)^p X(j)^q] for i < j, by one quadrature inside another."""
    ctx, n, bulk = field.ctx, field.n, field.sizes[0]
    counts = [i - 1, 1, j - i - 1, 1, n - j]
    dealt = list(islice(dealings(field.sizes[1:], counts), MOST_DEALINGS + 1))
    limits.require(len(dealt), MOST_DEALINGS, "ways to place the outliers of a large sample")
    terms = []
    for dealing in dealt:
        rest = [m - sum(hand[r] for hand in dealing) for r, m in enumerate(counts)]
        with ctx.extraprec(n.bit_length() + 8):
            orders = ctx.exp(ctx.loggamma(bulk + 1) - ctx.fsum(ctx.loggamma(m + 1) for m in rest))
        terms.append((orders * ways(dealing), (rest, *dealing)))
    lower_power, upper_power = field.power(p), field.power(q)
    deviation = 1.5 * ctx.sqrt(ctx.mpf(i * (j - i)) / (j + 1)) / j
    bulk_marks = field.marks([])

    def outer(y: Float) -> list[Float]:
        (marginal,), above = field.densities(y, [j]), field.at(y)
        if not marginal:
            return [marginal, marginal]

        def inner(x: Float) -> list[Float]:
            cells = [
                (a[0], a[2], abs(b[0] - a[0] if a[0] < 0.5 else a[1] - b[1]), b[2], b[1])
                for a, b in zip(field.at(x), above, strict=True)
            ]
            joint = ctx.fsum(
                c
                * math.prod(
                    v**k
                    for row, hand in zip(cells, hands, strict=True)
                    for v, k in zip(row, hand, strict=True)
                    if k
                )
                for c, hands in terms
            )
            return [joint, joint * lower_power(x)]

        # Given X(j) = y, X(i) is the i-th of the j - 1 below. Far from the peak of X(j), where
        # the outer density is small, fewer bits of the inner integral count.
        count = field.expected_below(y)
        marks = [
            x
            for x in (*field.around_count(count * i / j, count * deviation, count), *bulk_marks)
            if x < y
        ]
        cuts = [*(cut for cut in field.cuts if cut < y), y]
        spare = 0 if heavy else min(field.prec - 24, max(0, peak - ctx.mag(marginal) - 8))
        mass, moment = adapt(ctx, inner, cuts, marks, (field.prec + 8 - spare + 15) // 16 * 16)[1]
        return [mass.middle(ctx), moment.middle(ctx) * upper_power(y)]

    marks = field.marks([j])
    peak, heavy = (
        max(ctx.mag(field.densities(y, [j])[0] or ctx.eps) for y in marks),
        n - j < 50 or j < 50,
    )
    mass, moment = adapt(ctx, outer, field.cuts, marks, field.prec)[1]
    require_unit_mass(field, [mass])
    return moment

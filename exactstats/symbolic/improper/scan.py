"""The poles of a formula in one variable, where they have no formula themselves."""

from collections.abc import Iterator
from contextlib import suppress

from exactstats.errors import ExactStatsError
from exactstats.numerics.context import Float, context
from exactstats.numerics.integration.quadrature import Stretch
from exactstats.symbolic.defined import Expr, Symbol
from exactstats.symbolic.evaluation.compiled import compiled
from exactstats.symbolic.improper import landmarks
from exactstats.symbolic.improper.integrals import LOGARITHMIC
from exactstats.symbolic.improper.site import Site

BITS = 160
NEAR_BITS = 50


def scanned_poles(expr: Expr, divisor: Expr, x: Symbol, low: Float, high: Float) -> Iterator[Float]:
    """Points between two ends at which the divisor changes sign, and which are no 0/0."""
    ctx = context(BITS)
    stretch, function = Stretch(ctx, ctx.mpf(low), ctx.mpf(high)), compiled(expr, [x], ctx)
    site = Site(lambda _, part, at: compiled(part, [x], ctx)(at[x]), x, BITS)

    def rises(root: Float, step: Float) -> bool:
        near = ctx.ldexp(step, -NEAR_BITS)
        with suppress(ExactStatsError):
            nearer = abs(function(root + ctx.ldexp(near, -NEAR_BITS)))
            return bool(nearer > LOGARITHMIC * abs(function(root + near)))
        return False

    for root in landmarks.zeros(divisor, stretch, site):
        room = min(abs(root) or 1, root - low, high - root)
        if rises(root, room) or rises(root, -room):
            yield root

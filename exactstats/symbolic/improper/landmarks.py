"""Where an integrand breaks and where it peaks, from a scan of each of its parts.

A narrow feature is invisible in the whole, beside a larger term, but plain in the part that
makes it. What is neither in a part's sign nor in its shape at the scanned points goes unseen.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from itertools import pairwise

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

from exactstats.errors import ExactStatsError, NotCoveredError, PrecisionError
from exactstats.numerics.arithmetic import Floats
from exactstats.numerics.context import Context, Float
from exactstats.numerics.integration.quadrature import Stretch
from exactstats.numerics.interval import Unsettled, approximate
from exactstats.numerics.roots import root_between
from exactstats.symbolic.defined import Defined, Expr
from exactstats.symbolic.improper.poles import divisors_in
from exactstats.symbolic.improper.site import STEPWISE, Site, steps_of, switches

MOST_JUMPS = 200
FLAT = 2  # a peak is resolved once its neighbours are within this factor of it
# In the variable that maps the range onto the whole line, where 256 is about 10^111.
_NEAR = (*(k / 4 + 1 / 16 for k in range(12)), *range(4, 12), *range(12, 33, 4))
_OUTWARD = (*_NEAR, 40, 64, 128, 256, 512)
_SCAN = (*(-t for t in reversed(_OUTWARD)), *_OUTWARD)
WAVES = (sp.sin, sp.cos, sp.tan)

Curve = Callable[[Float], Float | None]  # None where it has no value


def breaks(body: Expr, site: Site) -> list[Expr]:
    """The expressions at whose zeros the integrand may have a kink, a jump or a singularity."""
    found = list(divisors_in(body))
    for part in site.parts(sp.Tuple(body, *site.stand_ins(body))):
        found += switches(part)
        if isinstance(part, sp.log) or (part.is_Pow and not _is_natural(part.exp)):
            found.append(part.args[0])
    factors = (factor for each in found for factor in sp.Mul.make_args(each))
    bases = (f.base if f.is_Pow and not site.varies(f.exp) else f for f in factors)
    return [b for b in dict.fromkeys(bases) if site.varies(b) and not isinstance(b, sp.exp)]


def _is_natural(exponent: Expr) -> bool:
    return bool(exponent.is_Integer and exponent >= 0)


def jumps(body: Expr, low: Float, high: Float, site: Site, ctx: Context) -> Iterator[Expr]:
    """Linear expressions whose zeros are the jumps of floors, ceilings and mods."""
    parts = site.parts(sp.Tuple(body, *site.stand_ins(body)))
    for steps in (steps_of(part) for part in parts if isinstance(part, STEPWISE)):
        line = site.line(steps)
        ends = (
            [approximate(line[0], ctx) * x + approximate(line[1], ctx) for x in (low, high)]
            if line
            else []
        )
        if not (ends and abs(ends[1] - ends[0]) <= MOST_JUMPS):
            raise NotCoveredError(
                "a floor, ceiling, mod or discrete cdf in an integral needs an argument that is "
                f"linear in {site.variable}, and at most {MOST_JUMPS} jumps"
            )
        first, last = sorted(map(int, ends))
        yield from (steps - whole for whole in range(first, last + 1))


_place = lru_cache(maxsize=1024)(Stretch.at)  # every part is scanned at the same points


def curve_of(expr: Expr, site: Site, ctx: Context) -> Curve:
    """`expr` as a function of the variable, in plain floating point."""
    plain = Floats(ctx)

    @cache
    def curve(x: Float) -> Float | None:
        with suppress(ExactStatsError, Unsettled):
            value = plain.adopt(site.walk(plain, expr, {site.variable: x}))
            return value if ctx.isfinite(value) else None
        return None

    return curve


def _peaks(
    curve: Curve, stretch: Stretch, mass: bool = False
) -> Iterator[tuple[list[Float], bool]]:
    """Three points across each peak of the curve's size, and whether it is narrow.

    With `mass`, the size is weighted by the distance from the end. A thin layer there is a peak.
    """
    ctx = stretch.ctx

    def sample(t: Float) -> tuple[Float, Float]:
        x, dx = _place(stretch, t)
        value = curve(x)
        return t, ctx.nan if value is None else abs(value) * (dx if mass else 1)

    scan = [sample(ctx.mpf(t)) for t in _SCAN]
    for left, top, right in zip(scan, scan[1:], scan[2:], strict=False):
        if not left[1] < top[1] >= right[1]:
            continue
        halvings = 0
        while top[1] > FLAT * min(left[1], right[1]) and halvings < ctx.prec // 2:
            five = [
                left,
                sample((left[0] + top[0]) / 2),
                top,
                sample((top[0] + right[0]) / 2),
                right,
            ]
            best = max((2, 1, 3), key=lambda place: five[place][1])
            left, top, right = five[best - 1 : best + 2]
            halvings += 1
        yield [stretch.at(t)[0] for t, _ in (left, top, right)], halvings > 0


def _bump(expr: Expr) -> Expr:
    """A peak at each zero or near miss of `expr`, as wide as its rise to 1."""
    return sp.Pow(sp.Add(sp.Pow(expr, 2, evaluate=False), 1, evaluate=False), -1, evaluate=False)


def is_plain(expr: Expr) -> bool:
    """Whether a scan of it is cheap."""
    return not expr.has(sp.Integral) and not any(
        end.is_infinite for node in expr.atoms(ExprWithLimits) for end in node.args[-1][1:]
    )


def hides_parts(expr: Expr, site: Site) -> bool:
    """Whether a quantity, or a function under an inner sign, may have features that no scan saw."""
    if any(site.varies(node) for node in expr.atoms(Defined)):
        return True
    inner = (f for node in expr.atoms(ExprWithLimits) for f in node.atoms(sp.Function, sp.Pow))
    seen = site.parts(expr)
    return any(site.varies(part) and part not in seen for part in inner)


def zeros(expr: Expr, stretch: Stretch, site: Site) -> list[Float]:
    """The points inside at which `expr` changes sign."""
    ctx, curve = stretch.ctx, curve_of(expr, site, stretch.ctx)
    points = [stretch.at(ctx.mpf(t))[0] for t in _SCAN]
    # Two close zeros show as one dip between points of the same sign.
    dips = _peaks(lambda x: 1 / value if (value := curve(x)) else None, stretch)
    points = sorted([*points, *(x for across, _ in dips for x in across)])
    signed = [(x, value) for x in points if (value := curve(x))]
    found: list[Float] = []
    for (a, at_a), (b, at_b) in pairwise(signed):
        if at_a * at_b < 0:
            found.append(root_between(ctx, lambda x: curve(x) or ctx.zero, a, b))
    if len(found) > len(_SCAN) // 8:
        raise PrecisionError("the integrand has too many kinks or singular points to find them all")
    return found


def marks(body: Expr, stretches: Sequence[Stretch], site: Site) -> list[Float]:
    """Points across each peak of a part, unless the integrand is negligible there.

    There are none if no peak is narrow. Else the broad ones are marked too, since quadrature
    looks no further than the first negligible point beyond the marks.
    """
    ctx = stretches[0].ctx
    seen = site.parts(sp.Tuple(body, *site.stand_ins(body)))
    parts = [p for p in seen if isinstance(p, sp.Expr) and not isinstance(p, WAVES)]
    # A function changes most where its argument is near 0.
    bumps = [_bump(p.args[-1]) for p in parts if p.is_Function and isinstance(p.args[-1], sp.Expr)]
    scanned = (part for part in dict.fromkeys([*parts, *bumps]) if is_plain(part))
    curves = [curve_of(part, site, ctx) for part in scanned if site.varies(part)]
    peaks = [
        peak
        for stretch in stretches
        for curve in curves
        for mass in (False, True)
        for peak in _peaks(curve, stretch, mass)
    ]
    if not any(narrow for _, narrow in peaks):
        return []
    middles = [[_place(s, ctx.mpf(t))[0] for t in (-0.5, 0, 0.5)] for s in stretches]
    whole = curve_of(body, site, ctx)
    masses = [
        (max(abs(whole(x) or 0) for x in across) * (across[2] - across[0]), across)
        for across in (*(across for across, _ in peaks), *middles)
    ]
    least = ctx.ldexp(max(mass for mass, _ in masses), -ctx.prec)
    found = [across for mass, across in masses if mass >= least]
    kept: list[list[Float]] = []
    for across in sorted(found, key=lambda each: each[2] - each[0]):
        if not any(across[0] <= other[2] and other[0] <= across[2] for other in kept):
            kept.append(across)
    return [x for across in kept for x in across]

"""An integral of which nothing is known beforehand, such as one that a user wrote."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise

import sympy as sp

from exactstats.errors import DoesNotExistError, LimitError, PrecisionError
from exactstats.numerics.arithmetic import Cancelled, Intervals, Watchful
from exactstats.numerics.context import Context, Float, context, to_fraction
from exactstats.numerics.functions.registry import FUNCTIONS, LARGEST_ARGUMENT
from exactstats.numerics.integration import quadrature
from exactstats.numerics.integration.gauss import gauss_rule
from exactstats.numerics.integration.quadrature import Stretch
from exactstats.numerics.interval import Interval, Real, Unsettled, approximate, may_be_zero, sign
from exactstats.numerics.rounding import rising_from
from exactstats.symbolic.build import substitute
from exactstats.symbolic.defined import Defined, Expr
from exactstats.symbolic.improper import landmarks
from exactstats.symbolic.improper.order import order_of
from exactstats.symbolic.improper.site import Site

GUARD_BITS = 48
LOGARITHMIC = 8  # a rise, as the distance is squared, that is more than a logarithm's
PURSUED = 16  # the cancellation that is pursued at a point, in multiples of the precision


@dataclass(frozen=True)
class _Cut:
    """An end or a break, with its formula if it has one."""

    place: Float
    formula: Expr | None = None
    is_rounded: bool = False  # so that its formula can give it to more bits


@dataclass(frozen=True)
class _Spot:
    """A node, with its `gap` from the nearest cut that is rounded. They share `depth` bits.

    Where they share more than the rounding has, the node stands for the cut's formula plus the gap.
    """

    x: Float
    gap: Float = 0
    depth: int = 0
    cut: _Cut | None = None

    @classmethod
    def of(cls, x: Float, cuts: Sequence[_Cut], ctx: Context) -> "_Spot":
        gaps = ((ctx.fsub(x, cut.place, exact=True), cut) for cut in cuts if cut.is_rounded)
        gap, cut = min(gaps, key=lambda pair: abs(pair[0]), default=(0, None))
        return cls(x, gap, ctx.mag(cut.place) - ctx.mag(gap), cut) if cut and gap else cls(x)

    def point(self, site: Site, prec: int) -> Interval:
        """With so many bits that its distance from the cut has `prec` of them."""
        if self.cut is None or self.depth < GUARD_BITS:
            return Interval(self.x._mpf_, self.x._mpf_, max(prec, self.x._mpf_[3]))
        bits = prec + self.depth
        start = Interval.of(site.value(self.cut.formula, prec=bits), bits)
        return start + Interval(self.gap._mpf_, self.gap._mpf_, bits)


class _FarOut(Intervals):
    """Intervals in which a tail too thin for its exponent to be held is bounded all the same."""

    def apply(self, name: str, args: Sequence[Real]) -> Real:
        try:
            return super().apply(name, args)
        except LimitError:
            function, ctx = FUNCTIONS[name], context(self.prec)
            vanishes = function.growing and function.ends and function.ends[sign(args[-1]) > 0] == 0
            if not vanishes or len(args) > 1:
                raise
            return Interval.around(ctx.zero, ctx.ldexp(1, -(2**LARGEST_ARGUMENT)), self.prec)


@dataclass
class _Integrand:
    """The integrand in floating point, and in intervals at the points where that cancels."""

    body: Expr
    site: Site
    ctx: Context
    extra_bits: int
    cuts: list[_Cut]
    doubts: dict[Float, Float] = field(default_factory=dict)  # errors beyond the precision
    largest: Float = 0  # of its values, each times the distance from the nearest cut

    def __call__(self, x: Float) -> list[Float]:
        spot = _Spot.of(x, self.cuts, self.ctx)
        if self.extra_bits and spot.depth < self.extra_bits:
            with suppress(Cancelled, Unsettled):
                watchful = Watchful(self.ctx)
                return [
                    watchful.adopt(self.site.walk(watchful, self.body, {self.site.variable: x}))
                ]
        value = self._enclosed(spot)
        if value.bits() < self.site.prec:
            self.doubts[x] = value.radius(self.ctx)
        middle = self.ctx.zero if value.has_zero() else value.middle(self.ctx)
        self.largest = max(self.largest, abs(middle * spot.gap))
        return [middle]

    def _enclosed(self, spot: _Spot) -> Interval:
        least, value = self.site.prec + GUARD_BITS // 2, None
        for prec in rising_from(least, self.extra_bits):
            value = self._at(spot, prec) or value
            if value is not None and value.bits() >= self.site.prec:
                return value
        matters = self.ctx.ldexp(self.largest, -self.site.prec)
        if spot.depth > 0 and (value is None or value.radius(self.ctx) * abs(spot.gap) > matters):
            prec = 1 << (least + spot.depth).bit_length()  # few precisions share their constants
            value = self._at(spot, prec) or value
        if value is None:
            where = f"{self.site.variable} = {self.ctx.nstr(spot.x, 5)}"
            raise PrecisionError(f"the integrand cancels too far at {where}")
        return value

    def _at(self, spot: _Spot, prec: int) -> Interval | None:
        with suppress(Unsettled):
            here = {self.site.variable: spot.point(self.site, prec)}
            return Interval.of(self.site.walk(_FarOut(prec), self.body, here), prec)
        return None


def integral(body: Expr, start: Expr, stop: Expr, site: Site) -> Real:
    """The integral. Raises DoesNotExistError only if it provably diverges."""
    ctx = context(site.prec + GUARD_BITS)
    # An inner quantity, series or integral is too dear to compute again at higher precisions.
    dear = body.has(Defined) or not landmarks.is_plain(body)
    extra_bits = 0 if dear else PURSUED * site.prec
    fine = context(ctx.prec + extra_bits + GUARD_BITS)
    ends = [_cut(end, site, fine) for end in (start, stop)]
    if ends[0].place == ends[1].place:
        if start == stop or site.value(start) == site.value(stop):
            return Fraction(0)
        raise Unsettled("the limits of an integral cannot be told apart")
    if ends[0].place > ends[1].place:
        return -integral(body, stop, start, site)
    cuts = _cuts(body, ends[0], ends[1], site, ctx, fine)
    for low, high in pairwise(cuts):
        _require_convergence(body, low, 1, site)
        _require_convergence(body, high, -1, site)
    places = [cut.place for cut in cuts]
    marks = landmarks.marks(body, [Stretch(ctx, *pair) for pair in pairwise(places)], site)
    integrand = _Integrand(body, site, ctx, extra_bits, cuts)
    for cut in cuts:
        if cut.formula is None:
            _require_bounded(integrand, cut.place)
    hidden = landmarks.hides_parts(body, site)
    pieces = (
        [] if marks or hidden else [_by_one_rule(integrand, *pair) for pair in pairwise(places)]
    )
    if pieces and None not in pieces:
        value = sum(filter(None, pieces), Interval.of(0, site.prec))
    else:
        value = _adaptively(integrand, places, marks)
    return Fraction(0) if value.has_zero() and _is_odd(body, start, stop, site) else value


def _by_one_rule(integrand: _Integrand, low: Float, high: Float) -> Interval | None:
    """A piece that is smooth up to its ends needs a tenth of the points. None for any other."""
    ctx, prec = integrand.ctx, integrand.site.prec
    if ctx.isinf(high - low):
        return None
    sums = []
    for order in quadrature.orders(prec):
        rule = gauss_rule(order, ctx.prec)
        unit = ctx.ldexp(high - low, -rule.bits)
        points = [ctx.fadd(low, unit * node, exact=True) for node in rule.nodes]
        values = [integrand(x)[0] for x in points]
        sums.append(unit * ctx.fdot(rule.weights, values))
    size = unit * ctx.fdot(rule.weights, map(abs, values))
    doubt = unit * ctx.fdot(rule.weights, (integrand.doubts.get(x, 0) for x in points))
    if not size or abs(sums[1] - sums[0]) > ctx.ldexp(size, -prec):
        return None
    return Interval.around(sums[1], ctx.ldexp(size, 1 - prec) + doubt, prec)


def _adaptively(integrand: _Integrand, cuts: list[Float], marks: list[Float]) -> Interval:
    ctx, prec = integrand.ctx, integrand.site.prec
    try:
        panels, (value,) = quadrature.adapt(ctx, integrand, cuts, marks, prec)
    except LimitError as error:
        raise PrecisionError(
            f"the integral converges too slowly, or not at all: {error}"
        ) from error
    if not integrand.doubts:
        return value
    nodes = (node for panel in panels for node in panel.nodes(quadrature.orders(prec)[1]))
    doubt = ctx.fsum(weight * integrand.doubts.get(x, 0) for x, weight in nodes)
    return value + Interval.around(ctx.zero, doubt, prec)


def _require_bounded(integrand: _Integrand, x: Float) -> None:
    """A break that was found by a search is not placed finely enough for a singularity."""
    ctx, bits = integrand.ctx, integrand.site.prec // 2
    near, nearer = (
        max(abs(integrand(x + side * ctx.ldexp(x, -closeness))[0]) for side in (-1, 1))
        for closeness in (bits // 2, bits)
    )
    if nearer > LOGARITHMIC * near:
        raise PrecisionError(
            f"the integrand is unbounded near {integrand.site.variable} = {ctx.nstr(x, 8)}: "
            "split the integral at that point"
        )


def _cut(formula: Expr, site: Site, fine: Context) -> _Cut:
    """Placed so finely that the distance from a singularity there keeps its digits."""
    cheap = landmarks.is_plain(formula) and not formula.has(Defined)
    prec = fine.prec if cheap else site.prec + GUARD_BITS
    value = site.value(formula, prec=prec)
    if isinstance(value, Interval) and value.bits() < site.prec and not value.has_zero():
        raise Unsettled("a limit of an integral is not known closely enough")
    place = approximate(value, fine)
    is_exact = fine.isinf(place) or not place or value == to_fraction(place)
    return _Cut(place, formula, cheap and not is_exact)


def _cuts(body: Expr, low: _Cut, high: _Cut, site: Site, ctx: Context, fine: Context) -> list[_Cut]:
    exact, scanned = [], []
    jumps = landmarks.jumps(body, low.place, high.place, site, ctx)
    for expr in (*landmarks.breaks(body, site), *jumps):
        if not (line := site.line(expr)):
            scanned += landmarks.zeros(expr, Stretch(ctx, low.place, high.place), site)
        elif sign(line[0]):
            intercept, at_one = (substitute(expr, {site.variable: sp.S(x)}) for x in (0, 1))
            exact.append(_cut(intercept / (intercept - at_one), site, fine))
    cuts = [low, high]
    for cut in (*exact, *map(_Cut, scanned)):
        if low.place <= cut.place <= high.place and not any(_is_same(cut, c, site) for c in cuts):
            cuts.append(cut)
    return sorted(cuts, key=lambda cut: cut.place)


def _is_same(first: _Cut, second: _Cut, site: Site) -> bool:
    """One point, found in two ways, must not leave a sliver; but two close points must."""
    ctx = first.place.context
    if abs(first.place - second.place) > ctx.ldexp(abs(first.place), -site.prec - GUARD_BITS // 2):
        return False
    if first.formula is None or second.formula is None:
        return True
    if may_be_zero(site.value(first.formula - second.formula)):
        return True
    raise Unsettled("two points at which the integrand changes form cannot be told apart")


def _require_convergence(body: Expr, end: _Cut, inward: int, site: Site) -> None:
    """Take the end to infinity, and read the order of the integrand there."""
    if end.formula is None or body.has(Defined):
        return
    t = sp.Dummy("t")
    if infinite := context(64).isinf(end.place):
        moved = substitute(body, {site.variable: -inward * t})
    else:
        moved = substitute(body, {site.variable: end.formula + inward / t}) / t**2
    growth = order_of(moved, replace(site, variable=t))
    if growth and sign(growth.ratio) > 0 and not growth.is_summable:
        where = end.formula if infinite else context(64).nstr(end.place, 8).removesuffix(".0")
        raise DoesNotExistError(f"the integral diverges at {site.variable} = {where}")


def _is_odd(body: Expr, start: Expr, stop: Expr, site: Site) -> bool:
    """Whether the integrand changes sign about the middle of the range."""
    twice_middle = sp.S.Zero if start == -stop else start + stop
    if twice_middle.has(sp.oo, -sp.oo):
        return False
    return bool(body + substitute(body, {site.variable: twice_middle - site.variable}) == 0)

"""Exact cuts on a line of floats.

A cut such as 7/10 is no binary fraction, yet a density or a formula may be singular just there,
with much of its mass nearer to the cut than the rounding is. So each cut is pinned to one float,
and a float near that one stands for the exact cut plus the exact distance between the two.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache

import sympy as sp

from exactstats.numerics.context import Context, Float, to_fraction
from exactstats.symbolic.build import rational, substitute
from exactstats.symbolic.defined import Expr, Symbol
from exactstats.symbolic.evaluation.compiled import compiled

NEAR_BITS = 12  # farther off, the rounding of a cut costs no more than these few guard bits
ROUNDING_BITS = 8  # by which a parent's own float for an end may be off


class Pins:
    """Those of one sample. It starts from the floats that the parents use for their own ends."""

    def __init__(self, ctx: Context, cuts: Iterable[Float], ends: Iterable[Expr]) -> None:
        self.ctx = ctx
        self.exact: dict[Float, Expr] = {}
        self._reaches: list[tuple[Float, Float, Float]] = []
        rounded = {self._rounded(end): end for end in ends}
        for cut in (cut for cut in cuts if cut and ctx.isfinite(cut)):
            slack = ctx.ldexp(abs(cut), ROUNDING_BITS - ctx.prec)
            alike = (end for x, end in rounded.items() if abs(x - cut) <= slack)
            self._add(cut, next(alike, rational(to_fraction(cut))))

    def _rounded(self, number: Expr) -> Float:
        return compiled(number, (), self.ctx)()

    def _add(self, pin: Float, number: Expr) -> None:
        reach = self.ctx.ldexp(abs(pin), -NEAR_BITS)
        self.exact[pin] = number
        self._reaches.append((pin - reach, pin + reach, pin))

    def _around(self, x: Float) -> list[Float]:
        return [pin for low, high, pin in self._reaches if low < x < high]

    def near(self, x: Float) -> Float | None:
        """The nearest pin, if any is near."""
        return min(self._around(x), key=lambda pin: abs(x - pin), default=None)

    def pin(self, number: Expr) -> Float:
        """The float of a cut. It keeps its true distance from the nearest one, however small."""
        place = self._rounded(number)
        if gaps := [(self._rounded(number - self.exact[p]), p) for p in self._around(place)]:
            gap, nearest = min(gaps, key=lambda pair: abs(pair[0]))
            place = self.ctx.fadd(nearest, gap, exact=True)
        if place and place not in self.exact:
            self._add(place, number)
        return place


class Frame:
    """Formulas as functions of floats, with the pins of each variable."""

    def __init__(self, ctx: Context, pins: Mapping[Symbol, Pins]) -> None:
        self.ctx, self.pins = ctx, pins

    def function(
        self, expr: Expr, variables: Sequence[Symbol], close: bool = False
    ) -> Callable[..., Float]:
        """As `compiled`, but written in the distance from a pin wherever a variable is near one."""
        lines = [self.pins[x] for x in variables]
        plain = compiled(expr, variables, self.ctx, close)
        if not any(line.exact for line in lines):
            return plain
        gaps = [_gap(k) for k in range(len(variables))]

        @cache
        def measured_from(pins: tuple[Float | None, ...]) -> Callable[..., Float]:
            starts = (line.exact.get(pin, 0) for line, pin in zip(lines, pins, strict=True))
            moved = {x: start + gap for x, start, gap in zip(variables, starts, gaps, strict=True)}
            return compiled(substitute(expr, moved), gaps, self.ctx, close)

        def function(*at: Float) -> Float:
            pins = tuple(line.near(x) for line, x in zip(lines, at, strict=True))
            if not any(pins):
                return plain(*at)
            pairs = zip(at, pins, strict=True)
            return measured_from(pins)(
                *(self.ctx.fsub(x, pin or 0, exact=True) for x, pin in pairs)
            )

        return function

    def place(self, expr: Expr, outer: Sequence[Symbol], x: Symbol) -> Callable[..., Float]:
        """The float at which x equals a formula in the `outer` variables."""
        line, whole = self.pins[x], self.function(expr, outer, close=True)
        if not line.exact:
            return whole

        @cache
        def distance_from(pin: Float) -> Callable[..., Float]:
            return self.function(expr - line.exact[pin], outer, close=True)

        def place(*at: Float) -> Float:
            if (pin := line.near(rough := whole(*at))) is None:
                return rough
            return self.ctx.fadd(pin, distance_from(pin)(*at), exact=True)

        return place


@cache
def _gap(position: int) -> Symbol:
    """The same symbols each time, so that a formula is moved only once."""
    return sp.Dummy(f"gap{position}", real=True)

"""The tail beyond the last node of a quadrature, where a formula may yet outgrow the density.

Out there the density falls. So a span holds at most the density at its near end, times the larger
size of the formula at its two ends. A span that this does not clear is halved.
"""

import heapq
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import pairwise

from exactstats.errors import LimitError, PrecisionError, UndefinedError
from exactstats.numerics.context import Float
from exactstats.numerics.integration.quadrature import Stretch

POSTS = (0, *(2.0**k for k in range(-1, 10)))  # from the last node, in the stretch's variable
THINNEST_BITS = 3300  # the search ends where the density has fallen by about 10^1000
MOST_HALVINGS = 24  # in the span between two posts
FOOT_BITS = 40

Function = Callable[[Float], Float]


class Outskirts:
    """From the node at `edge` to one end of its stretch. What is below `floor` does not matter."""

    def __init__(
        self, stretch: Stretch, density: Function, formula: Function, edge: Float, floor: Float
    ) -> None:
        self.stretch, self.edge, self.floor = stretch, stretch.locate(edge), floor
        self._point = cache(stretch.at)
        self._weight = cache(lambda t: density(self._point(t)[0]) * self._point(t)[1])
        self._size = cache(lambda t: abs(formula(self._point(t)[0])))

    def foot_of_hump(self, side: int) -> Float | None:
        """A point from which the integrand rises to matter again, if there is one on this side."""
        with suppress(LimitError, PrecisionError, UndefinedError):  # it is out of reach from there
            if (top := self._search(side)) is not None:
                return self._point(self._foot(top))[0]
        return None

    def _search(self, side: int) -> Float | None:
        posts = [self.edge + side * distance for distance in POSTS]
        thinnest = self.stretch.ctx.ldexp(self._weight(self.edge), -THINNEST_BITS)
        known = 0  # the density is dear, and that at a nearer post will often do
        for k, (near, far) in enumerate(pairwise(posts)):
            while known < k and self._may_matter(posts[known], near, far):
                known += 1
                if self._weight(posts[known]) <= thinnest:
                    return None
            is_open = self._may_matter(posts[known], near, far)
            if is_open and (top := self._between(near, far)) is not None:
                return top
        return None

    def _may_matter(self, known: Float, near: Float, far: Float) -> bool:
        return bool(self._bound(known, near, far) > self.floor)

    def _bound(self, known: Float, near: Float, far: Float) -> Float:
        """On the integral over a span, from the density at a place that is no farther out."""
        return self._weight(known) * abs(far - near) * max(self._size(near), self._size(far))

    def _height(self, t: Float) -> Float:
        return self._weight(t) * self._size(t)

    def _matters(self, t: Float) -> bool:
        height = self._height(t)
        return bool(height > self._height(self.edge) and height * abs(t - self.edge) > self.floor)

    def _between(self, near: Float, far: Float) -> Float | None:
        """A place that matters. The span that may hold most is halved first."""

        def bounded(a: Float, b: Float) -> tuple[Float, Float, Float]:
            return -self._bound(a, a, b), a, b

        spans = [bounded(near, far)]
        for _ in range(MOST_HALVINGS):
            bound, a, b = heapq.heappop(spans)
            if -bound <= self.floor:
                break
            if self._matters(middle := (a + b) / 2):
                return middle
            heapq.heappush(spans, bounded(a, middle))
            heapq.heappush(spans, bounded(middle, b))
        return None

    def _foot(self, top: Float) -> Float:
        foot = self.edge
        for _ in range(FOOT_BITS):
            middle = (foot + top) / 2
            foot, top = (foot, middle) if self._matters(middle) else (middle, top)
        return foot

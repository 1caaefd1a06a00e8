"""Enclosed sums of a power, or of the logarithm, over runs of sorted data of any size."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from operator import mul

from exactstats.numerics.arithmetic import Intervals
from exactstats.numerics.context import context
from exactstats.numerics.interval import Interval, Real, approximate, hull, total

Number = int | Fraction
_LEAST_BLOCK = 8  # fewer values than this are summed one by one


class PowerSums:
    """The sums of t^p, or of log t for p = 0, over runs of rising positive values t.

    Runs are cut into aligned blocks, whose sums are kept. A block of close whole numbers is summed
    by Taylor's series about its first, which needs only the integer sums of their offsets' powers.
    """

    def __init__(self, values: Sequence[Number], p: Real, prec: int) -> None:
        self._values, self._p, self._arithmetic = values, p, Intervals(prec)
        self._blocks: dict[tuple[int, int], Real] = {}
        self._prefix = [0, *accumulate(values)] if p == 1 else []
        self._reach = int(abs(approximate(p, context(64)))) + 2  # more than |p| + 1

    def mean(self, start: int, stop: int) -> Real:
        """The power mean of a run; for p = 0, the geometric mean."""
        if self._prefix:
            return Fraction(self._prefix[stop] - self._prefix[start]) / (stop - start)
        if self._values[start] == self._values[stop - 1]:
            return Fraction(self._values[start])
        parts, position = [], start
        while position < stop:
            size = 1 << (stop - position).bit_length() - 1
            size = min(size, position & -position or size)
            parts.append(self._block(position, size))
            position += size
        mean, apply = self._arithmetic.add(parts) / (stop - start), self._arithmetic.apply
        return apply("exp", [mean]) if self._p == 0 else apply("power", [mean, 1 / self._p])

    def _term(self, t: Number) -> Real:
        if self._p == 0:
            return self._arithmetic.apply("log", [Fraction(t)])
        return self._arithmetic.apply("power", [Fraction(t), self._p]) if t else Fraction(0)

    def _block(self, start: int, size: int) -> Real:
        if (start, size) not in self._blocks:
            first, last = self._values[start], self._values[start + size - 1]
            close = 64 * self._reach * (last - first) <= first
            if first == last:
                value = self._term(first) * size
            elif close and size >= _LEAST_BLOCK and isinstance(first, int):
                value = self._series(self._values[start : start + size])
            else:
                half = size // 2
                value = self._block(start, half) + self._block(start + half, half)
            self._blocks[start, size] = Interval.of(value, self._arithmetic.prec)
        return self._blocks[start, size]

    def _series(self, block: Sequence[Number]) -> Real:
        """Each term is at most 1/64 of the one before, so the rest is below the last bound."""
        first, prec, p = block[0], self._arithmetic.prec, self._p
        offsets = [t - first for t in block]
        ratio = Fraction(self._reach * offsets[-1], first)
        powers, bound = offsets, ratio
        terms: list[Real] = []
        coefficient: Real = Fraction(1) if p == 0 else p
        while bound * 2**prec > 1:
            k = len(terms) + 1
            terms.append(coefficient * Interval.of(Fraction(sum(powers), first**k), prec))
            coefficient, bound = coefficient * (p - k) / (k + 1), bound * ratio
            powers = list(map(mul, powers, offsets))
        rest = total(terms) + hull(-2 * bound, 2 * bound, prec) * len(block)
        if p == 0:
            return self._term(first) * len(block) + rest
        return self._term(first) * (rest + len(block))

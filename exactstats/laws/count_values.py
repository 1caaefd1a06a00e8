"""The values of a discrete sample that matter to a sum, and a bound on what the rest would add.

A rank lies beyond a point only if m observations do. So for a rising G, E(G; beyond) is at most
binomial(n, m) times the m-th power of one observation's E(G^(1/m); beyond), a plain series.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import sympy as sp

from exactstats import limits
from exactstats.errors import DoesNotExistError, NotCoveredError, PrecisionError, UndefinedError
from exactstats.laws.law import Block
from exactstats.models.parents import residues
from exactstats.models.samples import Parent, Sample
from exactstats.numerics.context import Float, context
from exactstats.numerics.interval import Interval, Real, total
from exactstats.symbolic.build import bind, build, has_infinity, power, substitute, symbols_of
from exactstats.symbolic.defined import Expr
from exactstats.symbolic.evaluation.evaluate import Evaluation

MOST_VALUES = 100_000  # of a parent
BOUND_BITS = 64
STRIDE = 8  # the values taken are a multiple of this, so that sums share their bounds

_VALUE = sp.Dummy("x", integer=True)
_DISTANCE = sp.Dummy("k", integer=True, positive=True)


@dataclass(frozen=True)
class Value:
    """A whole number, with each group's chance of it and of a greater one."""

    x: int
    chances: list[Real]
    above: list[Real]


def series(term: Expr, x: Expr, first: Expr, last: Expr, work: Evaluation) -> Real:
    """The sum of terms that hold a pmf, which may have zeros at regular places."""
    return total(
        [work.value(bind(sp.Sum, *each)) for each in residues.series(term, x, first, last)]
    )


def _chance(parent: Parent, x: int, is_first: bool, work: Evaluation) -> Real:
    """The first value takes up the chance of all below it."""
    low, high = parent.support
    if is_first and low < x:
        return series(parent.pmf(-_DISTANCE), _DISTANCE, sp.Integer(-x), sp.oo, work)
    return (
        work.value(parent.pmf(_VALUE), {_VALUE: Fraction(x)}) if low <= x <= high else Fraction(0)
    )


@lru_cache(maxsize=16)
def _known(sample: Sample, first: int, prec: int) -> list[Value]:
    return []


def values_between(sample: Sample, first: int, last: int, prec: int) -> list[Value]:
    """Both included. Each chance of a greater one is right to 2^-prec over the sample's size."""
    limits.require(last - first, MOST_VALUES, "values of a discrete parent")
    known = _known(sample, first, prec)
    work = Evaluation.at(prec + 32 + int(sample.size).bit_length())
    while (x := first + len(known)) <= last:
        chances = [_chance(parent, x, x == first, work) for parent in sample.parents]
        before = known[-1].above if known else [Fraction(1)] * len(chances)
        above = [
            work.arithmetic.add([left, -chance]) if x < parent.support[1] else Fraction(0)
            for left, chance, parent in zip(before, chances, sample.parents, strict=True)
        ]
        known.append(Value(x, chances, above))
    return known[: max(0, last - first + 1)]


def _envelope(g: Expr) -> Expr:
    """A bound on the size of a formula, with no cases, steps or waves."""
    if not symbols_of(g):
        return sp.Abs(g, evaluate=g.is_Number)
    if isinstance(g, sp.Piecewise):
        return sp.Add(*(_envelope(value) for value, _ in g.args))
    if g.is_Add or isinstance(g, sp.Min | sp.Max | sp.Abs):
        return sp.Add(*map(_envelope, g.args))
    if g.is_Mul:
        return sp.Mul(*map(_envelope, g.args))
    if g.is_Pow and (not symbols_of(g.base) or (g.exp.is_Rational and g.exp > 0)):
        return power(_envelope(g.base), g.exp)
    if isinstance(g, sp.floor | sp.ceiling | sp.Mod):
        return 1 + _envelope(g.args[-1])
    if isinstance(g, sp.sin | sp.cos | sp.sign):
        return sp.S.One
    return build(sp.Abs, [g])


def size_of(x: Real) -> Float:
    """A rough bound on its absolute value."""
    ctx = context(BOUND_BITS)
    return ctx.make_mpf(abs(Interval.of(x, BOUND_BITS)).high)


@lru_cache(maxsize=1024)
def _mean_beyond(parent: Parent, weight: Expr, side: int, edge: int) -> Float:
    term = weight * parent.pmf(side * _DISTANCE)
    try:
        return size_of(
            series(term, _DISTANCE, sp.Integer(edge + 1), sp.oo, Evaluation.at(BOUND_BITS))
        )
    except DoesNotExistError as error:
        raise PrecisionError("no bound was found on the tail of a discrete sum") from error


@dataclass(frozen=True)
class _Tail:
    """One side of a sample. Each corner is a bound on g there, and how many must be so far."""

    sample: Sample
    side: int
    corners: Sequence[tuple[Expr, int]]

    @property
    def parents(self) -> list[Parent]:
        return [p for p in self.sample.parents if p.support[self.side > 0].is_infinite]

    def chance(self, each: Float, count: int) -> Float:
        """A bound on the chance that so many observations do what each does with a chance."""
        return context(BOUND_BITS).binomial(int(self.sample.size), count) * each**count

    def beyond(self, edge: int) -> Float:
        """A bound on what the values farther from 0 than this add."""
        found = context(BOUND_BITS).zero
        for size, m in self.corners:
            is_modest = size.is_polynomial(_DISTANCE) and not self.is_heavy
            weight = 1 + size if is_modest else power(1 + size, sp.Rational(1, m))
            each = max(_mean_beyond(p, weight, self.side, edge) for p in self.parents)
            found += self.chance(each, m)
            if m > self.fewest and not size.is_polynomial(_DISTANCE):
                # It may grow so fast that it matters where only the outermost rank is beyond.
                some = each**self.fewest * self._whole_mean(weight) ** (m - self.fewest)
                found += math.comb(m, self.fewest) * self.chance(some.context.one, m) * some
        return 2 * found

    def _whole_mean(self, weight: Expr) -> Float:
        """A bound on the mean of a weight that rises outwards."""
        edge = self.nearest_edge(0)
        inside = size_of(Evaluation.at(BOUND_BITS).value(weight, {_DISTANCE: Fraction(edge)}))
        return inside + max(_mean_beyond(p, weight, self.side, edge) for p in self.parents)

    @property
    def is_heavy(self) -> bool:
        return bool(self.power != sp.oo)

    @property
    def power(self) -> Expr:
        return sp.Min(*(p.tails.upper if self.side > 0 else p.tails.lower for p in self.parents))

    def nearest_edge(self, prec: int) -> int:
        """A distance from 0 that is past every finite end."""
        if self.is_heavy and prec > self.fewest * self.power * math.log2(MOST_VALUES / 8):
            raise NotCoveredError("a pmf whose tail decays like a power is too slow to sum whole")
        ends = [end for p in self.sample.parents for end in p.support if not end.is_infinite]
        return STRIDE * (1 + max([0, *(self.side * int(end) for end in ends)]) // STRIDE)

    @property
    def fewest(self) -> int:
        return min(m for _, m in self.corners)


def _tail(block: Block, g: Expr, others: Sequence[Block], side: int) -> _Tail:
    """The outermost ranks go out together, while the others stay at an ordinary value."""
    n, corners = int(block.sample.size), []
    resting = {x: ordinary_value(b.sample) for b in (block, *others) for x in b.variables}
    for k in range(len(block.variables)):
        out = block.variables[k:] if side > 0 else block.variables[: k + 1]
        m = n + 1 - int(block.ranks[k]) if side > 0 else int(block.ranks[k])
        for apart in (0, 1):  # a formula may be largest where ranks tie, or have no value there
            places = {
                x: (side * _DISTANCE if x in out else resting[x]) + apart * place
                for place, x in enumerate(block.variables)
            }
            with suppress(UndefinedError):
                there = substitute(g, resting | places)
                if not (has_infinity(there) or there.has(sp.zoo, sp.nan)):
                    corners.append((_envelope(there), m))
    if not corners:
        raise PrecisionError("no bound was found on the tail of a discrete sum")
    return _Tail(block.sample, side, list(dict.fromkeys(corners)))


def ordinary_value(sample: Sample) -> Expr:
    """One past the least that every parent can take, if there is a least."""
    low = max(parent.support[0] for parent in sample.parents)
    return sp.S.One if low.is_infinite else low + 1


@dataclass(frozen=True)
class Reach:
    """The values from `first` to `last` leave out at most `rest`. The formula reaches 2^`bits`."""

    first: int
    last: int
    rest: Float
    bits: int


def _outwards(edge: int) -> Iterator[int]:
    while True:
        limits.require(edge, MOST_VALUES, "values of a discrete parent")
        yield edge
        edge += STRIDE * (1 + edge // (8 * STRIDE))


def reach_of(block: Block, g: Expr, others: Sequence[Block], prec: int, end: Expr) -> Reach:
    """`g` may hold the variables of other blocks too. Past `end` it is known to be 0."""
    sample, ctx = block.sample, context(BOUND_BITS)
    first = min(parent.support[0] for parent in sample.parents)
    last = min(end, max(parent.support[1] for parent in sample.parents))
    negligible, edges = ctx.ldexp(1, -prec - 8), list[tuple[_Tail, int]]()

    def cut_off(tail: _Tail, start: int) -> int:
        edges.append((tail, next(e for e in _outwards(start) if tail.beyond(e) < negligible)))
        return tail.side * edges[-1][1]

    if first.is_infinite:
        lower = _tail(block, g, others, -1)
        first = cut_off(lower, lower.nearest_edge(prec))
    if last.is_infinite:
        upper = _tail(block, g, others, 1)

        def is_rare(edge: int) -> bool:
            above = values_between(sample, int(first), edge, prec)[-1].above
            return bool(upper.chance(max(map(size_of, above)), upper.fewest) < negligible)

        last = cut_off(upper, next(filter(is_rare, _outwards(upper.nearest_edge(prec)))))
    work = Evaluation.at(BOUND_BITS)
    sizes = [
        size_of(work.value(size, {_DISTANCE: Fraction(edge)}))
        for tail, edge in edges
        for size, _ in tail.corners
    ]
    rest = ctx.fsum(tail.beyond(edge) for tail, edge in edges)
    return Reach(int(first), int(last), rest, ctx.mag(max([ctx.one, *sizes])))

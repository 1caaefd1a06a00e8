"""Ranks of a discrete sample. Observations tie, so there are chances and no density.

There are two ways to a value, and each checks the other: by the chance that so many observations
lie at or below each value, and by dealing the observations to the values one value after another.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import combinations_with_replacement, product

import sympy as sp
from sympy.core.relational import Relational

from exactstats import limits
from exactstats.errors import NoCheckError, UndefinedError
from exactstats.laws.count_values import (
    Reach,
    Value,
    ordinary_value,
    reach_of,
    series,
    size_of,
    values_between,
)
from exactstats.laws.law import Block, Law
from exactstats.laws.ties import value_of
from exactstats.numerics.interval import Interval, Real, total
from exactstats.symbolic.build import substitute, symbols_of
from exactstats.symbolic.defined import Condition, Expr, Symbol
from exactstats.symbolic.domains.cells import branches
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.evaluation.evaluate import Evaluation
from exactstats.symbolic.evaluation.routes import CLOSED_FORM, SERIES
from exactstats.symbolic.invert import zeros

FARTHEST_BITS = 8000  # how small a chance may be
MOST_OPERATIONS = 30_000_000

Formula = Callable[..., Real]  # of whole numbers


def last_case(law: Law) -> tuple[Expr, Expr] | None:
    """A value past which a formula in one rank is constant, and that constant."""
    if len(law.variables) > 1:
        return None
    (x,) = law.variables
    roots = [zeros(each.lhs - each.rhs, x) for each in law.g.atoms(Relational)]
    if not all(found and all(root.is_Rational for root in found) for found in roots):
        return None
    end = sp.floor(max((root for found in roots for root in found or ()), default=0))
    first, *others = branches(
        law.g, [x], Facts().given([Condition(x - end - sp.S.Half, "positive")])
    )
    return None if others or x in symbols_of(first.form) else (end, first.form)


def last_that_counts(law: Law) -> Expr:
    """A value past which a formula in one rank is 0, if its cases show one. Else infinity."""
    found = last_case(law)
    return found[0] if found and found[1] == 0 else sp.oo


def _at_least(sizes: Sequence[int], count: int, chances: Sequence[Real]) -> Real:
    """The chance that so many observations or more have an outcome of these chances."""
    n = sum(sizes)
    if count > n - count + 1:  # the other tail is the shorter sum
        return total(_fewest(sizes, n - count + 1, [1 - p for p in chances]))
    return 1 - total(_fewest(sizes, count, chances))


def _fewest(sizes: Sequence[int], count: int, chances: Sequence[Real]) -> list[Real]:
    """The chances that 0, 1, ... of the observations have it, up to count - 1."""
    found: list[Real] = [Fraction(1)]
    for size, p in zip(sizes, chances, strict=True):
        own = [
            math.comb(size, k) * p**k * (1 - p) ** (size - k) for k in range(min(size + 1, count))
        ]
        found = [
            total(
                found[j] * own[k - j]
                for j in range(max(0, k - len(own) + 1), min(len(found), k + 1))
            )
            for k in range(min(count, len(found) + size))
        ]
    return found


def _modest(x: Real, sizes: Sequence[int], prec: int) -> Real:
    """A fraction stays one while its n-th power is short enough."""
    long = isinstance(x, Fraction) and x.denominator.bit_length() * sum(sizes) > 20_000
    return Interval.of(x, prec + 24) if long else x


def _by_tails(block: Block, g: Formula, values: list[Value], prec: int) -> Real:
    """From the joint cdf of one rank, or of two in a sample of one parent."""
    sizes, ranks = [int(size) for size, _ in block.sample.groups], list(map(int, block.ranks))
    n = sum(sizes)
    work = (
        len(values) * min(ranks[0], n + 1 - ranks[0])
        if len(ranks) == 1
        else (len(values) * n) ** 2 * 20
    )
    if len(ranks) > 2 or (len(ranks) > 1 and len(sizes) > 1) or work > MOST_OPERATIONS:
        raise NoCheckError("a second way to this sum would take too long")
    below = [[Fraction(0)] * len(sizes)] + [
        [_modest(1 - s, sizes, prec) for s in v.above] for v in values
    ]

    @cache
    def cdf(*places: int) -> Real:
        if len(places) == 1 or places[0] >= places[1]:
            return _at_least(sizes, ranks[-1], below[places[-1]])
        (p,), (q,) = (below[place] for place in places)
        return total(
            math.comb(n, a)
            * math.comb(n - a, b - a)
            * p**a
            * (q - p) ** (b - a)
            * (1 - q) ** (n - b)
            for a in range(ranks[0], n + 1)
            for b in range(max(a, ranks[1]), n + 1)
        )

    def chance(places: tuple[int, ...]) -> Real:
        return total(
            (-1) ** c.count(0) * cdf(*(k + up for k, up in zip(places, c, strict=True)))
            for c in product((1, 0), repeat=len(ranks))
        )

    possible = [k for k, value in enumerate(values) if any(p != 0 for p in value.chances)]
    terms = []
    for places in combinations_with_replacement(possible, len(ranks)):
        try:
            value = g(*(values[k].x for k in places))
        except UndefinedError:
            if chance(places) == 0:  # other groups keep the rank from this value
                continue
            raise
        if value != 0:
            terms.append(value * chance(places))
    return total(terms)


def _by_dealing(
    block: Block, factors: Sequence[Formula], values: list[Value], prec: int, apart: bool
) -> Real:
    """The state is how many of each group are dealt so far, and unless the formula is a product
    of one factor for each rank (`apart`), the values of the ranks that are behind us.
    """
    sizes, ranks = tuple(int(size) for size, _ in block.sample.groups), list(map(int, block.ranks))
    pairs = math.prod((m + 1) * (m + 2) // 2 for m in sizes)
    limits.require(
        pairs * len(values) ** (1 if apart else len(ranks)),
        MOST_OPERATIONS,
        "terms in a sum over discrete ranks",
    )
    states: dict[tuple[tuple[int, ...], tuple[int, ...]], Real] = {(sizes, ()): Fraction(1)}
    finished: list[Real] = []
    for value in values:
        powers = [
            [
                [_modest(p, sizes, prec) ** k for k in range(size + 1)]
                for p, size in zip(each, sizes, strict=True)
            ]
            for each in (value.chances, value.above)
        ]
        following = defaultdict(list)
        for (left, behind), weight in states.items():
            dealt = sum(sizes) - sum(left)
            for hand in product(
                *(range(m + 1 if p != 0 else 1) for m, p in zip(left, value.chances, strict=True))
            ):
                term, now = weight, behind
                for m, k, each in zip(left, hand, powers[0], strict=True):
                    term = term * (math.comb(m, k) * each[k]) if k else term
                for factor, rank in zip(factors, ranks, strict=True):
                    if dealt < rank <= dealt + sum(hand):
                        now += (value.x,) * (not apart)
                        term = term * factor(*(now or (value.x,)))
                rest = tuple(m - k for m, k in zip(left, hand, strict=True))
                if dealt + sum(hand) >= ranks[-1]:
                    finished.append(
                        math.prod(
                            (each[m] for m, each in zip(rest, powers[1], strict=True)), start=term
                        )
                    )
                else:
                    following[rest, now].append(term)
        states = {state: total(terms) for state, terms in following.items()}
        finished = [total(finished)]
    return total(finished)


def _formula(g: Expr, variables: Sequence[Symbol], work: Evaluation) -> Formula:
    return cache(
        lambda *xs: value_of(g, work, dict(zip(variables, map(Fraction, xs), strict=True)))
    )


def _over_block(
    block: Block, g: Formula, parts: list[Formula] | None, reach: Reach, work: Evaluation
) -> Real:
    """Chances are differences, so a formula that grows large costs as many more bits."""
    prec, rest = work.prec + 32 * (reach.bits // 32), reach.rest
    values = values_between(block.sample, reach.first, reach.last, prec)
    work.trail.methods.add(SERIES if rest else CLOSED_FORM)
    work.trail.spend(len(values) * int(min(block.sample.size, 1000)) ** len(block.ranks) // 4)
    tails_are_quicker = len(block.ranks) == 1
    by_tails = not tails_are_quicker if work.is_check else tails_are_quicker
    if by_tails:
        found = _by_tails(block, g, values, prec)
    else:
        joint = [lambda *xs: Fraction(1)] * (len(block.ranks) - 1) + [g]
        found = _by_dealing(block, parts or joint, values, prec, parts is not None)
    return found + Interval.around(rest.context.zero, rest, work.prec) if rest else found


def sum_over(law: Law, work: Evaluation) -> Real:
    """E g. It is a fraction where the chances are, and finitely many values count."""
    found, prec = _sum_over(law, work), work.prec
    # A far tail is a difference of chances near 1, and for one rank more bits are cheap.
    while isinstance(found, Interval) and found.bits() < work.prec - 24 and prec < FARTHEST_BITS:
        if len(law.variables) > 1 or not law.g.has(Relational):
            break
        prec *= 2
        found = _sum_over(law, work.with_prec(prec))
    return found


def _over_two_blocks(law: Law, work: Evaluation) -> Real:
    (first, second), g = law.blocks, _formula(law.g, law.variables, work)
    outer = reach_of(first, law.g, [second], work.prec, sp.oo)

    @cache
    def given_first(*xs: int) -> Real:
        fixed = substitute(law.g, dict(zip(first.variables, map(sp.Integer, xs), strict=True)))
        inner = reach_of(second, fixed, [], work.prec, sp.oo)
        return _over_block(second, partial(g, *xs), None, inner, work)

    if outer.rest:  # its bound took the second sample at an ordinary value, and not at its mean
        ends = [(end,) * len(first.variables) for end in (outer.first, outer.last)]
        resting = (int(ordinary_value(second.sample)),) * len(second.variables)
        with suppress(UndefinedError):
            ratios = [size_of(given_first(*xs)) / (1 + size_of(g(*xs, *resting))) for xs in ends]
            outer = replace(outer, rest=outer.rest * max(1, *ratios))
    return _over_block(first, given_first, None, outer, work)


def _sum_over(law: Law, work: Evaluation) -> Real:
    if len(law.blocks) == 2:
        return _over_two_blocks(law, work)
    (block,) = law.blocks
    parent, has_end = block.sample.main, all(p.support[1].is_finite for p in block.sample.parents)
    end, onward = (None if has_end else last_case(law)) or (sp.oo, sp.S.Zero)
    if onward != 0:  # it is then known but for finitely many values
        return work.value(onward) + _sum_over(replace(law, g=law.g - onward), work)
    if block.sample.size == 1 and end == sp.oo and parent.tails.upper != sp.oo:
        (x,) = block.variables
        if work.is_check:
            raise NoCheckError("a series with a power tail has no second way to its sum")
        return series(law.g * parent.pmf(x), x, *parent.support, work)
    parts, rest = [], law.g
    for x in block.variables:
        rest, own = rest.as_independent(x, as_Add=False)
        parts.append(own)
    apart = all(part.free_symbols <= {x} for part, x in zip(parts, block.variables, strict=True))
    parts[0] *= rest
    factors = [_formula(part, [x], work) for part, x in zip(parts, block.variables, strict=True)]
    whole = _formula(law.g, law.variables, work)
    reach = reach_of(block, law.g, [], work.prec, end)
    return _over_block(block, whole, factors if apart else None, reach, work)

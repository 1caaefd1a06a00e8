"""Where the innermost variable must lie for each case of a formula, worked out beforehand.

A nest then compares a few bounds at each node, and need not try the formula on every stretch.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp

from exactstats.errors import NoClosedFormError
from exactstats.laws.pins import Frame
from exactstats.numerics.context import Float
from exactstats.numerics.interval import Unsettled
from exactstats.symbolic.build import derivative, symbols_of
from exactstats.symbolic.defined import Symbol
from exactstats.symbolic.domains.cells import Branch, bound_of
from exactstats.symbolic.domains.facts import Facts

OfOuter = Callable[..., Float]


@dataclass(frozen=True)
class Span:
    """One case, as functions of the outer variables. It holds where the `gaps` are positive."""

    gaps: list[OfOuter]
    lows: list[OfOuter]
    highs: list[OfOuter]
    value: OfOuter

    def at(self, outer: Sequence[Float], low: Float, high: Float) -> list[Float] | None:
        """From where to where it holds within a range, and its value there."""
        for bound in self.lows:
            low = max(low, bound(*outer))
        for bound in self.highs:
            high = min(high, bound(*outer))
        if low < high and all(gap(*outer) > 0 for gap in self.gaps):
            return [low, high, self.value(*outer)]
        return None


def _span(branch: Branch, order: Sequence[Symbol], facts: Facts, frame: Frame) -> Span | None:
    *outer, x = order
    gaps = [gap for gap in branch.gaps if x not in symbols_of(gap)]
    for top in (sp.numer(sp.together(gap)) for gap in branch.gaps):
        if x in symbols_of(sp.expand(derivative(top, x))):
            return None
    bounds = [bound_of(gap, x, facts) for gap in branch.gaps if gap not in gaps]
    # Any other may have no value somewhere, or be a rounded copy of an end of the support.
    moving = (*gaps, *(bound for _, bound in bounds))
    if not all(symbols_of(each) and each.is_polynomial(*outer) for each in moving):
        return None
    lows, highs = (
        [frame.place(bound, outer, x) for side, bound in bounds if side == wanted]
        for wanted in (1, -1)
    )
    value = (lambda *_: frame.ctx.one) if branch.form == 1 else frame.function(branch.form, outer)
    return Span([frame.function(gap, outer) for gap in gaps], lows, highs, value)


def spans(
    found: Sequence[Branch], order: Sequence[Symbol], facts: Facts, frame: Frame
) -> list[Span] | None:
    """Those of the cases that are not 0, none of which holds the last variable of the `order`.

    None unless each bound on that variable is a polynomial in the others.
    """
    try:
        each = [_span(branch, order, facts, frame) for branch in found if branch.form != 0]
    except (NoClosedFormError, Unsettled):
        return None
    return None if None in each else list(filter(None, each))

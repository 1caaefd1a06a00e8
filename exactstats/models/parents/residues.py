"""A pmf with mod, floor or a sign that alternates, as one smooth formula for each remainder."""

import math
from collections.abc import Iterator

import sympy as sp

from exactstats.symbolic.build import derivative, substitute, symbols_of
from exactstats.symbolic.defined import Expr, Symbol

LONGEST_PERIOD = 60
_WHOLE = sp.Dummy("k", integer=True)


def _cycles(part: Expr) -> Expr:
    """What grows by 1 each time that the part repeats itself; 0 if it does not."""
    if isinstance(part, sp.Mod):
        return part.args[0] / part.args[1]
    if isinstance(part, sp.floor | sp.ceiling):
        return part.args[0]
    if isinstance(part, sp.sin | sp.cos):
        return part.args[0] / (2 * sp.pi)
    alternates = part.is_Pow and symbols_of(part.exp) and part.base.is_negative
    return part.exp / 2 if alternates else sp.S.Zero


def _period(formula: Expr, x: Symbol) -> int:
    parts = (part for part in formula.atoms(sp.Function, sp.Pow) if x in symbols_of(part))
    rates = (derivative(_cycles(part), x) for part in parts)
    period = math.lcm(*(int(rate.q) for rate in rates if rate.is_Rational))
    return period if period <= LONGEST_PERIOD else 1


def classes(formula: Expr, x: Symbol) -> list[Expr]:
    """The formula at period * x + r, for each remainder r."""
    period = _period(formula, x)
    if period == 1:
        return [formula]
    whole = (substitute(formula, {x: period * _WHOLE + r}) for r in range(period))
    return [substitute(each.replace(_is_wave, sp.expand), {_WHOLE: x}) for each in whole]


def _is_wave(part: Expr) -> bool:
    return isinstance(part, sp.sin | sp.cos)


def series(formula: Expr, x: Symbol, low: Expr, high: Expr) -> Iterator[tuple[Expr, Expr]]:
    """Terms with their ranges, whose sums add up to that of the formula from `low` to `high`."""
    terms = classes(formula, x)
    for r, term in enumerate(terms):
        if term != 0:
            yield term, (x, sp.ceiling((low - r) / len(terms)), sp.floor((high - r) / len(terms)))

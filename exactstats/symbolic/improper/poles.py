"""The poles that special functions have, though no division is written."""

from collections.abc import Callable, Iterator

import sympy as sp

from exactstats.symbolic.defined import Defined, Expr


def _at_whole_numbers_up_to_zero(z: Expr) -> Expr:
    return sp.S.One if z.is_positive else sp.sin(sp.pi * sp.Min(z, sp.S.Half, evaluate=False))


_DIVISORS: dict[Expr, Callable[..., Expr]] = {
    sp.tan: sp.cos,
    sp.cot: sp.sin,
    sp.zeta: lambda s, *_: s - 1,
    sp.gamma: _at_whole_numbers_up_to_zero,
    sp.factorial: lambda z: _at_whole_numbers_up_to_zero(z + 1),
    sp.polygamma: lambda order, z: _at_whole_numbers_up_to_zero(z),
}


def divisors_in(expr: Expr) -> Iterator[Expr]:
    """Formulas that change sign at each such pole. A function that divides has a zero there."""
    if isinstance(expr, Defined | sp.Sum | sp.Product | sp.Integral):
        return
    if expr.func in _DIVISORS:
        yield _DIVISORS[expr.func](*expr.args)
    divides = expr.is_Pow and expr.exp.is_negative and expr.base.func in _DIVISORS
    for arg in expr.base.args if divides else expr.args:
        yield from divisors_in(arg)

"""Where a formula in random variables may have a pole, or otherwise fail to be analytic."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, product

import sympy as sp

from exactstats.errors import NotCoveredError, UndefinedError
from exactstats.symbolic.build import substitute, symbols_of
from exactstats.symbolic.defined import Expr, Symbol
from exactstats.symbolic.improper.poles import divisors_in
from exactstats.symbolic.invert import zeros

MOST_POINTS = 64  # that are tried for one formula
_ANYWHERE = sp.Dummy(real=True)


def singular_parts(form: Expr, variables: Sequence[Symbol]) -> Iterator[tuple[Expr, bool]]:
    """Expressions at whose zeros a smooth form may not be analytic, with whether it is a pole."""
    yield from _written_parts(form, variables)
    yield from ((h, True) for h in divisors_in(form) if not symbols_of(h).isdisjoint(variables))


def _written_parts(form: Expr, variables: Sequence[Symbol]) -> Iterator[tuple[Expr, bool]]:
    if symbols_of(form).isdisjoint(variables):
        return
    if isinstance(form, sp.floor | sp.ceiling | sp.Mod):
        raise NotCoveredError(f"{form.func}(...) of a continuous statistic is not covered")
    if isinstance(form, sp.log):
        yield form.args[0], False
    elif form.is_Pow and not (form.exp.is_Integer and form.exp > 0):
        yield form.base, not form.exp.is_positive
    for arg in form.args:
        yield from _written_parts(arg, variables)


def _real_zeros(expr: Expr, x: Symbol) -> list[Expr]:
    """With 0 among them, though the variable be positive."""
    roots = zeros(substitute(expr, {x: _ANYWHERE}), _ANYWHERE) or ()
    return [root for root in roots if root.is_real]


def lone_zeros(expr: Expr) -> list[dict[Symbol, Expr]]:
    """Points at which a sum in several variables is 0 because its terms are, as x^2 + y^2 is.

    A line through other values of the variables would miss such a point.
    """
    variables = sorted(symbols_of(expr), key=str)
    crosses = any(term.as_coeff_Mul()[1].is_Symbol for term in expr.args)  # so along a whole curve
    if len(variables) < 2 or not expr.is_Add or crosses:
        return []
    roots: dict[Symbol, dict[Expr, None]] = {x: {} for x in variables}
    for term in expr.args:
        if len(own := symbols_of(term)) == 1:
            (x,) = own
            inner = term.xreplace({each: each.args[0] for each in term.atoms(sp.Abs)})
            roots[x].update(dict.fromkeys(_real_zeros(inner, x)))
    found = []
    for values in islice(product(*roots.values()), MOST_POINTS):
        point = dict(zip(variables, values, strict=True))
        with suppress(UndefinedError):
            found += [point] * (substitute(expr, point) == 0)
    return found


def corners(expr: Expr, borders: Sequence[Expr]) -> list[dict[Symbol, Expr]]:
    """Points at which the zeros of a formula in two variables meet a border of one of them.

    They may touch a case, or the support, at such a point alone.
    """
    found = []
    for border in dict.fromkeys(borders) if len(symbols_of(expr)) == 2 else ():
        if len(own := symbols_of(border)) == 1 and own < symbols_of(expr):
            (x,), (y,) = own, symbols_of(expr) - own
            for a in _real_zeros(border, x):
                with suppress(UndefinedError):
                    found += [{x: a, y: b} for b in _real_zeros(substitute(expr, {x: a}), y)]
    return found

"""Solving for a variable by undoing one operation after another, which `solve` is too slow at."""

from functools import lru_cache

import sympy as sp

from exactstats.symbolic.build import build, derivative, has_infinity, power, substitute, symbols_of
from exactstats.symbolic.defined import Expr, Symbol
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.growth import Asymptotics, UnknownGrowth

_INVERSES = {sp.exp: sp.log, sp.log: sp.exp, sp.atan: sp.tan, sp.tanh: sp.atanh, sp.sinh: sp.asinh}
Ends = tuple[Expr, Expr]
_KERNEL = sp.Dummy("w")


def _linear_root(expr: Expr, x: Symbol) -> Expr | None:
    """The zero of a ratio whose numerator is linear in x."""
    top = sp.numer(sp.together(expr))
    slope = sp.expand(derivative(top, x))
    if x in symbols_of(slope) or slope == 0:
        return None
    return -substitute(top, {x: sp.S.Zero}) / slope


def _sign_between(monotone: Expr, x: Symbol, ends: Ends) -> int:
    """1 or -1 if it has that sign at both ends, and else 0."""
    rules = Asymptotics(Facts())
    try:
        first, last = (
            rules.sign(rules.near(monotone, x, *end).coefficient)
            for end in zip(ends, (1, -1), strict=True)
        )
    except UnknownGrowth:
        return 0
    return first if first == last else 0


def _solutions(expr: Expr, x: Symbol, y: Expr, ends: Ends | None) -> list[Expr] | None:
    """With `ends`, the one between them; and without, candidates for every real one."""
    if expr == x:
        return [y]
    holders = [arg for arg in expr.args if x in symbols_of(arg)]
    if len(holders) > 1:  # it may still be a ratio of linear functions of one part
        for part in sp.preorder_traversal(expr):
            if part == expr or not isinstance(part, sp.Expr):  # a case or a condition is no part
                continue
            plain = expr.xreplace({part: _KERNEL})
            if (
                x not in symbols_of(plain)
                and (root := _linear_root(plain - y, _KERNEL)) is not None
            ):
                return _solutions(part, x, sp.factor(root), ends)
        return None
    (inner,) = holders
    if expr.is_Add or expr.is_Mul:
        rest = expr.func(*(arg for arg in expr.args if arg is not inner))
        targets = [y - rest if expr.is_Add else y / rest]
    elif expr.is_Pow and inner is expr.exp:
        targets = [sp.log(y) / sp.log(expr.base)]
    elif expr.is_Pow and expr.exp.is_Integer and expr.exp != -1:
        if ends is None:
            targets = [side * power(sp.Abs(y), 1 / expr.exp) for side in (1, -1)]
        elif side := _sign_between(inner, x, ends):
            targets = [side * power(side**expr.exp * y, 1 / expr.exp)]
        else:
            return None
    elif expr.is_Pow:
        targets = [power(y, 1 / expr.exp)]
    elif expr.func in _INVERSES:
        targets = [build(_INVERSES[expr.func], [y])]
    else:
        return None
    found = [_solutions(inner, x, target, ends) for target in targets]
    return None if None in found else [root for each in found for root in each or ()]


@lru_cache(maxsize=1024)
def inverse(expr: Expr, x: Symbol, y: Expr, ends: Ends = (sp.S.Zero, sp.oo)) -> Expr | None:
    """The x at which a formula that is monotone between two ends equals y; None if not found."""
    found = _solutions(expr, x, y, ends) if x in symbols_of(expr) else None
    return found[0] if found else None


@lru_cache(maxsize=4096)
def zeros(expr: Expr, x: Symbol) -> tuple[Expr, ...] | None:
    """Formulas among whose real values are all the zeros in x. None if none are found."""
    if x not in symbols_of(expr) or isinstance(expr, sp.exp):
        return ()
    if expr.is_Mul:
        found = [zeros(factor, x) for factor in expr.args]
        return None if None in found else tuple(root for each in found for root in each or ())
    if expr.is_Pow:
        return () if expr.exp.is_negative else zeros(expr.base, x)
    top = sp.numer(sp.together(expr))
    if x not in symbols_of(top) or top.is_positive or top.is_negative:
        return ()
    if (root := _linear_root(top, x)) is not None:
        return (root,)
    if (polynomial := top.as_poly(x)) is not None and polynomial.degree() == 2:
        a, b, c = polynomial.all_coeffs()
        return tuple((-b + side * sp.sqrt(b * b - 4 * a * c)) / (2 * a) for side in (1, -1))
    for form in (expr, top, sp.logcombine(top, force=True)):
        if (roots := _solutions(form, x, sp.S.Zero, None)) is not None:
            return tuple(r for r in roots if not (has_infinity(r) or r.has(sp.zoo, sp.nan)))
    factored = sp.factor(top)
    if factored.is_Mul and sum(x in symbols_of(f) for f in factored.args) > 1:
        return zeros(factored, x)
    if polynomial is not None and (polynomial.domain.is_ZZ or polynomial.domain.is_QQ):
        return tuple(polynomial.sqf_part().real_roots())
    return None

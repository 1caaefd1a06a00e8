"""The gluing and norming conditions for one parent: their algebra, and checks on it."""

from collections.abc import Callable
from functools import lru_cache

import sympy as sp

from exactstats.estimators.minimax import values
from exactstats.estimators.minimax.model import Model
from exactstats.estimators.minimax.solution import Regime
from exactstats.symbolic.build import substitute, symbols_of
from exactstats.symbolic.confirm import confirm_equal
from exactstats.symbolic.defined import Expr
from exactstats.symbolic.facts import Facts

Check = Callable[[Expr, Expr], str]
SHARE = sp.Dummy("epsilon", positive=True)  # for eps, so that a number keeps its place in a formula


def at_points(model: Model, regime: Regime, c: Expr, formula: Callable[[Expr, Expr], Expr]) -> Expr:
    """`formula(lower, upper)` at a positive symbol c, with roots and powers cancelled."""
    # SymPy cancels (x^(1/p))^p only for an x known to be positive, as the room left to a bound is.
    ends, back = list(values.points(model, regime, c)), {}
    for side, (bound, clips) in enumerate(
        ((model.depth, regime.clips_low), (model.height, regime.clips_high))
    ):
        if clips and bound != sp.oo:
            room = sp.Dummy("room", positive=True)
            end = ends[side].xreplace({c: bound - room})
            ends[side], back[room] = (
                end.func(*map(sp.expand, end.args)) if end.args else end,
                bound - c,
            )
    return substitute(formula(*ends), back)


@lru_cache(maxsize=256)
def tidied(expr: Expr) -> Expr:
    """With like terms collected and exponentials merged."""
    flat = sp.expand(expr, power_base=False, multinomial=False)
    return sp.factor_terms(sp.powsimp(flat, combine="exp"))


@lru_cache(maxsize=256)
def decay_rate(added: Expr, c: Expr) -> Expr | None:
    """The b of an added mass A exp(-b c)/c, which makes c a Lambert W; None for any other form."""
    if added.has(sp.uppergamma, sp.lowergamma, sp.erf, sp.erfc):
        return None
    rate = sp.cancel(-sp.diff(c * added, c) / (c * added))
    return None if rate.has(c) else rate


def _as_polynomial(expr: Expr, c: Expr, rate: Expr, w: Expr) -> Expr:
    """`expr` with w for exp(-rate c)."""

    def split(argument: Expr) -> Expr:
        argument = sp.expand(argument)
        return sp.exp(argument.coeff(c, 0)) * w ** sp.cancel(-argument.coeff(c) / rate)

    return expr.replace(sp.exp, split)


@lru_cache(maxsize=256)
def lambert_root(added: Expr, c: Expr) -> Expr:
    """The c at which an added mass A exp(-b c)/c equals SHARE/(1 - SHARE)."""
    inverse_odds = sp.Dummy(positive=True)
    (root,) = sp.solve(added - 1 / inverse_odds, c, check=False, simplify=False)
    return root.xreplace({inverse_odds: (1 - SHARE) / SHARE})


@lru_cache(maxsize=256)
def without_exponential(expr: Expr, added: Expr, c: Expr, rate: Expr) -> Expr:
    """`expr`, with the exponential in it taken from added = SHARE/(1 - SHARE)."""
    w = sp.Dummy("w", positive=True)
    (decay,) = sp.solve(_as_polynomial(added, c, rate, w) - SHARE / (1 - SHARE), w, check=False)
    plain = sp.expand(sp.cancel(_as_polynomial(expr, c, rate, w).subs(w, decay)))
    return sp.collect(plain, SHARE, sp.factor)


@lru_cache(maxsize=256)
def without_eps(expr: Expr, mass: Expr, c: Expr, rate: Expr) -> Expr:
    """`expr` with SHARE taken from mass = 1/(1 - SHARE), in terms of tanh(rate c)."""
    w, t = sp.Dummy("w", positive=True), sp.Dummy("t", positive=True)
    ratio = sp.cancel(_as_polynomial(expr.subs(SHARE, 1 - 1 / mass), c, rate, w))
    in_tanh = sp.cancel(ratio.subs(w**2, (1 - t) / (1 + t)))
    return sp.expand(in_tanh).xreplace({t: sp.tanh(rate * c), w: sp.exp(-rate * c)})


def _equal(first: Expr, second: Expr, facts: Facts) -> str:
    """Symbols are matched with the facts by name, as a finished derivation drops assumptions."""
    known = {s.name: s for each in facts.conditions for s in symbols_of(each.expr)}
    names = {s: known[s.name] for s in symbols_of(first) | symbols_of(second) if s.name in known}
    return confirm_equal(substitute(first, names), substitute(second, names), facts)


def solved(facts: Facts) -> Check:
    """The check that the right side of an equation, put for its left, solves the one before."""

    def check(before: Expr, after: Expr) -> str:
        sides = (substitute(side, {after.lhs: after.rhs}) for side in before.args)
        return (
            f"by putting the solution into the equation, {_equal(next(sides), next(sides), facts)}"
        )

    return check


def rearranged(facts: Facts, change: dict[Expr, Expr]) -> Check:
    """The check that the gap between the sides is unchanged, after a change of the unknown."""

    def check(before: Expr, after: Expr) -> str:
        by_name = {symbol.name: value for symbol, value in change.items()}
        new = {s: by_name[s.name] for s in symbols_of(before) if s.name in by_name}
        gaps = (substitute(before.lhs - before.rhs, new), after.lhs - after.rhs)
        return f"the sides differ as before, {_equal(*gaps, facts)}"

    return check

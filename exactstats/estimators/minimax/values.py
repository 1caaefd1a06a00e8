"""The roots in the minimax problem, each enclosed by a sign change, and the regime of an eps."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

import sympy as sp
from sympy import oo

from exactstats.estimators.minimax.model import LEVEL, Model, Z, at_any_shape, factored, model_of
from exactstats.estimators.minimax.solution import Regime, Solution, excess
from exactstats.models.samples import Parent
from exactstats.numerics.context import Context, Float, to_fraction
from exactstats.numerics.interval import Interval, Real, Unsettled, approximate
from exactstats.numerics.roots import enclose_root, find_root
from exactstats.numerics.rounding import settle
from exactstats.symbolic.build import substitute, symbols_of
from exactstats.symbolic.defined import Defined, Expr
from exactstats.symbolic.evaluate import ROOT, Evaluation

UNKNOWN = sp.Dummy("x", positive=True)


def positive_root(f: Callable[[int, Fraction], Real], prec: int) -> Fraction:
    """Roughly, the root of a rising `f(prec, x)` whose values away from it are of order 1."""

    def rough(ctx: Context, x: Float) -> Float:
        def attempt(bits: int) -> Float:
            value = f(bits, to_fraction(x))
            wide = value.radius(ctx) if isinstance(value, Interval) and value.bits() < 24 else 0
            if wide > ctx.ldexp(1, 8 - ctx.prec):
                raise Unsettled("an equation cancels too much")
            return ctx.asinh(approximate(value, ctx))  # tames an exponential side

        return settle(attempt, min(ctx.dps, 10_000), 20_000)

    return to_fraction(find_root(rough, 0, math.inf, 1, prec))


class Root(Defined):
    """The positive root of a rising function, given as a Lambda. It stays inside this package."""

    word = "root"

    @property
    def function(self) -> Expr:
        """The function whose root this is."""
        return self.args[0]

    def enclose(self, work: Evaluation) -> Real:
        """An interval with a sign change."""
        work.routes.add(ROOT)
        return _enclosed(self, work.prec)

    def certify(self, work: Evaluation) -> Real:
        """The same, with the signs found by `work`."""
        work.routes.add(ROOT)
        return self._sign_change(work)

    def _at(self, work: Evaluation, x: Fraction) -> Real:
        function = self.function
        return work.value(function.expr, {function.variables[0]: x})

    def _sign_change(self, work: Evaluation) -> Real:
        return enclose_root(lambda x: self._at(work, x), _guess(self, work.prec), work.prec)


class Level(Root):
    """The clipping level of a parent and an eps.

    Its function has cases, which SymPy would hoist out of a Lambda, so it is not an argument.
    """

    @property
    def function(self) -> Expr:
        """The norming condition."""
        return sp.Lambda(UNKNOWN, _norming(*self.args))


@lru_cache(maxsize=4096)
def _guess(root: Root, prec: int) -> Fraction:
    return positive_root(lambda bits, x: root._at(Evaluation.at(bits), x), prec)


@lru_cache(maxsize=4096)
def _enclosed(root: Root, prec: int) -> Real:
    return root._sign_change(Evaluation.at(prec))


def root_of(rising: Expr, variable: Expr) -> Expr:
    """The positive root of an expression that rises with the variable."""
    return Root(sp.Lambda(variable, rising))


def point(model: Model, level: Expr) -> Expr:
    """The z at which the parent's score equals a level inside its range."""
    if model.inverse is None:
        return root_of(model.score - level, Z)
    return substitute(model.inverse, {LEVEL: level})


def points(model: Model, regime: Regime, c: Expr) -> tuple[Expr, Expr]:
    """The gluing points at a clipping level."""
    lower = point(model, -c) if regime.clips_low else sp.S.Zero
    return lower, point(model, c) if regime.clips_high else oo


def one_sided(model: Model) -> Regime | None:
    """The regime of a small eps, or None if both sides are clipped from the start."""
    if model.depth == model.height:
        return None
    if oo in (model.depth, model.height):
        return Regime.UPPER if model.height == oo else Regime.LOWER
    order = _compare(model.height, model.depth)
    return None if not order else Regime.UPPER if order > 0 else Regime.LOWER


def border_level(model: Model) -> Expr:
    """The clipping level at which the second side starts to be clipped."""
    return model.depth if one_sided(model) is Regime.UPPER else model.height


def border_as_normed(model: Model) -> Expr:
    """The eps at which the second side starts to be clipped, as the norming condition gives it."""
    regime, c = one_sided(model), border_level(model)
    if regime is None:
        return sp.S.Zero
    return 1 - 1 / (1 + excess(model, c, *points(model, regime, c)))


@lru_cache(maxsize=256)
def border(model: Model) -> Expr:
    """The same, simplified."""
    general = factored(border_as_normed(at_any_shape(model)))
    return factored(border_as_normed(model)) if symbols_of(general) else general


def threshold(model: Model) -> Expr:
    """The eps at which lower clipping starts."""
    return border(model) if one_sided(model) is Regime.UPPER else sp.S.Zero


def _compare(left: Expr, right: Expr) -> int:
    """The sign of left - right, where the two may be equal though written differently."""
    try:
        return Evaluation.at(160).compare(left, right)
    except Unsettled:
        gap = left - right
        if not gap.has(Defined) and sp.simplify(sp.expand_func(gap.doit()).rewrite(sp.exp)) == 0:
            return 0
    return settle(lambda prec: Evaluation.at(prec).compare(left, right), 60, 4000)


@lru_cache(maxsize=1024)
def regime_of(parent: Parent, eps: Expr) -> tuple[Regime, bool]:
    """The regime, and whether eps is just at the border, which counts as one-sided."""
    model = model_of(parent)
    small = one_sided(model)
    if small and eps == border(model):  # which may hold a symbolic shape
        return small, True
    if not _compare(eps, sp.S.Zero):
        return Regime.CLEAN, False
    if not _compare(eps, sp.S.One):
        return Regime.MEDIAN, False
    side = _compare(eps, border(model)) if small else 1
    return (small, side == 0) if small and side <= 0 else (Regime.BOTH, False)


def known_level(model: Model, regime: Regime, at_border: bool) -> Expr | None:
    """The clipping level, where no equation need be solved for it."""
    if regime is Regime.CLEAN:
        return model.depth if one_sided(model) is Regime.LOWER else model.height
    if regime is Regime.MEDIAN:
        return sp.S.Zero
    return border_level(model) if at_border else None


@lru_cache(maxsize=256)
def _norming(parent: Parent, eps: Expr) -> Expr:
    """A function of the clipping level that rises through 0, over all the regimes."""
    model, c, sides = model_of(parent), UNKNOWN, []
    for regime, bound in ((Regime.LOWER, model.depth), (Regime.UPPER, model.height)):
        added = excess(model, c, *points(model, regime, c))
        sides.append(added if bound == oo else sp.Piecewise((added, c < bound), (0, True)))
    return 1 - (1 - eps) / eps * sp.Add(*sides)


@lru_cache(maxsize=1024)
def solve(parent: Parent, eps: Expr) -> Solution:
    """The solution at scale 1, in terms of roots. The arguments hold no symbols."""
    model, (regime, at_border) = model_of(parent), regime_of(parent, eps)
    c = known_level(model, regime, at_border)
    if c is None:
        c = Level(model.parent, eps)
    return Solution(model, eps, regime, c, *points(model, regime, c))


def consistency(solution: Solution) -> Expr:
    """The factor to which the estimator converges under the parent itself."""
    if solution.regime is Regime.CLEAN:
        return sp.S.One  # the parent's own score has mean 0
    factor = sp.Dummy("T", positive=True)
    size = 1 if solution.regime is Regime.MEDIAN else solution.clip
    return root_of(-solution.drift(factor) / size, factor)

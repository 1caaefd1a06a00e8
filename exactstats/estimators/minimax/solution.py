"""The least favourable density in terms of its clipping level and gluing points.

These are the results of `theory`, with a parent put in. Everything here is at scale 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

import sympy as sp
from sympy import oo

from exactstats.errors import NoClosedFormError
from exactstats.estimators.minimax.model import Model, Z, raised
from exactstats.symbolic.build import bind, substitute
from exactstats.symbolic.defined import Expr


class Regime(Enum):
    """Which tails are power laws. As eps grows, the regimes come in this order."""

    CLEAN = "eps = 0"
    UPPER = "upper clipping only"
    LOWER = "lower clipping only"  # instead of UPPER, if the upper tail is the heavier
    BOTH = "clipping on both sides"
    MEDIAN = "the limit eps = 1"

    @property
    def clips_low(self) -> bool:
        """Whether the lower gluing point is above 0."""
        return self not in (Regime.CLEAN, Regime.UPPER)

    @property
    def clips_high(self) -> bool:
        """Whether the upper gluing point is finite."""
        return self not in (Regime.CLEAN, Regime.LOWER)


def excess(model: Model, c: Expr, lower: Expr, upper: Expr) -> Expr:
    """The mass that the power laws add to g. Norming makes it eps/(1 - eps)."""
    tails = model.below(lower) + model.above(upper)
    return (model.h(lower) + model.h(upper)) / c - tails


@dataclass(frozen=True)
class Solution:
    """The attributes in one regime. `clip`, `lower` and `upper` may be formulas or roots."""

    model: Model
    eps: Expr
    regime: Regime
    clip: Expr
    lower: Expr
    upper: Expr

    @property
    def least(self) -> Expr:
        """The least value of the minimax score."""
        return -self.clip if self.regime.clips_low else -self.model.depth

    @property
    def greatest(self) -> Expr:
        """The greatest value of the minimax score."""
        return self.clip if self.regime.clips_high else self.model.height

    @property
    def k_lower(self) -> Expr:
        """The exponent below the lower point; if that is 0, the one that g has there."""
        return -self.least - 1

    @property
    def k_upper(self) -> Expr:
        """The exponent above the upper point."""
        return -self.greatest - 1

    @property
    def c_lower(self) -> Expr:
        """The constant of the lower power law."""
        return self._constant(self.lower, self.least)

    @property
    def c_upper(self) -> Expr:
        """The constant of the upper power law."""
        return self._constant(self.upper, self.greatest)

    def _constant(self, point: Expr, score: Expr) -> Expr:
        if score.is_infinite:
            return oo
        if point not in (sp.S.Zero, oo):
            return sp.powsimp(
                (1 - self.eps) * self.model.h(point) * raised(point, score), combine="exp"
            )
        front = _front(self.model.h(Z), score, point)
        return front if front == oo else (1 - self.eps) * front

    def _tail(self, point: Expr) -> Expr:
        """The mass of the power law that starts at a point."""
        h = self.model.h
        if self.regime is Regime.MEDIAN:  # all the mass is in the tails, in the ratio of h
            return h(point) / (h(self.lower) + h(self.upper))
        return sp.S.Zero if point in (sp.S.Zero, oo) else (1 - self.eps) * h(point) / self.clip

    @property
    def cdf_lower(self) -> Expr:
        """The mass below the lower point."""
        return self._tail(self.lower)

    @property
    def cdf_upper(self) -> Expr:
        """The mass below the upper point."""
        return 1 - self._tail(self.upper)

    @property
    def information_integral(self) -> Expr:
        """The least information, as the general theory leaves it."""
        body = sp.factor_terms(Z * sp.diff(self.model.score, Z)) * self.model.density
        return (1 - self.eps) * bind(sp.Integral, body, (Z, self.lower, self.upper))

    @property
    def information(self) -> Expr:
        """The least information; an integral, unless z score' is linear in the score."""
        if self.regime is Regime.MEDIAN:
            return sp.S.Zero  # the range of the integral is empty
        if self.model.law is None:
            return self.information_integral
        p, q = self.model.law
        ends = (self.lower, self.upper)
        return (1 - self.eps) * (p * self._scored(*ends) + q * self._mass(*ends))

    def _mass(self, low: Expr, high: Expr) -> Expr:
        return self.model.above(low) - self.model.above(high)

    def _scored(self, low: Expr, high: Expr) -> Expr:
        """The integral of the score times g."""
        return self.model.h(low) - self.model.h(high)

    def _by_stretch(self, z: Expr, low: Expr, middle: Expr, high: Expr) -> Expr:
        cases = [(low, z <= self.lower)] if self.regime.clips_low else []
        if self.regime.clips_high:
            cases.append((high, z > self.upper))
        return sp.Piecewise(*cases, (middle, True))

    def density(self, z: Expr) -> Expr:
        """The least favourable density at z > 0. At eps = 1 its mass has left for 0 and oo."""
        low = self.c_lower * raised(z, self.k_lower) if self.regime.clips_low else None
        high = self.c_upper * raised(z, self.k_upper) if self.regime.clips_high else None
        return self._by_stretch(z, low, (1 - self.eps) * self.model.g(z), high)

    def score(self, z: Expr) -> Expr:
        """The minimax score at z > 0."""
        return self._by_stretch(z, self.least, self.model.chi(z), self.greatest)

    def drift_tails(self, factor: Expr) -> Expr:
        """What the clipped tails add to `drift`."""
        low, high = self.stretched(factor)
        tails = self.model.above(high) - self.model.below(low)
        return tails if self.regime is Regime.MEDIAN else self.clip * tails

    def stretched(self, factor: Expr) -> tuple[Expr, Expr]:
        """The gluing points times a positive factor."""
        return factor * self.lower, factor * self.upper if self.regime.clips_high else oo

    def drift_integral(self, factor: Expr) -> Expr:
        """The mean under g of the minimax score of z/factor; at eps = 1, of its sign."""
        if self.regime is Regime.MEDIAN:
            return self.drift_tails(factor)
        body = self.model.chi(Z / factor) * self.model.density
        return self.drift_tails(factor) + bind(sp.Integral, body, (Z, *self.stretched(factor)))

    def drift(self, factor: Expr) -> Expr:
        """The same with the integral done, where the score of z/factor is linear in that of z."""
        if self.model.law is None or self.regime is Regime.MEDIAN:
            return self.drift_integral(factor)
        (p, q), ends = self.model.law, self.stretched(factor)
        shift = q / p * (factor**-p - 1) if p != 0 else -q * sp.log(factor)
        middle = factor**-p * self._scored(*ends) + shift * self._mass(*ends)
        return self.drift_tails(factor) + middle


@lru_cache(maxsize=64)
def _front(h: Expr, score: Expr, end: Expr) -> Expr:
    """The constant of the power law that g follows at an end of its support."""
    scaled = sp.powsimp(h * Z**score)
    plain = substitute(scaled, {Z: end}) if end == 0 else sp.nan
    found = sp.limit(scaled, Z, end) if plain.has(sp.nan, sp.zoo, oo) or plain == 0 else plain
    if found.has(sp.Limit, sp.AccumBounds, sp.nan, sp.zoo):
        raise NoClosedFormError(f"the density's constant at z = {end} could not be found")
    return found


def attribute(solution: Solution, scale: Expr, name: str, *at: Expr) -> Expr:
    """An attribute of the solution for the parent at a scale."""
    if name == "variance":
        return oo if solution.regime is Regime.MEDIAN else 1 / solution.information
    value = getattr(solution, name)
    if at:
        return value(at[0] / scale) / (scale if name == "density" else 1)
    if value.is_infinite:
        return value
    if name in ("c_lower", "c_upper"):
        return value * raised(scale, solution.least if name == "c_lower" else solution.greatest)
    return value * scale if name in ("lower", "upper") else value

"""The quantities that the derivations pass through.

Each takes its value from the checking route, so that a step which puts a formula in its place is
confirmed against something that the derivation did not produce.
"""

from fractions import Fraction
from typing import Any

import sympy as sp

from exactstats.estimators.reliability.series import Phases, integrate_law
from exactstats.numerics.interval import Real
from exactstats.symbolic.build import rational
from exactstats.symbolic.defined import Defined, Expr
from exactstats.symbolic.evaluate import Evaluation


class Transform(Defined):
    """Transform(L, s, sample): E exp(-s L), continued to every s off the poles."""

    def enclose(self, work: Evaluation) -> Real:
        """By the ordered n-fold integral."""
        statistic, s, sample = self.args
        phases = Phases.of(statistic, sample)
        value = work.value(sp.exp(-s * phases.start))
        for mean, count in phases.means:
            factor = sp.Pow(1 + s * mean, rational(Fraction(-count)), evaluate=False)
            value = value * work.value(factor)
        return value

    integrate = enclose

    def _random(self) -> Expr:
        return sp.exp(-self.args[1] * self.args[0], evaluate=False)

    def _sympystr(self, printer: Any) -> str:
        return f"E({printer._print(self._random())})"

    def _latex(self, printer: Any) -> str:
        return rf"\operatorname{{E}}\left[{printer._print(self._random())}\right]"


class Density(Defined):
    """Density(L, x, sample): the density of a linear statistic."""

    def enclose(self, work: Evaluation) -> Real:
        """By the series of positive terms."""
        statistic, x, sample = self.args
        return integrate_law(statistic, x, sample, False, work)

    integrate = enclose

    def _sympystr(self, printer: Any) -> str:
        return f"pdf({printer._print(self.args[0])}, {printer._print(self.args[1])})"

    def _latex(self, printer: Any) -> str:
        return rf"f_{{{printer._print(self.args[0])}}}\left({printer._print(self.args[1])}\right)"

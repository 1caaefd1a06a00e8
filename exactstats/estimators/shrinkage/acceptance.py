"""The acceptance region of the preliminary test, for the sample mean."""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from exactstats.errors import InputError
from exactstats.estimators.reliability.total import derive_total
from exactstats.estimators.shrinkage.checks import by_integration
from exactstats.estimators.shrinkage.gamma_law import integrated_quantile
from exactstats.estimators.shrinkage.pretest import MEAN, Hypothesis, Pretest, as_pretest
from exactstats.estimators.shrinkage.quantile import Chi2Quantile, monotone
from exactstats.models.samples import as_sample
from exactstats.numerics.interval import Real
from exactstats.symbolic.build import fresh
from exactstats.symbolic.defined import Condition, Defined, Expr
from exactstats.symbolic.evaluate import QUADRATURE, Evaluation
from exactstats.symbolic.steps import Workbook

ENDS = ("lower", "upper")


class End(Defined):
    """One end of an interval that belongs to a pretest and a sample."""

    symbol = ""  # in LaTeX

    def __new__(cls, pretest: Any, sample: Any, end: Any) -> Any:
        name = end if isinstance(end, str) else end.name
        if name not in ENDS:
            raise InputError(f"{cls.word}(...) has the ends lower and upper, not {name}")
        return super().__new__(cls, as_pretest(pretest, cls.word), as_sample(sample), Str(name))

    @property
    def upper(self) -> bool:
        """Which end it is."""
        return bool(self.args[2].name == "upper")

    def conditions(self) -> list[Condition]:
        """Those of the sample and of the pretest."""
        pretest, sample, _ = self.args
        return [*pretest.conditions(sample), *sample.conditions()]

    def _sympystr(self, printer: Any) -> str:
        return f"{self.word}({printer._print(self.args[0])}).{self.args[2].name}"

    def _latex(self, printer: Any) -> str:
        end, pretest = self.args[2].name, printer._print(self.args[0])
        return rf"{self.symbol}_{{\mathrm{{{end}}}}}\left[{pretest}\right]"


def region_end(test: Hypothesis, n: Expr, upper: bool) -> Expr:
    """The mean at which the test statistic meets a critical value."""
    statistic = 2 * n * MEAN / test.theta0
    critical = Chi2Quantile(1 - test.level / 2 if upper else test.level / 2, 2 * n)
    return critical / sp.diff(statistic, MEAN)


class Acceptance(End):
    """The least or the greatest sample mean at which a pretest accepts theta0."""

    word = "acceptance"
    symbol = "R"

    def derive(self, book: Workbook) -> Expr:
        """From the law of the mean to a chi-square quantile."""
        pretest, sample, end = self.args
        derive_total(book, sample.size, fresh("y", self, positive=True))
        with book.chain(f"The {end.name} end of the acceptance region", self) as chain:
            return chain.then(
                region_end(pretest.hypothesis, sample.size, self.upper),
                "If the scale is theta0, then 2 n mean/theta0 is twice the standardised total, "
                "so chi-square with 2n degrees of freedom. Each tail takes half the level.",
                by_integration(book.facts),
            )

    def enclose(self, work: Evaluation) -> Real:
        """The derived formula."""
        pretest, sample, _ = self.args
        return work.value(region_end(pretest.hypothesis, sample.size, self.upper))

    certify = enclose

    def integrate(self, work: Evaluation) -> Real:
        """The point beyond which the density of the mean, at scale theta0, has half the level."""
        work.routes.add(QUADRATURE)
        pretest: Pretest = self.args[0]
        theta0, level, n = map(work.value, (*pretest.args[:2], self.args[1].size))
        below = 1 - level / 2 if self.upper else level / 2
        return theta0 / n * monotone(integrated_quantile, below, n, work.prec)

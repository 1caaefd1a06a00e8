"""The mean squared error of a pretest as the sample grows."""

from __future__ import annotations

from typing import Any

import sympy as sp

from exactstats.errors import InputError
from exactstats.estimators.shrinkage import risk
from exactstats.estimators.shrinkage.checks import by_integration
from exactstats.estimators.shrinkage.direct import by_quadrature
from exactstats.estimators.shrinkage.gamma_law import integrated_quantile
from exactstats.estimators.shrinkage.incomplete import J
from exactstats.estimators.shrinkage.pretest import as_pretest
from exactstats.models.samples import Parent, Sample, as_sample
from exactstats.numerics.context import context
from exactstats.numerics.interval import Real, approximate, hull
from exactstats.symbolic.build import fresh, symbols_of
from exactstats.symbolic.defined import Condition, Defined, Expr
from exactstats.symbolic.evaluate import QUADRATURE, Evaluation
from exactstats.symbolic.steps import Workbook


class LimitingMSE(Defined):
    """The limit of E (pretest - scale)^2 as n grows, with the level and the weights held fixed.

    The estimator is consistent in mean square where it is 0.
    """

    word = "limiting_mse"

    def __new__(cls, pretest: Any, parent: Any) -> Any:
        if isinstance(parent, Sample) and len(parent.parents) == 1:
            (parent,) = parent.parents
        return super().__new__(cls, as_pretest(pretest, cls.word), parent)

    def _sympystr(self, printer: Any) -> str:
        return f"{self.word}({printer._print(self.args[0])})"

    def _latex(self, printer: Any) -> str:
        pretest = printer._print(self.args[0])
        return rf"\lim_{{n \to \infty}} \operatorname{{MSE}}\left[{pretest}\right]"

    def conditions(self) -> list[Condition]:
        """Those of the pretest and the parent. Raises InputError for weights it cannot take."""
        pretest, parent = self.args
        found: list[Condition] = [*pretest.conditions(as_sample(parent)), *parent.conditions()]
        if any(symbol.name == "n" for symbol in symbols_of(self)):
            raise InputError(f"{self.word} needs a pretest and a parent that do not depend on n")
        if risk.split(self._loss()) is None:
            raise InputError(f"{self.word} needs weights that are constant or polynomial in mean")
        return found

    def _loss(self) -> Expr:
        parent: Parent = self.args[1]
        return (self.args[0] - parent.scale) ** 2

    def _cases(self, mse: Expr, n: Expr) -> tuple[Expr, Expr]:
        """The limit of the closed form where theta0 is the scale, and where it is not.

        y/n tends to 1 and both limits of j_l, over n, tend to theta0/scale. So j_l tends to the
        probability of acceptance: 1 - level under the hypothesis, and 0 otherwise.
        """
        level, small = self.args[0].args[1], sp.Dummy("h")
        accepting, rejecting = (
            sp.expand(mse.replace(J, lambda *_, p=p: p).subs(n, 1 / small)).subs(small, 0)
            for p in (1 - level, sp.S.Zero)
        )
        return sp.factor(accepting), sp.factor(rejecting)

    def derive(self, book: Workbook) -> Expr:
        """The MSE at sample size n, then its limit."""
        pretest, parent = self.args
        theta0, theta = pretest.args[0], parent.scale
        n = fresh("n", self, positive=True)
        g, sample = self._loss(), n * parent
        with book.assuming(sample.conditions()):
            integrals = risk.derive_integrals(book, g, sample)
            with book.chain("The MSE at sample size n, over y = n mean/scale", integrals) as chain:
                risk.evaluate_integrals(chain, g, sample)
        accepting, rejecting = self._cases(chain.last, n)
        # Each way of making the hypothesis true, so that the check reaches that case as well.
        ratio = sp.cancel(theta0 / theta)
        free = sorted(symbols_of(ratio), key=str)
        true = [{x: root} for x in free[:1] for root in sp.solve(ratio - 1, x)[:1]]
        with book.chain("The limit of the MSE", self) as chain:
            chain.then(
                sp.Piecewise((accepting, sp.Eq(ratio, 1)), (rejecting, True)),
                "The mean tends to the scale and the acceptance region shrinks to theta0. So j_l "
                "tends to 1 - level if theta0 is the scale, and to 0 if it is not.",
                by_integration(book.facts, true),
            )
            if (
                isinstance(chain.last, sp.Piecewise)
                and true
                and all(sp.cancel((accepting - rejecting).subs(case)) == 0 for case in true)
            ):
                chain.then(rejecting, "Where theta0 is the scale, both forms are 0.")
            return chain.last

    def enclose(self, work: Evaluation) -> Real:
        """The derived limit."""
        n, theta = sp.Dummy("n", integer=True, positive=True), self.args[1].scale
        accepting, rejecting = self._cases(risk.closed_form(self._loss(), n, theta), n)
        true = work.compare(self.args[0].args[0], theta) == 0
        return work.closed_form(accepting if true else rejecting)

    def integrate(self, work: Evaluation) -> Real:
        """The MSE by quadrature at a sample size so large that it has stopped changing.

        Its change since a size 256 times smaller stands as the error.
        """
        work.routes.add(QUADRATURE)
        theta0, theta, ctx = self.args[0].args[0], self.args[1].scale, context(64)
        gap = approximate(work.value(theta0 / theta - 1), ctx)
        # The test needs about 1/gap^2 observations before it starts to reject.
        n = 1 << (work.prec + (2 * max(0, -ctx.mag(gap)) if gap else 0))
        early, late = (
            by_quadrature(self._loss(), size, theta, integrated_quantile, work.prec)
            for size in (n, n << 8)
        )
        return hull(early, 2 * late - early, work.prec)

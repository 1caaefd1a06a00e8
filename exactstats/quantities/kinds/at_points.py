"""What pdf and cdf share. Those of ranks have formulas; any other is an expectation."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import product
from typing import Any

import sympy as sp

from exactstats.errors import (
    InputError,
    NoClosedFormError,
)
from exactstats.laws import expect
from exactstats.laws.law import ranks_apart
from exactstats.laws.ranges import range_of
from exactstats.laws.ranks.density import (
    POINT,
    Region,
    placements,
    regions,
    why_density,
)
from exactstats.laws.ranks.permanent import expand_permanents
from exactstats.laws.rates.series import integrate_law
from exactstats.laws.totals import exponential_form
from exactstats.models.linear import as_linear
from exactstats.models.samples import Sample
from exactstats.models.statistics import Range, X, spelled_out
from exactstats.numerics.interval import Real
from exactstats.quantities.kinds.base import OfSample, finish
from exactstats.symbolic.build import cases, substitute, symbols_of, write_out
from exactstats.symbolic.defined import Condition, Defined, Expr
from exactstats.symbolic.derivation.steps import Chain, Workbook
from exactstats.symbolic.derivation.tidy import merged_powers, tidy
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.evaluation.evaluate import Evaluation
from exactstats.typeset.text import to_text

WRITTEN_SIZE = 40  # the largest sample whose permanent is quicker as a formula
POINTS = POINT, sp.Dummy("y", real=True)


def _gaps(x: Expr, low: Expr, high: Expr) -> list[Expr]:
    return [side * (x - end) for side, end in ((1, low), (-1, high)) if not end.is_infinite]


def indicator(event: Expr) -> Expr:
    """1 where the event happens, and 0 elsewhere."""
    return cases([(sp.S.One, event), (sp.S.Zero, sp.true)])


def values_of(statistic: Expr, sample: Sample) -> tuple[Expr, Expr] | None:
    """Bounds on a statistic, where they are known."""
    facts = Facts().given(OfSample(statistic, sample).conditions())
    return range_of(statistic, sample, facts.given(ranks_apart(statistic, sample, facts)))


def inside_support(statistic: Expr, x: Expr, sample: Sample) -> list[Condition]:
    """That a point in symbols lies among the values of a statistic, as far as those are known."""
    if not symbols_of(x):
        return []
    whole = [Condition(x, "integer")] * (
        sample.is_discrete and isinstance(statistic, X) and x.is_Symbol
    )
    gaps = _gaps(x, *ends) if (ends := values_of(statistic, sample)) else []
    kind = "nonnegative" if sample.is_discrete else "positive"
    return whole + [Condition(gap, kind) for gap in gaps if not gap.has(sp.Piecewise)]  # type: ignore[arg-type]


@lru_cache(maxsize=256)
def has_formulas(sample: Sample) -> bool:
    """Whether the permanent can be evaluated as it stands, with no integral or root in it."""
    cdfs = [cdf for parent in sample.parents for _, _, cdf in parent.pieces(POINT)]
    return sample.is_plain and not sp.Tuple(*cdfs).has(sp.Integral, Defined)


class AtPoints(OfSample):
    """The law of one or two statistics, at as many points."""

    cumulative = False

    @property
    def statistics(self) -> tuple[Expr, ...]:
        """The one or two arguments that are random."""
        return tuple(self.args[: len(self.args) // 2])

    @property
    def points(self) -> tuple[Expr, ...]:
        """Where the law is taken."""
        return tuple(self.args[len(self.args) // 2 : -1])

    @property
    def _variables(self) -> tuple[Expr, ...]:
        """The points themselves, if they are symbols that the cdfs can be differentiated by."""
        free = {x for x in self.points if x.is_Symbol} - symbols_of(self.sample)
        return self.points if len(free) == len(self.points) else POINTS[: len(self.points)]

    def wants_assumptions(self) -> bool:
        """The permanent is expanded without any simplifying."""
        return not self._ranks()

    def _ranks(self) -> list[Expr] | None:
        """The ranks, if the statistics are order statistics with a formula of their own."""
        if self.sample.is_discrete or (self.cumulative and not self.sample.is_plain):
            return None
        spelled = [write_out(spelled_out(s, self.sample), 1) for s in self.statistics]
        if all(isinstance(each, X) for each in spelled):
            return [each.rank for each in spelled]
        if len(spelled) > 1:
            raise InputError(f"in {self}, a joint density is that of two order statistics")
        return None

    def conditions(self) -> list[Condition]:
        """Those of the sample and ranks; two ranks must rise."""
        found, ranks = super().conditions(), self._ranks() or []
        message = f"in {self}, the lower rank comes first"
        return found + [Condition(ranks[-1] - rank, "positive", message) for rank in ranks[:-1]]

    def usual_range(self) -> list[Condition]:
        """That the points rise within the support."""
        found = [
            c
            for pair in zip(self.statistics, self.points, strict=True)
            for c in inside_support(*pair, self.sample)
        ]
        # The range of one observation is a constant, which has no density.
        gaps = self._order() + [self.sample.size - 1] * self.args[0].has(Range)
        return found + [Condition(gap, "positive") for gap in gaps if symbols_of(gap)]

    def _order(self) -> list[Expr]:
        """What is positive where two points are in the order of their ranks."""
        return [self.sample.direction * (self.points[-1] - x) for x in self.points[:-1]]

    def as_integrand(self) -> Expr:
        """The permanent, region by region; or else itself, with a case at each end."""
        if symbols_of(sp.Tuple(*self.statistics, self.sample)):
            return self
        if not all(map(Evaluation.at(64).meets, self.conditions())):
            return self  # whose value says what is wrong
        if self._ranks() and has_formulas(self.sample) and self.sample.size <= WRITTEN_SIZE:
            return write_out(Workbook().resolve(self), WRITTEN_SIZE)
        ends = {
            end for region in regions(self.sample, Facts()) for end in (region.low, region.high)
        }
        ends |= set(values_of(self.statistics[0], self.sample) or ())
        finite = sorted((end for end in ends if not end.is_infinite), key=sp.default_sort_key)
        sides = [sp.Lt(x, end, evaluate=False) for x in self.points for end in finite]
        sides += [sp.Lt(x, self.points[-1], evaluate=False) for x in self.points[:-1]]
        return cases([(self, side) for side in (*sides, sp.true)])

    def stand_ins(self) -> list[Expr]:
        """The formulas of each parent at each point, case by case."""
        found = []
        for parent, x in product(self.sample.parents, self.points):
            if parent.is_discrete and isinstance(self.args[0], X):
                found.append(sp.floor(x, evaluate=False))
            for low, high, formula in () if parent.is_discrete else parent.densities(x):
                ends = [sp.sign(gap, evaluate=False) for gap in _gaps(x, low, high)]
                found += ends if formula.has(sp.Integral, Defined) else [formula, *ends]
        return found

    def _averaged(self) -> Expr:
        """The statistic whose expectation this is."""
        raise NotImplementedError

    def _cases(self, facts: Facts, formula: Any) -> Expr:
        """A formula for each placement of the points that the facts leave possible."""
        found = []
        for rising in placements(self.sample, len(self.points), facts, self._variables[0]):
            where = rising[:: self.sample.direction]
            gaps = [
                g for x, r in zip(self.points, where, strict=True) for g in _gaps(x, r.low, r.high)
            ]
            gaps += self._order()
            if not any(facts.positive(-gap) for gap in gaps):
                truth = sp.And(
                    *(
                        Condition(g, "nonnegative").relation
                        for g in gaps
                        if not facts.nonnegative(g)
                    )
                )
                found.append((formula(where), truth))
        top = regions(self.sample, facts, self._variables[0])[-1].high
        if self.cumulative and not top.is_infinite:
            found.append((sp.S.One, self.points[0] > top))
        return cases([*found, (sp.S.Zero, sp.true)])

    def _at_points(self, formula: Expr) -> Expr:
        return substitute(formula, dict(zip(self._variables, self.points, strict=True)))

    def derive(self, book: Workbook) -> Expr:
        """From the permanent, or as an expectation."""
        with book.chain(to_text(self), self) as chain:
            self._derive(chain, book)
        return chain.last

    def _derive(self, chain: Chain, book: Workbook) -> None:
        if not (ranks := self._ranks()):
            expect.derive_expectation(chain, book, self._averaged(), self.sample)
            if chain.last.has(Defined):
                finish(chain, book)
            chain.apply(lambda e: merged_powers(tidy(e, chain.facts)), "Collect the terms.")
            return
        formula = self._cases(
            book.facts, lambda where: self._at_points(self._permanent(ranks, where))
        )
        chain.then(formula, self._reason())
        with suppress(NoClosedFormError):  # among many groups, the permanent is the formula
            chain.apply(expand_permanents, "Expand the permanent by multiplicities.")
            chain.apply(lambda e: write_out(e, 12), "Write out the sum.")

    def _reason(self) -> str:
        return why_density(self.sample)

    def is_an_average(self, work: Evaluation) -> bool:
        """Whether its statistic is no order statistic with a formula of its own."""
        return not self._ranks()

    def as_average(self, work: Evaluation) -> Real:
        """As the expectation of an indicator or of a delta function."""
        return expect.average(self._averaged(), self.sample, work)

    def is_of_spacings(self, work: Evaluation) -> bool:
        """Whether it is of any other linear statistic of exponentials."""
        is_linear = not self._ranks() and as_linear(self.args[0], self.sample) is not None
        return is_linear and exponential_form(self.sample) is not None

    def by_convolution(self, work: Evaluation) -> Real:
        """Of the phases of each sign."""
        statistic, x, sample = self.args
        return integrate_law(statistic, x, sample, self.cumulative, work)

    def _permanent(self, ranks: Sequence[Expr], where: Sequence[Region]) -> Expr:
        raise NotImplementedError

    def _region_of(self, x: Expr, work: Evaluation) -> Region | None:
        inside = (
            r
            for r in regions(self.sample, Facts())
            if work.compare(x, r.low) >= 0 >= work.compare(x, r.high)
        )
        return next(inside, None)

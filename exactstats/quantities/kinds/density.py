"""pdf(statistic, x), and the joint density of two ranks."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

import sympy as sp

from exactstats.errors import (
    NoCheckError,
    NoClosedFormError,
    NotCoveredError,
    PrecisionError,
    UndefinedError,
)
from exactstats.laws.axes import joint_of
from exactstats.laws.law import Block, Delta, laws_of, rising_image
from exactstats.laws.ranks import direct
from exactstats.laws.ranks.density import (
    Region,
    density,
    generalise,
    outliers,
)
from exactstats.laws.ranks.field import NumericSample
from exactstats.laws.ranks.permanent import expand_permanents
from exactstats.laws.rates.partial_fractions import PHASES
from exactstats.models.samples import Sample
from exactstats.models.statistics import X
from exactstats.numerics.context import context
from exactstats.numerics.interval import Interval, Real
from exactstats.quantities.kinds.at_points import (
    POINTS,
    AtPoints,
    has_formulas,
    inside_support,
    values_of,
)
from exactstats.symbolic.build import substitute, write_out
from exactstats.symbolic.defined import Expr
from exactstats.symbolic.derivation.steps import Chain, Workbook, by_definition
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.evaluation.evaluate import Evaluation, constant
from exactstats.symbolic.evaluation.routes import QUADRATURE
from exactstats.symbolic.growth import Asymptotics, T, UnknownGrowth


@lru_cache(maxsize=256)
def _general_density(
    sample: Sample, count: int, where: tuple[Region, ...]
) -> tuple[Expr, tuple[Expr, ...]]:
    general = generalise(sample, [sp.S.One] * count)
    formula = density(general.sample, general.ranks, POINTS[:count], where)
    few = outliers(sample) <= 3
    return expand_permanents(formula) if few else formula, tuple(general.values)


class Density(AtPoints):
    """pdf(statistic, x), or pdf(X(i), X(j), x, y)."""

    word = "pdf"

    def _averaged(self) -> Expr:
        statistic, x, sample = self.args
        if (ends := values_of(statistic, sample)) and ends[0] == ends[1]:
            raise UndefinedError(f"{statistic} is constant, so it has no density")
        return Delta(statistic - x)

    def _limit_at_end(self) -> Expr | None:
        """At an end of the support the density is its limit from inside. None elsewhere."""
        supports = [end for parent in self.sample.parents for end in parent.support]
        if len(self.points) > 1 or (type(self.args[0]) is X and self.points[0] not in supports):
            return None
        ends = values_of(self.args[0], self.sample)
        if (
            not ends
            or ends[0] == ends[1]
            or self.points[0] not in ends
            or self.points[0].is_infinite
        ):
            return None
        with suppress(NoClosedFormError, NotCoveredError):
            # Partial fractions would cancel to the order of their number.
            total = laws_of(self.args[0], self.sample, Facts())[0].blocks[0].sample.main
            if total.family is PHASES and sum(count for _, count in total.shape) > 1:
                return sp.S.Zero
        (x,), gap = self.points, sp.Dummy("h", positive=True)
        inward = 1 if x == ends[0] else -1
        facts = Facts().given(
            [*self.conditions(), *inside_support(self.args[0], x + inward * gap, self.sample)]
        )
        formula = Workbook(facts).resolve(Density(self.args[0], x + inward * gap, self.sample))
        found = _as_gap_closes(write_out(formula, 100), gap, facts)
        if found.is_infinite:
            raise UndefinedError(
                f"{self} is at an end of the support, where the density is infinite"
            )
        return found

    def _derive(self, chain: Chain, book: Workbook) -> None:
        try:
            limit = self._limit_at_end()
        except PrecisionError as error:
            raise NoClosedFormError(
                f"its limit at the end of the support is not known: {error}"
            ) from error
        if limit is None:
            super()._derive(chain, book)
        else:
            chain.then(
                limit,
                "At an end of the support the density is its limit from inside.",
                by_definition,
            )

    def _in_floats(self, work: Evaluation, direct: bool) -> Real:
        """Where the parent or the scheme has no formula that could be evaluated as it stands."""
        work.trail.methods.add(QUADRATURE)
        block = Block(rising_image(self.sample), tuple(self._ranks() or ()), ())
        joint, side = joint_of(block, work.prec + 64, direct), self.sample.direction
        points = [constant(side * x, context(2 * joint.field.ctx.prec)) for x in self.points]
        value = joint.density(points) if points == sorted(points) else 0
        return Interval.near(value, work.prec) if value else Fraction(0)

    def is_an_average(self, work: Evaluation) -> bool:
        """Not at an end of the support, where the value is a limit."""
        return super().is_an_average(work) and (work.is_check or self._limit_at_end() is None)

    def _permanent(self, ranks: Sequence[Expr], where: Sequence[Region]) -> Expr:
        return density(self.sample, ranks, self._variables, where)

    def enclose(self, work: Evaluation) -> Real:
        """From the permanent, in interval arithmetic."""
        if (limit := self._limit_at_end()) is not None:
            return work.closed_form(limit)
        ranks = self._ranks() or []
        if not has_formulas(self.sample):
            return self._in_floats(work, direct=False)
        where = tuple(region for x in self.points if (region := self._region_of(x, work)))
        if len(where) < len(ranks) or work.compare(self.points[0], self.points[-1]) > 0:
            return Fraction(0)
        at = dict(zip(POINTS, map(work.value, self.points), strict=False))
        ends = (
            (x, end) for x, r in zip(self.points, where, strict=True) for end in (r.low, r.high)
        )
        if all(work.compare(x, end) for x, end in ends):
            formula, symbols = _general_density(self.sample, len(ranks), where)
            at |= zip(symbols, map(work.value, (self.sample.size, *ranks)), strict=True)
            return work.closed_form(formula, at)
        # At an end a factor may be infinite, and then a zero beside it settles nothing.
        formula = expand_permanents(density(self.sample, ranks, list(at), where))
        try:
            return work.value(formula, at)
        except UndefinedError as error:
            cause = f"{self} is at an end of the support, where a parent's density is infinite"
            raise UndefinedError(cause) from error

    def integrate(self, work: Evaluation) -> Real:
        """As the chance of narrow cells over their size, from the parents' cdfs alone."""
        ranks = self._ranks() or []
        if not self.sample.is_plain:
            return self._in_floats(work, direct=True)
        if work.compare(self.points[0], self.points[-1]) > 0:
            return Fraction(0)
        narrow = work.prec + int(self.sample.size).bit_length() + 32
        if self._limit_at_end() is not None:
            raise NoCheckError("a density at an end of its support is a limit, and no integral")
        field = NumericSample(self.sample, 2 * narrow + 32)
        points = [constant(x, field.ctx) for x in self.points]
        sizes = [abs(x) for x in points if x] + [
            constant(p.scale, field.ctx) for p in self.sample.parents
        ]
        width = field.ctx.ldexp(min(sizes), -narrow)
        return Interval.near(
            direct.density_from_cells(field, list(map(int, ranks)), points, width), work.prec
        )


def _as_gap_closes(formula: Expr, gap: Expr, facts: Facts) -> Expr:
    """The limit. One that is 0 may cancel too far, but then the formula is often continuous."""
    try:
        return Asymptotics(facts).limit(substitute(formula, {gap: 1 / T}))
    except UnknownGrowth:
        parts = (part for part in sp.preorder_traversal(formula) if part.has(gap) and part.args)
        if not all(map(_is_entire, parts)):
            raise
        return substitute(formula, {gap: sp.S.Zero})


def _is_entire(part: Expr) -> bool:
    is_whole_power = part.is_Pow and part.exp.is_Integer and part.exp > 0
    return bool(is_whole_power) or isinstance(part, sp.Add | sp.Mul | sp.exp | sp.erf | sp.erfc)

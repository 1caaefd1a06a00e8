"""The values of the moments of a standardised sample, each by the quickest route, and remembered."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy as sp

from exactstats import limits
from exactstats.errors import NoClosedFormError
from exactstats.models.samples import Sample
from exactstats.numerics.interval import Real
from exactstats.order import peaks
from exactstats.order.closed_forms import Powers, recipe, weibull_shape
from exactstats.order.density import generalise
from exactstats.order.existence import exists
from exactstats.order.field import Field
from exactstats.order.mesh import ONE, TWO
from exactstats.order.quadrature_table import QuadratureTable
from exactstats.order.weibull_table import WeibullTable
from exactstats.symbolic.defined import Expr, Symbol
from exactstats.symbolic.evaluate import CLOSED_FORM, QUADRATURE, Evaluation
from exactstats.symbolic.facts import Facts
from exactstats.symbolic.steps import Chain

WHOLE_TABLE = 40  # up to this size the whole table costs little more than a part
FEW_RANKS = 2


@lru_cache(maxsize=512)
def _formula(sample: Sample, powers: Powers, facts: Facts) -> Expr:
    chain = Chain("", sp.Tuple(sample, *(p for _, p in powers)), facts)
    recipe(sample, [p for _, p in powers]).derive(chain, sample, powers)
    return chain.last


@lru_cache(maxsize=512)
def _short_formula(
    sample: Sample, exponents: tuple[Expr, ...]
) -> tuple[Expr, tuple[Symbol, ...]] | None:
    """A formula without sums, with the symbols of its size and ranks, if the sample has one."""
    try:
        found = recipe(sample, exponents)
    except NoClosedFormError:
        return None
    if not (found.short and found.general):
        return None
    general = generalise(sample, exponents, sp.Tuple(*exponents))
    powers = tuple(zip(general.ranks, exponents, strict=True))
    try:
        return _formula(general.sample, powers, general.facts), tuple(general.values)
    except NoClosedFormError:
        return None


@dataclass
class Moments:
    """What is known of one sample at one precision. The caller has checked that moments exist."""

    sample: Sample
    prec: int
    _known: dict[tuple[Expr, ...], dict[Any, Real]] = field(default_factory=dict)
    _misses: dict[tuple[Expr, ...], int] = field(default_factory=dict)
    _tables: dict[tuple[int, int, frozenset[Expr]], QuadratureTable] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.n = int(self.sample.size)
        self.shape = weibull_shape(self.sample)

    def _route(self, exponents: tuple[Expr, ...]) -> str:
        """It depends on the case alone, never on what was computed before."""
        if _short_formula(self.sample, exponents):
            return "formula"
        if self.shape is not None and self.n <= limits.MATRIX_RANKS:
            modest = all(-1 < p / self.shape < 1000 for p in exponents)
            if (
                modest
                and sp.prod(size + 1 for size, _ in self.sample.groups) <= limits.GROUP_STATES
            ):
                return "weibull"
        if len(exponents) == 1 and self.n <= 5:
            try:
                if recipe(self.sample, exponents).short and exponents[0] in (ONE, TWO):
                    return "small"
            except NoClosedFormError:
                pass
        return "quadrature"

    def get(self, ranks: Collection[int], exponents: tuple[Expr, ...], work: Evaluation) -> Any:
        """A function of one rank, or of two rising ones, for ranks among these."""
        route = _route(self, exponents)
        work.routes.add(QUADRATURE if route == "quadrature" else CLOSED_FORM)
        known = self._known.setdefault(exponents, {})

        def moment(*wanted: int) -> Real:
            key = wanted[0] if len(wanted) == 1 else wanted
            if key not in known:
                known.update(self._compute(route, wanted, ranks, exponents))
            return known[key]

        return moment

    def _compute(
        self,
        route: str,
        wanted: tuple[int, ...],
        ranks: Collection[int],
        exponents: tuple[Expr, ...],
    ) -> dict[Any, Any]:
        key, n = wanted[0] if len(wanted) == 1 else wanted, self.n
        work = Evaluation.at(self.prec)
        if route == "formula":
            formula, symbols = _short_formula(self.sample, exponents) or (None, ())
            return {
                key: work.closed_form(
                    formula, dict(zip(symbols, map(Fraction, (n, *wanted)), strict=True))
                )
            }
        if route == "small":
            powers = ((sp.Integer(wanted[0]), exponents[0]),)
            return {key: work.closed_form(_formula(self.sample, powers, Facts()))}
        # One who asks again and again, as a table does, is served best by the whole matrix.
        self._misses[exponents] = misses = self._misses.get(exponents, 0) + 1
        whole = n <= WHOLE_TABLE or (misses > FEW_RANKS and n <= limits.MATRIX_RANKS)
        first, last = (1, n) if whole else (min(ranks), max(ranks))
        if route == "weibull":
            table = WeibullTable(self.sample, n if len(wanted) == 1 else last, self.prec)
            return table.singles(*exponents) if len(wanted) == 1 else table.pairs(*exponents)
        wanted_exponents = frozenset({*exponents, sp.Add(*exponents)})
        shared = frozenset({ONE, TWO}) if wanted_exponents <= {ONE, TWO} else wanted_exponents
        lone = len(ranks) <= FEW_RANKS and misses <= FEW_RANKS
        if len(wanted) == 1:
            meshed = (first, last, shared) in self._tables and n <= limits.MATRIX_RANKS
            if (
                (lone and not meshed)
                or n > limits.SWEEP_SIZE
                or (len(ranks) <= FEW_RANKS and not whole and not meshed)
            ):
                limits.require(len(ranks), limits.SWEEP_SIZE, "ranks to integrate one by one")
                return {key: self._about_peak(wanted[0], exponents[0])}
        elif n > limits.SWEEP_SIZE or last - first > limits.MATRIX_RANKS:
            if len(ranks) > 4:
                limits.require(
                    n, limits.SWEEP_SIZE, "observations for the covariances of many ranks"
                )
                limits.require(last - first, limits.MATRIX_RANKS, "ranks in a table of covariances")
            return {key: peaks.pair_moment(Field(self.sample, self.prec), *wanted, *exponents)}  # type: ignore[call-arg]
        if (first, last, shared) not in self._tables:
            self._tables[first, last, shared] = QuadratureTable(
                self.sample, first, last, self.prec, shared
            )
        quadrature = self._tables[first, last, shared]
        return quadrature.singles(*exponents) if len(wanted) == 1 else quadrature.pairs(*exponents)

    def _about_peak(self, rank: int, p: Expr) -> Real:
        """A second moment is nearly always wanted with the mean, which costs little more."""
        with_mean = (
            p == TWO and exists(self.sample, rank, ONE) and _route(self, (ONE,)) == "quadrature"
        )
        found = peaks.single_moments(Field(self.sample, self.prec), rank, [p, ONE][: 1 + with_mean])
        if with_mean:
            self._known.setdefault((ONE,), {})[rank] = found[1]
        return found[0]

    def __hash__(self) -> int:
        return hash((self.sample, self.prec))


_route = lru_cache(maxsize=256)(Moments._route)


@lru_cache(maxsize=48)
def moments(sample: Sample, prec: int) -> Moments:
    """The store for a standardised sample without symbols."""
    return Moments(sample, prec)

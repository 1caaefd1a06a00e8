"""The routes to the moments of one or two ranks of a standardised sample.

The caller has checked that the moments exist. Tables are remembered, but that one is at hand never
decides which route is taken.
"""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from exactstats import limits
from exactstats.errors import NoClosedFormError
from exactstats.laws.expect import average
from exactstats.laws.ranks import peaks, triangle
from exactstats.laws.ranks.closed_forms import recipe, weibull_shape
from exactstats.laws.ranks.density import generalise
from exactstats.laws.ranks.existence import Powers, has_heavy_tails
from exactstats.laws.ranks.mesh import ONE, TWO, effective_size
from exactstats.laws.ranks.quadrature_table import QuadratureTable
from exactstats.laws.ranks.triangle import Ranks, Triangle
from exactstats.laws.ranks.weibull_table import WeibullTable
from exactstats.laws.rates.scheme_field import numeric_sample
from exactstats.laws.rates.scheme_table import SchemeTable
from exactstats.models.parents.family import Z
from exactstats.models.parents.named import Uniform
from exactstats.models.parents.unwritten import ParentCdf
from exactstats.models.samples import Sample
from exactstats.models.statistics import X
from exactstats.numerics.interval import Interval, Real
from exactstats.symbolic.defined import Expr, Symbol
from exactstats.symbolic.derivation.steps import Chain
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.evaluation.evaluate import Evaluation

WHOLE_TABLE = 40  # up to this size the whole table costs little more than a part
FEW_RANKS = 2
FEW_MOMENTS = 3  # as two ranks have: each by itself, and the pair
LARGEST_FACE = 1_000_000
WIDE = 100  # one pair of ranks further apart than this is quicker by itself
MOST_PAIRS = math.comb(limits.MATRIX_RANKS + 1, 2)
SCHEME_RANKS = 120
DEARER = 3  # a node of a scheme, or of a parent that is given by a formula, costs so many others
# The steps of work that a mesh takes, one rank about its peak, and two about theirs.
MESH_STEPS, PEAK_STEPS, PAIR_STEPS = 1500, 500, 30_000

Exponents = tuple[Expr, ...]
Window = tuple[int, int]  # the first and last rank of a table
Moment = Callable[[Ranks], Real]  # of one rank, or of two rising ones


class RankMoments(NamedTuple):
    """A request for the moments with these exponents of `count` ranks, from `first` to `last`."""

    sample: Sample
    exponents: Exponents
    first: int
    last: int
    count: int  # type: ignore[assignment]
    with_pairs: bool  # whether the products of these ranks are wanted too

    @property
    def n(self) -> int:
        """The sample's size; records have no end."""
        size = self.sample.size
        return int(size) if size.is_Integer else limits.SAMPLE_SIZE

    @property
    def is_single(self) -> bool:
        """Whether each moment is of one rank."""
        return len(self.exponents) == 1


def moments(
    sample: Sample,
    ranks: Collection[int],
    exponents: Exponents,
    work: Evaluation,
    with_pairs: bool = False,
) -> Moment:
    """The moments with these exponents, for ranks among these."""
    request = RankMoments(sample, exponents, min(ranks), max(ranks), len(ranks), with_pairs)
    moment: Moment = work.take(request)
    return moment


def _spend(steps: float, job: object, work: Evaluation) -> None:
    """Twice the bits take twice the nodes, each twice as dear."""
    work.trail.spend_on((job, work.prec), int(steps * (work.prec / 128) ** 2))


# Discrete parents


def is_discrete(request: RankMoments, work: Evaluation) -> bool:
    """Observations tie, so there is no density to integrate."""
    return request.sample.is_discrete


def one_by_one(request: RankMoments, work: Evaluation) -> Moment:
    """Each as the expectation of any other formula."""

    def moment(ranks: Ranks) -> Real:
        product = sp.Mul(*(X(rank) ** p for rank, p in zip(ranks, request.exponents, strict=True)))
        job = (product, request.sample)
        return work.remembered(job, lambda inner: average(*job, inner))

    return moment


# Formulas without sums


@lru_cache(maxsize=512)
def _formula(sample: Sample, powers: Powers, facts: Facts) -> Expr:
    chain = Chain("", sp.Tuple(sample, *(p for _, p in powers)), facts)
    recipe(sample, tuple(p for _, p in powers)).derive(chain, sample, powers)
    return chain.last


@lru_cache(maxsize=512)
def _general_formula(sample: Sample, exponents: Exponents) -> tuple[Expr, list[Symbol]] | None:
    """A short one for all sizes and ranks, with their symbols."""
    with suppress(NoClosedFormError):
        found = recipe(sample, exponents)
        if found.short and found.general:
            general = generalise(sample, exponents, sp.Tuple(*exponents))
            powers = tuple(zip(general.ranks, exponents, strict=True))
            return _formula(general.sample, powers, general.facts), list(general.values)
    return None


@lru_cache(maxsize=512)
def _has_formula(sample: Sample, exponents: Exponents) -> bool:
    if not sample.is_plain:
        return False
    if _general_formula(sample, exponents):
        return True
    with suppress(NoClosedFormError):
        if exponents in ((ONE,), (TWO,)) and recipe(sample, exponents).short:
            return _formula(sample, ((ONE, exponents[0]),), Facts()) is not None
    return False


def has_formula(request: RankMoments, work: Evaluation) -> bool:
    """Whether there is a short one, in general or for each rank of so small a sample."""
    return _has_formula(request.sample, request.exponents)


def by_formula(request: RankMoments, work: Evaluation) -> Moment:
    """The derived formula."""
    sample, exponents = request.sample, request.exponents

    def moment(ranks: Ranks, inner: Evaluation) -> Real:
        if general := _general_formula(sample, exponents):
            formula, symbols = general
            values = map(Fraction, (request.n, *ranks))
            return inner.closed_form(formula, dict(zip(symbols, values, strict=True)))
        (rank,), (p,) = ranks, exponents
        if sample.centre() == 0 and 2 * rank > request.n + 1:
            mirrored = moment((request.n + 1 - rank,), inner)
            return -mirrored if p == ONE else mirrored
        return inner.closed_form(_formula(sample, ((sp.Integer(rank), p),), Facts()))

    def remembered(ranks: Ranks) -> Real:
        return work.remembered((sample, exponents, ranks), lambda inner: moment(ranks, inner))

    return remembered


# The triangle rule


def _source_size(request: RankMoments, work: Evaluation) -> int | None:
    sample, manner = request.sample, work.manner
    if len(manner.sizes) < 2 or not sample.is_plain or len(sample.groups) > 1 or request.n == 1:
        return None
    many = max(manner.ranks, request.count) > FEW_RANKS
    return triangle.source_size(manner.sizes, request.n, len(request.exponents), many)


def has_larger_table(request: RankMoments, work: Evaluation) -> bool:
    """Whether the caller will ask for a larger sample of the same parent, near enough above."""
    return _source_size(request, work) is not None


def from_larger_table(request: RankMoments, work: Evaluation) -> Moment:
    """Carried down from the whole table of that one."""
    top, exponents = _source_size(request, work) or 0, request.exponents
    ranks = range(1, top + 1)

    def whole(inner: Evaluation) -> Triangle:
        larger = request.sample.resized(sp.Integer(top))
        moment = moments(larger, ranks, exponents, inner)
        table = {each: moment(each) for each in combinations(ranks, len(exponents))}
        return Triangle(top, {each: Interval.of(x, inner.prec) for each, x in table.items()})

    alone = work.within(work.manner._replace(sizes=frozenset(), ranks=top))
    found = alone.remembered((request.sample.main, top, exponents), whole)
    return lambda ranks: found.moment(request.n, ranks)


# Tables of one sample


def _wants_many(request: RankMoments, work: Evaluation) -> bool:
    """Whether so many moments of this sample are coming that all of them are worth having."""
    return work.manner.ranks > FEW_MOMENTS and request.n <= limits.MATRIX_RANKS


def _window(request: RankMoments, work: Evaluation) -> Window:
    small = request.n <= WHOLE_TABLE and len(request.sample.groups) <= 3
    return (1, request.n) if small or _wants_many(request, work) else (request.first, request.last)


def _table_bits(window: Window, prec: int) -> int:
    """Of the thousands of entries of a large table some are tiny, and some lie near a tie in the
    rounding. A few more bits now cost less than the whole table again for their sake.
    """
    return prec + min(32, 16 * ((window[1] - window[0]) // 40))


def _mesh_exponents(exponents: Exponents) -> frozenset[Expr]:
    """Means, variances and covariances share one mesh."""
    needed = frozenset({*exponents, sp.Add(*exponents)})
    return frozenset({ONE, TWO}) if needed <= {ONE, TWO} else needed


@lru_cache(maxsize=24)
def _mesh_table(
    sample: Sample, window: Window, exponents: frozenset[Expr], prec: int
) -> QuadratureTable | SchemeTable:
    if sample.is_plain:
        return QuadratureTable(sample, *window, _table_bits(window, prec), exponents)
    return SchemeTable(sample, *window, prec, exponents)


@lru_cache(maxsize=128)
def _entries(
    sample: Sample, window: Window, exponents: Exponents, on_mesh: bool, prec: int
) -> dict[Ranks, Interval]:
    table: WeibullTable | QuadratureTable | SchemeTable
    if on_mesh:
        table = _mesh_table(sample, window, _mesh_exponents(exponents), prec)
    else:
        table = WeibullTable(sample, window[1], _table_bits(window, prec))
    if len(exponents) == 2:
        return dict(table.pairs(*exponents).items())
    return {(rank,): moment for rank, moment in table.singles(*exponents).items()}


def _from_table(
    request: RankMoments, window: Window, steps: float, work: Evaluation, on_mesh: bool = True
) -> Moment:
    key = (request.sample, window, request.exponents, on_mesh)
    _spend(steps, key, work)
    return _entries(*key, work.prec).__getitem__


@lru_cache(maxsize=512)
def _face(sample: Sample, ranks: int) -> int:
    """The face of a table has a term for each mix of the groups, or for each pair of mixes."""
    return math.prod(math.comb(int(size) + ranks, ranks) for size, _ in sample.groups)


@lru_cache(maxsize=512)
def _is_weibull(sample: Sample, exponents: Exponents) -> bool:
    shape = weibull_shape(sample)
    if shape is None or sample.size > limits.MATRIX_RANKS:
        return False
    in_reach = all(-1 < p / shape < 1000 for p in exponents)
    return in_reach and _face(sample, len(exponents)) <= LARGEST_FACE


def is_weibull(request: RankMoments, work: Evaluation) -> bool:
    """Whether the parents are Weibull of one shape, and not too many."""
    return _is_weibull(request.sample, request.exponents)


def by_weibull_table(request: RankMoments, work: Evaluation) -> Moment:
    """From Euler's integral."""
    last = request.n if request.is_single else _window(request, work)[1]
    steps = 50 + _face(request.sample, len(request.exponents)) * last / request.n
    return _from_table(request, (1, last), steps, work, on_mesh=False)


def is_lone(request: RankMoments, work: Evaluation) -> bool:
    """Whether single moments are best integrated one by one, each about its own peak."""
    if not request.is_single:
        return False
    if not request.sample.is_plain:
        return request.last > SCHEME_RANKS or max(request.count, work.manner.ranks) == 1
    if request.n > limits.SWEEP_SIZE:
        return True
    has_mesh = request.with_pairs and not _is_too_wide(request, work)
    return request.count <= FEW_RANKS and not (has_mesh or _wants_many(request, work))


def has_only_quantiles(request: RankMoments, work: Evaluation) -> bool:
    """Whether it is a lone moment of one parent, whose cdf is known only as a root."""
    first, *others = request.sample.parents
    if others or not first.is_given_by_quantile:
        return False
    return first.pieces(Z)[0][2].has(ParentCdf) and is_lone(request, work)


def over_uniform_ranks(request: RankMoments, work: Evaluation) -> Moment:
    """X(i) is the quantile at rank i of uniform observations, so no root is needed."""
    parent, uniform = request.sample.main, request.sample.with_parents(lambda _: Uniform())

    def moment(ranks: Ranks) -> Real:
        job = (parent.quantile(X(*ranks)) ** request.exponents[0], uniform)
        return work.remembered(job, lambda inner: average(*job, inner))

    return moment


@lru_cache(maxsize=4096)
def _about_peak(sample: Sample, ranks: Ranks, exponents: Exponents, prec: int) -> Interval:
    field = numeric_sample(sample, prec)
    if len(ranks) == 1:
        return peaks.single_moment(field, ranks[0], exponents[0])
    return peaks.pair_moment(field, ranks[0], ranks[1], *exponents)


def about_peaks(request: RankMoments, work: Evaluation) -> Moment:
    """Each moment by itself."""
    limits.require(request.count, limits.SWEEP_SIZE, "ranks to integrate one by one")

    steps = PEAK_STEPS if request.is_single else PAIR_STEPS
    if not request.sample.is_plain or request.sample.has(sp.Lambda):
        steps *= DEARER

    def moment(ranks: Ranks) -> Real:
        key = (request.sample, ranks, request.exponents)
        _spend(steps, key, work)
        return _about_peak(*key, work.prec)

    return moment


def _is_too_wide(request: RankMoments, work: Evaluation) -> bool:
    """Whether a table is out of reach, or dearer than a pair of ranks by itself."""
    first, last = _window(request, work)
    shared = work.manner.ranks > FEW_MOMENTS or has_heavy_tails(request.sample)
    widest = limits.MATRIX_RANKS if shared else WIDE
    return effective_size(request.n, first, last) > limits.SWEEP_SIZE or last - first > widest


def is_wide_pair(request: RankMoments, work: Evaluation) -> bool:
    """Whether it is one pair of ranks, too far apart or too deep in the sample for a table."""
    if request.is_single or not request.sample.is_plain:
        return False
    limits.require(work.manner.ranks, MOST_PAIRS, "pairs of ranks in a table of covariances")
    return request.count <= FEW_RANKS and _is_too_wide(request, work)


def is_scheme(request: RankMoments, work: Evaluation) -> bool:
    """Whether it is censored, or of records."""
    return not request.sample.is_plain


def by_scheme_table(request: RankMoments, work: Evaluation) -> Moment:
    """Its rates may never end, so tables that many ranks share end at powers of 2."""
    last = request.last
    limits.require(last, SCHEME_RANKS, "ranks in a table of a scheme's covariances")
    if work.manner.ranks > 1:
        least = WHOLE_TABLE if request.n <= WHOLE_TABLE else 16
        last = min(request.n, SCHEME_RANKS, max(least, 1 << (last - 1).bit_length()))
    steps = DEARER * MESH_STEPS + 20 * last ** len(request.exponents)
    return _from_table(request, (1, last), steps, work)


def by_quadrature_table(request: RankMoments, work: Evaluation) -> Moment:
    """All the ranks of a window, on one mesh."""
    first, last = window = _window(request, work)
    span = last - first
    if not request.is_single:
        reach = effective_size(request.n, first, last)
        limits.require(reach, limits.SWEEP_SIZE, "observations for the covariances of many ranks")
        limits.require(span, limits.MATRIX_RANKS, "ranks in a table of covariances")
    steps = 30 * span if request.is_single else span**2 * (1 + span / 50)
    steps = (MESH_STEPS / 2 + steps) * len(request.sample.groups)
    return _from_table(request, window, steps, work)

"""Every route to a number, in the order in which they are tried.

A request takes the first route that serves its type and its use, and that applies. A route with no
method passes the question on: from a quantity to a `LinearMoment`, to `RankMoments`, or to the
`Average` of a formula under a law. docs/architecture.md says when each applies.
"""

from collections.abc import Callable
from typing import Any

from exactstats.estimators import linear, reliability
from exactstats.estimators.blue import WeightsOf, by_least_squares
from exactstats.estimators.linear import LinearMoment
from exactstats.estimators.shrinkage import risk
from exactstats.laws import expect
from exactstats.laws.expect import Average
from exactstats.laws.ranks import values as ranks
from exactstats.laws.ranks.values import RankMoments
from exactstats.numerics.interval import Real
from exactstats.quantities.kinds.at_points import AtPoints
from exactstats.quantities.kinds.base import Composite
from exactstats.quantities.kinds.distribution import Distribution
from exactstats.quantities.kinds.expectation import Covariance, Expectation
from exactstats.quantities.kinds.weight import Weight
from exactstats.quantities.moments import values as moments
from exactstats.quantities.results import Draws, Simulation
from exactstats.quantities.simulation.reach import SIMULATION, obstacle
from exactstats.symbolic.defined import Defined, Expr
from exactstats.symbolic.evaluation.evaluate import Evaluation
from exactstats.symbolic.evaluation.routes import (
    CLOSED_FORM,
    QUADRATURE,
    SERIES,
    Route,
    Use,
    always,
)
from exactstats.symbolic.integration.iterated import with_closed_parts

VALUE, CHECK, PROOF = Use.VALUE, Use.CHECK, Use.PROOF
BOTH, ALL = VALUE | CHECK, VALUE | CHECK | PROOF
EXACT = VALUE | PROOF  # it approximates nothing itself, so in balls it is a proof
MOMENT = (Expectation, Covariance)
BY_OTHERS = (Composite, Weight)

# What a route may take as known. No check rests on the first five.
DERIVED = "a derived formula"
SYMMETRY = "the symmetry of the parent"
SPACINGS = "the independence of exponential spacings"
TRIANGLE = "the triangle rule"
PARTIAL_FRACTIONS = "the partial fractions of a scheme"
PERMANENT = "the density of ranks as a permanent"
LINEARITY = "the linearity of expectation"
TOTAL = "the law of a total"
WEIGHTS = "the weights of the best linear estimator"


def _of_statistic(function: Callable[..., Any]) -> Callable[[Expectation, Evaluation], Any]:
    return lambda node, work: function(node.args[0], node.sample, work)


def _with_bounds(request: Average, work: Evaluation) -> Real:
    from exactstats.laws.proven.expect import expectation  # python-flint is optional

    return expectation(request.laws, work.prec)


def _by_draws(expr: Expr, draws: Draws) -> Simulation:
    from exactstats.quantities.simulation.estimates import Simulator  # it loads NumPy

    return Simulator(draws, at_most=True).estimate(expr)


# It takes a whole formula at once, so that the errors of its parts are carried together.
DRAWS = Route(
    SIMULATION,
    Defined,
    Use.ESTIMATE,
    lambda expr, _: not obstacle(expr),
    _by_draws,
    SIMULATION,
    (WEIGHTS,),
)


def _has_one_method(node: Defined, work: Evaluation) -> bool:
    """Such a node is defined by other quantities, and it is their routes that differ."""
    return type(node).integrate is type(node).enclose


def _has_own_formula(node: Defined, work: Evaluation) -> bool:
    return type(node).enclose is not Defined.enclose


# fmt: off
ROUTES = (
    # name                       serves        use    applies, value, method, takes as known
    Route("unbiasedness",        Expectation,  EXACT, moments.is_of_blue, moments.by_unbiasedness),
    Route("independence",        MOMENT,       EXACT, moments.is_of_total, moments.by_independence),
    Route("derived formula",     MOMENT,       EXACT, moments.needs_formula, moments.by_formula,
          CLOSED_FORM, (DERIVED, SPACINGS)),
    Route("weights of ranks",    MOMENT,       EXACT, moments.is_linear, moments.by_weights),
    Route("reliability sums",    Expectation,  VALUE, _of_statistic(reliability.is_covered),
          _of_statistic(reliability.mean), CLOSED_FORM, (SPACINGS, TOTAL)),
    Route("linearity",           Expectation,  ALL,   lambda node, work: node.simpler(),
          Expectation.by_parts, "", (LINEARITY,)),
    Route("pretest risk",        Expectation,  VALUE, lambda node, work: node.is_risk(),
          _of_statistic(risk.risk), CLOSED_FORM, (DERIVED, TOTAL)),
    Route("covariances",         MOMENT,       EXACT, moments.is_bilinear, moments.by_covariances),
    Route("product moments",     Covariance,   ALL,   always,
          lambda node, work: work.value(node.definition())),
    Route("odd moment",          Expectation,  EXACT, moments.is_odd_moment,
          lambda node, work: linear.ZERO, CLOSED_FORM, (SYMMETRY,)),
    Route("scaling",             Expectation,  VALUE, moments.is_scaled_moment, moments.by_scaling),
    Route("tail integral",       Expectation,  CHECK, moments.has_few_tails, moments.by_tails,
          QUADRATURE),
    Route("ordered integral",    Expectation,  BOTH,  moments.is_in_reach,
          moments.by_ordered_integral, QUADRATURE),
    Route("two peaks",           Expectation,  CHECK, moments.is_pair, moments.about_two_peaks,
          QUADRATURE, (PERMANENT,)),
    Route("rank by rank",        Expectation,  CHECK, moments.is_sum_of_ranks,
          moments.rank_by_rank),
    Route("law of a statistic",  Expectation,  BOTH,  moments.suits_its_law, moments.by_its_law),
    Route("law of a statistic",  Expectation,  PROOF, always, moments.by_its_law),

    Route("least squares",       WeightsOf,    ALL,   always, by_least_squares, "", (WEIGHTS,)),

    Route("symmetry",            LinearMoment, EXACT, linear.is_symmetric, linear.by_symmetry,
          CLOSED_FORM, (SYMMETRY,)),
    Route("spacings",            LinearMoment, VALUE, linear.has_spacings, linear.by_spacings,
          CLOSED_FORM, (SPACINGS,)),
    Route("moments of ranks",    LinearMoment, EXACT, always, linear.by_moments_of_ranks),

    Route("discrete ranks",      RankMoments,  VALUE, ranks.is_discrete, ranks.one_by_one),
    Route("one by one",          RankMoments,  PROOF, always, ranks.one_by_one),
    Route("short formula",       RankMoments,  VALUE, ranks.has_formula, ranks.by_formula,
          CLOSED_FORM, (DERIVED, PERMANENT)),
    Route("triangle rule",       RankMoments,  VALUE, ranks.has_larger_table,
          ranks.from_larger_table, CLOSED_FORM, (TRIANGLE,)),
    Route("Weibull table",       RankMoments,  VALUE, ranks.is_weibull, ranks.by_weibull_table,
          CLOSED_FORM, (DERIVED, PERMANENT)),
    Route("uniform ranks",       RankMoments,  VALUE, ranks.has_only_quantiles,
          ranks.over_uniform_ranks),
    Route("one peak",            RankMoments,  VALUE, ranks.is_lone, ranks.about_peaks,
          QUADRATURE, (PERMANENT, PARTIAL_FRACTIONS)),
    Route("two peaks",           RankMoments,  VALUE, ranks.is_wide_pair, ranks.about_peaks,
          QUADRATURE, (PERMANENT,)),
    Route("scheme table",        RankMoments,  VALUE, ranks.is_scheme, ranks.by_scheme_table,
          QUADRATURE, (PARTIAL_FRACTIONS,)),
    Route("quadrature table",    RankMoments,  VALUE, always, ranks.by_quadrature_table,
          QUADRATURE, (PERMANENT,)),

    Route("constant",            Average,      ALL,   expect.is_constant, expect.as_constant),
    Route("proven sum",          Average,      PROOF, expect.is_discrete, _with_bounds, SERIES),
    Route("proven quadrature",   Average,      PROOF, always, _with_bounds,
          QUADRATURE, (PERMANENT, PARTIAL_FRACTIONS, SPACINGS, TOTAL)),
    Route("discrete sum",        Average,      VALUE, expect.is_discrete, expect.by_sum,
          CLOSED_FORM),
    Route("second discrete sum", Average,      CHECK, expect.is_discrete, expect.by_sum,
          CLOSED_FORM),
    Route("standard integrals",  Average,      VALUE, expect.has_formula, expect.by_formula,
          CLOSED_FORM, (DERIVED, SPACINGS, TOTAL)),
    Route("law of totals",       Average,      VALUE, expect.is_of_totals, expect.by_quadrature,
          CLOSED_FORM, (SPACINGS, TOTAL)),
    Route("law of ranks",        Average,      VALUE, expect.is_of_few_ranks, expect.over_ranks,
          CLOSED_FORM, (PERMANENT, PARTIAL_FRACTIONS)),
    Route("direct over ranks",   Average,      CHECK, expect.is_of_few_ranks, expect.over_ranks,
          CLOSED_FORM),
    Route("uniformisation",      Average,      CHECK, expect.has_series, expect.by_series,
          CLOSED_FORM),
    Route("direct over totals",  Average,      CHECK, expect.is_of_totals, expect.by_quadrature,
          CLOSED_FORM, (TOTAL,)),

    Route("convolution",         AtPoints,     CHECK, AtPoints.is_of_spacings,
          AtPoints.by_convolution, QUADRATURE),
    Route("law of a statistic",  AtPoints,     BOTH,  lambda node, work: node.is_an_average(work),
          AtPoints.as_average),
    Route("law of a statistic",  Distribution, PROOF, always, AtPoints.as_average),

    Route("other quantities",    Defined,      BOTH,  _has_one_method,
          lambda node, work: node.enclose(work)),
    Route("other quantities",    BY_OTHERS,    PROOF, always,
          lambda node, work: node.enclose(work)),
    Route("own formula",         Defined,      VALUE, _has_own_formula,
          lambda node, work: node.enclose(work), CLOSED_FORM, (DERIVED, PERMANENT)),
    Route("own definition",      Defined,      CHECK, _has_own_formula,
          lambda node, work: node.integrate(work), CLOSED_FORM),
    Route("own bounds",          Defined,      PROOF, always,
          lambda node, work: node.certify(work), CLOSED_FORM),
    DRAWS,
)
# fmt: on

# No request takes this one. It stands on the trail of a value that came from a whole derivation.
ALGEBRA = Route("derivation", (), VALUE, always, always, CLOSED_FORM, (DERIVED, LINEARITY, TOTAL))

Evaluation.routes = ROUTES
Evaluation.with_closed_parts = staticmethod(with_closed_parts)

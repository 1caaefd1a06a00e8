from decimal import Decimal

import pytest
import sympy as sp
from support import assert_checked, exact, value

from exactstats import InputError, parse


def test_exponential_estimators_are_the_textbook_ones():
    """Sarhan (1954): (n X(1) - mean)/(n - 1) and n (mean - X(1))/(n - 1)."""
    n, sample = 6, "6*Exponential(loc=2, scale=3)"
    for i in (1, 2, 6):
        assert exact(f"weight(blue_loc, {i})", sample) == exact(
            f"weight((n*X(1) - mean)/(n - 1), {i})", sample
        )
        assert exact(f"weight(blue_scale, {i})", sample) == exact(
            f"weight(n*(mean - X(1))/(n - 1), {i})", sample
        )
    assert exact("Var(blue_scale)", sample) == sp.Rational(9, n - 1)


def test_uniform_estimators_use_the_extremes_alone():
    weights = [2 * exact(f"weight(blue_scale, {i})", "5*Uniform()") for i in range(1, 6)]
    assert weights == [-3, 0, 0, 0, 3]


def test_the_normal_location_estimator_is_the_mean():
    assert {value(f"weight(blue_loc, {i})", "7*Normal()", 15) for i in range(1, 8)} == {
        "0.142857142857143"
    }
    assert value("weight(blue_scale, 4)", "7*Normal()", 15) == "0"
    assert value("Cov(blue_loc, blue_scale)", "7*Normal()", 15) == "0"


def test_censored_estimators_are_unbiased_and_best():
    sample = "6*Gumbel(loc=2, scale=3)"
    for name, target in (("blue_loc", 2), ("blue_scale", 3)):
        assert (
            Decimal(value(f"Sum(weight({name}(2, 5), i)*E(X(i)), (i, 1, 6))", sample, 15)) == target
        )
    assert value("weight(blue_loc(2, 5), 6)", sample) == "0"
    # The best estimator is uncorrelated with every unbiased estimator of zero.
    zero = "(X(2) - X(3))/(E(X(2)) - E(X(3))) - (X(4) - X(5))/(E(X(4)) - E(X(5)))"
    assert Decimal(value(f"1 + Cov(blue_loc(2, 5), {zero})", sample, 15)) == 1
    assert_checked("Var(blue_scale(2, 5))", sample, 12)


def test_weights_against_moments_integrated_one_by_one():
    assert_checked("weight(blue_scale, 1)", "3*Weibull(shape=2)", 12)


def test_one_rank_is_not_enough():
    with pytest.raises(InputError, match="two or more ranks"):
        parse("Var(blue_loc(2, 2))", "5*Normal()").value()

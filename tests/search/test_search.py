"""A short run of the search, and that it notices faults."""

import re
from collections import Counter
from fractions import Fraction
from itertools import count

import pytest
from search.cases import case
from search.trial import tried

from exactstats.laws import axes, expect, pins


@pytest.mark.parametrize("start", range(0, 24, 6))
def test_no_disagreement_and_no_internal_error(start):
    outcomes = [tried(seed, seconds=2, budget=0.3) for seed in range(start, start + 6)]
    assert [fault for outcome in outcomes for fault in outcome.faults] == []
    assert sum((outcome.compared for outcome in outcomes), Counter())


def is_found(pattern):
    """Whether the first request of this pattern shows a disagreement."""
    seed = next(seed for seed in count() if re.search(pattern, str(case(seed))))
    return any("disagrees" in fault for fault in tried(seed).faults)


def test_a_sum_that_is_slightly_off_is_found(monkeypatch, forgetting):
    right = expect.sum_over
    monkeypatch.setattr(expect, "sum_over", lambda *given: right(*given) + Fraction(1, 10**9))
    assert is_found(r'^"P\(X\(1\) >= \(1\).*DiscreteUniform')


def test_cuts_that_round_to_one_float_are_found(monkeypatch, forgetting):
    monkeypatch.setattr(pins.Pins, "_around", lambda *given: [])
    assert is_found(r'\(0.9\) \+ 1e-45.*"\d\*Weibull')


@pytest.mark.slow
def test_a_hump_beyond_the_nodes_is_found(monkeypatch, forgetting):
    monkeypatch.setattr(axes.Axis, "cut_at_far_humps", lambda *given: False)
    assert is_found(r'\^800.*"\d\*Laplace')

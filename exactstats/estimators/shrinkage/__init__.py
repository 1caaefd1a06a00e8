"""Preliminary-test shrinkage estimators of an exponential scale, and their risks."""

from exactstats.estimators.shrinkage.acceptance import Acceptance
from exactstats.estimators.shrinkage.direct import integrate_expectation
from exactstats.estimators.shrinkage.effective import EffectiveInterval
from exactstats.estimators.shrinkage.incomplete import J
from exactstats.estimators.shrinkage.limit import LimitingMSE
from exactstats.estimators.shrinkage.pretest import Pretest
from exactstats.estimators.shrinkage.quantile import Chi2Quantile
from exactstats.estimators.shrinkage.risk import derive_expectation, enclose_expectation

__all__ = [
    "Acceptance",
    "Chi2Quantile",
    "EffectiveInterval",
    "J",
    "LimitingMSE",
    "Pretest",
    "derive_expectation",
    "enclose_expectation",
    "integrate_expectation",
]

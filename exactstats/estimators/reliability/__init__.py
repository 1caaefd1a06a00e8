"""The law of a linear statistic of an exponential sample, and estimators of reliability."""

from exactstats.estimators.reliability.expectation import (
    conditions,
    derive_expectation,
    enclose_expectation,
    handles,
    integrate_expectation,
)
from exactstats.estimators.reliability.law import derive_law, enclose_law
from exactstats.estimators.reliability.series import integrate_law
from exactstats.estimators.reliability.umvue import Umvue

__all__ = [
    "Umvue",
    "conditions",
    "derive_expectation",
    "derive_law",
    "enclose_expectation",
    "enclose_law",
    "handles",
    "integrate_expectation",
    "integrate_law",
]

"""Exact derivations in statistics: SymPy derives, mpmath evaluates and checks.

>>> from exactstats import Uniform, Var, median
>>> Var(median, 5 * Uniform()).exact()
1/28
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from exactstats.errors import (
    DoesNotExistError,
    ExactStatsError,
    InputError,
    NoCheckError,
    NoClosedFormError,
    PrecisionError,
)

__version__ = "0.1.0"

# `range`, the statistic, is left out so that a star import does not hide Python's own.
__all__ = [  # noqa: RUF022 (grouped by kind)
    # parents
    "Cauchy",
    "Custom",
    "Exponential",
    "Gamma",
    "Gumbel",
    "Laplace",
    "LogNormal",
    "Logistic",
    "Normal",
    "Pareto",
    "Uniform",
    "Weibull",
    # statistics
    "X",
    "mean",
    "median",
    "midrange",
    "trimmed",
    "interior",
    "winsorized",
    "blue_loc",
    "blue_scale",
    "pretest",
    "umvue_reliability",
    # quantities
    "E",
    "Var",
    "Cov",
    "Bias",
    "MSE",
    "pdf",
    "cdf",
    "weight",
    "efficiency",
    "j",
    "chi2_quantile",
    "minimax",
    "Quantity",
    # commands
    "parse",
    "table",
    "verify",
    "verify_formula",
    "estimate",
    "export",
    # errors
    "ExactStatsError",
    "InputError",
    "PrecisionError",
    "DoesNotExistError",
    "NoClosedFormError",
    "NoCheckError",
]

if TYPE_CHECKING:
    from exactstats.api import *  # noqa: F403
    from exactstats.api import range as range
else:

    def __getattr__(name: str) -> Any:
        # SymPy takes a third of a second to import, which `exactstats --help` should not pay.
        if name not in (*__all__, "range"):
            raise AttributeError(f"module 'exactstats' has no attribute {name!r}")
        return getattr(import_module("exactstats.api"), name)

    def __dir__() -> list[str]:
        return [*__all__, "range", "__version__"]

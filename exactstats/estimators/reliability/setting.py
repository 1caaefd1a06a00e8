"""What every route starts from: an exponential sample, and the weights of a linear statistic."""

import sympy as sp

from exactstats.errors import InputError, LimitError, NoClosedFormError
from exactstats.models.linear import RANK, Linear, as_linear
from exactstats.models.samples import Parent, Sample
from exactstats.symbolic.build import build, symbols_of
from exactstats.symbolic.defined import Expr

MOST_RANKS = 1000


def exponential_parent(sample: Sample, what: object, *, shifted: bool = False) -> Parent:
    """The one parent of a sample that must be exponential, from 0 unless `shifted` is allowed."""
    parents = sample.parents
    if len(parents) != 1 or parents[0].family.name != "Exponential":
        raise InputError(
            f"{what} needs a sample of identical exponential observations, such as "
            f"10*Exponential(scale=2), not {sample}"
        )
    if parents[0].loc != 0 and not shifted:
        raise InputError(f"{what} needs an exponential sample with loc=0, not {sample}")
    return parents[0]


def linear_form(statistic: Expr, sample: Sample) -> Linear:
    """A statistic that must be linear, as runs of ranks."""
    linear = as_linear(statistic, sample.size)
    if linear is None:
        raise InputError(f"{statistic} is not a linear statistic")
    return linear


def common_weight(linear: Linear, n: Expr) -> Expr | None:
    """The weight of every observation, if the statistic is a multiple of their total."""
    if len(linear.runs) != 1:
        return None
    (run,) = linear.runs
    whole = (run.first, run.last) == (1, n) and RANK not in symbols_of(run.weight)
    return run.weight if whole else None


def rank_weights(linear: Linear) -> dict[int, Expr]:
    """The weight of each rank that has one."""
    if not all(run.first.is_Integer and run.last.is_Integer for run in linear.runs):
        raise NoClosedFormError(
            "the law of a linear statistic has a term for each rank, so its ranks must be numbers"
        )
    last = max((int(run.last) for run in linear.runs), default=0)
    if last > MOST_RANKS:
        raise LimitError(
            f"the law of a linear statistic other than the mean is found up to rank "
            f"{MOST_RANKS:,}, and this one reaches rank {last:,}"
        )
    return linear.exact_weights()


def gamma_density(shape: Expr, y: Expr) -> Expr:
    """The density at a symbol y of the gamma law with scale 1."""
    return y ** (shape - 1) * sp.exp(-y) / build(sp.gamma, [shape])

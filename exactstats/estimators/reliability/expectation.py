"""E[g] for a polynomial g in an estimator of reliability, by each of the three routes."""

from exactstats.errors import InputError, NoCheckError
from exactstats.estimators.reliability import plug_in, umvue
from exactstats.estimators.reliability.setting import exponential_parent
from exactstats.models.samples import Sample
from exactstats.numerics.interval import Real
from exactstats.symbolic.defined import Condition, Expr
from exactstats.symbolic.evaluate import Evaluation
from exactstats.symbolic.steps import Chain, Workbook


def handles(g: Expr) -> bool:
    """Whether `g` is a polynomial in exp(-t/L) for one statistic L, or in one Umvue(t)."""
    return umvue.as_powers(g) is not None or plug_in.as_plug_in(g) is not None


def conditions(g: Expr) -> list[Condition]:
    """That each symbolic t of exp(-t/L) in `g` is positive, which the derivation needs."""
    problem = plug_in.as_plug_in(g)
    times = [time for time in problem.times if time.free_symbols] if problem else []
    return [Condition(time, "positive", "exp(-t/L) needs a positive time t") for time in times]


def _plug_in(g: Expr, sample: Sample) -> plug_in.PlugIn | None:
    """`g` in terms of exp(-t/L), or None where it is in terms of Umvue(t)."""
    if umvue.as_powers(g) is not None:
        return None
    problem = plug_in.as_plug_in(g)
    if problem is None:
        raise InputError(
            f"{g} must be a polynomial in exp(-t/L) for one linear statistic L, "
            "or in umvue_reliability(t) for one t"
        )
    exponential_parent(sample, "the reliability estimator exp(-t/L)", shifted=True)
    return problem


def derive_expectation(chain: Chain, book: Workbook, g: Expr, sample: Sample) -> None:
    """Take a chain whose subject is E[g] to its closed form."""
    if problem := _plug_in(g, sample):
        plug_in.derive(chain, book, problem, sample)
    else:
        umvue.derive(chain, book, g, sample)


def enclose_expectation(g: Expr, sample: Sample, work: Evaluation) -> Real:
    """The value of E[g]."""
    if problem := _plug_in(g, sample):
        return plug_in.enclose(problem, sample, work)
    return umvue.enclose(g, sample, work)


def integrate_expectation(g: Expr, sample: Sample, work: Evaluation) -> Real:
    """E[g] by quadrature, with neither partial fractions nor special functions."""
    problem = _plug_in(g, sample)
    if problem and plug_in.has_closed_form(problem, sample):
        return plug_in.integrate(problem, sample, work)
    if not problem and umvue.has_closed_form(g, sample):
        return umvue.integrate(g, sample, work)
    raise NoCheckError(f"the value of E({g}) is itself the direct integral")

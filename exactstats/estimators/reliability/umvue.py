"""The minimum variance unbiased estimator of exponential reliability, and its moments."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy as sp

from exactstats.errors import NoClosedFormError, UndefinedError
from exactstats.estimators.reliability.series import extent, working_context
from exactstats.estimators.reliability.setting import exponential_parent
from exactstats.estimators.reliability.total import derive_total
from exactstats.models.samples import Sample
from exactstats.models.statistics import Statistic
from exactstats.numerics import quadrature
from exactstats.numerics.context import Float, context
from exactstats.numerics.interval import Interval, Real, total
from exactstats.symbolic.build import bind, build, fresh
from exactstats.symbolic.defined import Condition, Expr
from exactstats.symbolic.evaluate import CLOSED_FORM, QUADRATURE, Evaluation, constant, function_of
from exactstats.symbolic.steps import Chain, Workbook

MOST_TERMS = 4000  # beyond it, quadrature is quicker than the alternating sum

_U = sp.Dummy("u")


class Umvue(Statistic):
    """(1 - t/S)^(n - 1) where the total S exceeds t, and 0 elsewhere (Zacks and Even, 1966)."""

    word = "umvue_reliability"

    def __new__(cls, t: Any) -> Any:
        return super().__new__(cls, t)

    @property
    def time(self) -> Expr:
        """The t at which the reliability exp(-t/scale) is estimated."""
        return self.args[0]

    def conditions(self, sample: Sample) -> list[Condition]:
        """That the time is positive. Raises InputError unless the sample is exponential."""
        exponential_parent(sample, self)
        return [Condition(self.time, "positive", f"{self} needs a positive time")]

    def _latex(self, printer: Any) -> str:
        return rf"\hat{{R}}_{{U}}\left({printer._print(self.time)}\right)"


@lru_cache(maxsize=4096)
def as_powers(g: Expr) -> tuple[Umvue, dict[int, Expr]] | None:
    """The one Umvue in `g` and the coefficients of its powers, or None if `g` is not that."""
    atoms = g.atoms(Statistic)
    if len(atoms) != 1 or not isinstance(estimator := atoms.pop(), Umvue):
        return None
    plain = g.xreplace({estimator: _U})
    if not plain.is_polynomial(_U):
        return None
    return estimator, {m: c for (m,), c in sp.Poly(plain, _U, domain=sp.EX).terms()}


def _parts(g: Expr, sample: Sample) -> tuple[Expr, dict[int, Expr]]:
    """The time in units of the scale, and the coefficients of the powers."""
    found = as_powers(g)
    assert found is not None
    return found[0].time / exponential_parent(sample, found[0]).scale, dict(found[1])


def has_closed_form(g: Expr, sample: Sample) -> bool:
    """Whether the value comes from the sum of incomplete gamma functions."""
    n, highest = sample.size, max(_parts(g, sample)[1])
    return highest < 2 or not n.is_Integer or bool(highest * (n - 1) <= MOST_TERMS)


def derive(chain: Chain, book: Workbook, g: Expr, sample: Sample) -> None:
    """From the gamma law of the total to exp(-t/scale) and incomplete gamma functions."""
    n, (tau, powers) = sample.size, _parts(g, sample)
    if not has_closed_form(g, sample):
        raise NoClosedFormError("the closed form has too many terms")
    y, k = fresh("y", g, sample, positive=True), fresh("k", g, sample, integer=True)
    density = derive_total(book, sample.size, y)
    fixed = powers.pop(0, sp.S.Zero)
    moments = {
        m: bind(sp.Integral, (1 - tau / y) ** (m * (n - 1)) * density, (y, tau, sp.oo))
        for m in powers
    }

    def record(reason: str) -> None:
        chain.then(fixed + sp.Add(*(c * moments[m] for m, c in powers.items())), reason)

    record("Expand, and integrate each power against the density of the standardised total.")
    if 1 in powers:
        # (1 - tau/y)^(n - 1) y^(n - 1) = (y - tau)^(n - 1), so the shift leaves the density.
        shifted = (y / (y + tau)) ** (n - 1) * density.subs(y, y + tau)
        factor = sp.powsimp(sp.expand_power_base(shifted, force=True) / density)
        moments[1] = factor * bind(sp.Integral, density, (y, 0, sp.oo))
        record("In the first power, shift the variable to the lower limit.")
        moments[1] = factor
        record("A density has mass 1.")
    for m in powers.keys() - {1}:
        terms = m * (n - 1)
        tail = build(sp.uppergamma, [n - k, tau]) / build(sp.gamma, [n])
        term = sp.binomial(terms, k) * sp.Pow(-tau, k, evaluate=False) * tail
        moments[m] = bind(sp.Sum, term, (k, 0, terms))
    record("Expand the higher powers binomially; each term is an incomplete gamma function.")


@lru_cache(maxsize=4096)
def _moment(n: int, m: int, tau: Expr, prec: int) -> Real:
    """The derived sum, with Gamma(a + 1, tau) = a Gamma(a, tau) + tau^a exp(-tau) for its terms."""
    terms = m * (n - 1)
    size = constant(tau, context(64))
    # The binomial sum cancels, and so does the recurrence downwards while tau exceeds the order.
    bits = prec + 64 + terms + int(min(4 * size, 2 * terms * context(64).log(2 + size, 2)))
    work, ctx = Evaluation.at(bits), context(bits + 32 + max(0, size.context.mag(size)))
    x, decay = Interval.of(work.value(tau), bits), work.value(sp.exp(-tau))
    tails: dict[int, Real] = {0: Interval.near(ctx.e1(constant(tau, ctx)), bits)}
    for a in range(n):
        tails[a + 1] = a * tails[a] + x**a * decay
    for a in range(-1, n - terms - 1, -1):
        tails[a] = (tails[a + 1] - x**a * decay) / a
    parts, ways = [], 1
    for k in range(terms + 1):
        parts.append((-x) ** k * ways * tails[n - k])
        ways = ways * (terms - k) // (k + 1)
    return total(parts) / work.value(build(sp.gamma, [sp.Integer(n)]))


def _require_time(tau: Expr, work: Evaluation) -> None:
    if work.compare(tau, sp.S.Zero) <= 0:
        raise UndefinedError(f"{Umvue.word} needs a positive time")


def enclose(g: Expr, sample: Sample, work: Evaluation) -> Real:
    """The value of the closed form, or of the integral where that is too long."""
    if not has_closed_form(g, sample):
        return integrate(g, sample, work)
    n, (tau, powers) = int(sample.size), _parts(g, sample)
    _require_time(tau, work)
    work.routes.add(CLOSED_FORM)
    # SymPy adds these two, so that a bias of 0 is exact.
    first = sp.expand(powers.pop(0, 0) + powers.pop(1, 0) * sp.exp(-tau))
    higher = (work.value(c) * _moment(n, m, tau, work.prec) for m, c in powers.items())
    return work.value(first) + total(higher)


def integrate(g: Expr, sample: Sample, work: Evaluation) -> Real:
    """The integral of g, as it was written, against the density of a sum of n exponentials."""
    (estimator,) = g.atoms(Umvue)
    n, ctx = int(sample.size), working_context(work, sample)
    scale = constant(exponential_parent(sample, estimator).scale, ctx)
    _require_time(estimator.time, work)
    work.routes.add(QUADRATURE)
    t, log_gamma = constant(estimator.time, ctx), ctx.loggamma(n)
    outer = function_of(g.xreplace({estimator: _U}), _U, ctx)
    degree = sp.degree(g.xreplace({estimator: _U}), _U)

    def estimate(s: Float) -> Float:
        return ((s - t) / s) ** (n - 1) if s > t else ctx.zero

    def density(s: Float) -> Float:
        return ctx.exp((n - 1) * ctx.log(s / scale) - s / scale - log_gamma) / scale

    mean, deviation = n * scale, ctx.sqrt(n) * scale
    peak, last = extent(
        ctx, lambda s: estimate(s) ** int(degree) * density(s), t + mean, deviation, work.prec
    )
    marks = [mean * mean / (mean + deviation), mean + deviation, peak, peak + deviation]
    marks = sorted(marks)
    marks = [b for a, b in zip([0, *marks], marks, strict=False) if b - a > deviation / 4]
    return quadrature.integrate(
        ctx, lambda s: outer(estimate(s)) * density(s), [ctx.zero, t, last], marks, work.prec
    )

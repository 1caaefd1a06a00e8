"""Moments of the plug-in estimator exp(-t/L) of reliability, as sums of Bessel K."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import groupby
from typing import Any

import sympy as sp

from exactstats.errors import DoesNotExistError, InputError, NoClosedFormError
from exactstats.estimators.reliability.law import derive_density
from exactstats.estimators.reliability.nodes import Density
from exactstats.estimators.reliability.poles import Spacings, spacings
from exactstats.estimators.reliability.series import Phases, Series, extent, working_context
from exactstats.estimators.reliability.setting import gamma_density
from exactstats.models.samples import Sample
from exactstats.models.statistics import Statistic
from exactstats.numerics import quadrature
from exactstats.numerics.bessel import bessel_k
from exactstats.numerics.context import Context, Float, context
from exactstats.numerics.interval import Interval, Real, sign, total
from exactstats.symbolic.build import bind, fresh, substitute
from exactstats.symbolic.defined import Condition, Defined, Expr
from exactstats.symbolic.evaluate import CLOSED_FORM, QUADRATURE, Evaluation, constant, function_of
from exactstats.symbolic.facts import Facts
from exactstats.symbolic.steps import Chain, Workbook

HIGHEST_ORDER = 10_000  # beyond it, quadrature is quicker than the recurrence of K
CHECK_BITS = 224

_J, _Z = sp.Symbol("j", positive=True), sp.Symbol("z", positive=True)
_Y, _X = sp.Symbol("y", positive=True), sp.Dummy("x", positive=True)
# A standard integral for the modified Bessel function K, for j > 0 and z > 0.
BESSEL_LEMMA = sp.Eq(
    bind(sp.Integral, sp.exp(-_Z / _Y) * gamma_density(_J, _Y), (_Y, 0, sp.oo)),
    2 * _Z ** (_J / 2) * sp.besselk(_J, 2 * sp.sqrt(_Z)) / sp.gamma(_J),
    evaluate=False,
)


@dataclass(frozen=True)
class PlugIn:
    """`g` as `constant` plus the sum of coefficient * exp(-time/statistic) over `parts`."""

    g: Expr
    statistic: Expr
    constant: Expr
    parts: tuple[tuple[Expr, Expr], ...]  # time, coefficient
    times: tuple[Expr, ...]  # as they stand in g


def _read_exponent(exponent: Expr) -> tuple[Expr, Expr, Expr] | None:
    """An exponent as rest - time/statistic."""
    rest, random = exponent.as_independent(Statistic, as_Add=True)
    pairs = [term.as_independent(Statistic, as_Add=False) for term in sp.Add.make_args(random)]
    inverse = pairs[0][1]
    if any(other != inverse for _, other in pairs) or not (inverse.is_Pow and inverse.exp == -1):
        return None
    return rest, -sp.Add(*(time for time, _ in pairs)), inverse.base


@lru_cache(maxsize=4096)
def as_plug_in(g: Expr) -> PlugIn | None:
    """`g` as a polynomial in exp(-t/L) for one L, or None if it is not one."""
    atoms = sorted((e for e in g.atoms(sp.exp) if e.has(Statistic)), key=sp.default_sort_key)
    read = [found for atom in atoms if (found := _read_exponent(atom.exp))]
    if len(read) < len(atoms) or len({statistic for _, _, statistic in read}) != 1:
        return None
    names = [sp.Dummy() for _ in atoms]
    plain = g.xreplace({a: sp.exp(r[0]) * e for a, r, e in zip(atoms, read, names, strict=True)})
    if plain.has(Statistic) or not plain.is_polynomial(*names):
        return None
    parts: dict[Expr, Expr] = {}
    for term in sp.Add.make_args(sp.expand(plain, power_exp=False, power_base=False, log=False)):
        coefficient, monomial = term.as_independent(*names, as_Add=False)
        powers = monomial.as_powers_dict()
        time = sp.Add(*(powers.get(e, 0) * r[1] for e, r in zip(names, read, strict=True)))
        parts[time] = parts.get(time, sp.S.Zero) + coefficient
    fixed = parts.pop(sp.S.Zero, sp.S.Zero)
    return PlugIn(g, read[0][2], fixed, tuple(parts.items()), tuple(r[1] for r in read))


def _not_positive(statistic: Expr) -> InputError:
    return InputError(f"exp(-t/L) needs a statistic L that is always positive, unlike {statistic}")


def _require_times(problem: PlugIn, work: Evaluation, starts_at_zero: bool) -> None:
    if any(sign(work.value(time)) < 0 for time in problem.times):
        if starts_at_zero:
            raise DoesNotExistError(
                f"E({problem.g}) does not exist: it grows too fast as {problem.statistic} nears 0"
            )
        raise InputError(f"exp(-t/L) needs a time t that is not negative, unlike {problem.g}")


def _positive_spacings(problem: PlugIn, sample: Sample, facts: Facts) -> Spacings:
    found = spacings(problem.statistic, sample)
    if not found.poles or -1 in found.signs(facts).values() or facts.positive(-found.shift):
        raise _not_positive(problem.statistic)
    return found


def integrate(problem: PlugIn, sample: Sample, work: Evaluation) -> Real:
    """The integral of g, as it was written, against the density from the positive series."""
    phases, ctx = Phases.of(problem.statistic, sample), working_context(work, sample)
    start = constant(phases.start, ctx)
    if start < 0 or phases.side(-1, ctx) or not phases.means:
        raise _not_positive(problem.statistic)
    _require_times(problem, work, not start)
    work.routes.add(QUADRATURE)
    density = Series(ctx, phases.side(1, ctx))
    g = function_of(problem.g.xreplace({1 / problem.statistic: 1 / _X}), _X, ctx)
    latest = max((constant(time, ctx) for time, _ in problem.parts), default=ctx.zero)
    mean, deviation = density.mean, density.deviation
    # The latest time moves the mass farthest out.
    peak, last = extent(
        ctx, lambda x: ctx.exp(-latest / (start + x)) * density(x), mean, deviation, work.prec
    )
    marks = [mean * mean / (mean + deviation), mean + deviation]
    if peak > mean + 4 * deviation:
        marks += [peak / 2, peak]
    return quadrature.integrate(
        ctx, lambda x: g(start + x) * density(x), [ctx.zero, last], marks, work.prec
    )


@lru_cache(maxsize=256)
def _one_power(time: Expr, statistic: Expr, sample: Sample, prec: int) -> Real:
    problem = as_plug_in(sp.exp(-time / statistic))
    return Fraction(1) if problem is None else integrate(problem, sample, Evaluation.at(prec))


class _AgainstDensity(Defined):
    """The integral of exp(-time/x) times the density of a statistic, valued by quadrature."""

    def enclose(self, work: Evaluation) -> Real:
        # A check raises the precision for the Bessel sum's cancellation, which this does not share.
        return _one_power(*self.args, min(work.prec, CHECK_BITS))

    integrate = enclose

    def _written(self) -> Expr:
        time, statistic, sample = self.args
        x = fresh("x", self, positive=True)
        return bind(sp.Integral, sp.exp(-time / x) * Density(statistic, x, sample), (x, 0, sp.oo))

    def _sympystr(self, printer: Any) -> str:
        return str(printer._print(self._written()))

    _latex = _sympystr


def _require_closed_form(found: Spacings, statistic: Expr) -> None:
    if found.shift != 0:
        raise NoClosedFormError(f"no closed form is known, since {statistic} has a constant term")
    if any(count.is_Integer and count > HIGHEST_ORDER for _, count in found.poles):
        raise NoClosedFormError("the Bessel function of the closed form has too high an order")


def derive(chain: Chain, book: Workbook, problem: PlugIn, sample: Sample) -> None:
    """From the density of L to the sum of Bessel K."""
    found = _positive_spacings(problem, sample, book.facts)
    for time in problem.times:
        if not time.free_symbols:
            _require_times(problem, Evaluation.at(256), found.shift == 0)
        elif not book.facts.positive(time):
            raise NoClosedFormError(f"the closed form needs {time} > 0: assume that")
    _require_closed_form(found, problem.statistic)
    derive_density(book, problem.statistic, sample)
    book.general(
        BESSEL_LEMMA.lhs,
        "The integral for one gamma density",
        Facts((Condition(_J, "positive"), Condition(_Z, "positive"))),
        lambda lemma: lemma.then(
            BESSEL_LEMMA.rhs, "A standard integral for the Bessel function K."
        ),
    )

    def combined(part: Callable[[Expr], Expr]) -> Expr:
        return problem.constant + sp.Add(*(c * part(time) for time, c in problem.parts))

    def bessel_sum(time: Expr) -> Expr:
        return sp.Add(*(t.weight * _lemma(t.order, time / (t.c * found.unit)) for t in found.terms))

    chain.then(
        combined(lambda time: _AgainstDensity(time, problem.statistic, sample)),
        "Expand, and integrate each power against the density.",
    )
    chain.then(
        combined(bessel_sum), "The density is a sum of gamma densities, and each gives a Bessel K."
    )


def _lemma(order: Expr, z: Expr) -> Expr:
    return substitute(BESSEL_LEMMA.rhs, {_J: order, _Z: z})


def _lemma_values(ctx: Context, z: Float, orders: int) -> list[Float]:
    """The lemma's right side at j = 1, 2, ..., by the recurrence of K, which only adds."""
    root = ctx.sqrt(z)
    values = [2 * root * bessel_k(ctx, ctx.one, 2 * root)]
    if orders > 1:
        values.append(2 * z * bessel_k(ctx, ctx.mpf(2), 2 * root))
    for j in range(2, orders):
        values.append(values[-1] + z * values[-2] / (j * (j - 1)))
    return values


@lru_cache(maxsize=16_384)
def _bessel_sum(statistic: Expr, sample: Sample, time: Expr, prec: int) -> Real:
    found = spacings(statistic, sample)
    if not (ratio := constant(time / found.unit, context(64))):
        return Fraction(1)
    # K is about exp(-2 sqrt(z)), so a large z magnifies the rounding of z.
    bits = prec + found.cancellation
    ctx = context(bits + 32 + max(0, ratio.context.mag(ratio)))
    ratio, parts = constant(time / found.unit, ctx), []
    for c, group in groupby(found.terms, lambda term: term.c):
        terms = list(group)
        values = _lemma_values(ctx, ratio / _real(c, ctx), int(terms[-1].order))
        parts += [_real(term.weight, ctx) * values[term.order - 1] for term in terms]
    return Interval.around(ctx.fsum(parts), ctx.ldexp(ctx.fsum(parts, absolute=True), -bits), prec)


def _real(number: Expr, ctx: Context) -> Float:
    return ctx.mpf(number.p) / number.q if number.is_Rational else constant(number, ctx)


def enclose(problem: PlugIn, sample: Sample, work: Evaluation) -> Real:
    """The value of the Bessel sum, or of the integral where there is none."""
    if not has_closed_form(problem, sample):
        return integrate(problem, sample, work)
    _require_times(problem, work, True)
    work.routes.add(CLOSED_FORM)
    return work.value(problem.constant) + total(
        work.value(coefficient) * _bessel_sum(problem.statistic, sample, time, work.prec)
        for time, coefficient in problem.parts
    )


def has_closed_form(problem: PlugIn, sample: Sample) -> bool:
    """Whether the value comes from the Bessel sum."""
    try:
        _require_closed_form(_positive_spacings(problem, sample, Facts()), problem.statistic)
    except NoClosedFormError:
        return False
    return True

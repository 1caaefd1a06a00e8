"""Splitting the expectation of a statistic into those of simpler ones."""

from collections.abc import Callable
from functools import lru_cache

import sympy as sp

from exactstats.errors import NoClosedFormError, NotCoveredError
from exactstats.estimators.blue import Blue
from exactstats.laws.law import Delta, laws_of
from exactstats.models.linear import as_linear
from exactstats.models.products import Polynomial, products
from exactstats.models.samples import Sample, as_sample
from exactstats.models.statistics import (
    SampleVariance,
    X,
    constant_apart,
    random_parts,
    spelled_out,
)
from exactstats.symbolic.build import bind, symbols_of, write_out
from exactstats.symbolic.defined import Expr
from exactstats.symbolic.domains.cells import replaced
from exactstats.symbolic.domains.facts import Facts

Mean = Callable[[Expr, Sample], Expr]  # makes an expectation
MOST_TERMS = 2000
LINEAR = "Expectation is linear."


@lru_cache(maxsize=4096)
def as_polynomial(statistic: Expr, sample: Sample) -> Polynomial | None:
    """If it is one in linear statistics, and in powers of ranks that are sure to be real."""
    if not all(
        isinstance(part, Blue) or as_linear(part, sample) for part in random_parts(statistic)
    ):
        return None
    if statistic.has(Delta):
        return None
    try:
        found = products(statistic, sample)
    except NotCoveredError:
        return None
    whole = all(p.is_integer and p.is_nonnegative for factors in found for _, p in factors)
    lows = [parent.support[0] for parent in sample.parents]
    signed = any(low.is_extended_negative or (sample.is_discrete and low == 0) for low in lows)
    return None if signed and not whole else found


def _dimension(statistic: Expr, sample: Sample, facts: Facts) -> float:
    try:
        return len(laws_of(statistic, sample, facts)[0].variables)
    except (NotCoveredError, NoClosedFormError):
        return float("inf")


def _multiplied_out(expr: Expr) -> list[Expr]:
    """The terms of the outer sums, products and small powers."""
    if not random_parts(expr):
        return [expr]
    if expr.is_Add:
        return [term for part in expr.args for term in _multiplied_out(part)]
    repeated = expr.is_Pow and expr.exp.is_Integer and 1 < expr.exp <= 4
    if not (expr.is_Mul or repeated):
        return [expr]
    terms = [sp.S.One]
    for factor in [expr.base] * int(expr.exp) if repeated else expr.args:
        terms = [a * b for a in terms for b in _multiplied_out(factor)]
        if len(terms) > MOST_TERMS:
            return [expr]
    return terms


def _has_own_peak(statistic: Expr) -> bool:
    """Whether a term is an exponential, which may peak where a rule for the rest has no nodes."""
    powers = (factor for term in statistic.args for factor in sp.Mul.make_args(term))
    return any(random_parts(factor.as_base_exp()[1]) for factor in powers)


def _of_sum(total: Expr, sample: Sample, mean: Mean) -> tuple[Expr, str]:
    body, (index, *ends), *outer = total.args
    unordered = replaced(body, {X(index): X(1)})
    alike = random_parts(body) == {X(index)} and index not in symbols_of(unordered)
    if alike and ends == [1, sample.size] and sample.is_plain and not outer:
        parts = (size * mean(unordered, as_sample(parent)) for size, parent in sample.groups)
        return sp.Add(*parts), "The total does not depend on the order."
    return bind(sp.Sum, mean(body, sample), *total.args[1:]), LINEAR


def simpler(statistic: Expr, sample: Sample, facts: Facts, mean: Mean) -> tuple[Expr, str] | None:
    """The expectation in terms of others, with the reason; None if it is best taken whole."""
    if (polynomial := as_polynomial(statistic, sample)) is not None:
        terms = [
            (c, sp.Mul(*(atom**p for atom, p in factors))) for factors, c in polynomial.items()
        ]
        if len(terms) == 1 and terms[0][0] == 1 and terms[0][1] != 1:
            return None
        return sp.Add(*(c * (mean(g, sample) if g != 1 else 1) for c, g in terms)), LINEAR
    if isinstance(statistic, sp.Sum):
        return _of_sum(statistic, sample, mean)
    if (whole := _dimension(statistic, sample, facts)) <= 1 or statistic.has(Delta):
        return None
    opened = statistic
    if whole == float("inf") and statistic.has(SampleVariance):
        keep = tuple(type(part) for part in random_parts(statistic) if as_linear(part, sample))
        opened = spelled_out(statistic, sample, keep)
    in_ranks = write_out(spelled_out(opened, sample), MOST_TERMS)
    for form in (opened,) if opened.has(SampleVariance) else (opened, in_ranks):
        parts = [constant_apart(term) for term in _multiplied_out(form)]
        easy = (
            g == 1
            or isinstance(g, sp.Sum)
            or as_polynomial(g, sample) is not None
            or _dimension(g, sample, facts) < whole
            for _, g in parts
        )
        apart = form.is_Add and whole == 2 and _has_own_peak(form)
        if [g for _, g in parts] != [statistic] and (all(easy) or apart):
            return sp.Add(*(c * (mean(g, sample) if g != 1 else 1) for c, g in parts)), LINEAR
    return None

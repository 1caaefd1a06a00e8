"""A linear statistic as a sum of independent spacings, and the partial fractions of its transform.

With Z_m = (n - m + 1)(X(m) - X(m - 1))/scale standard exponential, the statistic is
shift + unit * (c_1 Z_1 + c_2 Z_2 + ...). The sum has the Laplace transform prod 1/(1 + c_m s).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from exactstats.errors import NoClosedFormError
from exactstats.estimators.reliability.setting import common_weight, linear_form, rank_weights
from exactstats.models.samples import Sample
from exactstats.symbolic.build import fraction, rational
from exactstats.symbolic.defined import Expr
from exactstats.symbolic.facts import Facts


@dataclass(frozen=True)
class Term:
    """weight/(1 + c s)^order: the transform of `weight` times a gamma density of scale c."""

    weight: Expr
    c: Expr
    order: Expr


@dataclass(frozen=True)
class Spacings:
    """Where a statistic starts, and the coefficient of each spacing in units of `unit`.

    `coefficients` is empty for a multiple of the total, where all n of them are 1.
    """

    shift: Expr
    unit: Expr
    coefficients: tuple[Expr, ...]
    poles: tuple[tuple[Expr, Expr], ...]  # each distinct c other than 0, and how often it stands

    @property
    def terms(self) -> tuple[Term, ...]:
        """The partial fractions of the transform."""
        return _terms(self.poles)

    @cached_property
    def cancellation(self) -> int:
        """About how many bits are lost in summing the terms, which add up to 1."""
        weights = [term.weight for term in self.terms if term.weight.is_Rational]
        return max((w.p.bit_length() - w.q.bit_length() + 8 for w in weights), default=0)

    def signs(self, facts: Facts) -> dict[Expr, int]:
        """The sign of unit * c at each pole, once the poles are known to be apart."""
        cs = [c for c, _ in self.poles]
        if not all(c.is_Rational for c in cs):
            for position, c in enumerate(cs):
                for other in cs[:position]:
                    _sign(c - other, facts)
        direction = _sign(self.unit, facts) if cs else 1
        return {c: direction * _sign(c, facts) for c in cs}


def _sign(expr: Expr, facts: Facts) -> int:
    if expr.is_Rational:
        return 1 if expr.p > 0 else -1
    sign = 1
    for factor in sp.Mul.make_args(sp.factor(expr)):
        base, exponent = factor.as_base_exp() if factor.is_Pow else (factor, sp.S.One)
        if facts.positive(base):
            continue
        if not (exponent.is_Integer and facts.positive(-base)):
            raise NoClosedFormError(f"the law depends on the sign of {expr}, which is not known")
        sign *= (-1) ** abs(int(exponent))
    return sign


@lru_cache(maxsize=512)
def spacings(statistic: Expr, sample: Sample) -> Spacings:
    """The spacings of a linear statistic of an exponential sample."""
    n, (parent,) = sample.size, sample.parents
    linear = linear_form(statistic, sample)
    if (each := common_weight(linear, n)) is not None:
        shift = linear.constant + n * each * parent.loc
        return Spacings(shift, each * parent.scale, (), ((sp.S.One, n),))
    weights = rank_weights(linear)
    # A factor that all the weights share goes into the unit, which leaves fractions.
    shared = next(iter(weights.values()), sp.S.One).as_content_primitive()[1]
    if not all((weight / shared).is_Rational for weight in weights.values()):
        shared = sp.S.One
    onward, coefficients = sp.S.Zero, []
    for m in range(max(weights, default=0), 0, -1):
        onward += weights.get(m, sp.S.Zero) / shared
        c = onward / (n - m + 1)
        coefficients.append(c if c.is_Rational else sp.factor(c))
    coefficients.reverse()
    counts = Counter(c for c in coefficients if c != 0)
    return Spacings(
        linear.constant + onward * shared * parent.loc,
        shared * parent.scale,
        tuple(coefficients),
        tuple((c, sp.Integer(count)) for c, count in counts.items()),
    )


def residues(c: Any, counts: Mapping[Any, int]) -> list[Any]:
    """The weights of 1/(1 + c s)^j for j = 1, 2, ... in the product of (1 + d s)^-counts[d].

    In u = 1 + c s, each other factor is (1 - d/c)(1 - r u) with r = d/(d - c). The weights are
    the first Taylor coefficients of their product, which Newton's identities give from the
    power sums of the r. The poles are fractions or SymPy expressions.
    """
    others = [(d / (d - c), count) for d, count in counts.items() if d != c]
    taylor = [c / c]
    for r, count in others:
        taylor[0] *= (1 - r) ** count
    sums = [sum(count * r**k for r, count in others) for k in range(1, counts[c])]
    for k in range(1, counts[c]):
        taylor.append(sum(p * a for p, a in zip(sums, reversed(taylor), strict=False)) / k)
    return taylor[::-1]


@lru_cache(maxsize=512)
def _terms(poles: tuple[tuple[Expr, Expr], ...]) -> tuple[Term, ...]:
    if len(poles) == 1:
        return (Term(sp.S.One, *poles[0]),)
    plain = all(c.is_Rational for c, _ in poles)
    counts = {fraction(c) if plain else c: int(count) for c, count in poles}
    tidy = rational if plain else sp.factor
    return tuple(
        Term(tidy(weight), c, sp.Integer(order))
        for (c, _), key in zip(poles, counts, strict=True)
        for order, weight in enumerate(residues(key, counts), 1)
        if weight != 0
    )

"""How a formula behaves as a variable grows without bound: its leading term, found exactly.

It decides the tails of parents and whether integrals and series converge. SymPy's `limit` is too
slow for every point of a trial, and gets some signs wrong. Whatever these rules do not cover raises
UnknownGrowth, so an answer is a proof.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from operator import itemgetter
from typing import Protocol

import sympy as sp

from exactstats.errors import ExactStatsError, PrecisionError
from exactstats.numerics.interval import Unsettled
from exactstats.symbolic.build import build, derivative, power, substitute, symbols_of
from exactstats.symbolic.defined import SIGNS, Expr

T = sp.Dummy("t", positive=True)  # the variable that grows
MOST_DEPTH = 12  # of derivatives and expansions, in search of a term that does not cancel
_THROUGH_EXP = (sp.sinh, sp.cosh, sp.tanh, sp.coth)
_THROUGH_GAMMA = (sp.factorial, sp.binomial, sp.beta)
_THROUGH_SINE = {sp.tan: lambda x: sp.sin(x) / sp.cos(x), sp.cot: lambda x: sp.cos(x) / sp.sin(x)}


class UnknownGrowth(PrecisionError):
    """The rules do not give the leading term."""


class NotReal(UnknownGrowth):
    """From some point on, the expression has no real value."""


class Signs(Protocol):
    """What is known of the other symbols: facts about them, or their values."""

    def positive(self, expr: Expr) -> bool:
        """Whether expr > 0 is known."""


@dataclass(frozen=True)
class Growth:
    """coefficient * exp(exponent) * t^power * log(t)^logs. An exponent outgrows log(t), or is 0."""

    coefficient: Expr
    power: Expr = sp.S.Zero
    logs: Expr = sp.S.Zero
    exponent: Expr = sp.S.Zero

    def raised(self, p: Expr) -> Growth:
        """To a constant power."""
        return Growth(power(self.coefficient, p), self.power * p, self.logs * p, self.exponent * p)


ZERO = Growth(sp.S.Zero)


def towards(end: Expr, inward: int) -> Expr:
    """A point that tends to `end` as T grows: from above if `inward` is 1, and below if -1."""
    return -inward * T if end.is_infinite else end + inward / T


class Asymptotics:
    """Leading terms in T. The signs of other symbols come from the facts."""

    def __init__(self, facts: Signs) -> None:
        self.facts, self._depth = facts, 0
        self._known: dict[Expr, Growth] = {}

    def sign(self, constant: Expr) -> int:
        """-1, 0 or 1."""
        if constant.is_Rational:
            return int(sp.sign(constant))
        if constant.has(sp.zoo, sp.nan, sp.I):
            raise UnknownGrowth(f"{constant} is no real number")
        with suppress(ExactStatsError, Unsettled):
            for side in (1, -1):
                if self.facts.positive(side * constant):
                    return side
        opened = sp.expand(sp.numer(sp.together(constant)))
        if opened == 0 or (not symbols_of(opened) and sp.simplify(opened) == 0):
            return 0
        raise UnknownGrowth(f"the sign of {constant} is not known")

    def trend(self, growth: Growth) -> int:
        """1 if its size tends to infinity, -1 if to 0, and 0 if to another constant."""
        if growth.coefficient == 0:
            return -1
        if growth.exponent != 0:
            return self.sign(self.of(growth.exponent).coefficient)
        return self.sign(growth.power) or self.sign(growth.logs)

    def limit(self, expr: Expr) -> Expr:
        """The limit, which may be infinite."""
        factor, varying = expr.as_independent(T, as_Add=True)[1].as_independent(T, as_Add=False)
        # The logarithm of a logarithm has no leading term of our form, but it has a limit.
        if isinstance(varying, sp.log) and self.limit(varying.args[0]) == sp.oo:
            return self.sign(factor) * sp.oo
        if isinstance(expr, sp.exp) and (exponent := self.limit(expr.exp)).is_infinite:
            return sp.exp(exponent)  # however slowly it gets there
        if expr.is_Add:  # terms that cancel may have a limit, though its rate is not found
            with suppress(UnknownGrowth):
                if (total := sp.Add(*map(self.limit, expr.args))) is not sp.nan:
                    return total
        growth = self.of(expr)
        trend = self.trend(growth)
        if trend > 0:
            return self.sign(growth.coefficient) * sp.oo
        return sp.S.Zero if trend else growth.coefficient

    def is_integrable(self, growth: Growth) -> bool:
        """Whether its integral converges at infinity."""
        return self.trend(self.times(growth, Growth(sp.S.One, sp.S.One, sp.S.One))) < 0

    def integral(self, growth: Growth) -> Growth:
        """Its integral from T on where that converges, and else up to T; by l'Hopital's rule."""
        if growth.coefficient == 0:
            return growth
        if growth.exponent != 0:
            rate = self.of(derivative(growth.exponent, T))
            return self.times(growth, rate.raised(sp.S.NegativeOne))
        if self.sign(growth.power + 1):
            return Growth(growth.coefficient / (growth.power + 1), growth.power + 1, growth.logs)
        if self.sign(growth.logs + 1):
            return Growth(growth.coefficient / (growth.logs + 1), logs=growth.logs + 1)
        raise UnknownGrowth("it grows as log(log(t))")

    def times(self, *factors: Growth) -> Growth:
        """The product."""
        exponents = [each.exponent for each in factors if each.exponent != 0]
        # Exponents may cancel, and leave a power or a constant.
        rest = Growth(sp.S.One, exponent=sp.Add(*exponents))
        if len(exponents) > 1:
            rest = self._exp(self._collected(rest.exponent))
        return Growth(
            sp.Mul(*(each.coefficient for each in (*factors, rest))),
            sp.Add(*(each.power for each in (*factors, rest))),
            sp.Add(*(each.logs for each in (*factors, rest))),
            rest.exponent,
        )

    def _collected(self, total: Expr) -> Expr:
        """Multiplied out, without the terms that cancel only in value, as t log 4 - 2t log 2."""
        terms = [
            term.as_independent(T, as_Add=False) for term in sp.Add.make_args(sp.expand_mul(total))
        ]
        kept = []
        for part, alike in sp.sift(terms, itemgetter(1)).items():
            factor = sp.Add(*map(itemgetter(0), alike))
            kept.append(part * factor if symbols_of(factor) or self.sign(factor) else 0)
        return sp.Add(*kept)

    def compare(self, first: Growth, second: Growth) -> int:
        """1 if the first outgrows the second, -1 if the reverse, and 0 if they keep step."""
        if first.coefficient == 0 or second.coefficient == 0:
            return int(first.coefficient != 0) - int(second.coefficient != 0)
        return self.trend(self.times(first, second.raised(sp.S.NegativeOne)))

    def of(self, expr: Expr) -> Growth:
        """The leading term."""
        if T not in symbols_of(expr):
            return Growth(expr)
        if expr not in self._known:
            self._known[expr] = self._find(expr)
        return self._known[expr]

    def _find(self, expr: Expr) -> Growth:
        if expr == T:
            return Growth(sp.S.One, sp.S.One)
        if expr.is_Mul:
            return self.times(*map(self.of, expr.args))
        if expr.is_Add:
            return self._sum(expr)
        if expr.is_Pow and T not in symbols_of(expr.exp):
            base = self.of(expr.base)
            if not expr.exp.is_integer and self.sign(base.coefficient) < 0:
                raise NotReal(f"{expr} is not real")
            return base.raised(expr.exp)
        if expr.is_Pow:
            return self._exp(expr.exp * sp.log(expr.base))
        if isinstance(expr, sp.exp):
            return self._exp(expr.exp)
        if isinstance(expr, sp.log):
            return self._log(expr)
        if isinstance(expr, sp.Piecewise):
            return self.of(next((v for v, truth in expr.args if self._holds(truth)), sp.nan))
        if isinstance(expr, (sp.Abs, sp.sign, sp.Min, sp.Max)):
            return self.of(self._chosen(expr))
        if isinstance(expr, _THROUGH_EXP + _THROUGH_GAMMA):
            return self._deeper(
                expr.rewrite(sp.exp if isinstance(expr, _THROUGH_EXP) else sp.gamma)
            )
        if expr.func in _THROUGH_SINE:
            return self.of(_THROUGH_SINE[expr.func](expr.args[0]))
        if isinstance(expr, sp.Integral) and len(expr.args) == 2:
            body, (_, low, high) = expr.args
            if T not in symbols_of(sp.Tuple(body, low)):
                return self._from_slope(expr, vanishes=self.limit(high) == low)
        if isinstance(expr, sp.Function) and not isinstance(expr, sp.hyper):
            return self._function(expr)
        raise UnknownGrowth(f"no rule gives the growth of {expr}")

    def _deeper(self, expr: Expr) -> Growth:
        if self._depth >= MOST_DEPTH or sp.count_ops(expr) > 2000:
            raise UnknownGrowth("no leading term was found")
        self._depth += 1
        try:
            return self.of(expr)
        finally:
            self._depth -= 1

    def _from_slope(self, expr: Expr, vanishes: bool) -> Growth:
        """From the derivative, which says nothing of a constant term unless that is 0."""
        growth = self.integral(self._deeper(derivative(expr, T)))
        if not vanishes and self.trend(growth) <= 0:
            raise UnknownGrowth(f"the limit of {expr} is not known")
        return growth

    def _sum(self, expr: Expr) -> Growth:
        lead, *others = map(self.of, expr.args)
        total = lead.coefficient
        for term in others:
            order = self.compare(term, lead)
            if order > 0:
                lead, total = term, term.coefficient
            elif order == 0 and term.coefficient != 0:
                ratio = self.times(term, lead.raised(sp.S.NegativeOne))
                total += ratio.coefficient * lead.coefficient
        if self.sign(total):
            return Growth(total, lead.power, lead.logs, lead.exponent)
        if lead.coefficient == 0:
            return ZERO
        top, bottom = sp.fraction(sp.together(expr))
        powers = (part.as_base_exp() for part in sp.Mul.make_args(bottom) if part.has(T))
        if any(base.is_Add and exponent.is_Integer for base, exponent in powers):
            # The derivative of a quotient would cancel in just the same way.
            top = sp.powsimp(sp.expand(top, power_base=False))
            return self.times(self._deeper(top), self._deeper(bottom).raised(sp.S.NegativeOne))
        vanishes = self.trend(lead) <= 0
        if not vanishes and (opened := sp.expand(expr, power_base=False)) != expr:
            return self._deeper(opened)
        return self._from_slope(expr, vanishes)

    def _exp(self, argument: Expr) -> Growth:
        growth = self.of(argument)
        trend = self.trend(growth)
        if trend <= 0:
            return Growth(sp.S.One if trend else build(sp.exp, [growth.coefficient]))
        order = self.compare(growth, Growth(sp.S.One, logs=sp.S.One))
        if order > 0:
            return Growth(sp.S.One, exponent=argument)
        if order < 0:
            raise UnknownGrowth(f"exp({argument}) varies slowly")
        # It is a power of t, and of whatever else stands under a logarithm.
        factors, rest = [], argument
        for logarithm in argument.atoms(sp.log):
            times = rest.coeff(logarithm)
            if T in symbols_of(logarithm) - symbols_of(times) and times != 0:
                factors.append(self.of(logarithm.args[0]).raised(times))
                rest = sp.expand_mul(rest - times * logarithm)
        if not factors:
            factors, rest = (
                [Growth(sp.S.One, growth.coefficient)],
                rest - growth.coefficient * sp.log(T),
            )
        return self.times(*factors, self._deeper(sp.exp(rest, evaluate=False)))

    def _log(self, expr: Expr) -> Growth:
        inner = self.of(expr.args[0])
        if self.sign(inner.coefficient) <= 0:
            raise NotReal(f"{expr} is not real")
        if inner.exponent != 0:
            return self.of(inner.exponent)
        if self.sign(inner.power):
            return Growth(inner.power, logs=sp.S.One)
        if self.sign(inner.logs):
            raise UnknownGrowth("it grows as log(log(t))")
        if sp.cancel(inner.coefficient - 1) != 0:
            return Growth(sp.log(inner.coefficient))
        return self._deeper(expr.args[0] - 1)

    def _function(self, expr: Expr) -> Growth:
        """A function that is continuous wherever it has a value."""
        if isinstance(expr, sp.floor | sp.ceiling) and self.limit(expr.args[0]).is_infinite:
            return self.of(expr.args[0])
        if isinstance(expr, sp.floor | sp.ceiling | sp.Mod) or not expr.args:
            raise UnknownGrowth(f"{expr} jumps")
        x, ends = expr.args[-1], [self.limit(arg) for arg in expr.args]
        if isinstance(expr, sp.gamma) and ends == [sp.oo]:  # Stirling's formula
            b, rest = x.as_independent(T, as_Add=True)
            if T not in symbols_of(a := rest / T):  # in a form whose exponents readily cancel
                front = sp.sqrt(2 * sp.pi) * power(a, b - sp.S.Half)
                exponent = a * T * sp.log(T) + a * (sp.log(a) - 1) * T
                return Growth(front, b - sp.S.Half, exponent=exponent)
            return self.times(
                Growth(sp.sqrt(2 * sp.pi)), self._exp((x - sp.S.Half) * sp.log(x) - x)
            )
        if isinstance(expr, sp.gamma) and ends == [0]:
            return self.of(1 / x)
        if ends[0] == sp.oo and expr.func in _OF_LARGE_ORDER and T not in symbols_of(x):
            if self.sign(x) <= 0:
                raise UnknownGrowth(f"no rule gives the growth of {expr}")
            return self.of(_OF_LARGE_ORDER[expr.func](*expr.args))
        if ends[-1] == sp.oo and expr in (sp.harmonic(x), sp.polygamma(0, x)):
            return self.of(sp.log(x))
        if (expr.func, ends[-1]) in _AT_POLES:
            return self.of(_AT_POLES[expr.func, ends[-1]](x))
        known: Callable[..., Expr] | None = _AT_ENDS.get((expr.func, ends[-1]))
        value = known(*ends) if known else build(expr.func, ends)
        if value.has(sp.nan, sp.AccumBounds):
            raise UnknownGrowth(f"{expr} has no limit")
        if value == 0 and len(expr.args) == 1 and ends[0].is_finite:
            slope = substitute(derivative(expr.func(T), T), {T: ends[0]})
            if slope.is_finite and slope != 0:  # a simple zero
                return self.of(slope * (x - ends[0]))
        if value == 0 or value.is_infinite:
            return self._from_slope(expr, value == 0)
        if value.has(sp.oo, -sp.oo, sp.zoo):
            raise UnknownGrowth(f"the limit of {expr} is not known")
        return Growth(value)

    def _eventual_sign(self, expr: Expr) -> int:
        return self.sign(self.of(expr).coefficient)

    def _chosen(self, expr: Expr) -> Expr:
        """The form that abs, sign, min or max keeps in the end."""
        if isinstance(expr, sp.Abs | sp.sign):
            side = sp.Integer(self._eventual_sign(expr.args[0]))
            return side * expr.args[0] if isinstance(expr, sp.Abs) else side
        best, better = expr.args[0], 1 if isinstance(expr, sp.Max) else -1
        for other in expr.args[1:]:
            best = other if self._eventual_sign(other - best) == better else best
        return best

    def _holds(self, truth: Expr) -> bool:
        if truth.is_Relational:
            return self._eventual_sign(truth.lhs - truth.rhs) in SIGNS[truth.rel_op]
        if isinstance(truth, sp.Not):
            return not self._holds(truth.args[0])
        join = any if truth == sp.false or isinstance(truth, sp.Or) else all
        return join(map(self._holds, truth.args))

    def near(self, expr: Expr, x: Expr, end: Expr, inward: int) -> Growth:
        """The leading term as x tends to an end, in its size or the inverse of its distance."""
        return self.of(substitute(expr, {x: towards(end, inward)}))


# The leading terms as the order grows, at a fixed positive argument.
_OF_LARGE_ORDER: dict[Expr, Callable[..., Expr]] = {
    sp.uppergamma: lambda a, x: sp.gamma(a),
    sp.lowergamma: lambda a, x: x**a * sp.exp(-x) / a,
    sp.expint: lambda n, x: sp.exp(-x) / n,
    sp.besselk: lambda order, x: sp.gamma(order) * (2 / x) ** order / 2,
    sp.besseli: lambda order, x: (x / 2) ** order / sp.gamma(order + 1),
}

# The leading terms of the normal quantile function and its kin.
_AT_POLES: dict[tuple[Expr, int], Callable[[Expr], Expr]] = {
    (sp.erfinv, 1): lambda x: sp.sqrt(-sp.log(1 - x)),
    (sp.erfinv, -1): lambda x: -sp.sqrt(-sp.log(1 + x)),
    (sp.erfcinv, 0): lambda x: sp.sqrt(-sp.log(x)),
    (sp.erfcinv, 2): lambda x: -sp.sqrt(-sp.log(2 - x)),
}

# Values that SymPy leaves standing, or that `build` keeps it from finding.
_AT_ENDS = {
    (sp.lowergamma, 0): lambda a, x: sp.S.Zero,
    (sp.lowergamma, sp.oo): lambda a, x: build(sp.gamma, [a]),
    (sp.uppergamma, 0): lambda a, x: build(sp.gamma, [a]) if a.is_positive else sp.nan,
    (sp.uppergamma, sp.oo): lambda a, x: sp.S.Zero,
}

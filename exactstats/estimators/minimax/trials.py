"""Checks for steps that are not equalities of numbers.

A step about arbitrary functions is tried on particular ones. An equation is tried on the
solutions of the equation beside it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import sympy as sp
from sympy import Rational, oo

from exactstats.numerics.context import context
from exactstats.numerics.interval import Interval
from exactstats.numerics.quadrature import integrate
from exactstats.numerics.rounding import agreeing_digits
from exactstats.symbolic.build import bind
from exactstats.symbolic.confirm import confirm_equal
from exactstats.symbolic.defined import Expr
from exactstats.symbolic.evaluate import Evaluation, constant
from exactstats.symbolic.facts import Facts
from exactstats.symbolic.steps import StepError

# The general theory has symbols of its own, which no name of a user's can capture.
z, t, T, c, s, epsilon = (sp.Dummy(n, positive=True) for n in ("z", "t", "T", "c", "s", "epsilon"))
Delta, Delta_1, Delta_2, C, C_1, C_2 = (
    sp.Dummy(name, positive=True) for name in ("Delta", "Delta_1", "Delta_2", "C", "C_1", "C_2")
)
k, k_1, k_2, lam = (sp.Dummy(name, real=True) for name in ("k", "k_1", "k_2", "lambda"))
f, g, u, v, chi = (sp.Function(name) for name in ("f", "g", "u", "v", "chi"))
f_star, chi_star = sp.Function("f^*"), sp.Function("chi^*")


@dataclass(frozen=True)
class _Trial:
    """A parent's density, and two points at which its score takes opposite values."""

    density: Expr
    lower: Expr
    upper: Expr

    @cached_property
    def values(self) -> dict[Expr, Expr]:
        """The glued density's constants, by continuity, smoothness and mass."""
        slope = z * sp.diff(self.density, z) / self.density
        ends = (self.lower, self.upper)
        powers = [slope.subs(z, end) for end in ends]
        fronts = [self.density.subs(z, e) / e**p for e, p in zip(ends, powers, strict=True)]
        mass = (
            sp.integrate(fronts[0] * z ** powers[0], (z, 0, self.lower))
            + sp.integrate(self.density, (z, *ends))
            + sp.integrate(fronts[1] * z ** powers[1], (z, self.upper, oo))
        )
        return {
            Delta_1: self.lower,
            Delta_2: self.upper,
            k_1: powers[0],
            k_2: powers[1],
            C_1: fronts[0] / mass,
            C_2: fronts[1] / mass,
            epsilon: 1 - 1 / mass,
            c: powers[0] + 1,
            T: Rational(7, 5),
            lam: Rational(3, 7),
        }

    def functions(self, stretch: int) -> dict[Expr, Expr]:
        """Each unknown function, below (0), between (1) or above (2) the gluing points."""
        score = -z * sp.diff(self.density, z) / self.density - 1
        contaminated = (1 - epsilon) * self.density + epsilon * 6 * z / (1 + z) ** 4
        glued = (C_1 * z**k_1, (1 - epsilon) * self.density, C_2 * z**k_2)[stretch]
        bodies = {g: self.density, chi: sp.factor(score), f: contaminated, u: sp.sqrt(contaminated)}
        bodies |= {f_star: glued, chi_star: sp.factor(-z * sp.diff(glued, z) / glued - 1)}
        bodies[v] = contaminated - glued
        return {name: sp.Lambda(z, body.xreplace(self.values)) for name, body in bodies.items()}

    def concrete(self, expr: Expr) -> Expr:
        """`expr` on this trial. An integral of the glued density is cut at the gluing points."""

        def split(integral: Expr) -> Expr:
            body, (x, *ends) = integral.args
            if ends != [0, oo] or not body.has(f_star, chi_star):
                return bind(sp.Integral, _put(body, self.functions(1)), (x, *ends))
            stretches = enumerate(pairwise((0, Delta_1, Delta_2, oo)))
            return sp.Add(
                *(bind(sp.Integral, _put(body, self.functions(j)), (x, *r)) for j, r in stretches)
            )

        parts = {integral: split(integral) for integral in expr.atoms(sp.Integral)}
        whole = _put(expr.xreplace(parts), self.functions(1))
        return whole.xreplace(self.values)


# A beta prime density with c = 2, so that every integrand is a rational function.
_TRIAL = _Trial(60 * z**2 / (1 + z) ** 7, Rational(1, 6), Rational(5, 2))
DIGITS = 20


def _put(expr: Expr, functions: dict[Expr, Expr]) -> Expr:
    """Put in the functions, and carry out the derivatives but not the integrals."""
    for name, function in functions.items():
        expr = expr.replace(name, function)
    return expr.replace(lambda e: isinstance(e, sp.Derivative | sp.Subs), lambda e: e.doit())


def _vanishes(expr: Expr, failure: str) -> None:
    if sp.simplify(expr) != 0:
        raise StepError(failure)


def _gap(equation: Expr) -> Expr:
    return equation.lhs - equation.rhs


@lru_cache(maxsize=64)
def _integral(body: Expr, x: Expr, low: Expr, high: Expr) -> Interval:
    """The integral of a rational function, by quadrature."""
    ctx = context(96)
    top, bottom = (
        [constant(each, ctx) for each in sp.Poly(part, x).all_coeffs()]
        for part in sp.fraction(sp.cancel(sp.together(body)))
    )
    ends = [constant(low, ctx), constant(high, ctx)]
    return integrate(ctx, lambda y: ctx.polyval(top, y) / ctx.polyval(bottom, y), ends, (), 76)


def _agree(first: Expr, second: Expr) -> str:
    values = []
    for side in (first, second):
        names = {integral: sp.Dummy() for integral in side.atoms(sp.Integral)}
        at = {name: _integral(each.args[0], *each.args[1]) for each, name in names.items()}
        values.append(Evaluation.at(96).value(side.xreplace(names), at))
    if agreeing_digits(values[0], values[1], DIGITS) < DIGITS:
        raise StepError(f"{values[0]} is not {values[1]}")
    return f"by quadrature to {DIGITS} digits"


def on_trial(before: Expr, after: Expr) -> str:
    """That two functionals agree on the trial densities."""
    return f"on a trial density, {_agree(_TRIAL.concrete(before), _TRIAL.concrete(after))}"


def nonnegative_on_trial(before: Expr, after: Expr) -> str:
    """That `after` says `before` >= 0, and that the integrand is so throughout, on the trial."""
    if after != sp.Ge(before, 0, evaluate=False):
        raise StepError("the inequality is not about the step before")
    body, (x, low, high) = _TRIAL.concrete(before).args
    work = Evaluation.at(96)
    for j in range(1, 40):
        if work.compare(body.xreplace({x: low + (high - low) * j / 40}), sp.S.Zero) < 0:
            raise StepError("the integrand is negative")
    return "on a trial density, the integrand is nonnegative at 39 points"


def first_variation(functional: Expr, equation: Expr) -> str:
    """That the functional's derivative in a direction v is the integral of v times the equation."""
    trial, direction = z / (1 + z) ** 3, z**2 / (2 + z) ** 5
    moved = _put(functional, {u: sp.Lambda(z, trial + s * direction)})
    left = _put(_gap(equation), {u: sp.Lambda(z, trial)})
    sides = (sp.diff(moved, s), sp.Integral(left * direction, (z, 0, oo)))
    first, second = (side.xreplace({s: 0, lam: Rational(3, 7)}) for side in sides)
    return f"against the first variation at a trial function, {_agree(first, second)}"


def proportional(values: dict[Expr, Expr]) -> Callable[[Expr, Expr], str]:
    """The check that, with `values` put in the first, two equations differ by a nonzero factor."""

    def check(before: Expr, after: Expr) -> str:
        functions = {name: v for name, v in values.items() if isinstance(v, sp.Lambda)}
        numbers = {name: v for name, v in values.items() if name not in functions}
        ratio = sp.simplify(_put(_gap(before), functions).xreplace(numbers) / _gap(after))
        if ratio.is_zero is not False or not ratio.is_finite:
            raise StepError(f"the equations differ by the factor {ratio}, which may vanish")
        return "symbolically: the equations differ by a factor that is not zero"

    return check


def solves(before: Expr, after: Expr) -> str:
    """That putting the right side of `after` for its left satisfies `before`."""
    gap = _gap(before).xreplace({after.lhs: after.rhs})
    _vanishes(_put(gap, {chi: sp.Lambda(z, -z * g(z).diff(z) / g(z) - 1)}), "it is no solution")
    return "symbolically, by putting the solution into the equation"


def sum_of_roots(before: Expr, after: Expr) -> str:
    """That `after` holds of the two roots in k of `before`."""
    roots = sp.solve(before, k)
    _vanishes(_gap(after).xreplace(dict(zip((k_1, k_2), roots, strict=True))), "the roots differ")
    return "symbolically, at the two roots"


def on_each_stretch(before: Expr, after: Expr) -> str:
    """That two functions of z agree below, between and above the gluing points, on the trial."""
    values = _TRIAL.values
    for stretch, point in enumerate((Rational(1, 7), Rational(8, 7), Rational(22, 7))):
        first, second = (
            _put(side, _TRIAL.functions(stretch)).xreplace({**values, z: point})
            for side in (before, after)
        )
        confirm_equal(first, second, Facts())
    return "on a trial density, at a point of each stretch"

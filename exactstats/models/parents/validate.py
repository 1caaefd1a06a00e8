"""Whether a user's formula is a distribution, at given numbers.

The limits at the ends are found exactly where the rules reach them. The signs between are sampled,
here and again at each node of every integral.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import count, islice, pairwise

import sympy as sp
from sympy import oo

from exactstats.errors import (
    DoesNotExistError,
    InputError,
    NoDistributionError,
    NotCoveredError,
    PrecisionError,
    UndefinedError,
)
from exactstats.models.parents import numeric, residues
from exactstats.models.parents.family import Piece, Z
from exactstats.models.parents.humps import is_surveyed, landmarks_of
from exactstats.models.parents.pieces import cuts_of, piecewise
from exactstats.models.samples import Parent
from exactstats.numerics.context import Float, context
from exactstats.numerics.integration.quadrature import Stretch
from exactstats.numerics.interval import Interval, approximate, total
from exactstats.symbolic.build import bind, derivative, substitute
from exactstats.symbolic.defined import Expr
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.evaluation.compiled import compiled
from exactstats.symbolic.evaluation.evaluate import Evaluation, constant
from exactstats.symbolic.growth import Asymptotics, T, UnknownGrowth, towards
from exactstats.symbolic.improper.poles import divisors_in
from exactstats.symbolic.improper.scan import scanned_poles
from exactstats.typeset.text import to_text

BITS = 128
TOLERANCE = 2.0**-100  # anything off by less still fails the test of its mass in each quadrature
ROUNDED = 1e-12  # a mass that is off by less probably comes from floats
SAMPLED_VALUES = 2000  # of a pmf
FAINT_RUN = 30  # so many in a row must add nothing to a mass of 1, since a pmf may have zeros


@lru_cache(maxsize=1024)
def _fault(check: Callable[[Parent], None], parent: Parent) -> str:
    try:
        check(parent)
    except UndefinedError as error:
        return str(error)
    return ""


def once(check: Callable[[Parent], None], parent: Parent) -> None:
    """Run a check, and remember how it ended."""
    if fault := _fault(check, parent):
        raise NoDistributionError(f"{to_text(parent)} is no distribution: {fault}")


def _shown(value: Expr | Float) -> str:
    ctx = context(BITS)
    if not isinstance(value, sp.Basic):
        return str(ctx.nstr(value, 20))
    return to_text(value) if sp.count_ops(value) < 8 else str(ctx.nstr(constant(value, ctx), 20))


def _differ(first: Expr, second: Expr) -> bool:
    return bool(first.is_infinite or abs(constant(first - second, context(BITS))) > TOLERANCE)


def _not_negative(pieces: list[Piece], fault: str, name: str = "x") -> None:
    """At points across each piece, ever closer to its ends, and then where its parts turn."""
    ctx = context(BITS)
    cuts = cuts_of(pieces, ctx)
    function = piecewise(pieces, ctx, cuts)

    def look(stretch: Stretch, t: Float) -> None:
        z = stretch.at(ctx.mpf(t))[0]
        try:
            value = function(z)
        except UndefinedError as error:
            raise UndefinedError(f"it fails at {name} = {ctx.nstr(z, 6)}: {error}") from error
        if value < 0:
            raise UndefinedError(f"{fault} at {name} = {ctx.nstr(z, 6)}")

    for piece, ends in zip(pieces, pairwise(cuts), strict=True):
        stretch = Stretch(ctx, *ends)
        # Where the survey sees every turn, a coarse grid will do.
        stride = 8 if is_surveyed(piece[2]) else 1
        for step in sorted(range(-120, 121, stride), key=abs):
            look(stretch, step / 16)
        for t in landmarks_of(piece):
            look(stretch, t)


def _limit(cdf: Expr, end: Expr, inward: int) -> Expr:
    near = substitute(cdf, {Z: towards(end, inward)})
    try:
        return Asymptotics(Facts()).limit(near)
    except UnknownGrowth:
        ctx = context(BITS)
        far = compiled(near, [T], ctx)(ctx.ldexp(1, 400))
    if min(abs(far), abs(1 - far)) < TOLERANCE:
        return sp.Integer(round(far))
    if not end.is_infinite and (plain := substitute(cdf, {Z: end})).is_finite:
        return plain
    raise PrecisionError(f"the limit of the cdf at x = {to_text(end)} could not be found")


def cdf(parent: Parent) -> None:
    """It must rise from 0 to 1. One that does so with a jump is a distribution, but not ours."""
    pieces = parent.pieces(Z)
    _not_negative(pieces[:1], "its cdf, which must tend to 0 at the lower end, is negative")
    reached, atoms = sp.S.Zero, []
    for low, high, formula in pieces:
        if _differ(start := _limit(formula, low, 1), reached):
            if low.is_infinite or not (_is_below(reached, start) and not _is_below(1, start)):
                raise UndefinedError(
                    f"at x = {low} the cdf tends to {_shown(start)}, "
                    f"and must tend to {_shown(reached)}"
                )
            atoms.append((low, start - reached))
        reached = _limit(formula, high, -1)
    if _differ(reached, sp.S.One):
        if high.is_infinite or not (_is_below(reached, 1) and _reaches_one_at(high, parent)):
            raise UndefinedError(
                f"at x = {high} the cdf tends to {_shown(reached)}, and must tend to 1"
            )
        atoms.append((high, 1 - reached))
    _not_negative(parent.densities(Z), "its cdf decreases")
    for place, mass in atoms:
        raise NotCoveredError(
            f"{to_text(parent)} has an atom of mass {_shown(mass)} at x = {to_text(place)}, where "
            "its cdf jumps. A parent must be continuous, or a pmf on whole numbers. A censored "
            "observation can be written in the statistic, as in min(X(1), 2)"
        )


def _is_below(first: Expr, second: Expr) -> bool:
    gap = second - first
    return bool(gap == oo or (gap != -oo and constant(gap, context(BITS)) > TOLERANCE))


def _reaches_one_at(end: Expr, parent: Parent) -> bool:
    """Whether the user's cases give the cdf the value 1 at the upper end itself."""
    formula = parent.shape[0]
    if not formula.has(sp.Piecewise):
        return False
    value = substitute(formula.expr, {formula.variables[0]: end})
    return not _differ(value, sp.S.One if parent.family.parameters[0] == "cdf" else sp.S.Zero)


def _integrable(formula: Expr, end: Expr, inward: int) -> bool | None:
    """None if that is not known."""
    rules, point = Asymptotics(Facts()), towards(end, inward)
    try:
        return rules.is_integrable(rules.of(substitute(formula, {Z: point}) * derivative(point, T)))
    except UnknownGrowth:
        return None


def density(parent: Parent, pieces: list[Piece], exact_mass: Expr | None) -> None:
    """It must not be negative, and must integrate to 1."""
    _not_negative(pieces, "its density is negative")
    for low, high, formula in pieces:
        for end, inward in ((low, 1), (high, -1)):
            if _integrable(formula, end, inward) is False:
                raise UndefinedError(f"its density has infinite mass near x = {to_text(end)}")
    ctx = context(BITS)
    mass = numeric.mass_of(ctx, pieces) if exact_mass is None else constant(exact_mass, ctx)
    if abs(mass - 1) <= TOLERANCE:
        return
    if exact_mass is not None:
        raise UndefinedError(f"its density has the mass {_shown(exact_mass)}, not 1{_hint(mass)}")
    if mass < 1 and not all(is_surveyed(formula) for _, _, formula in pieces):
        raise PrecisionError(
            f"quadrature finds the mass {_shown(mass)} in {to_text(parent)}: either that is no "
            "distribution, or the rest lies in peaks that were not found"
        )
    raise UndefinedError(
        f"by quadrature its density has the mass {_shown(mass)}, not 1{_hint(mass)}"
    )


def _hint(mass: Float) -> str:
    if abs(mass - 1) > ROUNDED:
        return ""
    return f" (it is off by {mass.context.nstr(mass - 1, 2)}: write rounded constants exactly)"


def hazard(parent: Parent, pieces: list[Piece]) -> None:
    """It must not be negative, and its integral must be infinite at the upper end only."""
    _not_negative(pieces, "its hazard is negative")
    (low, _, first), (_, high, last) = pieces[0], pieces[-1]
    if _integrable(first, low, 1) is False:
        raise UndefinedError(f"the integral of its hazard from x = {to_text(low)} is infinite")
    if _integrable(last, high, -1):
        raise UndefinedError("the integral of its hazard is finite, so its cdf stays below 1")


def quantile(parent: Parent) -> None:
    """It must rise. Across a pole it falls, though its slope is positive on both sides."""
    formula: Expr = parent.family.quantile(Z, *parent.shape)
    slope = derivative(formula, Z)
    if slope.has(sp.Piecewise, sp.Abs, sp.sign, sp.Min, sp.Max, sp.Heaviside):
        raise InputError("a Custom quantile function must be smooth: give a cdf with cases instead")
    _not_negative([(sp.S.Zero, sp.S.One, slope)], "its quantile function decreases", "u")
    ctx = context(BITS)
    divisors = [p.base for p in formula.atoms(sp.Pow) if p.exp.is_negative]
    for divisor in (*divisors, *divisors_in(formula)):
        for u in scanned_poles(formula, divisor, Z, ctx.zero, ctx.one):
            raise UndefinedError(f"its quantile function has a pole at u = {ctx.nstr(u, 8)}")


def _outward(low: Expr, high: Expr) -> Iterator[int]:
    """The whole numbers of a support: from an end that it has, or else to both sides of 0."""
    if low != -oo:
        return iter(range(low, high + 1)) if high != oo else count(int(low))
    if high != oo:
        return count(int(high), -1)
    return (k // 2 if k % 2 == 0 else -(k + 1) // 2 for k in count())


def pmf(parent: Parent) -> None:
    """It must not be negative, and must add up to 1."""
    (low, high), k = parent.support, sp.Dummy("x", integer=True)
    work, ctx, formula = Evaluation.at(BITS), context(BITS), parent.pmf(k)
    advice = "; if it has a least value, give that, as in low=0" * (low == -oo)
    mass, faint = ctx.zero, 0
    for x in islice(_outward(low, high), SAMPLED_VALUES):
        try:
            chance = approximate(work.value(formula, {k: Fraction(x)}), ctx)
        except UndefinedError as error:
            raise UndefinedError(f"its pmf fails at x = {x}: {error}{advice}") from error
        if chance < 0:
            raise UndefinedError(f"its pmf is negative at x = {x}{advice}")
        mass, faint = mass + chance, faint + 1 if chance < TOLERANCE else 0
        if abs(mass - 1) < TOLERANCE and faint >= FAINT_RUN and high - low == oo:
            return
    try:
        sums = [work.value(bind(sp.Sum, *each)) for each in residues.series(formula, k, low, high)]
    except DoesNotExistError as error:
        raise UndefinedError(f"its pmf has infinite mass{advice}") from error
    mass = approximate(whole := total(sums), ctx)
    if abs(mass - 1) > max(TOLERANCE, Interval.of(whole, BITS).radius(ctx)):
        shown = whole if isinstance(whole, Fraction) else ctx.nstr(mass, 10)
        raise UndefinedError(f"its pmf has the mass {shown}, not 1{_hint(mass)}{advice}")

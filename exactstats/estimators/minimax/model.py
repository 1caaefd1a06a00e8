"""What the minimax problem needs to know of a parent: its density, tails and score for scale."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import sympy as sp
from sympy import oo
from sympy.printing.precedence import PRECEDENCE

from exactstats.errors import InputError, NoClosedFormError
from exactstats.models.samples import Parent
from exactstats.numerics.context import Float, context, to_fraction
from exactstats.numerics.interval import Real, sign
from exactstats.numerics.rounding import settle
from exactstats.symbolic.build import exact, substitute, symbols_of
from exactstats.symbolic.defined import Condition, Defined, Expr
from exactstats.symbolic.evaluate import Evaluation
from exactstats.symbolic.steps import Workbook

Z = sp.Dummy("z", positive=True)
LEVEL = sp.Dummy("y", real=True)
_SHAPE = sp.Dummy("shape", positive=True)


@dataclass(frozen=True)
class Model:
    """A parent at scale 1, in terms of Z. Its score -z g'/g - 1 rises from -depth to height.

    `inverse` is the z at which the score equals LEVEL, where that has a formula. `law` is (p, q)
    where z score' = p score + q, which is to say that the score is linear in z^p, or in log z.
    """

    parent: Parent
    cdf: Expr
    survival: Expr
    density: Expr
    score: Expr
    depth: Expr
    height: Expr
    inverse: Expr | None
    law: tuple[Expr, Expr] | None

    def below(self, z: Expr) -> Expr:
        """G(z), for z from 0 to infinity."""
        return _at(self.cdf, z, 0, 1)

    def above(self, z: Expr) -> Expr:
        """1 - G(z), written so that it does not cancel."""
        return _at(self.survival, z, 1, 0)

    def g(self, z: Expr) -> Expr:
        """The density."""
        return _put(self.density, z)

    def h(self, z: Expr) -> Expr:
        """z g(z), whose derivative is -score times g."""
        return _at(sp.powsimp(Z * self.density), z, 0, 0)

    def chi(self, z: Expr) -> Expr:
        """The score."""
        return _at(self.score, z, -self.depth, self.height)


def _at(formula: Expr, z: Expr, at_zero: Expr, at_infinity: Expr) -> Expr:
    if z in (sp.S.Zero, oo):
        return sp.S(at_infinity if z == oo else at_zero)
    return _put(formula, z)


class Held(Defined):
    """A positive fraction, kept from SymPy, which would write out functions of it at any cost."""

    def _eval_is_positive(self) -> bool:
        return True

    def derive(self, book: Workbook) -> Expr:
        """Itself."""
        return self

    def enclose(self, work: Evaluation) -> Real:
        """The fraction."""
        return work.value(self.args[0])

    integrate = certify = enclose

    def _sympystr(self, printer: Any) -> str:
        return str(printer.parenthesize(self.args[0], PRECEDENCE["Pow"]))

    def _latex(self, printer: Any) -> str:
        text = str(printer._print(self.args[0]))
        return text if text.isdigit() else rf"\left({text}\right)"


def raised(base: Expr, exponent: Expr) -> Expr:
    """A positive base to a power."""
    return _put(Z**exponent, base)


def _is_long(x: Expr, most: int) -> bool:
    return bool(max(abs(x.p), x.q) > most)


def factored(expr: Expr) -> Expr:
    """`expr` in factors, if it is made of small fractions and their exponentials; else as it is."""
    plain = all(isinstance(each, sp.exp) for each in expr.atoms(sp.Function))
    short = not any(_is_long(x, 12) for x in expr.atoms(sp.Rational))
    return sp.factor(sp.together(expr)) if plain and short and not expr.has(Defined) else expr


def _put(formula: Expr, z: Expr) -> Expr:
    """SymPy writes out a fraction's power through its primes, for minutes at 0.123456789."""
    exponents = [each.exp.as_coeff_Add()[0] for each in formula.atoms(sp.Pow) if each.base == Z]
    long = any(_is_long(each, 1000) for each in exponents)
    number, rest = z.as_coeff_Mul()
    return substitute(formula, {Z: Held(number) * rest if long and number not in (0, 1) else z})


def require_lifetimes(parent: Parent) -> None:
    """Refuse what is not a parent on (0, oo)."""
    if not isinstance(parent, Parent):
        raise InputError(f"minimax needs one parent, such as Exponential(), not {parent}")
    low, high = parent.moved(sp.S.Zero, sp.S.One).support
    if (low, high) != (0, oo):
        raise InputError(
            f"minimax needs a parent whose support is (0, oo), and that of {parent} is "
            "({}, {})".format(*parent.support)
        )
    if parent.loc != 0:
        raise InputError(
            f"minimax estimates a scale about 0, so {parent} must have loc=0: "
            "subtract the location from the data"
        )


def conditions_on(parent: Parent, eps: Expr) -> list[Condition]:
    """What a parent and a share of contamination must satisfy."""
    require_lifetimes(parent)
    share = f"eps is a share of the sample, from 0 to 1, and {eps} is not"
    return [
        *parent.conditions(),
        Condition(eps, "nonnegative", share),
        Condition(1 - eps, "nonnegative", share),
    ]


def checked_share(parent: Parent, eps: Any) -> Expr:
    """`eps` as an exact number, once it and the parent are known to be fit for numerical work."""
    eps = exact(eps)
    conditions = conditions_on(parent, eps)
    if unknown := symbols_of(parent) | symbols_of(eps):
        raise InputError(f"the symbol {min(map(str, unknown))} has no value")
    for condition in conditions:
        if not settle(partial(_meets, condition), 30, 4000):
            raise InputError(condition.message)
    return eps


def _meets(condition: Condition, prec: int) -> bool:
    return Evaluation.at(prec).meets(condition)


@lru_cache(maxsize=256)
def model_of(parent: Parent) -> Model:
    """The model of a parent's standard member. Refuses one whose score is not increasing."""
    require_lifetimes(parent)
    standard = parent.moved(sp.S.Zero, sp.S.One)
    if parent != standard:
        return model_of(standard)
    if parent.family.name == "Custom":
        return _custom(parent)
    # A family is worked once, at a symbolic shape: SymPy is slow to solve z^(17/10) = y.
    shapes = [_SHAPE] * len(parent.shape)
    # SymPy writes out the incomplete gamma function of a whole or half shape term by term.
    gamma = parent.family.name == "Gamma"
    held = [Held(a) if gamma and a.is_Rational and a > 30 else a for a in parent.shape]
    values = dict(zip(shapes, held, strict=True))
    cdf, survival, density, score, inverse, p, q = (
        substitute(each, values) for each in _family(Parent(*parent.args[:3], *shapes))
    )
    tails = parent.family.tails(*held)
    return Model(parent, cdf, survival, density, score, tails.start, tails.upper, inverse, (p, q))


def at_any_shape(model: Model) -> Model:
    """The model of the same family at a symbolic shape."""
    parent = model.parent
    return model_of(Parent(*parent.args[:3], _SHAPE)) if parent.family.has_shape else model


@lru_cache(maxsize=16)
def _family(parent: Parent) -> tuple[Expr, ...]:
    ((_, _, cdf),) = parent.pieces(Z)
    density = sp.powsimp(sp.diff(cdf, Z))
    score = sp.factor_terms(sp.expand(-Z * sp.diff(density, Z) / density - 1))
    law = _law(score)
    assert law is not None  # of each named family on (0, oo)
    return (*_tails(cdf), density, score, _inverse(score, law[0]), *law)


def _tails(cdf: Expr) -> tuple[Expr, Expr]:
    """The cdf and its complement, each in functions that are small where it is."""
    upper = cdf.replace(sp.lowergamma, lambda a, x: sp.gamma(a) - sp.uppergamma(a, x))
    upper = upper.replace(sp.erf, lambda x: 1 - sp.erfc(x))
    return cdf, sp.expand_mul(1 - upper)


def _law(score: Expr) -> tuple[Expr, Expr] | None:
    slope = sp.diff(score, Z)
    p = sp.factor(sp.expand(sp.diff(Z * slope, Z)) / sp.expand(slope))
    q = sp.expand(Z * slope - p * score)
    return None if p.has(Z) or q.has(Z) else (p, q)


def _inverse(score: Expr, p: Expr) -> Expr:
    """The z at which the score, which is linear in z^p or in log z, equals LEVEL."""
    w = sp.Dummy("w", positive=True)
    z = sp.exp(w) if p == 0 else w ** (1 / p)
    (root,) = sp.solve(sp.expand(score.subs(Z, z)) - LEVEL, w, check=False, simplify=False)
    return z.xreplace({w: sp.expand(root)})


def _custom(parent: Parent) -> Model:
    if unknown := symbols_of(parent):
        raise NoClosedFormError(
            f"whether the score of {parent} increases depends on "
            f"{', '.join(sorted(map(str, unknown)))}: give it a value"
        )
    tails, pieces = parent.tails, parent.pieces(Z)
    if len(pieces) > 1:
        raise InputError(
            f"minimax needs a smooth density, so the cdf of {parent} must be one formula on (0, oo)"
        )
    # To SymPy's factoring z^2.345 is a polynomial of degree 469, so long numbers go by names.
    long = {abs(x) for x in pieces[0][2].atoms(sp.Rational) if _is_long(x, 6)}
    numbers = {sp.Dummy("p", positive=True): x for x in sorted(long)}
    names = {side * x: side * name for name, x in numbers.items() for side in (1, -1)}
    cdf, survival = _tails(pieces[0][2].xreplace(names))
    density = sp.factor(sp.diff(cdf, Z))
    score = sp.factor(-Z * sp.diff(density, Z) / density - 1)
    slope, law = sp.factor(sp.diff(score, Z)), _law(score)
    if not slope.is_positive:
        _require_increasing(parent, substitute(slope, numbers))
    cdf, survival, density, score = (
        substitute(x, numbers) for x in (cdf, survival, density, score)
    )
    model = Model(parent, cdf, survival, density, score, tails.start, tails.upper, None, None)
    if law is None:
        return model
    p, q = (substitute(each, numbers) for each in law)
    return replace(model, inverse=_inverse(score, p), law=(p, q))


def _require_increasing(parent: Parent, slope: Expr) -> None:
    """Test the sign of the score's slope at the points of a fine grid."""
    for z in _grid(parent):
        if _sign_at(slope, to_fraction(z)) < 0:
            raise InputError(
                "minimax needs a parent whose score -z g'(z)/g(z) - 1 is increasing, and that of "
                f"{parent} falls near z = {z.context.nstr(z, 3)}. The least favourable density "
                "then need not be the parent's with power-law tails"
            )


def _sign_at(expr: Expr, z: Fraction) -> int:
    return settle(lambda prec: sign(Evaluation.at(prec).value(expr, {Z: z})), 12, 5000)


def _grid(parent: Parent) -> list[Float]:
    """Points out to tails of 10^-30, with at most 1/100 of the mass between neighbours."""
    ctx = context(64)
    law, step, tiny = parent.law(ctx).at, ctx.mpf(5) / 4, ctx.mpf(10) ** -30
    points = [ctx.mpf(1) / 3]  # not round, to miss a point where the slope touches 0
    for end in (0, -1):
        for count in range(300):
            if law(points[end])[-end] < tiny:
                break
            factor = step ** (1 + count // 25)
            points.insert(-end * len(points), points[end] * (factor if end else 1 / factor))
    marked, position = [(z, law(z)[0]) for z in points], 0
    while position + 1 < len(marked):
        (left, before), (right, after) = marked[position : position + 2]
        if after - before > 0.01 and right > left * (1 + 2.0**-40):
            middle = ctx.sqrt(left * right)
            marked.insert(position + 1, (middle, law(middle)[0]))
        else:
            position += 1
    return [z for z, _ in marked]

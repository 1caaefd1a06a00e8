"""The least favourable density for scale, for any parent g whose score chi is increasing.

Among the densities f >= (1 - epsilon) g it has the least Fisher information (Huber, Robust
Statistics, 1981; Lee and Shevlyakov, On the minimax variance estimators of scale in time to
failure models).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import sympy as sp
from sympy import Derivative, Eq, Integral, oo
from sympy.calculus.euler import euler_equations

from exactstats.estimators.minimax import trials
from exactstats.estimators.minimax.trials import (
    C_1,
    C_2,
    C,
    Delta,
    Delta_1,
    Delta_2,
    T,
    c,
    chi,
    chi_star,
    epsilon,
    f,
    f_star,
    g,
    k,
    k_1,
    k_2,
    lam,
    s,
    t,
    u,
    v,
    z,
)
from exactstats.symbolic.defined import Expr
from exactstats.symbolic.steps import Chain, Workbook

_ALL = (z, 0, oo)
_MIDDLE = (z, Delta_1, Delta_2)


def record_theory(book: Workbook) -> None:
    """File the general theory in `book`, unless it is there."""
    chains = _chains()
    if not any(chain.title == chains[0].title for chain in book.chains):
        book.chains += [replace(chain, steps=list(chain.steps)) for chain in chains]


@cache
def euler_operator() -> Expr:
    """The left side of the Euler equation in u(z) and lam, with z^2 as the coefficient of u''."""
    book = Workbook()
    return _euler(book, _information(book)[1]).lhs


@cache
def _chains() -> tuple[Chain, ...]:
    book = Workbook()
    information, in_roots = _information(book)
    exponents = _power_laws(book, _euler(book, in_roots))
    constant = _gluing(book)
    pieces = (C_1 * z ** exponents[0], (1 - epsilon) * g(z), C_2 * z ** exponents[1])
    fronts = {
        front: constant.xreplace({Delta: point, k: exponent})
        for front, point, exponent in zip((C_1, C_2), (Delta_1, Delta_2), exponents, strict=True)
    }
    _norming(book, pieces, fronts)
    _score(book, pieces)
    _least_information(book, pieces, fronts)
    _optimality(book, information)
    return tuple(book.chains)


def _inside(rule: Callable[[Expr], Expr], expr: Expr) -> Expr:
    """Apply a rule to each integrand."""
    return expr.replace(Integral, lambda body, span: Integral(rule(body), span))


def _by_parts(factor: Expr, derivative: Expr) -> Expr:
    """The integrand that is left when factor * derivative is integrated by parts."""
    return -sp.diff(factor, z) * derivative.expr


def _information(book: Workbook) -> tuple[Expr, Expr]:
    """The Fisher information in terms of f, and of its square root."""
    density = f(t / T) / T
    definition = Integral((T * Derivative(sp.log(density), T)) ** 2 * density, (t, 0, oo))
    with book.chain("Fisher information for the scale T of a density f", definition) as chain:
        score = sp.expand((T * sp.diff(sp.log(density), T)).subs(t, T * z).doit())
        body = score**2 * (T * density).subs(t, T * z)
        chain.then(Integral(body, _ALL), "Differentiate, and put t = Tz.", trials.on_trial)
        slope = f(z).diff(z)
        square, cross, plain = (sp.expand(body).coeff(slope, power) for power in (2, 1, 0))
        masses = sp.cancel((plain + _by_parts(cross, slope)) / f(z))
        information = chain.then(
            Integral(square * slope**2, _ALL) + masses,
            "Expand, and integrate the cross term by parts; f has mass 1.",
            trials.on_trial,
        )
        in_roots = chain.then(
            _inside(lambda body: body.subs(f(z), u(z) ** 2).doit(), information),
            "Write f as the square of u.",
            trials.on_trial,
        )
    return information, in_roots


def _euler(book: Workbook, information: Expr) -> Expr:
    (integral,) = information.atoms(Integral)
    lagrangian = integral.function.as_coeff_Mul()[1] + lam * u(z) ** 2
    title = "The Lagrangian for the least information at mass 1, and its Euler equation"
    with book.chain(title, Integral(lagrangian, _ALL) - lam) as chain:
        (equation,) = euler_equations(lagrangian, u(z), z)
        chain.then(equation, "At an extremal the first variation is 0.", trials.first_variation)
        leading = sp.expand(equation.lhs).coeff(u(z).diff(z, 2))
        return chain.then(
            Eq(sp.expand(equation.lhs * z**2 / leading), 0),
            "Divide by the constant factor.",
            trials.proportional({}),
        )


def _power_laws(book: Workbook, equation: Expr) -> tuple[Expr, Expr]:
    """The exponents of the lower and the upper power law, in terms of c."""
    root = sp.Lambda(z, z ** (k / 2))
    with book.chain("The extremals are power laws", equation) as chain:
        indicial = sp.expand(4 * equation.lhs.replace(u, root).doit() / root(z))
        chain.then(
            Eq(indicial, 0),
            "Try a density proportional to the k-th power of z.",
            trials.proportional({u: root}),
        )
        (multiplier,) = sp.solve(sp.discriminant(indicial, k) - 4 * c**2, lam)
        factored = chain.then(
            Eq(sp.factor(indicial.subs(lam, multiplier), k, c), 0),
            "Let 2c be the distance between the two roots.",
            trials.proportional({lam: multiplier}),
        )
        upper, lower = sorted(sp.solve(factored, k), key=lambda each: each.coeff(c))
        chain.then(Eq(k_1 + k_2, lower + upper), "Add the two roots.", trials.sum_of_roots)
    return lower, upper


def _gluing(book: Workbook) -> Expr:
    """The constant of a power law that meets the constraint at Delta."""
    power, bound = C * Delta**k, (1 - epsilon) * g(Delta)
    slopes = Eq(*(sp.simplify(sp.diff(sp.log(side), Delta)) for side in (power, bound)))
    with book.chain("Gluing a power law to the constraint: equal slopes", slopes) as chain:
        (exponent,) = sp.solve(slopes, k)
        chain.then(Eq(k, exponent), "Solve for the exponent.", trials.solves)
        (slope,) = sp.solve(chi(Delta) + exponent + 1, g(Delta).diff(Delta))
        chain.then(
            Eq(k, sp.expand(exponent.subs(g(Delta).diff(Delta), slope))),
            "In terms of the score of g. So that score is -c at the lower gluing point and c at "
            "the upper. A side on which it never gets that far has no power law.",
            trials.solves,
        )
    with book.chain(
        "Gluing a power law to the constraint: equal values", Eq(power, bound)
    ) as chain:
        (constant,) = sp.solve(chain.subject, C)
        chain.then(Eq(C, constant), "Solve for the constant.", trials.solves)
    return constant


def _tail_masses(pieces: tuple[Expr, ...]) -> Expr:
    """Each antiderivative is 0 at the far end, since c > 0."""
    lower, upper = (sp.integrate(piece, z, conds="none") for piece in pieces[::2])
    return lower.subs(z, Delta_1) - upper.subs(z, Delta_2)


def _glued(masses: Expr, fronts: dict[Expr, Expr]) -> Expr:
    return sp.factor_terms(sp.Add(*map(sp.powsimp, sp.Add.make_args(masses.xreplace(fronts)))))


def _norming(book: Workbook, pieces: tuple[Expr, ...], fronts: dict[Expr, Expr]) -> None:
    with book.chain("Norming: c is such that this mass is 1", Integral(f_star(z), _ALL)) as chain:
        spans = ((z, 0, Delta_1), _MIDDLE, (z, Delta_2, oo))
        parts = [Integral(piece, span) for piece, span in zip(pieces, spans, strict=True)]
        chain.then(sp.Add(*parts), "Split at the gluing points.", trials.on_trial)
        tails = _tail_masses(pieces)
        chain.then(tails + parts[1], "Integrate the power laws.", trials.on_trial)
        chain.then(_glued(tails, fronts) + parts[1], "Put in their constants.", trials.on_trial)


def _score(book: Workbook, pieces: tuple[Expr, ...]) -> None:
    definition = -z * f_star(z).diff(z) / f_star(z) - 1
    with book.chain("The minimax score", definition) as chain:
        scores = [sp.simplify(definition.subs(f_star(z), piece).doit()) for piece in pieces]
        chain.then(
            sp.Piecewise(*zip(scores, (z <= Delta_1, z <= Delta_2, True), strict=True)),
            "On each stretch in turn: it is the score of g, clipped at -c and c.",
            trials.on_each_stretch,
        )


def _least_information(book: Workbook, pieces: tuple[Expr, ...], fronts: dict[Expr, Expr]) -> None:
    definition = Integral(chi_star(z) ** 2 * f_star(z), _ALL)
    with book.chain("The least information", definition) as chain:
        tails = c**2 * _glued(_tail_masses(pieces), fronts)
        chain.then(
            tails + Integral(chi(z) ** 2 * pieces[1], _MIDDLE),
            "On both tails the square of the score is the square of c.",
            trials.on_trial,
        )
        factor, slope = -chi(z), Derivative(z * g(z), z)
        ends = [(factor * slope.expr).subs(z, point) for point in (Delta_1, Delta_2)]
        boundary = (1 - epsilon) * (ends[1] - ends[0]).xreplace({chi(Delta_1): -c, chi(Delta_2): c})
        chain.then(
            sp.expand(tails + boundary)
            + (1 - epsilon) * Integral(_by_parts(factor, slope), _MIDDLE),
            "The score times g is minus the derivative of z g(z). Integrate by parts: the boundary "
            "terms cancel the tails.",
            trials.on_trial,
        )


def _optimality(book: Workbook, information: Expr) -> None:
    (integral,) = information.atoms(Integral)
    change = v(z)
    path = integral.function.subs(f(z), f_star(z) + s * change).doit()
    rate = Integral(sp.Subs(Derivative(path, s), s, 0), _ALL)
    title = "Optimality: the rate of change of the information along v = f - f*, for admissible f"
    with book.chain(title, rate) as chain:
        in_score = {f_star(z).diff(z): -(chi_star(z) + 1) * f_star(z) / z}
        body = sp.expand(sp.diff(path, s).subs(s, 0).subs(in_score))
        slope = change.diff(z)
        steep, flat = body.coeff(slope), body.coeff(slope, 0)
        chain.then(
            Integral(sp.factor(steep) * slope + sp.factor(flat), _ALL),
            "Differentiate, and write the result in terms of the minimax score.",
            trials.on_trial,
        )
        weight = sp.expand((flat + _by_parts(steep, slope)) / change).as_coeff_Add()[1]
        chain.then(
            Integral(weight * (f(z) - f_star(z)), _ALL),
            "Integrate by parts. A constant drops out, since both densities have mass 1.",
            trials.on_trial,
        )
        on_tails = weight.subs(chi_star(z), c).doit()
        middle = (weight - on_tails).replace(chi_star, chi) * (f(z) - (1 - epsilon) * g(z))
        chain.then(
            Integral(middle, _MIDDLE),
            "Add the constant that makes the weight 0 on both tails.",
            trials.on_trial,
        )
        chain.then(
            sp.Ge(chain.last, 0, evaluate=False),
            "The score rises from -c to c, and f obeys the constraint, so neither factor is "
            "negative. The information is convex in f, so this is its minimum.",
            trials.nonnegative_on_trial,
        )

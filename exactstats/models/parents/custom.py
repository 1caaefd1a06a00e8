"""The parent that a user defines: by its cdf, survival function, density, hazard, quantile
function or pmf. Each kind is a family whose parameters are the formula and the ends of the support.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import sympy as sp
from sympy import oo
from sympy.core.relational import Relational

from exactstats.errors import InputError
from exactstats.models.parents import numeric, validate
from exactstats.models.parents.define import summed_up
from exactstats.models.parents.family import Family, Piece, Z, register
from exactstats.models.parents.humps import humps_of
from exactstats.models.parents.large_powers import guarded
from exactstats.models.parents.quantile_ends import quantile_ends
from exactstats.models.parents.unwritten import ParentCdf
from exactstats.models.parents.validity import Validity
from exactstats.models.samples import Parent
from exactstats.numerics.context import Float
from exactstats.symbolic.build import (
    bind,
    derivative,
    exact,
    fresh,
    has_infinity,
    power,
    substitute,
    symbols_of,
)
from exactstats.symbolic.defined import Condition, Expr, Symbol
from exactstats.symbolic.derivation.tidy import tidy
from exactstats.symbolic.domains.cells import branches, replaced
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.growth import Asymptotics, UnknownGrowth, towards
from exactstats.symbolic.integration.definite import definite
from exactstats.symbolic.invert import inverse, zeros

_SHARE = sp.Dummy("u", positive=True)


def _of(formula: Expr, z: Expr) -> Expr:
    return substitute(guarded(formula.expr), {formula.variables[0]: z})


def _between(low: Expr, high: Expr) -> Expr:
    if low.is_infinite or high.is_infinite:
        return sp.S.Zero if low == -high else high - 1 if low.is_infinite else low + 1
    return (low + high) / 2


@lru_cache(maxsize=256)
def _split(formula: Expr, low: Expr, high: Expr) -> list[Piece]:
    """The formula in Z on each stretch between the points where cases, abs, min or max change."""
    whole = _of(formula, Z)
    if any(Z in symbols_of(each) for each in whole.atoms(sp.floor, sp.ceiling, sp.Mod)):
        raise InputError("a continuous Custom parent cannot hold floor or mod of x; pmf= can")
    if not whole.has(sp.Piecewise, sp.Abs, sp.sign, sp.Min, sp.Max, sp.Heaviside):
        return [(low, high, whole)]
    found = branches(whole, [Z], Facts())
    roots = [zeros(gap, Z) for branch in found for gap in branch.gaps]
    if None in roots:
        raise InputError("the cases of a Custom parent must change at points, as in x < 1")
    cuts = {cut for each in roots for cut in each or () if cut.is_real is not False}
    if not cuts:
        return [(low, high, found[0].form)]
    # Cases in symbols are taken to change inside the support; `_conditions` says so.
    inner = [cut for cut in cuts if not ((cut - low).is_nonpositive or (high - cut).is_nonpositive)]
    if len(inner) > 1 and any(map(symbols_of, inner)):
        inner = [cut for cut in _as_written(whole) if cut in inner]
    ends = [low, *(inner if any(map(symbols_of, inner)) else sorted(inner)), high]
    order = [b - a for a, b in pairwise(ends) if not (a.is_infinite or b.is_infinite)]
    facts = Facts().given(Condition(gap, "positive") for gap in order)
    pieces = []
    for a, b in pairwise(ends):
        inside = {Z: _between(a, b)}
        forms = [
            e.form for e in found if all(facts.positive(substitute(g, inside)) for g in e.gaps)
        ]
        if not forms:
            raise InputError("the cases of a Custom parent must change at points, as in x < 1")
        pieces.append((a, b, forms[0]))
    return pieces


def _as_written(formula: Expr) -> list[Expr]:
    switches = [part for part in sp.preorder_traversal(formula) if isinstance(part, Relational)]
    return list(dict.fromkeys(cut for s in switches for cut in zeros(s.lhs - s.rhs, Z) or ()))


def _at(pieces: list[Piece], z: Expr) -> list[Piece]:
    return [(low, high, substitute(formula, {Z: z})) for low, high, formula in pieces]


@lru_cache(maxsize=256)
def _integrated(formula: Expr, low: Expr, high: Expr) -> list[Piece]:
    """The integral of the formula up to Z: in closed form where a lemma gives one."""
    t, x = fresh("t", formula, low, high, real=True), sp.Dummy("x", real=True)
    before, pieces = sp.S.Zero, []
    for a, b, f in _split(formula, low, high):
        gaps = [gap for gap in (x - a, b - x) if not has_infinity(gap)]
        facts = Facts().given(Condition(gap, "positive") for gap in gaps)
        integrand = substitute(f, {Z: t})
        found = definite(integrand, (t, a, x), facts)
        if found is None:
            found = _by_chain_rule(integrand, t, a, x) or bind(sp.Integral, integrand, (t, a, x))
        else:
            found = (
                tidy(sp.expand_mul(found), facts) if not found.has(sp.exp) else _by_decay(found, x)
            )
        pieces.append((a, b, before + substitute(found, {x: Z})))
        before = before if b == high else before + substitute(found, {x: b})
    return pieces


def _by_chain_rule(f: Expr, t: Symbol, low: Expr, x: Expr) -> Expr | None:
    """Its integral from `low` to x, if it is the derivative of a power or exponential in it."""
    factors = [factor for factor in sp.Mul.make_args(f) if t in symbols_of(factor)]
    decays = [factor for factor in factors if isinstance(factor, sp.exp)]
    powers = (factor.as_base_exp() for factor in factors if factor not in decays)
    raised = (power(base, p + 1) for base, p in powers if p != -1 and t not in symbols_of(p))
    for primitive in (*raised, *decays) if sp.count_ops(f) < 60 else ():
        opened = sp.expand_power_exp(f / derivative(primitive, t))
        ratio = sp.powsimp(sp.factor_terms(sp.powsimp(opened)))
        if t not in symbols_of(ratio):
            with suppress(UnknownGrowth):
                start = Asymptotics(Facts()).limit(substitute(primitive, {t: towards(low, 1)}))
                if not start.is_infinite:
                    return ratio * substitute(primitive, {t: x}) - ratio * start
    return None


def _by_decay(total: Expr, x: Expr) -> Expr:
    """With one coefficient for each exponential, as in 1 - (1 + a x) exp(-x)."""
    decays = sorted((e for e in total.atoms(sp.exp) if x in symbols_of(e)), key=str)
    names = {decay: sp.Dummy() for decay in decays}
    parts = sp.collect(sp.expand(replaced(total, names)), list(names.values()), evaluate=False)
    tidied = sp.Add(*(name * sp.factor(c) for name, c in parts.items()))
    return replaced(tidied, {name: decay for decay, name in names.items()})


def _conditions(formula: Expr, low: Expr, high: Expr) -> list[Condition]:
    ends = [low, *(piece[1] for piece in _split(formula, low, high))]
    message = "high - low of the Custom parent must be positive, and its cases must change between"
    if low == oo or high == -oo:
        raise InputError(message)
    gaps = [b - a for a, b in pairwise(ends) if not (a.is_infinite or b.is_infinite)]
    return [Condition(gap, "positive", message) for gap in gaps]


def _keywords(kind: str, formula: Expr, *ends: Expr) -> list[tuple[str, Expr]]:
    return [(kind, formula.expr), *zip(("low", "high"), ends, strict=False)]


def _family(kind: str, pieces: Callable[..., list[Piece]], **more: Any) -> Family:
    own: dict[str, Any] = {
        "conditions": _conditions,
        "ends": lambda formula, low, high: (low, high),
    }
    keywords = partial(_keywords, kind)
    return register(
        Family("Custom", (kind, "low", "high"), pieces, keywords=keywords, **own | more)
    )


def _forms(z: Expr, *shape: Expr) -> list[Expr]:
    return [formula for _, _, formula in _at(_split(*shape), z)]


def _by_hazard(z: Expr, *shape: Expr) -> list[Piece]:
    return [(a, b, 1 - sp.exp(-total)) for a, b, total in _at(_integrated(*shape), z)]


def _hazard_densities(z: Expr, *shape: Expr) -> list[Expr]:
    return [
        h * (1 - piece[2])
        for h, piece in zip(_forms(z, *shape), _by_hazard(z, *shape), strict=True)
    ]


def _by_quantile(z: Expr, formula: Expr) -> list[Piece]:
    cdf = inverse(_of(formula, _SHARE), _SHARE, Z, (sp.S.Zero, sp.S.One))
    if cdf is None:
        cdf = ParentCdf(Z, Parent.of(KINDS["quantile"], 0, 1, formula))
    return _at([(*quantile_ends(formula), cdf)], z)


def _unless_elementary(by_quadrature: Callable[..., Any]) -> Callable[..., Any]:
    """An integral in elementary functions is quicker than a running one, and as accurate."""

    def in_floats(ctx: Any, *shape: Expr) -> Any:
        totals = sp.Tuple(*(total for _, _, total in _integrated(*shape)))
        calls = (call for call in totals.atoms(sp.Function) if Z in symbols_of(call))
        plain = not totals.has(sp.Integral) and all(isinstance(c, sp.exp | sp.log) for c in calls)
        return None if plain else by_quadrature(ctx, _split(*shape))

    return in_floats


def _numeric_quantile(ctx: Any, formula: Expr) -> Any:
    if inverse(_of(formula, _SHARE), _SHARE, Z, (sp.S.Zero, sp.S.One)) is not None:
        return None
    return numeric.from_quantile(ctx, _of(formula, _SHARE), _SHARE, quantile_ends(formula))


def _pmf_conditions(formula: Expr, low: Expr, high: Expr) -> list[Condition]:
    message = "low and high of a Custom pmf must be whole numbers, in order"
    if low == oo or high == -oo:
        raise InputError(message)
    whole = [Condition(end, "integer", message) for end in (low, high) if not end.is_infinite]
    return whole + [Condition(high - low, "nonnegative", message)] * (len(whole) == 2)


def _checked(kind: str, check: Callable[[Parent], None]) -> Callable[..., None]:
    return lambda *shape: validate.once(check, Parent.of(KINDS[kind], 0, 1, *shape))


def _mass(formula: Expr, low: Expr, high: Expr) -> Expr | None:
    t = sp.Dummy("t", real=True)
    parts = [definite(f, (t, a, b), Facts()) for a, b, f in _at(_split(formula, low, high), t)]
    return None if None in parts else sp.Add(*parts)


def _check_density(parent: Parent) -> None:
    validate.density(parent, _split(*parent.shape), _mass(*parent.shape))


@lru_cache(maxsize=256)
def _humps_of_density(kind: str, *shape: Expr) -> list[tuple[Float, Float]]:
    return humps_of(KINDS[kind].density_pieces(Z, *shape))


def _require_cdf(kind: str, validity: Validity, *shape: Expr) -> None:
    validity.not_negative(KINDS[kind].density_pieces(Z, *shape))
    validity.rises_to_one(KINDS[kind].pieces(Z, *shape))


def _require_density(validity: Validity, *shape: Expr) -> None:
    validity.not_negative(_split(*shape))
    validity.integrates_to_one(_split(*shape))


def _require_hazard(validity: Validity, *shape: Expr) -> None:
    validity.not_negative(_split(*shape))
    validity.diverges_last(_split(*shape))


def _require_quantile(validity: Validity, formula: Expr) -> None:
    validity.not_negative([(sp.S.Zero, sp.S.One, derivative(_of(formula, Z), Z))])


def _require_pmf(validity: Validity, formula: Expr, low: Expr, high: Expr) -> None:
    validity.not_negative([(low, high, _of(formula, Z))])
    validity.adds_up_to_one((low, high, _of(formula, Z)))


KINDS: dict[str, Family] = {
    "cdf": _family(
        "cdf",
        lambda z, *shape: _at(_split(*shape), z),
        humps=partial(_humps_of_density, "cdf"),
        validate=_checked("cdf", validate.cdf),
        require=partial(_require_cdf, "cdf"),
    ),
    "sf": _family(
        "sf",
        lambda z, *shape: [(a, b, 1 - sf) for a, b, sf in _at(_split(*shape), z)],
        humps=partial(_humps_of_density, "sf"),
        validate=_checked("sf", validate.cdf),
        require=partial(_require_cdf, "sf"),
    ),
    "pdf": _family(
        "pdf",
        lambda z, *shape: _at(_integrated(*shape), z),
        densities=_forms,
        numeric=_unless_elementary(numeric.from_density),
        humps=partial(_humps_of_density, "pdf"),
        validate=_checked("pdf", _check_density),
        require=_require_density,
    ),
    "hazard": _family(
        "hazard",
        _by_hazard,
        densities=_hazard_densities,
        numeric=_unless_elementary(numeric.from_hazard),
        humps=lambda *shape: humps_of(_split(*shape), is_density=False),
        validate=_checked("hazard", lambda parent: validate.hazard(parent, _split(*parent.shape))),
        require=_require_hazard,
    ),
    "quantile": _family(
        "quantile",
        _by_quantile,
        conditions=lambda formula: [],
        ends=quantile_ends,
        quantile=lambda u, formula: _of(formula, u),
        numeric=_numeric_quantile,
        validate=_checked("quantile", validate.quantile),
        require=_require_quantile,
    ),
    "pmf": _family(
        "pmf",
        lambda z, formula, low, high: summed_up(partial(_of, formula), low, high, z),
        conditions=_pmf_conditions,
        pmf=lambda x, formula, low, high: _of(formula, x),
        validate=_checked("pmf", validate.pmf),
        require=_require_pmf,
    ),
}


def Custom(
    cdf: Any = None,
    low: Any = -sp.oo,
    high: Any = sp.oo,
    *,
    sf: Any = None,
    pdf: Any = None,
    hazard: Any = None,
    quantile: Any = None,
    pmf: Any = None,
    loc: Any = 0,
    scale: Any = 1,
) -> Parent:
    """The parent that one formula defines between `low` and `high`. It may hold other symbols.

    `cdf`, `sf`, `pdf` and `hazard` are SymPy expressions in a symbol named x, and so is `pmf`,
    on the whole numbers. `quantile` is one in u, and sets its own ends.

    >>> x = sympy.Symbol("x")
    >>> E(X(2), 2 * Custom(pdf=2 * x, low=0, high=1)).exact()
    4/5
    """
    formulas = {
        "cdf": cdf,
        "sf": sf,
        "pdf": pdf,
        "hazard": hazard,
        "quantile": quantile,
        "pmf": pmf,
    }
    given = {kind: exact(formula) for kind, formula in formulas.items() if formula is not None}
    if len(given) != 1:
        raise InputError(
            f"Custom takes exactly one of {', '.join(f'{kind}=' for kind in formulas)}"
        )
    ((kind, formula),) = given.items()
    variable = sp.Symbol("u" if kind == "quantile" else "x")
    namesakes = {symbol: variable for symbol in symbols_of(formula) if symbol.name == variable.name}
    if not namesakes and kind in ("cdf", "sf", "quantile"):
        raise InputError(
            f"a Custom {kind} must be an expression in {variable}, and {formula} is not"
        )
    if kind == "quantile" and (exact(low), exact(high)) != (-oo, oo):
        raise InputError("a Custom quantile function sets its own ends, so leave out low and high")
    if kind == "pmf" and (exact(loc), exact(scale)) != (0, 1):
        raise InputError("a Custom pmf takes neither loc nor scale")
    ends = () if kind == "quantile" else (low, high)
    function = sp.Lambda(variable, substitute(formula, namesakes))
    return Parent.of(KINDS[kind], loc, scale, function, *ends)

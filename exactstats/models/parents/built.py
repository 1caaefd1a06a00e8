"""Parents that are built from others."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy import oo

from exactstats.errors import InputError, NoClosedFormError
from exactstats.models.parents.define import summed_up
from exactstats.models.parents.family import (
    Family,
    NumericParent,
    Piece,
    Triple,
    Z,
    register,
    side_by_side,
)
from exactstats.models.samples import Parent, as_parent
from exactstats.numerics.context import Context, Float, context
from exactstats.symbolic.build import bind, cases, exact, fresh, has_infinity, substitute
from exactstats.symbolic.defined import Condition, Expr
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.evaluation.evaluate import constant

MOST_CANCELLED = 1 << 14  # bits

# Truncated


def _kept_ends(parent: Parent, low: Expr, high: Expr) -> tuple[Expr, Expr]:
    """A cut in symbols is taken to lie inside the support; the conditions say so."""
    if parent.is_discrete:
        low, high = (
            end if end.is_infinite else f(end) for f, end in ((sp.ceiling, low), (sp.floor, high))
        )
    first, last = parent.support
    return (
        first if low == -oo or (first - low).is_extended_nonnegative else low,
        last if high == oo or (high - last).is_extended_nonnegative else high,
    )


def _truncated_conditions(parent: Parent, low: Expr, high: Expr) -> list[Condition]:
    (a, b), (first, last) = _kept_ends(parent, low, high), parent.support
    message = "Truncated needs low < high, with part of the parent's support between them"
    if a == oo or b == -oo:
        raise InputError(message)
    width = Condition(b - a, "nonnegative" if parent.is_discrete else "positive", message)
    inside = [Condition(gap, "nonnegative", message) for gap in (a - first, last - b)]
    finite = (c for c in (width, *inside) if not (has_infinity(c.expr) or c.expr.has(sp.nan)))
    return [*parent.conditions(), *finite]


def _clipped(pieces: list[Piece], low: Expr, high: Expr) -> list[Piece]:
    def is_outside(a: Expr, b: Expr) -> bool:
        ends = [(x, y) for x, y in ((b, low), (high, a)) if not (x == oo or y == -oo)]
        known = [(y - x).is_nonnegative for x, y in ends]
        if None in known and len(pieces) > 1 and not any(known):
            raise NoClosedFormError("the form depends on where the parent is truncated")
        return any(known)

    kept = [list(piece) for piece in pieces if not is_outside(*piece[:2])]
    kept[0][0], kept[-1][1] = low, high
    return [(a, b, formula) for a, b, formula in kept]


def _cut_off(parent: Parent, low: Expr, high: Expr) -> tuple[list[Piece], Expr, Expr]:
    """The pieces that are kept, the mass below them, and their own."""
    a, b = _kept_ends(parent, low, high)
    pieces = _clipped(parent.pieces(Z), a, b)
    below = sp.S.Zero if a == parent.support[0] else substitute(pieces[0][2], {Z: a})
    return (
        pieces,
        below,
        (1 if b == parent.support[1] else substitute(pieces[-1][2], {Z: b})) - below,
    )


def _truncated_pmf(x: Expr, parent: Parent, low: Expr, high: Expr) -> Expr | None:
    if not parent.is_discrete:
        return None
    (a, b), k = _kept_ends(parent, low, high), fresh("k", parent, low, high, integer=True)
    if b == oo:
        return parent.pmf(x) / (1 - bind(sp.Sum, parent.pmf(k), (k, parent.support[0], a - 1)))
    return parent.pmf(x) / bind(sp.Sum, parent.pmf(k), (k, a, b))


def _truncated_cdf(z: Expr, *shape: Expr) -> list[Piece]:
    if shape[0].is_discrete:
        return summed_up(lambda k: _truncated_pmf(k, *shape), *_kept_ends(*shape), z)
    pieces, below, mass = _cut_off(*shape)
    return [(a, b, (substitute(cdf, {Z: z}) - below) / mass) for a, b, cdf in pieces]


def _truncated_densities(z: Expr, parent: Parent, low: Expr, high: Expr) -> list[Expr]:
    mass = _cut_off(parent, low, high)[2]
    return [f / mass for _, _, f in _clipped(parent.densities(z), *_kept_ends(parent, low, high))]


def _truncated_numeric(ctx: Context, parent: Parent, low: Expr, high: Expr) -> NumericParent:
    whole = parent.numeric(ctx)
    ends = _kept_ends(parent, low, high)
    a, b = (
        whole.cuts[-k] if end == parent.support[k] else constant(end, ctx)
        for k, end in enumerate(ends)
    )
    finer: dict[int, Callable[[Float], Triple]] = {}

    def mass(start: Float, stop: Float) -> Float:
        """Near a cut the two cdfs cancel, and more precision is needed."""
        at, prec = whole.at, ctx.prec
        while True:
            first, last = at(start), at(stop)
            larger, smaller = (last[0], first[0]) if first[0] < 0.5 else (first[1], last[1])
            gap = larger - smaller
            if not smaller or (gap and prec - ctx.mag(larger / gap) >= ctx.prec - 8):
                return ctx.mpf(gap)
            if gap <= ctx.ldexp(larger, -ctx.prec - 8) and ctx.isfinite(stop - start):
                inside = whole.at(ctx.fadd(start, (stop - start) / 2, exact=True))[2]
                if (stop - start) * inside <= ctx.ldexp(larger, -ctx.prec // 2 - 8):
                    return (stop - start) * inside
            if (prec := 2 * prec) > MOST_CANCELLED:
                return ctx.zero
            if prec not in finer:
                fine = context(prec)
                inner = parent.numeric(fine).at
                finer[prec] = lambda x, inner=inner, fine=fine: inner(fine.convert(x))  # type: ignore[misc]
            at = finer[prec]

    kept = mass(a, b)
    if not kept:
        raise InputError("Truncated keeps no mass of the parent")

    def at(z: Float) -> Triple:
        return mass(a, z) / kept, mass(z, b) / kept, whole.at(z)[2] / kept

    return NumericParent(at, (a, *(cut for cut in whole.cuts if a < cut < b), b), whole.parts)


_TRUNCATED = register(
    Family(
        "Truncated",
        ("parent", "low", "high"),
        _truncated_cdf,
        _truncated_conditions,
        densities=_truncated_densities,
        ends=_kept_ends,
        numeric=_truncated_numeric,
        pmf=_truncated_pmf,
        centre=lambda parent, low, high: (
            parent.centre if low + high == 2 * (parent.centre or 0) else None
        ),
        keywords=lambda parent, *ends: (
            [("", parent)]
            + [pair for pair in zip(("low", "high"), ends, strict=True) if not pair[1].is_infinite]
        ),
    )
)


def Truncated(parent: Any, low: Any = -sp.oo, high: Any = sp.oo) -> Parent:
    """The parent, given that it lies from `low` to `high`.

    >>> E(X(1), Truncated(Exponential(), low=2)).exact()
    3
    """
    return Parent.of(_TRUNCATED, 0, 1, as_parent(parent, "Truncated"), low, high)


# Mixture. Its parameters are pairs of a weight and a parent.


def _mixture_conditions(*pairs: Expr) -> list[Condition]:
    message = "the weights of a Mixture must not be negative, and must add up to 1"
    total = sp.Eq(sp.expand(sp.Add(*(weight for weight, _ in pairs))), 1)
    if len({parent.is_discrete for _, parent in pairs}) > 1:
        raise InputError("the parts of a Mixture must be all continuous or all discrete")
    found = [Condition(total, "holds", message)]
    for weight, parent in pairs:
        found += [Condition(weight, "nonnegative", message), *parent.conditions()]
    return found


def _present(pairs: tuple[Expr, ...]) -> list[Expr]:
    return [pair for pair in pairs if pair[0] != 0]


def _blended(
    pairs: tuple[Expr, ...], formulas: Callable[[Parent], list[Piece]], above: int
) -> list[Piece]:
    facts, weights = Facts().given(_mixture_conditions(*pairs)), [w for w, _ in _present(pairs)]
    stretches = side_by_side([formulas(p) for _, p in _present(pairs)], facts, sp.Integer(above))
    return [(a, b, sp.Add(*map(sp.Mul, weights, each))) for a, b, each in stretches]


def _mixture_ends(*pairs: Expr) -> tuple[Expr, Expr]:
    lows, highs = zip(*(parent.support for _, parent in _present(pairs)), strict=True)
    return sp.Min(*lows), sp.Max(*highs)


def _mixture_pmf(x: Expr, *pairs: Expr) -> Expr | None:
    if not pairs[0][1].is_discrete:
        return None
    within = [
        sp.And(*(g >= 0 for g in (x - p.support[0], p.support[1] - x) if not has_infinity(g)))
        for _, p in pairs
    ]
    return sp.Add(
        *(
            w * cases([(p.pmf(x), t), (sp.S.Zero, sp.true)])
            for (w, p), t in zip(pairs, within, strict=True)
        )
    )


def _mixture_cdf(z: Expr, *pairs: Expr) -> list[Piece]:
    if pairs[0][1].is_discrete:
        return summed_up(lambda k: _mixture_pmf(k, *pairs), *_mixture_ends(*pairs), z)
    return _blended(pairs, lambda parent: parent.pieces(z), 1)


def _mixture_numeric(ctx: Context, *pairs: Expr) -> NumericParent:
    weights = [constant(weight, ctx) for weight, _ in _present(pairs)]
    parts = tuple(parent.numeric(ctx) for _, parent in _present(pairs))

    def at(z: Float) -> Triple:
        cdf, survival, density = (
            ctx.fdot(weights, each) for each in zip(*(p.at(z) for p in parts), strict=True)
        )
        return cdf, survival, density

    cuts = tuple(sorted({cut for part in parts for cut in part.cuts}))
    return NumericParent(at, cuts, tuple(leaf for part in parts for leaf in part.parts or [part]))


def _common_centre(*pairs: Expr) -> Expr | None:
    centres = {parent.centre for _, parent in pairs}
    return centres.pop() if len(centres) == 1 else None


_MIXTURE = register(
    Family(
        "Mixture",
        (),
        _mixture_cdf,
        _mixture_conditions,
        densities=lambda z, *pairs: [f for _, _, f in _blended(pairs, lambda p: p.densities(z), 0)],
        ends=_mixture_ends,
        numeric=_mixture_numeric,
        pmf=_mixture_pmf,
        centre=_common_centre,
        keywords=lambda *pairs: [("", pair) for pair in pairs],
    )
)


def Mixture(*parts: Any) -> Parent:
    """Each observation comes from one of the parents, with the chance that stands before it.

    >>> Var(X(1), Mixture((0.9, Normal()), (0.1, Normal(scale=3)))).exact()
    9/5
    """
    if not parts or not all(isinstance(p, tuple | list | sp.Tuple) and len(p) == 2 for p in parts):
        raise InputError("write Mixture((weight, parent), (weight, parent), ...)")
    pairs = [sp.Tuple(exact(weight), as_parent(parent, "Mixture")) for weight, parent in parts]
    return Parent.of(_MIXTURE, 0, 1, *pairs)


# The law of -X, whose upper records are the lower records of X.


def _mirrored_numeric(whole: NumericParent, ctx: Context) -> NumericParent:
    def at(z: Float) -> Triple:
        cdf, survival, density = whole.at(ctx.fneg(z, exact=True))
        return survival, cdf, density

    parts = tuple(_mirrored_numeric(part, ctx) for part in whole.parts)
    return replace(whole, at=at, cuts=tuple(-cut for cut in reversed(whole.cuts)), parts=parts)


def _mirrored_quantile(u: Expr, parent: Parent) -> Expr | None:
    if parent.family.quantile(u, *parent.shape) is None:
        return None
    return sp.Mul(-1, parent.quantile(1 - u))


_MIRRORED = register(
    Family(
        "Negated",
        ("parent",),
        lambda z, parent: [(-b, -a, 1 - cdf) for a, b, cdf in reversed(parent.pieces(-z))],
        lambda parent: parent.conditions(),
        densities=lambda z, parent: [f for _, _, f in reversed(parent.densities(-z))],
        ends=lambda parent: (-parent.support[1], -parent.support[0]),
        numeric=lambda ctx, parent: _mirrored_numeric(parent.numeric(ctx), ctx),
        quantile=_mirrored_quantile,
        keywords=lambda parent: [("", parent)],
    )
)


def mirrored(parent: Parent) -> Parent:
    """The law of the negative of an observation."""
    return Parent.of(_MIRRORED, 0, 1, parent)

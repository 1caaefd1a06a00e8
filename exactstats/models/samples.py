"""Parents, and samples as sums of independent groups."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from exactstats import limits
from exactstats.errors import InputError, NotCoveredError
from exactstats.models.parents import numeric
from exactstats.models.parents.agreement import against_formula
from exactstats.models.parents.family import FAMILIES, Family, NumericParent, Piece, Triple, Z
from exactstats.models.parents.tails import Tails, tails_of
from exactstats.numerics.context import Context, Float, context, to_fraction
from exactstats.symbolic.build import exact, has_infinity, rational, substitute, symbols_of
from exactstats.symbolic.defined import Condition, Expr
from exactstats.symbolic.evaluation.evaluate import constant
from exactstats.symbolic.invert import inverse

_SHARE = sp.Dummy("u", positive=True)


class _Drawn(sp.Basic):
    """What parents and samples share: a parent stands for one observation."""

    @property
    def groups(self) -> tuple[tuple[Expr, Parent], ...]:
        """The size and parent of each group."""
        raise NotImplementedError

    @property
    def _joinable(self) -> tuple[tuple[Expr, Parent], ...]:
        return self.groups

    def __add__(self, other: Any) -> Sample:
        if not isinstance(other := _adopted(other), _Drawn):
            return NotImplemented
        return Sample(*self._joinable, *other._joinable)

    def __radd__(self, other: Any) -> Sample:
        if isinstance(other := _adopted(other), _Drawn):
            return other + self
        return Sample(*self._joinable) if other == 0 else NotImplemented  # so that `sum` works

    def __mul__(self, times: Any) -> Sample:
        return Sample(*((exact(times) * size, parent) for size, parent in self._joinable))

    __rmul__ = __mul__


class Parent(_Drawn):
    """The law of loc + scale * Z, where Z is the standard member of a family."""

    @classmethod
    def of(cls, family: Family, loc: Any, scale: Any, *shape: Any) -> Parent:
        """The parent with these parameters, each taken exactly."""
        return cls(Str(family.key), exact(loc), exact(scale), *map(exact, shape))

    @property
    def family(self) -> Family:
        """The family."""
        return FAMILIES[self.args[0].name]

    @property
    def loc(self) -> Expr:
        """The location; for a uniform parent, its lower end."""
        return self.args[1]

    @property
    def scale(self) -> Expr:
        """The scale; for a uniform parent, its length."""
        return self.args[2]

    @property
    def shape(self) -> tuple[Expr, ...]:
        """The family's further parameters."""
        return tuple(self.args[3:])

    @property
    def groups(self) -> tuple[tuple[Expr, Parent], ...]:
        """One group of one."""
        return ((sp.S.One, self),)

    @property
    def tails(self) -> Tails:
        """How fast the tails decay."""
        return tails_of(self.family.key, self.shape)

    def moved(self, loc: Expr, scale: Expr) -> Parent:
        """The same family and shape at another location and scale."""
        return Parent(self.args[0], loc, scale, *self.shape)

    def place(self, z: Expr) -> Expr:
        """A point of the standard member, moved to this one."""
        return z if z.is_infinite else self.loc + self.scale * z

    def pieces(self, x: Expr) -> list[Piece]:
        """The cdf at x on each stretch of the support."""
        standard = self.family.pieces((x - self.loc) / self.scale, *self.shape)
        return [(self.place(a), self.place(b), cdf) for a, b, cdf in standard]

    def densities(self, x: Expr) -> list[Piece]:
        """The density at x on each stretch of the support."""
        z = {Z: (x - self.loc) / self.scale}
        standard = self.family.density_pieces(Z, *self.shape)
        return [
            (self.place(a), self.place(b), substitute(f, z) / self.scale) for a, b, f in standard
        ]

    def pmf(self, x: Expr) -> Expr | None:
        """The chance of a whole number x in the support, or None if the parent is continuous."""
        return self.family.pmf(x, *self.shape)

    @cached_property
    def is_discrete(self) -> bool:
        """Whether it lives on the whole numbers."""
        return self.pmf(Z) is not None

    def quantile(self, share: Expr, from_above: bool = False) -> Expr | None:
        """The point with this share of the mass below it, or above it; None without a formula."""
        standard = self.family.quantile(1 - _SHARE if from_above else _SHARE, *self.shape)
        if standard is None and len(pieces := self.family.pieces(Z, *self.shape)) == 1:
            standard = inverse(
                1 - pieces[0][2] if from_above else pieces[0][2], Z, _SHARE, pieces[0][:2]
            )
        if standard is None or self.is_discrete:
            return None
        return self.loc + self.scale * substitute(standard, {_SHARE: share})

    @cached_property
    def support(self) -> tuple[Expr, Expr]:
        """The ends of the support."""
        low, high = self.family.support(*self.shape)
        return self.place(low), self.place(high)

    @cached_property
    def centre(self) -> Expr | None:
        """The point of symmetry, if it is known to have one."""
        standard = self.family.centre(*self.shape)
        return None if standard is None else self.place(standard)

    def conditions(self) -> list[Condition]:
        """What the parameters must satisfy. At numbers, raises if it is no distribution."""
        numbers = self.args[1:] if self.family.has_shape else self.args[1:3]
        if any(has_infinity(part) or part.has(sp.nan, sp.zoo) for part in numbers):
            raise InputError(f"the parameters of {self} must be finite")
        if not symbols_of(sp.Tuple(*self.shape)):
            self.family.validate(*self.shape)
        scale = "high - low" if self.is_given_by_ends else "the scale"
        message = f"{scale} of the {self.family.name} parent must be positive"
        return [Condition(self.scale, "positive", message), *self.family.conditions(*self.shape)]

    def numeric(self, ctx: Context) -> NumericParent:
        """The cdf, survival function and density on the whole line. It must hold no symbols."""
        standard = _standard_numeric(self.family.key, self.shape, ctx)
        humps = self.family.humps(*self.shape)
        return self._numeric_from(numeric.with_humps(ctx, standard, humps), ctx)

    @cached_property
    def hump_bits(self) -> int:
        """The bits lost in telling apart the points of its narrowest hump, or part."""
        ctx, inner = context(64), sp.Tuple(*self.shape).atoms(Parent)
        ratios = [abs(a) / (b - a) for a, b in self.family.humps(*self.shape)]
        ratios += [abs(constant(each.loc / each.scale, ctx)) for each in inner]
        return max([0, *(ctx.mag(r) for r in ratios if r), *(each.hump_bits for each in inner)])

    def _moved_cut(self, cut: Float, ctx: Context) -> Float:
        """Rounded only once, so that parents which share an end share its float too."""
        return cut if ctx.isinf(cut) else constant(self.place(rational(to_fraction(cut))), ctx)

    def _numeric_from(self, standard: NumericParent, ctx: Context) -> NumericParent:
        loc, scale = constant(self.loc, ctx), constant(self.scale, ctx)
        moved = (self.loc, self.scale) != (0, 1)
        first, last = standard.cuts[0], standard.cuts[-1]
        cuts = tuple(self._moved_cut(cut, ctx) if moved else cut for cut in standard.cuts)
        low, high = cuts[0], cuts[-1]
        has_low, has_high = ctx.isfinite(low), ctx.isfinite(high)
        bounded = has_low or has_high

        def at(x: Float) -> Triple:
            if (x <= low or x >= high) if bounded else ctx.isinf(x):
                return (ctx.zero, ctx.one, ctx.zero) if x <= low else (ctx.one, ctx.zero, ctx.zero)
            if not moved:
                return standard.at(x)
            # Measuring from the nearer end keeps the digits of a tiny distance from it.
            if not bounded:
                z = (x - loc) / scale
            elif not has_high or (has_low and x - low <= high - x):
                z = (x - low) / scale
                z = ctx.fadd(first, z, exact=True) if first else z
            else:
                z = ctx.fsub(last, (high - x) / scale, exact=True)
            cdf, survival, density = standard.at(z)
            return cdf, survival, density / scale

        return NumericParent(at, cuts, tuple(self._numeric_from(p, ctx) for p in standard.parts))

    @property
    def is_given_by_quantile(self) -> bool:
        """Whether a quantile function defines it."""
        return self.family.quantile(Z, *self.shape) is not None

    @property
    def is_given_by_ends(self) -> bool:
        """Whether users give its two ends, in place of a location and a scale."""
        return not self.shape and self.family.support() == (0, 1)

    def _keywords(self) -> list[tuple[str, Expr]]:
        if self.is_given_by_ends:
            return (
                []
                if self.support == (0, 1)
                else list(zip(("low", "high"), self.support, strict=True))
            )
        named = self.family.keywords(*self.shape)
        if named is None:
            named = list(zip(self.family.parameters, self.shape, strict=True))
        named += [("loc", self.loc)] * (self.loc != 0)
        return named + [("scale", self.scale)] * (self.scale != 1)

    def _sympystr(self, printer: Any) -> str:
        return call_as_text(printer, self.family.name, self._keywords())

    def _latex(self, printer: Any) -> str:
        return call_as_latex(printer, self.family.name, self._keywords())


@lru_cache(maxsize=256)
def _standard_numeric(key: str, shape: tuple[Expr, ...], ctx: Context) -> NumericParent:
    family = FAMILIES[key]
    if own := family.numeric(ctx, *shape):
        return against_formula(own, family, shape, ctx)
    return numeric.from_cdf(ctx, family.pieces(Z, *shape), family.density_pieces(Z, *shape))


def call_as_text(printer: Any, name: str, arguments: Iterable[tuple[str, Expr]]) -> str:
    """A parent or a scheme as users write it. An argument with the keyword "" stands bare."""
    given = (f"{key}=" * bool(key) + printer._print(value) for key, value in arguments)
    return f"{name}({', '.join(given)})"


def call_as_latex(printer: Any, name: str, arguments: Iterable[tuple[str, Expr]]) -> str:
    """The same in LaTeX."""
    given = (rf"\text{{{key}}} = " * bool(key) + printer._print(value) for key, value in arguments)
    return rf"\operatorname{{{name}}}\left({', '.join(given)}\right)"


class Sample(_Drawn):
    """Independent groups of identical observations. Groups with one parent are merged."""

    def __new__(cls, *groups: Iterable[Expr]) -> Sample:
        sizes: dict[Parent, Expr] = {}
        for size, parent in groups:
            if size.is_Number and not (size.is_Integer and size >= 0):
                raise InputError(f"the size of a group must be 0, 1, 2, ..., not {size}")
            sizes[parent] = sizes.get(parent, sp.S.Zero) + size
        kept = [sp.Tuple(size, parent) for parent, size in sizes.items() if size != 0]
        sample: Sample = super().__new__(cls, *kept)
        return sample

    @property
    def groups(self) -> tuple[tuple[Expr, Parent], ...]:
        """The size and parent of each group."""
        return tuple(group.args for group in self.args)

    @cached_property
    def parents(self) -> tuple[Parent, ...]:
        """The parent of each group."""
        return tuple(group[1] for group in self.args)

    @cached_property
    def size(self) -> Expr:
        """The number of observations."""
        return sp.Add(*(group[0] for group in self.args))

    @cached_property
    def main(self) -> Parent:
        """The parent of the bulk: the first group of symbolic size, or else the first largest."""
        return max(self.groups, key=lambda group: group[0] if group[0].is_Number else sp.oo)[1]

    @property
    def on_test(self) -> Expr:
        """What the symbol n stands for."""
        return self.size

    @property
    def is_plain(self) -> bool:
        """Whether X(1), X(2), ... are all the observations in order, as they are in no scheme."""
        return True

    @property
    def direction(self) -> int:
        """1 if X(1), X(2), ... rise, and -1 if they fall."""
        return 1

    @cached_property
    def is_discrete(self) -> bool:
        """Whether observations may tie."""
        return any(parent.is_discrete for parent in self.parents)

    def rate(self, rank: Expr) -> Expr:
        """How many are still on test when X(rank) fails."""
        return self.size - rank + 1

    def with_parents(self, change: Callable[[Parent], Parent]) -> Sample:
        """The same design, drawn from other parents."""
        return Sample(*((size, change(parent)) for size, parent in self.groups))

    def resized(self, size: Expr) -> Sample:
        """The sample of another size. The main group takes up the change."""
        more = sp.expand(size - self.size)
        return Sample(*((m + more if p == self.main else m, p) for m, p in self.groups))

    def conditions(self) -> list[Condition]:
        """What the sizes and parameters must satisfy."""
        return list(_conditions(self))

    def standardised(self) -> Sample:
        """The sample of (X - loc)/scale, with the location and scale of the main parent."""
        return _standardised(self)

    def centre(self) -> Expr | None:
        """The point in which the sample is its own mirror image, if there is one."""
        return self._centre

    @cached_property
    def _centre(self) -> Expr | None:
        centres = [parent.centre for parent in self.parents]
        if any(centre is None for centre in centres):
            return None
        middle = sp.expand(sp.Add(*centres) / len(centres))

        def seen_from(side: int) -> set[tuple[Expr, ...]]:
            return {
                (size, parent.moved(sp.S.Zero, parent.scale), sp.expand(side * (centre - middle)))
                for (size, parent), centre in zip(self.groups, centres, strict=True)
            }

        return middle if seen_from(1) == seen_from(-1) else None

    def _terms(self, printer: Any, times: str) -> str:
        terms = []
        for size, parent in self.groups:
            count = "" if size == 1 else printer.parenthesize(size, 50, strict=True) + times
            terms.append(count + printer._print(parent))
        return " + ".join(terms) or "an empty sample"

    def _sympystr(self, printer: Any) -> str:
        return self._terms(printer, "*")

    def _latex(self, printer: Any) -> str:
        return self._terms(printer, r" \times ")


@lru_cache(maxsize=1024)
def _conditions(sample: Sample) -> tuple[Condition, ...]:
    if sample.size.is_Integer:
        limits.require(int(sample.size), limits.SAMPLE_SIZE, "observations")
    found = [Condition(sample.size, "positive", "the sample must hold an observation")]
    for size, parent in sample.groups:
        message = f"the size of a group must be 0, 1, 2, ..., not {size}"
        found += [Condition(size, "integer", message), Condition(size, "nonnegative", message)]
        found += parent.conditions()
    if len({parent.is_discrete for parent in sample.parents}) > 1:
        raise NotCoveredError("a sample's parents must be all continuous or all discrete")
    return tuple(found)


@lru_cache(maxsize=1024)
def _standardised(sample: Sample) -> Sample:
    loc, scale = sample.main.loc, sample.main.scale

    def standard(parent: Parent) -> Parent:
        shift = (parent.loc - loc) / scale
        return parent.moved(sp.expand(shift) if shift.is_Mul else shift, parent.scale / scale)

    return sample.with_parents(standard)


# Each turns another library's distribution into a parent or a sample, or gives None. It is told
# whether a sample may be meant.
ADAPTERS: list[Callable[[Any, bool], Parent | Sample | None]] = []


def _adopted(given: Any, as_sample: bool = True) -> Any:
    if as_sample and isinstance(given, list):
        laws, sizes = {id(law): law for law in given}, Counter(map(id, given))
        parents = (as_parent(law, "each place in a list") for law in laws.values())
        return Sample(*zip(map(sp.Integer, sizes.values()), parents, strict=True))
    found = (adapt(given, as_sample) for adapt in ADAPTERS if not isinstance(given, _Drawn))
    return next((each for each in found if each is not None), given)


def as_sample(given: Any) -> Sample:
    """A sample, where a parent stands for one observation, and a list has one of each parent."""
    given = _adopted(given)
    if not isinstance(given, _Drawn):
        raise InputError(f"expected a sample, such as 10*Normal(), not {given!r}")
    return given if isinstance(given, Sample) else Sample(*given.groups)


def as_parent(given: Any, user: str) -> Parent:
    """An argument of `user` that must be one parent."""
    given = _adopted(given, as_sample=False)
    if not isinstance(given, Parent):
        raise InputError(f"{user} takes one parent, such as Exponential(), not {given}")
    return given

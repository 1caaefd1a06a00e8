"""Whether the expectation of a formula exists, at given numbers, decided before any integral.

The variables are sent along rays: some of the outermost to an end of the support, neighbours
onto one another, or one onto a pole. If the leading term of the integrand along a ray is not
integrable, the expectation does not exist. If every ray passes, the quadrature must still converge.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cmp_to_key, lru_cache
from itertools import combinations, product

import sympy as sp

from exactstats.errors import DoesNotExistError, ExactStatsError, PrecisionError, UndefinedError
from exactstats.laws.axes import joint_of
from exactstats.laws.count_values import ordinary_value
from exactstats.laws.law import Block, Delta, Law
from exactstats.laws.rates.partial_fractions import PHASES
from exactstats.laws.rates.scheme_field import numeric_sample
from exactstats.laws.singular import corners, lone_zeros, singular_parts
from exactstats.models.parents import residues
from exactstats.models.parents.family import Z
from exactstats.models.parents.named import Uniform
from exactstats.models.samples import Parent
from exactstats.numerics.context import Float, context, to_fraction
from exactstats.numerics.interval import Unsettled
from exactstats.symbolic.build import derivative, rational, substitute, symbols_of
from exactstats.symbolic.defined import Expr, Symbol
from exactstats.symbolic.domains.cells import branches, replaced
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.evaluation.evaluate import constant
from exactstats.symbolic.growth import ZERO, Asymptotics, Growth, NotReal, T, UnknownGrowth
from exactstats.symbolic.improper.scan import scanned_poles
from exactstats.symbolic.invert import zeros
from exactstats.typeset.text import to_text

Place = dict[Symbol, Expr]
_STEEP = sp.Rational(1, 10**6)  # the power taken for a cdf at an end of which nothing is known


@dataclass(frozen=True)
class _Ray:
    """The variables in terms of T, and the mass that the law puts there for each unit of T."""

    place: Place
    mass: Growth
    where: str
    proven: bool = True


def _typical(block: Block, shift: int) -> Place:
    """Rising fractions in the bulk of each rank, which are unlikely to be special."""
    if block.sample.is_discrete:
        return {x: ordinary_value(block.sample) + k for k, x in enumerate(block.variables)}
    field, place, before = numeric_sample(block.sample, 64), {}, None
    for k, (rank, x) in enumerate(zip(block.ranks, block.variables, strict=True)):
        low, high = map(to_fraction, field.bracket(int(rank)))
        low = low if before is None or before < low else before
        unit = Fraction(2) ** (int(field.ctx.mag(float(high - low) or 1e-300)) - 12)
        before = (
            round((low + (high - low) * Fraction(37 + 6 * k + 13 * shift * (k + 1), 97)) / unit)
            * unit
            + unit / 7
        )
        place[x] = rational(before)
    return place


def typical_point(law: Law, shift: int = 0) -> Place:
    """A value of each variable in the bulk of the law. With a shift of 1 it is another."""
    return {x: at for block in law.blocks for x, at in _typical(block, shift).items()}


def _density_near(parent: Parent, side: int, end: Expr) -> tuple[Expr, bool]:
    """The density in Z beside an end of the sample, and whether that is more than a bound."""
    if parent.support[side > 0] != end:
        return sp.S.Zero, True
    if parent.is_discrete:
        classes = residues.classes(parent.pmf(Z), Z)  # zeros at regular places change no order
        return substitute(sp.Add(*classes), {Z: Z / len(classes)}), True
    if parent.family is PHASES and not end.is_infinite:  # whose terms would cancel to that order
        return sp.Abs(Z) ** (sum(count for _, count in parent.shape) - 1), True
    if not parent.is_given_by_quantile:
        return parent.densities(Z)[0 if side < 0 else -1][2], True
    tails = parent.tails
    if not end.is_infinite:
        return _falling(1 / sp.Abs(Z - end), tails.start if side < 0 else _STEEP, -1), False
    return _falling(sp.Abs(Z), tails.lower if side < 0 else tails.upper, 1), False


def _falling(size: Expr, power: Expr, more: int) -> Expr:
    """size^-(power + more), or what is only known to fall faster than every power."""
    return sp.exp(-(sp.log(size) ** 2)) if power == sp.oo else size ** -(power + more)


class _Rays:
    def __init__(self, law: Law) -> None:
        self.law, self.rules = law, Asymptotics(Facts())
        self.typical = typical_point(law)

    def to_ends(self, block: Block) -> Iterator[_Ray]:
        """The outermost variables go to an end: by a common factor, or by a common shift."""
        for side in (-1, 1):
            end = (min, max)[side > 0](parent.support[side > 0] for parent in block.sample.parents)
            if block.sample.is_discrete and not end.is_infinite:
                continue
            for count in range(1, len(block.variables) + 1):
                spots = [sp.Rational(7 * count - 6 * k, 7) for k in range(count)]  # outermost first
                ways = [
                    (
                        [end - side / (c * T) for c in spots],
                        Growth(sp.S.One, -sp.Integer(count + 1)),
                    )
                ]
                if end.is_infinite:
                    ways = [
                        ([side * c * T for c in spots], Growth(sp.S.One, sp.Integer(count - 1)))
                    ]
                    ways += [([side * (T + c) for c in spots], Growth(sp.S.One))] * (count > 1)
                for k, (points, volume) in enumerate(ways):
                    yield from self._to_end(block, side, end, points, volume, shifted=k > 0)

    def _to_end(
        self, block: Block, side: int, end: Expr, points: list[Expr], volume: Growth, shifted: bool
    ) -> Iterator[_Ray]:
        rules, sample = self.rules, block.sample
        near = [_density_near(parent, side, end) for parent in sample.parents]

        def density(group: int, point: Expr) -> Growth:
            return rules.of(substitute(near[group][0], {Z: point}))

        def lighter(a: int, b: int) -> int:
            return rules.compare(density(b, points[0]), density(a, points[0]))

        left = {g: sample.groups[g][0] for g in sorted(range(len(near)), key=cmp_to_key(lighter))}

        def take(count: Expr) -> Iterator[tuple[int, Expr]]:
            """From the groups whose tails are heaviest."""
            for group, size in left.items():
                taken = min(size, count) if sample.is_plain else count
                left[group], count = size - taken, count - taken
                yield from [(group, taken)] * (taken != 0)

        ranks, variables = block.ranks[::-side], block.variables[::-side]
        outside = [sample.rate(r) if side > 0 else r for r in ranks]  # at or beyond each rank
        factors = [volume]
        for k, point in enumerate(points):
            for group, count in take(outside[k] - (outside[k - 1] if k else 0) - 1):
                tail = rules.integral(
                    rules.times(density(group, point), rules.of(derivative(point, T)))
                )
                if tail.coefficient == 0 or (shifted and tail.exponent == 0):
                    return
                factors.append(Growth(sp.S.One, tail.power, tail.logs, tail.exponent).raised(count))
            factors += [density(group, point) for group, _ in take(sp.S.One)]
        place = self.typical | dict(zip(variables, points, strict=False))
        where = (
            f"in the {'upper' if side > 0 else 'lower'} tail"
            if end.is_infinite
            else f"at {to_text(end)}"
        )
        yield _Ray(place, rules.times(*factors), where, all(exact for _, exact in near))

    def collapsing(self, block: Block) -> Iterator[_Ray]:
        """Neighbours close in on one another, with all the observations between them."""
        for first, last in combinations(range(len(block.variables)), 2):
            start = self.typical[block.variables[first]]
            moved = {
                x: start + sp.Rational(k * k + k, 3) / T
                for k, x in enumerate(block.variables[first : last + 1])
            }
            volume = Growth(sp.S.One, block.ranks[first] - block.ranks[last] - 1)
            yield _Ray(self.typical | moved, volume, "where two ranks meet")

    def to_poles(self, poles: list[Expr], borders: list[Expr]) -> Iterator[_Ray]:
        """One variable goes to a pole while the others stay; or all go to a lone point of it."""
        for pole in poles:
            for x in sorted(symbols_of(pole), key=str):
                others = {other: at for other, at in self.typical.items() if other != x}
                for root in zeros(substitute(pole, others), x) or ():
                    for side in (-1, 1) if root.is_real else ():
                        place = others | {x: root + side / T}
                        yield _Ray(place, Growth(sp.S.One, sp.Integer(-2)), "at a pole")
            for point in (*lone_zeros(pole), *corners(pole, borders)):
                yield from self._to_point(point)

    def _to_point(self, point: Place) -> Iterator[_Ray]:
        """Several variables go there at once, from each quadrant."""
        volume = Growth(sp.S.One, sp.Integer(-1 - len(point)))
        variables = [x for x in self.law.variables if x in point]
        for sides in product((-1, 1), repeat=len(point)):
            moved = {
                x: point[x] + side * sp.Rational(7 + side * k, 7) / T
                for k, (x, side) in enumerate(zip(variables, sides, strict=True))
            }
            yield _Ray(self.typical | moved, volume, "at a pole")

    def unsolved_pole(self, poles: list[Expr]) -> Float | None:
        """A value, found by a scan, near which the formula is unbounded and the law has mass."""
        for pole, block in product(poles, self.law.blocks):
            cuts = numeric_sample(block.sample, 64).cuts
            for x in (x for x in block.variables if x in symbols_of(pole)):
                others = {other: at for other, at in self.typical.items() if other != x}
                if zeros(divisor := substitute(pole, others), x) is not None:
                    continue
                g = substitute(self.law.g, others)
                for root in scanned_poles(g, divisor, x, cuts[0], cuts[-1]):
                    place = others | {x: rational(to_fraction(root))}
                    if self.has_mass(_Ray(place, ZERO, "at a pole")):
                        return root
        return None

    def has_mass(self, ray: _Ray) -> bool:
        """Whether the density is positive where a ray ends, and stays so as it gets there."""
        heights = []
        for far in (2**20, 2**40):
            height = context(128).one
            for block in self.law.blocks:
                joint = joint_of(block, 128, False)
                points = [
                    constant(substitute(ray.place[x], {T: sp.Integer(far)}), joint.field.ctx)
                    for x in block.variables
                ]
                height *= joint.density(points) if points == sorted(points) else 0
            heights.append(height)
        if ray.where == "at a pole":
            return bool(heights[1] > heights[0] / 2)
        return bool(heights[1])


def _given_one_rank(law: Law) -> DoesNotExistError | None:
    """Where a delta function fixes one variable, the others may still diverge beyond it."""
    (delta,) = law.g.atoms(Delta)
    fixed = [x for x in law.variables if x in symbols_of(delta)]
    roots = zeros(delta.args[0], fixed[0]) if len(fixed) == 1 else None
    if not roots or len(roots) > 1 or law.blocks[0].sample.is_discrete:
        return None
    rays, (x,) = _Rays(law), fixed
    g = substitute(replaced(law.g, {delta: sp.S.One}), {x: roots[0]})
    with suppress(UnknownGrowth, Unsettled):
        for ray in (ray for block in law.blocks for ray in rays.to_ends(block)):
            if T not in symbols_of(ray.place[x]) and ray.proven and not g.has(sp.sin, sp.cos):
                size = rays.rules.of(substitute(g, ray.place))
                inside = all(_is_inside(block, x, roots[0]) for block in law.blocks)
                if inside and not rays.rules.is_integrable(rays.rules.times(size, ray.mass)):
                    return DoesNotExistError(f"its integral diverges {ray.where}")
    return None


def _is_inside(block: Block, x: Symbol, value: Expr) -> bool:
    ends = (parent.support for parent in block.sample.parents)
    return x not in block.variables or all(low < value < high for low, high in ends)


@lru_cache(maxsize=1024)
def _obstacle(law: Law) -> ExactStatsError | None:
    if law.g.has(Delta):
        return _given_one_rank(law)
    found = branches(law.g, law.variables, law.inside(Facts()))
    forms = [branch.form for branch in found]
    if not any(symbols_of(form) for form in forms):
        return None
    rays = _Rays(law)
    # A wave is at most 1 in size, which can show convergence but not divergence.
    waves = {wave: sp.S.One for wave in law.g.atoms(sp.sin, sp.cos) if symbols_of(wave)}
    bounds = (
        [replaced(t, waves) for t in sp.Add.make_args(sp.expand_mul(law.g))] if waves else [law.g]
    )
    groups, doubt = [rays.to_ends(block) for block in law.blocks], ""
    if not law.blocks[0].sample.is_discrete:
        poles = [h for form in forms for h, pole in singular_parts(form, law.variables) if pole]
        poles = list(dict.fromkeys(poles))
        borders = [gap for each in found for gap in each.gaps]
        borders += [gap for block in law.blocks for gap in block.gaps()]
        inner = [*map(rays.collapsing, law.blocks), rays.to_poles(poles, borders)]
        groups += [(ray for each in inner for ray in each if rays.has_mass(ray))] * bool(poles)
        if (place := rays.unsolved_pole(poles)) is not None:
            near = place.context.nstr(place, 8)
            doubt = f"the statistic is unbounded near {near}, at a pole that has no formula"
    for group in groups:
        try:
            for ray in group:
                sizes = (
                    rays.rules.of(substitute(g, ray.place)) if ray.mass.coefficient != 0 else ZERO
                    for g in bounds
                )
                if all(
                    rays.rules.is_integrable(rays.rules.times(size, ray.mass)) for size in sizes
                ):
                    continue
                if ray.proven and not waves:
                    return DoesNotExistError(f"its integral diverges {ray.where}")
                doubt = f"only a bound on the integrand is known {ray.where}"
        except NotReal:
            cause = "it takes the logarithm or a fractional power of what is not always positive"
            return UndefinedError(f"the statistic has no real value in part of its range: {cause}")
        except (UnknownGrowth, Unsettled) as error:
            doubt = str(error)
    return (
        PrecisionError(f"whether the expectation exists could not be decided: {doubt}")
        if doubt
        else None
    )


def _over_uniform_ranks(law: Law) -> Law:
    """A quantile function only bounds its parent's density, but uniform ranks have an exact one."""
    blocks, quantiles = [], Place()
    for block in law.blocks:
        parent, *others = block.sample.parents
        if others or not parent.is_given_by_quantile:
            blocks.append(block)
            continue
        shares = tuple(sp.Dummy("u", positive=True) for _ in block.variables)
        blocks.append(Block(block.sample.with_parents(lambda _: Uniform()), block.ranks, shares))
        quantiles.update(zip(block.variables, map(parent.quantile, shares), strict=True))
    return Law(substitute(law.g, quantiles), tuple(blocks)) if quantiles else law


def require_convergence(law: Law) -> None:
    """Raises DoesNotExistError if it is shown to diverge, and PrecisionError if that stays open."""
    obstacle = _obstacle(law)
    if isinstance(obstacle, PrecisionError) and (uniform := _over_uniform_ranks(law)) != law:
        found = _obstacle(uniform)
        if isinstance(found, DoesNotExistError):
            obstacle = DoesNotExistError("its integral over the quantile function diverges")
        elif found is None:
            obstacle = None
    if obstacle:
        raise type(obstacle)(*obstacle.args)

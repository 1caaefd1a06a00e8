"""The expectation of a formula under a law, by integrals within integrals.

Each range is cut wherever the integrand may not be smooth: the cuts of the innermost variable are
the zeros of the formula's switches, and those of the next are where two of these meet. A variable
that enters only through events is integrated exactly, as a difference of cdfs, and one that a
delta function fixes is solved for.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from itertools import combinations, pairwise

import sympy as sp

from exactstats.errors import NotCoveredError, PrecisionError, UndefinedError
from exactstats.laws.law import Block, Delta, Law
from exactstats.laws.mass import MISSED, Weighted
from exactstats.laws.outskirts import Function, Outskirts
from exactstats.laws.pins import Frame, Pins
from exactstats.laws.ranks.direct import DirectJoint
from exactstats.laws.ranks.joint import Joint, RankJoint
from exactstats.laws.rates.scheme_field import NumericScheme, SchemeJoint, numeric_sample
from exactstats.laws.rates.series import UNIFORMISED
from exactstats.laws.singular import lone_zeros, singular_parts
from exactstats.laws.spans import spans
from exactstats.models.parents.family import Z
from exactstats.numerics.context import Float
from exactstats.numerics.integration import trapezoid
from exactstats.numerics.integration.quadrature import Stretch
from exactstats.numerics.integration.trapezoid import Accuracy, LightStretch, Sum
from exactstats.symbolic.build import derivative, symbols_of
from exactstats.symbolic.defined import Expr, Symbol
from exactstats.symbolic.domains.cells import as_cases, branches, replaced
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.evaluation.evaluate import Evaluation
from exactstats.symbolic.invert import zeros
from exactstats.typeset.text import to_text

NODE_STEPS = 2
MASS_BITS = 30
MOST_ROUNDS = 4  # of integration, each after a hump was found beyond the nodes of the last
APART = 12  # peaks whose spread is this many times the narrowest get cuts of their own
LIGHT, LIGHT_SPANS = 2.0**-48, 8  # a light tail has this chance, so many spans beyond the bulk
NUDGE = 2.0**-20  # between ranks that go far out together
Values = dict[Symbol, Float]


def _steep_parts(form: Expr, x: Symbol) -> Iterator[Expr]:
    """Where a function's argument turns or vanishes, for there it may change on a tiny scale."""
    for part in form.atoms(sp.Function, sp.Pow):
        argument = part.base if part.is_Pow else part.args[-1]
        if x in symbols_of(argument) and not (
            part.is_Pow and part.exp.is_Integer and 0 < part.exp < 64
        ):
            yield derivative(argument, x)
            yield from [argument] * (isinstance(part, sp.tanh | sp.atan | sp.erf | sp.erfc))
            yield from (e.exp for e in argument.atoms(sp.exp))


def _solved(switch: Expr, x: Symbol) -> tuple[Expr, ...] | None:
    found = zeros(switch, x)
    if found is None and symbols_of(switch) == {x}:
        solved = sp.solveset(switch, x, sp.Interval.open(0, sp.oo) if x.is_positive else sp.S.Reals)
        return tuple(solved) if isinstance(solved, sp.FiniteSet) or solved.is_empty else None
    return found


def _project(
    needed: list[Expr], helpful: list[Expr], order: Sequence[Symbol]
) -> dict[Symbol, list[Expr]] | None:
    """The cuts of each variable, in terms of those outside it. None if a switch is not solved."""
    cuts = {}
    for x in reversed(order):
        found = {h: _solved(h, x) for h in needed if x in symbols_of(h)}
        if None in found.values():
            return None
        # Without one of the others, quadrature is slower or fails, but is not misled.
        roots = [*found.values(), *(zeros(h, x) for h in helpful)]
        roots += [(sp.S.Zero,)] * bool(x.is_positive)  # an end that SymPy would rule out
        cuts[x] = list(
            dict.fromkeys(
                sp.cancel(r) if r.is_rational_function() else r
                for each in roots
                for r in each or ()
            )
        )
        needed = [h for h in needed if h not in found]
        helpful = [h for h in helpful if x not in symbols_of(h)]
        helpful += [a - b for a, b in combinations(cuts[x], 2)]
        helpful += [h for root in cuts[x] for h, _ in singular_parts(root, order)]
    return cuts


@dataclass(frozen=True)
class _Plan:
    """The variables from the outermost in, their cuts, and how the `last` of them is done."""

    order: tuple[Symbol, ...]
    cuts: dict[Symbol, list[Expr]]
    last: str  # "integral", "chance" or "delta"


def ends_of(block: Block) -> list[Expr]:
    """The points at which a parent's formula changes."""
    ends = {
        parent.place(end)
        for parent in block.sample.parents
        for piece in parent.family.pieces(Z, *parent.shape)
        for end in piece[:2]
    }
    return sorted((end for end in ends if not end.is_infinite), key=sp.default_sort_key)


@lru_cache(maxsize=256)
def _plans(law: Law) -> list[_Plan]:
    """Each way to nest the integrals: those that save one come first."""
    variables, deltas = law.variables, [delta.args[0] for delta in law.g.atoms(Delta)]
    found = branches(
        replaced(law.g, dict.fromkeys(law.g.atoms(Delta), sp.S.One)), variables, law.inside(Facts())
    )
    switches = list(dict.fromkeys(gap for branch in found for gap in branch.gaps))
    forms = [branch.form for branch in found] + deltas
    helpful = [h for form in (*forms, *switches) for h, _ in singular_parts(form, variables)]
    helpful += [x - at for h in helpful for point in lone_zeros(h) for x, at in point.items()]
    if len(variables) == 1:
        helpful += [h for form in forms for h in _steep_parts(form, variables[0])]
    for block in law.blocks:
        helpful += [b - a for a, b in pairwise(block.variables)]
        helpful += [x - end for x in block.variables for end in ends_of(block)]
    plans = []
    for x in reversed(variables):
        order = (*(other for other in variables if other != x), x)
        if not all(x in symbols_of(h) for h in deltas):
            continue
        if (cuts := _project([*switches, *deltas], helpful, order)) is not None:
            constant = all(x not in symbols_of(form) for form in forms)
            plans.append(
                _Plan(order, cuts, "delta" if deltas else "chance" if constant else "integral")
            )
    if not plans:
        shown = ", ".join(map(to_text, [*switches, *deltas][:3]))
        raise NotCoveredError(
            f"no formula was found for where the statistic changes form, at the zeros of {shown}"
        )
    return sorted(
        plans, key=lambda plan: (plan.last == "integral", sum(map(len, plan.cuts.values())))
    )


def joint_of(block: Block, prec: int, direct: bool) -> Joint:
    """The law of a block in floating point: from its formula, or else from its definition."""
    field, ranks = numeric_sample(block.sample, prec), [int(rank) for rank in block.ranks]
    if isinstance(field, NumericScheme):
        return SchemeJoint(field, ranks, UNIFORMISED) if direct else SchemeJoint(field, ranks)
    return DirectJoint(field, ranks) if direct else RankJoint(field, ranks)


class _Axis:
    """One variable: its neighbours, its cuts and where its mass is."""

    def __init__(self, block: Block, joint: Joint, x: Symbol, plan: _Plan, pins: Pins) -> None:
        self.x, self.joint, self.place = x, joint, block.variables.index(x)
        self.outer = plan.order[: plan.order.index(x)]
        self.others = [v for v in block.variables if v != x]
        self.below = [v for v in block.variables[: self.place] if v in self.outer]
        self.above = [v for v in block.variables[self.place :] if v in self.outer]
        field = joint.field
        self.rank = int(block.ranks[self.place])
        self.marks = field.bracket(self.rank)
        self.typical = sum(self.marks) / 2
        self.moving: list[Callable[..., Float]] = []  # cuts, as functions of the outer variables
        self.nodes: list[Float] = []  # where the integrand has been evaluated
        self.fixed = set(field.cuts)
        for cut in (cut for cut in plan.cuts[x] if not symbols_of(cut)):
            with suppress(UndefinedError):
                self.fixed.add(pins.pin(cut))
        brackets = [self.marks, *field.bulks]
        ends = [end for bracket in brackets for end in bracket]
        if max(ends) - min(ends) > APART * min(b - a for a, b in brackets):
            for a, b in field.bulks:
                if all(abs(a + b - 2 * cut) > b - a for cut in self.fixed):
                    self.fixed.add((a + b) / 2)
        self.marks = sorted(ends) if self.fixed != set(field.cuts) else self.marks

    def require_all_mass(self) -> None:
        """That on these cuts and marks, the rule of a nest finds all of the rank's own density."""
        field, ctx = self.joint.field, self.joint.field.ctx

        def density(x: Float, wanted: Accuracy) -> Sum:
            value = self.density(x)
            return Sum(value, value)

        cuts = sorted(cut for cut in self.fixed if field.cuts[0] <= cut <= field.cuts[-1])
        wanted = Accuracy(MASS_BITS + 8, ctx.ldexp(1, -MASS_BITS - 8))
        parts = (
            trapezoid.integrate(self.suited(each), density, self.marks, wanted, False)
            for each in (Stretch(ctx, *ends) for ends in pairwise(cuts))
        )
        if abs(ctx.fsum(part.value for part in parts) - 1) > ctx.ldexp(1, -MASS_BITS):
            raise PrecisionError(MISSED)

    def density(self, x: Float) -> Float:
        """That of the rank alone."""
        return self.joint.field.densities(x, [self.rank])[0]

    def cut_at_far_humps(self, density: Function, formula: Function, floor: Float) -> bool:
        """Whether the formula, times the density, matters again beyond the nodes."""
        field, feet = self.joint.field, []
        for low, high in pairwise(sorted(self.fixed)):
            if nodes := [x for x in self.nodes if low < x < high]:
                stretch = Stretch(field.ctx, low, high)
                for side, edge in ((-1, min(nodes)), (1, max(nodes))):
                    outskirts = Outskirts(stretch, density, formula, edge, floor)
                    feet.append(outskirts.foot_of_hump(side))
        cuts = [foot for foot in feet if foot is not None]
        self.fixed.update(cuts)
        self.nodes.clear()
        return bool(cuts)

    @cached_property
    def _is_light(self) -> list[bool]:
        """Whether the rank's lower tail is, and whether its upper tail is."""
        field, (first, *_, last) = self.joint.field, self.marks
        far = first - LIGHT_SPANS * (last - first), last + LIGHT_SPANS * (last - first)
        return [
            field.ctx.isinf(end) and not field.bulks and field.tails(x, self.rank)[side] < LIGHT
            for side, (x, end) in enumerate(zip(far, (field.cuts[0], field.cuts[-1]), strict=True))
        ]

    def suited(self, stretch: Stretch) -> Stretch:
        """The same stretch, under the map that takes the fewest nodes."""
        ctx, low, high = stretch.ctx, stretch.low, stretch.high
        if ctx.isinf(low) == ctx.isinf(high) or not self._is_light[ctx.isinf(high)]:
            return stretch
        return LightStretch(ctx, low, high, 4 * (self.marks[-1] - self.marks[0]))

    def range(self, at: Values) -> tuple[Float, Float]:
        cuts = self.joint.field.cuts
        low = at[self.below[-1]] if self.below else cuts[0]
        return low, at[self.above[0]] if self.above else cuts[-1]

    def stretches(self, at: Values) -> list[tuple[Float, Float]]:
        """The parts of its range on which the integrand is smooth."""
        (low, high), cuts = self.range(at), set(self.fixed)
        for cut in self.moving:
            with suppress(UndefinedError):
                cuts.add(cut(*(at[v] for v in self.outer)))
        inside = sorted(cut for cut in cuts if low < cut < high)
        return list(pairwise([low, *inside, high])) if low < high else []


class Nest:
    """The integrals of one law at one precision.

    In a check they share as little as they can with the usual ones: the densities come from
    their definition, the order is another, and events are integrated where that is affordable.
    """

    def __init__(self, law: Law, work: Evaluation) -> None:
        direct = work.is_check
        self.law, self.work, self.vanishes = law, work, True
        self.joints = [joint_of(block, work.prec, direct) for block in law.blocks]
        self.ctx = max((joint.field.ctx for joint in self.joints), key=lambda ctx: ctx.prec)
        self.plan = self._choose(_plans(law), direct)
        self._set_axes()
        deltas = dict.fromkeys(law.g.atoms(Delta), sp.S.One)
        self._g = self.frame.function(replaced(law.g, deltas), law.variables)
        found = branches(replaced(law.g, deltas), law.variables, law.inside(Facts()))
        counts = [replace(each, form=sp.Integer(each.form != 0)) for each in found]
        self._counts = self.frame.function(as_cases(counts), law.variables)
        inner = self.axes[-1]
        self._split = inner.joint.split(inner.place) if self.plan.last == "chance" else None
        self._spans = None
        if self._split and self.dimension > 1:
            self._spans = spans(found, self.plan.order, law.inside(Facts()), self.frame)
        if deltas:
            self._prepare_delta(next(iter(deltas)).args[0])

    @property
    def dimension(self) -> int:
        """How many integrals are nested."""
        return len(self.axes) - (self.plan.last != "integral")

    def _set_axes(self) -> None:
        """All fixed cuts are pinned before any formula is written in terms of them."""
        axes, pins = {}, {}
        for block, joint in zip(self.law.blocks, self.joints, strict=True):
            line = Pins(joint.field.ctx, joint.field.cuts, ends_of(block))
            for x in block.variables:
                axes[x], pins[x] = _Axis(block, joint, x, self.plan, line), line
        self.axes, self.frame = [axes[x] for x in self.plan.order], Frame(self.ctx, pins)
        for x, axis in axes.items():
            moving = (cut for cut in self.plan.cuts[x] if symbols_of(cut))
            axis.moving = [
                self.frame.place(cut, axis.outer, x) for cut in moving if cut not in axis.others
            ]

    def _choose(self, plans: list[_Plan], direct: bool) -> _Plan:
        def has_formula(x: Symbol) -> bool:
            pairs = zip(self.law.blocks, self.joints, strict=True)
            return any(x in b.variables and j.split(b.variables.index(x)) for b, j in pairs)

        def saves(plan: _Plan) -> bool:
            wanted = not direct or len(plan.order) > 2
            return plan.last == "delta" or (
                plan.last == "chance" and wanted and has_formula(plan.order[-1])
            )

        chosen = [plan for plan in plans if saves(plan)] or [
            replace(p, last="integral") for p in plans
        ]
        return chosen[-1 if direct else 0]

    def _prepare_delta(self, zero: Expr) -> None:
        x, outer, variables = self.plan.order[-1], self.plan.order[:-1], self.law.variables
        roots = dict.fromkeys(_solved(zero, x) or ())
        self._roots = [self.frame.place(root, outer, x) for root in roots]
        self._slope = self.frame.function(derivative(zero, x), variables)
        linear = x not in symbols_of(derivative(sp.numer(sp.together(zero)), x))
        self._miss = None if linear else self.frame.function(zero, variables)

    def total(self, bits: int) -> Sum:
        """The expectation."""
        if self.dimension > 1:
            self.work.announce_costly()
        for axis in self.axes[: self.dimension] if len(self.axes) > 1 else ():
            axis.require_all_mass()
        for _ in range(MOST_ROUNDS):
            found = self._over(0, {}, Accuracy(bits))
            if not self._cut_at_far_humps(self.ctx.ldexp(found.size, -bits)):
                return found
        raise PrecisionError(
            "the statistic is so large far out in a tail that quadrature misses it"
        )

    def _cut_at_far_humps(self, floor: Float) -> bool:
        """Whether there are any. A formula that is only a chance cannot grow."""
        if self.plan.last == "integral":
            found = [
                axis.cut_at_far_humps(axis.density, partial(self._along, axis), floor)
                for axis in self.axes
            ]
            return any(found)
        if self.plan.last == "chance" or self.dimension != 1:
            return False
        outer, inner = self.axes
        points = cache(lambda x: list(self._on_surface(inner, {outer.x: x})))

        def size(x: Float) -> Float:
            return max((abs(self._formula(self._g, at)) for at, _ in points(x)), default=0)

        return outer.cut_at_far_humps(lambda x: sum(w for _, w in points(x)), size, floor)

    def _along(self, axis: _Axis, x: Float) -> Float:
        """The formula with one variable at x. The others are typical, or just past it in order."""
        at = {each.x: each.typical for each in self.axes}
        support = Stretch(self.ctx, axis.joint.field.cuts[0], axis.joint.field.cuts[-1])
        for k, other in enumerate(axis.others):
            places = k - axis.place + (k >= axis.place)
            if (at[other] - x) * places <= 0:
                at[other] = support.at(support.locate(x) + places * NUDGE)[0]
        return self._formula(self._g, {**at, axis.x: x})

    def _density(self, at: Values, without: Joint | None = None) -> Float:
        product = self.ctx.one
        for block, joint in zip(self.law.blocks, self.joints, strict=True):
            if joint is not without:
                product *= joint.density([at[x] for x in block.variables])
        return product

    def _formula(self, function: Callable[..., Float], at: Values) -> Float:
        return function(*(at[x] for x in self.law.variables))

    def _integrand(self, at: Values) -> Sum:
        density = self._density(at)
        value = density and density * self._formula(self._g, at)
        return Sum(value, abs(value))

    def _inside(self, axis: _Axis, at: Values, low: Float, high: Float) -> Values:
        """A point of a stretch that is unlikely to be special."""
        if self.ctx.isinf(low) or self.ctx.isinf(high):
            step = (axis.marks[-1] - axis.marks[0]) / 2.718281828
            end = axis.marks[0] if low == -high else high if self.ctx.isinf(low) else low
            return {
                **at,
                axis.x: self.ctx.fadd(end, -step if self.ctx.isinf(low) else step, exact=True),
            }
        return {**at, axis.x: self.ctx.fadd(low, (high - low) / 2.718281828, exact=True)}

    def _over(self, level: int, at: Values, accuracy: Accuracy) -> Sum:
        axis = self.axes[level]
        innermost = axis is self.axes[-1]
        if innermost and self.plan.last != "integral":
            return (
                self._by_delta(axis, at)
                if self.plan.last == "delta"
                else self._by_chances(axis, at)
            )

        def integrand(x: Float, wanted: Accuracy) -> Sum:
            self.work.trail.spend(NODE_STEPS)
            axis.nodes.append(x)
            here = {**at, axis.x: x}
            return self._integrand(here) if innermost else self._over(level + 1, here, wanted)

        total, middle = Sum(self.ctx.zero, self.ctx.zero), axis.marks[len(axis.marks) // 2]
        # The bulk comes first, since it sets how little of the rest matters.
        stretches = axis.stretches(at)
        stretches.sort(key=lambda ends: max(ends[0] - middle, middle - ends[1]))
        if len(stretches) > 1 and level + 1 == self.dimension and not innermost:
            # Where an event cannot happen, the rounding of a cut still leaves a sliver of noise.
            stretches.sort(
                key=lambda ends: (
                    not self._over(level + 1, self._inside(axis, at, *ends), accuracy).size
                )
            )
        for low, high in stretches:
            if innermost:
                with suppress(UndefinedError):  # which matters only where there is mass
                    if not self._formula(self._counts, self._inside(axis, at, low, high)):
                        continue
                self.vanishes = False
            floor = max(accuracy.floor, self.ctx.ldexp(total.size, -accuracy.bits))
            stretch, wanted = Stretch(self.ctx, low, high), Accuracy(accuracy.bits, floor)
            if len(self.axes) == 1:
                alone = Weighted(axis.joint.field, axis.rank, self._with_density)
                total += alone.over(stretch, axis.marks, wanted)
            elif self.dimension == 1:
                total += trapezoid.or_by_panels(axis.suited(stretch), integrand, axis.marks, wanted)
            else:
                stretch = axis.suited(stretch)
                total += trapezoid.integrate(stretch, integrand, axis.marks, wanted, strict=False)
        return total

    def _with_density(self, x: Float) -> tuple[Float, Float]:
        """The integrand of a formula in one variable, and the density."""
        self.work.trail.spend(NODE_STEPS)
        self.axes[0].nodes.append(x)
        density = self.joints[0].density([x])
        return density and density * self._g(x), density

    def _where_there_is_mass(self, at: Values) -> Float:
        """The formula, which need have no value in a gap of the support."""
        try:
            return self._formula(self._g, at)
        except UndefinedError:
            if self._density(at):
                raise
        return self.ctx.zero

    def _runs(self, axis: _Axis, at: Values, ends: tuple[Float, Float]) -> list[list[Float]]:
        """From where to where the formula has one value other than 0, and that value."""
        if self._spans is None:
            pieces = [
                [low, high, self._where_there_is_mass(self._inside(axis, at, low, high))]
                for low, high in axis.stretches(at)
            ]
        else:
            outer = [at[x] for x in axis.outer]
            pieces = sorted(filter(None, [span.at(outer, *ends) for span in self._spans]))
        runs: list[list[Float]] = []
        for low, high, value in pieces:
            if runs and runs[-1][1:] == [low, value]:
                runs[-1][1] = high
            elif value:
                runs.append([low, high, value])
        return runs

    def _by_chances(self, axis: _Axis, at: Values) -> Sum:
        """The formula is constant on each stretch, so each needs only its chance."""
        ctx, ends, parts = self.ctx, axis.range(at), []
        others = [at[x] for x in axis.others]
        assert self._split is not None
        for low, high, weight in self._runs(axis, at, ends):
            self.vanishes = False
            if len(self.joints) > 1:
                weight *= self._density(at, without=axis.joint)
            if (first := low == ends[0]) or high == ends[1]:  # one tail is all that it takes
                part, error = weight * self._split(others, high if first else low)[not first], 0
            else:
                (a, not_a), (b, not_b) = self._split(others, low), self._split(others, high)
                larger, smaller = (b, a) if a < not_b else (not_a, not_b)
                part = weight * (larger - smaller)
                error = abs(ctx.ldexp(weight * smaller, 12 - ctx.prec))
            parts.append(Sum(part, abs(part), error))
        return sum(parts[1:], parts[0]) if parts else Sum(ctx.zero, ctx.zero)

    def _by_delta(self, axis: _Axis, at: Values) -> Sum:
        total = Sum(self.ctx.zero, self.ctx.zero)
        for here, weight in self._on_surface(axis, at):
            value = weight and weight * self._formula(self._g, here)
            self.vanishes &= bool(not value and (weight or here[axis.x] in axis.range(at)))
            total += Sum(value, abs(value))
        return total

    def _on_surface(self, axis: _Axis, at: Values) -> Iterator[tuple[Values, Float]]:
        """Each point that the delta function picks, with the density there over its slope."""
        (low, high), roots = axis.range(at), set()
        for root in self._roots:
            with suppress(UndefinedError):
                roots.add(root(*(at[v] for v in axis.outer)))
        for x in (x for x in roots if low <= x <= high):
            here = {**at, axis.x: x}
            if not (density := self._density(here)):
                yield here, density
                continue
            slope = abs(self._formula(self._slope, here))
            if self._miss and abs(self._formula(self._miss, here)) > self.ctx.ldexp(
                slope * abs(x), -self.ctx.prec // 2
            ):
                continue  # a root of the squared equation only
            if not slope:
                raise UndefinedError("the density is infinite at this point")
            yield here, density / slope

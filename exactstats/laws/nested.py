"""The expectation of a formula under a law, by integrals within integrals.

A variable that enters only through events is integrated exactly, as a difference of cdfs, and one
that a delta function fixes is solved for.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import sympy as sp

from exactstats.errors import PrecisionError, UndefinedError
from exactstats.laws.axes import Axis, Values, joint_of
from exactstats.laws.cuts import Plan, ends_of, plans_of, solved
from exactstats.laws.law import Delta, Law
from exactstats.laws.mass import Weighted
from exactstats.laws.pins import Frame, Pins
from exactstats.laws.ranks.joint import Joint
from exactstats.laws.spans import spans
from exactstats.numerics.context import Float
from exactstats.numerics.integration import trapezoid
from exactstats.numerics.integration.quadrature import Stretch
from exactstats.numerics.integration.trapezoid import Accuracy, Sum
from exactstats.symbolic.build import derivative, symbols_of
from exactstats.symbolic.defined import Expr, Symbol
from exactstats.symbolic.domains.cells import as_cases, branches, replaced
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.evaluation.evaluate import Evaluation

NODE_STEPS = 2
MOST_ROUNDS = 4  # of integration, each after a hump was found beyond the nodes of the last
NUDGE = 2.0**-20  # between ranks that go far out together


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
        self.plan = self._choose(plans_of(law), direct)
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
                axes[x], pins[x] = Axis(block, joint, x, self.plan, line), line
        self.axes, self.frame = [axes[x] for x in self.plan.order], Frame(self.ctx, pins)
        for x, axis in axes.items():
            moving = (cut for cut in self.plan.cuts[x] if symbols_of(cut))
            axis.moving = [
                self.frame.place(cut, axis.outer, x) for cut in moving if cut not in axis.others
            ]

    def _choose(self, plans: list[Plan], direct: bool) -> Plan:
        def has_formula(x: Symbol) -> bool:
            pairs = zip(self.law.blocks, self.joints, strict=True)
            return any(x in b.variables and j.split(b.variables.index(x)) for b, j in pairs)

        def saves(plan: Plan) -> bool:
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
        roots = dict.fromkeys(solved(zero, x) or ())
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

    def _along(self, axis: Axis, x: Float) -> Float:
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

    def _inside(self, axis: Axis, at: Values, low: Float, high: Float) -> Values:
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

    def _runs(self, axis: Axis, at: Values, ends: tuple[Float, Float]) -> list[list[Float]]:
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

    def _by_chances(self, axis: Axis, at: Values) -> Sum:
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

    def _by_delta(self, axis: Axis, at: Values) -> Sum:
        total = Sum(self.ctx.zero, self.ctx.zero)
        for here, weight in self._on_surface(axis, at):
            value = weight and weight * self._formula(self._g, here)
            self.vanishes &= bool(not value and (weight or here[axis.x] in axis.range(at)))
            total += Sum(value, abs(value))
        return total

    def _on_surface(self, axis: Axis, at: Values) -> Iterator[tuple[Values, Float]]:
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

"""One variable of a nest of integrals, in floating point."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from itertools import pairwise

from exactstats.errors import PrecisionError, UndefinedError
from exactstats.laws.cuts import Plan
from exactstats.laws.law import Block
from exactstats.laws.mass import MISSED
from exactstats.laws.outskirts import Function, Outskirts
from exactstats.laws.pins import Pins
from exactstats.laws.ranks.direct import DirectJoint
from exactstats.laws.ranks.joint import Joint, RankJoint
from exactstats.laws.rates.scheme_field import NumericScheme, SchemeJoint, numeric_sample
from exactstats.laws.rates.series import UNIFORMISED
from exactstats.numerics.context import Float
from exactstats.numerics.integration import trapezoid
from exactstats.numerics.integration.quadrature import Stretch
from exactstats.numerics.integration.trapezoid import Accuracy, LightStretch, Sum
from exactstats.symbolic.build import symbols_of
from exactstats.symbolic.defined import Symbol

MASS_BITS = 30
APART = 12  # peaks whose spread is this many times the narrowest get cuts of their own
LIGHT, LIGHT_SPANS = 2.0**-48, 8  # a light tail has this chance, so many spans beyond the bulk
Values = dict[Symbol, Float]


def joint_of(block: Block, prec: int, direct: bool) -> Joint:
    """The law of a block in floating point: from its formula, or else from its definition."""
    field, ranks = numeric_sample(block.sample, prec), [int(rank) for rank in block.ranks]
    if isinstance(field, NumericScheme):
        return SchemeJoint(field, ranks, UNIFORMISED) if direct else SchemeJoint(field, ranks)
    return DirectJoint(field, ranks) if direct else RankJoint(field, ranks)


class Axis:
    """One variable: its neighbours, its cuts and where its mass is."""

    def __init__(self, block: Block, joint: Joint, x: Symbol, plan: Plan, pins: Pins) -> None:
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
        """Between its neighbours, where those lie outside it in the nest."""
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

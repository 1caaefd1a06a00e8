"""quantile(statistic, p): the least x at which the cdf reaches p."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import sympy as sp

from exactstats.errors import NoClosedFormError, NotCoveredError, PrecisionError, UndefinedError
from exactstats.laws.convergence import typical_point
from exactstats.laws.cuts import ends_of
from exactstats.laws.expect import SPARED_BITS
from exactstats.laws.law import laws_of
from exactstats.laws.ranges import range_of
from exactstats.laws.ties import value_of
from exactstats.models.linear import as_linear
from exactstats.numerics.context import Context, Float, context, to_fraction
from exactstats.numerics.interval import (
    Interval,
    Real,
    Unsettled,
    approximate,
    hull,
    may_be_zero,
    sign,
)
from exactstats.numerics.roots import enclose_root, rough_root
from exactstats.numerics.rounding import rising_from
from exactstats.quantities.kinds.at_points import indicator, inside_support
from exactstats.quantities.kinds.base import OfSample
from exactstats.quantities.kinds.distribution import Distribution
from exactstats.quantities.kinds.expectation import Expectation
from exactstats.symbolic.build import fraction, fresh, rational, substitute, symbols_of
from exactstats.symbolic.defined import Condition, Expr
from exactstats.symbolic.derivation.steps import Workbook
from exactstats.symbolic.domains.cells import branches
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.evaluation.evaluate import Evaluation, constant
from exactstats.symbolic.evaluation.routes import CLOSED_FORM, QUADRATURE, ROOT
from exactstats.symbolic.invert import inverse
from exactstats.typeset.sentence import equals, say
from exactstats.typeset.text import to_text

ROUGH_BITS = 20  # of the root, before it is polished
SPARE_BITS = 24  # of a probability, beyond those of the root
CANCELLED_BITS = 2000  # the most that a far tail may lose
NEWTON_STEPS = 6  # from a guess, before it is given up


class Quantile(OfSample):
    """quantile(statistic, p), from the lower tail."""

    word = "quantile"

    def conditions(self) -> list[Condition]:
        """That p is strictly between 0 and 1."""
        p, message = (
            self.args[1],
            "the p of quantile(statistic, p) must be strictly between 0 and 1",
        )
        return [*super().conditions(), *(Condition(gap, "positive", message) for gap in (p, 1 - p))]

    def _centre(self) -> Expr | None:
        """The median of a linear statistic with mirrored weights, in a symmetric sample."""
        statistic, p, sample = self.args
        form = as_linear(statistic, sample)
        if (
            p != sp.S.Half
            or sample.centre() is None
            or not form
            or symbols_of(self)
            or form.count() > 5000
        ):
            return None
        weights = form.exact_weights()
        if any(weights.get(sample.size + 1 - rank) != w for rank, w in weights.items()):
            return None
        return form.constant + sample.centre() * sp.Add(*weights.values())

    def derive(self, book: Workbook) -> Expr:
        """Solve the equation of the cdf, where that has a formula that can be undone."""
        statistic, p, sample = self.args
        if sample.is_discrete:
            raise NoClosedFormError("a quantile of a discrete statistic is found by search")
        with book.chain(to_text(self), self) as chain:
            if (centre := self._centre()) is not None:
                return chain.then(centre, "The statistic is symmetric about this point.")
            x, ends = fresh("x", self, real=True), range_of(statistic, sample, book.facts)
            with book.assuming(inside_support(statistic, x, sample)):
                above = indicator(sp.Gt(statistic, x, evaluate=False))
                for tail in Distribution(statistic, x, sample), 1 - Expectation(above, sample):
                    cdf = Workbook(book.facts).resolve(tail)
                    plain = ends and not cdf.has(sp.Piecewise, sp.Integral, sp.Sum)
                    if plain and (root := inverse(cdf, x, p, ends)) is not None:
                        book.resolve(tail)
                        return chain.then(root, say("Solve {}.", equals(cdf, p)))
            return self

    def _tail(self, x: Fraction, upper: bool, work: Evaluation) -> Real:
        statistic, _, sample = self.args
        if not upper:
            return work.value(Distribution(statistic, rational(x), sample))
        return work.value(self._chance(sp.Gt, rational(x)))

    def _chance(self, relation: Any, x: Expr) -> Expr:
        return Expectation(indicator(relation(self.args[0], x, evaluate=False)), self.sample)

    @property
    def _is_upper(self) -> bool:
        return bool(constant(self.args[1], context(64)) > 0.5)

    def _ratio(self, x: Fraction, work: Evaluation) -> Real:
        """The smaller tail at x, over what it is at the quantile."""
        p, upper = self.args[1], self._is_upper
        tail = self._tail(x, upper, work)
        if QUADRATURE in work.trail.methods:
            work.announce_costly()
        return tail / work.value(1 - p if upper else p)

    def near(
        self,
        guess: Fraction,
        unit: Fraction,
        suffices: Callable[[Real], bool],
        outer: Evaluation,
    ) -> Real | None:
        """Bounds that suffice, from a guess that may be right to a unit. None if it is no help.

        The tail is taken at the ends of the widest bounds that would do. Either the quantile lies
        between them, or they give the slope for a step of Newton's method on the tail's logarithm.
        """
        ctx, spare = context(128), 0
        for _ in range(NEWTON_STEPS):
            radii = (unit * Fraction(49, 100) * Fraction(2, 3) ** k for k in range(24))
            radius = next((r for r in radii if suffices(hull(guess - r, guess + r, 256))), None)
            if radius is None:
                return None
            bits = max(11, math.ceil(abs(guess) / radius).bit_length()) + spare
            work, ends = outer.with_prec(bits + SPARED_BITS), (-radius, radius)
            ratios = [Interval.of(self._ratio(guess + end, work), 128) for end in ends]
            if any(ratio.has_zero() for ratio in ratios):
                return None
            if any((ratio - 1).has_zero() for ratio in ratios):
                spare += 2
            elif sign(ratios[0] - 1) != sign(ratios[1] - 1):
                return hull(guess - radius, guess + radius, 256)
            if (ratios[0] - ratios[1]).has_zero():
                spare += 6
                continue
            first, second = (ctx.log(approximate(ratio, ctx)) for ratio in ratios)
            guess += radius * Fraction(float((first + second) / (first - second)))
        return None

    def enclose(self, work: Evaluation) -> Real:
        """A root of the smaller tail, enclosed by a sign change."""
        statistic, _, sample = self.args
        if sample.is_discrete:
            return self._by_search(work)
        if not work.is_check and (centre := self._centre()) is not None:
            return work.value(centre)
        if (atom := self._on_atom(work)) is not None:
            return work.value(atom)
        if (end := self._end_beside(work)) is not None:
            return work.value(end) + work.value(self.func(statistic - end, *self.args[1:]))
        work.trail.methods.add(ROOT)
        upper = self._is_upper

        def ratio(x: Fraction, bits: int) -> Real:
            """A far tail may be a difference, which takes more bits."""
            *first_tries, last = rising_from(bits + SPARE_BITS, CANCELLED_BITS)
            for prec in first_tries:
                with suppress(Unsettled):
                    found = self._ratio(x, work.with_prec(prec))
                    if not isinstance(found, Interval) or found.bits() >= bits:
                        return found
            return self._ratio(x, work.with_prec(last))

        def miss(ctx: Context, x: Float) -> Float:
            try:
                size = approximate(ratio(to_fraction(x), ROUGH_BITS), ctx)
            except Unsettled:  # the search has stepped to where the tail cannot be told from 0
                size = ctx.zero
            return (-1 if upper else 1) * ctx.log(size)

        ctx, bits = context(64), work.prec - 12
        low, high = (
            constant(end, ctx) for end in range_of(statistic, sample, Facts()) or (-sp.oo, sp.oo)
        )
        if low == high:
            return work.value(laws_of(statistic, sample, Facts())[0].g)
        root = to_fraction(rough_root(ctx, miss, low, high, *self._start(ctx), ROUGH_BITS + 2))
        try:
            return _polished(ratio, root, bits)
        except PrecisionError:  # no relative accuracy reaches 0 or the start of a flat stretch
            for corner in self._corners():
                point = Interval.of(work.value(corner), work.prec)
                size = abs(to_fraction(point.middle(ctx))) or Fraction(1)
                below = to_fraction(point.middle(context(work.prec))) - size / 2 ** (bits // 2)
                if self._side_of(sp.Le, corner, work) == 0 and not may_be_zero(
                    ratio(below, bits) - 1
                ):
                    return work.value(corner)
            raise

    def _side_of(self, relation: Any, x: Expr, work: Evaluation) -> int:
        """The sign of the chance of a relation to x, less p."""
        gap = sp.sign(self._chance(relation, x) - self.args[1], evaluate=False)
        return sign(value_of(gap, work))

    def _on_atom(self, work: Evaluation) -> Expr | None:
        """A value of positive chance across which the cdf passes p, if there is one."""
        law = laws_of(self.args[0], self.sample, Facts())[0]
        forms = (each.form for each in branches(law.g, law.variables, law.inside(Facts())))
        for atom in dict.fromkeys(form for form in forms if not symbols_of(form)):
            if self._side_of(sp.Lt, atom, work) < 0 <= self._side_of(sp.Le, atom, work):
                return atom
        return None

    def _end_beside(self, work: Evaluation) -> Expr | None:
        """An end other than 0, if the quantile is so near it that the distance must be sought."""
        statistic, _, sample = self.args
        if len(laws_of(statistic, sample, Facts())[0].variables) > 1:
            return None  # a test would cost a multiple integral
        for inward, end in zip((1, -1), range_of(statistic, sample, Facts()) or (), strict=False):
            if end.is_finite and end != 0:
                point = end + inward * abs(end) / 2**ROUGH_BITS
                with suppress(Unsettled):
                    if self._side_of(sp.Le, point, work) == inward:
                        return end
        return None

    def _corners(self) -> Iterator[Expr]:
        """0, and the statistic at each point where a parent's formula changes."""
        yield sp.S.Zero
        law = laws_of(self.args[0], self.sample, Facts())[0]
        if len(law.variables) == 1:
            for end in ends_of(law.blocks[0]):
                with suppress(UndefinedError):
                    yield substitute(law.g, {law.variables[0]: end})

    integrate = enclose

    def certify(self, work: Evaluation) -> Real:
        """Two points near the value, between which the tail is proven to pass what is wanted."""
        if self.sample.is_discrete or self._centre() is not None:
            return self.enclose(work)
        guess = Evaluation.at(work.prec + SPARE_BITS).value(self)
        middle, finer = approximate(guess, context(work.prec)), work.with_prec(work.prec + 32)
        return enclose_root(lambda x: self._ratio(x, finer) - 1, middle, work.prec)

    def _start(self, ctx: Context) -> tuple[Float, Float]:
        """A typical value of the statistic, and about how much it varies."""
        law = laws_of(self.args[0], self.sample, Facts())[0]
        first, second = (
            constant(substitute(law.g, typical_point(law, shift)), ctx) for shift in (0, 1)
        )
        return first, abs(second - first) or abs(first) / 4 or ctx.one

    def _by_search(self, work: Evaluation) -> Real:
        """Among the multiples of a unit, by doubling and halving."""
        statistic, p, sample = self.args
        law = laws_of(statistic, sample, Facts())[0]
        unit = 1 / sp.denom(sp.together(law.g))
        if not (unit.is_Rational and sp.expand(law.g / unit).is_integer):
            raise NotCoveredError(
                "a discrete quantile needs a statistic with whole or evenly spaced values"
            )

        def is_reached(k: int) -> bool:
            return sign(self._tail(k * fraction(unit), False, work) - work.value(p)) >= 0

        low, high = -1, 1
        while not is_reached(high):
            low, high = high, 2 * high
        while is_reached(low):
            low, high = 2 * low, low
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if is_reached(middle) else (middle, high)
        work.trail.methods.add(CLOSED_FORM)
        return high * fraction(unit)


def _polished(ratio: Callable[[Fraction, int], Real], root: Fraction, bits: int) -> Real:
    """The point where a ratio is 1. A secant between two close points nearly doubles the bits."""
    known = ROUGH_BITS
    while known < bits:
        wanted = min(bits, 2 * known - 6)
        ctx, gap = context(wanted + 64), abs(root) / 2**known
        first, second = (approximate(ratio(x, wanted) - 1, ctx) for x in (root, root + gap))
        if first == second:
            raise PrecisionError("the cdf is flat at or just beside this quantile, or that is 0")
        step = to_fraction(
            ctx.ldexp(ctx.nint(ctx.ldexp(first / (first - second), wanted)), -wanted)
        )
        root += gap * step
        # A long step shows that fewer bits were known than was thought.
        known = wanted if abs(step) < 64 else max(known, wanted - 2 * int(math.log2(abs(step))))
        root = to_fraction(approximate(root, context(wanted + 8)))
    return enclose_root(lambda x: ratio(x, bits) - 1, root, bits)

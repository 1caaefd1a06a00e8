"""Ties that have mass, in a formula that is about to be averaged.

A rounded number may fall to either side of a tie. So each jump that can tie is decided exactly
first: one between constants, and one on the very value that a condition fixes.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy.core.relational import Relational

from exactstats.errors import NoClosedFormError, NotCoveredError
from exactstats.laws.cuts import ends_of
from exactstats.laws.law import Delta, Law
from exactstats.numerics.context import context, to_fraction
from exactstats.numerics.interval import Interval, Real, Unsettled, approximate
from exactstats.symbolic.build import cases, rational, substitute, symbols_of
from exactstats.symbolic.defined import Defined, Expr, Symbol
from exactstats.symbolic.derivation.steps import Workbook, outermost_defined
from exactstats.symbolic.domains.cells import as_cases, branches, replaced
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.evaluation.evaluate import Evaluation, Point
from exactstats.symbolic.invert import zeros

CONSTANT_BITS = 48  # more for a quantity within a statistic, since a far tail magnifies its error

_JUMPS = (Relational, sp.floor, sp.ceiling, sp.Mod, sp.sign)
_KINKS = (sp.Min, sp.Max, sp.Abs, sp.Piecewise)


@lru_cache(maxsize=256)
def _closed(node: Expr) -> Expr:
    with suppress(NoClosedFormError):
        if not (form := Workbook().resolve(node)).has(sp.Sum, sp.Integral):
            return form
    return node


def value_of(g: Expr, work: Evaluation, at: Point | None = None) -> Real:
    """Where intervals cannot settle a jump, the closed forms of its quantities are tried."""
    try:
        return work.value(g, at)
    except Unsettled:
        if not g.has(Defined):
            raise
    return work.value(replaced(g, {node: _closed(node) for node in outermost_defined(g)}), at)


def _decided(jump: Expr, work: Evaluation) -> Expr:
    if isinstance(jump, Relational):
        holds = value_of(cases([(sp.S.One, jump), (sp.S.Zero, sp.true)]), work)
        return sp.true if holds else sp.false
    value = value_of(jump, work)
    return rational(value) if isinstance(value, Fraction) else jump


def _with_constant_jumps_decided(law: Law, work: Evaluation) -> Expr:
    """A continuous statistic ties only where it is constant, as min(X(1), 1) is above 1."""
    names = {node: sp.Dummy(real=True) for node in outermost_defined(law.g)}
    nodes = {name: node for node, name in names.items()}
    g = replaced(law.g, names)
    if not g.has(Delta):
        g = as_cases(branches(g, law.variables, law.inside(Facts())))
    constant = [j for j in g.atoms(*_JUMPS) if symbols_of(j).isdisjoint(law.variables)]
    return replaced(g, nodes | {jump: _decided(replaced(jump, nodes), work) for jump in constant})


def _parting(numbers: list[Expr], work: Evaluation, bits: int) -> Evaluation:
    """At a precision at which the distances between these numbers have so many bits.

    Two that no such precision parts are taken to be equal, which a continuous law does not mind.
    """
    for times in (1, 2, 4):
        finer = work.with_prec(times * work.prec)
        gaps = (finer.value(a - b) for a, b in combinations(numbers, 2))
        if all(not isinstance(gap, Interval) or gap.bits() >= bits for gap in gaps):
            break
    return finer


def _rounded(node: Expr, work: Evaluation, bits: int) -> Expr:
    value = work.value(node)
    if isinstance(value, Interval):
        if value.bits() < bits:
            raise Unsettled(f"{node} is not known closely enough")
        value = to_fraction(approximate(value, context(work.prec)))
    return rational(Fraction(value))


def with_numbers(law: Law, work: Evaluation) -> Law:
    """With this route's value for each quantity in the formula, and its cases on top.

    A discrete law ties anywhere, so its sum must be taken of the formula as it was.
    """
    finer, is_discrete = work.with_prec(work.prec + CONSTANT_BITS), law.blocks[0].sample.is_discrete
    g = law.g
    if not is_discrete and any(jump.has(Defined) for jump in g.atoms(*_JUMPS)):
        g = _with_constant_jumps_decided(law, finer)
    if nodes := list(outermost_defined(g)):
        ends = [] if is_discrete else [end for block in law.blocks for end in ends_of(block)]
        finer = _parting([*nodes, *ends], finer, work.prec)
        g = replaced(g, {node: _rounded(node, finer, work.prec) for node in nodes})
    if not (g.has(Delta) or is_discrete):
        g = as_cases(branches(g, law.variables, law.inside(Facts())))
    return replace(law, g=g)


def on_surface(g: Expr, zero: Expr, variables: Sequence[Symbol]) -> Expr:
    """The same formula wherever `zero` is 0, with that put into each jump that may tie there."""
    solved = {x: zeros(zero, x) or () for x in variables if x in symbols_of(zero)}
    swaps = {}
    for jump in (j for j in g.atoms(*_JUMPS) if not symbols_of(j).isdisjoint(solved)):
        for x, roots in solved.items():
            there = [substitute(jump, {x: root}) for root in roots]
            is_constant = any(symbols_of(_gap(each)).isdisjoint(variables) for each in there)
            if len(roots) == 1 and (is_constant or jump.has(*_KINKS)):
                swaps[jump] = _tidied(there[0])
                break
            if len(roots) > 1 and any(_ties_at(jump, x, root) for root in roots):
                raise NotCoveredError(
                    "the condition has several solutions, and an event ties at one: give that one"
                )
    return replaced(g, swaps)


def _gap(jump: Expr) -> Expr:
    return sp.cancel(jump.lhs - jump.rhs) if isinstance(jump, Relational) else jump


def _tidied(jump: Expr) -> Expr:
    if isinstance(jump, Relational) and not jump.has(*_KINKS):
        return jump.func(_gap(jump), 0)
    return jump


def _ties_at(jump: Expr, x: Symbol, root: Expr) -> bool:
    return isinstance(jump, Relational) and sp.cancel(substitute(_gap(jump), {x: root})) == 0

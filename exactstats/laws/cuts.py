"""The order of nested integrals, and where the range of each variable is cut.

Each range is cut wherever the integrand may not be smooth: the cuts of the innermost variable are
the zeros of the formula's switches, and those of the next are where two of these meet.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, pairwise

import sympy as sp

from exactstats.errors import NotCoveredError
from exactstats.laws.law import Block, Delta, Law
from exactstats.laws.singular import lone_zeros, singular_parts
from exactstats.models.parents.family import Z
from exactstats.symbolic.build import derivative, symbols_of
from exactstats.symbolic.defined import Expr, Symbol
from exactstats.symbolic.domains.cells import branches, replaced
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.invert import zeros
from exactstats.typeset.text import to_text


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


def solved(switch: Expr, x: Symbol) -> tuple[Expr, ...] | None:
    """Formulas among which are all its zeros in x, if any are found."""
    found = zeros(switch, x)
    if found is None and symbols_of(switch) == {x}:
        roots = sp.solveset(switch, x, sp.Interval.open(0, sp.oo) if x.is_positive else sp.S.Reals)
        return tuple(roots) if isinstance(roots, sp.FiniteSet) or roots.is_empty else None
    return found


def _project(
    needed: list[Expr], helpful: list[Expr], order: Sequence[Symbol]
) -> dict[Symbol, list[Expr]] | None:
    """The cuts of each variable, in terms of those outside it. None if a switch is not solved."""
    cuts = {}
    for x in reversed(order):
        found = {h: solved(h, x) for h in needed if x in symbols_of(h)}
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
class Plan:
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
def plans_of(law: Law) -> list[Plan]:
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
                Plan(order, cuts, "delta" if deltas else "chance" if constant else "integral")
            )
    if not plans:
        shown = ", ".join(map(to_text, [*switches, *deltas][:3]))
        raise NotCoveredError(
            f"no formula was found for where the statistic changes form, at the zeros of {shown}"
        )
    return sorted(
        plans, key=lambda plan: (plan.last == "integral", sum(map(len, plan.cuts.values())))
    )

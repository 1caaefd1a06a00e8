"""Trying a claim at points, and finding its smallest counterexample."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import sympy as sp

from exactstats.errors import PrecisionError, UndefinedError
from exactstats.models.samples import Sample
from exactstats.models.statistics import Statistic
from exactstats.order.spacings import is_exponential
from exactstats.symbolic.build import rational, symbols_of
from exactstats.symbolic.defined import Expr
from exactstats.symbolic.facts import Facts
from exactstats.symbolic.points import LARGE, SMALL, Values, admits, points
from exactstats.symbolic.text import to_text

VERY_LARGE = (63, 100)
_ROUND = [Fraction(x) for x in (0, 1, 2, "1/2", 3, "1/4", "1/10", "3/4", "1/20", 5, -1, 10)]


def _depth(expr: Expr) -> int:
    own = len(expr.args) - 1 if hasattr(expr, "limits") else 0
    return own + max(map(_depth, expr.args), default=0)


def offsets_for(*sides: Expr) -> Sequence[int]:
    """Sizes past 100 are tried too where moments are cheap and sums are not nested deeply."""
    samples = {sample for side in sides for sample in side.atoms(Sample)}
    cheap = all(
        is_exponential(s) or (len(s.groups) == 1 and s.main.family.name in ("Uniform", "Pareto"))
        for s in samples
    )
    plain = not any(e.has(Statistic) for side in sides for e in side.atoms(sp.exp))
    return (
        *SMALL,
        *LARGE,
        *(VERY_LARGE if cheap and plain and max(map(_depth, sides)) <= 2 else ()),
    )


@dataclass
class Trial:
    """What happened at the points tried."""

    passed: list[Values] = field(default_factory=list)
    failed: list[Values] = field(default_factory=list)
    unsettled: list[tuple[Values, str]] = field(default_factory=list)
    outside: str = ""  # why a point was left out, if one was


def run(
    holds: Callable[[Values], bool], candidates: Iterable[Values], enough: Callable[[Trial], bool]
) -> Trial:
    """Try points until `enough`. One at which the true side is undefined is not in the domain."""
    trial = Trial()
    for at in candidates:
        try:
            (trial.passed if holds(at) else trial.failed).append(at)
        except UndefinedError as error:
            trial.outside = str(error)
        except PrecisionError as error:
            trial.unsettled.append((at, str(error)))
        if enough(trial):
            break
    return trial


def leading(at: Values, facts: Facts) -> tuple[Expr, Fraction] | None:
    """The whole number that points are ordered by, usually n."""
    return next(((s, v) for s, v in at.items() if s in facts.integers), None)


def smallest(holds: Callable[[Values], bool], trial: Trial, facts: Facts) -> Values:
    """The failure at the least size, even between the sizes tried, with round reals if it can."""

    def key(at: Values) -> list[Fraction]:
        return [abs(value) for symbol, value in at.items() if symbol in facts.integers]

    found = min(trial.failed, key=key)
    if first := leading(found, facts):
        tried = {at[first[0]] for at in (*trial.passed, *trial.failed)}
        least = min(tried)
        skipped = [k for k in range(int(first[1] - least)) if least + k not in tried]
        between = (at for k in skipped for at in points(facts, found, (k,), tame=True))
        found = min([found, *run(holds, between, lambda t: bool(t.failed)).failed], key=key)
    for symbol in (symbol for symbol in found if symbol not in facts.integers):
        rounder = ({**found, symbol: value} for value in _ROUND)
        failures = run(
            holds,
            (at for at in rounder if admits(facts, at)),
            lambda t: bool(t.failed) or len(t.passed) > 3,
        ).failed
        found = failures[0] if failures else found
    return found


def pattern(trial: Trial, facts: Facts) -> str:
    """Where the failures lie, if they keep to one size, one parity or the larger sizes."""
    if not (first := leading(trial.failed[0], facts)) or not trial.passed:
        return ""
    name, bad = first[0], {at[first[0]] for at in trial.failed}
    good = {at[name] for at in trial.passed} - bad
    if len(bad) == 1 and len(good) > 3:
        return f"It fails only at {name} = {min(bad)} among the points tried."
    if (
        len({v % 2 for v in bad}) == 1
        and len(bad) > 2
        and all(v % 2 != min(bad) % 2 or v < min(bad) for v in good)
    ):
        return (
            f"It fails only for {'odd' if min(bad) % 2 else 'even'} {name} among the points tried."
        )
    return (
        f"It holds at every point tried with {name} <= {max(good)}."
        if len(good) > 3 and max(good) < min(bad)
        else ""
    )


def describe(tried: Sequence[Values]) -> str:
    """The points in brief: how many, and which values each symbol took."""
    if not tried or not tried[0]:
        return "no free symbols"
    parts = []
    for symbol in tried[0]:
        values = sorted({at[symbol] for at in tried})
        if all(v.denominator == 1 for v in values):
            parts.append(f"{symbol} = {_runs([int(v) for v in values])}")
        elif len(values) <= 3:
            parts.append(f"{symbol} = {', '.join(to_text(rational(v)) for v in values)}")
        else:
            parts.append(
                f"{len(values)} values of {symbol} in [{float(values[0]):.3g}, "
                f"{float(values[-1]):.3g}]"
            )
    return f"{len(tried):,} point{'s' * (len(tried) > 1)}: " + "; ".join(parts)


def _runs(values: list[int]) -> str:
    starts = [v for v in values if v - 1 not in values]
    ends = [v for v in values if v + 1 not in values]
    return ", ".join(str(a) if a == b else f"{a}..{b}" for a, b in zip(starts, ends, strict=True))


def candidates(facts: Facts, *sides: Expr) -> Iterable[Values]:
    """The points for a claim without a grid."""
    return points(facts, symbols_of(sp.Tuple(*sides)), offsets_for(*sides))

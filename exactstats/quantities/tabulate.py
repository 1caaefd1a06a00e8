"""A quantity over a grid, with the rows that share a sample computed together."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from fractions import Fraction
from functools import lru_cache, partial

import sympy as sp

from exactstats.errors import (
    DoesNotExistError,
    ExactStatsError,
    InputError,
    NoCheckError,
    did_you_mean,
)
from exactstats.estimators.shrinkage import Pretest
from exactstats.models.samples import Sample
from exactstats.numerics.rounding import bits_for, to_decimal, to_double
from exactstats.quantities import solve
from exactstats.quantities.binary64 import nearest_double, round_inputs
from exactstats.quantities.results import Row, Table
from exactstats.symbolic.build import rational, substitute, symbols_of
from exactstats.symbolic.defined import Expr, Symbol
from exactstats.symbolic.facts import Facts
from exactstats.symbolic.packing import pack, unpack
from exactstats.symbolic.points import admits
from exactstats.symbolic.text import to_text

GridPoint = Mapping[Symbol, Expr]
Advance = Callable[[int], None]

ROWS_IN_A_TASK = 64


@lru_cache(maxsize=4096)
def _with_others(expr: Expr, others: tuple[tuple[Symbol, Expr], ...]) -> Expr:
    for _ in others:  # a value such as trimmed(k) may hold further symbols
        expr = substitute(expr, dict(others))
    return expr


def placed(
    expr: Expr, at: GridPoint, binary64: bool = False
) -> tuple[Expr, dict[Symbol, Fraction]]:
    """An expression at a point: the fractions apart, for the evaluator, and the rest put in."""
    if binary64:
        at = {symbol: nearest_double(value) for symbol, value in at.items()}
    expr = _with_others(expr, tuple(pair for pair in at.items() if not pair[1].is_Rational))
    numbers = {s: Fraction(int(v.p), int(v.q)) for s, v in at.items() if v.is_Rational}
    if binary64:
        return round_inputs(substitute(expr, {s: rational(v) for s, v in numbers.items()})), {}
    return expr, numbers


def admitted(points: Sequence[GridPoint], assumed: Facts) -> Sequence[GridPoint]:
    """The points of a grid that meet the assumptions."""
    if assumed.conditions:
        points = [at for at in points if admits(assumed, placed(sp.S.One, at)[1])]
    if not points:
        raise InputError("no point of the grid meets the assumptions")
    return points


@lru_cache(maxsize=100_000)
def _text(value: Expr) -> str:
    return to_text(value)


def point_text(at: GridPoint) -> dict[str, str]:
    """A point in plain maths."""
    return {symbol.name: _text(value) for symbol, value in at.items()}


def _row(expr: Expr, at: GridPoint, digits: int, binary64: bool, certify: bool) -> Row:
    shown = point_text(at)
    try:
        here, numbers = placed(expr, at, binary64)
        (value, double), route = solve.settled(
            here, max(digits, 17), lambda x: (to_decimal(x, digits), to_double(x)), numbers
        )
        if not certify:
            return Row(shown, value, double, route)
        from exactstats.quantities.certify import enclosure  # python-flint is optional

        try:
            concrete = substitute(here, {s: rational(v) for s, v in numbers.items()})
            return Row(shown, value, double, route, enclosure(concrete, digits))
        except NoCheckError as error:
            return Row(shown, value, double, route, note=f"It cannot be certified: {error}.")
    except DoesNotExistError as error:
        return Row(shown, None, None, None, note=f"It does not exist: {error}.")
    except ExactStatsError as error:
        where = ", ".join(f"{name} = {text}" for name, text in shown.items())
        raise type(error)(f"at {where}: {error}") from error


def _rows(
    packed: bytes, digits: int, binary64: bool, certify: bool, points: Sequence[GridPoint]
) -> list[Row]:
    expr = unpack(packed)
    return [_row(expr, at, digits, binary64, certify) for at in points]


def _tasks(expr: Expr, points: Sequence[GridPoint], whole: bool) -> Iterator[list[int]]:
    """The rows of one sample stay together, since they share its table of moments."""
    shaping = {s for sample in expr.atoms(Sample) for s in symbols_of(sample.standardised())}
    groups: dict[tuple[Expr, ...], list[int]] = {}
    for place, at in enumerate(points):
        groups.setdefault(tuple(value for s, value in at.items() if s in shaping), []).append(place)
    for group in groups.values():
        step = (
            len(group) if whole and expr.has(Sample) and not expr.has(Pretest) else ROWS_IN_A_TASK
        )
        yield from (group[start : start + step] for start in range(0, len(group), step))


def tabulate(
    expr: Expr,
    points: Sequence[GridPoint],
    digits: int = 30,
    *,
    executor: Executor | None = None,
    binary64_inputs: bool = False,
    certify: bool = False,
    fixed: Mapping[str, str] | None = None,
    advance: Advance = lambda rows: None,
) -> Table:
    """The correctly rounded value at each point. The result does not depend on the executor."""
    bits_for(digits)
    names = tuple(symbol.name for symbol in points[0])
    for missing in sorted(s.name for s in symbols_of(expr) - points[0].keys()):
        raise InputError(
            f"{missing} has no value: set it, or put it in the grid.{did_you_mean(missing, names)}"
        )
    tasks = list(_tasks(expr, points, whole=executor is not None))
    work = partial(_rows, pack(expr), digits, binary64_inputs, certify)
    batches = ([points[place] for place in task] for task in tasks)
    rows: dict[int, Row] = {}
    for task, done in zip(
        tasks, (executor.map if executor and len(tasks) > 1 else map)(work, batches), strict=True
    ):
        rows.update(zip(task, done, strict=True))
        advance(len(task))
    ordered = tuple(rows[place] for place in range(len(points)))
    return Table(
        expr,
        solve.setting(expr) or None,
        digits,
        names,
        ordered,
        dict(fixed or {}),
        binary64_inputs,
    )

"""Grids of values: `2..20`, `1..n`, `1/2, 2`, `0..1 by 1/10`, `mean, trimmed(1)`."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from exactstats import limits
from exactstats.errors import InputError
from exactstats.numerics.rounding import settle
from exactstats.quantities.tabulate import GridPoint
from exactstats.reading.meaning import Scope
from exactstats.symbolic.build import rational, substitute, symbols_of
from exactstats.symbolic.defined import Expr, Symbol
from exactstats.symbolic.evaluate import Evaluation
from exactstats.symbolic.text import to_text


def _split(text: str) -> list[str]:
    """At the commas that stand outside all brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return parts


@dataclass(frozen=True)
class _Span:
    """One value, or the values from `first` to `last` in steps."""

    first: Expr
    last: Expr | None = None
    step: Expr = sp.S.One

    def _number(self, expr: Expr, at: GridPoint) -> Fraction:
        value = settle(lambda prec: Evaluation.at(prec).value(substitute(expr, at)), 30)
        if not isinstance(value, Fraction):
            raise InputError(
                f"the ends and step of a range must be fractions, and {to_text(expr)} is not"
            )
        return value

    def extent(self, at: GridPoint) -> tuple[Fraction, Fraction, int]:
        """The first value, the step and the count."""
        first, last, step = (self._number(each, at) for each in (self.first, self.last, self.step))
        if step <= 0:
            raise InputError("the step of a range must be positive")
        return first, step, max(0, (last - first) // step + 1)

    def count(self, at: GridPoint) -> int:
        return 1 if self.last is None else self.extent(at)[2]

    def values(self, at: GridPoint) -> Iterator[Expr]:
        if self.last is None:
            yield substitute(self.first, at)
            return
        first, step, count = self.extent(at)
        limits.require(count, limits.GRID_POINTS, "points in a grid")
        yield from (rational(first + k * step) for k in range(count))


def _span(text: str, scope: Scope) -> _Span:
    if ".." not in text:
        return _Span(scope.read(text))
    match = re.fullmatch(r"(.+?)\.\.(?!\.)(.+?)(?:\bby\b(.+))?", text, re.DOTALL)
    if match is None or ".." in match[2]:
        raise InputError(f"{text.strip()!r} is not a range. Write FROM..TO, or FROM..TO by STEP")
    return _Span(*(scope.read(part) for part in match.groups() if part is not None))


def read_grid(axes: Mapping[str, str], scope: Scope) -> list[GridPoint]:
    """Every point, the last symbol varying fastest. An axis may use the symbols before it."""
    spans: dict[Symbol, list[_Span]] = {}
    for name, text in axes.items():
        symbol = scope.read(name)
        if not symbol.is_Symbol:
            raise InputError(
                f"{name!r} cannot be a grid's symbol: it has a meaning or a value already"
            )
        own = [_span(part, scope) for part in _split(text)]
        used = {
            s
            for span in own
            for e in (span.first, span.last, span.step)
            if e is not None
            for s in symbols_of(e)
        }
        for unknown in sorted(used - spans.keys(), key=str):
            raise InputError(
                f"the values of {name} use {unknown}, "
                "which must be set, or come earlier in the grid"
            )
        spans[symbol] = own
    # Counting comes first and stops at the limit, so that a huge grid is refused at once.
    depends = any(
        symbols_of(sp.Tuple(s.first, s.last or 0, s.step)) for own in spans.values() for s in own
    )
    if not depends:
        limits.require(
            sp.prod(sum(s.count({}) for s in own) for own in spans.values()),
            limits.GRID_POINTS,
            "points in a grid",
        )
    points: list[GridPoint] = [{}]
    for symbol, own in spans.items():
        total = 0
        for at in points if depends else ():
            total += sum(span.count(at) for span in own)
            limits.require(total, limits.GRID_POINTS, "points in a grid")
        same = None if depends else [value for span in own for value in span.values({})]
        points = [
            {**at, symbol: value}
            for at in points
            for value in (
                same if same is not None else (v for span in own for v in span.values(at))
            )
        ]
    if not points:
        raise InputError("the grid has no points: a range ends before it starts")
    return points

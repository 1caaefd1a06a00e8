"""Order statistics, and the named linear statistics by their definitions."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy as sp

from exactstats.models.samples import Sample
from exactstats.symbolic.build import bind, build, exact, fresh
from exactstats.symbolic.defined import Condition, Defined, Expr, Opaque


class Statistic(Opaque):
    """A random quantity that is computed from a sample."""

    def __new__(cls, *args: Any) -> Any:
        return super().__new__(cls, *map(exact, args))

    def conditions(self, sample: Sample) -> list[Condition]:
        """What the arguments must satisfy for this sample."""
        return []

    def _whole(self, *counts: Expr, least: int = 0) -> list[Condition]:
        message = f"{self} needs a whole number, {least} or more"
        return [
            condition
            for count in counts
            for condition in (
                Condition(count, "integer", message),
                Condition(count - least, "nonnegative", message),
            )
        ]

    def _fits(self, needed: Expr, sample: Sample) -> Condition:
        message = f"{self} needs {needed} or more observations, and the sample has {sample.size}"
        return Condition(sample.size - needed, "nonnegative", message)


class X(Statistic):
    """X(i), the i-th smallest observation, counted from 1."""

    word = "X"

    def __new__(cls, rank: Any) -> Any:
        return super().__new__(cls, rank)

    @property
    def rank(self) -> Expr:
        """The i of X(i)."""
        return self.args[0]

    def conditions(self, sample: Sample) -> list[Condition]:
        """That the rank is one of 1 to n."""
        return [*self._whole(self.rank, least=1), self._fits(self.rank, sample)]

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return f"{self.word}_{{({printer._print(self.rank)})}}" + (f"^{{{exp}}}" if exp else "")


class Z(X):
    """X(i) under another letter, for the standardised sample within a derivation."""

    word = "Z"


class Named(Statistic):
    """A linear statistic with a name."""

    def definition(self, n: Expr) -> Expr:
        """The statistic in terms of X(1) to X(n)."""
        raise NotImplementedError

    def _ranks(self, first: Expr, last: Expr) -> Expr:
        r = fresh("r", first, last, integer=True)
        return bind(sp.Sum, X(r), (r, first, last))


class Mean(Named):
    """The sample mean."""

    word = "mean"

    def definition(self, n: Expr) -> Expr:
        """(X(1) + ... + X(n))/n."""
        return self._ranks(sp.S.One, n) / n

    def _latex(self, printer: Any) -> str:
        return r"\bar{X}"


class Median(Named):
    """The middle observation, or the mean of the middle two."""

    word = "median"

    def definition(self, n: Expr) -> Expr:
        """For odd n the two ranks are the same."""
        return (X(n - sp.floor(n / 2)) + X(sp.floor(n / 2) + 1)) / 2


class Midrange(Named):
    """The mean of the extremes."""

    word = "midrange"

    def definition(self, n: Expr) -> Expr:
        """(X(1) + X(n))/2."""
        return (X(1) + X(n)) / 2


class Range(Named):
    """The distance between the extremes."""

    word = "range"

    def definition(self, n: Expr) -> Expr:
        """X(n) - X(1)."""
        return X(n) - X(1)


class Trimmed(Named):
    """The mean of what is left after dropping `left` at the low end and `right` at the high."""

    word = "trimmed"

    def __new__(cls, left: Any, right: Any = None) -> Any:
        return super().__new__(cls, *([left] if right is None or right == left else [left, right]))

    def conditions(self, sample: Sample) -> list[Condition]:
        """That something is left."""
        left, right = self.args[0], self.args[-1]
        return [*self._whole(*self.args), self._fits(left + right + 1, sample)]

    def definition(self, n: Expr) -> Expr:
        """(X(left + 1) + ... + X(n - right))/(n - left - right)."""
        left, right = self.args[0], self.args[-1]
        return self._ranks(left + 1, n - right) / (n - left - right)


class Interior(Named):
    """The mean of the k smallest and the k largest."""

    word = "interior"

    def __new__(cls, k: Any) -> Any:
        return super().__new__(cls, k)

    def conditions(self, sample: Sample) -> list[Condition]:
        """That the two ends do not overlap."""
        return [*self._whole(*self.args, least=1), self._fits(2 * self.args[0], sample)]

    def definition(self, n: Expr) -> Expr:
        """(X(1) + ... + X(k) + X(n - k + 1) + ... + X(n))/(2k)."""
        (k,) = self.args
        return (self._ranks(sp.S.One, k) + self._ranks(n - k + 1, n)) / (2 * k)


class Winsorized(Named):
    """The mean after pulling k at each end in to the nearest kept value."""

    word = "winsorized"

    def __new__(cls, k: Any) -> Any:
        return super().__new__(cls, k)

    def conditions(self, sample: Sample) -> list[Condition]:
        """That something is kept."""
        return [*self._whole(*self.args), self._fits(2 * self.args[0] + 1, sample)]

    def definition(self, n: Expr) -> Expr:
        """(k X(k + 1) + X(k + 1) + ... + X(n - k) + k X(n - k))/n."""
        (k,) = self.args
        return (k * X(k + 1) + self._ranks(k + 1, n - k) + k * X(n - k)) / n


@lru_cache(maxsize=20_000)
def random_parts(expr: Expr) -> frozenset[Statistic]:
    """The statistics in an expression. Those inside a quantity do not count: it is a constant."""
    if isinstance(expr, Statistic | Defined):
        return frozenset([expr] if isinstance(expr, Statistic) else [])
    return frozenset().union(*map(random_parts, expr.args))


def spelled_out(statistic: Expr, n: Expr) -> Expr:
    """A statistic with every name in its sums and products replaced by its definition."""
    if isinstance(statistic, Named):
        return statistic.definition(n)
    algebraic = isinstance(statistic, sp.Add | sp.Mul | sp.Pow | sp.Sum | sp.exp)
    if not algebraic or not random_parts(statistic):
        return statistic
    return build(statistic.func, [spelled_out(arg, n) for arg in statistic.args])

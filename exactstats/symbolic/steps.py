"""Derivations as recorded steps."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from exactstats.symbolic.build import build
from exactstats.symbolic.defined import Condition, Defined, Expr
from exactstats.symbolic.facts import Facts


@dataclass(frozen=True)
class Step:
    """An expression, and the short reason (plain text) that leads to it from the one before.

    A step equals the one before, and is checked as such. One that follows in another way, as an
    Euler equation does from a Lagrangian, is a SymPy relation and brings its own `check`. That
    takes the expression before and this one, and either says how it confirmed the step or
    raises StepError.
    """

    expr: Expr
    reason: str
    check: Callable[[Expr, Expr], str] | None = None


class StepError(AssertionError):
    """A step does not follow from the one before: a fault in exactstats, not in the input."""


@dataclass
class Chain:
    """subject = first step = second step = ..., wherever the facts hold."""

    title: str
    subject: Expr
    facts: Facts
    steps: list[Step] = field(default_factory=list)

    @property
    def last(self) -> Expr:
        """Where the chain has got to."""
        return self.steps[-1].expr if self.steps else self.subject

    def then(
        self, expr: Expr, reason: str, check: Callable[[Expr, Expr], str] | None = None
    ) -> Expr:
        """Record a step, unless it changes nothing, and return its expression."""
        if expr != self.last:
            self.steps.append(Step(expr, reason, check))
        return expr

    def apply(self, rule: Callable[[Expr], Expr], reason: str) -> Expr:
        """Record what a rule makes of the last step."""
        return self.then(rule(self.last), reason)


@dataclass
class Workbook:
    """The chains of one derivation. Each is filed when it ends, so after those it relies on."""

    facts: Facts = field(default_factory=Facts)
    chains: list[Chain] = field(default_factory=list)
    _results: dict[Expr, Expr] = field(default_factory=dict)

    @contextmanager
    def chain(self, title: str, subject: Expr) -> Iterator[Chain]:
        """Start a chain. If the block raises, nothing that it recorded is kept."""
        chain, filed, known = (
            Chain(title, subject, self.facts),
            len(self.chains),
            set(self._results),
        )
        try:
            yield chain
        except Exception:
            del self.chains[filed:]
            self._results = {node: r for node, r in self._results.items() if node in known}
            raise
        if chain.steps:
            self.chains.append(chain)

    @contextmanager
    def assuming(self, conditions: Iterable[Condition]) -> Iterator[None]:
        """Take more conditions as given for a while."""
        before = self.facts
        self.facts = before.given(conditions)
        try:
            yield
        finally:
            self.facts = before

    def resolve(self, expr: Expr) -> Expr:
        """`expr` with each defined number replaced by its closed form, derived once."""
        if isinstance(expr, Defined):
            if expr not in self._results:
                with self.assuming(expr.conditions()):
                    self._results[expr] = expr.derive(self)
            return self._results[expr]
        if not expr.has(Defined):
            return expr
        if not hasattr(expr, "limits"):
            return build(expr.func, [self.resolve(arg) for arg in expr.args])
        ranges = [self.resolve(each) for each in expr.limits]
        inside = [] if expr.func.__name__ == "Integral" else ranges
        with self.assuming(c for each in inside for c in index_conditions(*each)):
            known = dict(self._results)  # what holds for an index in range may not hold outside
            body = self.resolve(expr.function)
            self._results = known
        return build(expr.func, [body, *ranges])


def index_conditions(index: Expr, first: Expr, last: Expr) -> list[Condition]:
    """That an index is a whole number in its range."""
    return [
        Condition(index, "integer"),
        Condition(index - first, "nonnegative"),
        Condition(last - index, "nonnegative"),
    ]

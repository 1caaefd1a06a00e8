"""Derivations as recorded steps."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from exactstats.errors import NoClosedFormError
from exactstats.symbolic.build import build, cases, has_infinity, substitute, symbols_of
from exactstats.symbolic.defined import Condition, Defined, Expr, InertTerm, Symbol
from exactstats.symbolic.domains.facts import Facts, conditions_from
from exactstats.symbolic.evaluation.evaluate import Evaluation


@dataclass(frozen=True)
class Step:
    """An expression, and the short reason (plain text) that leads to it from the one before.

    A step equals the one before, and is checked as such. One that follows in another way, as an
    Euler equation does from a Lagrangian, is a SymPy relation and brings its own `check`. That
    takes the expression before and this one, and either says how it confirmed the step or
    raises StepError. `cites` has the subjects of the chains whose results it puts in.
    """

    expr: Expr
    reason: str
    check: Callable[[Expr, Expr], str] | None = None
    cites: tuple[Expr, ...] = ()

    @property
    def is_implied(self) -> bool:
        """Whether it follows from the step before, rather than equals it."""
        return bool(self.expr.is_Relational or self.expr.is_Boolean)


class StepError(AssertionError):
    """A step does not follow from the one before: a fault in exactstats, not in the input."""


def _without_positive_factors(condition: Condition, facts: Facts) -> Condition:
    if condition.kind != "positive" or not condition.expr.is_Add:
        return condition
    factors = sp.Mul.make_args(sp.factor_terms(condition.expr))
    kept = sp.Mul(*(factor for factor in factors if not facts.positive(factor)))
    return replace(condition, expr=sp.expand(kept))


@dataclass
class Chain:
    """subject = first step = second step = ..., wherever the facts hold."""

    title: str
    subject: Expr
    facts: Facts
    steps: list[Step] = field(default_factory=list)
    needs: list[Condition] = field(default_factory=list)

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

    def cite(
        self,
        expr: Expr,
        reason: str,
        subjects: Iterable[Expr],
        check: Callable[[Expr, Expr], str] | None = None,
    ) -> Expr:
        """Record a step that puts in the results of the chains with these subjects."""
        if expr != self.last:
            self.steps.append(Step(expr, reason, check, tuple(subjects)))
        return expr

    def take(self, conditions: Iterable[Condition]) -> None:
        """Take more conditions for granted, throughout the chain."""
        new = [_without_positive_factors(each, self.facts) for each in conditions]
        new = [c for c in new if c.kind != "positive" or not self.facts.positive(c.expr)]
        self.needs += new
        self.facts = self.facts.given(new)

    def branch(self) -> Chain:
        """A copy, on which to try a way that may fail."""
        return replace(self, steps=list(self.steps), needs=list(self.needs))

    def adopt(self, branch: Chain) -> None:
        """Go the way that a branch went."""
        self.facts, self.steps, self.needs = branch.facts, branch.steps, branch.needs

    def apply(self, rule: Callable[[Expr], Expr], reason: str) -> Expr:
        """Record what a rule makes of the last step."""
        return self.then(rule(self.last), reason)


@dataclass(frozen=True)
class Passage:
    """A chain as it is shown, with how each step was checked.

    Others refer to it by its `label`. `closing` stands for last steps that are left out.
    """

    chain: Chain
    checks: tuple[str, ...]
    label: str = ""
    closing: str = ""

    @property
    def exprs(self) -> list[Expr]:
        """Its subject, and that of each step."""
        return [self.chain.subject, *(step.expr for step in self.chain.steps)]


@dataclass
class Workbook:
    """The chains of one derivation. Each is filed when it ends, so after those it relies on.

    `required` is what the result takes for granted beyond the facts. With `integrals`, a moment
    that has no closed form is left as its integral.
    """

    facts: Facts = field(default_factory=Facts)
    chains: list[Chain] = field(default_factory=list)
    required: list[Condition] = field(default_factory=list)
    integrals: bool = False
    _results: dict[Expr, Expr] = field(default_factory=dict)
    _general: dict[Expr, tuple[Expr, list[Condition]]] = field(default_factory=dict)

    @contextmanager
    def chain(self, title: str, subject: Expr) -> Iterator[Chain]:
        """Start a chain. If the block raises, nothing that it recorded is kept."""
        chain, filed = Chain(title, subject, self.facts), len(self.chains)
        known = dict(self._results), dict(self._general), list(self.required)
        try:
            yield chain
        except Exception:
            del self.chains[filed:]
            self._results, self._general, self.required = known
            raise
        self.require(chain.needs)
        if chain.steps:
            self.chains.append(chain)

    def general(
        self,
        subject: Expr,
        title: str,
        facts: Facts,
        derive: Callable[[Chain], object],
        values: Mapping[Symbol, Expr] | None = None,
    ) -> Expr:
        """A result that is derived once, from `facts` alone, and then used at many `values`."""
        if subject not in self._general:
            with self.chain(title, subject) as chain:
                chain.facts = facts
                derive(chain)
                needs, chain.needs = chain.needs, []
            self._general[subject] = chain.last, needs
        result, needs = self._general[subject]
        self.require(replace(c, expr=substitute(c.expr, values or {})) for c in needs)
        return result

    def require(self, conditions: Iterable[Condition]) -> None:
        """Note what the result takes for granted. Raises NoClosedFormError if that is false."""
        for condition in conditions:
            if symbols_of(condition.expr):
                self.required.append(condition)
            elif not Evaluation.at(256).meets(condition):
                raise NoClosedFormError("the general formula has no value at these numbers")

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
        if isinstance(expr, sp.Piecewise):
            return cases(
                (
                    (self._within(conditions_from(truth), value), self.resolve(truth))
                    for value, truth in expr.args
                )
            )
        if not hasattr(expr, "limits"):
            args = [self.resolve(arg) for arg in expr.args]
            if expr.is_Relational and any(map(_sums_cases, args)):
                # SymPy lifts such cases out of their sum when it rebuilds a condition, and fails.
                raise NoClosedFormError("a condition holds a quantity that is a sum of cases")
            return build(expr.func, args)
        ranges = [self.resolve(each) for each in expr.limits]
        inside = [] if isinstance(expr, sp.Integral) else ranges
        before, self.required = self.required, []
        try:
            body = self._within(
                [c for each in inside for c in index_conditions(*each)], expr.function
            )
        finally:
            inner, self.required = self.required, before
        self.require(_across(inner, expr, ranges))
        return build(expr.func, [body, *ranges])

    def _within(self, conditions: list[Condition], expr: Expr) -> Expr:
        """What is derived under further conditions may not hold outside them."""
        known = dict(self._results)
        with self.assuming(c for c in conditions if not c.expr.has(Defined)):
            resolved = self.resolve(expr)
        self._results = known
        return resolved


def outermost_defined(expr: Expr) -> list[Expr]:
    """The defined numbers that `Workbook.resolve` replaces, in the order in which they stand."""
    if isinstance(expr, Defined):
        return [expr]
    return list(dict.fromkeys(node for arg in expr.args for node in outermost_defined(arg)))


def index_conditions(index: Expr, first: Expr, last: Expr) -> list[Condition]:
    """That an index is a whole number in its range."""
    lower = first.args if isinstance(first, sp.Max) else [first]
    upper = last.args if isinstance(last, sp.Min) else [last]
    gaps = [*(index - end for end in lower), *(end - index for end in upper)]
    finite = (gap for gap in gaps if not has_infinity(gap))
    return [Condition(index, "integer"), *(Condition(gap, "nonnegative") for gap in finite)]


def by_definition(before: Expr, after: Expr) -> str:
    """The check of a first step that is too costly to evaluate, such as a double integral.

    `confirm` compares the end of such a chain with direct integration of its subject instead.
    """
    return "by definition"


def _across(found: list[Condition], expr: Expr, ranges: Iterable[Expr]) -> list[Condition]:
    """Conditions on an index, at both ends of its range."""
    for index, *ends in ranges:
        # An integrand need not be defined at the ends, so it is checked where it is evaluated.
        empty = isinstance(expr, sp.Integral) or (ends[1] - ends[0]).is_negative
        visited = [end for end in ends if not (empty or end.is_infinite)]
        inner, found = found, []
        for c in inner:
            if index not in symbols_of(c.expr):
                found.append(c)
            else:
                found += [replace(c, expr=substitute(c.expr, {index: end})) for end in visited]
    return found


def conditions_within(
    expr: Expr, kind: Any, of: Callable[[Any], list[Condition]], in_cases: bool = False
) -> list[Condition]:
    """The conditions of every node of a kind. Under a sum they must hold at both of its ends.

    Each case of a Piecewise has its own domain, so cases are left out unless `in_cases`.
    """
    if isinstance(expr, kind):
        return of(expr)
    if isinstance(expr, sp.Lambda) or (isinstance(expr, sp.Piecewise) and not in_cases):
        return []
    found = [c for arg in expr.args for c in conditions_within(arg, kind, of, in_cases)]
    for index, *ends in getattr(expr, "limits", ()):
        found = _across(found, expr, [(index, *ends)])
        found += [
            Condition(end, "integer", f"each limit of {index} must be a whole number")
            for end in ends
            if not (end.is_infinite or end.has(InertTerm) or isinstance(expr, sp.Integral))
        ]
    return found


def _sums_cases(expr: Expr) -> bool:
    return any(each.has(sp.Piecewise) for each in expr.atoms(sp.Sum, sp.Product, sp.Integral))

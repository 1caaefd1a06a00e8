"""The preliminary-test estimator, and what it is on each side of its test."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from exactstats.errors import InputError, UndefinedError
from exactstats.estimators.reliability.setting import exponential_parent
from exactstats.models.samples import Sample
from exactstats.models.statistics import Mean, Statistic
from exactstats.symbolic.defined import Condition, Expr
from exactstats.symbolic.evaluate import Evaluation

MEAN = sp.Dummy("m", positive=True)  # the value that the sample mean takes
MOST_TESTS = 6


@dataclass(frozen=True)
class Hypothesis:
    """That the scale is `theta0`, tested with equal tails at `level`."""

    theta0: Expr
    level: Expr

    def conditions(self) -> list[Condition]:
        """What the two must satisfy."""
        between = "the level of a pretest must be strictly between 0 and 1"
        return [
            Condition(self.theta0, "positive", "the theta0 of a pretest must be positive"),
            Condition(self.level, "positive", between),
            Condition(1 - self.level, "positive", between),
        ]


class Pretest(Statistic):
    """theta0 + w (mean - theta0), where w is `inside` if a test accepts theta0, else `outside`.

    The test is two-sided with equal tails, on 2 n mean/theta0. A weight may depend on the mean.
    """

    word = "pretest"
    keywords = ("theta0", "level", "inside", "outside")

    def __new__(cls, theta0: Any, level: Any, inside: Any = 0, outside: Any = 1) -> Any:
        node = super().__new__(cls, theta0, level, inside, outside)
        for keyword, arg in zip(cls.keywords, node.args, strict=True):
            allowed = {Mean()} if keyword in ("inside", "outside") else set()
            if others := arg.atoms(Statistic) - allowed:
                raise InputError(f"the {keyword} of a pretest cannot depend on {others.pop()}")
            if arg.is_infinite:
                raise InputError(f"the {keyword} of a pretest must be finite")
        return node

    @property
    def hypothesis(self) -> Hypothesis:
        """What it tests."""
        return Hypothesis(*self.args[:2])

    @property
    def weights(self) -> tuple[Expr, Expr]:
        """The weights inside and outside the acceptance region."""
        return self.args[2], self.args[3]

    def where(self, accepted: bool) -> Expr:
        """The estimator as a function of the mean, for one outcome of the test."""
        theta0 = self.args[0]
        return theta0 + self.weights[not accepted] * (Mean() - theta0)

    def conditions(self, sample: Sample) -> list[Condition]:
        """Those of the test. Raises InputError unless the sample is exponential from 0."""
        exponential_parent(sample, self.word)
        return self.hypothesis.conditions()

    def _sympystr(self, printer: Any) -> str:
        pairs = zip(self.keywords, map(printer._print, self.args), strict=True)
        return f"{self.word}({', '.join(f'{name}={value}' for name, value in pairs)})"

    def _latex(self, printer: Any) -> str:
        theta0, level, inside, outside = map(printer._print, self.args)
        return rf"\tilde{{\theta}}_{{{inside},\, {outside}}}\left({theta0}; {level}\right)"


def as_pretest(given: Any, what: str) -> Pretest:
    """The argument of `what`, which must be a pretest."""
    if not isinstance(given, Pretest):
        raise InputError(f"{what} takes a pretest(theta0=..., level=...), not {given}")
    return given


@lru_cache(maxsize=4096)
def hypotheses(g: Expr) -> tuple[Hypothesis, ...]:
    """The distinct tests on which `g` depends. It may hold pretests and the mean."""
    pretests = g.atoms(Pretest)
    if others := g.atoms(Statistic) - pretests - {Mean()}:
        raise InputError(f"a pretest can be combined with the mean, but not with {others.pop()}")
    found = dict.fromkeys(p.hypothesis for p in sorted(pretests, key=sp.default_sort_key))
    if len(found) > MOST_TESTS:
        raise InputError(f"one expression can hold at most {MOST_TESTS} different tests")
    return tuple(found)


def branch(g: Expr, accepted: Collection[Hypothesis]) -> Expr:
    """`g` as a function of MEAN, where just these tests accept."""
    forms = {p: p.where(p.hypothesis in accepted) for p in g.atoms(Pretest)}
    return g.xreplace(forms).xreplace({Mean(): MEAN})


def weights_of(g: Expr, accepted: Collection[Hypothesis] | None) -> list[Expr]:
    """The weights in force where just these tests accept, or all of them, as functions of MEAN."""
    return [
        weight.xreplace({Mean(): MEAN})
        for p in g.atoms(Pretest)
        for weight in (p.weights if accepted is None else [p.weights[p.hypothesis not in accepted]])
    ]


def require(conditions: list[Condition], work: Evaluation) -> None:
    """Refuse values that break a condition."""
    for condition in conditions:
        if not work.meets(condition):
            raise UndefinedError(condition.message)

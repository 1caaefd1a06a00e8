"""The law of a statistic: a formula in up to three variables, and their joint distribution.

The variables are ranks of independent samples. A total with a known law, such as the mean of
gamma observations, is the one observation of a sample of its own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cmp_to_key, lru_cache
from itertools import pairwise, permutations

import sympy as sp
from sympy import oo
from sympy.concrete.expr_with_limits import ExprWithLimits

from exactstats.errors import InputError, NoClosedFormError, NotCoveredError
from exactstats.laws.rates.partial_fractions import sum_of_exponentials
from exactstats.laws.rates.spacings import coefficients, total_weight
from exactstats.laws.totals import exponential_form, normal_form, total_form
from exactstats.models.linear import Linear, as_linear
from exactstats.models.parents.built import mirrored
from exactstats.models.parents.named import Gamma, Normal
from exactstats.models.samples import Parent, Sample, as_sample
from exactstats.models.schemes import Records
from exactstats.models.statistics import SampleVariance, X, Y, random_parts, spelled_out
from exactstats.symbolic.build import fresh, has_infinity, substitute, symbols_of, write_out
from exactstats.symbolic.defined import Condition, Expr, InertTerm, Symbol
from exactstats.symbolic.domains.cells import replaced, sign_of
from exactstats.symbolic.domains.facts import Facts
from exactstats.typeset.text import to_text

MOST_VARIABLES = 3
COVERED = (
    "A statistic may be any formula in up to three ranks; in one linear statistic of an "
    "exponential sample; in the mean of a gamma sample; or in the mean and variance of a normal "
    "sample. Sums of such statistics, and polynomials in linear ones, have expectations too"
)


class Delta(InertTerm):
    """Dirac's delta function. Its expectation at s - x is the density of s at x."""

    word = "delta"

    def _latex(self, printer: object) -> str:
        return rf"\delta\left({printer._print(self.args[0])}\right)"  # type: ignore[attr-defined]


@dataclass(frozen=True)
class Block:
    """Rising ranks of one sample, each with its variable."""

    sample: Sample
    ranks: tuple[Expr, ...]
    variables: tuple[Symbol, ...]

    def gaps(self) -> list[Expr]:
        """What is positive: that the variables rise, within the support."""
        lows, highs = zip(*(parent.support for parent in self.sample.parents), strict=True)
        ends = [
            ends[0] if len(set(ends)) == 1 else side * oo for side, ends in ((-1, lows), (1, highs))
        ]
        chain = [ends[0], *self.variables, ends[1]]
        return [b - a for a, b in pairwise(chain) if not (has_infinity(a) or has_infinity(b))]


@dataclass(frozen=True)
class Law:
    """A statistic as `g` of the variables of independent blocks.

    If the variables are not ranks, `totals` are the statistics that they stand for, and `written`
    is g in terms of those.
    """

    g: Expr
    blocks: tuple[Block, ...]
    totals: tuple[Expr, ...] = ()
    written: Expr = None

    @property
    def variables(self) -> tuple[Symbol, ...]:
        """All of them, block after block."""
        return tuple(x for block in self.blocks for x in block.variables)

    def inside(self, facts: Facts) -> Facts:
        """The facts, and that the variables lie where they can."""
        kind = "nonnegative" if self.blocks[0].sample.is_discrete else "positive"
        return facts.given(Condition(gap, kind) for b in self.blocks for gap in b.gaps())  # type: ignore[arg-type]


class _Names:
    """Hands out variables whose names nothing else has."""

    def __init__(self, *taken: Expr) -> None:
        self._taken = list(taken)

    def block(self, sample: Sample, ranks: Sequence[Expr], letters: str) -> Block:
        positive = all(parent.support[0].is_nonnegative for parent in sample.parents)
        kind = (
            {"integer": True} if sample.is_discrete else {"positive" if positive else "real": True}
        )
        used = {symbol.name for expr in self._taken for symbol in expr.atoms(sp.Symbol)}
        free = [letter for letter in letters + "xyzwv" if letter not in used]
        variables = []
        for letter, _ in zip([*dict.fromkeys(free), *"x" * len(ranks)], ranks, strict=False):
            variables.append(fresh(letter, *self._taken, **kind))
            self._taken.append(variables[-1])
        return Block(sample, tuple(ranks), tuple(variables))

    def single(self, parent: Parent) -> Block:
        return self.block(as_sample(parent), [sp.S.One], "yzw")


def _rising(ranks: set[Expr], facts: Facts) -> list[Expr]:
    def order(a: Expr, b: Expr) -> int:
        if facts.positive(a - b) or facts.positive(b - a):
            return 1 if facts.positive(a - b) else -1
        raise NoClosedFormError(f"the form depends on whether {a} < {b}: assume one or the other")

    return sorted(ranks, key=cmp_to_key(order))


def ranks_apart(statistic: Expr, sample: Sample, facts: Facts) -> list[Condition]:
    """That ranks which meet only in the smallest samples, as 1 and n do, are different."""
    parts = random_parts(spelled_out(statistic, sample))
    ranks = sorted({part.rank for part in parts if isinstance(part, X)}, key=str)
    gaps = (b - a for a, b in permutations(ranks, 2) if symbols_of(b - a) <= symbols_of(sample))
    return [Condition(gap, "positive") for gap in gaps if facts.nonnegative(gap)]


def rising_image(sample: Sample) -> Sample:
    """The sample itself; or for lower records, the upper records of the negatives."""
    return sample if sample.direction > 0 else Records(mirrored(sample.main), *sample.args[1:])


def _of_ranks(statistic: Expr, sample: Sample, facts: Facts) -> Law | None:
    g = write_out(spelled_out(statistic, sample), MOST_VARIABLES**3)
    parts, names = random_parts(g), _Names(g, sample)
    summed = any(random_parts(each) for each in g.atoms(ExprWithLimits))
    if summed or len(parts) > MOST_VARIABLES or not all(isinstance(p, X | Y) for p in parts):
        return None
    blocks: list[Block] = []
    swaps: dict[Expr, Expr] = {}
    for kind in (X, Y):
        own = [part for part in parts if isinstance(part, kind)]
        if not own:
            continue
        drawn = sample if kind is X else own[0].args[1]
        side = drawn.direction
        blocks.append(
            names.block(rising_image(drawn), _rising({p.args[0] for p in own}, facts), "xyz")
        )
        by_rank = dict(zip(blocks[-1].ranks, blocks[-1].variables, strict=True))
        swaps |= {part: side * by_rank[part.args[0]] for part in own}
    if len({block.sample.is_discrete for block in blocks}) > 1:
        raise NotCoveredError("two samples must be both continuous or both discrete")
    return Law(replaced(g, swaps), tuple(blocks))


def _linear_parts(expr: Expr, sample: Sample) -> Iterator[Expr]:
    """The largest parts that are linear statistics, and the statistics that stand outside them."""
    if not random_parts(expr):
        return
    linear = isinstance(expr, sp.Expr) and as_linear(expr, sample) is not None
    if linear or random_parts(expr) == {expr} or isinstance(expr, ExprWithLimits):
        yield expr
        return
    for arg in expr.args:
        yield from _linear_parts(arg, sample)


def _gathered(expr: Expr) -> Expr:
    """Each comparison with its random parts on one side, where they may be one linear statistic."""
    swaps = {
        part: part.func(part.lhs - part.rhs, 0, evaluate=False)
        for part in expr.atoms(sp.core.relational.Relational)
        if random_parts(part.lhs) and random_parts(part.rhs)
    }
    return replaced(expr, swaps)


Blocks = tuple[list[Block], list[Expr]]  # and the value of each linear statistic in their variables


def _by_spacings(forms: list[Linear], sample: Sample, facts: Facts, names: _Names) -> Blocks | None:
    """Spacings that enter the statistics in the same proportions are added up."""
    if (parent := exponential_form(sample)) is None:
        return None
    groups: list[tuple[tuple[Expr, ...], list[tuple[Expr, Expr]]]] = []
    for cs, count in coefficients(forms, sample, facts):
        if not any(cs):
            continue
        for direction, means in groups:
            ratio = sp.cancel(next(c / d for c, d in zip(cs, direction, strict=True) if d != 0))
            if all(sp.cancel(c - ratio * d) == 0 for c, d in zip(cs, direction, strict=True)):
                means.append((ratio, count))
                break
        else:
            groups.append((cs, [(sp.S.One, count)]))
            if len(groups) > MOST_VARIABLES:
                return None
    for _, means in groups:
        _require_apart([mean for mean, _ in means], facts)
    blocks = [names.single(sum_of_exponentials(means)) for _, means in groups]
    values = []
    for k, form in enumerate(forms):
        spaced = (
            direction[k] * b.variables[0] for (direction, _), b in zip(groups, blocks, strict=True)
        )
        start = form.constant + parent.start * total_weight(form, facts)
        values.append(start + sp.Add(*(parent.scale * term for term in spaced)))
    return blocks, values


def _require_apart(means: list[Expr], facts: Facts) -> None:
    """Means in symbols must be positive, and known to differ unless they are the same."""
    distinct = list(dict.fromkeys(means))
    for k, mean in enumerate(distinct):
        if symbols_of(mean) and sign_of(mean, facts) < 0:
            raise NoClosedFormError("weights in symbols must all have one sign")
        for other in (each for each in distinct[:k] if symbols_of(mean - each)):
            sign_of(mean - other, facts)


def _by_total(forms: list[Linear], sample: Sample, names: _Names) -> Blocks | None:
    """Multiples of the total, of gamma or of normal observations."""
    weights = [form.common_weight(sample) for form in forms]
    if None in weights:
        return None
    if not forms:
        return [], []
    normal = [(size, form) for size, parent in sample.groups if (form := normal_form(parent))]
    if gamma := total_form(sample):
        block, start, scale = names.single(Gamma(gamma.shape)), gamma.start, gamma.scale
    elif len(normal) == len(sample.groups):
        start, variance = (sp.Add(*(size * form[k] for size, form in normal)) for k in (0, 1))
        block, scale = names.single(Normal()), sp.sqrt(variance)
    else:
        return None
    (y,) = block.variables
    return [block], [
        f.constant + w * start + w * scale * y for f, w in zip(forms, weights, strict=True)
    ]


def _of_totals(statistic: Expr, sample: Sample, facts: Facts) -> Law | None:
    linear = tuple(type(part) for part in random_parts(statistic) if as_linear(part, sample))
    g = _gathered(spelled_out(statistic, sample, keep=(*linear, SampleVariance)))
    parts, names = list(dict.fromkeys(_linear_parts(g, sample))), _Names(g, sample)
    forms = {part: form for part in parts if (form := as_linear(part, sample)) is not None}
    others = [part for part in parts if part not in forms]
    normal = normal_form(sample.main) if sample.is_plain and len(sample.groups) == 1 else None
    if not all(isinstance(p, Y) or (normal and p == SampleVariance()) for p in others):
        return None
    found = _by_total(list(forms.values()), sample, names)
    if (
        found is None
        and (found := _by_spacings(list(forms.values()), sample, facts, names)) is None
    ):
        return None
    blocks, swaps = found[0], dict(zip(forms, found[1], strict=True))
    if normal and SampleVariance() in others:  # it is independent of the mean
        blocks.append(names.single(Gamma((sample.size - 1) / 2)))
        swaps[SampleVariance()] = 2 * normal[1] * blocks[-1].variables[0] / (sample.size - 1)
    if seconds := [part for part in others if isinstance(part, Y)]:
        blocks.append(
            names.block(seconds[0].args[1], _rising({p.args[0] for p in seconds}, facts), "xyz")
        )
        by_rank = dict(zip(blocks[-1].ranks, blocks[-1].variables, strict=True))
        swaps |= {part: by_rank[part.args[0]] for part in seconds}
        if blocks[-1].sample.direction < 0 or blocks[-1].sample.is_discrete:
            return None
    law = Law(replaced(g, swaps), tuple(blocks), tuple(parts), g)
    return law if len(law.variables) <= MOST_VARIABLES else None


@lru_cache(maxsize=1024)
def laws_of(statistic: Expr, sample: Sample, facts: Facts) -> tuple[Law, ...]:
    """Each law that covers a statistic, that of the fewest variables first.

    Raises NotCoveredError if there is none, and NoClosedFormError if symbols stand in the way.
    """
    found: list[Law] = []
    obstacle: Exception = NotCoveredError(
        f"the law of {to_text(statistic)} is not covered. {COVERED}"
    )
    ways: tuple[Callable[[Expr, Sample, Facts], Law | None], ...] = (_of_ranks, _of_totals)
    for way in ways:
        try:
            found += filter(None, [way(statistic, sample, facts)])
        except (NoClosedFormError, InputError) as error:
            obstacle = error
    if not found:
        if (
            isinstance(obstacle, NotCoveredError)
            and symbols_of(sample.size)
            and not _never(statistic, sample)
        ):
            raise NoClosedFormError("its law is covered only in samples of a few observations")
        raise obstacle
    preferred = found[::-1] if statistic.has(SampleVariance) else found
    return tuple(sorted(preferred, key=lambda law: len(law.variables)))


def _never(statistic: Expr, sample: Sample) -> bool:
    """Whether it is beyond every law at an ordinary sample size too."""
    sizes = dict.fromkeys(symbols_of(sample.size), sp.Integer(9))
    try:
        laws_of(substitute(statistic, sizes), substitute(sample, sizes), Facts())
    except NotCoveredError:
        return True
    except (NoClosedFormError, InputError):
        pass
    return False

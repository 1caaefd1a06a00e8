"""E[g] for a polynomial g in pretests and the mean: bias, MSE and their kin, in terms of j_l.

g is what it would be if every test rejected, plus a correction on each acceptance region (and,
with several tests, on each intersection). All of these are polynomials in the mean.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations

import sympy as sp

from exactstats.errors import NoClosedFormError
from exactstats.estimators.reliability.setting import exponential_parent
from exactstats.estimators.reliability.total import derive_total
from exactstats.estimators.shrinkage.acceptance import ENDS, Acceptance, region_end
from exactstats.estimators.shrinkage.direct import by_quadrature, checked_scale
from exactstats.estimators.shrinkage.incomplete import J, partial_moment
from exactstats.estimators.shrinkage.pretest import (
    MEAN,
    Hypothesis,
    Pretest,
    branch,
    hypotheses,
    weights_of,
)
from exactstats.estimators.shrinkage.quantile import gamma_quantile, monotone
from exactstats.models.samples import Sample
from exactstats.numerics.interval import Real, sign, total
from exactstats.symbolic.build import bind, fresh
from exactstats.symbolic.defined import Expr
from exactstats.symbolic.evaluate import CLOSED_FORM, QUADRATURE, Evaluation
from exactstats.symbolic.steps import Chain, Workbook

HIGHEST_POWER = 100

_RATIONAL = sp.ring([MEAN], sp.QQ)[0]


@dataclass(frozen=True)
class Part:
    """A polynomial in the mean that counts only where all of `tests` accept."""

    tests: tuple[Hypothesis, ...]
    polynomial: Expr
    coefficients: tuple[tuple[int, Expr], ...]  # power, coefficient

    def limits(self, n: Expr, theta: Expr) -> tuple[Expr, Expr]:
        """Where it counts, in y = n mean/theta."""
        if not self.tests:
            return sp.S.Zero, sp.oo
        lows, highs = (
            [n * region_end(t, n, up) / theta for t in self.tests] for up in (False, True)
        )
        if len(self.tests) == 1:
            return lows[0], highs[0]
        low = sp.Max(*lows)
        return low, sp.Max(low, sp.Min(*highs))


def _subsets(tests: tuple[Hypothesis, ...]) -> Iterator[tuple[Hypothesis, ...]]:
    return (some for size in range(len(tests) + 1) for some in combinations(tests, size))


def _coefficients(f: Expr) -> tuple[tuple[int, Expr], ...] | None:
    try:  # many times quicker than Poly, and the usual case once symbols have values
        terms = [(l, sp.QQ.to_sympy(c)) for (l,), c in _RATIONAL.from_expr(f).terms()]
    except ValueError:
        if not f.is_polynomial(MEAN):
            return None
        expanded = sp.expand(f, power_exp=False, power_base=False, log=False)
        powers = sp.collect(expanded, MEAN, evaluate=False)
        terms = [(int(sp.degree(power, MEAN)), c) for power, c in powers.items() if c != 0]
    return tuple(sorted(terms, key=lambda term: term[0]))


def _degree(f: Expr) -> Expr:
    """A bound on the degree in the mean, found without expanding."""
    if f.is_Add or f.is_Mul:
        return (max if f.is_Add else sum)(map(_degree, f.args))
    return _degree(f.base) * abs(int(f.exp)) if f.is_Pow and f.exp.is_Integer else int(f == MEAN)


@lru_cache(maxsize=4096)
def split(g: Expr) -> tuple[Part, ...] | None:
    """The parts of `g`, by inclusion and exclusion; None unless they are modest polynomials."""
    # A power may hide that a weight is not real, as the square of sqrt(1 - mean) does.
    if not all(w.is_polynomial(MEAN) for w in weights_of(g, None)):
        return None
    branches = {some: branch(g, some) for some in _subsets(hypotheses(g))}
    if max(map(_degree, branches.values())) > HIGHEST_POWER:
        return None
    parts = []
    for tests in branches:
        f = sp.Add(*((-1) ** (len(tests) - len(some)) * branches[some] for some in _subsets(tests)))
        if (coefficients := _coefficients(f)) is None:
            return None
        parts += [Part(tests, f, coefficients)] if coefficients else []
    return tuple(parts)


def _parts(g: Expr) -> tuple[Part, ...]:
    if (parts := split(g)) is None:
        raise NoClosedFormError(
            "a closed form needs a polynomial in the mean on each side of the test, "
            f"of degree {HIGHEST_POWER} at most"
        )
    return parts


def _moments(part: Part, n: Expr, theta: Expr) -> list[tuple[Expr, J]]:
    return [(c * theta**l, J(l, n, *part.limits(n, theta))) for l, c in part.coefficients]


def _about_theta0(part: Part, n: Expr, theta: Expr) -> list[Expr]:
    """The terms of a correction in powers of mean - theta0, where the weights factor out."""
    theta0, limits = part.tests[0].theta0, part.limits(n, theta)
    terms = []
    for r, c in _coefficients(part.polynomial.xreplace({MEAN: MEAN + theta0})) or ():
        moments = (
            sp.binomial(r, l) * (-theta0 / theta) ** (r - l) * J(l, n, *limits)
            for l in range(r + 1)
        )
        terms.append(sp.factor(c * theta**r) * sp.Add(*moments))
    return terms


def _length(terms: list[Expr]) -> int:
    whole = sp.Add(*terms)
    return int(sp.count_ops(whole.xreplace({j: sp.Dummy() for j in whole.atoms(J)})))


def closed_form(g: Expr, n: Expr, theta: Expr) -> Expr:
    """E[g] with the whole-line moments worked out, in the shorter of two arrangements."""
    whole, terms = sp.S.Zero, []
    for part in _parts(g):
        moments = _moments(part, n, theta)
        if not part.tests:
            whole += sum(c * sp.rf(n, j.args[0]) / n ** j.args[0] for c, j in moments)
            continue
        by_index = [sp.factor(c) * j for c, j in moments]
        terms += min(by_index, _about_theta0(part, n, theta), key=_length)
    # In powers of 1/n it reads as a squared bias plus a variance.
    by_size = sp.collect(sp.expand(whole), n, evaluate=False) if n.is_Symbol else {1: whole}
    terms += [sp.factor(c) * power for power, c in by_size.items() if c != 0]
    degree = min((term.as_powers_dict()[theta] for term in terms), default=0)
    scale = theta**degree if theta.is_Symbol else sp.S.One
    return scale * sp.Add(*(term / scale for term in terms))


def derive_integrals(book: Workbook, g: Expr, sample: Sample) -> Expr:
    """E[g] as integrals over the standardised total, after its law and the acceptance regions."""
    n, theta = sample.size, exponential_parent(sample, Pretest.word).scale
    parts, y = _parts(g), fresh("y", g, sample, positive=True)
    density = derive_total(book, sample.size, y)
    first = {p.hypothesis: p for p in sorted(g.atoms(Pretest), key=sp.default_sort_key)}
    for pretest in first.values():
        for end in ENDS:
            book.resolve(Acceptance(pretest, sample, end))
    return sp.Add(
        *(
            bind(
                sp.Integral,
                part.polynomial.xreplace({MEAN: theta * y / n}) * density,
                (y, *part.limits(n, theta)),
            )
            for part in parts
        )
    )


def evaluate_integrals(chain: Chain, g: Expr, sample: Sample) -> None:
    """Take a chain from the integrals of `derive_integrals` to the closed form."""
    n, theta = sample.size, sample.parents[0].scale
    chain.then(
        sp.Add(*(sp.factor(c) * j for part in _parts(g) for c, j in _moments(part, n, theta))),
        "Expand in powers of y/n. The l-th power integrates to j_l.",
    )
    chain.then(
        closed_form(g, n, theta),
        "Over the whole line, j_l is n (n + 1) ... (n + l - 1)/n^l. Collect terms.",
    )


def derive_expectation(chain: Chain, book: Workbook, g: Expr, sample: Sample) -> None:
    """Take a chain whose subject is E[g] to its closed form, in J and Chi2Quantile nodes."""
    chain.then(
        derive_integrals(book, g, sample),
        "Integrate over y = n mean/scale as if the test always rejected, and correct that on "
        "the acceptance region.",
    )
    evaluate_integrals(chain, g, sample)


def _region(
    tests: tuple[Hypothesis, ...], n: Fraction, theta: Expr, work: Evaluation
) -> tuple[Real, Real] | None:
    """The numbers that `Part.limits` stands for; None where the regions do not meet."""
    low: Real = Fraction(0)
    high: Real = math.inf
    for position, test in enumerate(tests):
        ratio, tail = work.value(test.theta0 / theta), work.value(test.level) / 2
        a, b = (ratio * monotone(gamma_quantile, p, n, work.prec) for p in (tail, 1 - tail))
        low = a if not position or sign(a - low) > 0 else low
        high = b if not position or sign(b - high) < 0 else high
    return (low, high) if len(tests) < 2 or sign(high - low) > 0 else None


def enclose_expectation(g: Expr, sample: Sample, work: Evaluation) -> Real:
    """The value of E[g]: its closed form, summed without building it, or else by quadrature."""
    theta, n, parts = checked_scale(g, sample, work), int(sample.size), split(g)
    if parts is None:
        work.routes.add(QUADRATURE)
        return by_quadrature(g, n, theta, gamma_quantile, work.prec)
    work.routes.add(CLOSED_FORM)
    # Central moments are smaller than the raw ones by a power of n.
    degree = max((l for part in parts for l, _ in part.coefficients), default=0)
    inner = Evaluation.at(work.prec + 16 * -(-degree * n.bit_length() // 32))
    terms: list[Real] = []
    for part in parts:
        if not part.tests:  # SymPy adds these, so that a bias of 0 is exact at any scale
            moments = (c * (theta / n) ** l * math.perm(n + l - 1, l) for l, c in part.coefficients)
            terms.append(inner.value(sp.expand(sp.Add(*moments))))
        elif region := _region(part.tests, Fraction(n), theta, inner):
            terms += [
                inner.value(c * theta**l) * partial_moment(l, Fraction(n), *region, inner.prec)
                for l, c in part.coefficients
            ]
    return total(terms)

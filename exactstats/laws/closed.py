"""The derivation of the expectation of a formula under a law.

It is an integral against the density, in the variable itself or in one that makes the parent
uniform or exponential. Each way is tried on the standard integrals, and the shortest result kept.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, product

import sympy as sp
from sympy import oo

from exactstats.errors import NoClosedFormError
from exactstats.laws.law import Block, Delta, Law
from exactstats.laws.ranks.density import density, density_from, placements, why_density
from exactstats.laws.ranks.permanent import expand_permanents
from exactstats.laws.ties import on_surface
from exactstats.models.samples import Parent
from exactstats.symbolic.build import bind, cases, derivative, fresh, substitute, symbols_of
from exactstats.symbolic.defined import Condition, Expr, Symbol
from exactstats.symbolic.derivation.steps import Chain, by_definition
from exactstats.symbolic.derivation.tidy import size
from exactstats.symbolic.domains.cells import Branch, bound_of, branches, cells, replaced
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.integration import standard
from exactstats.symbolic.integration.definite import Integrator
from exactstats.typeset.sentence import equals, say

Start = tuple[Expr, str]  # the integrals, and the reason for them


@dataclass(frozen=True)
class _Scale:
    """A variable t, from 0 to `high`, in which a tail of the main parent is `share(t)`."""

    letters: str
    share: Callable[[Expr], Expr]
    from_above: bool
    high: Expr

    @property
    def rising(self) -> bool:
        return self.from_above == (self.high is oo)

    def cdf(self, t: Expr) -> Expr:
        return 1 - self.share(t) if self.from_above else self.share(t)


_SCALES = (
    _Scale("uvw", lambda u: u, False, sp.S.One),
    _Scale("uvw", lambda u: u, True, sp.S.One),
    _Scale("tsw", lambda t: sp.exp(-t), True, oo),
    _Scale("tsw", lambda t: sp.exp(-t), False, oo),
)


def _ranges(
    variables: Sequence[Symbol], low: Expr, high: Expr, upper_first: bool
) -> list[tuple[Expr, ...]]:
    """Of rising variables, the innermost first."""
    if upper_first:
        return [(x, below, high) for below, x in pairwise([low, *variables])][::-1]
    return [(x, low, above) for x, above in pairwise([*variables, high])]


def _cdf_at(parent: Parent, x: Expr) -> Expr:
    """Inside the support every base of a power in a cdf is positive."""
    ((_, _, cdf),) = parent.pieces(x)
    opened = sp.expand_power_exp(sp.expand_power_base(sp.expand_mul(cdf), force=True))
    return sp.powdenest(opened, force=True)


def _substituted(law: Law, scale: _Scale, upper_first: bool, avoid: Expr) -> Start:
    (block,) = law.blocks
    sample, main = block.sample, block.sample.main
    ts = [
        fresh(letter, avoid, law.g, positive=True) for letter in scale.letters[: len(block.ranks)]
    ]
    xs = [main.quantile(scale.share(t), scale.from_above) for t in ts]
    cdfs = [
        [scale.cdf(t) if parent == main else _cdf_at(parent, x) for parent in sample.parents]
        for t, x in zip(ts, xs, strict=True)
    ]
    side = 1 if scale.rising else -1
    slopes = [[side * derivative(cdf, t) for cdf in row] for row, t in zip(cdfs, ts, strict=True)]
    values = dict(zip(block.variables, xs, strict=True))
    integrand = substitute(law.g, values) * density_from(sample, block.ranks, cdfs, slopes)
    integral = bind(
        sp.Integral, integrand, *_ranges(ts[::side], sp.S.Zero, scale.high, upper_first)
    )
    reason = "Put {}, where the parent's cdf is {}. " + why_density(sample)
    return integral, say(reason, equals(block.variables[0], xs[0]), scale.cdf(ts[0]))


def _in_logarithm(law: Law, avoid: Expr) -> Start:
    (block,) = law.blocks
    t, main = fresh("t", avoid, law.g, real=True), block.sample.main
    x = main.place(sp.exp(t))
    cdfs = [_cdf_at(parent, x) for parent in block.sample.parents]
    mass = density_from(block.sample, block.ranks, [cdfs], [[derivative(cdf, t) for cdf in cdfs]])
    integral = bind(sp.Integral, substitute(law.g, {block.variables[0]: x}) * mass, (t, -oo, oo))
    return integral, say("Put {}. " + why_density(block.sample), equals(block.variables[0], x))


def _regions(block: Block, facts: Facts) -> Iterator[tuple[Expr, list[Condition]]]:
    """The density on each region of its own formula, with the bounds of that."""
    for where in placements(block.sample, len(block.ranks), facts):
        bounds = [Condition(b - a, "positive") for a, b in pairwise(block.variables)]
        for x, region in zip(block.variables, where, strict=True):
            if region.low.has(sp.Piecewise) or region.high.has(sp.Piecewise):
                raise NoClosedFormError(
                    "the support depends on the sign of a parameter: assume one"
                )
            # A density at a point where two formulas meet is that of the upper one.
            bounds += [Condition(x - region.low, "nonnegative")] * (region.low != -oo)
            bounds += [Condition(region.high - x, "positive")] * (region.high != oo)
        if (mass := density(block.sample, block.ranks, block.variables, where)) != 0:
            yield mass, bounds


def _solve_delta(
    integrand: Expr, conditions: list[Condition], order: Sequence[Symbol], facts: Facts
) -> tuple[Expr, list[Condition], list[Symbol]]:
    """A delta function fixes one variable, and leaves the inverse of its slope."""
    if not (deltas := integrand.atoms(Delta)):
        return integrand, conditions, list(order)
    (delta,) = deltas
    zero, known = delta.args[0], facts.given(conditions)
    x = next((x for x in order if x in symbols_of(zero)), None)
    if x is None:  # a constant has no density
        return sp.S.Zero, conditions, list(order)
    side, root = bound_of(zero, x, known)
    fixed = replaced(integrand, {delta: side / derivative(zero, x)})
    moved = [replace(c, expr=substitute(c.expr, {x: root})) for c in conditions]
    return substitute(fixed, {x: root}), moved, [other for other in order if other != x]


def _by_cells(law: Law, facts: Facts, found: list[Branch], upper_first: bool) -> Start:
    order, parts = law.variables[:: -1 if upper_first else 1], dict[tuple[Condition, ...], Expr]()
    for placed in product(*(_regions(block, facts) for block in law.blocks)):
        mass, bounds = sp.Mul(*(f for f, _ in placed)), [c for _, each in placed for c in each]
        for branch in (branch for branch in found if branch.form != 0):
            conditions = bounds + [Condition(gap, "positive") for gap in branch.gaps]
            integrand, conditions, left = _solve_delta(branch.form * mass, conditions, order, facts)
            for cell in cells(conditions, left, facts) if integrand != 0 else ():
                integral = bind(sp.Integral, integrand, *cell.ranges) if cell.ranges else integrand
                parts[cell.conditions] = parts.get(cell.conditions, 0) + integral
    total = sp.Add(*(_where(part, conditions) for conditions, part in parts.items()))
    if law.totals and all(block.sample.size == 1 for block in law.blocks):
        return expand_permanents(total), "Use the density of each linear statistic."
    return total, why_density(law.blocks[0].sample)


def _where(value: Expr, conditions: Sequence[Condition]) -> Expr:
    return cases([(value, sp.And(*(c.relation for c in conditions))), (sp.S.Zero, sp.true)])


def _cases_of(law: Law, facts: Facts) -> list[Branch]:
    """The smooth forms of its formula, each with what ties on a fixed value decided."""
    inside, variables = law.inside(facts), law.variables
    if not (deltas := law.g.atoms(Delta)):
        return branches(law.g, variables, inside)
    (delta,) = deltas
    rest = replaced(law.g, {delta: sp.S.One})
    return [
        Branch(each.form * Delta(zero.form), zero.gaps + each.gaps)
        for zero in branches(delta.args[0], variables, inside)
        for each in branches(on_surface(rest, zero.form, variables), variables, inside)
    ]


def _starts(law: Law, chain: Chain) -> Iterator[Callable[[], Start]]:
    """Each way to write the expectation as integrals."""
    found = _cases_of(law, chain.facts)
    orders = (True, False) if len(law.variables) > 1 else (True,)
    sample, smooth = law.blocks[0].sample, len(found) == 1 and not law.g.has(Delta)
    in_place = [partial(_by_cells, law, chain.facts, found, order) for order in orders]
    one_formula = all(
        p.support == sample.main.support and len(p.pieces(sp.Dummy())) == 1 for p in sample.parents
    )
    if smooth and len(law.blocks) == 1 and one_formula and not law.totals:
        plain = replace(law, g=found[0].form)
        if sample.main.quantile(sp.Dummy(positive=True)) is not None:
            yield from (
                partial(_substituted, plain, scale, order, chain.subject)
                for scale in _SCALES
                for order in orders
            )
        elif len(law.variables) == 1 and sample.main.family.support(*sample.main.shape) == (0, oo):
            in_place.append(partial(_in_logarithm, plain, chain.subject))
    yield from in_place


def _work_out(chain: Chain, lemmas: Sequence[standard.Lemma]) -> None:
    chain.apply(expand_permanents, "Expand the permanent by multiplicities.")
    terms = sp.Add.make_args(chain.last)
    if not any(isinstance(term, sp.Piecewise) and term.has(sp.Integral) for term in terms):
        Integrator(chain.facts, lemmas).work_out(chain)
        return
    done = []
    for term in terms:
        value, truth = term.args[0] if isinstance(term, sp.Piecewise) else (term, sp.true)
        gaps = [
            relation.gts - relation.lts
            for relation in sp.And.make_args(truth)
            if relation != sp.true
        ]
        case = Chain("", value, chain.facts.given(Condition(gap, "positive") for gap in gaps))
        _work_out(case, lemmas)
        chain.take(case.needs)
        done.append(cases([(case.last, truth), (sp.S.Zero, sp.true)]))
    chain.then(sp.Add(*done), "In each case the integrals are standard ones.")


def _cost(chain: Chain) -> tuple[int, int, int]:
    depth = sum(len(each.args) - 1 for each in chain.last.atoms(sp.Sum))
    return depth, len(set(chain.needs)), size(chain.last)


def derive_closed(chain: Chain, law: Law, shortest: bool = True) -> None:
    """Take a chain whose subject is E g to a closed form, or raise NoClosedFormError."""
    finished, cause = [], NoClosedFormError("no standard integral covers it")
    started = []
    for start in _starts(law, chain):
        branch = chain.branch()
        try:
            branch.then(*start(), by_definition)
            started.append(branch.branch())
            _work_out(branch, standard.LEMMAS)
        except NoClosedFormError as error:
            cause = error
            continue
        finished.append(branch)
        # Without these, no other way could do better.
        if not (shortest and branch.last.has(sp.Sum, sp.polygamma, sp.hyper)):
            break
    for branch in started if not finished and symbols_of(law.g) - set(law.variables) else ():
        try:  # a power in symbols may still give a series
            _work_out(branch, (*standard.LEMMAS, standard.binomial_series))
            finished.append(branch)
            break
        except NoClosedFormError:
            continue
    if not finished:
        raise cause
    chain.adopt(min(finished, key=_cost))


def derive_integral(chain: Chain, law: Law) -> None:
    """Take such a chain as far as the integral, which is then the exact form."""
    main = law.blocks[0].sample.main
    if len(law.blocks) == 1 and main.family.quantile(sp.Dummy(), *main.shape) is not None:
        if len(law.blocks[0].sample.groups) == 1 and not law.g.has(Delta):
            chain.then(*_substituted(law, _SCALES[0], False, chain.subject), by_definition)
    else:
        try:
            start = _by_cells(law, chain.facts, _cases_of(law, chain.facts), True)
        except NoClosedFormError:
            if law.g.has(Delta):
                raise
            start = _by_cells(law, chain.facts, [Branch(law.g)], True)
        chain.then(*start, by_definition)
    if not chain.steps:
        raise NoClosedFormError("the density has no formula")
    try:
        chain.apply(expand_permanents, "Expand the permanent by multiplicities.")
    except NoClosedFormError:  # among many groups, the permanent is the formula
        return

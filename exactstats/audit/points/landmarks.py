"""The places where a claim may change its behaviour, read from its formulas and its samples."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, product

import sympy as sp

from exactstats.errors import ExactStatsError
from exactstats.models.samples import Parent, Sample
from exactstats.models.statistics import X, random_parts
from exactstats.quantities.kinds.distribution import Distribution
from exactstats.quantities.kinds.quantile import Quantile
from exactstats.symbolic.build import fraction, has_infinity, rational, substitute, symbols_of
from exactstats.symbolic.defined import Defined, Expr, Symbol
from exactstats.symbolic.domains.points import Bulk, Values, roughly

MOST_PARENTS = 6  # of a sample, whose marks are set against one another
_OBSERVED = sp.Dummy("observed", real=True)


def turns(expr: Expr) -> Iterator[Expr]:
    """Expressions at whose zeros a formula may change its behaviour."""
    if isinstance(expr, Defined):
        return
    if isinstance(expr, sp.Min | sp.Max):
        yield from (expr.args[0] - other for other in expr.args[1:])
    elif expr.is_Relational:
        yield expr.lhs - expr.rhs
    elif isinstance(expr, sp.floor | sp.ceiling):
        yield from (expr.args[0], expr.args[0] - 1)
    elif isinstance(expr, sp.Mod):
        yield expr.args[0] - expr.args[1]
    elif isinstance(expr, sp.Abs | sp.sign | sp.log | sp.gamma | sp.factorial | sp.binomial):
        yield expr.args[0]
    elif expr.is_Pow and not (expr.exp.is_Integer and expr.exp > 0):
        yield expr.base
    spans = (each[2] - each[1] for each in getattr(expr, "limits", ()) if len(each) == 3)
    yield from (span for span in spans if not has_infinity(span))
    for arg in expr.args:
        yield from turns(arg)


def _root(turn: Expr, symbol: Symbol) -> Expr | None:
    """Where an expression that is linear in the symbol is zero."""
    rest, term = sp.expand_mul(turn).as_independent(symbol, as_Add=True)
    slope = sp.expand_mul(term / symbol)
    return None if slope == 0 or symbol in symbols_of(slope) else -rest / slope


def zeros(turn: Expr, symbol: Symbol, at: Values) -> list[Fraction]:
    """The fractions at which a rational function of low degree is zero, the other symbols fixed."""
    try:
        here = substitute(turn, {s: rational(v) for s, v in at.items() if s != symbol})
    except ExactStatsError:
        return []
    powers = (p.exp for p in here.atoms(sp.Pow))
    if here.atoms(sp.Function, sp.Sum, sp.Product, sp.Integral, Defined) or not all(
        k.is_Integer and abs(k) < 9 for k in powers
    ):
        return []
    top = sp.numer(sp.together(here)).as_poly(symbol)
    if top is None or not (top.domain.is_QQ or top.domain.is_ZZ) or not 0 < top.degree() < 20:
        return []
    return sorted(fraction(root) for root in top.ground_roots())


def _edges(parent: Parent, loc: bool = True) -> list[Expr]:
    """Its location, the ends of its support, and the kinks of its cdf."""
    found = [parent.loc, *parent.support] if loc else [*parent.support]
    with suppress(ExactStatsError):
        for low, _, cdf in parent.pieces(_OBSERVED):
            kinks = (_root(turn, _OBSERVED) for turn in turns(cdf))
            found += [low, *(kink for kink in kinks if kink is not None)]
    return [edge for edge in dict.fromkeys(found) if not has_infinity(edge)]


def _thresholds(node: Defined) -> Iterator[tuple[Expr, bool]]:
    """What is 0 where a statistic meets a number, as X(1) does the x of pdf(X(1), x).

    With each comes whether the statistic is an observation, and so follows the location.
    """
    random = [arg for arg in node.args if random_parts(arg)]
    numbers = [arg for arg in node.args if isinstance(arg, sp.Expr) and arg not in random]
    for gap in (
        *(statistic - number for statistic, number in product(random, numbers)),
        *(turn for statistic in random for turn in turns(statistic)),
    ):
        if isinstance(gap, sp.Expr) and (parts := random_parts(gap)) and not gap.has(Defined):
            fixed, varying = gap.as_independent(*parts, as_Add=True)
            if len(parts) == 1:
                (part,) = parts
                yield gap.xreplace({part: _OBSERVED}), isinstance(part, X)
            elif varying != 0:
                yield fixed + _OBSERVED, False


def _branch_points(node: Quantile) -> Iterator[Expr]:
    """What is 0 where a quantile passes a kink of a parent or of its statistic."""
    statistic, p, sample = node.args
    parts = random_parts(statistic)
    if sample.is_discrete or not parts:
        return
    kinks = [edge for parent in sample.parents[:MOST_PARENTS] for edge in _edges(parent, loc=False)]
    ends = set.intersection(*(set(parent.support) for parent in sample.parents))
    kinks = [kink for kink in dict.fromkeys(kinks) if kink not in ends]
    if len(parts) > 1:
        yield from (p - Distribution(statistic, kink, sample) for kink in kinks)
        return
    (part,) = parts
    own = (_root(turn.xreplace({part: _OBSERVED}), _OBSERVED) for turn in turns(statistic))
    for kink in (*kinks, *(root for root in own if root is not None)):
        level = Distribution(part, kink, sample)
        yield p - level
        if statistic != part:  # it may fall as the part rises
            yield p - (1 - level)


@dataclass(frozen=True)
class Terrain:
    """What the samples of a claim say about its real symbols.

    `borders` are 0 where an argument meets a mark of a parent, or two such marks meet, or a
    quantile changes its branch.
    """

    borders: tuple[Expr, ...]
    bulks: dict[Symbol, list[Bulk]]

    @classmethod
    def of(cls, *sides: Expr) -> "Terrain":
        """Of the quantities in some expressions."""
        whole = sp.Tuple(*sides)
        samples = sorted(whole.atoms(Sample), key=sp.default_sort_key)
        parents = list(dict.fromkeys(p for s in samples for p in s.parents))[:MOST_PARENTS]
        parameters = symbols_of(sp.Tuple(*samples))
        edges = {parent: _edges(parent) for parent in parents}
        borders = [edge for parent in parents for edge in edges[parent]]
        for first, second in combinations(parents, 2):
            borders += [a - b for a, b in product(edges[first], edges[second])]
            borders.append(first.scale - second.scale)
        bulks: dict[Symbol, dict[Bulk, None]] = {}
        nodes = sorted(whole.atoms(Defined), key=sp.default_sort_key)
        quantiles = (
            node for node in nodes if isinstance(node, Quantile) and symbols_of(node.args[1])
        )
        borders += [border for node in quantiles for border in _branch_points(node)]
        thresholds = dict.fromkeys(each for node in nodes for each in _thresholds(node))
        for (gap, located), parent in product(thresholds, parents):
            marks = [*edges[parent], parent.loc - parent.scale, parent.loc + parent.scale]
            borders += [gap.xreplace({_OBSERVED: mark}) for mark in marks]
            for symbol in sorted(symbols_of(gap) & symbols_of(whole) - parameters, key=str):
                if (root := _root(gap, symbol)) is None or symbols_of(root) - parameters != {
                    _OBSERVED
                }:
                    continue
                for centre in (parent.loc,) if located else (parent.loc, sp.S.Zero):
                    low, high = (
                        root.xreplace({_OBSERVED: centre + k * parent.scale}) for k in (0, 1)
                    )
                    bulks.setdefault(symbol, {})[Bulk(low, high - low)] = None
        return cls(
            tuple(border for border in dict.fromkeys(borders) if symbols_of(border)),
            {symbol: list(homes) for symbol, homes in bulks.items()},
        )

    def crossings(self, symbol: Symbol, at: Values) -> list[Fraction]:
        """The values at which one symbol meets a border, in order, the others being fixed."""
        found = set()
        for border in self.borders:
            if symbol in symbols_of(border) and symbols_of(border) <= at.keys():
                if (root := _root(border, symbol)) is None:
                    found.update(zeros(border, symbol, at))
                elif (value := roughly(root, at)) is not None:
                    found.add(value)
        return sorted(found)

    def is_on_a_border(self, at: Values) -> bool:
        """As an outlier is whose scale is that of the rest."""
        known = (border for border in self.borders if symbols_of(border) <= at.keys())
        return any(roughly(border, at) == 0 for border in known)

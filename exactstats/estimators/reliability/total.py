"""The law of the sample total, and so of the mean, at any n."""

import sympy as sp

from exactstats.estimators.reliability.nodes import Density, Transform
from exactstats.estimators.reliability.setting import gamma_density
from exactstats.models.samples import Sample
from exactstats.models.statistics import Mean
from exactstats.symbolic.build import bind, fresh
from exactstats.symbolic.defined import Condition, Expr, Symbol
from exactstats.symbolic.steps import Workbook


def derive_total(book: Workbook, sample: Sample, y: Symbol) -> Expr:
    """The density at y > 0 of Y = n (mean - loc)/scale, from its Laplace transform."""
    n, (parent,) = sample.size, sample.parents
    total = n * (Mean() - parent.loc) / parent.scale
    s, z = fresh("s", sample, positive=True), fresh("z", sample, positive=True)
    transform, density = Transform(total, s, sample), Density(total, y, sample)
    for chain in book.chains:
        if chain.subject == density:
            return chain.last
    one = sp.diff(parent.moved(sp.S.Zero, sp.S.One).pieces(z)[0][2], z)
    with book.assuming([Condition(s, "positive"), Condition(y, "positive")]):
        with book.chain("The Laplace transform of the standardised total", transform) as chain:
            factor = sp.powsimp(sp.exp(-s * z) * one)
            chain.then(
                bind(sp.Integral, factor, (z, 0, sp.oo)) ** n,
                "The observations are independent, so the transform is a product of like factors.",
            )
            # An exponential integrates to itself over the slope of its exponent.
            area = -(factor / sp.diff(factor.exp, z)).subs(z, 0)
            chain.then(sp.factor(area) ** n, "Integrate.")
        order = -chain.last.exp
        with book.chain("The density of the standardised total", density) as chain:
            return chain.then(
                gamma_density(order, y),
                "Invert: (1 + s)^-j is the Laplace transform of the gamma density of shape j.",
            )

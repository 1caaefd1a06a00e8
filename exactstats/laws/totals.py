"""Parents whose sample totals have known laws, told by the form of the density."""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from sympy import oo

from exactstats.errors import NoClosedFormError
from exactstats.models.parents.family import Z
from exactstats.models.samples import Parent, Sample
from exactstats.symbolic.build import has_infinity
from exactstats.symbolic.defined import Condition, Expr
from exactstats.symbolic.domains.facts import Facts
from exactstats.symbolic.integration.monomials import Monomial
from exactstats.symbolic.integration.standard import Problem


@dataclass(frozen=True)
class GammaForm:
    """The law of start + scale * G, where G is gamma of this shape."""

    shape: Expr
    start: Expr
    scale: Expr


def _standard_density(parent: Parent) -> Problem | None:
    if parent.is_discrete or parent.support[1] != oo:
        return None
    try:
        (low, high, density), *others = parent.family.density_pieces(Z, *parent.shape)
    except NoClosedFormError:
        return None
    inside = [] if has_infinity(low) else [Condition(Z - low, "positive")]
    facts = Facts().given([*parent.family.conditions(*parent.shape), *inside])
    return None if others else Problem(Monomial.of(density, Z, facts), low, high, facts)


@lru_cache(maxsize=1024)
def gamma_form(parent: Parent) -> GammaForm | None:
    """If the density is a power times an exponential."""
    if (density := _standard_density(parent)) is None or density.low.has(-oo):
        return None
    if list(rates := density.term.rates() or {}) != [1]:
        return None
    _, power, _, left = density.from_ends()
    if left:
        return None
    return GammaForm(power + 1, parent.place(density.low), parent.scale / rates[sp.S.One])


@lru_cache(maxsize=1024)
def normal_form(parent: Parent) -> tuple[Expr, Expr] | None:
    """The mean and the variance, if the density is the exponential of a quadratic."""
    if (density := _standard_density(parent)) is None or density.low != -oo or density.term.powers:
        return None
    opened = Monomial(
        Z, sp.S.One, sp.expand(density.term.exponent).as_independent(Z, as_Add=True)[1], {}
    )
    rates = opened.rates() or {}
    if 2 not in rates or set(rates) - {1, 2}:
        return None
    a, b = rates[sp.Integer(2)], rates.get(sp.S.One, sp.S.Zero)
    return parent.place(-b / (2 * a)), parent.scale**2 / (2 * a)


def exponential_form(sample: Sample) -> GammaForm | None:
    """If all observations have one exponential law, and are seen in rising order."""
    form = gamma_form(sample.main) if len(sample.groups) == 1 and sample.direction > 0 else None
    return form if form and form.shape == 1 else None


def total_form(sample: Sample) -> GammaForm | None:
    """The law of the sum of all observations, if they are gamma with one scale."""
    forms = [(size, form) for size, parent in sample.groups if (form := gamma_form(parent))]
    if len(forms) < len(sample.groups) or len({form.scale for _, form in forms}) > 1:
        return None
    shape, start = (
        sp.Add(*(m * getattr(f, name) for m, f in forms)) for name in ("shape", "start")
    )
    return GammaForm(shape, start, forms[0][1].scale) if sample.is_plain else None

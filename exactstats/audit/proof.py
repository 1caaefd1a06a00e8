"""Symbolic proof that two expressions are equal. Failing to find one says nothing."""

import sympy as sp

from exactstats.errors import ExactStatsError
from exactstats.estimators.shrinkage import J
from exactstats.quantities import solve
from exactstats.symbolic.build import Extreme, bind, substitute, symbols_of, write_out
from exactstats.symbolic.defined import Defined, Expr
from exactstats.symbolic.facts import Facts
from exactstats.symbolic.sums import aligned_harmonic, close_sums
from exactstats.symbolic.tidy import has_large_call, size

LARGEST = 1500


def _plain_sums(expr: Expr, depth: int = 0) -> Expr:
    """Sums with standard indices, split into terms, each with its constant factor outside."""
    if not expr.has(sp.Sum):
        return expr
    if not isinstance(expr, sp.Sum):
        return expr.func(*(_plain_sums(arg, depth) for arg in expr.args))
    *inner, (index, first, last) = expr.args[1:]
    k = sp.Symbol(f"index {depth}", integer=True)
    body = substitute(bind(sp.Sum, expr.args[0], *inner) if inner else expr.args[0], {index: k})
    parts = []
    for term in sp.Add.make_args(_opened(_plain_sums(body, depth + 1))):
        varying, fixed = sp.sift(sp.Mul.make_args(term), lambda f: k in symbols_of(f), binary=True)
        parts.append(
            sp.Mul(*fixed) * bind(sp.Sum, sp.Mul(*varying), (k, sp.expand(first), sp.expand(last)))
        )
    return sp.Add(*parts)


def _opened(expr: Expr) -> Expr:
    """Multiplied out, with sums, and the bases of powers that are not whole, left closed."""
    closed = {each: sp.Dummy() for each in expr.atoms(sp.Sum)}
    opened = sp.expand(expr.xreplace(closed), power_base=False, log=False)
    return opened.xreplace({name: each for each, name in closed.items()})


def _as_gammas(expr: Expr) -> Expr:
    """Factorials and binomials as gamma functions, each reduced to its least whole shift."""
    if expr.has(sp.Sum):  # inside a sum a binomial may be zero by a pole of gamma
        return expr.func(*map(_as_gammas, expr.args)) if not isinstance(expr, sp.Sum) else expr
    return sp.expand_func(expr.rewrite([sp.factorial, sp.binomial, sp.beta], sp.gamma))


def _vanishes(gap: Expr) -> bool:
    if gap == 0:
        return True
    names = {
        each: sp.Dummy()
        for each in gap.atoms(sp.Sum, Defined, sp.Function)
        if not isinstance(each, sp.exp)
    }
    hidden = gap.xreplace(names)
    if len(names) > 24 or size(hidden) > LARGEST:
        return False
    if sp.expand(sp.numer(sp.together(hidden))) == 0:
        return True
    return bool(
        size(gap) < 150 and not gap.has(sp.Sum, Defined, sp.hyper) and sp.simplify(gap) == 0
    )


def proves(first: Expr, second: Expr, facts: Facts) -> bool:
    """Whether first - second reduces to zero wherever the facts hold."""
    if first == second:
        return True
    try:
        # j_l stays a name, as it does in the derived formulas.
        names = {node: sp.Dummy(real=True) for node in second.atoms(J)} if not first.has(J) else {}
        sides = [
            solve.derive(first, facts).result,
            solve.derive(second.xreplace(names), facts).result,
        ]
    except ExactStatsError:
        return False
    gap = sides[0] - sides[1].xreplace({name: node for node, name in names.items()})
    if size(gap) > LARGEST or has_large_call(gap) or gap.has(Extreme):
        return False
    informed = facts.informed_symbols()
    gap = close_sums(write_out(substitute(gap, informed), 12), facts.renamed(informed))
    gap = (
        gap.replace(sp.polygamma, lambda k, x: sp.polygamma(k, x).rewrite(sp.harmonic))
        if gap.has(sp.harmonic)
        else gap
    )
    return _vanishes(_as_gammas(_plain_sums(aligned_harmonic(gap))))

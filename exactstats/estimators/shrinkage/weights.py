"""Where a function of the mean is not smooth, and whether its expectation exists.

Quadrature needs both before it starts. Whatever cannot be settled here is refused.
"""

from functools import cmp_to_key, lru_cache
from itertools import product

import sympy as sp
from sympy.core.relational import Relational

from exactstats.errors import DoesNotExistError, InputError
from exactstats.estimators.shrinkage.pretest import MEAN
from exactstats.numerics.context import Context, Float, to_fraction
from exactstats.symbolic.defined import Expr
from exactstats.symbolic.evaluate import Evaluation, constant

_SWITCHING = (sp.Abs, sp.sign, sp.Min, sp.Max, sp.Piecewise)
_ENTIRE = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.atan, sp.erf, sp.erfc)
MOST_FORMS = 256


def _refuse(part: Expr, why: str) -> InputError:
    shown = part.xreplace({MEAN: sp.Symbol("mean")})
    return InputError(f"a function of the mean cannot be integrated safely: {why} {shown}")


def _forms(expr: Expr) -> list[Expr]:
    """Every smooth expression that `expr` may equal on some stretch."""
    if not expr.has(MEAN) or not expr.has(*_SWITCHING):
        return [expr]
    if isinstance(expr, sp.sign):
        return [sp.S.One, sp.S.NegativeOne]
    if isinstance(expr, sp.Abs):
        return [sign * form for form in _forms(expr.args[0]) for sign in (1, -1)]
    if isinstance(expr, _SWITCHING):
        cases = [arg[0] for arg in expr.args] if isinstance(expr, sp.Piecewise) else expr.args
        return [form for case in cases for form in _forms(case)]
    choices = [_forms(arg) for arg in expr.args]
    if sp.prod(map(len, choices)) > MOST_FORMS:
        raise _refuse(expr, "there are too many cases in")
    return [expr.func(*args) for args in product(*choices)]


def _rational_zeros(h: Expr) -> set[Expr] | None:
    top = sp.Poly(sp.numer(sp.together(h)), MEAN)
    if top.domain.is_ZZ or top.domain.is_QQ:
        return (
            {root for root in top.sqf_part().real_roots() if root > 0}
            if top.degree() > 0
            else set()
        )
    return None


def _zeros(h: Expr) -> set[Expr]:
    """The positive zeros of a smooth expression, unless it vanishes throughout."""
    if not h.has(MEAN) or h.is_positive or h.is_negative:
        return set()
    if h.is_rational_function(MEAN) and (found := _rational_zeros(h)) is not None:
        return found
    solved = sp.solveset(h, MEAN, sp.Interval.open(0, sp.oo))
    if solved is not sp.S.EmptySet and not isinstance(solved, sp.FiniteSet):
        raise _refuse(h, "no formula was found for the zeros of")
    return set(solved)


def _all_zeros(h: Expr) -> set[Expr]:
    return set().union(*map(_zeros, _forms(h)))


@lru_cache(maxsize=1024)
def special_points(f: Expr) -> tuple[frozenset[Expr], frozenset[Expr]]:
    """Where `f` may have a kink, jump, pole or narrow peak; and of those, the possible poles."""
    kinks: set[Expr] = set()
    poles: set[Expr] = set()
    for part in sp.preorder_traversal(f):
        if part == MEAN or not part.has(MEAN) or part.is_Add or part.is_Mul:
            continue
        if isinstance(part, sp.Abs | sp.sign):
            kinks |= _all_zeros(part.args[0])
        elif isinstance(part, sp.Min | sp.Max):
            kinks.update(*(_all_zeros(a - b) for a, b in product(part.args, repeat=2)))
        elif isinstance(part, Relational):
            kinks |= _all_zeros(part.lhs - part.rhs)
        elif isinstance(part, sp.log):
            poles |= _all_zeros(part.args[0])
        elif part.is_Pow and not (part.exp.is_Integer and 0 < part.exp < 64):
            (kinks if part.exp.is_positive else poles).update(_all_zeros(part.base))
            kinks |= _turning_points(part.base) | _turning_points(part.exp)
        elif isinstance(part, _ENTIRE):
            kinks |= _turning_points(part.args[0])
        elif isinstance(part, sp.Expr) and not part.is_Pow and not isinstance(part, sp.Piecewise):
            raise _refuse(part, "nothing is known of the jumps and poles of")
    return frozenset(kinks | poles), frozenset(poles)


def _turning_points(argument: Expr) -> set[Expr]:
    """Where an argument vanishes or turns, for there its function may change on a tiny scale."""
    return set().union(
        *(_zeros(form) | _zeros(sp.factor(sp.diff(form, MEAN))) for form in _forms(argument))
    )


def value_of(point: Expr, ctx: Context) -> Float:
    """A special point as a real of the context."""
    if point.has(sp.CRootOf):
        return ctx.make_mpf(point.evalf(ctx.dps + 10)._mpf_)
    return constant(point, ctx)


def smooth_form(f: Expr, inside: Float) -> Expr:
    """What `f` is between two special points, given a point between them."""
    work, at = Evaluation.at(512), {MEAN: to_fraction(inside)}

    def choose(expr: Expr) -> Expr:
        if not expr.has(MEAN) or not expr.has(*_SWITCHING):
            return expr
        if isinstance(expr, sp.Piecewise):
            for value, condition in expr.args:
                if work.holds(condition, at):
                    return choose(value)
            raise _refuse(expr, "a case is missing from")
        args = [choose(arg) for arg in expr.args]
        if isinstance(expr, sp.Abs | sp.sign):
            direction = sp.Integer(work.compare(args[0], sp.S.Zero, at))
            return direction * args[0] if isinstance(expr, sp.Abs) else direction
        if isinstance(expr, sp.Min | sp.Max):
            order = cmp_to_key(lambda a, b: work.compare(a, b, at))
            return (min if isinstance(expr, sp.Min) else max)(args, key=order)
        return expr.func(*args)

    return choose(f)


def _limit(expr: Expr, t: Expr, about: Expr) -> Expr:
    """The limit as t grows, which must be a real number or infinite."""
    try:
        found = sp.limit(expr, t, sp.oo)
    except (NotImplementedError, ValueError, TypeError, sp.PoleError):
        found = sp.nan
    if not (found.is_comparable or found in (sp.oo, -sp.oo)) or found.has(sp.AccumBounds):
        raise _refuse(about, "the growth could not be found of")
    return found


@lru_cache(maxsize=4096)
def require_integrable(f: Expr, end: Expr, side: int, n: Expr, theta: Expr) -> None:
    """Refuse a smooth `f` unless f times the density of the mean is integrable beside `end`.

    `side` is 1 for the stretch above the end, and -1 for the one below.
    """
    if f.is_polynomial(MEAN):
        return
    t = sp.Dummy("t", positive=True)
    near = f.xreplace({MEAN: t if end == sp.oo else end + side / t})
    where = "as the mean grows" if end == sp.oo else f"as the mean nears {end}"
    diverges = DoesNotExistError(f"the expectation does not exist: its integral diverges {where}")
    if end == sp.oo:
        rate = _limit(sp.log(near**2) / (2 * t), t, f) - n / theta
        if rate < 0:
            return
        if rate > 0:
            raise diverges
        near, power = near * sp.exp(-n * t / theta), n
    else:
        power = -n if end == 0 else sp.S.NegativeOne
    # In log t, the integrand is about t^(order + power).
    order = _limit(sp.log(near**2) / (2 * sp.log(t)), t, f)
    if order + power > 0 or (order + power == 0 and _limit(near * t**power, t, f) != 0):
        raise diverges
    if order + power == 0:
        raise _refuse(f, "convergence is in doubt for")
    if end not in (0, sp.oo) and _limit(near, t, f).is_infinite:
        raise _refuse(f, f"at {end} there is no bound on")

"""Building and substituting in expressions without SymPy's unbounded automatic evaluation."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Integral, Real
from typing import Any

import sympy as sp
from mpmath import libmp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.functions.special.hyper import TupleArg

from exactstats import limits
from exactstats.errors import InputError, UndefinedError
from exactstats.numerics.arithmetic import Arithmetic
from exactstats.symbolic.defined import Defined, Expr, Operation, Symbol

SHORT_FRACTION = 10**10  # the most for numerator times denominator: few doubles are so near one

# SymPy writes these out at whole numbers, however long that takes.
_EAGER = {
    sp.harmonic: 300,
    sp.polygamma: 300,
    sp.zeta: 100,
    sp.factorial: 300,
    sp.gamma: 300,
    sp.beta: 300,
    sp.RisingFactorial: 30,
    sp.FallingFactorial: 30,
    sp.loggamma: 300,
    sp.expint: 0,
    sp.lowergamma: 0,
    sp.uppergamma: 0,
}


def rational(x: Fraction | int) -> Expr:
    """A fraction as a SymPy number."""
    return _rational(*x.as_integer_ratio())


@lru_cache(maxsize=20_000)  # equal numbers are then one object, which is quick to compare
def _rational(top: int, bottom: int) -> Expr:
    return sp.Integer(top) if bottom == 1 else sp.Rational(top, bottom)


def fraction(number: Expr) -> Fraction:
    """A SymPy rational as a fraction of Python's integers, whatever SymPy's ground types are."""
    return _fraction(int(number.p), int(number.q))


_fraction = lru_cache(maxsize=10_000)(Fraction)


def _as_printed(x: Any) -> Decimal:
    """An mpmath real as the short decimal that it was read from, if any, whatever `mp.dps` is."""
    raw = x._mpf_
    bits = max(raw[3], sys.float_info.mant_dig)
    if bits == sys.float_info.mant_dig and libmp.from_float(libmp.to_float(raw)) == raw:
        return Decimal(str(libmp.to_float(raw)))
    short, whole = (libmp.to_str(raw, f(bits)) for f in (libmp.prec_to_dps, libmp.repr_dps))
    reads_back = len(short) < sys.int_info.default_max_str_digits
    return Decimal(short if reads_back and libmp.from_str(short, bits, "n") == raw else whole)


def _before_rounding(x: Expr) -> Expr:
    """A SymPy float as its decimal; or as a short fraction, if it is that to the last bits.

    SymPy has turned x/1.7 into 0.588235294117647*x before we see it.
    """
    decimal = sp.Rational(str(x))
    is_typed = float(f"{float(x):.13g}") == float(x)
    if is_typed or x._prec != sys.float_info.mant_dig:
        return decimal
    held = fraction(sp.Rational(x))
    short = held.limit_denominator(SHORT_FRACTION)
    is_short = abs(short.numerator) * short.denominator <= SHORT_FRACTION
    is_close = abs(short - held) <= 2 * sys.float_info.epsilon * abs(held)
    return rational(short) if is_short and is_close else decimal


def exact(value: Any) -> Expr:
    """A Python or SymPy value as an exact expression. A float is the decimal that it prints as."""
    if isinstance(value, sp.Basic):
        if value.is_Float:
            return sp.Rational(str(value))
        floats = value.atoms(sp.Float) if value.args else ()
        return value.xreplace({x: _before_rounding(x) for x in floats}) if floats else value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return sp.Integer(int(value))
    if isinstance(value, Fraction):
        return rational(value)
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        number = _as_printed(value) if hasattr(value, "_mpf_") else Decimal(str(value))
        if number.is_finite():
            limits.require(abs(number.adjusted()), limits.NUMBER_DIGITS, "digits in a number")
            return rational(Fraction(number))
        if number.is_infinite():
            return sp.oo if number > 0 else -sp.oo
    hint = " Text is read by exactstats.parse." if isinstance(value, str) else ""
    raise InputError(f"expected a number or a SymPy expression, not {value!r}.{hint}")


@lru_cache(maxsize=50_000)
def symbols_of(expr: Expr) -> frozenset[Symbol]:
    """The free symbols, remembered."""
    if expr.is_Symbol:
        return frozenset([expr])
    if isinstance(expr, ExprWithLimits):
        free = symbols_of(expr.args[0])
        for index, *ends in expr.args[1:]:
            free = (free - {index}).union(*map(symbols_of, ends))
        return free
    if isinstance(expr, sp.CRootOf):
        return frozenset()
    if isinstance(expr, sp.Lambda):
        return symbols_of(expr.expr) - set(expr.variables)
    return frozenset().union(*map(symbols_of, expr.args))


def fresh(name: str, *avoid: Expr, **assumptions: bool) -> Symbol:
    """A symbol called `name`, or as near to that as the symbols in `avoid` leave free."""
    taken = {symbol.name for expr in avoid for symbol in expr.atoms(sp.Symbol)}
    names = (name, *(f"{name}_{k}" for k in range(1, len(taken) + 2)))
    return sp.Symbol(next(each for each in names if each not in taken), **assumptions)


def bind(kind: Any, body: Expr, *ranges: Sequence[Expr]) -> Expr:
    """A Sum, Product or Integral exactly as given, the innermost range first."""
    if type(body) is kind and not issubclass(kind, Extreme):
        body, ranges = body.args[0], (*body.args[1:], *ranges)
    node = sp.Expr.__new__(kind, body, *(sp.Tuple(*each) for each in ranges))
    node.is_commutative = True
    return node


class Radical(Operation):
    """A fraction to a power such as 617/500, which SymPy would reduce through huge integers."""

    is_positive = True

    def evaluate(self, value: Callable[[Expr], Any], arithmetic: Arithmetic) -> Any:
        """The power."""
        return arithmetic.apply("power", [value(arg) for arg in self.args])

    def _as_power(self) -> Expr:
        return sp.Pow(*self.args, evaluate=False)

    def _eval_evalf(self, prec: int) -> Expr:
        return self._as_power()._eval_evalf(prec)

    def _eval_power(self, exponent: Expr) -> Expr:
        return power(self.args[0], self.args[1] * exponent)

    def _sympystr(self, printer: Any) -> str:
        base, exponent = map(printer._print, self.args)
        return f"{base if base.isdigit() else f'({base})'}**({exponent})"

    def _latex(self, printer: Any) -> str:
        return str(printer._print(self._as_power()))


class Large(Operation):
    """A positive exponent that SymPy cannot see. To learn the sign of (1 + x/10^7)^(10^7) it would
    write out the denominator, which takes hours and cannot be interrupted.
    """

    is_positive = True

    def evaluate(self, value: Callable[[Expr], Any], arithmetic: Arithmetic) -> Any:
        """The fraction."""
        return value(self.args[0])

    def _eval_evalf(self, prec: int) -> Expr:
        return self.args[0]._eval_evalf(prec)

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.args[0])})"

    def _latex(self, printer: Any) -> str:
        return rf"\left({printer._print(self.args[0])}\right)"


def ordinary(expr: Expr) -> Expr:
    """`expr` with no Radical or Large in it, and left unevaluated for the same reasons."""
    if not expr.has(Radical, Large):
        return expr
    if isinstance(expr, Large):
        return expr.args[0]
    args = [ordinary(arg) for arg in expr.args]
    kind = sp.Pow if isinstance(expr, Radical) else expr.func
    if kind is not sp.hyper and issubclass(kind, sp.Add | sp.Mul | sp.Pow | sp.Function):
        return kind(*args, evaluate=False)
    return build(kind, args)


def power(base: Expr, exponent: Expr) -> Expr:
    """base^exponent, refused if it would be a number past the limit on digits."""
    if isinstance(base, sp.exp) and exponent.is_integer:
        return build(sp.exp, [base.exp * exponent])
    coefficient, rest = base.as_coeff_Mul()
    whole = exponent.as_coeff_Add()[0]
    for factor in sp.Mul.make_args(base):  # sqrt(2)^huge collapses to an integer too
        if factor.is_Pow and factor.base.is_Rational and factor.exp.is_Rational:
            power(factor.base, factor.exp * whole)
    if coefficient.is_Rational and whole.is_Rational:
        size = math.log10(max(abs(coefficient.p), coefficient.q))
        length = Fraction(size) * abs(fraction(whole))
        limits.require(int(length), limits.NUMBER_DIGITS, "digits in a number")
        if size and exponent.is_Rational and exponent.q > 1 and size * exponent.q > 60:
            return Radical(abs(coefficient), exponent) * sp.Pow(
                sp.sign(coefficient) * rest, exponent
            )
    return sp.Pow(base, exponent)


def cases(pairs: Iterable[Sequence[Expr]]) -> Expr:
    """A Piecewise exactly as given, less the cases that cannot apply.

    SymPy's own constructor rewrites conditions, and gets those without symbols wrong.
    """
    kept = []
    for value, truth in pairs:
        kept += [(value, truth)] if truth != sp.false else []
        if truth == sp.true:
            break
    if not kept or kept[0][1] == sp.true:
        return kept[0][0] if kept else sp.nan
    binders = (each for _, truth in kept for each in truth.atoms(ExprWithLimits, sp.Lambda))
    if any(each.has(sp.Piecewise) for each in binders):
        # Even unevaluated, it would lift such cases out of a sum or a parent, variable and all.
        return sp.Expr.__new__(sp.Piecewise, *(sp.Basic.__new__(ExprCondPair, *p) for p in kept))
    return sp.Piecewise(*kept, evaluate=False)


def build(kind: Any, args: Sequence[Expr]) -> Expr:
    """`kind(*args)`, left unevaluated where SymPy would write out a huge number."""
    if kind is sp.Pow:
        return power(*args)
    if kind is sp.hyper:  # its constructor cancels even the parameter at which the series ends
        return sp.Expr.__new__(kind, TupleArg(*args[0]), TupleArg(*args[1]), args[2])
    if kind is sp.polylog:  # its constructor simplifies, slowly, to compare the argument with 1
        return kind(*args, evaluate=False)
    if kind is ExprCondPair:
        return sp.Basic.__new__(kind, *args)
    if kind is sp.Piecewise:
        return cases(args)
    if isinstance(kind, type) and issubclass(kind, ExprWithLimits):
        return bind(kind, args[0], *args[1:])
    if kind is sp.exp:
        if symbols_of(args[0]) and not args[0].has(sp.log, sp.I, sp.oo, -sp.oo):
            return kind(*args, evaluate=False)  # SymPy would search it for those, slowly
        for term in sp.Add.make_args(args[0]):  # exp(k*log(2)) collapses to 2^k
            times, rest = term.as_coeff_Mul()
            if isinstance(rest, sp.log):
                power(rest.args[0], times)
    if kind is sp.binomial and args[0].is_Integer and args[0] < 0 and symbols_of(args[1]):
        return kind(*args, evaluate=False)  # SymPy calls it a pole, even at a whole index
    if kind is sp.binomial and args[1].is_Rational and not args[1].is_Integer:
        return kind(*args, evaluate=False)  # SymPy would write out three gamma functions
    if kind is sp.binomial and args[1].is_Integer:
        n, k = args
        if (min(k, n - k) if n.is_Integer and n >= 0 else k) > 2000:
            return kind(*args, evaluate=False)
    if kind in _EAGER and any(arg.is_Rational and abs(arg) > _EAGER[kind] for arg in args):
        return kind(*args, evaluate=False)
    if kind is sp.beta and abs(args[1] - args[0]) == 1:  # SymPy would bring in Catalan's numbers
        return kind(*args, evaluate=False)
    if kind in (sp.Min, sp.Max) and any(arg.has(sp.Sum) and not symbols_of(arg) for arg in args):
        return kind(*args, evaluate=False)  # SymPy would take a sum of statistics for a number
    if kind in (sp.Min, sp.Max) and any(arg.has(Defined) for arg in args):
        return kind(*args, evaluate=False)  # it would try at length to order them, in vain
    try:
        return kind(*args)
    except (TypeError, ZeroDivisionError) as error:  # such as comparing 1/0 with a number
        raise UndefinedError(f"a part of the expression has no real value: {error}") from error


def has_infinity(expr: Expr) -> bool:
    """Whether oo or -oo is a part of its value, and not just an end of a range or a support."""
    if isinstance(expr, Defined | ExprWithLimits):
        return False
    return expr in (sp.oo, -sp.oo) or any(map(has_infinity, expr.args))


def substitute(expr: Expr, values: Mapping[Symbol, Expr]) -> Expr:
    """Put values for free symbols, all at once, renaming an index that would capture one."""
    free = symbols_of(expr)
    if expr.is_Symbol:
        return values.get(expr, expr)
    pairs = tuple(pair for pair in values.items() if pair[0] in free and pair[0] is not pair[1])
    return _substitute(expr, pairs) if pairs else expr


@lru_cache(maxsize=20_000)
def _substitute(expr: Expr, pairs: tuple[tuple[Symbol, Expr], ...]) -> Expr:
    values = dict(pairs)
    if not isinstance(expr, ExprWithLimits | sp.Lambda):
        if isinstance(expr, sp.Piecewise):
            return _substitute_in_cases(expr, values)
        return build(expr.func, [substitute(arg, values) for arg in expr.args])
    if isinstance(expr, sp.Lambda):
        if not expr.variables:
            return sp.Lambda((), substitute(expr.expr, values))
        (index,), body, ends = expr.variables, expr.expr, []
    else:
        *inner, (index, *ends) = expr.args[1:]
        body = bind(expr.func, expr.args[0], *inner) if inner else expr.args[0]
    # Symbols of one name print alike, whatever their assumptions.
    captures = any(index.name == s.name for v in values.values() for s in symbols_of(v))
    new = fresh(index.name, expr, *values.values(), **index.assumptions0) if captures else index
    body = substitute(body, {**values, index: new})
    if isinstance(expr, sp.Lambda):
        return sp.Lambda(new, body)
    return bind(expr.func, body, (new, *(substitute(end, values) for end in ends)))


def _substitute_in_cases(expr: Expr, values: Mapping[Symbol, Expr]) -> Expr:
    """A case that does not apply may be undefined there, so it is left alone."""
    truths = ((value, substitute(truth, values)) for value, truth in expr.args)
    return cases((substitute(value, values), truth) for value, truth in truths if truth != sp.false)


def derivative(expr: Expr, x: Symbol) -> Expr:
    """d expr/dx. Sums, products, powers and exp are done here: `diff` is slow to set up."""
    if x not in symbols_of(expr) or expr == x:
        return sp.S.One if expr == x else sp.S.Zero
    if expr.is_Add:
        return sp.Add(*(derivative(term, x) for term in expr.args))
    if expr.is_Mul:
        varying = (k for k, factor in enumerate(expr.args) if x in symbols_of(factor))
        return sp.Add(
            *(
                sp.Mul(*expr.args[:k], derivative(expr.args[k], x), *expr.args[k + 1 :])
                for k in varying
            )
        )
    if isinstance(expr, sp.exp):
        return expr * derivative(expr.exp, x)
    if expr.is_Pow and x not in symbols_of(expr.exp):
        return expr.exp * power(expr.base, expr.exp - 1) * derivative(expr.base, x)
    return sp.diff(expr, x)


def write_out(expr: Expr, most: int) -> Expr:
    """Write out sums and products of at most `most` terms. An empty sum is 0, as on paper."""
    if not expr.has(sp.Sum, sp.Product):
        return expr
    if isinstance(expr, sp.Sum | sp.Product):
        *inner, (index, first, last) = expr.args[1:]
        body = bind(expr.func, expr.args[0], *inner) if inner else expr.args[0]
        count = last - first + 1
        if count.is_Integer and count <= most:
            share = most // max(1, int(count))
            terms = [substitute(body, {index: first + k}) for k in range(count)]
            join = sp.Add if isinstance(expr, sp.Sum) else sp.Mul
            written = [write_out(term, share) for term in terms]
            if count <= 1 or not any(term.has(expr.func) for term in written):
                return join(*written)
        return expr
    return build(expr.func, [write_out(arg, most) for arg in expr.args])


class Extreme(ExprWithLimits):
    """The least value of a term over a range of whole numbers, or where it is first reached."""

    __slots__ = ()
    word, direction, wants_index = "min", 1, False
    is_number = False

    def __new__(cls, body: Expr, *ranges: Sequence[Expr]) -> Expr:
        return bind(cls, body, *ranges)

    def _sympystr(self, printer: Any) -> str:
        return f"{self.word}({', '.join(map(printer._print, self.args))})"

    def _latex(self, printer: Any) -> str:
        text = printer.parenthesize(self.args[0], 50, strict=True)
        index, first, last = map(printer._print, self.args[1])
        return rf"\operatorname*{{{self.word}}}_{{{first} \le {index} \le {last}}} {text}"


class Minimum(Extreme):
    """min(term, (k, from, to))."""


class Maximum(Extreme):
    """max(term, (k, from, to))."""

    word, direction = "max", -1


class ArgMin(Extreme):
    """argmin(term, (k, from, to))."""

    word, wants_index = "argmin", True


class ArgMax(Extreme):
    """argmax(term, (k, from, to))."""

    word, direction, wants_index = "argmax", -1, True

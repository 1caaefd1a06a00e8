"""The kinds of arithmetic in which an expression can be evaluated."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, Protocol

from mpmath import libmp

from exactstats.errors import UndefinedError
from exactstats.numerics import functions
from exactstats.numerics.context import Context, Float, context
from exactstats.numerics.interval import Interval, Raw, Real, Unsettled, approximate, sign

# A fraction longer than this, beyond the working precision, is carried on as an interval.
EXACT_BITS = 20_000
# Values far to the left and right, which the tail of an integrand may reach.
_FAR_OUT = {"exp": (0, math.inf), "erfc": (2, 0), "cosh": (math.inf, math.inf)}


class Arithmetic(Protocol):
    """Operations on some type of inexact number. Fractions may stand among the operands."""

    @property
    def prec(self) -> int:
        """The working precision in bits."""

    def add(self, terms: Sequence[Any]) -> Any:
        """The sum."""

    def multiply(self, factors: Sequence[Any]) -> Any:
        """The product."""

    def apply(self, name: str, args: Sequence[Any]) -> Any:
        """One of `functions.NAMES`, among which is "power"."""

    def enclose(self, x: Any) -> Real:
        """`x` as an interval or fraction, for signs and floors."""

    def adopt(self, x: Real) -> Any:
        """An interval or fraction as a number of this arithmetic."""


def bit_size(x: Fraction) -> int:
    """The bits of the longer of the numerator and the denominator."""
    return max(x.numerator.bit_length(), x.denominator.bit_length())


def _exact_power(base: Fraction, exponent: Fraction) -> Fraction | None:
    if not base and exponent < 0:
        raise UndefinedError("division by zero")
    if base == 1 or (not base and exponent):
        return base
    if exponent.denominator == 1:
        small = base == -1 or bit_size(base) * abs(int(exponent)) <= EXACT_BITS
        return base**exponent.numerator if small or abs(exponent) == 1 else None
    if exponent.denominator == 2 and base > 0:
        root = Fraction(math.isqrt(base.numerator), math.isqrt(base.denominator))
        return _exact_power(root, 2 * exponent) if root * root == base else None
    return None


def _exact_binomial(n: Fraction, k: Fraction) -> Fraction | None:
    if k.denominator != 1:
        return None
    if k < 0 or (n.denominator == 1 and 0 <= n < k):
        return Fraction(0)
    whole = n.denominator == 1 and n >= 0
    steps = min(int(k), int(n - k)) if whole else int(k)
    if steps * bit_size(n + steps) > 10 * EXACT_BITS:
        return None
    if whole:
        return Fraction(math.comb(int(n), steps))
    return Fraction(math.prod((n - m) / (m + 1) for m in range(steps)))


def _exact_factorial(n: Fraction) -> Fraction | None:
    return Fraction(math.factorial(int(n))) if n.denominator == 1 and 0 <= n <= 2000 else None


def _exact_beta(a: Fraction, b: Fraction) -> Fraction | None:
    if a.denominator != 1:
        a, b = b, a
    ways = _exact_binomial(a + b - 1, a) if a.denominator == 1 and a > 0 and b > 0 else None
    return 1 / (a * ways) if ways else None


def _exact_harmonic(n: Fraction, order: Fraction = Fraction(1)) -> Fraction | None:
    if n.denominator != 1 or order.denominator != 1 or n < 0 or n * max(1, abs(int(order))) > 2000:
        return None
    return sum((Fraction(m) ** -int(order) for m in range(1, int(n) + 1)), Fraction(0))


def _at(point: int, value: int) -> Callable[..., Fraction | None]:
    return lambda *args: Fraction(value) if args[-1] == point else None


_EXACT: dict[str, Callable[..., Fraction | None]] = {
    "power": _exact_power,
    "binomial": _exact_binomial,
    "factorial": _exact_factorial,
    "gamma": lambda x: _exact_factorial(x - 1),
    "beta": _exact_beta,
    "harmonic": _exact_harmonic,
    **dict.fromkeys(("exp", "cos", "cosh", "erfc", "hyp2f1"), _at(0, 1)),
    **dict.fromkeys(("sin", "tan", "asin", "atan", "sinh", "tanh", "erf"), _at(0, 0)),
    **dict.fromkeys(("log", "acos"), _at(1, 0)),
}


def exactly(name: str, args: Sequence[Any]) -> Fraction | None:
    """The value of a function at fractions, where that is a fraction of moderate length."""
    if name in _EXACT and all(isinstance(arg, Fraction) for arg in args):
        return _EXACT[name](*args)
    return None


@lru_cache(maxsize=100_000)
def _enclose(name: str, args: tuple[Fraction | float | tuple[Raw, Raw], ...], prec: int) -> Real:
    """A function at the arguments' midpoints, widened by its change out to their ends."""
    # A fraction of b bits keeps about 2^-2b from the zeros and poles near it.
    lengths = [bit_size(arg) for arg in args if isinstance(arg, Fraction)]
    ctx = context(prec + 32 + 2 * max(lengths, default=0))
    reals = [Interval(*arg, prec) if isinstance(arg, tuple) else arg for arg in args]
    middles = [approximate(arg, ctx) for arg in reals]
    wide = [(k, x) for k, x in enumerate(reals) if isinstance(x, Interval) and x.low != x.high]
    try:
        value = functions.evaluate(ctx, name, *middles)
    except UndefinedError as error:
        if any(x.bits() < 16 for _, x in wide):
            raise Unsettled(str(error)) from error
        raise
    if ctx.isinf(value):
        return float(value)
    radius = ctx.ldexp(abs(value), -prec)
    for position, interval in wide:
        if interval.radius(ctx) > 2**-16 and interval.bits() < 16:
            raise Unsettled(f"an argument of {name} has lost its digits")
        changes = []
        for end in interval.ends:
            moved = [*middles[:position], ctx.make_mpf(end), *middles[position + 1 :]]
            try:
                changes.append(abs(functions.evaluate(ctx, name, *moved) - value))
            except UndefinedError as error:
                raise Unsettled(f"an argument is at the edge of the domain of {name}") from error
        if interval.radius(ctx) > 2**-16 and name not in ("power", "log", "atan", "tanh"):
            raise Unsettled(f"an argument of {name} is not known closely enough")
        radius += 2 * max(changes)
    return Interval.around(value, radius, prec)


@dataclass(frozen=True)
class Intervals:
    """Fractions while the result is exact, and intervals that track the error after that."""

    prec: int

    def _kept(self, x: Real) -> Real:
        if isinstance(x, Fraction) and bit_size(x) > EXACT_BITS + self.prec:
            return Interval.of(x, self.prec)
        return x

    def add(self, terms: Sequence[Real]) -> Real:
        """The sum."""
        exact: Real = Fraction(0)
        inexact: Real | None = None
        infinite = {term for term in terms if isinstance(term, float)}
        if len(infinite) > 1:
            raise UndefinedError("infinity minus infinity has no value")
        if infinite:
            return infinite.pop()
        for term in terms:
            if isinstance(term, Fraction):
                exact = self._kept(exact + term)
            else:
                inexact = term if inexact is None else inexact + term
        return exact if inexact is None else inexact + exact if exact else inexact

    def multiply(self, factors: Sequence[Real]) -> Real:
        """The product."""
        if any(isinstance(factor, float) for factor in factors):
            if direction := math.prod(map(sign, factors)):
                return direction * math.inf
            raise UndefinedError("zero times infinity has no value")
        product: Real = Fraction(1)
        for factor in sorted(factors, key=lambda x: isinstance(x, Interval)):
            product = self._kept(product * factor)
        return product

    def apply(self, name: str, args: Sequence[Real]) -> Real:
        """A function's value."""
        if name == "power":
            base, exponent = args
            if isinstance(base, Interval) and isinstance(exponent, Fraction):
                whole, rest = divmod(exponent.numerator, exponent.denominator)
                if not rest and whole.bit_length() < functions.LARGEST_ARGUMENT:
                    return base**whole
            if not isinstance(base, Interval) and base in (0, 1) and sign(exponent) > 0:
                return base
        key = tuple(arg.ends if isinstance(arg, Interval) else arg for arg in args)
        value = _enclose(name, key, self.prec)
        if isinstance(value, Interval) and value.low == value.high == libmp.fzero:
            return Fraction(0)
        return value

    def enclose(self, x: Real) -> Real:
        """`x` itself."""
        return x

    def adopt(self, x: Real) -> Real:
        """`x` itself."""
        return x


@dataclass(frozen=True)
class Floats:
    """Plain mpmath reals, with no error tracked: for integrands and searches."""

    ctx: Context

    @property
    def prec(self) -> int:
        """The working precision in bits."""
        return int(self.ctx.prec)

    def adopt(self, x: Real | Float) -> Float:
        """`x` as a real of the context."""
        return approximate(x, self.ctx) if isinstance(x, Fraction | Interval | float) else x

    def add(self, terms: Sequence[Float]) -> Float:
        """The sum."""
        if all(isinstance(term, Fraction) for term in terms):
            return sum(terms, Fraction(0))
        reals = [self.adopt(term) for term in terms]
        return self.ctx.fadd(*reals) if len(reals) == 2 else self.ctx.fsum(reals)

    def multiply(self, factors: Sequence[Float]) -> Float:
        """The product."""
        if all(isinstance(factor, Fraction) for factor in factors):
            return math.prod(factors, start=Fraction(1))
        if len(factors) == 2 and factors[0] == -1:  # so that 1 - x keeps its digits near x = 1
            return self.ctx.fneg(self.adopt(factors[1]), exact=True)
        return math.prod(map(self.adopt, factors), start=self.ctx.one)

    def apply(self, name: str, args: Sequence[Float]) -> Float:
        """A function's value."""
        reals = [self.adopt(arg) for arg in args]
        if name in _FAR_OUT and self.ctx.mag(reals[0]) > functions.LARGEST_ARGUMENT:
            return self.ctx.mpf(_FAR_OUT[name][reals[0] > 0])
        return functions.evaluate(self.ctx, name, *reals)

    def enclose(self, x: Float) -> Real:
        """`x`, taken as exact."""
        if isinstance(x, Fraction | float):
            return x
        return float(x) if self.ctx.isinf(x) else Interval(x._mpf_, x._mpf_, self.prec)

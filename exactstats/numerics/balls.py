"""Ball arithmetic by Arb, through python-flint. Each ball is proven to hold the true value."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from mpmath import libmp

from exactstats.errors import NoCheckError, UndefinedError, missing_extra
from exactstats.numerics.arithmetic import EXACT_BITS, Intervals, bit_size
from exactstats.numerics.interval import Interval, Raw, Real, Unsettled, sign

try:
    import flint
except ImportError as error:
    raise missing_extra("certify", "Certifying a value") from error

Ball: TypeAlias = Any  # flint's arb
Number: TypeAlias = Ball | Fraction | float  # a float stands only for plus or minus infinity

GUARD_BITS = 16
# Further bits to try in turn for a function that cancels within itself, as Bessel's K does.
EXTRA_BITS = (0, 64, 256, 1024, 4096)

_lock = threading.RLock()


@contextmanager
def _precision(bits: int) -> Iterator[None]:
    """flint has one precision for the whole process, so threads take turns and put it back."""
    with _lock:
        before, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield
        finally:
            flint.ctx.prec = before


def _ball(x: Number) -> Ball:
    if not isinstance(x, Fraction):
        return x
    whole = flint.arb(x.numerator)  # exact, however long
    return whole if x.denominator == 1 else whole / x.denominator


def _from_raw(x: Raw) -> Ball:
    negative, mantissa, exponent, _ = x
    if not mantissa and x != libmp.fzero:
        raise Unsettled("the value is not bounded")
    return flint.arb((-int(mantissa) if negative else int(mantissa), int(exponent)))


def _to_raw(x: Ball) -> Raw:
    raw: Raw = libmp.from_man_exp(*map(int, x.man_exp()))
    return raw


def _is_whole(x: Number) -> bool:
    return isinstance(x, Fraction) and x.denominator == 1


def _hyp2f1(a: Number, b: Number, c: Number, z: Number) -> Ball:
    def whole(*terms: Number) -> bool:
        return all(isinstance(term, Fraction) for term in terms) and _is_whole(sum(terms))

    # Arb's transformations have poles at whole differences, which it cannot see in a rounded 1/3.
    flags = {"ab": whole(a, -b), "ac": whole(a, -c), "bc": whole(b, -c), "abc": whole(a, b, -c)}
    a, b, c, z = map(_ball, (a, b, c, z))
    value = z.hypgeom_2f1(a, b, c, **flags)
    if not value.is_finite() and abs(z) < 1:  # irrational parameters may differ by a whole number
        return z.hypgeom([a, b], [c])
    return value


def _binomial(n: Number, k: Number) -> Ball:
    if _is_whole(n) and _is_whole(k) and n < 0 <= k:  # the poles of two gammas cancel
        return (-1) ** (int(k) % 2) * _binomial(k - n - 1, k)
    rest = n - k if isinstance(n, Fraction) and isinstance(k, Fraction) else _ball(n) - _ball(k)
    return _ball(n + 1).gamma() * _ball(k + 1).rgamma() * _ball(rest + 1).rgamma()


def _harmonic(n: Number, order: Number = Fraction(1)) -> Ball:
    if _is_whole(order) and order == 1:
        return _ball(n + 1).digamma() + flint.arb.const_euler()
    return _ball(order).zeta() - _ball(order).zeta(_ball(n + 1))


def _polygamma(order: Number, x: Number) -> Ball:
    if not _is_whole(order) or order < 0:
        raise UndefinedError("the order of polygamma must be 0, 1, 2, ...")
    return flint.acb(_ball(x)).polygamma(_ball(order)).real if order else _ball(x).digamma()


def _lambert_w(x: Number, branch: Number = Fraction(0)) -> Ball:
    if not _is_whole(branch) or branch not in (0, -1):
        raise UndefinedError("only the branches 0 and -1 of LambertW have real values")
    return _ball(x).lambertw(int(branch))


def _lower_gamma(a: Ball, x: Ball) -> Ball:
    """At a large shape Arb gives up on its series too soon, so there it is summed here."""
    if not (a > 1000 and x > 0):
        return x.gamma_lower(a)
    if not x < a - a.sqrt():  # the lower tail is not small, so nothing cancels
        return a.gamma() - x.gamma_upper(a)
    # x^a e^-x (1/a + x/(a (a + 1)) + ...), in which each ratio of terms is below the one before.
    total, term, divisor, small = flint.arb(0), 1 / a, a, flint.arb(2) ** -flint.ctx.prec / a
    while term.mid() > small:
        total, divisor = total + term, divisor + 1
        term *= x / divisor
    rest = flint.arb(0).union(term / (1 - x / divisor))
    return (a * x.log() - x).exp() * (total + rest)


def _of_balls(function: Callable[..., Ball]) -> Callable[..., Ball]:
    return lambda *args: function(*map(_ball, args))


_SAME_NAME = (
    *("exp", "log", "gamma", "zeta", "erf", "erfc", "sin", "cos", "tan", "cot"),
    *("asin", "acos", "atan", "sinh", "cosh", "tanh", "coth"),
)
_FUNCTIONS: dict[str, Callable[..., Ball]] = {
    **{name: _of_balls(getattr(flint.arb, name)) for name in _SAME_NAME},
    "power": _of_balls(pow),
    "factorial": _of_balls(lambda x: (x + 1).gamma()),
    "beta": _of_balls(lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma()),
    "lowergamma": _of_balls(_lower_gamma),
    "uppergamma": _of_balls(lambda a, x: x.gamma_upper(a)),
    "besselk": _of_balls(lambda order, x: x.bessel_k(order)),
    "binomial": _binomial,
    "harmonic": _harmonic,
    "polygamma": _polygamma,
    "hyp2f1": _hyp2f1,
    "LambertW": _lambert_w,
    "pi": flint.arb.pi,
    "EulerGamma": flint.arb.const_euler,
}
# The limits of functions as their last argument tends to minus and to plus infinity.
_LIMITS: dict[str, tuple[int | float | None, int | float]] = {
    "exp": (0, math.inf),
    "erfc": (2, 0),
    "sinh": (-math.inf, math.inf),
    "cosh": (math.inf, math.inf),
    **dict.fromkeys(("erf", "tanh", "coth"), (-1, 1)),
    **dict.fromkeys(("log", "gamma", "factorial"), (None, math.inf)),
    **dict.fromkeys(("uppergamma", "besselk"), (None, 0)),
}


@dataclass(frozen=True)
class Balls:
    """Fractions while the result is exact, and Arb's balls after that."""

    prec: int

    def add(self, terms: Sequence[Number]) -> Number:
        """The sum."""
        if infinite := [term for term in terms if isinstance(term, float)]:
            return Intervals(self.prec).add(infinite)
        return self._fold(terms, lambda x, y: x + y, Fraction(0))

    def multiply(self, factors: Sequence[Number]) -> Number:
        """The product."""
        if any(isinstance(factor, float) for factor in factors):
            return Intervals(self.prec).multiply([self.enclose(factor) for factor in factors])
        return self._fold(factors, lambda x, y: x * y, Fraction(1))

    def _fold(
        self, numbers: Sequence[Number], join: Callable[[Any, Any], Any], exact: Fraction
    ) -> Number:
        balls = []
        for x in numbers:
            if isinstance(x, Fraction) and bit_size(exact) <= EXACT_BITS + self.prec:
                exact = join(exact, x)
            else:
                balls.append(x)
        if not balls:
            return exact
        with _precision(self.prec + GUARD_BITS):
            result = _ball(exact)
            for x in balls:
                result = join(result, _ball(x))
        return _exact_if_so(result)

    def apply(self, name: str, args: Sequence[Number]) -> Number:
        """A function's value."""
        if any(isinstance(arg, float) for arg in args):
            return self._limit(name, args)
        exact = all(isinstance(arg, Fraction) for arg in args)
        for extra in EXTRA_BITS:
            with _precision(self.prec + GUARD_BITS + extra):
                value = _FUNCTIONS[name](*args)
            if value.is_finite() and value.rel_accuracy_bits() >= self.prec // (1 if exact else 2):
                break
        if not value.is_finite():
            # Arb does not tell a pole from a lack of precision. Intervals raise the right error.
            Intervals(self.prec).apply(name, [self.enclose(arg) for arg in args])
            raise Unsettled(f"Arb finds no finite bound on {name} at these arguments")
        return _exact_if_so(value)

    def _limit(self, name: str, args: Sequence[Number]) -> Number:
        """A function's value where an argument is infinite."""
        first, last = args[0], args[-1]
        limit: int | float | None = None
        if any(isinstance(arg, float) for arg in args[:-1]):
            if name == "power" and first > 0 and (growth := sign(self.enclose(last))):
                limit = math.inf if growth > 0 else 0
        elif name == "power":
            base = self.enclose(first)
            if sign(base) > 0 and (growth := sign(base - 1) * sign(last)):
                limit = math.inf if growth > 0 else 0
        elif name == "atan":
            return self.multiply([Fraction(sign(last), 2), self.apply("pi", [])])
        elif name == "lowergamma" and last > 0:
            return self.apply("gamma", [first])
        elif name in _LIMITS:
            limit = _LIMITS[name][last > 0]
        if limit is None:
            raise NoCheckError(f"ball arithmetic has no value for {name} at infinity")
        return limit if isinstance(limit, float) else Fraction(limit)

    def enclose(self, x: Number) -> Real:
        """A ball as the interval that holds it."""
        if isinstance(x, Fraction | float):
            return x
        with _precision(self.prec + GUARD_BITS):
            return Interval(_to_raw(x.lower()), _to_raw(x.upper()), self.prec + GUARD_BITS)

    def adopt(self, x: Real) -> Number:
        """An interval as the ball that holds it. The ball is as proven as the interval was."""
        if not isinstance(x, Interval):
            return x
        with _precision(self.prec + GUARD_BITS):
            return _exact_if_so(_from_raw(x.low).union(_from_raw(x.high)))


def _exact_if_so(x: Ball) -> Number:
    """A ball of radius 0 as a fraction, so that it can be an index or a factor of zero."""
    if x.is_exact():
        mantissa, exponent = map(int, x.man_exp())
        if abs(exponent) <= EXACT_BITS:
            return mantissa * Fraction(2) ** exponent
    return x

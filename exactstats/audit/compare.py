"""Whether two expressions have the same value at a point. The comparison is relative."""

from collections.abc import Mapping
from enum import Enum, auto
from fractions import Fraction

from exactstats.errors import PrecisionError, UndefinedError
from exactstats.numerics.interval import Interval, Real, Unsettled, sign
from exactstats.numerics.rounding import agreeing_digits, precisions, to_decimal
from exactstats.quantities import solve
from exactstats.symbolic.build import rational, substitute
from exactstats.symbolic.defined import Expr, Symbol
from exactstats.symbolic.evaluate import QUADRATURE, Evaluation, Point
from exactstats.symbolic.text import to_text

DIGITS = 30
SHOWN_DIGITS = 12


class Outcome(Enum):
    """How the second value stands to the first."""

    SAME = auto()  # to 30 or more digits
    BELOW = auto()
    ABOVE = auto()
    UNDEFINED = auto()  # the second has no value, though the first has


def _order(first: Real, second: Real, digits: int) -> Outcome:
    if isinstance(first, float) or isinstance(second, float):
        rank = [x if isinstance(x, float) else 0.0 for x in (first, second)]
        return (
            Outcome.SAME
            if rank[0] == rank[1]
            else Outcome.BELOW
            if rank[1] < rank[0]
            else Outcome.ABOVE
        )
    # Nothing is relative to zero, so there only an exact zero is the same.
    if (first == 0 and second == 0) or (
        first != 0 and agreeing_digits(first, second, digits) >= digits
    ):
        return Outcome.SAME
    gap = second - first
    if isinstance(gap, Interval) and gap.bits() < 8:
        raise Unsettled("the two sides can be told neither apart nor from zero")
    return Outcome.ABOVE if sign(gap) > 0 else Outcome.BELOW


def compare(
    first: Expr, second: Expr, at: Point, digits: int = DIGITS, apart: bool = False
) -> Outcome:
    """Raises PrecisionError if it cannot be settled. With `apart`, SAME means exactly equal."""
    cause = ""
    for attempt, prec in enumerate(precisions(digits, extra_bits=2000)):
        work = Evaluation.at(prec)
        try:
            a = work.value(first, at)
            try:
                b = work.value(second, at)
            except UndefinedError:
                return Outcome.UNDEFINED
            return _order(a, b, 10**4 if apart and first != second and a != b else digits)
        except Unsettled as error:
            cause = str(error)
        if attempt == 2:
            gap = substitute(second - first, {s: rational(v) for s, v in at.items()})
            if solve.as_fraction(gap) == 0:
                return Outcome.SAME
            if QUADRATURE in work.routes:
                break
    raise PrecisionError(cause)


def side_by_side(first: Expr, second: Expr, at: Point) -> tuple[str, str]:
    """Both values, to enough digits to show that they differ."""
    for digits in (SHOWN_DIGITS, 24, DIGITS + 5):
        texts = _shown(first, digits, at), _shown(second, digits, at)
        if texts[0] != texts[1]:
            return texts
    return _shown(first, SHOWN_DIGITS, at), _shown(second, SHOWN_DIGITS, at)


def _without_padding(x: Real, digits: int) -> str:
    """An exact value such as 5 or 1.25 needs no trailing zeros."""
    text = to_decimal(x, digits)
    exact = isinstance(x, Fraction) and "." in text and "e" not in text and Fraction(text) == x
    return text.rstrip("0").rstrip(".") if exact else text


def _shown(expr: Expr, digits: int, at: Point) -> str:
    try:
        return solve.settled(expr, digits, lambda x: _without_padding(x, digits), at)[0]
    except UndefinedError:
        return "undefined"
    except PrecisionError:
        return "too near 0 to tell"


def shown_point(at: Mapping[Symbol, Fraction]) -> dict[str, str]:
    """A point in plain maths."""
    return {symbol.name: to_text(rational(value)) for symbol, value in at.items()}

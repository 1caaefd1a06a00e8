import math
from fractions import Fraction

import pytest

from exactstats.errors import PrecisionError
from exactstats.numerics.context import context, to_fraction
from exactstats.numerics.interval import Interval, Unsettled, sign
from exactstats.numerics.roots import enclose_root, find_root, root_between

CTX = context(1200)


@pytest.mark.parametrize("prec", [40, 128, 1000])
@pytest.mark.parametrize(
    ("f", "low", "high", "start", "root"),
    [
        (lambda ctx, x: x * x - 2, 0, math.inf, 1, CTX.sqrt(2)),
        (lambda ctx, x: x * ctx.exp(x) - 5, -1, math.inf, 0, CTX.lambertw(5)),
        (lambda ctx, x: ctx.log(x) + 5000, 0, 1, Fraction(1, 2), CTX.exp(-5000)),
        (lambda ctx, x: ctx.log(x) - 5000, 0, math.inf, 1, CTX.exp(5000)),
        (lambda ctx, x: ctx.atan(x + 7), -math.inf, math.inf, 1000, CTX.mpf(-7)),
        (lambda ctx, x: (3 * x - 1) ** 3, 0, 1, Fraction(9, 10), CTX.one / 3),
        (lambda ctx, x: max(3 * x - 1, 1000 * (3 * x - 1)), 0, 1, Fraction(1, 9), CTX.one / 3),
        (lambda ctx, x: ctx.ldexp(x**3 - 2, -9000), 0, 9, 5, CTX.cbrt(2)),
    ],
)
def test_roots_are_right_relatively(f, low, high, start, root, prec):
    assert abs(CTX.mpf(find_root(f, low, high, start, prec)) / root - 1) < CTX.ldexp(1, -prec)


def test_a_falling_function():
    root = find_root(lambda ctx, x: ctx.cos(x), 0, 3, 1, 200, rising=False)
    assert abs(CTX.mpf(root) - CTX.pi / 2) < 2**-199


def test_a_root_at_zero_is_exact():
    assert root_between(context(64), lambda x: x**3 + x**5, CTX.mpf(-1), CTX.mpf(3)) == 0


@pytest.mark.parametrize(("low", "high"), [(0, math.inf), (1, 3)])
def test_no_root_is_an_error(low, high):
    with pytest.raises(PrecisionError, match="does not change sign"):
        find_root(lambda ctx, x: x + 1, low, high, 2, 64)


def test_the_enclosure_holds_the_root_and_is_tight():
    box = enclose_root(lambda x: x * x - 2, context(160).sqrt(2), 128)
    assert sign(box - to_fraction(CTX.sqrt(2)) + Fraction(1, 2**120)) == 1
    assert (box * box - 2).has_zero()
    assert box.bits() > 120


def test_an_uncertain_function_widens_the_enclosure():
    noise = Interval.fixed(0, 1, 100, 200)
    box = enclose_root(lambda x: noise + (3 * x - 1), Fraction(1, 3), 128)
    assert 80 < box.bits() < 101


def test_a_wrong_guess_is_not_enclosed():
    with pytest.raises(Unsettled):
        enclose_root(lambda x: x * x - 2, Fraction(141421356, 10**8), 128)

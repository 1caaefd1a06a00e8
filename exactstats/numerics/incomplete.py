"""Both tails of the gamma and binomial laws, each right relatively, at any size.

mpmath's `gammainc` and `betainc` lose the small tail, or give up, at large parameters.
"""

from collections.abc import Iterable
from functools import lru_cache
from itertools import count

from exactstats.numerics.context import Context, Float, context, to_fixed
from exactstats.numerics.interval import Raw


def _continued_fraction(ctx: Context, terms: Iterable[tuple[Float, Float]]) -> Float:
    """a1/(b1 + a2/(b2 + ...)), by Lentz's method."""
    rest = iter(terms)
    first, c = next(rest)
    value, d = c, ctx.zero
    tiny, tolerance = ctx.ldexp(1, -4 * ctx.prec), ctx.ldexp(1, 8 - ctx.prec)
    settled = 0
    for a, b in rest:
        c, d = (b + a / c) or tiny, 1 / ((b + a * d) or tiny)
        value *= c * d
        settled = settled + 1 if abs(c * d - 1) < tolerance else 0
        if settled == 2:
            break
    return first / value


def gamma_tails(ctx: Context, a: Float, x: Float) -> tuple[Float, Float]:
    """The regularised incomplete gamma functions P(a, x) and Q(a, x), for a > 0 and x >= 0."""
    if not x or ctx.isinf(x):
        return (ctx.one, ctx.zero) if x else (ctx.zero, ctx.one)
    # The series gives P, so Q = 1 - P costs the bits by which Q is small. Past `reach` that
    # would be many, and there the continued fraction for Q is quick.
    reach = a + ctx.sqrt(a * ctx.prec) / 2 + ctx.prec // 4
    lost = ctx.prec + max(0, -ctx.mag(a)) if x <= reach and (x > a or a < 1) else 0
    inner = context(ctx.prec + lost + 2 * max(0, ctx.mag(a)) + min(max(0, ctx.mag(x)), 64) + 32)
    a, x = inner.convert(a), inner.convert(x)
    front = inner.exp(a * inner.log(x) - x - inner.loggamma(a))
    if x > reach:
        terms = ((k * (a - k) if k else 1, x + 2 * k + 1 - a) for k in count())
        upper = front * _continued_fraction(inner, terms)
        return ctx.mpf(1 - upper), ctx.mpf(upper)
    bits = inner.prec
    term = series = one = 1 << bits
    top, bottom = to_fixed(x, bits), to_fixed(a, bits)
    while term:
        bottom += one
        term = term * top // bottom
        series += term
    lower = front / a * inner.ldexp(series, -bits)
    return ctx.mpf(lower), ctx.mpf(1 - lower)


@lru_cache(maxsize=4096)
def _choose(n: int, k: int, prec: int) -> Raw:
    raw: Raw = context(prec).binomial(n, k)._mpf_
    return raw


def binomial_tails(ctx: Context, n: int, k: int, p: Float, q: Float) -> tuple[Float, Float]:
    """The chances of fewer than k, and of k or more, successes; q = 1 - p keeps its own digits."""
    if not 0 < k <= n:
        return (ctx.one, ctx.zero) if k > n else (ctx.zero, ctx.one)
    if (n + 3) * p > k + 1 and (n + 3) * q <= n - k + 2:
        return binomial_tails(ctx, n, n - k + 1, q, p)[::-1]
    # The continued fraction of DLMF 8.17.22, which ends as b is whole; Lentz's method.
    bits = ctx.prec + 3 * n.bit_length() + 32
    a, b, x, one = k, n - k + 1, to_fixed(p, bits), 1 << bits
    value, c, d = one, one, 0
    for m in range(b):
        before = value
        for top, step in ((m * (b - m), a + 2 * m - 1), (-(a + m) * (a + b + m), a + 2 * m)):
            if top:
                term = x * top // (step * (step + 1))
                c, d = one + (term << bits) // c, (one << bits) // (one + (term * d >> bits))
                value = (value * c >> bits) * d >> bits
        if m and abs(value - before) << ctx.prec + 8 + n.bit_length() < value:
            break
    ways = ctx.make_mpf(_choose(n, k, ctx.prec))
    upper = ways * p**k * q**b / ctx.ldexp(value, -bits)
    return 1 - upper, upper

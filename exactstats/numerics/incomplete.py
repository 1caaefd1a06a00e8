"""Both tails of the gamma and binomial laws, each right relatively, at any size.

mpmath's `gammainc` and `betainc` lose the small tail, or give up, at large parameters.
"""

from collections.abc import Iterable, Iterator
from itertools import count

from exactstats.numerics.context import Context, Float, context, to_fixed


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


def binomial_mass(ctx: Context, n: int, k: int, p: Float, q: Float) -> Float:
    """The probability of k successes in n trials; q = 1 - p is given to keep its digits."""
    if not 0 <= k <= n:
        return ctx.zero
    return ctx.binomial(n, k) * p**k * q ** (n - k)


def binomial_tails(ctx: Context, n: int, k: int, p: Float, q: Float) -> tuple[Float, Float]:
    """The probabilities of fewer than k, and of k or more, successes in n trials."""
    if not 0 < k <= n:
        return (ctx.one, ctx.zero) if k > n else (ctx.zero, ctx.one)
    if (n + 3) * p > k + 1 and (n + 3) * q <= n - k + 2:
        return binomial_tails(ctx, n, n - k + 1, q, p)[::-1]
    inner = context(ctx.prec + n.bit_length() + 32)
    p, q, a, b = inner.convert(p), inner.convert(q), k, n - k + 1

    def terms() -> Iterator[tuple[Float, Float]]:  # DLMF 8.17.22; it ends, since b is whole
        yield inner.one, inner.one
        for m in range(b):
            if m:
                yield p * (m * (b - m)) / ((a + 2 * m - 1) * (a + 2 * m)), inner.one
            yield -p * ((a + m) * (a + b + m)) / ((a + 2 * m) * (a + 2 * m + 1)), inner.one

    upper = binomial_mass(inner, n, k, p, q) * q * _continued_fraction(inner, terms())
    return ctx.mpf(1 - upper), ctx.mpf(upper)

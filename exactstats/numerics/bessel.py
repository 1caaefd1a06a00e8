"""Bessel K at whole orders, where mpmath takes a slow limit."""

from exactstats.numerics.context import Context, Float, context, to_fixed


def bessel_k(ctx: Context, order: Float, z: Float) -> Float:
    """The modified Bessel function of the second kind, for z > 0."""
    if not ctx.isint(order) or abs(order) > 10_000 or z > ctx.prec:
        return ctx.besselk(order, z)
    # The series of K0 (DLMF 10.31.2) has terms of size e^z and a sum of size e^-z.
    inner = context(ctx.prec + 3 * int(z) + 48)
    z, bits = inner.convert(z), inner.prec
    quarter_square = to_fixed(z * z / 4, bits)
    term = one = 1 << bits  # (z^2/4)^k / k!^2
    i0 = i1 = weighted = harmonic = k = 0
    while term:
        i0 += term
        i1 += term // (k + 1)
        weighted += term * harmonic >> bits
        k += 1
        harmonic += one // k
        term = (term * quarter_square >> bits) // (k * k)
    first_kind = inner.ldexp(i0, -bits), inner.ldexp(i1, -bits) * z / 2
    below = inner.ldexp(weighted, -bits) - (inner.log(z / 2) + inner.euler) * first_kind[0]
    above = (1 / z - first_kind[1] * below) / first_kind[0]  # the Wronskian gives K1
    for nu in range(1, abs(int(order)) + 1):
        below, above = above, below + 2 * nu / z * above
    return ctx.mpf(below)

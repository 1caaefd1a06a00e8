"""The same work by SciPy, mpmath and SymPy, written as a careful user would write it."""

import math


def weibull_outlier(lib, n, shape, b):
    """The marginal and joint densities with one scale outlier, expanded by multiplicities."""

    def laws(x):
        y, z = x**shape, (x / b) ** shape
        s, t = lib.exp(-y), lib.exp(-z)
        return -lib.expm1(-y), shape * y / x * s, s, -lib.expm1(-z), shape * z / x * t, t

    def dealt(counts, bulk, outlier):
        terms = 0
        for r, m in enumerate(counts):
            if m:
                rest = math.prod(
                    v ** (k - (p == r)) for p, (v, k) in enumerate(zip(bulk, counts, strict=True))
                )
                terms += m * outlier[r] * rest
        return terms

    def densities(i, j):
        counts = (i - 1, 1, n - i) if j is None else (i - 1, 1, j - i - 1, 1, n - j)
        front = math.factorial(n - 1) / lib.mpf(math.prod(map(math.factorial, counts)))

        def single(x):
            at = laws(x)
            return front * dealt(counts, at[:3], at[3:])

        def joint(x, y):
            (f, d, s, g, e, t), (_, d2, s2, _, e2, t2) = laws(x), laws(y)
            return front * dealt(counts, (f, d, s - s2, d2, s2), (g, e, t - t2, e2, t2))

        return single if j is None else joint

    return densities


class Doubles:
    exp, expm1, mpf = math.exp, math.expm1, float


def normal(n):
    def cdf(x):
        return math.erfc(-x / math.sqrt(2)) / 2

    def densities(i, j):
        counts = (i - 1, n - i) if j is None else (i - 1, j - i - 1, n - j)
        front = (
            math.factorial(n)
            / math.prod(map(math.factorial, counts))
            / (2 * math.pi) ** ((len(counts) - 1) / 2)
        )

        def single(x):
            return front * cdf(x) ** (i - 1) * cdf(-x) ** (n - i) * math.exp(-x * x / 2)

        def joint(x, y):
            low, high = cdf(x), cdf(-y)
            bell = math.exp(-(x * x + y * y) / 2)
            return (
                front * low ** (i - 1) * abs(1 - low - high) ** (j - i - 1) * high ** (n - j) * bell
            )

        return single if j is None else joint

    return densities


def by_dblquad(densities, n, low):
    """Every covariance, at SciPy's default tolerances."""
    from scipy.integrate import dblquad, quad

    def moment(i, power):
        density = densities(i, None)
        return quad(lambda x: x**power * density(x), low, math.inf)[0]

    means = {i: moment(i, 1) for i in range(1, n + 1)}
    found = {(i, i): moment(i, 2) - means[i] ** 2 for i in means}
    for i in means:
        for j in range(i + 1, n + 1):
            joint = densities(i, j)
            product = dblquad(
                lambda x, y, f=joint: x * y * f(x, y), low, math.inf, low, lambda y: y
            )[0]
            found[i, j] = product - means[i] * means[j]
    return found


def by_mpmath_quad(n, entries):
    """Some covariances at 30 digits. With x = u*y the region is a rectangle, as `quad` needs."""
    import mpmath

    mpmath.mp.dps = 30
    densities = weibull_outlier(mpmath, n, mpmath.mpf("1.7"), 3)
    found = {}
    for i, j in entries:
        joint, first, second = densities(i, j), densities(i, None), densities(j, None)
        product = mpmath.quad(lambda u, y, f=joint: u * y**3 * f(u * y, y), [0, 1], [0, mpmath.inf])
        means = [mpmath.quad(lambda x, f=f: x * f(x), [0, mpmath.inf]) for f in (first, second)]
        found[i, j] = product - means[0] * means[1]
    return found


def by_sympy_integrate():
    """E(X(3) X(7)) of 10 Weibull observations of shape 2, from the expanded density."""
    import sympy as sp

    x, y = sp.symbols("x y", positive=True)
    s, t = sp.exp(-(x**2)), sp.exp(-(y**2))
    density = (
        sp.factorial(10) / (2 * 6 * 6) * (1 - s) ** 2 * (s - t) ** 3 * t**3 * 4 * x * y * s * t
    )
    inner = sp.integrate(sp.expand(x * y * density), (y, x, sp.oo))
    return sp.integrate(sp.expand(inner), (x, 0, sp.oo))


def by_matrix_per(n, i, b):
    """The density of X(i) among exponentials with one scale outlier."""
    import sympy as sp

    x = sp.Symbol("x", positive=True)
    cdfs = [1 - sp.exp(-x)] * (n - 1) + [1 - sp.exp(-x / b)]
    rows = [cdfs] * (i - 1) + [[f.diff(x) for f in cdfs]] + [[1 - f for f in cdfs]] * (n - i)
    return (sp.Matrix(rows).per() / sp.factorial(i - 1) / sp.factorial(n - i)).subs(x, 1)


def by_scipy_order_statistic(n, i):
    from scipy import stats

    return stats.order_statistic(stats.Normal(), r=i, n=n).mean()

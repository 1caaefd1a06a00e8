"""exactstats beside its peers: `python tests/benchmarks/run.py [CASE...]`. It takes ten minutes.

Each side runs in a new process, so every cache is cold. A `table` command is timed as a whole
process; all else is timed from after the imports. Memory is the process's peak. Digits are the
fewest that agree, among the entries compared, with direct integration at 34 digits.
"""

import csv
import gc
import json
import os
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from math import log10

import peers

REPEATS = 5  # of whatever takes seconds rather than minutes; the quickest run counts


def weibull(n):
    return f"{n - 1}*Weibull(shape=1.7) + Weibull(shape=1.7, scale=3)"


def spread(n):
    return [(1, 2), (n // 4, 3 * n // 4), (n // 2, n // 2 + 1), (1, n), (n - 1, n)]


def covariances(found):
    return {f"Cov(X({i}), X({j}))": str(value) for (i, j), value in found.items()}


def at_point(form):
    values = {symbol: {"x": 1, "b": 3}[symbol.name] for symbol in form.free_symbols}
    return form.subs(values).evalf(40)


def ours(quantity, sample, exact=False, at=None):
    import exactstats

    found = exactstats.parse(quantity, sample)  # this loads the grammar, which counts as an import
    if not exact:
        return lambda: found.decimal(), lambda text: {quantity: text}
    return found.exact, lambda form: {at or quantity: str(at_point(form))}


def peer(function, *args, read=covariances):
    for module in (
        ("scipy.integrate", "scipy.stats")
        if "scipy" in function.__name__ or "dbl" in function.__name__
        else ("sympy",)
    ):
        __import__(module)
    return lambda: function(*args), read


OUTLIER_12 = "11*Exponential() + Exponential(scale={})"
SIDES = {
    "dblquad weibull": lambda: peer(
        peers.by_dblquad, peers.weibull_outlier(peers.Doubles, 50, 1.7, 3), 50, 0
    ),
    "dblquad normal": lambda: peer(peers.by_dblquad, peers.normal(50), 50, -float("inf")),
    "mpmath.quad": lambda: peer(peers.by_mpmath_quad, 25, spread(25)[:3]),
    "sympy.integrate": lambda: peer(
        peers.by_sympy_integrate, read=lambda e: {"E(X(3)*X(7))": str(e.evalf(40))}
    ),
    "Matrix.per": lambda: peer(
        peers.by_matrix_per, 12, 6, read=lambda e: {"pdf(X(6), 1)": str(at_point(e))}
    ),
    "scipy.stats": lambda: peer(
        peers.by_scipy_order_statistic, 100, 75, read=lambda v: {"E(X(75))": repr(float(v))}
    ),
    "exact product": lambda: ours("E(X(3)*X(7))", "10*Weibull(shape=2)", exact=True),
    "exact density": lambda: ours(
        "pdf(X(6), x)", OUTLIER_12.format("b"), exact=True, at="pdf(X(6), 1)"
    ),
    **{
        f"mean {k}": lambda k=k: ours(f"E(X({75 * 10 ** (k - 2)}))", f"10^{k}*Normal()")
        for k in (2, 4, 6, 8, 10)
    },
}


def process(*command):
    """Standard output, seconds and peak megabytes."""
    with tempfile.TemporaryFile("w+") as output:
        start, child = (
            time.perf_counter(),
            subprocess.Popen([sys.executable, *command], stdout=output),
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        assert status == 0, command
        output.seek(0)
        return output.read(), seconds, usage.ru_maxrss / 1024


def side(name, repeats=1):
    runs = [
        (json.loads(text), megabytes)
        for text, _, megabytes in (process(__file__, "--side", name) for _ in range(repeats))
    ]
    (seconds, values), megabytes = min(runs, key=lambda run: run[0][0])
    return values, seconds, megabytes


def matrix(sample, n, repeats=1):
    grid = ["--grid", f"i=1..{n}", "--grid", f"j=i..{n}", "--format", "csv", "--jobs", "1"]
    runs = [
        process("-m", "exactstats", "table", "Cov(X(i), X(j))", "--sample", sample, *grid)
        for _ in range(repeats)
    ]
    text, seconds, megabytes = min(runs, key=lambda run: run[1])
    rows = csv.DictReader(text.splitlines())
    return covariances({(row["i"], row["j"]): row["value"] for row in rows}), seconds, megabytes


def reference(sample, quantities):
    command = [
        "-m",
        "exactstats",
        "eval",
        "--sample",
        sample,
        "--digits",
        "34",
        "--check",
        "--format",
        "json",
    ]
    return {q: json.loads(process(*command, q)[0])["check"]["value"] for q in quantities}


def digits(values, truths):
    """The fewest correct digits: 30 for a value that is right to half a unit in the 30th."""

    def correct(text, truth):
        error, size = abs(Fraction(text) - Fraction(truth)), abs(Fraction(truth))
        return 30 if not error else max(0, min(30, int(log10(size) // 1 + 1 - log10(2 * error))))

    return min(correct(values[q], truths[q]) for q in values.keys() & truths.keys())


def report(work, mine, theirs, name, truths, scale=1):
    (values, seconds, megabytes), (other, other_seconds, other_megabytes) = mine, theirs
    print(
        f"| {work} | {seconds:.3g} s, {megabytes:.0f} MB, {digits(values, truths)} digits | {name} "
        f"| {scale * other_seconds:.3g} s, {other_megabytes:.0f} MB, "
        f"{digits(other, {**values, **truths})} digits "
        f"| {scale * other_seconds / seconds:,.3g} |",
        flush=True,
    )


def against(work, sample, n, name, scale=1):
    truths = reference(sample, covariances(dict.fromkeys(spread(n))))
    report(work, matrix(sample, n, REPEATS), side(name), name, truths, scale)


def closed_forms():
    truths = reference("10*Weibull(shape=2)", ["E(X(3)*X(7))"])
    report(
        "exact E(X(3)*X(7))",
        side("exact product", REPEATS),
        side("sympy.integrate", REPEATS),
        "sympy.integrate",
        truths,
    )
    truths = reference(OUTLIER_12.format(3), ["pdf(X(6), 1)"])
    report(
        "density, n = 12",
        side("exact density", REPEATS),
        side("Matrix.per", REPEATS),
        "Matrix.per",
        truths,
    )


def means():
    first = side("mean 2", REPEATS)
    report(
        "normal mean, n = 100",
        first,
        side("scipy.stats", REPEATS),
        "scipy.stats",
        reference("100*Normal()", first[0]),
    )
    for k in (4, 6, 8, 10):
        mine = side(f"mean {k}", REPEATS)
        truths = reference(f"10^{k}*Normal()", mine[0])
        print(
            f"normal mean, n = 10^{k}: {mine[1]:.3g} s, {digits(mine[0], truths)} digits, "
            f"{mine[1] / first[1]:.2f} of n = 100"
        )


def scaling():
    for name, sample in (("Weibull", weibull), ("normal", "{}*Normal()".format)):
        for n in (31, 62, 125, 250):
            _, seconds, megabytes = matrix(sample(n), n)
            print(f"{name} matrix, n = {n}: {seconds:.3g} s, {megabytes:.0f} MB", flush=True)


CASES = {
    "weibull": lambda: against("Weibull matrix, n = 50", weibull(50), 50, "dblquad weibull"),
    "mpmath": lambda: against(
        "Weibull matrix, n = 25", weibull(25), 25, "mpmath.quad", scale=300 / 3
    ),
    "normal": lambda: against("normal matrix, n = 50", "50*Normal()", 50, "dblquad normal"),
    "exact": closed_forms,
    "means": means,
    "scaling": scaling,
}

if __name__ == "__main__":
    if sys.argv[1:2] == ["--side"]:
        work, read = SIDES[sys.argv[2]]()
        gc.collect()  # so that neither side pays for the garbage of its imports
        start = time.perf_counter()
        result = work()
        print(json.dumps([time.perf_counter() - start, read(result)]))
    else:
        print(
            "| work | exactstats | peer | the peer's cost | times faster |\n|---|---|---|---|---|"
        )
        for case in sys.argv[1:] or CASES:
            CASES[case]()

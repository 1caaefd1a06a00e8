"""Seeded requests over the whole language, each with others that must have the same value."""

import re
from dataclasses import dataclass, field
from random import Random

from search.parents import FAMILIES

SHIFT, SCALE = "(-37/10)", "(3/10)"  # no binary fractions, so that floats miss the ends
# In these, A and B are two ranks in order, S is any statistic, and T is a threshold.
LINEAR = ("A", "A", "A", "B", "B", "B - A", "median", "range")
BENT = ("{}^2", "{}^3", "abs({} - T)", "min({}, T)", "exp(-{}^2)", "2^{}", "1/(1 + {}^2)")
SINGULAR = ("log(abs({}))", "1/sqrt(abs({} - T))", "abs(1 - {})^(-0.9)")
EVENTS = ("A > T", "B <= T", "A >= T", "A < T and B > T", "A > E(A)", "B >= quantile(B, 0.5)")
LEVELS = ("1e-12", "0.05", "0.5", "0.9", "0.999999")
# Each falls to 0, and most reach their final order only far out.
FALLING = ("1 - exp(-c/k)", "1 - exp(-c/k^2)", "1/(k + c)", "c/(c + k^2)", "log(1 + c/k)")


@dataclass
class Case:
    """A request. `twins` name a law, and another request that it makes equal to this one."""

    quantity: str
    sample: str | None
    twins: list[tuple[str, str, str | None]] = field(default_factory=list)
    general: tuple[str, str, str] | None = None  # the request in a symbol c, and the value of c
    digits: int = 15
    foreign: str = ""  # the scale of the same logistic sample as a sympy.stats variable

    def __str__(self):
        return f'"{self.quantity}"' + (f' --sample "{self.sample}"' if self.sample else "")


def put(text, **values):
    return re.sub(r"\b\w+\b", lambda word: values.get(word[0], word[0]), text)


def _scheme(random, is_discrete):
    """A template in the parent W, its last rank, and whether it has a median and a range."""
    n = random.choice((1, 1, 2, 2, 3, 3, 4, 5, 7))
    if is_discrete or random.random() < 0.7:
        return f"{n}*W", n, True
    return random.choice(
        (
            ("60*W", 60, True),
            ("Progressive(W, removed=(2, 0, 1))", 3, True),
            ("Records(W)", 3, False),
            ("Records(W, k=2)", 2, False),
            ("LowerRecords(W)", 2, False),
            ("GeneralizedOrder(W, n=3, m=-1/2, k=2)", 3, False),
            ("2*W + Exponential()", 3, True),
        )
    )


def _moment(random, statistic, event):
    shown = random.choice(BENT).format(f"({statistic})") if random.random() < 0.5 else statistic
    parts = f"E({shown} | {event})*P({event}) + E({shown} | not ({event}))*P(not ({event}))"
    return f"E({shown})", [("total expectation", parts)]


def _singular(random, statistic, event):
    """Infinite at 0, at 1 or at a threshold, where the support may end too."""
    return f"E({random.choice(SINGULAR).format('(A)')})", []


def _sliver(random, statistic, event):
    high = f"T + 1e-{random.choice((8, 45))}"
    return f"P(A > T and A <= {high})", [("definition", f"cdf(A, {high}) - cdf(A, T)")]


def _tied(random, statistic, event):
    """The parent's mean is often a whole number, and is never just below one."""
    return "P(A > E(mean))", [("a tie", "P(A > E(mean) + 1e-6)")]


def _conditional(random, statistic, event):
    rest = f"E({statistic} | not ({event}))*P(not ({event}))"
    twin = f"(E({statistic}) - {rest})/P({event})"
    return f"E({statistic} | {event})", [("total expectation", twin)]


def _chance(random, statistic, event):
    return f"P({event})", [("complement", f"1 - P(not ({event}))")]


def _tail(random, statistic, event):
    return f"P({statistic} > T)", [("complement", f"1 - cdf({statistic}, T)")]


def _pinned(random, statistic, event):
    return "P(A >= T | A = T)", [("a sure event", "1"), ("complement", "1 - P(A < T | A = T)")]


def _spread(random, statistic, event):
    return "Cov(A, B)", [("definition", "E(A*B) - E(A)*E(B)")]


def _quantile(random, statistic, event):
    return f"quantile(A, {random.choice(LEVELS)})", []


def _density(random, statistic, event):
    area = "Integral(pdf(A, y), (y, T - 1, T + 1))"
    return area, [("definition", "P(A > T - 1 and A <= T + 1)")]


def _overlap(random, statistic, event):
    whole, *parts = (
        f"Integral(pdf(A, y)^2, (y, {ends}))" for ends in ("-oo, oo", "-oo, T", "T, oo")
    )
    return whole, [("a range cut in two", " + ".join(parts))]


def _outgrown(random, statistic, event):
    """The mean of 1 + H, in disguise. H is tiny in the bulk, and has its mean of 1 from far out."""
    high = f"A^{random.choice((40, 800))}"
    share = f"({high}/E({high}))"
    return f"E(sqrt(1 + 2*{share} + {share}^2))", [("a far hump", "2")]


KINDS = (*[_moment] * 6, *[_conditional] * 2, *[_chance] * 3, _spread, *[_tail, _quantile] * 2)
DISCRETE_KINDS = (*KINDS, _tied)
CONTINUOUS_KINDS = (*KINDS, _pinned, _density, _overlap, _outgrown, _singular, _sliver)
OF_DENSITIES = (_pinned, _density, _overlap)  # a change of scale changes these


def _series(random):
    term = put(random.choice(FALLING), c=random.choice(("1/2", "7", "300", "20000")))
    if random.random() < 0.5:
        gap = f"{term} - ({put(term, k='(k + 1)')})"
        return Case(f"Sum({gap}, (k, 1, oo))", None, [("telescoping", put(term, k="1"), None)])
    whole, head, tail = (
        f"Sum(({term})/k^2, (k, {ends}))" for ends in ("1, oo", "1, 2000", "2001, oo")
    )
    rest = f"pi^2/6 - Sum((1 - ({term}))/k^2, (k, 1, oo))"
    twins = [("complement", rest, None), ("a range cut in two", f"{head} + {tail}", None)]
    return Case(whole, None, twins)


def _moved(parent):
    """The same parent, shifted and scaled; or None if it has no place left for that."""
    fixed = r"loc=|scale=|rate=|pmf=|^(Mixture|Truncated|Uniform|Poisson|Geo|Binomial|Discrete)"
    return None if re.search(fixed, parent) else f"{parent[:-1]}, loc={SHIFT}, scale={SCALE})"


def case(seed):
    """The same one for the same seed."""
    random = Random(seed)
    if random.random() < 0.03:
        return _series(random)
    (family,) = random.choices(FAMILIES, [each.weight for each in FAMILIES])
    value, ways = f"({random.choice(family.values.split())})", list(family.ways)
    random.shuffle(ways)
    scheme, last, is_whole = _scheme(random, family.is_discrete)
    a, b = sorted(random.randint(1, last) for _ in "ab")
    statistic = random.choice(LINEAR if is_whole and 1 < last < 8 and a < b else LINEAR[:5])
    kind = random.choice(DISCRETE_KINDS if family.is_discrete else CONTINUOUS_KINDS)
    event = random.choice(EVENTS)
    if a == b:
        event = event.replace("A < T and", "A < T + 1 and")  # or it could not happen
    template, equals = kind(random, statistic, event)
    spot = f"({random.choice(family.spots.split())})"
    ranks = {"A": f"X({a})", "B": f"X({b})"}

    def quantity(text, names=ranks):
        return put(put(text, T=spot, **names), c=value)

    def sample(way):
        return put(put(scheme, W=way), c=value)

    found = Case(quantity(template), sample(ways[0]))
    if kind in (_density, _overlap):  # a kink that goes unseen may spoil only the late digits
        found.digits = 30
    found.twins += [(law, quantity(text), found.sample) for law, text in equals]
    found.twins.append(("two ways", found.quantity, sample(ways[1])))
    found.general = put(template, T=spot, **ranks), put(scheme, W=ways[0]), value
    if (moved := _moved(ways[0])) and "+" not in scheme and kind not in OF_DENSITIES:
        back = {
            key: f"(({x} - {SHIFT})/{SCALE})" for key, x in {**ranks, "median": "median"}.items()
        }
        back["range"] = f"(range/{SCALE})"
        found.twins.append(("shift and scale", quantity(template, back), sample(moved)))
    if family.parts and scheme == "1*W" and kind is _moment:
        inner = template[2:-1]
        sides = {name: put(inner, A=f"{name}(1)", B=f"{name}(1)") for name in "XY"}
        parts = quantity(family.parts.format(**sides))
        found.twins.append(("parts of a mixture", parts, put(family.samples, c=value)))
    if ways[0].startswith("Logistic") and scheme[0].isdigit() and "+" not in scheme:
        found.foreign = value.strip("()")
    return found

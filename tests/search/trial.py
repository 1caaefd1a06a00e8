"""One request against every other way to its value."""

import importlib.util
import time
import traceback
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from random import Random

import sympy as sp
import sympy.stats
from search.cases import case

import exactstats as es
from exactstats.deadline import OutOfTime, deadline
from exactstats.errors import DoesNotExistError, ExactStatsError, RoutesDisagree, UndefinedError
from exactstats.models.samples import Sample
from exactstats.numerics.rounding import to_decimal
from exactstats.quantities import solve
from exactstats.quantities.checks import direct
from exactstats.symbolic.build import substitute
from exactstats.symbolic.evaluation.evaluate import Evaluation
from exactstats.symbolic.evaluation.routes import Manner

MORE_DIGITS, CHECK_DIGITS = 40, 10
NONE = "does not exist"
FAR = 6  # standard errors


class Disagreement(Exception):
    pass


@dataclass
class Outcome:
    """`state` is answered, refused or slow. `compared` counts the comparisons that were settled."""

    seed: int
    state: str = "answered"
    reason: str = ""
    compared: Counter = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)


@dataclass
class Known:
    """A request, and its value to so many digits."""

    expr: sp.Expr
    value: Decimal | str
    digits: int


def _value(expr, digits, without=frozenset()):
    """The digits, and the routes that computed them."""
    manner = Manner(without=without) if without else None
    try:
        text, trail = solve.settled(expr, digits, lambda x: to_decimal(x, digits), manner=manner)
    except DoesNotExistError:
        return NONE, []
    return Decimal(text), [route.name for route in trail.routes if route.method]


def _require(same, other):
    if not same:
        raise Disagreement(other)
    return True


def _twin(quantity, sample, law, known):
    try:
        other, _ = _value(es.parse(quantity, sample).expr, known.digits)
    except UndefinedError as error:
        if law == "total expectation" or known.value == NONE:
            return False  # one of the two conditions may be impossible
        other = f"no value ({error})"
    if other == NONE and law in ("total expectation", "definition"):
        return False  # a part may diverge where the whole does not
    if known.value == NONE and law == "a far hump":
        return False  # there is no high moment to divide by
    return _require(other == known.value, f'{other} from "{quantity}" --sample "{sample}"')


def _more_digits(known):
    other, _ = _value(known.expr, MORE_DIGITS)
    if NONE in (other, known.value):
        return _require(other == known.value, other)
    half_unit = Decimal("0.5000001").scaleb(known.value.adjusted() + 1 - known.digits)
    return _require(abs(other - known.value) <= half_unit, other)


def _later_routes(known):
    """Each route that computed the value is struck out in turn, until none applies."""
    without, routes, compared = frozenset(), _value(known.expr, known.digits)[1], False
    while routes:
        without |= {routes[-1]}
        try:
            other, routes = _value(known.expr, known.digits, without)
        except es.NotCoveredError:
            break
        compared = _require(other == known.value, f"{other} without {', '.join(without)}")
    return compared


def _check(known):
    return known.value != NONE and direct.check(known.expr, CHECK_DIGITS)


def _proof(known):
    if known.value == NONE or not importlib.util.find_spec("flint"):
        return False
    bounds = es.Quantity(known.expr).certify(CHECK_DIGITS)
    return _require(Decimal(bounds.lower) <= known.value <= Decimal(bounds.upper), bounds)


def _simulation(known):
    """Draws see neither a faint part nor a heavy tail, so only a plain difference counts."""
    if known.value == NONE:
        return False
    found = [es.Quantity(known.expr).simulate(1 << 14, seed) for seed in (0, 1)]
    if any(each.doubt for each in found):
        return False
    value = float(known.value)
    errors = min(abs(each.errors_from(value, abs(value) / 100)) for each in found)
    return _require(errors < FAR, found[0])


def _closed_form(general, known):
    """A form in the parent's parameter must hold wherever its own conditions do."""
    quantity, sample, number = general
    derivation = solve.derive((wanted := es.parse(quantity, sample)).expr, wanted.assumed)
    at = {sp.Symbol("c"): es.parse(number).expr}
    if not all(Evaluation.at(200).holds(substitute(c, at)) for c in derivation.conditions):
        return False
    form, digits = substitute(derivation.result, at), known.digits
    if form.has(sp.Integral):  # it only restates the definition
        return False
    other, _ = solve.settled(form, digits, lambda x: to_decimal(x, digits), derived=True)
    return _require(Decimal(other) == known.value, f"{other} from the closed form")


def _foreign(scale, known):
    (sample,) = known.expr.atoms(Sample)
    theirs = es.E(es.X(1), int(sample.size) * sympy.stats.Logistic("l", 0, float(scale)))
    other, _ = _value(known.expr.xreplace({sample: theirs.expr.sample}), MORE_DIGITS)
    return _require(other == _value(known.expr, MORE_DIGITS)[0], other)


def _comparisons(found):
    every = [(law, partial(_twin, quantity, sample, law)) for law, quantity, sample in found.twins]
    every += [("40 digits", _more_digits)]
    if found.sample:
        every += [("later routes", _later_routes), ("check", _check), ("proof", _proof)]
        every += [("closed form", partial(_closed_form, found.general))]
        every += [("sympy.stats", partial(_foreign, found.foreign))] * bool(found.foreign)
        is_faint = "1e-" in found.sample or any(law == "a far hump" for law, *_ in found.twins)
        every += [("simulation", _simulation)] * (not is_faint)
    return every


def tried(seed, seconds=10.0, budget=float("inf")):
    """Each piece of work gets so many `seconds`, and none starts once the `budget` is spent.

    The comparisons come in a seeded order, so that a tight budget still spreads over them all.
    """
    found, outcome, start = case(seed), Outcome(seed), time.process_time()

    def guarded(name, work):
        try:
            with deadline(seconds):
                return work()
        except (Disagreement, RoutesDisagree) as error:
            outcome.faults.append(f"{name} disagrees: {found}: {outcome.reason} against {error}")
        except (ExactStatsError, OutOfTime) as error:
            if name == "value":
                outcome.state = "slow" if isinstance(error, OutOfTime) else "refused"
                outcome.reason = f"{found}: {error}"
        except Exception:
            outcome.faults.append(f"{name} failed: {found}\n{traceback.format_exc(limit=-3)}")
        return None

    def first():
        expr = es.parse(found.quantity, found.sample).expr
        return Known(expr, _value(expr, found.digits)[0], found.digits)

    if (known := guarded("value", first)) is None:
        return outcome
    outcome.reason = str(known.value)
    comparisons = _comparisons(found)
    Random(seed).shuffle(comparisons)
    for name, compare in comparisons:
        if guarded(name, partial(compare, known)):
            outcome.compared[name] += 1
        if outcome.compared and time.process_time() - start > budget:
            break
    return outcome

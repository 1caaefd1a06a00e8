"""Confirms a step against direct integration, where the node's own value is that very step."""

from collections.abc import Callable, Iterable
from itertools import islice

from exactstats.errors import NoCheckError
from exactstats.numerics.arithmetic import Intervals
from exactstats.numerics.interval import Interval, Unsettled
from exactstats.numerics.rounding import agreeing_digits
from exactstats.symbolic.build import substitute, symbols_of
from exactstats.symbolic.defined import Expr, Symbol
from exactstats.symbolic.evaluate import Evaluation
from exactstats.symbolic.facts import Facts
from exactstats.symbolic.points import points
from exactstats.symbolic.steps import StepError

DIGITS = 12
BITS = 56


def by_integration(
    facts: Facts, special: Iterable[dict[Symbol, Expr]] = ()
) -> Callable[[Expr, Expr], str]:
    """A check that integrates the step before, at one point and under each special substitution."""
    cases = [{}, *special]

    def check(before: Expr, after: Expr) -> str:
        symbols = symbols_of(before) | symbols_of(after)
        found = list(islice(points(facts, symbols, offsets=(4,), tame=True), 1))
        if not found:
            raise NoCheckError("no point was found that meets the conditions")
        for case in cases:
            direct = Evaluation(Intervals(BITS), "integrate").value(
                substitute(before, case), found[0]
            )
            derived = Evaluation.at(2 * BITS).value(substitute(after, case), found[0])
            if agreeing_digits(derived, direct, DIGITS) < DIGITS:
                if Interval.of(direct - derived, BITS).has_zero():
                    raise Unsettled("the integral cancels too much to be compared")
                raise StepError(f"{derived} is not {direct} at {found[0]}")
        where = f" at {len(cases)} point{'s' * (len(cases) > 1)}" if symbols else ""
        return f"by quadrature to {DIGITS} digits{where}"

    return check

"""Expressions in the plain language, so that they read back to the same value."""

from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.printing.precedence import PRECEDENCE

from exactstats.numerics.functions.registry import FUNCTIONS
from exactstats.symbolic.defined import AnyLengthPrinter, Expr

MANY_TERMS, LARGE_NUMBER = 40, 300
_QUICK = {"gamma", "factorial", *(name for name, f in FUNCTIONS.items() if f.elementary)}
_WORDS = {
    **{name: function.word for name, function in FUNCTIONS.items() if function.word},
    **{name: name.lower() for name in ("Abs", "Mod", "Min", "Max")},
}


def is_negative(term: Expr) -> bool:
    """Whether the term is written with a minus sign."""
    numbers = [factor for factor in sp.Mul.make_args(term) if factor.is_Number]
    return sum(bool(number.is_extended_negative) for number in numbers) % 2 == 1


def in_reading_order(terms: list[Expr]) -> list[Expr]:
    """The terms of a sum, led by a positive one: n - i rather than -i + n."""
    lead = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
    return [lead, *(term for term in terms if term is not lead)]


@lru_cache(maxsize=10_000)
def _is_light(expr: Expr) -> bool:
    """Whether SymPy can sort it quickly. It does so by the values of the terms of each sum."""
    if isinstance(expr, ExprWithLimits | sp.hyper | sp.harmonic) or len(expr.args) >= MANY_TERMS:
        return False
    special = expr.is_Function and type(expr).__name__ not in _QUICK
    if special and any(arg.is_Rational and abs(arg) > LARGE_NUMBER for arg in expr.args):
        return False
    return all(map(_is_light, expr.args))


def ordered_terms(expr: Expr) -> list[Expr]:
    """SymPy's order, unless it would evaluate large or many terms to sort them."""
    return in_reading_order(expr.as_ordered_terms() if _is_light(expr) else list(expr.args))


def hyper_parameters(above: Expr, below: Expr) -> tuple[list[Expr], list[Expr]]:
    """Those to print. Where SymPy has cancelled a pair in a 2F1, it is shown as a 2F1 still."""
    padding = [sp.S.One] if (len(above), len(below)) == (1, 0) else []
    return [*above, *padding], [*below, *padding]


class _Printer(AnyLengthPrinter):
    def _as_ordered_terms(self, expr: Expr, order: Any = None) -> list[Expr]:
        return ordered_terms(expr)

    def _print_Mul(self, expr: Expr) -> str:
        before = self._settings["order"]
        if not all(_is_light(part) for part in expr.atoms(sp.Add)):
            self._settings["order"] = "none"  # sorting the factors would sort the sums in them
        try:
            return str(super()._print_Mul(expr))
        finally:
            self._settings["order"] = before

    def _call(self, name: str, args: Any) -> str:
        return f"{name}({self.stringify(args, ', ')})"

    def _print_Function(self, expr: Expr) -> str:
        name = type(expr).__name__
        return self._call(_WORDS.get(name, name), expr.args)

    _print_LatticeOp = _print_Function

    def _print_Dummy(self, expr: Expr) -> str:
        return str(expr.name)

    def _print_Exp1(self, expr: Expr) -> str:
        return "exp(1)"

    def _print_hyper(self, expr: Expr) -> str:
        above, below = hyper_parameters(*expr.args[:2])
        return self._call(f"hyp{len(above)}f{len(below)}", (*above, *below, expr.argument))

    def _print_betainc_regularized(self, expr: Expr) -> str:
        a, b, start, stop = expr.args
        upper, lower = (self._call("betainc", (a, b, x)) for x in (stop, start))
        return upper if start == 0 else f"({upper} - {lower})"

    def _print_betainc(self, expr: Expr) -> str:
        return f"({self._call('Beta', expr.args[:2])}*{self._print_betainc_regularized(expr)})"

    def _print_Sum(self, expr: Expr) -> str:
        text = self._print(expr.args[0])
        for each in expr.args[1:]:
            text = f"{type(expr).__name__}({text}, {self._print(each)})"
        return str(text)

    _print_Product = _print_Integral = _print_Sum

    def _print_Relational(self, expr: Expr) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"

    def _print_And(self, expr: Expr) -> str:
        return str(self.stringify(expr.args, " and ", PRECEDENCE["And"]))

    def _print_Or(self, expr: Expr) -> str:
        return str(self.stringify(expr.args, " or ", PRECEDENCE["Or"]))

    def _print_Not(self, expr: Expr) -> str:
        return f"not ({self._print(expr.args[0])})"


def to_text(expr: Expr) -> str:
    """`expr` in plain maths."""
    return str(_Printer().doprint(expr)).replace("**", "^")

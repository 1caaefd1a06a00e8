"""Numbers that have a definition rather than a formula, as nodes of SymPy expressions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, ClassVar, Literal, TypeAlias

import sympy as sp
from sympy.printing.str import StrPrinter

from exactstats.errors import NoCheckError, NoClosedFormError
from exactstats.numerics.arithmetic import Arithmetic
from exactstats.numerics.context import Context, Float, context
from exactstats.numerics.interval import Real

Expr: TypeAlias = Any  # a SymPy object; SymPy ships no types
Symbol: TypeAlias = Any

# The signs of left - right at which each comparison holds.
SIGNS = {"==": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}


@dataclass(frozen=True)
class Condition:
    """Something that `expr` must be. `message` says so to a user whose values break it."""

    expr: Expr
    kind: Literal["integer", "positive", "nonnegative", "holds"]
    message: str = ""

    @property
    def relation(self) -> Expr:
        """The condition as a SymPy truth value, with the negative terms moved to the right."""
        if self.kind == "holds":
            return self.expr
        if self.kind == "integer":
            return sp.Contains(self.expr, sp.S.Integers, evaluate=False)
        right = -sp.Add(*(t for t in sp.Add.make_args(self.expr) if t.could_extract_minus_sign()))
        compare = sp.Gt if self.kind == "positive" else sp.Ge
        return compare(self.expr + right, right, evaluate=False)


class InertTerm(sp.Expr):
    """A real term that SymPy carries along without looking into it."""

    is_commutative = True
    is_number = False  # or SymPy would try to evaluate it to decide its sign
    word: ClassVar[str] = ""

    def _eval_evalf(self, prec: int) -> Expr:
        return None

    def _eval_is_real(self) -> bool:
        return True

    def _sympystr(self, printer: Any) -> str:
        if not self.args:
            return self.word
        return f"{self.word}({', '.join(map(printer._print, self.args))})"

    def _latex(self, printer: Any) -> str:
        name = r"\operatorname{" + self.word.replace("_", r"\_") + "}"
        if not self.args:
            return name
        return rf"{name}\left({', '.join(map(printer._print, self.args))}\right)"


class Operation(InertTerm):
    """A notation, such as a permanent, whose value is plain arithmetic on that of its parts."""

    def evaluate(self, value: Callable[[Expr], Any], arithmetic: Arithmetic) -> Any:
        """The value, from `value(part)` of the parts."""
        raise NotImplementedError


class AnyLengthPrinter(StrPrinter):
    """SymPy's own printer fails on a number of more than 4,300 digits, as `str(int)` does."""

    def _print_Integer(self, expr: Expr) -> str:
        return str(Decimal(int(expr.p)))

    def _print_Rational(self, expr: Expr) -> str:
        return f"{Decimal(int(expr.p))}/{Decimal(int(expr.q))}"


class Defined(InertTerm):
    """A number with a derivation, and routes to its value. Those of last resort are its methods.

    They are given a `steps.Workbook` or an `evaluate.Evaluation`, which are built on this.
    """

    as_real: ClassVar[Callable[[Expr, Context], Float]]  # `evaluate` supplies it, for `evalf`

    def __str__(self) -> str:
        return str(AnyLengthPrinter({"order": None}).doprint(self))

    def _eval_evalf(self, prec: int) -> Expr:
        if self.free_symbols:
            return None
        return sp.Float(Defined.as_real(self, context(prec)), precision=prec)

    def conditions(self) -> list[Condition]:
        """What the arguments must satisfy. They are checked before any route is taken."""
        return []

    def usual_range(self) -> list[Condition]:
        """What a formula in the free symbols takes for granted, such as that a moment exists."""
        return []

    def presumed(self) -> list[Condition]:
        """What a derivation may take for granted of a symbol on which nothing else is assumed."""
        return []

    def as_integrand(self) -> Expr:
        """Itself, or a formula for it, in which any kinks in its symbols can be seen."""
        return self

    def stand_ins(self) -> list[Expr]:
        """Plain formulas that bend, jump or peak where it does, for a sum or an integral of it."""
        return []

    def is_restated_by(self, expr: Expr) -> bool:
        """Whether `expr` says the same in other quantities, and is no formula for this one."""
        return False

    def wants_assumptions(self) -> bool:
        """Whether `derive` needs symbols that tell SymPy their signs, which slows it down."""
        return True

    def derive(self, book: Any) -> Expr:
        """Record the steps from the definition in `book`, and return the closed form.

        Arguments may hold symbols. A root that has no formula returns itself.
        """
        raise NoClosedFormError(f"no closed form is known for {self}")

    def enclose(self, work: Any) -> Real:
        """The value by a formula of its own, good to about `work.prec` bits.

        The arguments hold no symbols; `work.value` gives theirs.
        """
        raise NotImplementedError

    def integrate(self, work: Any) -> Real:
        """The value straight from the definition, sharing nothing with `derive` or `enclose`."""
        raise NoCheckError(f"{self} has no independent check")

    def certify(self, work: Any) -> Real:
        """A proven enclosure of a node that stays in closed forms, such as a root.

        Here `work` evaluates in ball arithmetic, so its signs are proven.
        """
        raise NoCheckError(f"{self} cannot be certified")

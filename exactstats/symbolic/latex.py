"""Expressions as LaTeX."""

import sympy as sp

from exactstats.symbolic.defined import Expr


def to_latex(expr: Expr) -> str:
    """`expr` on one line, without delimiters."""
    return str(sp.latex(expr))

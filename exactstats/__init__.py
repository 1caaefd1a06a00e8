"""Exact derivations in statistics: SymPy derives, mpmath evaluates and checks."""

__version__ = "0.1.0"

"""Verdicts on printed formulas, statements and tables."""

"""Readers of plain maths, LaTeX, tables and claims files. None of them executes text."""

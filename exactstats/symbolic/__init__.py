"""Derivation steps, rewrite rules, lemmas, evaluation and printing. Knows no statistics."""

"""Precision control, quadrature, special functions and roots. Knows no statistics."""

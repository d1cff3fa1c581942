"""Smooth stand-ins for functions with a corner. `width` has the unit of the arguments."""

from __future__ import annotations

import sympy

from modelspec.functions import logistic, softramp
from modelspec.records import Value


def smooth_max(a: Value, b: Value, width: Value) -> sympy.Expr:
    """Always above both arguments, by `width` where they meet. Put the floor second."""
    return b + width * softramp((a - b) / width)


def smooth_min(a: Value, b: Value, width: Value) -> sympy.Expr:
    """Always below both arguments, by `width` where they meet. Put the ceiling second."""
    return b - width * softramp((b - a) / width)


def smooth_abs(x: Value, width: Value) -> sympy.Expr:
    """√(x² + width²)."""
    return sympy.sqrt(x**2 + width**2)


def smooth_step(x: Value, width: Value) -> sympy.Expr:
    """Rises from 0 to 1 around x = 0."""
    return logistic(x / width)

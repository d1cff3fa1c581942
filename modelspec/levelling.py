"""Limits that leave a value exactly alone up to an edge, and level off beyond it.

The value and its first two derivatives are continuous at the edge.
"""

from __future__ import annotations

import sympy

from modelspec.records import Value

__all__ = ["level_above", "level_below"]


def _levelled(x: Value, edge: Value, limit: Value) -> sympy.Expr:
    return edge + (x - edge) / sympy.sqrt(1 + ((x - edge) / (limit - edge)) ** 2)


def level_above(x: Value, edge: Value, ceiling: Value) -> sympy.Expr:
    """x up to `edge`. Above it, the result approaches `ceiling`."""
    return sympy.Piecewise((_levelled(x, edge, ceiling), x > edge), (x, True))


def level_below(x: Value, edge: Value, floor: Value) -> sympy.Expr:
    """x down to `edge`. Below it, the result approaches `floor`."""
    return sympy.Piecewise((_levelled(x, edge, floor), x < edge), (x, True))

"""Where a declaration changes its behaviour: conditions, corners, divisors and knees."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import sympy
from sympy.core.relational import Relational

from modelspec.completion import bias_dependent
from modelspec.errors import Origin
from modelspec.functions import BY_SYMPY
from modelspec.records import Declaration
from modelspec.routines import inlined


@dataclass(frozen=True)
class Boundary:
    """`level` changes sign where `cause` changes branch, divides by zero, or bends."""

    level: sympy.Expr
    cause: sympy.Basic
    owner: str
    origin: Origin


def _breaks(e: sympy.Basic) -> list[sympy.Expr]:
    if isinstance(e, Relational):
        return [e.lhs - e.rhs]
    if e.is_Pow and e.exp.is_negative:
        return [e.base]
    row = BY_SYMPY.get(e.func)
    if row and row.corner:
        return [row.corner(*args) for args in combinations(e.args, row.arity)]
    return []


def _bends(e: sympy.Basic) -> list[sympy.Expr]:
    if e.is_Pow:
        return [e.base, e.exp]
    if e.is_Mul and e.args[0].is_Float:
        # sympy has pulled the knee of exp(x − 800.0) out in front.
        shift = sympy.log(abs(e.args[0]))
        return [each.args[0] + shift for each in e.args if each.func is sympy.exp]
    return [e.args[0] - knee for knee in BY_SYMPY[e.func].knees] if e.func in BY_SYMPY else []


def _found(
    declaration: Declaration, levels: Callable[[sympy.Basic], list[sympy.Expr]]
) -> list[Boundary]:
    moving = bias_dependent(declaration)
    found: dict[sympy.Expr, Boundary] = {}
    for owner, expression, origin in declaration.expressions():
        for part in sympy.preorder_traversal(inlined(expression)):
            for level in levels(part):
                if level.free_symbols & moving:
                    found.setdefault(level, Boundary(level, part, owner, origin))
    return list(found.values())


def thresholds(declaration: Declaration) -> list[Boundary]:
    return _found(declaration, _breaks)


def knees(declaration: Declaration) -> list[Boundary]:
    return _found(declaration, _bends)

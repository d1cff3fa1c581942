"""Finds the expression behind a value or a derivative that is not finite."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import mpmath
import sympy

from modelspec.completion import bias_dependent
from modelspec.errors import Origin
from modelspec.functions import BY_SYMPY
from modelspec.records import Declaration
from validation.oracle import Oracle, Values, formula
from validation.qa.findings import short
from validation.sampling import Point

_LARGEST_DOUBLE = 1.7e308

Part = tuple[sympy.Expr, str, Origin]


def _live_parts(oracle: Oracle, values: Values) -> Iterator[Part]:
    """What the point really evaluates, innermost first."""
    declaration = oracle.declaration
    seen: set[sympy.Basic] = set()

    def visit(e: sympy.Basic, owner: str, origin: Origin) -> Iterator[Part]:
        if e in seen:
            return
        seen.add(e)
        if isinstance(e, sympy.Symbol) and (named := declaration.definitions.get(e.name)):
            yield from visit(named.expression, f"'{named.name}'", named.origin)
        elif isinstance(e, sympy.Piecewise):
            yield from visit(next(v for v, test in e.args if formula(test)(values)), owner, origin)
        elif e.args:
            for argument in e.args:
                yield from visit(argument, owner, origin)
            yield e, owner, origin

    for branch in declaration.branches:
        if not oracle.is_collapsed(branch, values):
            for term in (branch.static, branch.stored, *(each.density for each in branch.noise)):
                yield from visit(term, f"the branch ({', '.join(branch.nodes)})", branch.origin)
    for each in declaration.definitions.values():
        if each.output:
            yield from visit(each.expression, f"'{each.name}'", each.origin)


def culprit(declaration: Declaration, point: Point) -> str | None:
    oracle = Oracle(declaration, point.parameters, point.temperature)
    values = oracle.named(point.x)
    moving = bias_dependent(declaration)

    def value(e: sympy.Basic) -> Any:
        return formula(e)(values)

    def is_steep(e: sympy.Expr) -> bool:
        if moving.isdisjoint(e.args[0].free_symbols):
            return False
        if e.is_Pow:
            return bool(value(e.base) == 0 and value(e.exp) < 1)
        return e.func in BY_SYMPY and value(e.args[0]) in BY_SYMPY[e.func].domain

    tests: dict[str, Callable[[sympy.Expr], bool]] = {
        "is undefined. Guard it with Piecewise or smooth_max, or narrow a parameter's range": (
            lambda e: not mpmath.isfinite(value(e))
        ),
        "overflows. Use limexp, softplus or logistic": lambda e: abs(value(e)) > _LARGEST_DOUBLE,
        "has an infinite slope. Keep its argument off that edge, as smooth_max does": is_steep,
        "is so large or small that its derivative overflows. Bound it": (
            lambda e: not 1e-150 < abs(value(e) or 1) < 1e150
        ),
    }
    parts = list(_live_parts(oracle, values))
    for problem, test in tests.items():
        for expression, owner, origin in parts:
            if test(expression):
                return f"{origin}: in {owner}, {short(expression)} {problem}."
    return None

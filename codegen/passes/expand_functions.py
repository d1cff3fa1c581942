"""Writes out the table's compound functions, so that a value and its slope share their work."""

from __future__ import annotations

from functools import cache

import sympy

from codegen import ir
from codegen.ir import Expr
from codegen.passes.lower import Lowering
from codegen.passes.stabilise import X
from modelspec.functions import BY_NAME


@cache
def _expansion(function: str) -> sympy.Expr | None:
    written = BY_NAME[function].expansion
    return written(X) if written else None


def expand_functions(expr: Expr, args: tuple[Expr, ...]) -> Expr:
    if expr.op == "call" and (formula := _expansion(expr.value)) is not None:
        return Lowering({X: args[0]}, as_written=True)(formula)
    return ir.rebuilt(expr, args)

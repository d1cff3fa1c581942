"""Division by a value that needs no bias becomes a product with its reciprocal, found once."""

from __future__ import annotations

from codegen import ir
from codegen.ir import Expr, Rule


def reuse_reciprocals(roots: list[Expr]) -> Rule:
    def rule(expr: Expr, args: tuple[Expr, ...]) -> Expr:
        if expr.op == "/" and not expr.static and args[1].static and args[1].op != "number":
            return ir.mul(args[0], ir.div(ir.ONE, args[1]))
        return ir.rebuilt(expr, args)

    return rule

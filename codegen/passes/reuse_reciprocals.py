"""A division becomes a product with a reciprocal that is found once."""

from __future__ import annotations

from collections import Counter

from codegen import ir
from codegen.ir import Expr, Rule

_WORTH_SHARING = 3


def reuse_reciprocals(roots: list[Expr]) -> Rule:
    """That pays for a divisor that needs no bias, and for one that is used several times."""
    uses = Counter(expr.args[1] for expr in ir.walk(roots) if expr.op == "/")

    def rule(expr: Expr, args: tuple[Expr, ...]) -> Expr:
        if expr.op != "/" or expr.static or args[1].op == "number":
            return ir.rebuilt(expr, args)
        divisor = args[1]
        if not divisor.static and uses[expr.args[1]] < _WORTH_SHARING:
            return ir.rebuilt(expr, args)
        reciprocal = ir.div(ir.ONE, divisor)
        if divisor.op in ("let", "parameter"):
            reciprocal = ir.let(f"inv {divisor.value}", reciprocal)
        return ir.mul(args[0], reciprocal)

    return rule

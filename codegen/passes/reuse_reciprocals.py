"""A division becomes a product with a reciprocal that is found once."""

from __future__ import annotations

import math
from collections import Counter

from codegen import ir
from codegen.ir import Expr, Rule
from modelspec.functions import BY_NAME

_WORTH_SHARING = 3


def _compared_with_one(roots: list[Expr]) -> set[Expr]:
    """p·(1/p) can fall short of 1. That matters in 1 − v/p, log(v/p) and acos(v/p) at v = p."""
    found: set[Expr] = set()
    for expr in reversed(ir.walk(roots)):
        is_offset = expr.op in {"+", "-", *ir.COMPARISONS} and ir.ONE in expr.args
        is_bounded = expr.op == "call" and math.isfinite(BY_NAME[expr.value].domain[0])
        passes = expr.op in ("let", "neg", "select", "pow") or expr.value in ("abs", "max", "min")
        is_square = expr.op == "*" and expr.args[0] is expr.args[1]
        if (
            is_offset
            or (is_bounded and expr.value != "sqrt")
            or (expr in found and (passes or is_square))
        ):
            found.update(expr.args)
    return found


def reuse_reciprocals(roots: list[Expr]) -> Rule:
    """That pays for a divisor that needs no bias, and for one that is used several times."""
    uses = Counter(expr.args[1] for expr in ir.walk(roots) if expr.op == "/")
    exact = _compared_with_one(roots)

    def rule(expr: Expr, args: tuple[Expr, ...]) -> Expr:
        if expr.op != "/" or expr.static or args[1].op == "number" or expr in exact:
            return ir.rebuilt(expr, args)
        divisor = args[1]
        if not divisor.static and uses[expr.args[1]] < _WORTH_SHARING:
            return ir.rebuilt(expr, args)
        reciprocal = ir.div(ir.ONE, divisor)
        if divisor.op in ("let", "parameter"):
            reciprocal = ir.let(f"inv {divisor.value}", reciprocal)
        return ir.mul(args[0], reciprocal)

    return rule

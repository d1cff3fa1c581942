"""Gives roots and powers a finite slope where their argument sits on the edge of their domain.

An argument stays there while it is clipped, and passes there at zero bias. The chain rule would
form 0·∞, and OpenVAF takes the slope of any power of zero for 0, also that of x¹. At the edge the
function is therefore its value there, or x itself if the exponent is 1.
"""

from __future__ import annotations

import math

from codegen import ir
from codegen.ir import Expr, Program
from codegen.passes.analyse import guards
from codegen.passes.bounds import Bounds, Interval
from modelspec.functions import BY_NAME

# OpenVAF divides a power by its base, and the reciprocal of a smaller number overflows.
TINY = ir.number(1e-300)


def _is_at(distance: Expr, known: Interval) -> Expr:
    return ir.node("<", distance if known.low >= 0 else ir.call("abs", distance), TINY)


def _power_of_zero(base: Expr, exponent: Expr, order: Interval) -> Expr:
    """Spelled out, since OpenVAF also takes pow(0, 0) for 0."""
    is_fixed = exponent.static or exponent.op == "argument"
    if order.is_positive:
        value = ir.ZERO
    else:
        rest = ir.ONE if order.low >= 0 else ir.node("pow", base, exponent)
        value = ir.select(ir.node(">", exponent, ir.ZERO), ir.ZERO, rest)
        if is_fixed and order.low < 0:
            value = ir.select(ir.node("==", exponent, ir.ZERO), ir.ONE, value)
    if is_fixed and order.low <= 1 <= order.high:
        return ir.select(ir.node("==", exponent, ir.ONE), base, value)
    return value


def guard_edges(program: Program) -> Program:
    bounds, needed_under = Bounds(program.declaration.inputs), guards(program.roots)
    sloped = set(ir.walk(program.differentiated))

    def rule(expr: Expr, args: tuple[Expr, ...]) -> Expr:
        result = ir.rebuilt(expr, args)
        if expr.op not in ("pow", "call") or expr.args[0].static or expr not in sloped:
            return result
        if expr.op == "pow":
            known, order = bounds(expr.args[0], needed_under[expr]), bounds(expr.args[1])
            if known.is_nonzero or order.high < 0:
                return result
            return ir.select(
                _is_at(args[0], known), _power_of_zero(args[0], args[1], order), result
            )
        row = BY_NAME[expr.value]
        for edge in filter(math.isfinite, row.domain):
            known = bounds(ir.sub(expr.args[0], ir.number(edge)), needed_under[expr])
            if math.isfinite(value := float(row.exact(edge))) and not known.is_nonzero:
                distance = ir.sub(args[0], ir.number(edge))
                result = ir.select(_is_at(distance, known), ir.number(value), result)
        return result

    return program.rewritten(rule)

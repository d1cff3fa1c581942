"""The decade that a value is likely to lie in, for choosing among orders of evaluation."""

from __future__ import annotations

import math
from collections.abc import Mapping

from codegen import ir
from codegen.ir import Expr


def decade_of(value: float) -> float:
    return math.log10(abs(value)) if value else 0.0


class Magnitudes:
    """Parameters count at their defaults, and potentials and most functions as 1."""

    def __init__(self, defaults: Mapping[str, float]) -> None:
        self._defaults = defaults
        self._known: dict[Expr, float] = {}

    def __call__(self, expr: Expr) -> float:
        return ir.evaluate(expr, self._known, self._of)

    def _value(self, expr: Expr) -> float:
        if expr.op == "parameter":
            return self._defaults.get(expr.value, 1.0)
        return expr.value if expr.op == "number" else expr.value[1] if expr.op == "constant" else 1

    def _of(self, expr: Expr, args: list[float]) -> float:
        match expr.value if expr.op == "call" else expr.op:
            case "*":
                return args[0] + args[1]
            case "/":
                return args[0] - args[1]
            case "sqrt":
                return args[0] / 2
            case "pow":
                return args[0] * self._value(ir.unnamed(expr.args[1]))
            case "let" | "neg" | "abs" | "+" | "-" | "max" | "min" | "select":
                terms = list(zip(expr.args, args, strict=True))[expr.op == "select" :]
                return max((decade for term, decade in terms if term is not ir.ZERO), default=0.0)
        return decade_of(self._value(expr))

"""Powers of one positive base share its logarithm: x^a becomes exp(a·ln x)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from codegen import ir
from codegen.ir import Expr, Rule
from codegen.passes.analyse import guards
from codegen.passes.bounds import Bounds
from modelspec.records import Parameter


def share_logarithms(roots: list[Expr], parameters: Mapping[str, Parameter], at_least: int) -> Rule:
    """Only for a base with `at_least` powers. At zero or below, the two forms would differ."""
    bounds, needed_under = Bounds(parameters), guards(roots)

    def is_safe(power: Expr) -> bool:
        return bounds(power.args[0], needed_under[power]).is_positive

    powers = {e for e in needed_under if e.op == "pow" and not e.static and is_safe(e)}
    counts = Counter(power.args[0] for power in powers)

    def rule(expr: Expr, args: tuple[Expr, ...]) -> Expr:
        if expr not in powers or counts[expr.args[0]] < at_least:
            return ir.rebuilt(expr, args)
        base, exponent = args
        logarithm = ir.call("log", base)
        named = ir.let(f"ln {base.value}", logarithm) if base.op == "let" else logarithm
        return ir.call("exp", ir.mul(exponent, named))

    return rule

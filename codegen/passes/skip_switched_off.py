"""Guards each term that vanishes with a parameter whose default is zero, such as a capacitance."""

from __future__ import annotations

from dataclasses import replace

from codegen import ir
from codegen.ir import Expr, Program


def _switches(program: Program) -> dict[Expr, Expr | None]:
    """For each node, such a parameter that makes it zero."""
    found: dict[Expr, Expr | None] = {}
    for expr in ir.walk(program.roots):
        args = [found[argument] for argument in expr.args]
        if expr.op == "parameter":
            each = program.declaration.inputs[expr.value]
            found[expr] = expr if each.default == 0 and not each.integer else None
        elif expr.op in ("*", "/", "neg", "let"):
            found[expr] = args[0] or (args[1] if expr.op == "*" else None)
        elif expr.op in ("+", "-", "select"):
            found[expr] = args[-1] if args[-1] is args[-2] else None
        else:
            found[expr] = None
    return found


def skip_switched_off(program: Program) -> Program:
    """The result must not be differentiated by a parameter, since it hides the slope at zero."""
    switches = _switches(program)

    def guarded(term: Expr, depth: int = 4) -> Expr:
        if term.static:
            return term
        if switch := switches[term]:
            return ir.select(ir.node("==", switch, ir.ZERO), ir.ZERO, term)
        if term.op in ("+", "-", "neg", "let") and depth:
            return ir.rebuilt(term, tuple(guarded(each, depth - 1) for each in term.args))
        return term

    changed = (
        replace(c, static=guarded(c.static), stored=guarded(c.stored))
        for c in program.contributions
    )
    return replace(program, contributions=tuple(changed))

"""What the Verilog-A needs beyond the equations, for a compiler to carry them out as declared."""

from __future__ import annotations

from dataclasses import replace

from codegen import ir
from codegen.ir import Expr, Program
from codegen.passes.group_choices import group_choices
from codegen.passes.limit_steps import limit_currents
from codegen.passes.magnitudes import Magnitudes
from codegen.passes.routines import everywhere, with_used_results
from codegen.passes.shield import shield
from modelspec.records import connected_flag

_NOT_ZERO = ir.node("constant", value=("NOT_QUITE_ZERO", 1e-100))
_LARGEST_DIVISOR_DECADE = 100


def _vanishing(program: Program, nodes: set[str]) -> set[Expr]:
    """What is zero by its form alone, if these nodes are."""
    found: set[Expr] = {ir.ZERO}
    for expr in ir.walk(program.roots):
        args = [each in found for each in expr.args]
        match expr.value if expr.op == "call" else expr.op:
            case "probe":
                vanishes = nodes.issuperset(expr.value)
            case "*":
                vanishes = any(args)
            case "/" | "let" | "neg" | "abs":
                vanishes = args[0]
            case "+" | "-" | "max" | "min" | "select":
                vanishes = all(args[-2:])
            case _:
                vanishes = False
        if vanishes:
            found.add(expr)
    return found


def _keep_quiet_nodes(program: Program) -> Program:
    """OpenVAF takes a node whose equation holds at zero for one that carries noise alone, and
    drops it from the charges that it feeds. A term that is not zero keeps it."""
    grounded = [each for each in program.contributions if len(each.nodes) == 1 and not each.initial]
    terminals = {node.name for node in program.declaration.terminals}
    quiet, before = {each.nodes[0] for each in grounded} - terminals, None
    while quiet and quiet != before:
        zero, before = _vanishing(program, quiet), quiet
        quiet = quiet - {c.nodes[0] for c in grounded if not zero.issuperset(c.terms[:2])}
    kept = (
        replace(c, static=ir.add(c.static, _NOT_ZERO))
        if c in grounded and c.nodes[0] in quiet
        else c
        for c in program.contributions
    )
    return replace(program, contributions=tuple(kept))


def _scale_divisors(program: Program) -> Program:
    """A compiler squares a divisor for the quotient's slope, which leaves the range of a double."""
    if program.declaration.is_read:
        return program
    decade = Magnitudes(program.declaration.values())

    def rule(expr: Expr, args: tuple[Expr, ...]) -> Expr:
        size = decade(expr.args[1]) if expr.op == "/" and not expr.args[1].static else 0
        if not _LARGEST_DIVISOR_DECADE < abs(size) < 300:
            return ir.rebuilt(expr, args)
        return ir.div(*(ir.mul(ir.number(float(f"1e{-round(size)}")), each) for each in args))

    return program.rewritten(rule)


def _ground_if_left_off(program: Program) -> Program:
    absent: dict[tuple[str, ...], Expr] = {
        (node.name,): ir.node("<=", ir.node("parameter", value=connected_flag(node.name)), ir.ZERO)
        for node in program.declaration.terminals
        if node.optional and not node.floats
    }
    contributions = (
        replace(each, collapses_when=absent.get(each.nodes, each.collapses_when))
        for each in program.contributions
    )
    collapses = (*program.collapses, *absent.items())
    return replace(program, contributions=tuple(contributions), collapses=collapses)


def for_compilers(program: Program) -> Program:
    # The ranges that depend on parameters stand in their declarations.
    stated = tuple(each for each in program.rules if each[0] in program.declaration.rules)
    program = everywhere(replace(program, rules=stated), lambda each: shield(_scale_divisors(each)))
    program = _ground_if_left_off(_keep_quiet_nodes(limit_currents(program)))
    return with_used_results(everywhere(program, group_choices))

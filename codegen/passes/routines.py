"""Carries passes into the bodies of functions and loops, and writes functions out."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

from codegen import ir
from codegen.ir import Body, Contribution, Expr, Program


def bodies_in(roots: Iterable[Expr]) -> list[Body]:
    """Each once, after those that it calls."""
    found: dict[Body, None] = {}
    for expr in ir.walk(roots):
        if expr.op == "routine" and expr.value not in found:
            found |= dict.fromkeys([*bodies_in(expr.value.roots), expr.value])
    return list(found)


def with_bodies(roots: list[Expr], change: Callable[[Body], Body]) -> dict[Expr, Expr]:
    """Each node's replacement, when every body has been changed, the innermost first."""
    changed: dict[Body, Body] = {}

    def rule(expr: Expr, args: tuple[Expr, ...]) -> Expr:
        if expr.op == "routine":
            return ir.node("routine", *args, value=changed[expr.value])
        return ir.rebuilt(expr, args)

    for body in bodies_in(roots):
        changed[body] = change(body.replaced(ir.rewrite(body.roots, rule)))
    return ir.rewrite(roots, rule)


def everywhere(program: Program, change: Callable[[Program], Program]) -> Program:
    """A pass over the program and over each body, whose results it takes for currents."""

    def of_body(body: Body) -> Body:
        origin = program.declaration.origin
        flows = tuple(Contribution((), each, ir.ZERO, (), None, origin) for each in body.results)
        done = change(Program(program.declaration, flows, (((), body.condition),), ()))
        results = tuple(each.static for each in done.contributions)
        return replace(body, results=results, condition=done.collapses[0][1])

    if program.declaration.has_routines:
        program = program.replaced(with_bodies(program.roots, of_body))
    return change(program)


def _written_out(expr: Expr, args: tuple[Expr, ...]) -> Expr:
    if expr.op != "item" or (body := args[0].value).passes:
        return ir.rebuilt(expr, args)
    bound = dict(zip(body.arguments, args[0].args, strict=True))
    new = ir.rewrite(body.results, lambda e, inner: bound.get(e) or ir.rebuilt(e, inner))
    return new[body.results[0]]


def write_out_functions(program: Program) -> Program:
    if not program.declaration.has_routines:
        return program
    return everywhere(program, lambda each: each.rewritten(_written_out))


def with_used_results(program: Program) -> Program:
    """Tells each body which of its results some caller takes."""
    if not program.declaration.has_routines:
        return program
    used: dict[tuple[Expr, ...], set[int]] = {}
    inner = [root for body in bodies_in(program.roots) for root in body.roots]
    for expr in ir.walk([*program.roots, *inner]):
        if expr.op == "item":
            used.setdefault(expr.args[0].value.arguments, set()).add(expr.value)

    def told(body: Body) -> Body:
        return replace(body, returned=tuple(sorted(used[body.arguments])))

    return program.replaced(with_bodies(program.roots, told))

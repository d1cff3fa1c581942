"""The passes that make code faster, in their order. A name that a pass makes holds a space."""

from __future__ import annotations

from collections.abc import Mapping

from codegen import ir
from codegen.ir import Expr, Program
from codegen.passes.expand_functions import expand_functions
from codegen.passes.reuse_reciprocals import reuse_reciprocals
from codegen.passes.routines import with_bodies, write_out_functions
from codegen.passes.share_logarithms import share_logarithms
from modelspec.records import given_flag


def optimise(program: Program) -> Program:
    """What every back end gets."""
    program = program.rewritten(share_logarithms(program.roots, program.declaration.inputs, 2))
    return program.rewritten(reuse_reciprocals(program.roots))


def settled_parameters(program: Program) -> dict[str, Expr]:
    """Each parameter whose default depends on others, as a choice between it and that default."""
    found: dict[str, Expr] = {}
    for (name, role), formula in program.formulas.items():
        if role == "default":
            default = ir.rewrite([formula], _taking(found))[formula]
            is_given = ir.node(">", ir.node("parameter", value=given_flag(name)), ir.ZERO)
            found[name] = ir.select(is_given, ir.node("parameter", value=name), default)
    return found


def _taking(values: Mapping[str, Expr]) -> ir.Rule:
    return lambda e, args: values.get(e.value, e) if e.op == "parameter" else ir.rebuilt(e, args)


def _with_defaults(program: Program) -> Program:
    """So a derivative by a parameter also goes through the defaults that follow it."""
    settled = settled_parameters(program)
    return program.rewritten(_taking(settled)) if settled else program


def before_differentiating(program: Program) -> Program:
    """The slope of a power is another power, so here even one is worth its logarithm."""
    program = _with_defaults(write_out_functions(program))
    return program.rewritten(share_logarithms(program.roots, program.declaration.inputs, 1))


def after_differentiating(roots: list[Expr]) -> list[Expr]:
    expanded = ir.rewrite(roots, expand_functions)
    if any(each.op == "routine" for each in expanded):
        roots = [expanded[root] for root in roots]
        expanded = with_bodies(roots, lambda b: b.replaced(ir.rewrite(b.roots, expand_functions)))
    roots = [expanded[root] for root in roots]
    shared = ir.rewrite(roots, reuse_reciprocals(roots))
    return [shared[root] for root in roots]

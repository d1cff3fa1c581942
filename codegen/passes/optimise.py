"""The passes that make code faster, in their order. A name that a pass makes holds a space."""

from __future__ import annotations

from codegen import ir
from codegen.ir import Expr, Program
from codegen.passes.expand_functions import expand_functions
from codegen.passes.reuse_reciprocals import reuse_reciprocals
from codegen.passes.share_logarithms import share_logarithms


def optimise(program: Program) -> Program:
    """What every back end gets."""
    program = program.rewritten(share_logarithms(program.roots, program.declaration.parameters, 2))
    return program.rewritten(reuse_reciprocals(program.roots))


def before_differentiating(program: Program) -> Program:
    """The slope of a power is another power, so here even one is worth its logarithm."""
    return program.rewritten(share_logarithms(program.roots, program.declaration.parameters, 1))


def after_differentiating(roots: list[Expr]) -> list[Expr]:
    expanded = ir.rewrite(roots, expand_functions)
    roots = [expanded[root] for root in roots]
    shared = ir.rewrite(roots, reuse_reciprocals(roots))
    return [shared[root] for root in roots]

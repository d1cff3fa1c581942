"""The passes that make code faster, in their order."""

from __future__ import annotations

from codegen import ir
from codegen.ir import Expr, Program
from codegen.passes.reuse_reciprocals import reuse_reciprocals


def optimise(program: Program) -> Program:
    """What every back end gets."""
    return program.rewritten(reuse_reciprocals(program.roots))


def tidy(roots: list[Expr]) -> list[Expr]:
    """What derivatives get, once they exist."""
    new = ir.rewrite(roots, reuse_reciprocals(roots))
    return [new[root] for root in roots]

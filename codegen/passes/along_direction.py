"""The rate at which every current and charge changes along one direction.

The direction's components are further inputs, so one small program serves any number of
parameters. Its Jacobian is the rate at which the model's own Jacobian changes, which is what a
fit of capacitances or S-parameters needs.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from codegen import ir
from codegen.ir import Expr, Program
from codegen.passes.assemble import write_out_slopes
from codegen.passes.differentiate import differentiate
from codegen.passes.optimise import before_differentiating
from modelspec.parameters import make_parameter


def component(name: str) -> str:
    """The input that says how fast a parameter, or a node's potential, changes."""
    return f"$along({name})"


def _rate(*names: str) -> Expr:
    first, *rest = (ir.node("parameter", value=component(name)) for name in names)
    return ir.sub(first, rest[0]) if rest else first


def along_direction(program: Program, parameters: Sequence[str]) -> Program:
    program = write_out_slopes(before_differentiating(program))
    roots = [term for each in program.contributions for term in (each.static, each.stored)]
    step = ir.node("parameter", value=component(""))
    seeds = {e: {step: _rate(*e.value)} for e in ir.walk(roots) if e.op == "probe"}
    seeds |= {ir.node("parameter", value=name): {step: _rate(name)} for name in parameters}
    rates = differentiate(roots, {step: "along"}, seeds)
    contributions = tuple(
        replace(
            each,
            static=rates[each.static].get(step, ir.ZERO),
            stored=rates[each.stored].get(step, ir.ZERO),
            noise=(),
        )
        for each in program.contributions
    )
    declaration, blank = program.declaration, make_parameter("rate", 0.0, None, "")
    names = map(component, [*parameters, *(node.name for node in declaration.nodes)])
    inputs = {name: replace(blank, name=name) for name in names}
    return replace(
        program,
        declaration=replace(declaration, settings={**declaration.settings, **inputs}),
        contributions=contributions,
        outputs=(),
    )

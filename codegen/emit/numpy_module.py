"""A stand-alone NumPy module: tables, kernels, and the `Device` class that runs them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

from codegen import ir
from codegen.emit.numpy_kernels import Kernels, listed_lines
from codegen.emit.text import header
from codegen.ir import Program
from codegen.passes import assemble
from codegen.passes.analyse import guards
from codegen.passes.assemble import Entries
from codegen.passes.limit_steps import NEVER
from codegen.passes.optimise import (
    after_differentiating,
    before_differentiating,
    settled_parameters,
)
from codegen.passes.skip_switched_off import skip_switched_off
from modelspec.records import Parameter

_RUNTIME = Path(__file__).with_name("numpy_runtime.py")
_USAGE = (
    '''"""Needs NumPy alone. `Device(parameters, temperature).linearise({node: potential})`."""'''
)


def _range_test(parameter: Parameter) -> str:
    def bound(value: float) -> str:
        return repr(value).replace("inf", "np.inf") if math.isinf(value) else repr(value)

    tests = [
        f"(v {'>' if parameter.low_open else '>='} {bound(parameter.low)})",
        f"(v {'<' if parameter.high_open else '<='} {bound(parameter.high)})",
        *(f"(v != {value!r})" for value in parameter.exclude),
        *["(v % 1 == 0)"] * parameter.integer,
    ]
    return f"lambda v: {' & '.join(tests)}"


def _noise(program: Program) -> Entries:
    entries: Entries = {}
    for each in program.contributions:
        for noise in each.noise:
            density = assemble.unless_collapsed(each, noise.density)
            entries["density", noise.name, *each.nodes] = density
            entries["exponent", noise.name, *each.nodes] = noise.exponent or ir.ZERO
    return entries


def _junctions(program: Program) -> Entries:
    """A limiter that a polarity switches off gets a critical voltage that is never reached."""
    entries: Entries = {}
    limits = [(e, under) for e, under in guards(program.roots).items() if e.op == "limit"]
    for index, (limit, under) in enumerate(limits):
        probe, vt, critical = limit.args
        for test, outcome in (guard for guard in under if guard[0].static):
            critical = ir.select(test, *(critical, NEVER)[:: 1 if outcome else -1])
        entries["vt", str(index), *probe.value] = vt
        entries["critical", str(index), *probe.value] = critical
    return entries


def _tables(program: Program) -> list[str]:
    declaration = program.declaration
    lines = [f"NAME = {declaration.name!r}"]
    lines += listed_lines("TERMINALS = ", [repr(node.name) for node in declaration.terminals])
    lines += listed_lines("NODES = ", [repr(node.name) for node in declaration.nodes])
    lines += [
        "",
        "# Each parameter's default, its range, and the test of that range.",
        "PARAMETERS = {",
    ]
    for name, each in {**declaration.parameters, **declaration.settings}.items():
        lines.append(f"    {name!r}: ({each.default!r}, {each.range_text!r}, {_range_test(each)}),")
    lines += ["}", "", "CARDS = {"]
    lines += [f"    {name!r}: {dict(card.values)!r}," for name, card in declaration.cards.items()]
    lines += ["}", "", f"ALIASES = {declaration.aliases!r}"]
    lines += ["# The model can tell whether these were given."]
    lines += listed_lines("WATCHED = ", list(map(repr, declaration.watched)))
    lines += ["", "# For each rule, whether it is an error, and its message.", "RULES = ["]
    return [*lines, *(f"    {(rule.is_error, rule.message)!r}," for rule, _ in program.rules), "]"]


def emit_numpy(program: Program, derivatives: Sequence[str] = ()) -> str:
    """`derivatives` names the parameters for `Device.sensitivities`."""
    defaults, program = (
        settled_parameters(program),
        assemble.write_out_slopes(before_differentiating(program)),
    )
    lean = skip_switched_off(program)
    rows = assemble.rows(lean)
    results: dict[str, Entries] = {
        "values": rows,
        "linearise": rows | assemble.jacobians(lean),
        "outputs": assemble.outputs(program),
        "noise": _noise(program),
        "junctions": _junctions(program),
        "collapses": dict(program.collapses),
        "defaults": {(name,): value for name, value in defaults.items()},
        "rules": {(str(at),): condition for at, (_, condition) in enumerate(program.rules)},
        "initial": {each.nodes: each.initial for each in program.contributions if each.initial},
    }
    if derivatives:
        results["sensitivities"] = assemble.rows(program) | assemble.sensitivities(
            program, derivatives
        )
    roots = {
        name: after_differentiating(list(entries.values())) for name, entries in results.items()
    }
    lines = [
        *header("#", program.declaration),
        _USAGE,
        "",
        "import warnings",
        "from typing import Any, NamedTuple",
    ]
    lines += ["", "import numpy as np", "", *_tables(program)]
    distinct = {name: list(dict.fromkeys(each)) for name, each in roots.items()}
    lines += Kernels(program.declaration, distinct).lines()
    lines += [
        "",
        "",
        "# Each kernel, and for each of its entries, the place among the values that it returns.",
        "KERNELS = {",
    ]
    for name, entries in results.items():
        places = {root: at for at, root in enumerate(distinct[name])}
        pairs = [f"{key!r}: {places[root]}" for key, root in zip(entries, roots[name], strict=True)]
        lines += [
            f"    {line}" for line in listed_lines(f"{name!r}: (_{name}, ", pairs, "),", "{}")
        ]
    runtime = _RUNTIME.read_text(encoding="utf-8").partition("# COPY FROM HERE\n")[2]
    return "\n".join([*lines, "}", "", runtime])

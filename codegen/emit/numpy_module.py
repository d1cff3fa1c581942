"""A stand-alone NumPy module: tables, kernels, and the `Device` class that runs them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

from codegen.emit.numpy_kernels import Kernels, listed_lines
from codegen.emit.text import header
from codegen.ir import Program
from codegen.kernels import KernelSet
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


def _whole(program: Program, kernel_lines: list[str]) -> str:
    lines = [*header("#", program.declaration), _USAGE, "", "import warnings"]
    lines += ["from typing import Any, NamedTuple", "", "import numpy as np", "", *_tables(program)]
    runtime = _RUNTIME.read_text(encoding="utf-8").partition("# COPY FROM HERE\n")[2]
    return "\n".join([*lines, *kernel_lines, "", runtime])


def emit_frame(program: Program) -> str:
    """The module without its kernels."""
    return _whole(program, [])


def emit_kernels(kernels: KernelSet, names: Sequence[str] = ()) -> str:
    """The module with those kernels, or with all."""
    found = {name: kernels[name] for name in names or kernels.names}
    distinct = {name: roots for name, (roots, _) in found.items()}
    lines = Kernels(kernels.program.declaration, distinct).lines()
    lines += [
        "",
        "",
        "# Each kernel, and for each of its entries, the place among the values that it returns.",
        "KERNELS = {",
    ]
    for name, (_, places) in found.items():
        pairs = [f"{key!r}: {at}" for key, at in places.items()]
        lines += [
            f"    {line}" for line in listed_lines(f"{name!r}: (_{name}, ", pairs, "),", "{}")
        ]
    return _whole(kernels.program, [*lines, "}"])


def emit_numpy(program: Program, derivatives: Sequence[str] = ()) -> str:
    """`derivatives` names the parameters for `Device.sensitivities`."""
    return emit_kernels(KernelSet(program, derivatives))

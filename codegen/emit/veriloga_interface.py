"""What a module declares to a netlist: nodes, parameters and outputs."""

from __future__ import annotations

import math

from codegen.emit.text import ascii_line, comment, real_literal
from codegen.emit.veriloga_expressions import Printer
from codegen.emit.veriloga_lines import Line, listed, plain, string
from codegen.ir import Program
from modelspec.names import DISCIPLINE_WORDS, VERILOGA_WORDS
from modelspec.records import Declaration, Definition, Parameter, Slope


def _attributes(description: str, unit: str, **more: str) -> str:
    pairs = {"desc": ascii_line(description), "units": ascii_line(unit), **more}
    return f"(* {', '.join(f'{key} = {string(text)}' for key, text in pairs.items())} *)"


def _output(output: Definition | Slope, name: str) -> list[Line]:
    scaling = {} if output.multiplicity == "none" else {"multiplicity": output.multiplicity}
    attributes = _attributes(output.description or output.name, output.unit or "", **scaling)
    return [(attributes, output.origin), (f"real {name};", output.origin)]


def _parameter(parameter: Parameter, program: Program, printer: Printer) -> list[Line]:
    def literal(value: float, role: str = "") -> str:
        if formula := program.formulas.get((parameter.name, role)):
            return (
                printer(formula)
                if role == "default" or not formula.args
                else f"({printer(formula)})"
            )
        if math.isinf(value):
            return "inf" if value > 0 else "-inf"
        return str(int(value)) if parameter.integer else real_literal(value)

    declaration, name = program.declaration, program.declaration.spelled(parameter.name)
    span = (
        f"{'(' if parameter.low_open else '['}{literal(parameter.low, 'low')}:"
        f"{literal(parameter.high, 'high')}{')' if parameter.high_open else ']'}"
    )
    excluded = "".join(f" exclude {literal(value)}" for value in parameter.exclude)
    kind = "integer" if parameter.integer else "real"
    level = {"type": "instance"} if parameter.instance else {}
    # A simulator that tells letter case apart takes the name as its author wrote it, too.
    others = [parameter.name, parameter.written] * name.islower()
    others += [alias for alias, own in declaration.aliases.items() if own == parameter.name]
    aliases = [
        each
        for each in others
        if each and each != name and each not in DISCIPLINE_WORDS | VERILOGA_WORDS
    ]
    texts = [
        _attributes(parameter.description, parameter.unit_text or parameter.unit, **level),
        f"parameter {kind} {name} = {literal(parameter.default, 'default')} from {span}{excluded};",
        *(f"aliasparam {alias} = {name};" for alias in aliases),
    ]
    return [(text, parameter.origin) for text in texts]


def _nodes(declaration: Declaration) -> list[Line]:
    lines = listed("inout", [declaration.spelled(node.name) for node in declaration.terminals])
    for node in declaration.nodes:
        discipline = "thermal" if node.kind == "thermal" else "electrical"
        note = "".join(comment(" //", node.description, 1000)[:1])
        lines.append((f"{discipline} {declaration.spelled(node.name)};{note}", node.origin))
    return lines


def interface(program: Program, printer: Printer) -> list[Line]:
    declaration = program.declaration
    lines, parameters = _nodes(declaration), list(declaration.parameters.values())
    # A parameter has to follow those that its default or its bounds name.
    if not program.formulas:
        parameters.sort(key=lambda each: not each.instance)
    for parameter in parameters:
        lines += plain("") + _parameter(parameter, program, printer)
    for output in declaration.outputs:
        lines += plain("") + _output(output, declaration.spelled(output.name))
    return lines

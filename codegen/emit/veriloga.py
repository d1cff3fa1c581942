"""Verilog-A, inside the subset that OpenVAF, ADMS and the commercial simulators share."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

from codegen import ir
from codegen.emit.text import ascii_line, comment, header, real_literal
from codegen.emit.veriloga_expressions import Printer
from codegen.ir import Contribution, Program
from codegen.passes.bounds import always_defined
from codegen.passes.limit_steps import SUFFIX
from codegen.passes.schedule import Assign, Branching, Schedule, Scope, Statement, merged
from modelspec.errors import Origin
from modelspec.functions import TABLE
from modelspec.records import Declaration, Definition, Parameter, Slope

INDENT = "    "
Line = tuple[str, Origin | None]


@dataclass(frozen=True)
class Source:
    """The text, and for each of its lines the declaration's line behind it.

    A user's own file has a `folder` to look for includes in, and their text in `expansion`.
    """

    text: str
    origins: tuple[Origin | None, ...] = ()
    folder: Path | None = None
    expansion: str = ""

    @property
    def include_flags(self) -> list[str]:
        return ["-I", str(self.folder)] if self.folder else []


def _indented(lines: list[Line]) -> list[Line]:
    return [(INDENT + text if text else "", origin) for text, origin in lines]


def _plain(*texts: str) -> list[Line]:
    return [(text, None) for text in texts]


def _string(text: str) -> str:
    # ADMS's preprocessor looks inside strings, so these go as octal escapes.
    escaped = re.sub(r'[\\"`]|(?<=/)[/*]|(?<=\*)[/)]', lambda m: f"\\{ord(m[0]):03o}", text)
    return f'"{escaped}"'


def _attributes(description: str, unit: str, **more: str) -> str:
    pairs = {"desc": ascii_line(description), "units": unit, **more}
    return f"(* {', '.join(f'{key} = {_string(text)}' for key, text in pairs.items())} *)"


def _output(output: Definition | Slope, name: str) -> list[Line]:
    scaling = {} if output.multiplicity == "none" else {"multiplicity": output.multiplicity}
    attributes = _attributes(output.description or output.name, output.unit or "", **scaling)
    return [(attributes, output.origin), (f"real {name};", output.origin)]


def _parameter(parameter: Parameter, name: str) -> list[Line]:
    def literal(value: float) -> str:
        if math.isinf(value):
            return "inf" if value > 0 else "-inf"
        return str(int(value)) if parameter.integer else real_literal(value)

    span = (
        f"{'(' if parameter.low_open else '['}{literal(parameter.low)}:"
        f"{literal(parameter.high)}{')' if parameter.high_open else ']'}"
    )
    excluded = "".join(f" exclude {literal(value)}" for value in parameter.exclude)
    kind = "integer" if parameter.integer else "real"
    level = {"type": "instance"} if parameter.instance else {}
    texts = [
        _attributes(parameter.description, parameter.unit, **level),
        f"parameter {kind} {name} = {literal(parameter.default)} from {span}{excluded};",
        *[f"aliasparam {parameter.name} = {name};"] * (name != parameter.name),
    ]
    return [(text, parameter.origin) for text in texts]


def _listed(keyword: str, names: list[str]) -> list[Line]:
    rows = (names[start : start + 6] for start in range(0, len(names), 6))
    return _plain(*(f"{keyword} {', '.join(row)};" for row in rows))


def _nodes(declaration: Declaration) -> list[Line]:
    lines = _listed("inout", [declaration.spelled(node.name) for node in declaration.terminals])
    for node in declaration.nodes:
        discipline = "thermal" if node.kind == "thermal" else "electrical"
        note = "".join(comment(" //", node.description, 1000)[:1])
        lines.append((f"{discipline} {declaration.spelled(node.name)};{note}", node.origin))
    return lines


def _functions(used: set[str]) -> list[Line]:
    lines: list[Line] = []
    # A body may call the rows before it.
    for row in reversed(TABLE):
        if row.name in used and row.veriloga_body:
            used = used | set(re.findall(r"\bf_(\w+)", " ".join(row.veriloga_body)))
            body = [re.sub(r"\by =", f"f_{row.name} =", line) for line in row.veriloga_body]
            inner = (
                _plain("input x;", "real x;", "begin") + _indented(_plain(*body)) + _plain("end")
            )
            opening = _plain("", f"analog function real f_{row.name};")
            lines = opening + _indented(inner) + _plain("endfunction") + lines
    return lines


class _Body:
    """The analog block."""

    def __init__(self, program: Program) -> None:
        self.declaration = declaration = program.declaration
        self.printer = Printer(declaration)
        self.variables: dict[str, None] = {}
        self.conditional: dict[str, None] = {}
        roots = [(expr, ()) for expr in (*program.outputs, *(c for _, c in program.collapses))]
        scoped = [(term, self.scope(c)) for c in program.contributions for term in c.terms]
        named = (name + end for name in declaration.definitions for end in ("", SUFFIX))
        rank = {name: index for index, name in enumerate(named)}
        self.schedule = Schedule(
            [*roots, *scoped], rank, always_defined(program.roots, declaration.parameters)
        )
        block = self.schedule.open(())
        contributions = [
            line for c in program.contributions if not c.collapses_when for line in self.flow(c)
        ]
        origins = {each.nodes: each.origin for each in declaration.collapses}
        for nodes, condition in program.collapses:
            origin = origins.get(nodes)
            inner = self.schedule.open((nodes,))
            mine = [c for c in program.contributions if c.collapses_when and c.nodes == nodes]
            flows = [line for each in mine for line in self.flow(each)]
            joined: Line = (f"{self.printer.potential(nodes)} <+ 0.0;", origin)
            otherwise = self.statements(inner, nested=True) + flows
            test = self.printer(self.schedule.value(condition, ()))
            contributions += self.if_else((f"if ({test}) begin", origin), [joined], otherwise)
        for output in program.outputs:
            self.schedule.value(output, ())
        statements = self.statements(block, nested=False)
        if bounds := [each for each in declaration.definitions.values() if each.bounds_step]:
            shortest = reduce(
                lambda a, b: f"min({a}, {b})", (declaration.spelled(e.name) for e in bounds)
            )
            contributions.append((f"$bound_step({shortest});", bounds[0].origin))
        cleared = _plain(*(f"{name} = 0.0;" for name in self.conditional))
        self.lines = cleared + _plain("")[: len(cleared)] + statements + _plain("") + contributions

    @staticmethod
    def scope(contribution: Contribution) -> Scope:
        return (contribution.nodes,) if contribution.collapses_when else ()

    @staticmethod
    def if_else(opening: Line, then: list[Line], otherwise: list[Line]) -> list[Line]:
        middle = _plain("end else begin") + _indented(otherwise) if otherwise else []
        return [opening, *_indented(then), *middle, *_plain("end")]

    def flow(self, contribution: Contribution) -> list[Line]:
        def text(expr: ir.Expr) -> str:
            return self.printer(self.schedule.value(expr, self.scope(contribution)))

        terms = []
        if contribution.static is not ir.ZERO:
            terms.append(text(contribution.static))
        if contribution.stored is not ir.ZERO:
            terms.append(f"ddt({text(contribution.stored)})")
        parts = [" + ".join(terms)] if terms else []
        for noise in contribution.noise:
            name = _string(ascii_line(noise.name))
            if noise.exponent is None:
                parts.append(f"white_noise({text(noise.density)}, {name})")
            else:
                parts.append(
                    f"flicker_noise({text(noise.density)}, {text(noise.exponent)}, {name})"
                )
        target = self.printer.flow(contribution.nodes)
        return [(f"{target} <+ {part};", contribution.origin) for part in parts]

    def statements(
        self, block: list[Statement], nested: bool, results: tuple[ir.Expr, ...] = ()
    ) -> list[Line]:
        """`results` are what the if-block around these statements assigns on every path."""
        lines: list[Line] = []
        for statement in merged(block):
            origin = None
            for target in (
                (statement.target,) if isinstance(statement, Assign) else statement.targets
            ):
                self.variables[self.printer(target)] = None
                definition = self.declaration.definitions.get(target.value)
                origin = origin or (definition.origin if definition else None)
                if target not in results:
                    if nested:
                        self.conditional[self.printer(target)] = None
                    if definition and not definition.output:
                        lines += _plain(*comment("//", definition.description))
            match statement:
                case Assign(target, value):
                    lines.append((f"{self.printer(target)} = {self.printer(value)};", origin))
                case Branching(condition, then, otherwise, targets):
                    arms = (self.statements(arm, True, targets) for arm in (then, otherwise))
                    lines += self.if_else((f"if ({self.printer(condition)}) begin", origin), *arms)
        return lines


def emit_veriloga(program: Program) -> Source:
    declaration = program.declaration
    body = _Body(program)
    inner = _nodes(declaration)
    for parameter in sorted(declaration.parameters.values(), key=lambda each: not each.instance):
        inner += _plain("") + _parameter(parameter, declaration.spelled(parameter.name))
    for output in declaration.outputs:
        inner += _plain("") + _output(output, declaration.spelled(output.name))
    reported = {declaration.spelled(output.name) for output in declaration.outputs}
    inner += _plain("") + _listed("real", [name for name in body.variables if name not in reported])
    inner += _functions(body.printer.functions)
    inner += _plain("", "analog begin") + _indented(body.lines) + _plain("end")
    constants = sorted(body.printer.constants)
    terminals = body.printer.listed(node.name for node in declaration.terminals)
    lines = [
        *_plain(*header("//", declaration), "", '`include "disciplines.vams"', ""),
        *_plain(*(text for name, value in constants for text in _macro(name, value))),
        (f"module {declaration.name}({terminals});", declaration.origin),
        *_indented(inner),
        ("endmodule", None),
    ]
    return Source("".join(f"{text}\n" for text, _ in lines), tuple(origin for _, origin in lines))


def _macro(name: str, value: float) -> list[str]:
    return [f"`ifndef {name}", f"`define {name} {real_literal(value)}", "`endif", ""]

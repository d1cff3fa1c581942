"""Verilog-A, inside the subset that OpenVAF, ADMS and the commercial simulators share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from pathlib import Path

from codegen import ir
from codegen.emit.text import ascii_line, header, real_literal
from codegen.emit.veriloga_expressions import Printer
from codegen.emit.veriloga_functions import routine, table_functions
from codegen.emit.veriloga_interface import interface
from codegen.emit.veriloga_lines import (
    Line,
    Statements,
    if_else,
    indented,
    listed,
    plain,
    string,
    wrapped_line,
)
from codegen.ir import Contribution, Program
from codegen.passes.analyse import switches
from codegen.passes.bounds import always_defined
from codegen.passes.limit_steps import SUFFIX
from codegen.passes.routines import bodies_in
from codegen.passes.schedule import Schedule, Scope
from codegen.passes.statements import variable
from modelspec.errors import Origin

# A longer flow and its charge are contributed apart.
_SHORT = 60


@dataclass(frozen=True)
class Source:
    """The text, and for each of its lines the declaration's line behind it.

    A user's own file has a `folder` to look for includes in, and their text in `expansion`.
    One that `is_quick` is only there to be compared with, and is compiled with no optimisation.
    """

    text: str
    origins: tuple[Origin | None, ...] = ()
    folder: Path | None = None
    expansion: str = ""
    flags: tuple[str, ...] = ()
    is_quick: bool = False

    @property
    def include_flags(self) -> list[str]:
        return ["-I", str(self.folder), *self.flags] if self.folder else []


def _meanings(program: Program) -> dict[ir.Expr, str]:
    found: dict[ir.Expr, str] = {}
    for each in program.contributions:
        ends = " ".join(each.nodes)
        found |= dict.fromkeys(each.terms, f"noise {ends}")
        found |= {each.static: f"flow {ends}", each.stored: f"store {ends}"}
    return found


class _Body:
    """The analog block."""

    def __init__(self, program: Program) -> None:
        self.declaration = declaration = program.declaration
        self.printer = Printer(declaration)
        self.statements = Statements(self.printer)
        roots = [(expr, ()) for expr in (*program.outputs, *(c for _, c in program.collapses))]
        roots += [(condition, ()) for _, condition in program.rules]
        scoped = [(term, self.scope(c)) for c in program.contributions for term in c.terms]
        named = (name + end for name in declaration.definitions for end in ("", SUFFIX))
        rank = {name: index for index, name in enumerate(named)}
        self.schedule = Schedule(
            [*roots, *scoped],
            rank,
            always_defined(program.roots, declaration.inputs),
            _meanings(program),
            program.rules,
            switches(program.roots) if declaration.is_read else {},
        )
        # What has a name keeps it, whatever a temporary would like to be called.
        for each in (each for each in ir.walk(program.roots) if each.op == "let"):
            self.printer(variable(each.value))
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
            contributions += if_else((f"if ({test}) begin", origin), [joined], otherwise)
        for output in program.outputs:
            self.schedule.value(output, ())
        statements = self.statements(block, nested=False)
        if bounds := [each for each in declaration.definitions.values() if each.bounds_step]:
            shortest = reduce(
                lambda a, b: f"min({a}, {b})", (declaration.spelled(e.name) for e in bounds)
            )
            contributions.append((f"$bound_step({shortest});", bounds[0].origin))
        self.lines = self.statements.cleared + statements + plain("") + contributions

    @staticmethod
    def scope(contribution: Contribution) -> Scope:
        return (contribution.nodes,) if contribution.collapses_when else ()

    def flow(self, contribution: Contribution) -> list[Line]:
        def text(expr: ir.Expr) -> str:
            return self.printer(self.schedule.value(expr, self.scope(contribution)))

        target, origin, terms = self.printer.flow(contribution.nodes), contribution.origin, []
        if contribution.initial:
            # The integral starts from 0, so that a run with no operating point starts right too.
            level, first, rate = map(
                text, (contribution.stored, contribution.initial, contribution.static)
            )
            return wrapped_line(f"{target} <+ {level} - ({first}) + idt({rate}, 0.0);", origin)
        if contribution.static is not ir.ZERO:
            terms.append(text(contribution.static))
        if contribution.stored is not ir.ZERO:
            terms.append(f"ddt({text(contribution.stored)})")
        parts = [" + ".join(terms)] if 0 < len(" + ".join(terms)) < _SHORT else terms
        for noise in contribution.noise:
            name = string(ascii_line(noise.name))
            if noise.exponent is None:
                parts.append(f"white_noise({text(noise.density)}, {name})")
            else:
                parts.append(
                    f"flicker_noise({text(noise.density)}, {text(noise.exponent)}, {name})"
                )
        return [line for part in parts for line in wrapped_line(f"{target} <+ {part};", origin)]


def emit_veriloga(program: Program) -> Source:
    declaration = program.declaration
    body, bodies = _Body(program), bodies_in(program.roots)
    for each in bodies:
        body.printer.routine_name(each)
    routines = [line for each in bodies for line in routine(each, body.printer)]
    reported = {declaration.spelled(output.name) for output in declaration.outputs}
    variables = [name for name in body.statements.variables if name not in reported]
    inner = interface(program, body.printer) + plain("") + listed("real", variables)
    inner += table_functions(body.printer.functions) + routines
    inner += plain("", "analog begin") + indented(body.lines) + plain("end")
    constants = sorted(body.printer.constants)
    terminals = body.printer.listed(node.name for node in declaration.terminals)
    lines = [
        *plain(*header("//", declaration), "", '`include "disciplines.vams"', ""),
        *plain(*(text for name, value in constants for text in _macro(name, value))),
        (f"module {declaration.name}({terminals});", declaration.origin),
        *indented(inner),
        ("endmodule", None),
    ]
    return Source("".join(f"{text}\n" for text, _ in lines), tuple(origin for _, origin in lines))


def _macro(name: str, value: float) -> list[str]:
    return [f"`ifndef {name}", f"`define {name} {real_literal(value)}", "`endif", ""]

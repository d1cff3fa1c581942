"""Analog functions: those of the table, users' own, and loops."""

from __future__ import annotations

import re

from codegen import ir
from codegen.emit.veriloga_expressions import Printer
from codegen.emit.veriloga_lines import Line, Statements, indented, listed, plain, wrapped_line
from codegen.ir import Body
from codegen.passes.schedule import Schedule
from codegen.passes.statements import variable
from modelspec.functions import TABLE
from modelspec.routines import FORMAL_MARK


def _function(name: str, declarations: list[Line], body: list[Line]) -> list[Line]:
    inner = [*declarations, *plain("begin"), *indented(body), *plain("end")]
    return [*plain("", f"analog function real {name};"), *indented(inner), *plain("endfunction")]


def table_functions(used: set[str]) -> list[Line]:
    lines: list[Line] = []
    # A body may call the rows before it.
    for row in reversed(TABLE):
        if row.name in used and row.veriloga_body:
            text, inputs = " ".join(row.veriloga_body), ["x", "z"][: row.arity]
            used = used | set(re.findall(r"\bf_(\w+)", text))
            body = [re.sub(r"\by =", f"f_{row.name} =", line) for line in row.veriloga_body]
            reals = inputs + ["s"] * bool(re.search(r"\bs\b", text))
            counters = ["k"] * bool(re.search(r"\bk\b", text))
            heads = listed("input", inputs) + listed("real", reals) + listed("integer", counters)
            lines = _function(f"f_{row.name}", heads, plain(*body)) + lines
    return lines


def _after_its_state(body: Body, at: int) -> ir.Expr:
    """Where there are several states, each has its next value before any of them changes."""
    name = f"{body.arguments[at].value.partition(FORMAL_MARK)[0]} next{FORMAL_MARK}{at}"
    is_named = body.results[at].op in ("let", "number") or len(body.results) == 1
    return body.results[at] if is_named else ir.let(name, body.results[at])


def _tied_to_bias(body: Body, given: list[str]) -> list[str]:
    """OpenVAF works out a loop's count once, if that needs no bias, and then makes no pass at all.
    This test always holds, and keeps the count with the work."""
    moving = [name for name, leaf in zip(given, body.arguments, strict=True) if not leaf.static]
    count = len(body.results)
    chosen = moving[count : count + 1] or moving
    return [f"!({' + '.join(chosen)} > 1.0e+308)"] if chosen else []


def routine(body: Body, outer: Printer) -> list[Line]:
    printer, name = outer.inside(), outer.routine_name(body)
    inputs = list(map(printer, body.arguments))
    results = [_after_its_state(body, at) for at in range(len(body.results))]
    named = [each.value for each in ir.walk(results) if each.op == "let"]
    rank = {each: at for at, each in enumerate(named)}
    schedule = Schedule([(each, ()) for each in results], rank, (), dict.fromkeys(results, "value"))
    block, statements = schedule.open(()), Statements(printer)
    values = [printer(schedule.value(each, ())) for each in results]
    lines, counters, outputs, given = statements(block, nested=bool(body.passes)), [], [], inputs
    if body.passes:
        counters = [count := printer(variable("passes "))]
        outputs = [printer(variable(f"{inputs[at]} out")) for at in body.returned[1:]]
        starts = {each: printer(variable(f"{each} start")) for each in inputs[: len(results)]}
        given = [starts.get(each, each) for each in inputs]
        for state, value in zip(inputs, values, strict=False):
            lines += wrapped_line(f"{state} = {value};", None)
        tests = [f"{count} < {body.passes}", *_tied_to_bias(body, given)]
        tests += [printer(body.condition)] * (body.condition is not ir.TRUE)
        going = " && ".join(f"({each})" for each in tests)
        ends = zip([name, *outputs], body.returned, strict=True)
        lines = [
            *plain(*(f"{state} = {start};" for state, start in starts.items()), f"{count} = 0;"),
            *wrapped_line(f"while ({going}) begin", None),
            *indented(lines + plain(f"{count} = {count} + 1;")),
            *plain("end", *(f"{target} = {inputs[at]};" for target, at in ends)),
        ]
    else:
        lines += wrapped_line(f"{name} = {values[0]};", None)
    heads = listed("input", given) + listed("output", outputs)
    heads += listed(
        "real", [*dict.fromkeys([*given, *inputs]), *outputs, *statements.variables]
    ) + listed("integer", counters)
    return _function(name, heads, statements.cleared + lines)

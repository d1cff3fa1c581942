"""An xschem symbol that netlists for ngspice."""

from __future__ import annotations

from codegen.emit.cards import cards_of
from codegen.files import MARK
from modelspec.records import Declaration

_PITCH, _HALF_WIDTH, _LEAD = 20, 40, 20


def emit_symbol(declaration: Declaration) -> str:
    card = cards_of(declaration)[0]
    values = {
        p.name: card.values.get(p.name, p.default)
        for p in declaration.parameters.values()
        if p.instance
    }
    # xschem keeps an instance's own name under that key.
    values.pop("name", None)
    netlisted = "".join(f" {name}=@{name}" for name in values)
    template = "".join(f" {name}={value!r}" for name, value in values.items())
    half_height = _PITCH * ((len(declaration.terminals) + 1) // 2)
    left, right, top, bottom = -_HALF_WIDTH, _HALF_WIDTH, -half_height, half_height
    lines = [
        f"v {{xschem version=3.4.5 file_version=1.2\n* {MARK}\n}}",
        f'G {{type=primitive\nformat="@name @pinlist @model{netlisted}"',
        f'template="name=N1 model={card.name}{template}"}}',
        *(f"{section} {{}}" for section in "VSE"),
        f"P 4 5 {left} {top} {right} {top} {right} {bottom} {left} {bottom} {left} {top} {{}}",
        f"T {{@name}} {left} {top - 18} 0 0 0.25 0.25 {{}}",
        *(
            f"T {{{label}}} {left} {bottom + 4 + 13 * at} 0 0 0.2 0.2 {{}}"
            for at, label in enumerate(["@model", *netlisted.split()])
        ),
    ]
    for at, node in enumerate(declaration.terminals):
        side, y = (-1, 1)[at % 2], top + _PITCH * (1 + at // 2 * 2)
        edge, x = side * _HALF_WIDTH, side * (_HALF_WIDTH + _LEAD)
        lines += [
            f"L 4 {min(edge, x)} {y} {max(edge, x)} {y} {{}}",
            f"B 5 {x - 2.5} {y - 2.5} {x + 2.5} {y + 2.5} {{name={node.name} dir=inout}}",
            f"T {{{node.name}}} {edge - 4 * side} {y - 6} 0 {at % 2} 0.2 0.2 {{}}",
        ]
    return "\n".join([*lines, ""])

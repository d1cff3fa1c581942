"""A first ngspice netlist for a model: it loads a card and sweeps the first terminal."""

from __future__ import annotations

from codegen.emit.cards import cards_of
from codegen.emit.text import header
from modelspec.records import Declaration


def emit_netlist(declaration: Declaration) -> str:
    name, driven = declaration.name, declaration.driven_terminals
    swept, (low, high) = driven[0].name, declaration.span_of(driven[0])
    nodes = " ".join(f"n_{n.name}" if n in driven else "0" for n in declaration.terminals)
    lines = [
        *header("*", declaration),
        f"* Run: ngspice -b {name}.cir",
        f"* If there is no {name}.osdi yet, make it with: openvaf {name}.va",
        "",
        f".include {name}.lib",
        f"n1 {nodes} {cards_of(declaration)[0].name}",
        f"v_{swept} drive 0 0",
        f"r_{swept} drive n_{swept} 1",
        *(
            f"v_{n.name} n_{n.name} 0 {declaration.working_bias.get(n.name, 0):g}"
            for n in driven[1:]
        ),
        "",
        ".control",
        f"pre_osdi {name}.osdi",
        "set num_threads=1",
        f"dc v_{swept} {low:g} {high:g} {(high - low) / 20:g}",
        f"print v(n_{swept}) (-i(v_{swept}))",
        ".endc",
        ".end",
    ]
    return "\n".join([*lines, ""])

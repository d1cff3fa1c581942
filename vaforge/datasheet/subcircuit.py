"""The self-heating diode as vendors ship it: an ngspice subcircuit with pins in °C."""

from __future__ import annotations

from collections.abc import Mapping

from codegen.emit.cards import assignments
from modelspec.recipe import Part
from modelspec.thermal_networks import foster_to_cauer

_STANDING_HEAT = 1e-5


def subcircuit_name(part: Part) -> str | None:
    return f"{part.name}_thermal" if part.foster else None


def emit_subcircuit(part: Part, heated: str, values: Mapping[str, float]) -> str:
    """A Foster network would pass the heat to the case at once, so it is written as its ladder."""
    if not (name := subcircuit_name(part)):
        return ""
    ladder = foster_to_cauer([r for r, _ in part.foster], [tau / r for r, tau in part.foster])
    nodes = ["tj", *(f"t{q}" for q in range(1, len(ladder.resistances))), "tc"]
    lines = [
        "",
        f"* The same diode with self-heating. Load: pre_osdi {heated}.osdi",
        "* On tj and tc, a volt is a degree Celsius and an ampere is a watt. Hold tc with a",
        "* source, or through a heat sink. Leave tj open, or hold it to read the loss.",
        f".subckt {name} anode cathode tj tc",
        "ndie anode cathode rise die",
        "* A DC search starts with tj at tc, since it may else end in thermal runaway.",
        "gover 0 over tj tc 1",
        "rover over 0 1",
        ".nodeset v(over)=0",
        "* The diode's thermal terminal counts from the simulator's temperature.",
        "brise rise 0 v=v(tc)+v(over)-temper",
        "fheat 0 tj brise 1",
        "* With no heat at all, rounding keeps the current of a source on tc from converging.",
        f"istand 0 tc {_STANDING_HEAT:g}",
        "* The Cauer ladder with the impedance of the Foster terms.",
    ]
    for q, (r, c) in enumerate(zip(*ladder, strict=True), 1):
        lines += [f"r{q} {nodes[q - 1]} {nodes[q]} {r:.9g}", f"c{q} {nodes[q - 1]} 0 {c:.9g}"]
    lines += [f".model die {heated}", *(f"+ {pair}" for pair in assignments(values))]
    return "\n".join([*lines, f".ends {name}", ""])

"""Circuits for any MOSFET with the terminals d, g, s and b, a `polarity` and a width `w`."""

from __future__ import annotations

from collections.abc import Callable

from validation import Circuit, Pulse

# Adds a transistor: (circuit, name, nodes, polarity).
AddTransistor = Callable[[Circuit, str, list[str], int], None]


def add_inverter(circuit: Circuit, add: AddTransistor, name: str, inlet: str, outlet: str) -> None:
    add(circuit, f"n{name}", [outlet, inlet, "0", "0"], 1)
    add(circuit, f"p{name}", [outlet, inlet, "vdd", "vdd"], -1)


def inverter(add: AddTransistor, supply: float, drive: float | Pulse, load: float) -> Circuit:
    circuit = Circuit()
    circuit.voltage_source("vdd", "vdd", "0", supply)
    circuit.voltage_source("vin", "in", "0", drive, ac=1)
    add_inverter(circuit, add, "1", "in", "out")
    circuit.capacitor("load", "out", "0", load)
    return circuit


def ring(add: AddTransistor, supply: float, stages: int, load: float) -> Circuit:
    """Its nodes are s0, s1 and so on. Holding s0 at first starts it."""
    circuit = Circuit()
    circuit.voltage_source("vdd", "vdd", "0", supply)
    for stage in range(stages):
        add_inverter(circuit, add, str(stage), f"s{stage}", f"s{(stage + 1) % stages}")
        if load:
            circuit.capacitor(f"load{stage}", f"s{stage}", "0", load)
    return circuit

"""Seeded PiN diodes, each in a converter of its own."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from modelspec import VOLT, Model, logistic
from validation import Circuit, Pulse, Sine, Transient
from validation.benches.pin.circuits import recovery_circuit, with_elements

SEED = 2013
CYCLES = 10
ELEMENT_COUNTS = (9, 14, 20, 28, 40)
KINDS = ("recovery", "chopper", "bridge")


@dataclass(frozen=True)
class Case:
    """`current` is the load's, and `slope` that of the commutation, in A/s."""

    number: int
    kind: str
    method: Literal["trap", "gear"]
    elements: int
    values: dict[str, float]
    voltage: float
    current: float
    slope: float
    is_variant: bool

    @property
    def inductance(self) -> float:
        return self.voltage / self.slope

    @property
    def commutation(self) -> float:
        """Time to reverse the current and then draw out all the charge that it can have stored."""
        return self.current / self.slope + 2 * math.sqrt(
            2 * self.current * self.values["tau"] / self.slope
        )

    @property
    def period(self) -> float:
        return max(10e-6, 4 * self.commutation)

    @property
    def damping(self) -> float:
        """Across the stray inductance: it alone would carry a tenth of the load."""
        return 10 * self.voltage / self.current


def draw(number: int, seed: int = SEED, counts: tuple[int, ...] = ELEMENT_COUNTS) -> Case:
    """Every range is sampled evenly in its logarithm, and one draw in five lies on an end."""
    random = np.random.default_rng([seed, number])

    def between(low: float, high: float) -> float:
        return float(low * (high / low) ** np.clip(random.uniform(-0.125, 1.125), 0, 1))

    parameters = with_elements(counts[0]).declaration.parameters
    values = {name: between(*parameters[name].typical) for name in ("wb", "nb", "area", "tau", "h")}
    return Case(
        number,
        KINDS[number % 3],
        "gear" if number // 3 % 2 else "trap",
        counts[number // 6 % len(counts)],
        values | {"mobile": int(random.random() < 0.5)},
        voltage=between(50, 800),
        current=between(10e4, 300e4) * values["area"],
        slope=between(10e6, 1000e6),
        is_variant=bool(random.random() < 0.5),
    )


@cache
def _switch() -> Model:
    switch = Model("gated_switch", "A conductance that a gate voltage of 1 V turns on.")
    drain, gate, source = switch.terminals("d", "g", "s")
    on = switch.parameter("gon", 1.0, "S", "Conductance when on", above=0)
    share = logistic(30 * (switch.voltage(gate, source) / VOLT - 0.5)) + 1e-9
    switch.branch(drain, source, current=on * share * switch.voltage(drain, source))
    return switch


def _recovery(case: Case) -> tuple[Circuit, Transient]:
    """The variant has nothing to damp the ringing."""
    resistance = 2 / case.current
    circuit = recovery_circuit(
        with_elements(case.elements),
        values=case.values,
        forward=3.0,
        reverse=case.voltage,
        resistance=resistance,
        inductance=case.inductance,
        damping=None if case.is_variant else case.damping,
    )
    return circuit, Transient(1e-6 + 2 * case.commutation, case.commutation / 100)


def _chopper(case: Case) -> tuple[Circuit, Transient]:
    """The diode clamps an inductive load, which in the variant runs dry in each cycle."""
    circuit, period = Circuit(), case.period
    circuit.voltage_source("supply", "rail", "0", case.voltage)
    load = case.voltage / 2 / case.current
    if case.is_variant:
        circuit.voltage_source("battery", "rail", "tap", 0.6 * case.voltage)
        circuit.resistor("load", "tap", "coil", load / 20)
    else:
        circuit.resistor("load", "rail", "coil", load)
    circuit.inductor("choke", "coil", "a", load * period * (0.4 if case.is_variant else 2))
    circuit.device("d", with_elements(case.elements), ["a", "rail"], values=case.values)
    circuit.inductor("stray", "a", "drain", case.inductance)
    circuit.resistor("damping", "a", "drain", case.damping)
    circuit.device("switch", _switch(), ["drain", "gate", "0"], values={"gon": case.current})
    circuit.capacitor("output", "drain", "0", case.current * 2e-11)
    gate = Pulse(0, 1, 5e-8, period / 2, 5e-8, period, period / 20)
    circuit.voltage_source("gate", "gate", "0", gate)
    return circuit, Transient(CYCLES * period, period / 50)


def _bridge(case: Case) -> tuple[Circuit, Transient]:
    """A square wave into a choke, or in the variant a sine into a reservoir capacitor."""
    circuit, period, peak = Circuit(), case.period, case.voltage
    load = peak / case.current
    if case.is_variant:
        circuit.voltage_source("mains", "live", "neutral", Sine(0, peak, 1 / period))
        circuit.resistor("load", "plus", "0", load)
        circuit.capacitor("reservoir", "plus", "0", 2 * period / load)
    else:
        square = Pulse(-peak, peak, 1e-7, period / 2, 1e-7, period, period / 20)
        circuit.voltage_source("mains", "live", "neutral", square)
        circuit.inductor("choke", "plus", "out", load * period)
        circuit.resistor("load", "out", "0", load)
    circuit.resistor("winding", "live", "coil", load / 50)
    circuit.inductor("stray", "coil", "line", case.inductance)
    circuit.resistor("damping", "coil", "line", case.damping)
    circuit.resistor("earth", "neutral", "0", 1e6)
    arms = [("line", "plus"), ("neutral", "plus"), ("0", "line"), ("0", "neutral")]
    for at, nodes in enumerate(arms):
        circuit.device(f"d{at}", with_elements(case.elements), nodes, values=case.values)
    return circuit, Transient(CYCLES * period, period / 50)


def converter(case: Case) -> tuple[Circuit, Transient]:
    return {"recovery": _recovery, "chopper": _chopper, "bridge": _bridge}[case.kind](case)

"""Each figure's test, as a circuit in a simulator."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from sympy import exp

from modelspec import VOLT, Model, quantity
from modelspec.recipe import Figure, Test
from vaforge.fitting.problems.problem import Runner
from validation import Ac, Circuit, OperatingPoint, Options, Pwl, SimulationError, Transient
from validation.simulation.analyses import Array
from validation.simulation.recovery import find_recovery

FREQUENCY = 1e6
DAMPING = 2e3  # Ω across the inductor

# Any tighter, and among a hundred blocking diodes the rounding keeps one from converging.
_STATIC = Options(reltol=1e-5, abstol=1e-10, vntol=1e-7, time_limit=10)
_OPEN, _CLOSED = 1e-9, 1e4  # S
_LONGER_TRIES, _MOST_STEPS = 3, 5000

Values = Mapping[str, float]


class Reading(NamedTuple):
    """What a test gave, by quantity. A recovery's `time` counts from the current's reversal."""

    values: dict[str, float]
    failure: str = ""
    time: Array = np.zeros(0)
    current: Array = np.zeros(0)


@cache
def switch() -> Model:
    model = Model("datasheet_switch", "Open at 0 V on g, and closed at 1 V.")
    a, b, g = model.terminals("a", "b", "g")
    conductance = quantity(_OPEN, "S") * exp(math.log(_CLOSED / _OPEN) * model.voltage(g) / VOLT)
    model.branch(a, b, current=conductance * model.voltage(a, b))
    return model


def durations(figures: Sequence[Figure]) -> dict[Test, float]:
    """About how long each recovery lasts, from whichever of its figures are given."""
    found: dict[Test, float] = {}
    for test, name, value in figures:
        if test.kind == "recovery":
            rise = {"trr": value / 2, "irm": value / test.slope, "qrr": (value / test.slope) ** 0.5}
            found[test] = max(found.get(test, 0), 2 * rise[name])
    return found


def read_recovery(time: Array, current: Array, voltage: Array) -> Reading:
    if not (found := find_recovery(time, current, voltage)):
        return Reading({}, "the reverse current does not come back to a tenth of its peak")
    figures = {"irm": found.irm, "trr": found.trr, "qrr": found.qrr, "peak": found.peak_voltage}
    return Reading(figures, "", time - found.start, current)


@dataclass(frozen=True)
class Bench:
    """`spare` counts the terminals after anode and cathode. Grounded, they keep it isothermal.

    A recovery is run at `reltol`, in at least `steps` steps to its expected duration.
    """

    run: Runner
    spare: int
    durations: Mapping[Test, float]
    reltol: float = 1e-4
    steps: int = 60

    def measure(self, cases: Sequence[tuple[Test, Values]]) -> list[Reading]:
        """The cases, all of one `batch`, share a run: starting a simulator is most of its cost."""
        try:
            return (self._recovery if cases[0][0].kind == "recovery" else self._static)(cases)
        except SimulationError as error:
            if len(cases) == 1:
                return [Reading({}, str(error))]
        return [reading for case in cases for reading in self.measure([case])]

    def _place(self, circuit: Circuit, name: str, anode: str, cathode: str, values: Values) -> None:
        self.run.place(circuit, name, [anode, cathode, *["0"] * self.spare], values)

    def _static(self, cases: Sequence[tuple[Test, Values]]) -> list[Reading]:
        circuit, signals = Circuit(cases[0][0].temperature), []
        for at, (test, values) in enumerate(cases):
            node, warmer = f"n{at}", test.temperature - circuit.temperature
            # With the anode grounded, no leakage is the difference of two large voltages.
            ends = (node, "0") if test.kind == "forward" else ("0", node)
            self._place(circuit, f"d{at}", *ends, {**values, "dtemp": warmer})
            if test.kind == "forward":
                circuit.current_source(f"s{at}", "0", node, test.current)
            elif test.kind == "rating":
                # The load line passes through the test's voltage and current.
                circuit.voltage_source(f"s{at}", f"top{at}", "0", 2 * test.voltage)
                circuit.resistor(f"r{at}", f"top{at}", node, test.voltage / test.current)
            else:
                circuit.voltage_source(f"s{at}", node, "0", test.voltage, ac=1)
            signals.append(f"v({node})" if test.kind in ("forward", "rating") else f"i(s{at})")
        is_ac = cases[0][0].kind == "capacitance"
        analysis = Ac(FREQUENCY, 10 * FREQUENCY, 1) if is_ac else OperatingPoint()
        result, readings = self.run(circuit, analysis, signals, _STATIC), []
        for (test, _), signal in zip(cases, signals, strict=True):
            found = complex(result[signal][0])
            name, value = {
                "forward": ("vf", found.real),
                "rating": ("blocking", found.real),
                "leakage": ("leakage", -found.real),
                "capacitance": ("capacitance", -found.imag / (2 * math.pi * FREQUENCY)),
            }[test.kind]
            readings.append(Reading({name: value}))
        return readings

    def _recovery(self, cases: Sequence[tuple[Test, Values]]) -> list[Reading]:
        test = cases[0][0]
        duration, circuit = self.durations[test], Circuit(test.temperature)
        edge, signals = duration / 200, []
        circuit.voltage_source("reverse", "0", "rail", test.voltage)
        circuit.voltage_source("gate", "gate", "0", Pwl([(0, 0), (edge, 0), (2 * edge, 1)]))
        for at, (_, values) in enumerate(cases):
            top, anode, coil = f"top{at}", f"a{at}", f"coil{at}"
            circuit.current_source(f"forward{at}", "0", top, test.current)
            circuit.voltage_source(f"meter{at}", top, anode, 0.0)
            self._place(circuit, f"d{at}", anode, "0", values)
            circuit.inductor(f"l{at}", top, coil, test.voltage / test.slope)
            circuit.resistor(f"r{at}", top, coil, DAMPING)
            circuit.device(f"s{at}", switch(), [coil, "rail", "gate"])
            signals.append((f"i(meter{at})", f"v({anode})"))
        options = Options(reltol=self.reltol, abstol=1e-9, time_limit=20)
        for _ in range(_LONGER_TRIES + 1):
            stop = test.current / test.slope + 1.6 * duration
            analysis = Transient(stop, max(duration / self.steps, stop / _MOST_STEPS))
            result = self.run(circuit, analysis, [s for pair in signals for s in pair], options)
            readings = [read_recovery(result.axis, result[i], result[v]) for i, v in signals]
            if not any(each.failure for each in readings):
                break
            duration *= 4
        return readings


def batch(test: Test) -> object:
    """Cases with the same key can share a run."""
    return test if test.kind == "recovery" else test.kind == "capacitance"

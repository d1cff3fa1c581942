"""The inverter of Bandeira's section 4.1.2: two RTDs in series, and an NMOS across the lower."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from modelspec import Model, load_model
from validation import Check, Circuit, Lab, Pulse, Sweep, Transient
from validation.benches.rtd.family import FAMILY, Rtd, bench_of, equilibria
from validation.benches.rtd.logic import Logic

SUPPLY, INPUT_HIGH = 1.4, 1.0
# The thesis gives no sizes. This NMOS sinks about four times the RTDs' peak current.
WIDTH, LOAD = 40e-6, 50e-15


@cache
def _mosfet() -> Model:
    return load_model("nth_power_smooth")


def _transistor(gate: float | Pulse) -> Circuit:
    circuit = Circuit()
    circuit.voltage_source("vin", "in", "0", gate)
    circuit.device("m", _mosfet(), ["out", "in", "0", "0"], "smooth_nmos", {"w": WIDTH})
    return circuit


def _level(lab: Lab, rtd: Rtd, gate: float) -> float:
    """The only equilibrium. With a second, the output would depend on its past."""
    circuit = _transistor(gate)
    circuit.voltage_source("v", "out", "0", 0.0)
    drain = lab.run(circuit, Sweep("v", 0, SUPPLY, 701), lab.simulators[0], signals=["i(v)"])
    (only,) = equilibria(
        lambda v: rtd.current(v) - drain.at("i(v)", v) - rtd.current(SUPPLY - v), SUPPLY
    )
    return only.voltage


def rtd_inverter(lab: Lab, rtd: Rtd) -> Iterator[Check]:
    low, high = _level(lab, rtd, INPUT_HIGH), _level(lab, rtd, 0.0)
    for frequency in (50e6, 500e6):
        period = 1 / frequency
        edge = period / 10
        circuit = _transistor(Pulse(0, INPUT_HIGH, edge, 4 * edge, edge, period, edge))
        circuit.voltage_source("supply", "top", "0", SUPPLY)
        rtd.add(lab, circuit, "load", "top", "out")
        rtd.add(lab, circuit, "driver", "out", "0")
        circuit.capacitor("c", "out", "0", LOAD)
        yield from Logic(
            f"RTD and NMOS inverter at {frequency / 1e6:g} MHz",
            circuit,
            Transient(2.1 * period, period / 500),
            {"in": "input"},
            [share * period for share in (0.55, 1.05, 1.55, 2.05)],
            {"out": ("output", [low, high, low, high])},
            [(period / steps, 1e-3) for steps in (1000, 100, 10)],
            f"The load line of {rtd.basis}, with the transistor's DC curve",
        ).checks(lab)


schulman, neculoiu, rbf = (bench_of(rtd, rtd_inverter) for rtd in FAMILY)

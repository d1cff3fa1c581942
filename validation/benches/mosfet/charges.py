"""Charges: the long-channel capacitances, conservation, and a ring with no other load."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from validation import (
    Ac,
    Check,
    Circuit,
    Curve,
    Lab,
    Plot,
    Pulse,
    Result,
    Transient,
    bench,
    compare_curves,
    compare_values,
)
from validation.benches.mosfet.cmos_circuits import AddTransistor, ring
from validation.benches.mosfet.fixtures import LONG_CHANNEL, MODEL, NMOS, PMOS, biased

SUPPLY = 1.2
STAGES = 5


@bench(MODEL)
def capacitances(lab: Lab) -> Iterator[Check]:
    p = lab.model.declaration.values(NMOS, LONG_CHANNEL)
    oxide, band = p["cox"] * p["w"] * p["l"], Ac(1e6, 1e7, 1)
    shares = {
        "linear": (0, {"g": 1, "d": -1 / 2, "s": -1 / 2}),
        "saturated": (20, {"g": 2 / 3, "d": -4 / 15, "s": -2 / 5}),
    }
    values = {}
    for region, (drain, expected) in shares.items():
        for engine, result in lab.run_all(biased(lab, NMOS, 3, drain, LONG_CHANNEL), band).items():
            for node, share in expected.items():
                capacitance = -result[f"i(v{node})"][0].imag / (2 * np.pi * band.start)
                values[f"C{node}g {region}, {engine}"] = capacitance / oxide, share
    yield compare_values(
        "Long-channel capacitances",
        values,
        tolerance=3e-3,
        source="The square law's charges, with Ward and Dutton's 40/60 partition",
        label="dQ/dVg over Cox·W·L",
    )


@bench(MODEL)
def floating_gate(lab: Lab) -> Iterator[Check]:
    """Capacitances that come from no charge would pump the gate a little on every lap."""
    period, start, laps = 1e-9, 0.7, 4
    circuit = Circuit()
    for node, delay in (("d", 0.1), ("s", 0.3)):
        lap = Pulse(0, SUPPLY, 0.1 * period, 0.3 * period, 0.1 * period, period, delay * period)
        circuit.voltage_source(f"v{node}", node, "0", lap)
    circuit.capacitor("hold", "g", "0", 10e-15)
    circuit.resistor("leak", "g", "0", 1e15)
    circuit.device("m", lab.model, ["d", "g", "s", "0"], NMOS)
    results = lab.run_all(circuit, Transient(laps * period, initial={"g": start}), signals=["v(g)"])
    expected = Curve("at rest", period * np.arange(1, laps + 1), [start] * laps, "points")
    yield compare_curves(
        "A floating gate keeps its charge",
        [(Curve(e, r.axis, r["v(g)"], "dashes"), expected) for e, r in results.items()],
        tolerance=1e-4,
        source="Charge conservation: after a closed lap of source and drain, the gate is as it was",
        plot=Plot("Time (s)", "Gate (V)"),
    )


def _transistors(lab: Lab, capacitance_factor: float) -> AddTransistor:
    def add(circuit: Circuit, name: str, nodes: list[str], polarity: int) -> None:
        card, width = (NMOS, 1e-6) if polarity > 0 else (PMOS, 2e-6)
        p = lab.model.declaration.values(card)
        scaled = {key: capacitance_factor * p[key] for key in ("cox", "cov", "cjw")}
        circuit.device(name, lab.model, nodes, card, {"w": width, **scaled})

    return add


def _period(result: Result) -> float:
    """Between the last two rising edges, or NaN if the ring does not oscillate."""
    v, t = result["v(s0)"] - SUPPLY / 2, result.axis
    before = np.flatnonzero((v[:-1] < 0) & (v[1:] >= 0))
    edges = t[before] - v[before] * np.diff(t)[before] / np.diff(v)[before]
    return float(edges[-1] - edges[-2]) if len(edges) > 2 else np.nan


@bench(MODEL)
def ring_oscillator(lab: Lab) -> Iterator[Check]:
    signals, stop, start = ["v(s0)", "v(s1)"], 0.8e-9, {"s0": 0.0}
    circuit = ring(_transistors(lab, 1), SUPPLY, STAGES, 0)
    analysis = Transient(stop, stop / 1000, initial=start)
    results = lab.run_all(circuit, analysis, signals=signals)
    name = "Ring oscillator with no load"
    yield lab.agreement(name, circuit, analysis, signals, label="V", results=results)
    heavy, period = ring(_transistors(lab, 2), SUPPLY, STAGES, 0), _period(results["reference"])
    longer = Transient(2 * stop, stop / 1000, initial=start)
    yield compare_values(
        "The ring runs on its own charges",
        {
            s: (_period(lab.run(heavy, longer, s, signals=signals)), 2 * period)
            for s in lab.simulators
        },
        tolerance=1e-3,
        source="Scaling of time: twice the transistors' capacitances give twice the period",
        label="Period (s)",
        detail=f"The {STAGES} stages have a period of {period * 1e12:.1f} ps at {SUPPLY} V.",
    )

"""The Schulman RTD: both published curves, their peaks and valleys, and its parasitics."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from validation import Ac, Check, Circuit, Lab, Noise, Sweep, bench, compare_values

MODEL = "rtd_schulman"
AREA_CM2 = 1e-7
# The end of the sweep, then the peak and the valley as (V, A/cm²).
CURVES = {
    "rtd_ingaas": (2.5, (1.2086, 34559), (1.7807, 3800)),
    "rtd_inas": (0.5, (0.1407, 41886), (0.3346, 3580)),
}


def _driven(lab: Lab, card: str) -> Circuit:
    circuit = Circuit()
    circuit.voltage_source("v", "a", "0", 0.0)
    circuit.device("rtd", lab.model, ["a", "0"], card)
    return circuit


@bench(MODEL)
def published_curves(lab: Lab) -> Iterator[Check]:
    parts = {"rtd.id": "total", "rtd.itun": "tunnel", "rtd.ith": "thermionic"}
    for card, (end, peak, valley) in CURVES.items():
        circuit, sweep = _driven(lab, card), Sweep("v", 0, end, 2501)
        results = lab.run_all(circuit, sweep)
        yield lab.agreement(
            f"I-V curve, {card}", circuit, sweep, parts, label="I (A)", results=results
        )
        values = {}
        for engine, result in results.items():
            density = -result["i(v)"] / AREA_CM2
            turns = np.flatnonzero(np.diff(np.sign(np.diff(density)))) + 1
            for title, at, wanted in zip(("peak", "valley"), turns, (peak, valley), strict=True):
                values[f"{title} V, {engine}"] = result.axis[at], wanted[0]
                values[f"{title} J, {engine}"] = density[at], wanted[1]
        yield compare_values(
            f"Peak and valley, {card}",
            values,
            tolerance=3e-3,
            source="Bandeira's eqs. 2.5 to 2.7 with rounded q and k, by a separate script",
            label="V, or A/cm²",
        )


@bench(MODEL)
def parasitics(lab: Lab) -> Iterator[Check]:
    circuit = Circuit()
    circuit.voltage_source("v", "in", "0", 1.0, ac=1)
    circuit.resistor("source", "in", "a", 50, noisy=False)
    circuit.device("rtd", lab.model, ["a", "0"], "rtd_ingaas", {"rs": 8, "cj": 2e-3})
    yield lab.agreement(
        "Small signal, with rs and cj", circuit, Ac(1e8, 1e13), ["v(a)"], label="Gain"
    )
    noise = Noise(1e8, 1e13, output="a")
    yield lab.agreement("Shot and thermal noise", circuit, noise, ["noise"], label="V²/Hz")

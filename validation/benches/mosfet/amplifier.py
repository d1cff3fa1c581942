"""A common-source stage in AC and noise, and the limits of the channel's noise."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import constants

from validation import (
    Ac,
    Check,
    Circuit,
    Curve,
    Lab,
    Noise,
    OperatingPoint,
    Plot,
    bench,
    compare_curves,
    compare_values,
)
from validation.benches.mosfet.fixtures import LONG_CHANNEL, MODEL, NMOS, NO_GMIN, biased

FOUR_KT = 4 * constants.k * 300
STEP = 1e-5


@dataclass(frozen=True)
class Stage:
    """An NMOS with a resistor to a supply that puts its drain at `drain`."""

    lab: Lab
    gate: float
    drain: float
    load: float
    values: Mapping[str, float] = field(default_factory=dict)

    def current(self, gate_step: float = 0, drain_step: float = 0) -> float:
        circuit = biased(
            self.lab, NMOS, self.gate + gate_step, self.drain + drain_step, self.values
        )
        return float(self.lab.run(circuit, OperatingPoint(), options=NO_GMIN)["m.ids"][0])

    @property
    def gm(self) -> float:
        return (self.current(STEP) - self.current(-STEP)) / (2 * STEP)

    @property
    def gds(self) -> float:
        return (self.current(0, STEP) - self.current(0, -STEP)) / (2 * STEP)

    @property
    def output_resistance(self) -> float:
        return 1 / (1 / self.load + self.gds)

    def circuit(self, *, noisy: bool = True) -> Circuit:
        circuit = Circuit()
        circuit.voltage_source("vin", "in", "0", self.gate, ac=1)
        circuit.voltage_source("vdd", "vdd", "0", self.drain + self.load * self.current())
        circuit.resistor("load", "vdd", "out", self.load, noisy=noisy)
        circuit.device("m", self.lab.model, ["out", "in", "0", "0"], NMOS, self.values)
        return circuit


def _against(lab: Lab, circuit: Circuit, analysis: Ac, signal: str, wanted: Any) -> list[Any]:
    expected = Curve("closed form", analysis.axis, wanted)
    results = lab.run_all(circuit, analysis, options=NO_GMIN)
    return [(Curve(engine, r.axis, r[signal]), expected) for engine, r in results.items()]


@bench(MODEL)
def common_source(lab: Lab) -> Iterator[Check]:
    stage, capacitance, band = Stage(lab, 0.5, 0.6, 4e3), 10e-12, Ac(1e4, 1e8)
    circuit = stage.circuit()
    yield lab.agreement("Common source, gain", circuit, Ac(1e6, 1e12), ["v(out)"], label="Gain")
    noise = Noise(1e2, 1e12, 5, output="out")
    yield lab.agreement("Common source, noise", circuit, noise, ["noise"], label="V²/Hz")
    circuit.capacitor("c", "out", "0", capacitance)
    gain = -stage.gm / (1 / stage.output_resistance + 2j * np.pi * band.axis * capacitance)
    yield compare_curves(
        "Common source, gain and pole with 10 pF",
        _against(lab, circuit, band, "v(out)", gain),
        tolerance=5e-3,
        floor=0,
        source="-gm / (1/R + gds + sC), with gm and gds from differences of DC currents",
        plot=Plot("Frequency (Hz)", "Gain", log_x=True, log_y=True),
        detail="The closed form leaves out the transistor's capacitances, 0.1 % of the load.",
    )


@bench(MODEL)
def noise_limits(lab: Lab) -> Iterator[Check]:
    # A very wide transistor carries a nanoampere far below threshold.
    weak, band = Stage(lab, -0.2, 0.6, 1e8, {"w": 1e-2}), Noise(1e-3, 3, output="out")
    p = lab.model.declaration.values(NMOS, weak.values)
    flicker = weak.gm**2 * p["kf"] / (p["cox"] * p["w"] * p["l"] * band.axis)
    density = 2 * constants.e * weak.current() + flicker + FOUR_KT / weak.load
    yield compare_curves(
        "Common source, noise in weak inversion",
        _against(lab, weak.circuit(), band, "noise", density * weak.output_resistance**2),
        tolerance=0.01,
        floor=0,
        source="Shot noise 2qId, flicker noise kf / (Cox·W·L·f) at the gate, and the load's 4kT/R",
        plot=Plot("Frequency (Hz)", "V²/Hz", log_x=True, log_y=True),
    )
    square_law = LONG_CHANNEL | {"kf": 0.0}
    resting = Stage(lab, 0.9, 0, 100, {"excess": 2.0})
    open_channel = Stage(lab, 10, 0, 100, square_law).gds
    cases = {
        "Vds = 0": (resting, resting.gds),
        "saturated": (Stage(lab, 10, 40, 100, square_law), 2 / 3 * open_channel),
        "excess = 2": (Stage(lab, 10, 40, 100, square_law | {"excess": 2.0}), 4 / 3 * open_channel),
    }
    values = {}
    for title, (stage, conductance) in cases.items():
        results = lab.run_all(stage.circuit(noisy=False), Noise(1, 10, 1, output="out"))
        for engine, result in results.items():
            found = result["noise"][0] / stage.output_resistance**2
            values[f"{title}, {engine}"] = found, FOUR_KT * conductance
    yield compare_values(
        "Thermal noise of the channel",
        values,
        tolerance=5e-3,
        source="Nyquist's 4kT·gds at Vds = 0, and 2/3 of that for a saturated long channel",
        label="A²/Hz",
    )

"""The PiN diode's noise, against Schottky's and Nyquist's formulas."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import constants

from validation import Ac, Check, Circuit, Lab, Noise, bench, compare_values
from validation.benches.pin.circuits import MODEL, TEMPERATURE, add_diode, driven

Q, KT = constants.e, constants.k * TEMPERATURE
# Far below the corners of the lifetime and of the junction's capacitance.
BAND = Noise(1e-3, 1e-2, 1, output="a")


def _densities(
    lab: Lab, title: str, circuit: Circuit, expected: float
) -> dict[str, tuple[float, float]]:
    """In nV/√Hz."""
    return {
        f"{title}, {engine}": (1e9 * np.sqrt(result["noise"][0]), 1e9 * np.sqrt(expected))
        for engine, result in lab.run_all(circuit, BAND).items()
    }


@bench(MODEL)
def noise(lab: Lab) -> Iterator[Check]:
    values: dict[str, tuple[float, float]] = {}
    current = 1e-3
    for rs in (0, 100):
        # So heavy a doping keeps the injection low and the base's resistance at 15 mΩ.
        circuit = driven(lab.model, "pin_a", {"nb": 1e23, "rs": rs}, amperes=current)
        expected = 2 * Q * current * (KT / Q / current) ** 2 + 4 * KT * rs
        values |= _densities(lab, f"1 mA, {rs} Ω", circuit, expected)

    card, load = lab.model.declaration.values("pin_b"), 1e5
    circuit = Circuit(TEMPERATURE)
    circuit.voltage_source("drive", "in", "0", -1200.0)
    circuit.resistor("load", "in", "a", load, noisy=False)
    add_diode(circuit, lab.model, "pin_b", None)
    leakage = Q * card["area"] * card["wb"] * card["ni"] / card["tau"]
    values |= _densities(lab, "−1200 V", circuit, 2 * Q * leakage * load**2)
    source = "Shot noise 2qI, and the series resistance's 4kT·R"
    yield compare_values("Noise under bias", values, tolerance=0.01, source=source, label="nV/√Hz")

    values = {}
    for name, kelvin in (("pin_b", 300), ("pin_a", 400), ("pin_b", 400)):
        circuit = driven(lab.model, name, amperes=0.0, temperature=kelvin)
        ohms = lab.run(circuit, Ac(1e-3, 1e-2, 1))["v(a)"][0].real
        values |= _densities(lab, f"{name}, {kelvin} K", circuit, 4 * constants.k * kelvin * ohms)
    # The saturation current in the noise approximates a tanh, to within 8 %.
    source = "Nyquist's 4kT·Re Z"
    yield compare_values("Noise at rest", values, tolerance=0.03, source=source, label="nV/√Hz")

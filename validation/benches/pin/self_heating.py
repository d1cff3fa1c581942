"""The PiN diode with a thermal terminal."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.integrate import cumulative_trapezoid

from validation import (
    Check,
    Curve,
    Lab,
    OperatingPoint,
    Options,
    Plot,
    Pwl,
    Transient,
    bench,
    compare_curves,
    compare_values,
)
from validation.benches.pin.circuits import (
    TEMPERATURE,
    driven,
    recovery_circuit,
    with_elements,
)

MODEL = "pin_diode_thermal"
THERMAL_RESISTANCE = 4.0
# pin_b's base is 0.04 cm² by 90 µm of silicon, at 2329 kg/m³ and 700 J/(kg·K).
DIE_CAPACITY = 4e-6 * 90e-6 * 2329 * 700


@bench(MODEL)
def steady_heating(lab: Lab) -> Iterator[Check]:
    rises, voltages = {}, {}
    for current in (2.0, 20.0):
        circuit = driven(lab.model, "pin_b", amperes=current)
        circuit.resistor("sink", "dt", "0", THERMAL_RESISTANCE)
        for engine, result in lab.run_all(circuit, OperatingPoint(), options=Options()).items():
            case, v, rise = f"{current:g} A, {engine}", result["v(a)"][0], result["v(dt)"][0]
            warm = driven(
                with_elements(9), "pin_b", amperes=current, temperature=TEMPERATURE + rise
            )
            rises[case] = rise, THERMAL_RESISTANCE * v * current
            voltages[case] = v, lab.run(warm, OperatingPoint())["v(a)"][0]
    name, source = "Temperature rise from a cold start", "Rth·V·I"
    yield compare_values(name, rises, tolerance=1e-3, source=source, label="K")
    source = "pin_diode, with the simulator at the junction's temperature"
    yield compare_values("Forward voltage", voltages, tolerance=1e-3, source=source, label="V")


@bench(MODEL)
def heat_of_switching(lab: Lab) -> Iterator[Check]:
    run, engine = Transient(3e-6, 2e-9), lab.engines[-1]
    circuit = recovery_circuit(lab.model, "pin_a")
    circuit.voltage_source("case", "dt", "0", 100.0)
    plain = recovery_circuit(with_elements(9), "pin_a", temperature=TEMPERATURE + 100)
    ours, expected = (
        Curve(label, result.axis, result["i(sense)"])
        for label, each in (("dt = 100 K", circuit), ("pin_diode", plain))
        for result in [lab.run(each, run, engine)]
    )
    yield compare_curves(
        "Recovery at a fixed rise",
        [(ours, expected)],
        tolerance=1e-3,
        source="pin_diode, with the simulator 100 K warmer",
        plot=Plot("Time (s)", "I (A)"),
    )

    def heated(wave: Pwl, stop: float) -> tuple[Curve, Curve]:
        circuit = driven(lab.model, "pin_b", amperes=wave)
        circuit.capacitor("mass", "dt", "0", 1e-3)
        circuit.resistor("sink", "dt", "0", 1e3)
        result = lab.run(circuit, Transient(stop, stop / 2000), engine)
        power = result["v(a)"] * np.array([wave.at(time) for time in result.axis])
        taken = cumulative_trapezoid(power, result.axis, initial=0)
        heat = (1e-3 + DIE_CAPACITY) * result["v(dt)"]
        return Curve("heat", result.axis, heat), Curve("∫V·I", result.axis, taken)

    heat, taken = heated(Pwl([(0, 0), (1e-6, 20), (3e-6, 20), (4e-6, 0)]), 8e-6)
    yield compare_values(
        "Heat of a current pulse, once its charge has recombined",
        {"20 A for 3 µs": (1e6 * heat.y[-1], 1e6 * taken.y[-1])},
        tolerance=1e-3,
        source="Conservation of energy",
        label="µJ",
    )
    heat, taken = heated(Pwl([(0, 0), (1e-6, -4e-3), (2e-6, -4e-3), (3e-6, 0)]), 3e-6)
    yield compare_curves(
        "Charging the depletion layer past punch-through makes no heat",
        [(Curve("∫V·I less the heat", heat.x, taken.y - heat.y), taken)],
        tolerance=0.01,
        source="A capacitor stores its energy",
        plot=Plot("Time (s)", "Energy (J)", [heat]),
    )

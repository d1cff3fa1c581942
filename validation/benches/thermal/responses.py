"""The layers under power steps and square waves."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.integrate import odeint

from validation import (
    Check,
    Circuit,
    Curve,
    Lab,
    Options,
    Plot,
    Pulse,
    Pwl,
    Transient,
    bench,
    compare_curves,
)
from validation.benches.thermal.parts import PrintedLayers, has_cards
from validation.simulation.analyses import Array
from validation.simulation.engines import REFERENCE
from validation.simulation.waveforms import Waveform

STEP_TIMES = (1e-3, 1e-2, 0.1, 1.0, 100.0)
# The diode, the power and the ambient temperature, then the rise at each of those times.
STEPS = {
    ("csd01060", 21.4, 298): (19.216, 77.975, 98.170, 126.410, 164.850),
    ("csd02060", 31.9, 298): (13.019, 58.304, 84.646, 130.506, 164.500),
    ("csd04060", 62.5, 298): (14.717, 63.507, 90.597, 118.259, 124.365),
    ("csd06060", 27.8, 398): (3.303, 15.403, 24.959, 32.462, 34.886),
    ("csd06060", 240, 298): (26.026, 124.065, 212.010, 318.452, 344.293),
}
SQUARE_WAVES = (("csd02060", 60, 298), ("csd06060", 160, 523))
SQUARE_END, EDGE = 0.02, 1e-8
OPTIONS = Options(reltol=1e-5, abstol=1e-9, vntol=1e-5, reference_reltol=1e-5)


def _driven(lab: Lab, part: str, ambient: float, power: Waveform, modes: list[int]) -> Circuit:
    circuit = Circuit(ambient)
    for mode in modes:
        circuit.current_source(f"p{mode}", "0", f"j{mode}", power)
        circuit.device(f"z{mode}", lab.model, [f"j{mode}", "0"], f"zth_{part}", {"mode": mode})
    return circuit


@bench("thermal_layers")
@has_cards
def power_steps(lab: Lab) -> Iterator[Check]:
    nonlinear, linear = [], []
    shown = np.logspace(-4, 2, 61)
    for (part, power, ambient), rises in STEPS.items():
        group = f"{part.upper()}, {power:g} W"
        computed = Curve("computed", STEP_TIMES, rises, "points", group)
        printed = PrintedLayers(part)
        k, c = printed.resistances(ambient), printed.capacities(ambient)
        closed = Curve(
            "eq. 6.4", shown, -power * np.expm1(-shown[:, None] / (k * c)) @ k, group=group
        )
        for engine in lab.engines:
            # A simulator's own steps are too long for six decades of time, so corners set them.
            corners = STEP_TIMES if engine == REFERENCE else np.logspace(-5, 2, 701)
            step = Pwl([(0, 0), *((time, power) for time in (EDGE, *corners))])
            circuit = _driven(lab, part, ambient, step, [2] if engine == REFERENCE else [1, 2])
            result = lab.run(circuit, Transient(100, 0.5), engine, options=OPTIONS)
            nonlinear.append(
                (Curve(engine, shown, result.at("v(j2)", shown), group=group), computed)
            )
            if engine != REFERENCE:
                linear.append(
                    (Curve(engine, shown, result.at("v(j1)", shown), group=group), closed)
                )
    plot = Plot("Time (s)", "Rise (K)", log_x=True)
    for name, pairs, source in (
        ("nonlinear", nonlinear, "Hapka's eq. 6.14 with no floor, computed by a separate script"),
        ("linear at ambient", linear, "Hapka's eq. 6.4, in closed form"),
    ):
        yield compare_curves(
            f"Power steps, {name}", pairs, tolerance=1e-3, floor=0, source=source, plot=plot
        )


def _printed_square(part: str, power: float, ambient: float, times: Array, mode: int) -> Array:
    """The rise at each time, with the power on in every other interval between them."""
    layers = PrintedLayers(part)

    def slopes(drops: Array, time: float, level: float) -> Array:
        if mode < 2:
            return (level - drops / layers.resistances(ambient)) / layers.capacities(ambient)
        hot = ambient + np.cumsum(drops[::-1])[::-1]
        return (level - layers.conducted(hot, hot - drops)) / layers.capacities(hot)

    states = [np.zeros(4)]
    for at in range(len(times) - 1):
        level = power * (at % 2 == 0)
        states.append(odeint(slopes, states[-1], times[at : at + 2], (level,), atol=1e-6)[-1])
    return np.sum(states, axis=1)


def _square(power: float, frequency: float) -> Pulse:
    edge = 1e-4 / frequency
    return Pulse(0, power, edge, 0.5 / frequency - edge, edge, 1 / frequency)


@bench("thermal_layers")
@has_cards
def square_waves(lab: Lab) -> Iterator[Check]:
    for frequency in (50, 1e3, 1e4):
        pairs, gaps = [], []
        times = np.linspace(0, SQUARE_END, round(2 * frequency * SQUARE_END) + 1)
        analysis = Transient(SQUARE_END, min(1e-4, 0.1 / frequency))
        for part, power, ambient in SQUARE_WAVES:
            circuit = _driven(lab, part, ambient, _square(power, frequency), [1, 2])
            results = [lab.run(circuit, analysis, e, options=OPTIONS) for e in lab.simulators]
            peaks = []
            for mode, title in ((1, "linear"), (2, "nonlinear")):
                group = f"{part.upper()}, {title}"
                rise = _printed_square(part, power, ambient, times, mode)
                expected = Curve(
                    "SciPy", 1e3 * times, rise, "points" if len(rise) < 50 else "line", group
                )
                found = [
                    Curve(r.engine, 1e3 * r.axis, r[f"v(j{mode})"], group=group) for r in results
                ]
                pairs += [(curve, expected) for curve in found]
                peaks.append(rise.max())
            gaps.append(
                f"{part.upper()} at {power} W and {ambient} K peaks at {peaks[0]:.1f} K when "
                f"linear and {peaks[1]:.1f} K when nonlinear."
            )
        yield compare_curves(
            f"Square wave at {frequency:g} Hz, linear and nonlinear",
            pairs,
            tolerance=1e-3,
            source="Hapka's eqs. 6.4 and 6.14 as printed, integrated by SciPy",
            detail=" ".join(gaps),
            plot=Plot("Time (ms)", "Rise (K)"),
        )
    part, power, ambient = SQUARE_WAVES[0]
    yield lab.agreement(
        "Square wave at 1000 Hz, the first two periods",
        _driven(lab, part, ambient, _square(power, 1e3), [1, 2]),
        Transient(2e-3, 5e-5),
        {"v(j1)": "linear", "v(j2)": "nonlinear"},
        label="Rise (K)",
        options=replace(OPTIONS, reference_reltol=1e-4),
    )

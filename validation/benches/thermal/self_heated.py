"""The Schottky diode on its thermal layers at DC, up to runaway."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np
from scipy.optimize import minimize_scalar

from modelspec.self_heating import with_thermal_network
from validation import (
    Check,
    Circuit,
    Curve,
    Lab,
    OperatingPoint,
    Options,
    Plot,
    Pwl,
    Sweep,
    Transient,
    bench,
    compare_curves,
    compare_values,
    holds,
)
from validation.benches.thermal.parts import (
    DIODES,
    MODES,
    T0,
    add_diode,
    library,
    printed_current,
    printed_voltage,
)

SOURCE = "Hapka's eqs. 2.37 to 2.40 and 6.12 as printed, solved by SciPy"
# Away from T0, so that the two linear models differ.
AMBIENT = 323.0
LAST_VOLTAGE = 10.0


def _runaway(part: str, ambient: float, mode: int) -> tuple[float, float]:
    """The largest current that has a steady state, and the rise there."""
    found = minimize_scalar(
        lambda rise: -printed_current(part, rise, ambient, mode), bounds=(50, 400), method="bounded"
    )
    return -found.fun, found.x


@bench("sic_schottky")
def self_heated_curves(lab: Lab) -> Iterator[Check]:
    """Voltage drive is stable on both sides of the largest current, so it shows the whole curve."""
    limits = {}
    for part in DIODES:
        circuit, pairs = Circuit(AMBIENT), []
        circuit.voltage_source("v", "a", "0", 0.0)
        for mode in MODES.values():
            circuit.voltage_source(f"sense{mode}", "a", f"a{mode}", 0.0)
            add_diode(circuit, f"d{mode}", (f"a{mode}", "0"), part, mode)
        signals = [f"i(sense{mode})" for mode in MODES.values()]
        results = lab.run_all(circuit, Sweep("v", 1.1, LAST_VOLTAGE, 90), signals=signals)
        for (title, mode), signal in zip(MODES.items(), signals, strict=True):
            rises = np.linspace(20, 573 - AMBIENT, 12)
            currents = [printed_current(part, rise, AMBIENT, mode) for rise in rises]
            voltages = [
                printed_voltage(part, i, AMBIENT + rise)
                for i, rise in zip(currents, rises, strict=True)
            ]
            expected = Curve("SciPy", voltages, currents, "points", title)
            pairs += [
                (Curve(e, r.axis, r[signal], group=title), expected) for e, r in results.items()
            ]
            largest = _runaway(part, AMBIENT, mode)[0]
            worst = max((r[signal].max() for r in results.values()), key=lambda i: abs(i - largest))
            limits[f"{part.upper()} {title.removeprefix('linear ')}"] = worst, largest
        cool = np.geomspace(0.01, 1.3 * max(currents), 40)
        isothermal = Curve("isothermal", [printed_voltage(part, i, AMBIENT) for i in cool], cool)
        yield compare_curves(
            f"Self-heated curves at {AMBIENT:g} K, {part.upper()}",
            pairs,
            tolerance=2e-3,
            floor=0,
            source=SOURCE,
            detail="The error is that of interpolating between points 0.1 V apart.",
            plot=Plot("Voltage (V)", "Current (A)", [isothermal]),
        )
    yield compare_values(
        "The current above which there is no steady state",
        limits,
        tolerance=1e-4,
        source=SOURCE,
        label="Current (A)",
        detail="Of the engines, the furthest is shown.",
    )


@bench("sic_schottky")
def runaway(lab: Lab) -> Iterator[Check]:
    part, end, shares = "csd01060", 60.0, {"below": 0.95, "above": 1.05}
    largest, last_rise = _runaway(part, T0, 2)
    circuit = Circuit(T0)
    for name, share in shares.items():
        circuit.current_source(name, "0", name, Pwl([(0, 0), (1e-3, share * largest)]))
        add_diode(circuit, f"d_{name}", (name, "0"), part, 2)
    options = Options(reltol=1e-4, abstol=1e-9, vntol=1e-4, method="gear", reference_reltol=1e-4)
    results = lab.run_all(circuit, Transient(end, 0.1), options=options)
    curves, is_shown, findings = [], True, []
    for engine, result in results.items():
        below, above = (result[f"v(d_{name}_dt)"] for name in shares)
        drift = abs(below[-1] - result.at("v(d_below_dt)", 0.8 * end))
        is_shown &= bool(below.max() < last_rise and drift < 0.1 and above[-1] > 1000)
        findings.append(
            f"{engine}: {below[-1]:.1f} K, and past 1000 K after "
            f"{result.axis[np.argmax(above > 1000)]:.2f} s"
        )
        style: Literal["line", "dashes"] = "line" if engine == lab.engines[0] else "dashes"
        for share, rise in zip(shares.values(), (below, above), strict=True):
            kept = rise < 1000
            curves.append(
                Curve(engine, result.axis[kept], rise[kept], style, f"{share * largest:.2f} A")
            )
    yield holds(
        "Current drive settles 5 % below the limit and runs away 5 % above it",
        is_shown,
        source=f"The limit, {largest:.3f} A at a rise of {last_rise:.0f} K, is from {SOURCE}",
        detail=f"{'; '.join(findings)}.",
        plot=Plot("Time (s)", "Rise (K)", curves),
    )


@bench("sic_schottky")
def one_module(lab: Lab) -> Iterator[Check]:
    """Each instance starts from zero, so this also shows that the cool solution is found."""
    cards = {f"sic_{part}": f"zth_{part}" for part in DIODES}
    pair = with_thermal_network(lab.model, library("thermal_layers"), card=cards)
    circuit, rise, values = Circuit(T0), 130.0, {}
    for part in DIODES:
        circuit.current_source(part, "0", part, printed_current(part, rise, T0, 2))
        circuit.device(f"d_{part}", pair, [part, "0"], f"sic_{part}")
    for engine, result in lab.run_all(circuit, OperatingPoint()).items():
        for part in DIODES:
            values[f"{part.upper()}, {engine}"] = result[f"d_{part}.tj"][0], T0 + rise
    yield compare_values(
        "The diode and its layers as one two-terminal module",
        values,
        tolerance=1e-7,
        source=SOURCE,
        label="Junction temperature (K)",
    )

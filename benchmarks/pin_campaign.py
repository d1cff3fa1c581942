"""Does the PiN diode run in users' circuits, on default options and from a cold start?"""

from __future__ import annotations

import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy.integrate import cumulative_trapezoid

from benchmarks.lines import Line, report
from benchmarks.pin_circuits import CYCLES, Case, converter, draw
from validation import Circuit, OperatingPoint, Options, Result, SimulationError, simulate
from validation.benches.pin.circuits import driven, with_elements
from validation.benches.pin.profiles import densities
from validation.simulation.circuit import GROUND, Device
from validation.simulation.engines import available_simulators

RUNS, COLD_DEVICES = 210, 30
# In seconds. A bridge that rings through many recoveries in each cycle takes a minute or more.
TIME_LIMIT = 600
VOLTAGES = (-1000, -50, 0.4, 0.8, 1.2)
# In A/cm². The negative one drives the diode into breakdown.
CURRENT_DENSITIES = (-1, 1e-6, 1e-2, 10, 1000)
TEMPERATURES = (300, 233, 423)


def _unphysical(case: Case, result: Result, diode: Device) -> Iterator[str]:
    name, time = diode.name, result.axis
    card = diode.model.declaration.values(None, diode.values)
    anode, cathode = (0 if node == GROUND else result[f"v({node})"] for node in diode.nodes)
    v, i, p = anode - cathode, result[f"v({name}.x_id)"], densities(result, name)
    stored, junctions = result[f"{name}.qs"], result[f"{name}.vj"]
    held = stored - result[f"{name}.qsc"]
    delivered = cumulative_trapezoid(i - result[f"{name}.irec"], time, initial=0)
    clamp = result[f"{name}.bv"][0] + np.abs(i).max() * card["rbv"] / card["area"]
    blocking = v < -case.voltage / 10
    turn_offs = np.count_nonzero(blocking[1:] & ~blocking[:-1])
    # Means over a step, as the trapezoidal rule conserves them, since one step can span a snap-off.
    energy = np.sum((v[1:] + v[:-1]) * (i[1:] + i[:-1]) * np.diff(time)) / 4
    conditions = {
        "charge does not balance within 2 % of that which passed": np.abs(
            delivered - (held - held[0])
        ).max()
        < 0.02 * np.trapezoid(np.abs(i), time),
        "the stored charge is negative": stored.min() > -0.01 * stored.max(),
        "a density is negative": p.min() > -0.1 * p.max(),
        "the junctions do not conduct at 0.4 to 1.2 V": 0.4 < junctions[stored.argmax()] < 1.2,
        "breakdown does not clamp the voltage": -junctions.min() < 1.01 * clamp,
        "it gives out energy": energy > -card["eg"] * stored[0],
        "it misses a turn-off": turn_offs >= (1 if case.kind == "recovery" else CYCLES - 1),
    }
    return (f"{name}: {fault}" for fault, is_sound in conditions.items() if not is_sound)


def _run(circuit: Circuit, analysis: OperatingPoint, engine: str, options: Options) -> Result:
    with tempfile.TemporaryDirectory(prefix="vaforge-") as scratch:
        return simulate(circuit, analysis, engine, options=options, keep=scratch)


def transient_faults(case: Case, engine: str) -> list[str]:
    """Empty if the run finishes with a physical result in every diode."""
    circuit, analysis = converter(case)
    try:
        result = _run(circuit, analysis, engine, Options(method=case.method, time_limit=TIME_LIMIT))
    except SimulationError as error:
        return [str(error).partition(". The netlist")[0]]
    diodes = [each for each in circuit.of_kind(Device) if each.model.name == "pin_diode"]
    return [fault for diode in diodes for fault in _unphysical(case, result, diode)]


def cold_start_faults(case: Case, engine: str) -> list[str]:
    """One fault for each DC point that is not found, or is over 1 % from the reference solver's."""
    amperes = [1e4 * density * case.values["area"] for density in CURRENT_DENSITIES]
    drives = [({"volts": each}, "v(d.x_id)") for each in VOLTAGES]
    drives += [({"amperes": each}, "v(a)") for each in amperes]
    model, kelvin = with_elements(case.elements), TEMPERATURES[case.number % len(TEMPERATURES)]
    faults = []
    for drive, signal in drives:
        circuit = driven(model, None, case.values, temperature=kelvin, **drive)
        expected = simulate(circuit, OperatingPoint())[signal][0]
        try:
            found = _run(circuit, OperatingPoint(), engine, Options())[signal][0]
        except SimulationError as error:
            faults.append(f"{drive}: {str(error).partition('. The netlist')[0]}")
            continue
        least = Options().vntol if signal == "v(a)" else 1e-9
        if abs(found - expected) > 0.01 * abs(expected) + least:
            faults.append(f"{drive}: {found:g} for {expected:g}")
    return faults


def measure() -> list[Line]:
    cases, lines = [draw(number) for number in range(RUNS)], []
    kinds = ", ".join(f"{n} {kind}" for kind, n in Counter(c.kind for c in cases).items())
    points = COLD_DEVICES * (len(VOLTAGES) + len(CURRENT_DENSITIES))
    for engine in available_simulators():
        with ProcessPoolExecutor() as pool:
            faults = list(pool.map(partial(transient_faults, engine=engine), cases))
        failed = [f"run {c.number}: {f[0]}" for c, f in zip(cases, faults, strict=True) if f]
        lines.append(
            Line(
                f"PiN converters in {engine}: % with a physical result",
                f"{RUNS} runs",
                100 * (1 - len(failed) / RUNS),
                99 if engine == "ngspice" else None,
                at_most=False,
                detail="; ".join([kinds, *failed]),
            )
        )
        missed = [
            f"diode {case.number}, {fault}"
            for case in cases[:COLD_DEVICES]
            for fault in cold_start_faults(case, engine)
        ]
        lines.append(
            Line(
                f"PiN DC points from a cold start in {engine}: % found",
                f"{points} points",
                100 * (1 - len(missed) / points),
                100,
                at_most=False,
                detail="; ".join(missed),
            )
        )
    return lines


if __name__ == "__main__":
    report(measure())

"""The buck converter of Hapka's §7.5.1."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from validation import Check, Circuit, Curve, Lab, Plot, Pulse, Transient, bench, differs, holds
from validation.benches.thermal.discrepancies import BUCK_CURRENTS
from validation.benches.thermal.parts import (
    SWITCHING,
    T0,
    add_diode,
    means,
    power_switch,
    simulators_match,
)
from validation.simulation.analyses import Array

PERIOD, END = 1e-5, 5e-3
EDGES = np.linspace(0, END, 101)
SOURCE = "Hapka (2009), §7.5.1"
MODELS = {"isothermal": None, "linear": 1, "nonlinear": 2}
PRINTED = {"isothermal": 5.0, "linear": 4.0, "nonlinear": 3.0}
RECORDED = {"isothermal": 6.85, "linear": 5.82, "nonlinear": 5.34}


class Run(NamedTuple):
    """Means over each five periods."""

    current: Array
    voltage: Array
    rise: Array


def _buck(part: str, load: float, mode: int | None) -> Circuit:
    circuit, edge = Circuit(T0), 2e-8
    circuit.voltage_source("supply", "in", "0", 34)
    drive = Pulse(0, 12, edge, PERIOD / 2 - edge, edge, PERIOD, delay=1e-7)
    circuit.voltage_source("pwm", "drive", "sw", drive)
    circuit.resistor("rp", "drive", "g", 0.5)
    circuit.capacitor("ct", "g", "sw", 250e-9)
    circuit.capacitor("cds", "in", "sw", 420e-12)
    circuit.device("t", power_switch(), ["in", "g", "sw"])
    circuit.voltage_source("sense", "0", "a", 0)
    add_diode(circuit, "d", ("a", "sw"), part, mode)
    circuit.inductor("l", "sw", "coil", 40e-6)
    circuit.resistor("rl", "coil", "out", 0.02)
    circuit.capacitor("c", "out", "0", 85e-6)
    circuit.resistor("load", "out", "0", load)
    return circuit


def _run(lab: Lab, engine: str, part: str, load: float, mode: int | None) -> Run:
    signals, analysis = ["i(sense)", "v(out)", "d.tj"], Transient(END, PERIOD / 20)
    result = lab.run(_buck(part, load, mode), analysis, engine, options=SWITCHING, signals=signals)
    current, voltage, temperature = (means(result, result[each], EDGES) for each in signals)
    return Run(current, voltage, temperature - T0)


def _plot(runs: dict[str, Run], quantity: str, label: str) -> Plot:
    curves = [Curve(name, EDGES[1:], getattr(run, quantity)) for name, run in runs.items()]
    return Plot("Time (s)", label, curves)


@bench("sic_schottky")
def buck_first_periods(lab: Lab) -> Iterator[Check]:
    yield lab.agreement(
        "Buck converter at 1 Ω, nonlinear: the first 20 µs",
        _buck("csd01060", 1, 2),
        Transient(2 * PERIOD, PERIOD / 400),
        {"i(l)": "coil current (A)", "v(out)": "output (V)", "v(d_dt)": "rise (K)"},
        label="A, V or K",
        options=SWITCHING,
    )


@bench("sic_schottky")
def buck_heavy_load(lab: Lab) -> Iterator[Check]:
    everywhere = {
        engine: {name: _run(lab, engine, "csd01060", 1, mode) for name, mode in MODELS.items()}
        for engine in lab.simulators
    }
    runs = everywhere[lab.simulators[-1]]
    final = {name: run.current[-1] for name, run in runs.items()}
    yield holds(
        "Buck converter at 1 Ω: the diode's current falls from isothermal to linear to nonlinear",
        all(
            each["isothermal"].current[-1] > 1.05 * each["linear"].current[-1]
            and each["linear"].current[-1] > 1.05 * each["nonlinear"].current[-1]
            for each in everywhere.values()
        ),
        source=SOURCE,
        detail="CSD01060, after 5 ms, each more than 5 % below the last: "
        + "; ".join(
            f"{n} {r.current[-1]:.2f} A at {abs(r.rise[-1]):.0f} K" for n, r in runs.items()
        )
        + " above ambient.",
        plot=_plot(runs, "current", "Mean diode current (A)"),
    )
    yield differs(
        "Buck converter at 1 Ω: the mean diode currents",
        {name: (final[name], PRINTED[name]) for name in MODELS},
        recorded=RECORDED,
        drift=0.01,
        discrepancy=BUCK_CURRENTS,
        source=SOURCE,
        label="Current after 5 ms (A)",
    )
    yield simulators_match(
        "Buck converter at 1 Ω: the output over 5 ms",
        [
            Curve(engine, EDGES[1:], run.voltage, group=name)
            for engine, each in everywhere.items()
            for name, run in each.items()
        ],
        "Mean output (V)",
    )


@bench("sic_schottky")
def buck_little_heating(lab: Lab) -> Iterator[Check]:
    for part, load, title in (
        ("csd01060", 5, "at 5 Ω: CSD01060 heats little"),
        ("csd06060", 1, "at 1 Ω: CSD06060 is hardly affected"),
    ):
        runs = {n: _run(lab, lab.simulators[-1], part, load, mode) for n, mode in MODELS.items()}
        cool = runs["isothermal"].voltage[-1]
        shift = max(abs(run.voltage[-1] / cool - 1) for run in runs.values())
        rise = max(run.rise.max() for run in runs.values())
        yield holds(
            f"Buck converter {title}",
            shift < 0.005 and 0 < rise < 30,
            source=SOURCE,
            detail=f"Over 5 ms the junction rises by at most {rise:.1f} K (bound: 30 K), and the "
            f"output moves by {100 * shift:.2f} % from the isothermal one (bound: 0.5 %).",
            plot=_plot(runs, "rise", "Mean rise (K)"),
        )

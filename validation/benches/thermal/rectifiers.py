"""The bridge of Hapka's annex V, and the boost converter of §7.5.2 behind its bridge.

The thesis gives no values for either, so those here are our own.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from validation import (
    Check,
    Circuit,
    Curve,
    Lab,
    Plot,
    Pulse,
    Result,
    Sine,
    Transient,
    bench,
    holds,
)
from validation.benches.thermal.parts import (
    SWITCHING,
    T0,
    add_diode,
    means,
    power_switch,
    simulators_match,
)

MAINS = 50.0
BOOST_MAINS = Sine(0, 100, MAINS)
JUNCTION = 100e-12
BRIDGE = "24 V peak at 50 Hz behind 0.1 Ω, four CSD01060, 3300 µF and 5 Ω."
BOOST = (
    "100 V peak at 50 Hz behind 0.1 Ω, a bridge of CSD06060 into 3300 µF, then 500 µH, a switch "
    "at 20 kHz and duty 0.3, CSD04060, 47 µF and 100 Ω."
)


def _bridge(part: str, mains: Sine | float, mode: int | None) -> Circuit:
    circuit = Circuit(T0)
    circuit.voltage_source("mains", "source", "neutral", mains)
    circuit.resistor("line", "source", "live", 0.1)
    # The source floats while all four diodes block.
    circuit.resistor("leak", "neutral", "0", 1e4)
    ends = ("live", "bus"), ("neutral", "bus"), ("0", "live"), ("0", "neutral")
    for at, nodes in enumerate(ends, 1):
        add_diode(circuit, f"d{at}", nodes, part, mode, cj0=JUNCTION)
    circuit.capacitor("cb", "bus", "0", 3300e-6)
    return circuit


def _loaded_bridge(mode: int | None) -> Circuit:
    circuit = _bridge("csd01060", Sine(0, 24, MAINS), mode)
    circuit.resistor("load", "bus", "0", 5)
    return circuit


def _boost(mains: Sine | float, mode: int | None) -> Circuit:
    circuit, period, edge = _bridge("csd06060", mains, mode), 5e-5, 2e-7
    circuit.inductor("l", "bus", "sw", 500e-6)
    circuit.voltage_source(
        "pwm", "g", "0", Pulse(0, 12, edge, 0.3 * period - edge, edge, period, edge)
    )
    circuit.device("t", power_switch(), ["sw", "g", "0"])
    circuit.capacitor("cds", "sw", "0", 420e-12)
    add_diode(circuit, "boost", ("sw", "out"), "csd04060", mode, cj0=JUNCTION)
    circuit.capacitor("c", "out", "0", 47e-6)
    circuit.resistor("load", "out", "0", 100)
    return circuit


def _mean_curves(results: dict[str, Result], signals: dict[str, str], count: int) -> list[Curve]:
    edges = np.linspace(0, next(iter(results.values())).axis[-1], count + 1)
    return [
        Curve(engine, edges[1:], means(result, result[signal], edges), group=group)
        for engine, result in results.items()
        for signal, group in signals.items()
    ]


def _currents(cool: Result, heated: Result, last: float) -> Plot:
    curves = [
        Curve(name, result.axis[result.axis <= last], -result["i(mains)"][result.axis <= last])
        for name, result in (("isothermal", cool), ("self-heated", heated))
    ]
    return Plot("Time (s)", "Input current (A)", curves)


@bench("sic_schottky")
def bridge(lab: Lab) -> Iterator[Check]:
    signals = {"v(bus)": "output (V)", "v(d1_dt)": "rise of D1 (K)"}
    yield lab.agreement(
        "Bridge: the first 12 ms",
        _loaded_bridge(1),
        Transient(0.012, 2e-5),
        signals,
        label="V or K",
        options=SWITCHING,
    )
    analysis, wanted = Transient(0.4, 1e-4), ["v(bus)", "i(mains)"]
    results = {
        e: lab.run(_loaded_bridge(1), analysis, e, options=SWITCHING, signals=[*wanted, "v(d1_dt)"])
        for e in lab.simulators
    }
    yield simulators_match("Bridge: 20 periods", _mean_curves(results, signals, 20), "Mean, V or K")
    heated = results[lab.simulators[-1]]
    cool = lab.run(_loaded_bridge(None), analysis, heated.engine, options=SWITCHING, signals=wanted)
    last = np.array([0.38, 0.4])
    outputs = [means(each, each["v(bus)"], last)[0] for each in (cool, heated)]
    peaks = [np.abs(each["i(mains)"][each.axis > last[0]]).max() for each in (cool, heated)]
    yield holds(
        "Bridge: self-heating lowers the output and the diodes' peak current",
        outputs[1] < 0.98 * outputs[0] and peaks[1] < 0.98 * peaks[0],
        source="Hapka (2009), annex V",
        detail=f"{BRIDGE} In the 20th period the output falls from {outputs[0]:.2f} to "
        f"{outputs[1]:.2f} V and the peak from {peaks[0]:.2f} to {peaks[1]:.2f} A; each has to "
        f"fall by 2 %. D1 rises by up to {heated['v(d1_dt)'].max():.0f} K.",
        plot=_currents(cool, heated, 0.1),
    )


@bench("sic_schottky")
def boost(lab: Lab) -> Iterator[Check]:
    yield lab.agreement(
        "Boost converter: two periods, with the mains held at its crest",
        _boost(BOOST_MAINS.amplitude, 1),
        Transient(1e-4, 1e-7),
        {"i(l)": "coil current (A)", "v(boost_dt)": "boost diode's rise (K)"},
        label="A or K",
        options=replace(SWITCHING, reference_reltol=1e-5),
    )
    signals = {
        "v(out)": "output (V)",
        "v(d1_dt)": "rise of D1 (K)",
        "v(boost_dt)": "boost diode (K)",
    }
    analysis, wanted = Transient(0.008, 1e-6), ["v(out)", "i(mains)"]
    results = {
        e: lab.run(
            _boost(BOOST_MAINS, 1), analysis, e, options=SWITCHING, signals=[*signals, "i(mains)"]
        )
        for e in lab.simulators
    }
    yield simulators_match(
        "Boost converter: 8 ms", _mean_curves(results, signals, 40), "Mean, V or K"
    )
    heated = results[lab.simulators[-1]]
    cool = lab.run(
        _boost(BOOST_MAINS, None), analysis, heated.engine, options=SWITCHING, signals=wanted
    )
    peaks = [np.abs(each["i(mains)"]).max() for each in (cool, heated)]
    outputs = [means(each, each["v(out)"], np.array([4e-3, 6e-3]))[0] for each in (cool, heated)]
    rises = heated["v(d1_dt)"].max(), heated["v(boost_dt)"].max()
    yield holds(
        "Boost converter: the hot bridge cuts the inrush and slows the start",
        peaks[1] < 0.98 * peaks[0] and outputs[1] < 0.98 * outputs[0] and rises[1] < rises[0] / 5,
        source="Hapka (2009), §7.5.2",
        detail=f"{BOOST} The inrush falls from {peaks[0]:.1f} to {peaks[1]:.1f} A and the output "
        f"around 5 ms from {outputs[0]:.1f} to {outputs[1]:.1f} V; each has to fall by 2 %. The "
        f"bridge rises by {rises[0]:.0f} K and the boost diode by {rises[1]:.1f} K, under a fifth.",
        plot=_currents(cool, heated, 0.008),
    )

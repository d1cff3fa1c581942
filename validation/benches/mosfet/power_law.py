"""The n-th power MOSFET: its published curves, ngspice's level 6, and CMOS circuits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import partial

from validation import (
    Ac,
    Check,
    Circuit,
    Curve,
    Lab,
    OperatingPoint,
    Plot,
    Pulse,
    Sweep,
    Transient,
    bench,
    compare_curves,
    compare_values,
    holds,
    skipped,
)
from validation.benches.mosfet.cmos_circuits import AddTransistor, inverter, ring

MODEL = "nth_power_mos"
CARD = "mos130_power_gsa"
GATES = (2.0, 2.25, 2.5, 2.75, 3.0)
BODY = -0.5
SUPPLY = 1.8
DRAIN_CURRENTS = {f"i(d{index})": f"Vgs = {gate} V" for index, gate in enumerate(GATES)}


def level_6_card(values: Mapping[str, float], polarity: int) -> dict[str, float]:
    same = {name: values[name] for name in ("kc", "nc", "kv", "nv", "lambda0", "lambda1", "gamma")}
    # With tnom at the circuit's temperature, level 6 scales nothing.
    own = {"level": 6, "is": 0, "tnom": 26.85}
    return own | same | {"vto": polarity * values["vt0"], "phi": 2 * values["phif"]}


def _generated(lab: Lab, card: str, width: float | None = None) -> AddTransistor:
    def add(circuit: Circuit, name: str, nodes: list[str], polarity: int) -> None:
        size = {"w": width} if width else {}
        circuit.device(name, lab.model, nodes, card, {"polarity": polarity, **size})

    return add


def _level_6(
    values: Mapping[str, float], circuit: Circuit, name: str, nodes: list[str], polarity: int
) -> None:
    size = {"w": values["w"], "l": values["l"]}
    circuit.builtin(
        name, "nmos" if polarity > 0 else "pmos", nodes, level_6_card(values, polarity), size
    )


def _family(add: AddTransistor, polarity: int = 1) -> Circuit:
    """A transistor per gate voltage, each behind its own ammeter."""
    circuit = Circuit()
    circuit.voltage_source("vds", "drain", "0", 0.0)
    circuit.voltage_source("vbs", "body", "0", polarity * BODY)
    for index, gate in enumerate(GATES):
        circuit.voltage_source(f"g{index}", f"g{index}", "0", polarity * gate)
        circuit.voltage_source(f"d{index}", "drain", f"d{index}", 0.0)
        add(circuit, f"m{index}", [f"d{index}", f"g{index}", "0", "body"], polarity)
    return circuit


def _biased(lab: Lab, card: str, vgs: float, vds: float) -> Circuit:
    circuit = Circuit()
    for name, level in (("g", vgs), ("d", vds), ("b", BODY)):
        circuit.voltage_source(f"v{name}s", name, "0", level)
    circuit.device("m", lab.model, ["d", "g", "0", "b"], card)
    return circuit


@bench(MODEL)
def output_families(lab: Lab) -> Iterator[Check]:
    for card in lab.model.declaration.cards:
        circuit, sweep = _family(_generated(lab, card)), Sweep("vds", 0, 3, 61)
        yield lab.agreement(
            f"Output family, {card}", circuit, sweep, DRAIN_CURRENTS, label="Id (A)"
        )
    transfer = Sweep("vgs", 0, 3, 121)
    yield lab.agreement(
        "Transfer curve", _biased(lab, CARD, 0, 1.5), transfer, ["m.ids"], label="Id (A)"
    )


@bench(MODEL)
def built_in_level_6(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    cases = [(card, 1) for card in declaration.cards if "power" in card] + [(CARD, -1)]
    for card, polarity in cases:
        name = f"Level 6, {card}" + (" as a PMOS" if polarity < 0 else "")
        if "ngspice" not in lab.simulators:
            yield skipped(name, "Level 6 is built into ngspice, which this run does not use.")
            continue
        # Down to −0.45 V the drain and source exchange, and the body stays reverse biased.
        sweep = Sweep("vds", -0.45 * polarity, 3 * polarity, 70)
        oracle = _family(partial(_level_6, declaration.values(card)), polarity)
        expected = lab.run(oracle, sweep, "ngspice")
        results = lab.run_all(_family(_generated(lab, card), polarity), sweep)
        pairs = []
        for signal, title in DRAIN_CURRENTS.items():
            wanted = Curve("level 6", expected.axis, expected[signal], group=title)
            pairs += [
                (Curve(e, r.axis, r[signal], group=title), wanted) for e, r in results.items()
            ]
        source = "ngspice's built-in MOS level 6, the same law written by others"
        yield compare_curves(
            name, pairs, tolerance=1e-9, source=source, plot=Plot("Vds (V)", "Id (A)")
        )


def _direct(p: Mapping[str, float], vgs: float, vds: float) -> float:
    """Eqs. 1, 2 and 4 to 6 as printed."""
    vth = p["vt0"] + p["gamma"] * (math.sqrt(2 * p["phif"] - BODY) - math.sqrt(2 * p["phif"]))
    r = min(vds / (p["kv"] * math.tanh(p["nv"] * (vgs - vth))), 1)
    saturated = p["w"] / p["l"] * p["kc"] * (vgs - vth) ** p["nc"]
    return float(saturated * (1 + (p["lambda0"] - p["lambda1"] * BODY) * vds) * (2 - r) * r)


@bench(MODEL)
def known_currents(lab: Lab) -> Iterator[Check]:
    def current(card: str, vgs: float, vds: float) -> float:
        return -float(lab.run(_biased(lab, card, vgs, vds), OperatingPoint())["i(vds)"][0])

    known = {(2, 0.5): 0.07649412, (2, 1): 0.10178156, (2, 3): 0.11784123, (3, 3): 0.18410285}
    yield compare_values(
        f"Drain currents, {CARD}",
        {f"{g} V, {d} V": (current(CARD, g, d), value) for (g, d), value in known.items()},
        tolerance=1e-7,
        source="Eqs. 1 to 5 of Pezhman et al., computed to eight decimals by a separate script",
        label="Id (A)",
    )
    declaration = lab.model.declaration
    yield compare_values(
        "Drain currents below saturation, tanh cards",
        {
            card: (current(card, 2.5, 0.6), _direct(declaration.values(card), 2.5, 0.6))
            for card in declaration.cards
            if "tanh" in card
        },
        tolerance=1e-9,
        source="The closed form of Pezhman et al., eqs. 1, 2 and 4 to 6",
        label="Id (A)",
    )


@bench(MODEL)
def cmos_inverter(lab: Lab) -> Iterator[Check]:
    add, out = _generated(lab, CARD, 1e-6), ["v(out)"]
    still = inverter(add, SUPPLY, 0.85, 20e-15)
    yield lab.agreement(
        "Inverter, transfer", still, Sweep("vin", 0, SUPPLY, 180), out, label="Vout (V)"
    )
    yield lab.agreement("Inverter, gain", still, Ac(1e6, 1e12), out, label="Gain")
    edge = Pulse(0, SUPPLY, rise=50e-12, width=200e-12, fall=50e-12, delay=50e-12)
    switching = inverter(add, SUPPLY, edge, 20e-15)
    signals = ["v(in)", "v(out)"]
    yield lab.agreement("Inverter, switching", switching, Transient(600e-12), signals, label="V")


@bench(MODEL)
def ring_oscillator(lab: Lab) -> Iterator[Check]:
    circuit = ring(_generated(lab, CARD, 1e-6), SUPPLY, 5, 20e-15)
    analysis = Transient(1.5e-9, 0.5e-12, initial={"s0": 0.0})
    signals = ["v(s0)", "v(s1)"]
    results = lab.run_all(circuit, analysis, signals=signals)
    yield lab.agreement("Ring oscillator", circuit, analysis, signals, label="V", results=results)
    is_high = results["reference"]["v(s0)"] > SUPPLY / 2
    edges = int((is_high[1:] & ~is_high[:-1]).sum())
    yield holds(
        "The ring oscillates",
        edges >= 3,
        source="An odd ring of inverters has no stable state",
        detail=f"{edges} rising edges in {analysis.stop:g} s.",
    )

"""Reverse recovery: its peak, the engines' agreement, and the balance of charge."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import constants
from scipy.integrate import cumulative_trapezoid

from validation import (
    Check,
    Circuit,
    Curve,
    Lab,
    Plot,
    Pulse,
    Transient,
    bench,
    compare_curves,
    compare_values,
    holds,
)
from validation.benches.pin.circuits import (
    MODEL,
    STEP_AT,
    TEMPERATURE,
    add_diode,
    measure_recovery,
    recovery_circuit,
)
from validation.benches.pin.profiles import densities, snapshots

SCRIPT = "The same circuit on 9 to 60 elements, computed by a separate script"
# The forward current, Irm, and the charge of the 3 µs after the step. For pin_b the script gave an
# Irm from 5.3 to 5.45 A.
EXPECTED = {"pin_a": (10.735, 25.5, 13.6e-6), "pin_b": (7.24, 5.375, 0.57e-6)}
RUN = Transient(STEP_AT + 3e-6, 2e-9)


@bench(MODEL)
def reverse_recovery(lab: Lab) -> Iterator[Check]:
    peaks: dict[str, tuple[float, float]] = {}
    others, figures = {}, {}
    for card, (forward, irm, charge) in EXPECTED.items():
        circuit = recovery_circuit(lab.model, card)
        results = lab.run_all(circuit, RUN)
        result, measured = (
            results["reference"],
            {e: measure_recovery(r) for e, r in results.items()},
        )
        ours = measured["reference"]
        peaks |= {f"{card}, {engine}": (each.irm, irm) for engine, each in measured.items()}
        drawn = -np.trapezoid(np.minimum(result["i(sense)"], 0), result.axis)
        others[f"{card}, IF (A)"] = ours.forward_current, forward
        others[f"{card}, charge (µC)"] = 1e6 * drawn, 1e6 * charge
        for engine in lab.simulators:
            for name, scale in (("irm", 1), ("qrr", 1e6), ("trr", 1e6)):
                pair = (scale * getattr(measured[each], name) for each in (engine, "reference"))
                figures[f"{card} {name}, {engine}"] = next(pair), next(pair)
        if card != "pin_a":
            continue
        for signal, what, label in (("i(sense)", "current", "I (A)"), ("v(a)", "voltage", "V")):
            name = f"Recovery {what}, {card}"
            yield lab.agreement(name, circuit, RUN, [signal], label=label, results=results)
        p, times = densities(result), np.array([0, 0.3, 0.5, 0.7, 0.85, 1, 1.2]) * 1e-6
        yield holds(
            f"Carrier profile through recovery, {card}",
            bool(
                p.min() > -1e-3 * p.max() and np.diff(result.at("d.qs", STEP_AT + times)).max() < 0
            ),
            source="A density is not negative, and a reverse current stores no charge",
            detail=f"The lowest excess density is {p.min() / p.max():.1e} of the highest.",
            plot=snapshots(result, lab.model.declaration.values(card)["wb"], times, STEP_AT),
        )
    yield compare_values("Peak reverse current", peaks, tolerance=0.03, source=SCRIPT, label="A")
    yield compare_values("Forward current and charge drawn", others, tolerance=0.03, source=SCRIPT)
    yield compare_values(
        "Irm, Qrr and trr on each engine",
        figures,
        tolerance=0.01,
        source="The reference solver, on the NumPy module",
        label="A, µC or µs",
    )


@bench(MODEL)
def holes_in_the_depletion_layer(lab: Lab) -> Check:
    card, engine = lab.model.declaration.values("pin_a"), lab.engines[-1]
    without, result = (
        lab.run(recovery_circuit(lab.model, "pin_a", {"mobile": on}), RUN, engine) for on in (0, 1)
    )
    before, after = measure_recovery(without), measure_recovery(result)
    # Around the peak, where the holes carry all but the layer's own charging current.
    time, v = result.axis, result["d.vj"]
    window = (v < -20) & (result["i(sense)"] < -after.irm / 2)
    holes = -result["i(sense)"] - np.gradient(result["d.qsc"], time)
    # The model lags the holes by `tedge` and half their transit.
    holes = np.interp(time - card["tedge"] - card["wb"] / (2 * card["vsat"]), time, holes)
    density = constants.e * card["nb"] + holes / (card["area"] * card["vsat"])
    poisson = density * result["d.xsc"] ** 2 / (2 * card["epsr"] * constants.epsilon_0)
    ut = constants.k * TEMPERATURE / constants.e
    across = ut * np.log(card["nb"] * densities(result)[:, -1].clip(1) / card["ni"] ** 2) - v
    ours, expected = (
        Curve(label, time[window], each[window])
        for label, each in (("model", across), ("eq. 3.33", poisson))
    )
    return compare_curves(
        "Voltage of the depletion layer with mobile=1, pin_a",
        [(ours, expected)],
        tolerance=0.01,
        source="Tavares's eq. 3.33",
        plot=Plot("Time (s)", "V"),
        detail=f"The holes take Irm from {before.irm:.1f} to {after.irm:.1f} A, and the peak "
        f"voltage from {before.peak_voltage:.0f} to {after.peak_voltage:.0f} V.",
    )


@bench(MODEL)
def charge_control(lab: Lab) -> Iterator[Check]:
    for name in ("pin_a", "pin_b"):
        card = lab.model.declaration.values(name)
        circuit = Circuit(TEMPERATURE)
        circuit.voltage_source("drive", "in", "0", Pulse(-100, 100, 1e-7, 3e-6, 1e-7, delay=1e-7))
        circuit.resistor("series", "in", "coil", 5)
        circuit.inductor("stray", "coil", "a", 1e-6)
        circuit.resistor("damping", "coil", "a", 500)
        add_diode(circuit, lab.model, name, None)
        pairs = []
        for engine in lab.simulators if name == "pin_b" else lab.engines:
            result = lab.run(circuit, Transient(8e-6, 4e-9), engine)
            p, qa = densities(result), constants.e * card["area"]
            stored = qa * result["d.wn"] * np.trapezoid(p, dx=1 / (p.shape[1] - 1))
            emitters = qa * card["h"] * (p * (p + card["nb"]))[:, [0, -1]].sum(axis=1)
            net = -result["i(drive)"] - stored / card["tau"] - emitters
            held = stored - result["d.qsc"]
            delivered = cumulative_trapezoid(net, result.axis, initial=0)
            pairs.append(
                (
                    Curve("held", result.axis, held - held[0], group=engine),
                    Curve("delivered less recombined", result.axis, delivered, group=engine),
                )
            )
        yield compare_curves(
            f"Charge over a switching cycle, {name}",
            pairs,
            tolerance=1e-3,
            source="Charge control: dQ/dt = I − Q/τ − the emitters' currents",
            plot=Plot("Time (s)", "Charge (C)"),
        )

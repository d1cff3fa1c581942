"""The PiN diode at rest: cold starts, capacitance, breakdown and temperature."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import constants

from modelspec import Model, load_model
from validation import Ac, Check, Lab, OperatingPoint, Options, Sweep, bench, compare_values
from validation.benches.pin.circuits import MODEL, TEMPERATURE, driven
from validation.benches.pin.oracles import steady_profile

Q = constants.e


def _thermal_voltage(temperature: float = TEMPERATURE) -> float:
    return constants.k * temperature / Q


@bench(MODEL)
def cold_start(lab: Lab) -> Iterator[Check]:
    """Each point is a run of its own, on default options."""
    area = lab.model.declaration.values("pin_a")["area"]
    by_voltage, by_current = {}, {}
    for engine in lab.simulators:
        for volts in (-1000, 0.5, 1.0):
            circuit = driven(lab.model, "pin_a", volts=volts)
            ours = lab.run(circuit, OperatingPoint(), engine, options=Options())
            wanted = lab.run(circuit, OperatingPoint())
            by_voltage[f"{volts:g} V, {engine}"] = (
                abs(ours["i(drive)"][0]),
                abs(wanted["i(drive)"][0]),
            )
        for density in (-1, 1e-3, 1000):
            circuit = driven(lab.model, "pin_a", amperes=density * 1e4 * area)
            ours = lab.run(circuit, OperatingPoint(), engine, options=Options())
            wanted = lab.run(circuit, OperatingPoint())
            by_current[f"{density:g} A/cm², {engine}"] = (
                abs(ours["v(a)"][0]),
                abs(wanted["v(a)"][0]),
            )
    source = "The reference solver, at tight tolerances"
    for drive, values, label in (
        ("voltage", by_voltage, "|I| (A)"),
        ("current", by_current, "|V|"),
    ):
        name = f"DC point from a cold start, {drive} drive"
        yield compare_values(name, values, tolerance=1e-3, source=source, label=label)


def _capacitance(lab: Lab, model: Model, volts: float) -> float:
    # Far above the lifetime's corner, and far below that of the base's resistance.
    result = lab.run(driven(model, "pin_a", volts=-volts), Ac(1e6, 1e7, 1))
    return float(-result["i(drive)"][0].imag / (2e6 * np.pi))


@bench(MODEL)
def depletion_layer(lab: Lab) -> Iterator[Check]:
    card = lab.model.declaration.values("pin_a")
    eps, wb, nb = card["epsr"] * constants.epsilon_0, card["wb"], card["nb"]
    built_in = 2 * _thermal_voltage() * np.log(nb / card["ni"])
    buffered = load_model(MODEL, elements=4, dopings=[1, 1, 5, 5])
    values = {}
    for title, model, ratio, voltages in (
        ("even", lab.model, 1, (5, 50, 300, 1200)),
        ("buffer", buffered, 5, (50, 400, 1000)),
    ):
        for volts in voltages:
            square = 2 * eps * (volts + built_in) / (Q * nb)
            square = min(square, wb**2 / 4 + (square - wb**2 / 4) / ratio, wb**2)
            expected = eps * card["area"] / np.sqrt(square)
            values[f"{title}, {volts} V"] = 1e12 * _capacitance(lab, model, volts), 1e12 * expected
    yield compare_values(
        "Capacitance, to punch-through and into a buffer",
        values,
        tolerance=5e-3,
        source="ε·A/x, with x from Poisson's equation for one doping and for two",
        label="pF",
    )

    knees = {}
    for name in lab.model.declaration.cards:
        card = lab.model.declaration.values(name)
        width, circuit = (
            card["wb"] * 100,
            driven(lab.model, name, amperes=-0.01, temperature=card["tnom"]),
        )
        ideal = 1.65e6 * width / np.log(1.07e6 * width)
        knees[name] = -lab.run(circuit, OperatingPoint())["v(a)"][0], card["kbv"] * ideal
    source = "Tavares's eq. 4.7"
    yield compare_values("Breakdown at 10 mA", knees, tolerance=5e-3, source=source, label="V")


def _at_temperature(card: Mapping[str, float], kelvin: float) -> dict[str, float]:
    ratio = kelvin / card["tnom"]
    gap = card["eg"] * (1 / _thermal_voltage(card["tnom"]) - 1 / _thermal_voltage(kelvin))
    scaled = {name: card[name] * ratio ** card[f"x{name}"] for name in ("dn", "dp", "tau", "h")}
    return {**card, **scaled, "ni": card["ni"] * np.sqrt(ratio**3 * np.exp(gap))}


@bench(MODEL)
def temperature(lab: Lab) -> Iterator[Check]:
    leakage, forward, current = {}, {}, 10.0
    for kelvin in (250, 300, 350, 400):
        card = _at_temperature(lab.model.declaration.values("pin_a"), kelvin)
        ut, qa, nb = _thermal_voltage(kelvin), Q * card["area"], card["nb"]
        circuit = driven(lab.model, "pin_a", volts=-1200, temperature=kelvin)
        generated = qa * card["ni"] * card["wb"] / card["tau"]
        leakage[f"{kelvin} K"] = -lab.run(circuit, OperatingPoint())["v(d.x_id)"][0], generated

        x = np.linspace(0, card["wb"], 400)
        p, both = steady_profile(card, current, x), card["dn"] + card["dp"]
        junctions = ut * np.log(p[0] * p[-1] / card["ni"] ** 2)
        ohmic = current * np.trapezoid(ut / (qa * (p * both + nb * card["dn"])), x)
        dember = ut * (card["dn"] - card["dp"]) / both * np.log(p[0] / p[-1])
        for on in (0, 1):
            circuit = driven(
                lab.model, "pin_a", {"dember": on}, amperes=current, temperature=kelvin
            )
            ours = lab.run(circuit, OperatingPoint())["v(a)"][0]
            forward[f"{kelvin} K{', Dember' * on}"] = ours, junctions + ohmic + on * dember
    source = "The cosh and sinh profile, with each parameter at its temperature"
    yield compare_values("Voltage at 10 A", forward, tolerance=5e-4, source=source, label="V")
    source = "Generation in the whole base, q·A·Wb·ni/τ"
    yield compare_values("Leakage at 1200 V", leakage, tolerance=0.02, source=source, label="A")

    circuit, sweep = driven(lab.model, "pin_a", volts=0.0), Sweep("drive", 0, 1.1, 56)
    yield lab.agreement("Forward curve, pin_a", circuit, sweep, ["v(d.x_id)"], label="I (A)")

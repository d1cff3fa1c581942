"""Drain current: curves, the published law as a limit, gm/Id, and Gummel's symmetry test."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial
from scipy import constants

from validation import (
    Check,
    Circuit,
    Curve,
    Lab,
    OperatingPoint,
    Plot,
    Sweep,
    bench,
    compare_values,
    holds,
)
from validation.benches.mosfet.fixtures import (
    LONG_CHANNEL,
    MODEL,
    NMOS,
    NO_GMIN,
    POLARITIES,
    biased,
)
from validation.checks import judged
from validation.simulation.analyses import Array

GATES = (0.6, 0.8, 1.0, 1.2)


@bench(MODEL)
def output_families(lab: Lab) -> Iterator[Check]:
    for card, sign in POLARITIES.items():
        circuit, signals = Circuit(), {}
        circuit.voltage_source("vds", "d", "0", 0.0)
        for index, gate in enumerate(GATES):
            circuit.voltage_source(f"g{index}", f"g{index}", "0", sign * gate)
            circuit.device(f"m{index}", lab.model, ["d", f"g{index}", "0", "0"], card)
            signals[f"m{index}.ids"] = f"Vgs = {sign * gate} V"
        sweep = Sweep("vds", -0.2 * sign, 1.2 * sign, 71)
        yield lab.agreement(f"Output family, {card}", circuit, sweep, signals, label="Id (A)")


@bench(MODEL)
def published_law(lab: Lab) -> Iterator[Check]:
    """Far above threshold and in saturation, none of the smoothing is left."""
    table_2 = {"kc": 8.5e-5, "nc": 0.8771, "kv": 0.7942, "nv": 0.4028, "vt0": 0.4204}
    more = {"gamma": 0.2472, "phif": 0.2591, "lambda0": 0.0838 + 0.5 * 0.0037}
    card = LONG_CHANNEL | table_2 | more | {"w": 100e-6, "l": 130e-9}
    values = {}
    for gate, expected in ((2, 0.11784123), (3, 0.18410285)):
        circuit = Circuit()
        for node, level in (("g", gate), ("d", 3), ("b", -0.5)):
            circuit.voltage_source(f"v{node}", node, "0", level)
        circuit.device("m", lab.model, ["d", "g", "0", "b"], NMOS, card)
        for engine, result in lab.run_all(circuit, OperatingPoint()).items():
            values[f"{gate} V, {engine}"] = result["m.ids"][0], expected
    yield compare_values(
        "The published law in strong inversion",
        values,
        tolerance=1e-3,
        source="Eqs. 1 to 5 of Pezhman et al. for mos130_power_gsa, computed by a separate script",
        label="Id (A)",
    )


@bench(MODEL)
def gm_over_id(lab: Lab) -> Iterator[Check]:
    for card, sign in POLARITIES.items():
        p = lab.model.declaration.values(card)
        sweep, values, curves = Sweep("vg", -0.4 * sign, 1.2 * sign, 161), {}, []
        for temperature in (250, 300, 400):
            circuit, title = biased(lab, card, 0, 0.6 * sign, None, temperature), f"{temperature} K"
            limit = constants.e / (p["nsub"] * constants.k * temperature)
            results = lab.run_all(circuit, sweep, signals=["m.ids", "m.gm"], options=NO_GMIN)
            for engine, result in results.items():
                current = sign * result["m.ids"]
                efficiency = result["m.gm"] / current
                values[f"{title}, {engine}"] = efficiency[0], limit
                curve = Curve(engine, current * p["l"] / p["w"], efficiency, group=title)
                curves.append(curve if engine == "reference" else replace(curve, style="dashes"))
        check = compare_values(
            f"gm/Id in weak inversion, {card}",
            values,
            tolerance=1e-3,
            source="The diffusion limit, q / (nsub·kT)",
        )
        yield replace(check, plot=Plot("Id / (W/L) (A)", "gm/Id (1/V)", curves, log_x=True))
        rise = max(np.diff(curve.y).max() for curve in curves)
        yield holds(
            f"gm/Id falls all the way to strong inversion, {card}",
            rise < 0,
            source="A transistor is most efficient in weak inversion",
            detail=f"Its largest change over 10 mV is {rise:.3g} /V.",
        )
    circuit, sweep = biased(lab, NMOS, 0, 0.6), Sweep("vg", 0, 1.2, 121)
    slopes = {f"m.{name}": name for name in ("gm", "gds", "gmb")}
    yield lab.agreement("Conductances", circuit, sweep, slopes, label="S")


def gummel_current(lab: Lab, card: str, gate: float, engine: str, reach: float) -> Curve:
    """The drain current with the drain at +Vx and the source at -Vx."""
    # One source drives both ends, and two equal resistors centre it on ground.
    circuit = Circuit()
    circuit.voltage_source("vx", "d", "s", 0.0)
    circuit.resistor("upper", "d", "0", 1.0)
    circuit.resistor("lower", "0", "s", 1.0)
    circuit.voltage_source("vg", "g", "0", gate)
    circuit.device("m", lab.model, ["d", "g", "s", "0"], card)
    sweep = Sweep("vx", -2 * reach, 2 * reach, 161)
    result = lab.run(circuit, sweep, engine, signals=["m.ids"], options=NO_GMIN)
    return Curve(engine, sweep.axis / 2, result["m.ids"])


def gummel_jumps(curve: Curve) -> Array:
    """The jumps of the current and its first four derivatives at Vx = 0, from a fit on each side.

    Each is a change of current over the sweep's reach, relative to the largest current. A jump in
    the fourth derivative is a corner in the third.
    """
    x, y = curve.x / curve.x.max(), curve.y / np.abs(curve.y).max()
    left, right = (Polynomial.fit(x[side], y[side], 10).convert() for side in (x < 0, x > 0))
    return np.abs((right - left).coef[:5])


@bench(MODEL)
def gummel_symmetry(lab: Lab) -> Iterator[Check]:
    for card, sign in POLARITIES.items():
        errors, curves = [], []
        for gate in (0.3, 0.6, 1.2):
            for engine in lab.engines:
                near = gummel_current(lab, card, sign * gate, engine, 3e-3)
                oddness = np.abs(near.y + near.y[::-1]).max() / np.abs(near.y).max()
                errors += [oddness, *gummel_jumps(near)]
            wide = gummel_current(lab, card, sign * gate, lab.simulators[0], 0.08)
            third = np.diff(wide.y, 3)
            middles = (wide.x[1:-2] + wide.x[2:-1]) / 2
            curves.append(Curve(f"Vg = {sign * gate} V", middles, third / np.abs(third).max()))
        yield judged(
            f"Gummel symmetry to the third derivative, {card}",
            np.max(errors),
            1e-7,
            "Id is odd in Vx, and no derivative up to the third has a jump or a corner at 0",
            detail="Polynomials through each side meet at Vx = 0, in every engine. The error is "
            "the largest mismatch of a term at 3 mV, relative to the current there.",
            plot=Plot("Vx (V)", "Third derivative of Id, over its largest", curves),
        )

"""The layer cards against the thesis's own tables."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from importlib.resources import files

import numpy as np

from codegen import numpy_module
from validation import (
    Check,
    Circuit,
    Curve,
    Lab,
    OperatingPoint,
    Plot,
    bench,
    compare_curves,
    differs,
)
from validation.benches.thermal.discrepancies import ANNEX_ENTRIES, MEASURED_RISES
from validation.benches.thermal.parts import PARTS, T0, has_cards, layer_values
from validation.simulation.analyses import Array

# How far a separate script finds each diode's coefficients from the tables, rounded up.
ANNEX_AGREEMENT = {"csd01060": 0.0075, "csd02060": 0.0955, "csd04060": 0.0205, "csd06060": 0.0255}
MEASURED_AGREEMENT = {"csd01060": 0.0255, "csd02060": 0.105}
RECORDED_ENTRIES = {
    "CSD01060 C1, 573 K": 0.000515102,
    "CSD02060 K2, 573 K": 1.58331,
    "CSD04060 C2, 573 K": 0.0217365,
    "CSD06060 K4, 373 K": 0.183427,
}
RECORDED_RISES = {
    "csd04060": (1.9881, 1.89728, 1.88281, 1.89449, 1.95073, 2.03633, 2.16157, 2.36671),
    "csd06060": (1.44244, 1.30339, 1.25249, 1.2356, 1.24548, 1.28384, 1.3406, 1.41526),
}


def _table(name: str, part: str) -> dict[str, Array]:
    text = files(__package__).joinpath(name).read_text(encoding="utf-8")
    rows = [row for row in csv.DictReader(text.splitlines()) if row.pop("diode") == part.upper()]
    return {key: np.array([float(row[key]) for row in rows]) for key in rows[0]}


def _resistances(lab: Lab, part: str, ambients: Array, powers: Array, mode: int) -> list[Curve]:
    """The steady rise per watt on each engine, with one instance at each ambient temperature."""
    circuit = Circuit(T0)
    for at, (ambient, power) in enumerate(zip(ambients, powers, strict=True)):
        circuit.current_source(f"p{at}", "0", f"j{at}", power)
        values = {"mode": mode, "dtemp": ambient - T0}
        circuit.device(f"z{at}", lab.model, [f"j{at}", "0"], f"zth_{part}", values)
    signals = [f"v(j{at})" for at in range(len(powers))]
    return [
        Curve(engine, ambients, np.array([result[s][0] for s in signals]) / powers, group=part)
        for engine, result in lab.run_all(circuit, OperatingPoint(), signals=signals).items()
    ]


def _against(name: str, found: list[Curve], wanted: Array, tolerance: float, source: str) -> Check:
    expected = Curve("thesis", found[0].x, wanted, "points", found[0].group)
    return compare_curves(
        name,
        [(curve, expected) for curve in found],
        tolerance=tolerance,
        floor=0,
        source=source,
        detail="The tolerance is the gap that a separate script finds within the thesis.",
        plot=Plot("Ambient (K)", "Thermal resistance (K/W)"),
    )


@bench("thermal_layers")
@has_cards
def annex_one(lab: Lab) -> Iterator[Check]:
    furthest = {}
    for part in PARTS:
        table = _table("linear_by_ambient.csv", part)
        ambients = table.pop("Ta")
        found = _resistances(lab, part, ambients, np.ones(len(ambients)), mode=1)
        total = np.sum([table[f"K{q}"] for q in range(1, 5)], axis=0)
        name = f"Total resistance by ambient, {part.upper()}"
        yield _against(name, found, total, ANNEX_AGREEMENT[part], "Hapka (2009), annex I")

        ours = np.concatenate(layer_values(numpy_module(lab.model), part, ambients))
        printed = np.array(list(table.values()))
        row, at = np.unravel_index(np.argmax(np.abs(ours / printed - 1)), ours.shape)
        case = f"{part.upper()} {list(table)[row]}, {ambients[at]:g} K"
        furthest[case] = ours[row, at], printed[row, at]
    yield differs(
        "Each diode's furthest single entry",
        furthest,
        recorded=RECORDED_ENTRIES,
        drift=1e-4,
        discrepancy=ANNEX_ENTRIES,
        source="Hapka (2009), annex I",
        label="K/W, or J/K",
    )


@bench("thermal_layers")
@has_cards
def measured_rises(lab: Lab) -> Iterator[Check]:
    for number, part in enumerate(PARTS, 1):
        table, source = _table("measured_rise.csv", part), f"Hapka (2009), table 6.{number}"
        name, measured = f"Measured rise per watt, {part.upper()}", table["dT_max"] / table["P0"]
        found = _resistances(lab, part, table["Ta"], table["P0"], mode=1)
        if part in MEASURED_AGREEMENT:
            yield _against(name, found, measured, MEASURED_AGREEMENT[part], source)
            continue
        cases = [f"{ambient:g} K" for ambient in table["Ta"]]
        yield differs(
            name,
            dict(zip(cases, zip(found[0].y, measured, strict=True), strict=True)),
            recorded=dict(zip(cases, RECORDED_RISES[part], strict=True)),
            drift=1e-4,
            discrepancy=MEASURED_RISES,
            source=source,
            label="Thermal resistance (K/W)",
        )

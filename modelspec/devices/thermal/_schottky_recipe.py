"""What a data sheet may move in the Schottky diode, and where SiC and silicon parts lie."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from modelspec import BOLTZMANN, ELEMENTARY_CHARGE
from modelspec.recipe import ROOM, Knob, Part, Recipe

_MARGIN = 1.25
_THERMAL_VOLTAGE = BOLTZMANN.value * ROOM / ELEMENTARY_CHARGE.value
# Richardson's A·T² over the rated current density: about 130 A/(cm²·K²) over 200 A/cm².
_EMISSION = 130 * ROOM**2 / 200
_CAPACITANCE_PER_AMPERE = 55e-12
_ADVICE = {
    "vf": "The model is a barrier and a resistance. It lacks the pn junctions that carry a surge.",
    **dict.fromkeys(
        ("irm", "trr", "qrr"),
        "This diode recovers its capacitance alone, and the test rings it to nearly twice the "
        "voltage. For a sheet's capacitive charge Qc, give capacitances.",
    ),
}


class _Material(NamedTuple):
    """`drop` is across the resistance at the rated current, and `folds` is vrrm over vrev."""

    name: str
    rating: float
    barrier: float
    drop: float
    trs2: float
    vj: float
    folds: float
    erev: float


# The resistance of SiC follows Hapka's table 7.4.
_CARBIDE = _Material("SiC", 600, 1.2, 0.55, 2.7e-5, 1.2, 4, 0.15)
_SILICON = _Material("silicon", 60, 0.72, 0.15, 5e-6, 0.55, 2, 0.6)


def _material(part: Part) -> _Material:
    """Silicon barriers end near 250 V, and no SiC one conducts amperes at 0.8 V."""
    if part.vrrm or part.highest_voltage > 250:
        return _SILICON if (part.vrrm or part.highest_voltage) <= 250 else _CARBIDE
    rated = [each.value for each in part.given("vf") if each.test.current >= part.current]
    return _SILICON if min(rated, default=1) < 0.9 else _CARBIDE


def schottky_recipe(part: Part) -> Recipe:
    material, current = _material(part), part.current
    rating = part.vrrm or part.highest_voltage or material.rating
    knobs = {
        "barrier": Knob("barrier height", material.barrier, 1.15, (0.4, 1.9)),
        "emission": Knob.around("saturation current", _EMISSION * current, 2.5, 1e3),
        "n": Knob("ideality", 1.04, 1.1, (1.0, 2.0)),
        "rs": Knob.around("resistance", material.drop / current, 2.5, 100),
        "trs1": Knob("resistance over temperature", 3.6e-3, 2e-3, (-2e-3, 1e-2)),
        "trs2": Knob(
            "curvature of the resistance over temperature", material.trs2, 1.5e-5, (0.0, 1e-4)
        ),
        "cj0": Knob.around("capacitance", _CAPACITANCE_PER_AMPERE * current, 3, 100),
        "vj": Knob("junction potential", material.vj, 1.4, (0.4, 3.0)),
        "mj": Knob("grading", 0.48, 1.1, (0.25, 0.8)),
        "floor": Knob("capacitance after punch-through", 0.005, 4, (1e-5, 0.5)),
        "leakage": Knob.around("leakage", 1e-6 * current, 12, 1e5),
        "folds": Knob("leakage over voltage", material.folds, 1.7, (0.1, 20.0)),
        "erev": Knob("leakage over temperature", material.erev, 0.12, (0.0, 1.2)),
    }

    def card(values: Mapping[str, float]) -> dict[str, float]:
        barrier, n = values["barrier"], values["n"]
        found = {
            "is": values["emission"] * math.exp(-barrier / _THERMAL_VOLTAGE),
            # SPICE divides both by n.
            "eg": n * barrier,
            "xti": 2 * n,
            **{name: values[name] for name in ("n", "rs", "trs1", "trs2", "cj0", "vj", "mj")},
            "cp": values["floor"] * values["cj0"],
            "irev": values["leakage"] / math.expm1(values["folds"]),
            "vrev": rating / values["folds"],
            "erev": values["erev"],
            "tnom": ROOM,
        }
        if part.vrrm:
            found |= {"bv": _MARGIN * rating, "rbv": 0.05 * rating / current}
        return found

    notes = [f"The usual values are those of {material.name}."]
    notes += ["There is no vrrm, so the card has no breakdown."] * (not part.vrrm)
    return Recipe(knobs, card, "sic_schottky", notes, _ADVICE)

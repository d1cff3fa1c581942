"""What a data sheet may move in the PiN diode, and where silicon power diodes lie."""

from __future__ import annotations

import math
from collections.abc import Mapping

from modelspec.devices.pin._datasheet import AMBIPOLAR_DIFFUSIVITY, base_width
from modelspec.devices.pin._parameters import CM, LEAST_WIDTH, UM, ideal_breakdown
from modelspec.recipe import ROOM, Knob, Part, Recipe

# Breakdown falls by a tenth from 25 to −55 °C.
_MARGIN, _XBV = 1.25, 0.35
_ADVICE = {
    "trr": "The model counts trr until the current is back at a tenth of Irm. Check how the sheet "
    "counts it.",
}


def _heaviest_doping(breakdown: float) -> float:
    """Of an abrupt junction in silicon that just blocks this: V = 5.34e13·N^(−3/4), N in cm⁻³."""
    return (5.34e13 / breakdown) ** (4 / 3) / CM**3


def _lifetime(part: Part, width: float) -> float:
    """By charge control, or else so that the base is three diffusion lengths wide."""
    guesses = []
    for test, quantity, value in part.given("irm", "trr", "qrr"):
        # The peak of a triangle with equal sides.
        peaks = {"irm": value, "trr": value * test.slope / 2, "qrr": math.sqrt(value * test.slope)}
        charge = peaks[quantity] ** 2 / test.slope
        tau = max(charge / test.current, peaks[quantity] / test.slope)
        guesses.append(math.log(tau * (ROOM / test.temperature) ** 1.5))
    if not guesses:
        return (width / 3) ** 2 / AMBIPOLAR_DIFFUSIVITY
    return math.exp(sum(guesses) / len(guesses))


def pin_recipe(part: Part) -> Recipe:
    rating = part.vrrm or max(1.5 * part.highest_voltage, 600.0)
    breakdown = _MARGIN * rating
    # No thinner base could hold the voltage, so the rating binds the width.
    thinnest = base_width(max(breakdown, 1.001 * ideal_breakdown(LEAST_WIDTH)))
    width, doping = 1.4 * thinnest + 8 * UM, _heaviest_doping(breakdown)
    stretched = max(0.8 * thinnest, LEAST_WIDTH)
    # Tavares's 125 A/cm² suits 1200 V. Thinner bases run harder.
    area = part.current / (125 / CM**2 * (1200 / rating) ** 0.4)
    lightest, heaviest = doping / 20, _heaviest_doping(1.1 * rating)
    emitter = 2e-14 * CM**4
    knobs = {
        "wb": Knob("base width", width, 1.3, (thinnest, 3 * width), (stretched, 3 * width)),
        "nb": Knob(
            "base doping", 0.6 * doping, 1.6, (lightest, heaviest), (lightest, 5 * heaviest)
        ),
        "area": Knob.around("area", area, 2, 30),
        "tau": Knob.around("lifetime", _lifetime(part, width), 3, 100),
        # A weak anode, which makes a recovery soft, recombines hundreds of times more.
        "h": Knob("anode recombination", 2 * emitter, 4, (1e-23, 6e-20), (1e-23, 1e-17)),
        "hn": Knob("cathode recombination", emitter, 2.5, (emitter / 20, 100 * emitter)),
        "rs": Knob("contact resistance", 0.05 / part.current, 4, (1e-6, 3 / part.current)),
        # The lattice's mobilities are 1.35 times the defaults, and a plasma's are lower.
        "mobility": Knob("mobilities", 1.1, 1.2, (0.6, 1.35), (0.4, 1.8)),
        # Holes reach their saturation velocity only in the layer's strongest field.
        "vsat": Knob("hole velocity", 8e4, 1.3, (3e4, 1.1e5), (1e4, 1.1e5)),
        "xd": Knob("mobilities over temperature", 0.0, 0.3, (-1.0, 1.0)),
        "xtau": Knob("lifetime over temperature", 1.5, 0.7, (0.0, 4.5), (-1.0, 7.0)),
        "xh": Knob("emitters over temperature", -2.5, 0.8, (-5.0, 1.0), (-8.0, 4.0)),
    }
    if part.given("leakage"):
        # Gold generates far more than platinum, and an edge termination adds its own.
        knobs["kgen"] = Knob.around("generation", 1.0, 20, 1e4)
        knobs["xgen"] = Knob("generation over temperature", 0.0, 5, (-20.0, 10.0))

    def card(values: Mapping[str, float]) -> dict[str, float]:
        return {
            **{n: values[n] for n in ("wb", "nb", "area", "tau", "h", "rs", "vsat", "xtau", "xh")},
            **{n: values[n] for n in ("kgen", "xgen") if n in values},
            "dn": 25 * CM**2 * values["mobility"],
            "dp": 10 * CM**2 * values["mobility"],
            "hratio": values["hn"] / values["h"],
            "xdn": -1.4 + values["xd"],
            "xdp": -1.2 + values["xd"],
            "kbv": breakdown / ideal_breakdown(values["wb"]),
            "xbv": _XBV,
            "ni": 1e10 / CM**3,
            "mobile": 1,
            "tnom": ROOM,
        }

    notes = [f"There is no vrrm, so the base is that of a {rating:g} V part."] * (not part.vrrm)
    soft = {"h": 200 * emitter, "tau": 2 * knobs["tau"].usual, "vsat": 5e4}
    return Recipe(knobs, card, "pin_diode_thermal", notes, _ADVICE, soft, {"cvol": 0})

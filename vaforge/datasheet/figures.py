"""Each kind of figure: its unit and tolerance, and how it reads in a message."""

from __future__ import annotations

import math
from typing import NamedTuple

from modelspec.constants import CELSIUS_ZERO
from modelspec.recipe import ROOM, Figure, Part, Test

COLDEST = CELSIUS_ZERO - 55
RATING_MARGIN = 1.1

_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k"}


class Quantity(NamedTuple):
    """A figure is met if the card's value over the given one lies from `low` to `high`."""

    title: str
    unit: str
    low: float
    high: float
    tolerance: str


QUANTITIES = {
    "vf": Quantity("VF", "V", 0.98, 1.02, "2 %"),
    "irm": Quantity("Irm", "A", 0.8, 1.2, "20 %"),
    "trr": Quantity("trr", "s", 0.8, 1.2, "20 %"),
    "qrr": Quantity("Qrr", "C", 0.9, 1.1, "10 %"),
    "capacitance": Quantity("Capacitance", "F", 0.9, 1.1, "10 %"),
    "leakage": Quantity("Leakage", "A", 0.5, 2.0, "factor 2"),
    "blocking": Quantity("Blocking", "V", 1.0, math.inf, "at least"),
}


def with_rating(part: Part) -> list[Figure]:
    """The sheet's figures, and its rating as the voltage that a small current has to reach."""
    if not part.vrrm:
        return list(part.figures)
    leakages = [each.value for each in part.given("leakage") if each.test.temperature <= ROOM]
    current = max(1e-3, 2e-4 * part.current, 10 * max(leakages, default=0))
    voltage = RATING_MARGIN * part.vrrm
    tests = [Test("rating", each, current, voltage) for each in (COLDEST, ROOM)]
    return [*part.figures, *(Figure(test, "blocking", voltage) for test in tests)]


def amount(value: float, unit: str) -> str:
    """With an SI prefix, as a data sheet prints it."""
    value = float(f"{value:.4g}")
    power = 3 * math.floor(math.log10(abs(value)) / 3) if value and unit != "V" else 0
    power = min(max(power, -12), 0 if unit == "A" else 3)
    return f"{value / 10.0**power:g} {_PREFIXES[power]}{unit}"


def celsius(kelvin: float) -> str:
    return f"{kelvin - CELSIUS_ZERO:.4g} °C"


def conditions(test: Test) -> str:
    words = [amount(test.current, "A")] * bool(test.current)
    words += [f"{test.slope / 1e6:g} A/µs"] * bool(test.slope)
    words += [amount(test.voltage, "V")] * (test.kind not in ("forward", "rating"))
    return ", ".join([*words, celsius(test.temperature)])


def described(figure: Figure) -> str:
    quantity = QUANTITIES[figure.quantity]
    return f"{quantity.title} = {amount(figure.value, quantity.unit)} at {conditions(figure.test)}"

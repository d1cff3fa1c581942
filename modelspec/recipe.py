"""A data sheet's figures, and what a device has to say for a card to be fitted to them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median_low
from typing import NamedTuple

from modelspec.constants import CELSIUS_ZERO

ROOM = 25 + CELSIUS_ZERO


class Test(NamedTuple):
    """The conditions of one row of a data sheet. `voltage` is a reverse voltage."""

    kind: str
    temperature: float = ROOM
    current: float = 0.0
    voltage: float = 0.0
    slope: float = 0.0


class Figure(NamedTuple):
    """One number that a test gives, in SI units."""

    test: Test
    quantity: str
    value: float


@dataclass(frozen=True)
class Part:
    """`foster` holds a resistance and a time constant for each term."""

    name: str
    model: str
    vrrm: float | None = None
    figures: Sequence[Figure] = ()
    foster: Sequence[tuple[float, float]] = ()

    def given(self, *quantities: str) -> list[Figure]:
        return [figure for figure in self.figures if figure.quantity in quantities]

    @property
    def current(self) -> float:
        """About the rated current, at which sheets give their recovery and a forward voltage."""
        rows = self.given("irm", "trr", "qrr") or self.given("vf")
        largest = max((figure.test.current for figure in self.figures), default=0)
        # A recovery is often timed at 1 A too, and a curve runs down to milliamperes.
        currents = [each.test.current for each in rows if each.test.current >= largest / 5]
        return median_low(currents) if currents else largest / 2 or 10.0

    @property
    def highest_voltage(self) -> float:
        return max((figure.test.voltage for figure in self.figures), default=0.0)


class Knob(NamedTuple):
    """Something to fit. Real parts lie within about `spread` of `usual`, and never pass `limits`.

    Where the limits are above 0, the scale is logarithmic and `spread` is a factor. If the figures
    cannot be met otherwise, it may go as far as `stretched`, to stand in for what the model lacks.
    """

    meaning: str
    usual: float
    spread: float
    limits: tuple[float, float]
    stretched: tuple[float, float] | None = None

    @staticmethod
    def around(meaning: str, usual: float, spread: float, reach: float) -> Knob:
        return Knob(meaning, usual, spread, (usual / reach, usual * reach))

    @property
    def is_logarithmic(self) -> bool:
        return self.limits[0] > 0


@dataclass(frozen=True)
class Recipe:
    """`card` turns the knobs' values into parameters.

    `heated` names the model that takes the same card and has a last terminal for its heat.
    `on_network` holds what changes in it when a thermal network has all the heat capacity.
    `second_start` holds knobs' values of another family of parts, to try after a miss.
    `advice` says, by quantity, why the model may miss such a figure.
    """

    knobs: Mapping[str, Knob]
    card: Callable[[Mapping[str, float]], dict[str, float]]
    heated: str
    notes: Sequence[str] = ()
    advice: Mapping[str, str] = field(default_factory=dict)
    second_start: Mapping[str, float] = field(default_factory=dict)
    on_network: Mapping[str, float] = field(default_factory=dict)

"""A layer's nonlinear laws as cubic splines, sampled from the generated NumPy module.

Eq. 6.14 is p = Θ(hot) − Θ(cold) + cv(hot)·rate, so two functions of one temperature hold any law.
Looking them up is many times faster than evaluating the module's guarded powers at every sample.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from modelspec import VAForgeError
from validation.simulation.analyses import Array

SPACING = 0.125  # K
# A cell holds the cubic of Θ, and then that of cv.
CELL = 8
_MARGIN = 256  # Cells beyond those asked for, so that the table seldom grows.


class Flow(NamedTuple):
    """Θ(hot) + cv(hot)·rate, with Θ(0) = 0, and its slopes by the hot side's rise and the rate."""

    power: Array
    by_hot: Array
    by_rate: Array


def _hermite(values: Array, slopes: Array) -> list[Array]:
    """Each cell's cubic in the distance from its start, the constant first."""
    chord = np.diff(values) / SPACING
    square = (3 * chord - 2 * slopes[:-1] - slopes[1:]) / SPACING
    return [values[:-1], slopes[:-1], square, (slopes[:-1] + slopes[1:] - 2 * chord) / SPACING**2]


def _cubic(rows: list[Array], cells: Array, x: Array) -> tuple[Array, Array]:
    """The value and the slope, by Horner's rule in place."""
    value, first, second, slope = (row.take(cells, mode="clip") for row in rows)
    slope *= x
    second += slope
    slope += second
    second *= x
    first += second
    slope *= x
    slope += first
    first *= x
    value += first
    return value, slope


class LawTable:
    """It grows to cover the rises that it is asked about."""

    def __init__(self, device: Any, ambient: float) -> None:
        self._device, self._ambient = device, ambient
        self._first = self._last = 0
        self._conduction: list[Array] = []
        self._capacity: list[Array] = []
        self.cells = np.zeros((0, CELL))

    @property
    def extent(self) -> tuple[int, int]:
        """Where the first cell starts, in spacings, and the last cell's place."""
        return self._first, self._last - self._first - 1

    def grows_to(self, least: float, most: float) -> bool:
        before = self.extent
        self._cover(math.floor(least / SPACING), math.floor(most / SPACING) + 1)
        return self.extent != before

    def are_constant(self, lowest: float, highest: float) -> bool:
        _, conductance, capacity, _ = self._sample(np.linspace(lowest, highest, 50) - self._ambient)
        return all(np.ptp(each) <= 1e-14 * each.max() for each in (conductance, capacity))

    def flow(self, hot: Array, rate: Any) -> Flow:
        start = np.floor(hot * (1 / SPACING))
        self._cover(int(start.min()), int(start.max()) + 1)
        cells, x = (start - self._first).astype(np.intp), hot - start * SPACING
        power, by_hot = _cubic(self._conduction, cells, x)
        capacity, growth = _cubic(self._capacity, cells, x)
        power += capacity * rate
        by_hot += growth * rate
        return Flow(power, by_hot, capacity)

    def steady_rise(self, power: float, cold: float) -> float:
        """The hot side's rise when the layer carries a constant power."""

        def excess(hot: float) -> float:
            conducted = self.flow(np.array([cold, hot]), 0.0).power
            return float(conducted[1] - conducted[0] - power)

        reach = np.sign(power)
        while excess(cold + reach) * power < 0:
            reach *= 2
        return brentq(excess, cold, cold + reach) if power else cold

    def _cover(self, first: int, last: int) -> None:
        if self._first <= first and last <= self._last:
            return
        margin = _MARGIN + (self._last - self._first) // 2
        self._first = first - margin if first < self._first else self._first
        self._last = last + margin if last > self._last else self._last
        rises = np.arange(self._first, self._last + 1) * SPACING
        power, conductance, capacity, growth = self._sample(rises)
        self._conduction, self._capacity = _hermite(power, conductance), _hermite(capacity, growth)
        self.cells = np.column_stack([*self._conduction, *self._capacity])

    def _sample(self, rises: Array) -> tuple[Array, Array, Array, Array]:
        """Θ, its slope, cv/cv0 and its slope."""
        rates = np.array([[0.0], [1.0]])
        f, _, df, _ = self._device.linearise({"hot": rises, "cold": 0.0, "x_rate1": rates})
        (still, moving), scale = df["hot", "hot"], df["x_rate1", "x_rate1"][0]
        if not (is_conducting := still > 0).all():
            raise VAForgeError(
                "A layer's conductivity law is not positive at "
                f"{self._ambient + rises[np.argmin(is_conducting)]:.0f} K. "
                "Set the card's tmin and tmax to where its laws hold."
            )
        return f["hot"][0], still, df["hot", "x_rate1"][0] / scale, (moving - still) / scale

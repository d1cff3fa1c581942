"""What a source does over time. Its value at t = 0 is its DC value."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from modelspec import VAForgeError


@dataclass(frozen=True)
class Pulse:
    """A trapezoid from `low` to `high`. With no `period`, it comes once."""

    low: float
    high: float
    rise: float
    width: float
    fall: float
    period: float | None = None
    delay: float = 0.0

    def __post_init__(self) -> None:
        length = self.rise + self.width + self.fall
        if min(self.rise, self.width, self.fall) <= 0 or (self.period or math.inf) <= length:
            raise VAForgeError("A pulse needs a rise, width and fall above 0 that fit its period.")

    def at(self, time: float) -> float:
        since = time - self.delay
        if self.period and since > 0:
            since %= self.period
        share = min(since / self.rise, (self.rise + self.width + self.fall - since) / self.fall)
        return self.low + (self.high - self.low) * min(max(share, 0.0), 1.0)

    def corners(self, stop: float) -> list[float]:
        starts = np.arange(self.delay, stop, self.period) if self.period else [self.delay]
        offsets = np.cumsum([0, self.rise, self.width, self.fall])
        return [float(start + offset) for start in starts for offset in offsets]


@dataclass(frozen=True)
class Sine:
    offset: float
    amplitude: float
    frequency: float
    delay: float = 0.0

    def at(self, time: float) -> float:
        angle = 2 * math.pi * self.frequency * max(time - self.delay, 0.0)
        return self.offset + self.amplitude * math.sin(angle)

    def corners(self, stop: float) -> list[float]:
        return [self.delay]


class Pwl:
    """Straight lines through (time, value) points, and level outside them."""

    def __init__(self, points: Sequence[tuple[float, float]]) -> None:
        self.points = [(float(time), float(value)) for time, value in points]
        times = [time for time, _ in self.points]
        if not times or times[0] < 0 or any(a >= b for a, b in pairwise(times)):
            raise VAForgeError("A piecewise-linear source needs times that rise from 0 or later.")
        self._times, self._values = np.array(self.points).T.copy()

    def at(self, time: float) -> float:
        return float(np.interp(time, self._times, self._values))

    def corners(self, stop: float) -> list[float]:
        return self._times.tolist()


Waveform = Pulse | Sine | Pwl

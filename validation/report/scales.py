"""An axis: its range, its ticks, and where a value lies along it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from validation.simulation.analyses import Array

_MOST_TICKS = 6
_LARGEST = 1e300
_PREFIXES = dict(zip(range(-18, 15, 3), [*"afpnµm", "", *"kMGT"], strict=True))
# The prefix goes on the first unit, so that one must have no power of its own.
_UNIT = re.compile(r"(.*\()((?:s|A|V|F|C|S|W|J|H|Hz|m|Ohm|Ω)(?:/[^()]+)?\).*)")


def _label(value: float, digits: int) -> str:
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return f"{value:.{max(digits, 5)}g}".replace("-", "−")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):.{digits}g}e{int(exponent)}".replace("-", "−")


def _thousands(size: float) -> int:
    exponent = 3 * math.floor(math.log10(size) / 3 + 1e-9)
    return exponent if exponent in _PREFIXES else 0


def _round_values(low: float, high: float) -> list[float]:
    power = 10 ** math.floor(math.log10((high - low) / _MOST_TICKS))
    step = next(k * power for k in (1, 2, 5, 10) if (high - low) / (k * power) <= _MOST_TICKS)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


class Scale:
    """Runs from the pixel `start` to the pixel `end`, over all the values that can be drawn."""

    def __init__(self, columns: Sequence[Array], is_log: bool, start: float, end: float) -> None:
        self.is_log, self.start, self.end = is_log, start, end
        values = self._straightened(np.concatenate([np.zeros(0), *columns]))
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
        is_flat = high - low <= 1e-9 * abs(high) + 1 / _LARGEST
        margin = (0.5 if is_log else 0.05 * abs(high) or 1) if is_flat else 0.04 * (high - low)
        self.low, self.high = low - margin, high + margin
        self._exponent, self._has_unit = 0, False

    def titled(self, label: str) -> str:
        """The label, with a prefix for a linear axis. A logarithmic one has them at its ticks."""
        if not (found := _UNIT.fullmatch(label)):
            return label
        self._has_unit = True
        if not self.is_log:
            size = max(abs(self.low), abs(self.high))
            self._exponent = 0 if 0.2 < size < 2000 else _thousands(size / 2)
        return f"{found[1]}{_PREFIXES[self._exponent]}{found[2].replace('Ohm', 'Ω')}"

    def _written(self, value: float, digits: int) -> str:
        if self.is_log and self._has_unit and _thousands(value):
            return _label(value / 10.0 ** _thousands(value), digits) + _PREFIXES[_thousands(value)]
        return _label(value / 10.0**self._exponent, digits)

    def _straightened(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            values = np.where(np.abs(values) < _LARGEST, values, np.nan)
            return np.log10(np.where(values > 0, values, np.nan)) if self.is_log else values

    def __call__(self, values: Array | Sequence[float]) -> Array:
        share = (self._straightened(np.asarray(values, float)) - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start)

    def ticks(self) -> list[tuple[float, str]]:
        """Each tick's value and its label."""
        if not self.is_log:
            values = _round_values(self.low, self.high)
        elif 0.8 < self.high - self.low < 2:
            near = [k * 10.0 ** (math.floor(self.low) + n) for n in range(3) for k in (1, 2, 5)]
            values = [value for value in near if self.low <= math.log10(value) <= self.high]
        elif self.high - self.low < 2:
            values = [value for value in _round_values(10**self.low, 10**self.high) if value > 0]
        else:
            step = math.ceil((self.high - self.low) / _MOST_TICKS)
            decades = range(math.ceil(self.low / step) * step, math.floor(self.high) + 1, step)
            values = [10.0**decade for decade in decades if decade < 308]
        digits = next(
            n
            for n in (3, 6, 9, 12)
            if n == 12 or len({self._written(v, n) for v in values}) == len(values)
        )
        return [(value, self._written(value, digits)) for value in values]

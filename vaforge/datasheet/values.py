"""Reads one value of a data sheet, with or without its unit, and catches a forgotten prefix."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

from modelspec.constants import CELSIUS_ZERO
from vaforge.data.quantities import read_number, read_temperature, read_unit, tidy

_TEMPERATURES = (CELSIUS_ZERO - 100, CELSIUS_ZERO + 300)
_PARTS = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_PREFIX = "(?:meg|[fpnumkg])?"


@dataclass(frozen=True)
class Amount:
    """No power diode lies outside `low` to `high`. Data sheets print it in `customary`."""

    unit: str
    low: float
    high: float
    customary: str

    def __call__(self, given: Any) -> float:
        value = self._number(given)
        if value < 0:
            raise ValueError(f"{given!r} is negative. Give its size, also for a reverse value")
        if not self.low <= value <= self.high:
            bare = _PARTS.fullmatch(str(given))
            guess = f"{value:g}{self.customary}"
            is_slip = bare and not bare[2] and self.low <= self._number(guess) <= self.high
            mend = f'A bare number is in {self.unit}: write "{guess}"' if is_slip else "Check it"
            span = f"{self.low:g} to {self.high:g} {self.unit}"
            raise ValueError(f"{value:g} {self.unit} is outside {span}. {mend}")
        return value

    def _number(self, given: Any) -> float:
        found = _PARTS.fullmatch(tidy(str(given))) if type(given) in (int, float, str) else None
        example = f'"2.5{self.customary}"'
        if not found or not math.isfinite(float(found[1])):
            raise ValueError(f"{given!r:.40} is not a number. Write one such as 2.5 or {example}")
        digits, suffix = found[1], found[2].replace(" ", "")
        if suffix.startswith(","):
            raise ValueError(f"'{given:.40}' has a comma. Write a decimal point, and no grouping")
        if "/" in suffix and (unit := read_unit(suffix)) and unit.si == self.unit:
            if suffix[0] != "M":
                return float(digits) * unit.scale
        # The unit goes first, so that 1F is a farad, while 1f is a femto as in SPICE.
        elif prefix := re.fullmatch(f"({_PREFIX}){self.unit}|({_PREFIX})", suffix, re.IGNORECASE):
            letters = "" if suffix == self.unit else prefix[1] or prefix[2] or ""
            if letters != "M":
                return read_number(digits + letters) if letters else float(digits)
        if suffix[0] == "M":
            raise ValueError(f"'{given:.40}' is milli to SPICE and mega elsewhere. Write m or meg")
        raise ValueError(f"'{given:.40}' is not in {self.unit}. Write it like {example}")


def temperature(given: Any) -> float:
    text = re.sub(r"(?i)\s*(deg|o|°)\s*C$", "C", tidy(str(given)))[:40]
    kelvin = read_temperature(text)
    if not _TEMPERATURES[0] <= kelvin <= _TEMPERATURES[1]:
        raise ValueError(f'{kelvin:g} K is outside -100 to 300 °C. Write it like "125C" or "398K"')
    return kelvin

"""Numbers, units and column names, as instruments and people write them."""

from __future__ import annotations

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from modelspec.constants import CELSIUS_ZERO

CELSIUS = "°C"
_DOUBTFUL = 200

_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3, "meg": 1e6}
_PREFIXES |= {"g": 1e9, "t": 1e12}
_SYMBOLS = {"v": "V", "a": "A", "s": "s", "w": "W", "k": "K", "m": "m", "f": "F", "hz": "Hz"}
_WORDS = {"volt": "V", "amp": "A", "ampere": "A", "sec": "s", "second": "s", "watt": "W"}
_WORDS |= {"kelvin": "K", "ohm": "Ohm", "ω": "Ohm"}
_WORD_PREFIXES = {"nano": 1e-9, "micro": 1e-6, "milli": 1e-3, "kilo": 1e3}
_WHOLE = {"min": (60.0, "s"), "minute": (60.0, "s"), "h": (3600.0, "s"), "hour": (3600.0, "s")}
_WHOLE |= {"cm": (1e-2, "m"), "cm2": (1e-4, "m^2"), "m2": (1.0, "m^2"), "mm2": (1e-6, "m^2")}
_WHOLE |= {"um2": (1e-12, "m^2"), "-": (1.0, ""), "1": (1.0, "")}
_WHOLE |= dict.fromkeys(("°c", "oc", "degc", "c", "celsius"), (1.0, CELSIUS))

_NUMBER = re.compile(r"([-+]?)\s*((?:\d[\d.,' ]*)?\d[.,]?|[.,]\d+)(?:[eEdD]([-+]?\d+))?\s*(\D\S*)?")
_PLAIN = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", re.ASCII)
_TIMES = re.compile(r"^t$|time|zeit|temps|elapsed|duration")
# A source meter writes 9.9e37 for an overflow and 9.91e37 for no reading.
OVERFLOW = 9.9e37


class Unit(NamedTuple):
    """A value in this unit, times `scale`, is in `si`."""

    scale: float
    si: str


def tidy(text: str) -> str:
    """One spelling for each kind of space, minus, micro and power."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        text = text.translate(str.maketrans("μ−–’", "u--'", "\ufeff\u200b"))
    return text.strip()


def _simple_unit(text: str) -> Unit | None:
    lower = text.lower().replace("^", "").replace(" ", "")
    singular = lower.removesuffix("s") if len(lower) > 3 else lower
    if singular in _WHOLE:
        return Unit(*_WHOLE[singular])
    for prefix, scale in {"": 1.0, **_PREFIXES, **_WORD_PREFIXES}.items():
        rest = singular.removeprefix(prefix) if singular.startswith(prefix) else ""
        if si := _SYMBOLS.get(rest) or _WORDS.get(rest):
            if prefix == "m" and text[0] == "M" and si not in ("s", "A", "V"):
                # MW is a megawatt, unless the whole file is in capitals.
                return Unit(1e6, si) if si in ("Hz", "Ohm") and not text.isupper() else None
            return Unit(scale, si)
    return None


@lru_cache(maxsize=256)
def read_unit(text: str) -> Unit | None:
    above, slash, below = tidy(text).partition("/")
    top = _simple_unit(above)
    if not slash or top is None:
        return top
    bottom = _simple_unit(below)
    return bottom and Unit(top.scale / bottom.scale, f"{top.si.replace(CELSIUS, 'K')}/{bottom.si}")


def is_number(cell: str) -> bool:
    found = _NUMBER.fullmatch(tidy(cell))
    if not found or (found[4] and found[4].lower() not in _PREFIXES and not read_unit(found[4])):
        return False
    return any(_digits(found[2], mark) for mark in ".,")


def _digits(text: str, decimal: str) -> str | None:
    """The digits with a decimal point and no grouping, if they are well formed."""
    whole, _, fraction = text.partition(decimal)
    if not re.fullmatch(r"\d*|[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*", whole):
        return None
    return re.sub(r"\D", "", whole) + f".{fraction}" if re.fullmatch(r"\d*", fraction) else None


def decimal_marks(cell: str) -> set[str]:
    """The decimal marks under which a cell is a number. `1,234` is one under both."""
    found = _NUMBER.fullmatch(tidy(cell))
    return {mark for mark in ".," if found and _digits(found[2], mark)}


def read_number(cell: str, decimal: str = ".", unit: Unit | None = None) -> float:
    """A cell's value in SI, given its column's unit. A ValueError says what is wrong with it."""
    text = tidy(cell)
    if not text:
        raise ValueError("a value is missing")
    found = _NUMBER.fullmatch(text)
    if not found or not (digits := _digits(found[2], decimal)):
        hint = f" with the decimal mark '{decimal}', as elsewhere" if found else ""
        raise ValueError(f"'{text[:40]}' is not a number{hint}")
    value = float(f"{found[1]}{digits}e{found[3] or 0}")
    if not abs(value) < OVERFLOW or math.isnan(value):
        raise ValueError(f"'{text}' marks an overflow, and is no reading")
    scale = _scale(text, found[4] or "", unit or Unit(1.0, ""))
    # 100u is 1e-4, and not the product's 9.999999999999999e-05.
    return value if scale == 1 else float(f"{value * scale:.15g}")


def read_cell(cell: str, unit: Unit | None = None) -> float:
    """For a cell on its own. Instruments never set off thousands, so a comma is a decimal mark."""
    is_plain = _PLAIN.fullmatch(cell) and (unit is None or unit.scale == 1)
    if is_plain and abs(value := float(cell)) < OVERFLOW:
        return value
    return read_number(cell, "," if "," in cell else ".", unit)


def _scale(text: str, suffix: str, unit: Unit) -> float:
    if not suffix:
        return unit.scale
    own = read_unit(suffix)
    if own and unit.si and own.si == unit.si and suffix != "m":
        return own.scale
    if suffix == "M":
        raise ValueError(f"'{text}' is milli to SPICE and mega elsewhere; write m or meg")
    if suffix.lower() in _PREFIXES and unit.scale == 1:
        return _PREFIXES[suffix.lower()]
    if own and not unit.si and own.si != CELSIUS:
        return own.scale
    raise ValueError(f"'{text[:40]}' has a suffix that does not fit here")


def read_heading(heading: str) -> tuple[str, Unit | None]:
    """A column's lower-case name, and its unit. The unit is None if it is given but unknown."""
    text = tidy(heading).strip("\"'")
    bracketed = re.fullmatch(r"(.+?)\s*[(\[{]([^()\[\]{}]*)[)\]}]", text)
    if bracketed and bracketed[2].isdecimal() and text.endswith(")"):
        return text.lower(), Unit(1.0, "")
    found = bracketed or re.fullmatch(r"(.+?)(?:\s+in\s+|\s*[/,]\s*)(\S+)", text)
    found = found or re.fullmatch(r"(.+?)_((?:\w{1,3}_per_|[kK]_)\w{1,3})", text)
    found = found or re.fullmatch(r"(.+)[_\s]+(\S+)", text)
    if found:
        stem, spelled = found[1].strip().lower(), found[2].strip()
        unit = read_unit(re.sub(r"_(per_)?", "/", spelled))
        # In V(s) or I_c, the letter is a terminal.
        probed = {"v": "V", "u": "V", "i": "A"}.get(stem)
        is_label = not bracketed and (spelled.isdigit() or spelled in ("c", "m", "h", "f", "k"))
        # R1_Min is a least value, and not in minutes.
        is_label |= not bracketed and spelled.lower() == "min" and not _TIMES.search(stem)
        if unit and not is_label and probed in (None, unit.si.partition("/")[0]):
            return stem, unit
        if bracketed and not (probed and re.fullmatch(r"\w+", spelled, re.ASCII)):
            return stem, None
    return text.lower(), Unit(1.0, "")


def read_temperature(text: str) -> float:
    """In K, from `300`, `300K` or `25C`. A bare number that could be in °C is refused."""
    found = re.fullmatch(r"([-+]?\d+\.?\d*)\s*(K|°?C|)", text.strip().upper())
    if not found:
        raise ValueError(f"write a temperature as 300, 300K or 25C, not '{text}'")
    if not found[2] and float(found[1]) < _DOUBTFUL:
        raise ValueError(f"say which is meant, {found[1]}C or {found[1]}K")
    return float(found[1]) + CELSIUS_ZERO * found[2].endswith("C")

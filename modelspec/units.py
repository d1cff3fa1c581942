"""Unit strings, such as `A/V^2`, `cm^-3` or `W/(m*K)`, and their dimensions."""

from __future__ import annotations

import ast
import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Literal, TypeAlias

from modelspec.errors import DeclarationError

Multiplicity: TypeAlias = Literal["multiply", "divide", "none"]
CELSIUS = "degC"

_BASE = ("V", "A", "s", "m", "K")
_DERIVED = {
    "Ohm": "V/A",
    "S": "A/V",
    "C": "A*s",
    "F": "A*s/V",
    "H": "V*s/A",
    "W": "V*A",
    "J": "V*A*s",
    "Wb": "V*s",
    "T": "V*s/m^2",
    "Hz": "1/s",
    "N": "V*A*s/m",
    "Pa": "V*A*s/m^3",
    "kg": "V*A*s^3/m^2",
    "rad": "1",
}
# A gap in eV stands for its voltage, as in exp(−eg/vt). Inside a product, a degree is a kelvin.
_SYNONYMS = {"eV": "V", CELSIUS: "K", "sq": "1", "square": "1", "mho": "S", "sec": "s", "deg": "1"}
_SYNONYMS |= {"Ohms": "Ohm", "Volt": "V", "Amp": "A"}
_PREFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "c": -2}
_PREFIXES |= {"k": 3, "M": 6, "G": 9, "T": 12}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")


@dataclass(frozen=True)
class Dimension:
    """Powers of volt, ampere, second, metre and kelvin, and the decade of the unit's size."""

    powers: tuple[Fraction, ...] = (Fraction(0),) * len(_BASE)
    decade: Fraction = Fraction(0)
    is_celsius: bool = False

    def __mul__(self, other: Dimension) -> Dimension:
        if Dimension() in (self, other):
            return other if self == Dimension() else self
        powers = tuple(a + b for a, b in zip(self.powers, other.powers, strict=True))
        return Dimension(powers, self.decade + other.decade)

    def __truediv__(self, other: Dimension) -> Dimension:
        return self * other ** Fraction(-1)

    def __pow__(self, exponent: Fraction) -> Dimension:
        return Dimension(tuple(power * exponent for power in self.powers), self.decade * exponent)

    @property
    def si(self) -> Dimension:
        return Dimension(self.powers)

    def __str__(self) -> str:
        if self.is_celsius:
            return "°C"
        if self.decade:
            return f"{10.0 ** float(self.decade):.3g} {self.si}".removesuffix(" 1")
        for name in _DERIVED:
            if any(self.powers) and dimension(name) == self:
                return name
        parts = [
            name if power == 1 else f"{name}^{power if power.denominator == 1 else float(power)}"
            for name, power in zip(_BASE, self.powers, strict=True)
            if power
        ]
        return "*".join(parts) or "1"


def _named(name: str) -> Dimension | None:
    if name in _BASE:
        return Dimension(tuple(Fraction(name == base) for base in _BASE))
    meaning = _DERIVED.get(name) or _SYNONYMS.get(name)
    return dimension(meaning) if meaning else None


def _prefixed(name: str) -> Dimension:
    if whole := _named(name):
        return whole
    if name[0] in _PREFIXES and (rest := _named(name[1:])):
        return Dimension(rest.powers, Fraction(_PREFIXES[name[0]]))
    raise ValueError(name)


def _read(node: ast.expr) -> Dimension:
    match node:
        case ast.Constant(value=1):
            return Dimension()
        case ast.Name(id=name):
            return _prefixed(name)
        case ast.BinOp(left, ast.Mult(), right):
            return _read(left) * _read(right)
        case ast.BinOp(left, ast.Div(), right):
            return _read(left) / _read(right)
        case ast.BinOp(left, ast.Pow(), right):
            return _read(left) ** Fraction(ast.unparse(right).replace(" ", ""))
    raise ValueError(ast.unparse(node))


@cache
def dimension(unit: str) -> Dimension:
    """The dimension of a unit string. The empty string and `1` mean a pure number."""
    found = _read(ast.parse(unit.strip().replace("^", "**") or "1", mode="eval").body)
    return Dimension(found.powers, is_celsius=True) if unit == CELSIUS else found


def _tidied(unit: str) -> str:
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda found: "^" + found[0].translate(_SUPERSCRIPTS), unit)
    text = re.sub(r"° ?C|℃|\bdeg ?C\b|\b[Cc]elsius\b", CELSIUS, text)
    for old, new in {"Ω": "Ohm", "ohm": "Ohm", "·": "*", "μ": "u"}.items():
        text = unicodedata.normalize("NFKC", text).replace(old, new)
    # cm2 and cm-3, `V s`, and /K.
    text = re.sub(r"(?<=[A-Za-z])(-?\d)", r"^\1", text.strip())
    text = re.sub(r"(?<=[\w)]) +(?=[A-Za-z(])", "*", text)
    return "" if text in ("1", "-") else re.sub("^/", "1/", text)


def read_unit(unit: object) -> str | None:
    """The unit in one spelling, if it is one."""
    if not isinstance(unit, str) or len(unit) > 80:
        return None
    try:
        dimension(spelled := _tidied(unit))
    except (ValueError, SyntaxError, ZeroDivisionError):
        return None
    return spelled


def check_unit(unit: object, owner: str) -> str:
    if (spelled := read_unit(unit)) is None:
        raise DeclarationError(
            f"'{owner}' has the unit {unit!r}, which is not known. Combine "
            f"{', '.join([*_BASE, *_DERIVED])}, eV and °C, each with a prefix if need be, by *, / "
            "and ^. A pure number has the unit '', and None leaves a unit unsaid."
        )
    return spelled


def check_multiplicity(given: object, unit: str | None, owner: str) -> Multiplicity:
    """Amperes add up over instances in parallel, and what is per length or area does not."""
    if given in ("multiply", "divide", "none"):
        return given
    if given is not None:
        raise DeclarationError(
            f"the multiplicity of '{owner}' is 'multiply', 'divide' or 'none', not {given!r}."
        )
    powers = dict(zip(_BASE, dimension(unit or "").powers, strict=True))
    if powers["m"] or not powers["A"]:
        return "none"
    return "multiply" if powers["A"] > 0 else "divide"

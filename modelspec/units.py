"""SI unit strings, such as `A/V^2` or `W/(m*K)`, and their dimensions."""

from __future__ import annotations

import ast
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from modelspec.errors import DeclarationError
from modelspec.records import Multiplicity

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


@dataclass(frozen=True)
class Dimension:
    """Powers of volt, ampere, second, metre and kelvin."""

    powers: tuple[Fraction, ...] = (Fraction(0),) * len(_BASE)

    def __mul__(self, other: Dimension) -> Dimension:
        return Dimension(tuple(a + b for a, b in zip(self.powers, other.powers, strict=True)))

    def __truediv__(self, other: Dimension) -> Dimension:
        return self * other ** Fraction(-1)

    def __pow__(self, exponent: Fraction) -> Dimension:
        return Dimension(tuple(power * exponent for power in self.powers))

    def __str__(self) -> str:
        for name in _DERIVED:
            if any(self.powers) and dimension(name) == self:
                return name
        parts = [
            name if power == 1 else f"{name}^{power if power.denominator == 1 else float(power)}"
            for name, power in zip(_BASE, self.powers, strict=True)
            if power
        ]
        return "*".join(parts) or "1"


def _read(node: ast.expr) -> Dimension:
    match node:
        case ast.Constant(value=1):
            return Dimension()
        case ast.Name(id=name) if name in _BASE:
            return Dimension(tuple(Fraction(name == base) for base in _BASE))
        case ast.Name(id=name) if name in _DERIVED:
            return dimension(_DERIVED[name])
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
    return _read(ast.parse(unit.strip().replace("^", "**") or "1", mode="eval").body)


def check_unit(unit: object, owner: str) -> str:
    if isinstance(unit, str) and len(unit) <= 80:
        spelled = unit.replace("Ω", "Ohm").replace("ohm", "Ohm").replace("²", "^2")
        spelled = spelled.replace("³", "^3").replace("·", "*").strip()
        try:
            dimension(spelled)
        except (ValueError, SyntaxError, ZeroDivisionError):
            pass
        else:
            return "" if spelled == "1" else spelled
    raise DeclarationError(
        f"'{owner}' has the unit {unit!r}, which is not plain SI. Convert the value, and combine "
        f"{', '.join([*_BASE, *_DERIVED])} with *, / and ^; a pure number has the unit ''."
    )


def check_multiplicity(given: object, unit: str, owner: str) -> Multiplicity:
    """Amperes add up over instances in parallel, and what is per length or area does not."""
    if given in ("multiply", "divide", "none"):
        return given
    if given is not None:
        raise DeclarationError(
            f"the multiplicity of '{owner}' is 'multiply', 'divide' or 'none', not {given!r}."
        )
    powers = dict(zip(_BASE, dimension(unit).powers, strict=True))
    if powers["m"] or not powers["A"]:
        return "none"
    return "multiply" if powers["A"] > 0 else "divide"

"""Numbers that carry a unit, so that the dimension check can follow them."""

from __future__ import annotations

import math

import sympy

from modelspec.errors import DeclarationError
from modelspec.units import check_unit


class Quantity(sympy.Symbol):
    """A constant with a unit. Its name holds all of it, so that sympy can copy it freely."""

    @property
    def value(self) -> float:
        return float(self.name.split(" ")[0])

    @property
    def unit(self) -> str:
        return str(self.name.partition(" ")[2])

    def _latex(self, printer: object) -> str:
        if self in PHYSICAL_CONSTANTS:
            return PHYSICAL_CONSTANTS[self][1]
        number = sympy.latex(sympy.Float(self.value, 8)).removesuffix(".0")
        return rf"({number}\,\mathrm{{{self.unit}}})"

    def _sympystr(self, printer: object) -> str:
        return PHYSICAL_CONSTANTS[self][0] if self in PHYSICAL_CONSTANTS else f"({self.name})"


def quantity(value: float, unit: str) -> sympy.Expr:
    """A constant with a unit, such as `quantity(0.05, "V")`. A bare number has none."""
    if not isinstance(value, int | float | sympy.Number) or not math.isfinite(value):
        raise DeclarationError(f"a quantity needs a finite number, not {value!r}.")
    return Quantity(f"{float(value)!r} {check_unit(unit, str(value))}", real=True)


def written_divisor(factor: float) -> float | None:
    """The short number that a long factor is the reciprocal of: sympy holds x/0.45 as 2.22…·x."""
    if not 1e-300 < abs(factor) < 1e300 or float(f"{factor:.10g}") == factor:
        return None
    divisor = float(f"{1 / factor:.10g}")
    return divisor if 1 / divisor == factor else None


VOLT = quantity(1, "V")
CELSIUS_ZERO = 273.15

# CODATA 2018. Simulators' own headers differ in the sixth digit, so generated code carries these.
ELEMENTARY_CHARGE = quantity(1.602176634e-19, "C")
BOLTZMANN = quantity(1.380649e-23, "J/K")
EPSILON_0 = quantity(8.8541878128e-12, "F/m")

# Each constant's name in generated code, and in LaTeX.
PHYSICAL_CONSTANTS = {
    ELEMENTARY_CHARGE: ("Q_ELECTRON", "q"),
    BOLTZMANN: ("K_BOLTZMANN", "k_B"),
    EPSILON_0: ("EPS_VACUUM", r"\varepsilon_0"),
}

"""The PiN diode's noise: shot noise at the p⁺n junction, and thermal noise in series."""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Abs, Expr, sqrt

from modelspec import ELEMENTARY_CHARGE, Model
from modelspec.devices.pin._base import Base
from modelspec.devices.pin._mesh import Element


def shot_density(diode: Model, mesh: Sequence[Element], base: Base) -> Expr:
    """In A²/Hz: 2q·|I| under bias, and Nyquist's 4kT·g at rest, where the net current is 0."""
    let, first, wb, tau = diode.let, mesh[0], diode["wb"], mesh[0].lifetime * diode["tau_t"]
    # Holes reach as far as the base's width or their diffusion length, whichever is less.
    bulk = wb / tau / sqrt(1 + wb**2 / (diode["dp_t"] * tau))
    emitters = (1 + diode["hratio"]) * diode["h_t"] * first.doping * diode["nb"]
    saturation = first.area * diode["qa"] * diode["p_eq"] * (bulk + emitters)
    diffusion = Abs(base.recombination + 2 * let("i_saturation", saturation, "A"))
    # With half the junction's voltage in its exponent, this current has half the noise at rest.
    excess = diode["excess"]
    layer = diode["i_generation"] * Abs(excess + 2 / (excess + 2))
    return 2 * ELEMENTARY_CHARGE * (diffusion + layer + diode["iav"])


def thermal_density(diode: Model) -> Expr:
    """In V²/Hz."""
    return 4 * ELEMENTARY_CHARGE * diode["ut"] * (diode["rd"] + diode["rs"])

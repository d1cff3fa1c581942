"""The physics-based resonant tunnelling diode of Schulman, De Los Santos and Chow."""

from __future__ import annotations

import math

from scipy import constants
from sympy import Piecewise, atan, exp, log, pi

from modelspec import Model, VAForgeError, expm1, quantity, shot_noise, softplus

__all__ = ["card_from_physics", "rtd_schulman"]

PER_CM2 = 1e4
# 1e8 A/cm², thousands of times the peak of either card.
_DENSEST = quantity(1e8 * PER_CM2, "A/m^2")
# Keeps the knee finite at jh = 0.
_FAINTEST = quantity(1e-20, "A/m^2")


def card_from_physics(
    effective_mass: float, fermi: float, resonance: float, width: float, temperature: float = 300.0
) -> dict[str, float]:
    """Parameter values from Bandeira's eq. 2.4, which has no thermionic current.

    `effective_mass` is in electron masses. The Fermi level, the resonance level and the
    resonance's full width Γ are in eV.
    """
    if not all(value > 0 for value in (effective_mass, width, temperature)):
        raise VAForgeError("The effective mass, the width and the temperature have to be above 0.")
    energies = constants.k * temperature * width * constants.e
    prefactor = constants.e * effective_mass * constants.m_e * energies
    return {
        "ja": prefactor / (4 * math.pi**2 * constants.hbar**3),
        "vb": fermi,
        "vc": resonance,
        "vd": width / 2,
        "n1": 0.5,
        "jh": 0.0,
    }


def rtd_schulman() -> Model:
    rtd = Model(
        "rtd_schulman",
        "Resonant tunnelling diode: a tunnel current and a thermionic current.",
        reference="Bandeira (2009), eqs. 2.5 to 2.7, after Schulman, De Los Santos and Chow (1996)",
    )
    a, c = rtd.terminals("a", "c", descriptions=["Anode", "Cathode"])
    ai = rtd.node("ai", "Behind the series resistance")
    real = rtd.parameter
    area = real("area", 1e-11, "m^2", "Mesa area", above=0, instance=True)
    ja = real("ja", 1e8, "A/m^2", "Tunnel current factor A", minimum=0, typical=(1e6, 1e10))
    vb = real("vb", 0.035, "V", "Fermi level B", typical=(0.005, 0.2))
    vc = real("vc", 0.1472, "V", "Resonance level C", typical=(0.02, 0.5))
    vd = real("vd", 0.0052, "V", "Resonance half-width D", above=0, typical=(0.001, 0.05))
    n1 = real("n1", 0.115, "", "Share of the voltage at the well", above=0, typical=(0.02, 0.6))
    jh = real("jh", 1411.0, "A/m^2", "Thermionic factor H", minimum=0, typical=(1, 1e6))
    n2 = real("n2", 0.1201, "", "Share of the voltage at the barrier", above=0, typical=(0.02, 0.6))
    rs = real("rs", 0.0, "Ohm", "Series resistance", minimum=0, typical=(0, 20))
    cj = real("cj", 0.0, "F/m^2", "Capacitance per area", minimum=0, typical=(0, 5e-3))
    symmetric = rtd.switch("symmetric", False, "Mirror the forward curve for negative voltage")

    v = rtd.let("v", rtd.voltage(ai, c), "V")
    mirrored = symmetric & (v < 0)
    vw = rtd.let("vw", Piecewise((-v, mirrored), (v, True)), "V", "Voltage across the barriers")
    scale = rtd.let("scale", Piecewise((-area, mirrored), (area, True)), "m^2")
    supply = rtd.let(
        "supply",
        softplus((vb - vc + n1 * vw) / rtd.vt) - softplus((vb - vc - n1 * vw) / rtd.vt),
        "",
        "Electrons that can tunnel, eq. 2.5",
    )
    window = rtd.let(
        "window", pi / 2 + atan((vc - n1 * vw) / vd), "", "Share of the resonance left"
    )
    tunnel = rtd.output("itun", scale * ja * supply * window, "A", "Tunnel current, eq. 2.5")
    # One wild Newton step up the exponential gives a conductance beside which the rest of the
    # circuit rounds to nothing, and the matrix is then singular.
    # These stay unnamed, so that replacing `ith` leaves `jh` and `n2` free to be removed.
    power, knee = n2 * vw / rtd.vt, log(1 + _DENSEST / (jh + _FAINTEST))
    growth = Piecewise((expm1(power), power < knee), (exp(knee) * (1 + power - knee) - 1, True))
    thermionic = rtd.output("ith", scale * jh * growth, "A", "Thermionic current, eq. 2.6")
    total = rtd.output("id", tunnel + thermionic, "A", "Current, eq. 2.7")
    rtd.branch(ai, c, current=total + rtd.gmin * v, charge=cj * area * v, noise=shot_noise(total))
    rtd.resistor(a, ai, rs)

    rtd.claims(continuity=1, passive=True)
    rtd.operating_range(voltage=(-1.25, 1.25))
    rtd.card(
        "rtd_ingaas",
        "The InGaAs/AlAs device.",
        {"ja": 1e4 * PER_CM2, "vb": 0.035, "vc": 0.1472, "vd": 0.0052, "n1": 0.115},
        jh=0.1411 * PER_CM2,
        n2=0.1201,
    )
    rtd.card(
        "rtd_inas",
        "The InAs device.",
        {"ja": 1e4 * PER_CM2, "vb": 0.0456, "vc": 0.0689, "vd": 0.0051, "n1": 0.430},
        jh=1.43 * PER_CM2,
        n2=0.4373,
    )
    return rtd

"""The PiN diode's parameters, their laws over temperature, and its cards."""

from __future__ import annotations

import math

from sympy import Expr, exp, log

from modelspec import BOLTZMANN, ELEMENTARY_CHARGE, EPSILON_0, Model, quantity
from modelspec.devices.pin._design_cards import declare_design_cards

CM = 1e-2
UM = 1e-6
LEAST_WIDTH = 5e-6
# Ionisation coefficient a·exp(−b/E), Tavares's eqs. 4.6 and 4.7.
IONISATION_A, IONISATION_B = 1.07e6 / CM, 1.65e6 / CM
# The top of Tavares's range for power diodes, section 4.2.
_RATED_DENSITY = 150 / CM**2
# The sources take Vt = 26 mV.
CARD_TEMPERATURE = 0.026 * ELEMENTARY_CHARGE.value / BOLTZMANN.value

# Wb in µm, Nb in cm⁻³, A in cm², τ in s and h in cm⁴/s.
_CARDS = {
    "pin_a": ("Silva's slow diode A, table 4.1.", 90, 1e14, 0.04, 10e-6, 7.5e-15),
    "pin_b": ("Silva's fast diode B, table 4.1.", 90, 1e14, 0.04, 200e-9, 7.5e-15),
    "pin_pso": ("Tavares's mean fit by PSO, table 4.10.", 136, 0.448e14, 0.1549, 8e-6, 1.318e-14),
    "pin_sa": ("Tavares's mean fit by SA, table 4.10.", 141, 0.6494e14, 0.1892, 14e-6, 2.1326e-14),
}


def declare_parameters(diode: Model) -> None:
    real = diode.parameter
    # The typical ranges are the search space of Tavares's table 4.2.
    real("wb", 90e-6, "m", "Base width", minimum=LEAST_WIDTH, typical=(50e-6, 200e-6))
    real("nb", 1e20, "m^-3", "Base doping", above=0, typical=(2e18, 1.5e20))
    real("area", 4e-6, "m^2", "Active area", above=0, typical=(2e-6, 1.5e-4))
    real("tau", 10e-6, "s", "High-level lifetime", above=0, typical=(1e-6, 20e-6))
    real("h", 7.5e-23, "m^4/s", "Emitter recombination", minimum=0, typical=(1e-23, 3e-22))
    real("hratio", 1.0, "", "Recombination of the n+ emitter over that of the p+", minimum=0)
    real("dn", 25e-4, "m^2/s", "Electron diffusivity", above=0)
    real("dp", 10e-4, "m^2/s", "Hole diffusivity", above=0)
    real("ni", 1.2e16, "m^-3", "Intrinsic density", above=0)
    real("epsr", 11.7, "", "Relative permittivity", above=0)
    real("vsat", 1e5, "m/s", "Saturation velocity of holes", above=0)
    real("rs", 0.0, "Ohm", "Resistance of the contacts", minimum=0)
    real("kbv", 1.0, "", "Breakdown voltage over the ideal one of Tavares's eq. 4.7", above=0)
    real("rbv", 4e-6, "Ohm*m^2", "Resistance in breakdown, times area", above=0)
    real("kgen", 1.0, "", "Lifetime in the base over that in the depletion layer", above=0)
    real("xgen", 0.0, "", "Temperature exponent of kgen")
    real("tedge", 1e-9, "s", "Lag of the mesh behind the depletion edge", above=0)
    real("qstep", 0.35, "", "Share of the charge that one time step may move", above=0)
    diode.switch("mobile", True, "Count the holes that cross the depletion layer in its charge")
    diode.switch("dember", False, "Add the Dember voltage of the base")
    real("eg", 1.12, "V", "Band gap", above=0)
    real("xdn", -1.4, "", "Temperature exponent of dn")
    real("xdp", -1.2, "", "Temperature exponent of dp")
    real("xtau", 1.5, "", "Temperature exponent of tau")
    real("xh", -2.5, "", "Temperature exponent of h")
    real("xvsat", -0.5, "", "Temperature exponent of vsat")
    real("xbv", 0.35, "", "Temperature exponent of the breakdown voltage")


def declare_material(diode: Model, temperature: Expr) -> None:
    """Each parameter at the junction's temperature, under its name with `_t` added."""
    let = diode.let
    diode.offer_tref()
    warmth = let("warmth", temperature / diode.tnom, "", "Temperature over tnom")
    ut = let("ut", BOLTZMANN * temperature / ELEMENTARY_CHARGE, "V", "Thermal voltage")
    logarithm = let("log_warmth", log(warmth), "", "One logarithm serves every power")
    units = {"dn": "m^2/s", "dp": "m^2/s", "tau": "s", "h": "m^4/s", "vsat": "m/s"}
    dn, dp, *_ = (
        let(f"{name}_t", diode[name] * exp(diode[f"x{name}"] * logarithm), unit)
        for name, unit in units.items()
    )
    growth = exp(1.5 * logarithm + diode["eg"] * (warmth - 1) / (2 * ut))
    let("ni_t", diode["ni"] * growth, "m^-3")
    let("da", 2 * dn * dp / (dn + dp), "m^2/s", "Ambipolar diffusivity")
    let("eps", diode["epsr"] * EPSILON_0, "F/m")

    wb = diode["wb"]
    ideal = quantity(IONISATION_B, "V/m") * wb / log(quantity(IONISATION_A, "1/m") * wb)
    breakdown = diode["kbv"] * ideal * exp(diode["xbv"] * logarithm)
    diode.output("bv", breakdown, "V", "Breakdown voltage")


def ideal_breakdown(width: float) -> float:
    """Tavares's eq. 4.7."""
    return IONISATION_B * width / math.log(IONISATION_A * width)


def _purpose(wb: float, area: float) -> str:
    breakdown = ideal_breakdown(wb)
    return (
        f"For reproducing the thesis, not for design: up to {_RATED_DENSITY * area:.0f} A steady "
        f"and 30 A in pulses, with breakdown at {round(breakdown, -1):.0f} V. It has mobile=0, "
        "which overstates the peak voltage of a recovery from more than about 50 V."
    )


def declare_cards(diode: Model) -> None:
    for name, (description, wb, nb, area, tau, h) in _CARDS.items():
        in_si = {"wb": wb * UM, "nb": nb / CM**3, "area": area * CM**2, "tau": tau, "h": h * CM**4}
        rounded = {key: float(f"{value:.12g}") for key, value in in_si.items()}
        text = f"{description} {_purpose(in_si['wb'], in_si['area'])}"
        # The netlist behind the cards leaves the holes out of the depletion layer.
        diode.card(name, text, rounded, mobile=0, tnom=round(CARD_TEMPERATURE, 3))
    declare_design_cards(diode)

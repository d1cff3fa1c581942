"""The PiN diode's p⁺n junction: injection, the depletion layer, leakage and breakdown."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from sympy import Expr, Max, Piecewise, S, exp, log, sqrt

from modelspec import ELEMENTARY_CHARGE, VOLT, Model, expm1, quantity, softplus
from modelspec.devices.pin._mesh import Element

_KNEE_DENSITY = quantity(1e21, "m^-3")
# Keeps the slope of a square root finite when the layer has vanished.
_LEAST_DEPTH = quantity(1e-11, "m")
# As a share of the breakdown voltage. Newton's method may stop anywhere in the knee, so that is
# no wider than a simulator's default tolerance.
_BREAKDOWN_ROUNDING = 1e-3
# The reverse voltage goes with the square of its unknown up to about 10 kV.
_STEEPEST_REVERSE = 100
# exp(−40) is lost beside 1, and an exponential that underflows is slow.
_NEGLIGIBLE = 40
# Adding this and taking it off rounds the barrier as if the diode stood at that voltage. Near 0 V
# it would be exact, and Newton's method could repeat for ever a cycle in the last bit of a switch
# that blocks hundreds of volts, with picoamperes through the diode. The rounding ends such cycles.
_COARSENING = quantity(1e4, "V")


class Layer(NamedTuple):
    """The depleted part of a stretch of one doping."""

    density: Expr
    depth: Expr


class Depletion(NamedTuple):
    layers: list[Layer]
    end_field: Expr


def declare_injection(diode: Model, first: Element, drive: Expr) -> None:
    """The junction's voltage and the excess density beside it, both from one unknown.

    `drive` is the voltage from 0 to a knee. It is linear in the density above that, and about
    linear in the depletion layer's width below 0. The junction law holds exactly throughout, and
    Newton's method meets neither a growing exponential nor a square root, on which it would circle.
    """
    let, ut, ni = diode.let, diode["ut"], diode["ni_t"]
    half = first.doping * diode["nb"] / 2
    electrons = let("n_eq", half + sqrt(half**2 + ni**2), "m^-3", "Electrons at rest")
    holes = let("p_eq", ni**2 / electrons, "m^-3", "Holes at rest")
    let("vbi", 2 * ut * log(electrons / ni), "V", "Built-in voltage across the base's own layer")
    knee = let("p_knee", _KNEE_DENSITY + 2 * holes, "m^-3")
    at_knee = let("v_knee", ut * log(knee / holes), "V")
    above = let("over_knee", 1 + (drive - at_knee) / ut, "", "Density over that at the knee")
    is_low = drive < at_knee
    reverse = drive - drive**2 / (2 * VOLT - drive / _STEEPEST_REVERSE)
    low = let("v_low", Piecewise((reverse, drive < 0), (drive, True)), "V")
    voltage = Piecewise((low, is_low), (at_knee + ut * log(above), True))
    let("vpn", voltage, "V", "Voltage of the p+n junction")
    exponential = Piecewise((expm1(low / (2 * ut)), low > -2 * _NEGLIGIBLE * ut), (-1, True))
    root = Piecewise((exponential, is_low), (sqrt(knee * above / holes) - 1, True))
    excess = let("excess", root, "", "exp(vpn/2ut) - 1")
    density = Piecewise((holes * excess * (excess + 2), is_low), (knee * above - holes, True))
    diode.output("p0", density, "m^-3", "Excess density at the depletion edge")


def declare_depletion(diode: Model, mesh: Sequence[Element], holes: Expr) -> Depletion:
    """Poisson's equation through each doping in turn (Tavares's eqs. 3.33 to 3.35).

    `holes` is the current of holes that crosses the layer. What voltage is left when the whole
    base is depleted raises the field evenly, which is punch-through.
    """
    let, ut, eps, wb = diode.let, diode["ut"], diode["eps"], diode["wb"]
    area = mesh[0].area * diode["area"]
    donors = let("donors", ELEMENTARY_CHARGE * diode["nb"], "C/m^3")
    swept = let("swept", -holes / (area * diode["vsat_t"]), "C/m^3")
    is_counted = (diode["mobile"] > 0) & (swept > 0)
    mobile = let(
        "rho_holes",
        Piecewise((swept**2 / (swept + donors / 100), is_counted), (0, True)),
        "C/m^3",
        "Holes on their way out through the layer",
    )
    # No voltage reaches the corner of this Max. It keeps a compiler from cancelling the two terms.
    raised = let("raised", Max(diode["vbi"] - diode["vpn"] + _COARSENING, 0), "V")
    barrier = let("barrier", raised - _COARSENING, "V", "Rounded to 2 pV")
    across = Piecewise((ut * softplus(barrier / ut), barrier < _NEGLIGIBLE * ut), (barrier, True))
    left = let("vsc", across, "V", "Across the layer")
    layers = []
    for at, (doping, group) in enumerate(groupby(mesh, lambda element: element.doping)):
        stretch = list(group)
        start, end = stretch[0].start, round(stretch[-1].start + stretch[-1].width, 14)
        density = let(f"rho{at}", doping * donors + mobile, "C/m^3", "Space charge")
        full = density * (end**2 - start**2) * wb**2 / (2 * eps)
        fill = let(f"fill{at}", left / full, "", "Voltage over that which depletes this doping")
        # A rounded min(fill, 1), by square roots, which are cheap.
        root = let(f"root{at}", sqrt(let(f"norm{at}", sqrt(let(f"sum{at}", sqrt(1 + fill**8))))))
        reach = (start**2 + (end**2 - start**2) * fill / root) * wb**2 + _LEAST_DEPTH**2
        layers.append(Layer(density, let(f"depth{at}", sqrt(reach) - start * wb, "m")))
        left = let(f"left{at}", left * (1 - 1 / root), "V")
    end_field = let("e_end", left / wb, "V/m", "Field at the n+ emitter")
    diode.output("xsc", sum(layer.depth for layer in layers), "m", "Depletion width")
    charge = sum(layer.density * layer.depth for layer in layers) + eps * end_field
    diode.output("qsc", area * charge, "C", "Depletion charge")
    return Depletion(layers, end_field)


def declare_leakage(diode: Model, first: Element) -> Expr:
    """The currents that cross the junction and store nothing in the base."""
    vpn, area, bv = diode["vpn"], first.area * diode["area"], diode["bv"]
    faster = diode["kgen"] * exp(diode["xgen"] * diode["log_warmth"])
    pairs = faster * area * diode["xsc"] * diode["ni_t"] / (first.lifetime * diode["tau_t"])
    generation = diode.let("i_generation", ELEMENTARY_CHARGE * pairs, "A")
    net = diode.let("isc", generation * diode["excess"], "A", "Recombination in the layer")
    width = _BREAKDOWN_ROUNDING * bv
    over = diode.let("over_bv", -vpn - bv, "V")
    rounded = Piecewise(
        (0, over < -width), ((over + width) ** 2 / (4 * width), over < width), (over, True)
    )
    return net - diode.output("iav", rounded * area / diode["rbv"], "A", "Avalanche current")


def field_energy(diode: Model, first: Element, depletion: Depletion) -> Expr:
    """The work that the terminals have stored in the layer."""
    eps, far, energy = diode["eps"], depletion.end_field, S.Zero
    for at, layer in reversed(list(enumerate(depletion.layers))):
        near = diode.let(f"field{at}", far + layer.density * layer.depth / eps, "V/m")
        energy += eps * layer.depth * (near**2 + near * far + far**2) / 6
        far = near
    return first.area * diode["area"] * energy - diode["vbi"] * diode["qsc"]

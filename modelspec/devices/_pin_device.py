"""The PiN diode's unknowns, and the equations that join its junction, base and terminals."""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Abs, Expr, Piecewise, S, Symbol

from modelspec import Model, quantity
from modelspec.devices._pin_base import declare_base
from modelspec.devices._pin_junction import (
    Depletion,
    declare_depletion,
    declare_injection,
    declare_leakage,
)
from modelspec.devices._pin_mesh import Element
from modelspec.devices._pin_parameters import declare_cards, declare_material, declare_parameters

REFERENCE = "Silva (2010), ch. 2 and 3, and Tavares (2013), ch. 3"
_DENSITY_SCALE = 1e22
# The mesh keeps this share of the base at punch-through, so that no element vanishes.
_LEAST_BASE = 0.02
# On the rows in amperes and in volts. It keeps their terms near 1, and a sparse solver's pivots
# sound: at 1 it takes a leakage from the difference of two kilovolts, and far lower it loses the
# current that circulates in a bridge.
_ROW_WEIGHT = 1e-3
_LONGEST_STEP = quantity(1e6, "s")


def declare_diode(diode: Model, mesh: Sequence[Element], temperature: Expr) -> Depletion:
    declare_parameters(diode)
    declare_material(diode, temperature)
    let, unknown, wb, tedge = diode.let, diode.unknown, diode["wb"], diode["tedge"]
    current = unknown("id", "A", "Anode current", span=(-20, 20))
    drive = unknown("drive", "V", "Junction voltage, stretched above a knee", span=(-3, 3))
    holes = unknown("ih", "A", "Hole current through the depletion layer", span=(-20, 20))
    front = unknown("front", "m", "Position of the first node", scale=wb, span=(0, 1))
    speed = unknown("speed", "m/s", "Speed of the first node", scale=wb / tedge, span=(-0.01, 0.01))
    inner = [
        unknown(
            f"p{at}", "m^-3", f"Excess density at node {at}", scale=_DENSITY_SCALE, span=(0, 20)
        )
        for at in range(1, len(mesh) + 1)
    ]

    declare_injection(diode, mesh[0], drive)
    depletion = declare_depletion(diode, mesh, holes)
    leakage = declare_leakage(diode, mesh[0])
    # Newton's method may put the first node beyond the last.
    free, least = let("free", 1 - front / wb, ""), _LEAST_BASE / 2
    guarded = Piecewise((free, free > least), (least**2 / (2 * least - free), True))
    length = diode.output("wn", wb * guarded, "m", "Width of the neutral base")
    base = declare_base(diode, mesh, [diode["p0"], *inner], length, speed, current)
    diode.output("irec", base.recombination + leakage, "A", "Recombination, less generation")

    # Simulators bound the error of each stored term relative to its size. A constant added to one
    # changes no solution, and keeps them from resolving the last carriers of an empty base.
    doping_charge = let("q_doping", diode["qa"] * diode["nb"] * wb, "C")

    # The speed is an unknown, so that it is exactly 0 in every iteration of a DC analysis. The lag
    # keeps the trapezoidal rule from ringing on it.
    diode.equation(front, (front + tedge * speed - (1 - _LEAST_BASE) * diode["xsc"]) / wb)
    diode.equation(speed, tedge * speed / wb, -tedge * (front / wb + 0.1))

    def balance(of: Symbol, static: Expr, stored: Expr = S.Zero) -> None:
        diode.equation(of, _ROW_WEIGHT * static, _ROW_WEIGHT * stored)

    # The holes carry what the layer's own currents leave, and lag it by half their transit.
    lag, qsc = tedge + wb / (2 * diode["vsat_t"]), diode["qsc"]
    balance(holes, holes + leakage - current, lag * holes - qsc + 10 * doping_charge)
    balance(drive, base.static[0] + leakage - current, base.stored[0] - qsc)
    for density, static, stored in zip(inner, base.static[1:], base.stored[1:], strict=True):
        balance(density, static, stored + doping_charge / 20)
    # With the current as an unknown, the Jacobian is tridiagonal but for a border.
    v = let("v", diode.voltage(diode["a"], diode["c"]), "V")
    balance(current, diode["vj"] + diode["vdember"] + (diode["rd"] + diode["rs"]) * current - v)
    diode.branch(diode["a"], diode["c"], current=current + diode.gmin * v)

    # ngspice's error control takes a step across the whole snap-off. The charge foretells it.
    held = let("q_held", Abs(diode["qs"]) + qsc + doping_charge / 20, "C")
    rate = Abs(current - diode["irec"]) + held / _LONGEST_STEP
    diode.step_bound("max_step", diode["qstep"] * held / rate, "Longest next time step")

    diode.claims(continuity=1, passive=True)
    diode.operating_range(voltage=(-500, 5))
    declare_cards(diode)
    return depletion

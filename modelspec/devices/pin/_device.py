"""The PiN diode's unknowns, and the equations that join its junction, base and terminals."""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Abs, Expr, Max, Piecewise, S, Symbol, sqrt

from modelspec import Model, quantity, white_noise
from modelspec.devices.pin._base import declare_base
from modelspec.devices.pin._junction import (
    Depletion,
    declare_depletion,
    declare_injection,
    declare_leakage,
)
from modelspec.devices.pin._mesh import Element
from modelspec.devices.pin._noise import shot_density, thermal_density
from modelspec.devices.pin._parameters import declare_cards, declare_material, declare_parameters

REFERENCE = "Silva (2010), ch. 2 and 3, and Tavares (2013), ch. 3"
_DENSITY_SCALE = 1e22
# The mesh keeps this share of the base at punch-through, so that no element vanishes.
_LEAST_BASE = 0.02
# On the rows in amperes and in volts. It keeps their terms near 1, and a sparse solver's pivots
# sound: at 1 it takes a leakage from the difference of two kilovolts, and far lower it loses the
# current that circulates in a bridge.
_ROW_WEIGHT = 1e-3
# Lighter, so that the junction's row is a pivot only after the current's.
_JUNCTION_WEIGHT = 1e-5
# ngspice refuses a node with under a thousandth of a siemens as a pivot. The tie's factors are
# powers of 2, so that their products do not round.
_TIE = quantity(2**-9, "S")
# With the cathode solved first, the anode keeps this many times the load's conductance.
_ANODE_GAIN = 8
# At the DC point, the tie's row is too light to be a pivot before the terminals and the current.
_TIE_WEIGHT = 2**-16
_TIE_TIME, _SLIGHT_DEPTH = quantity(1e-10, "s"), quantity(1e-9, "m")
_LONGEST_STEP = quantity(1e6, "s")
_DRAINING_CAUTION = 2.5
# As a share of the breakdown voltage.
_CLAMP_MARGIN = 0.01


def _neutral_base(diode: Model, front: Expr, speed: Expr) -> tuple[Expr, Expr]:
    """Its width, and the speed of its first node.

    Newton's method may put that node outside the base. The mesh then stands still near the end,
    since a wrong speed times a wrong density sends the next iteration to kilovolts.
    """
    let, margin = diode.let, _LEAST_BASE / 4
    free = let("free", 1 - front / diode["wb"], "")
    low, high = 2 * margin, 1 + margin
    beyond = Piecewise((free - low, free < low), (free - high, free > high), (0, True))
    outside = let("outside", beyond, "")
    inside = let("inside", 1 / sqrt(1 + (outside / margin) ** 2), "")
    levelled = Piecewise(
        (low + outside * inside, free < low), (high + outside * inside, free > high), (free, True)
    )
    length = diode.output("wn", diode["wb"] * levelled, "m", "Width of the neutral base")
    return length, let("mesh_speed", speed * inside**2, "m/s")


def _declare_tie(diode: Model, front: Expr) -> Expr:
    """A conductance between the terminals, in series with a source that cancels its voltage.

    It carries nothing in any solution, but it is in the matrix. Without it, a blocking diode's
    terminal has no conductance at the DC point, where ngspice chooses its pivots. It then takes
    its voltage from an inductor's equation, as 2L/step times a difference of currents, and a short
    step turns their rounding into volts. The result is the voltage that is left, which is 0.
    """
    a, c = diode["a"], diode["c"]
    source = diode.unknown("tie", "V", "Cancels the voltage across the tie", span=(-3, 3))
    gap = diode.let("gap", _ANODE_GAIN * diode.voltage(a) - diode.voltage(c) - source, "V")
    diode.branch(a, c, current=_TIE * gap)
    # Where ngspice chooses again in a transient, the junction's capacitance serves better. The
    # stored term then makes the row heavy, so that it is solved first and the tie drops out. `uic`
    # starts with a gap, but also with the mesh at the very anode, so none of that gap is stored.
    begun = diode.let("begun", 1 - 1 / (1 + (front / _SLIGHT_DEPTH) ** 2), "")
    diode.equation(source, -_TIE_WEIGHT * _TIE * gap, -_TIE_TIME * _TIE * begun * gap)
    return gap


def _bound_step(diode: Model) -> None:
    """ngspice's error control takes a step across the whole snap-off. The charge foretells it."""
    let, plasma, doping = diode.let, Abs(diode["qs"]), diode["q_doping"]
    held = let("q_held", plasma + diode["qsc"] + doping / 20, "C")
    # A step that empties a whole element is one that Newton's method seldom solves.
    draining = _DRAINING_CAUTION * Max(-diode["id"], 0) * plasma / (plasma + doping)
    rate = Abs(diode["id"] - diode["irec"]) + draining + held / _LONGEST_STEP
    # The trapezoidal rule overshoots the clamp by up to half of the step that reaches it.
    bv, over = diode["bv"], diode["over_bv"]
    room = let("room", Max(-over, 0) + _CLAMP_MARGIN * bv, "V", "Left before breakdown")
    share = diode["qstep"] * room / Max(room, over + bv)
    diode.step_bound("max_step", share * held / rate, "Longest next time step")


def declare_diode(diode: Model, mesh: Sequence[Element], temperature: Expr) -> Depletion:
    declare_parameters(diode)
    declare_material(diode, temperature)
    let, unknown, wb, tedge = diode.let, diode.unknown, diode["wb"], diode["tedge"]
    current = unknown("id", "A", "Anode current", span=(-20, 20))
    drive = unknown("drive", "V", "Junction voltage, on a scale that suits Newton", span=(-3, 3))
    front = unknown("front", "m", "Position of the first node", scale=wb, span=(0, 1))
    speed = unknown("speed", "m/s", "Speed of the first node", scale=wb / tedge, span=(-0.01, 0.01))
    gap = _declare_tie(diode, front)
    inner = [
        unknown(
            f"p{at}", "m^-3", f"Excess density at node {at}", scale=_DENSITY_SCALE, span=(0, 20)
        )
        for at in range(1, len(mesh) + 1)
    ]
    # Last, since ngspice misnames the nodes behind one that collapses.
    holes = unknown("ih", "A", "Hole current through the depletion layer", span=(-20, 20))
    diode.collapse(diode["x_ih"], None, when=diode["mobile"] < 1)

    declare_injection(diode, mesh[0], drive)
    depletion = declare_depletion(diode, mesh, holes)
    leakage = declare_leakage(diode, mesh[0])
    length, mesh_speed = _neutral_base(diode, front, speed)
    base = declare_base(diode, mesh, [diode["p0"], *inner], length, mesh_speed, current)
    diode.output("irec", base.recombination + leakage, "A", "Recombination, less generation")

    # Simulators bound the error of each stored term relative to its size. A constant added to one
    # changes no solution, and keeps them from resolving the last carriers of an empty base.
    doping_charge = let("q_doping", diode["qa"] * diode["nb"] * wb, "C")

    # The speed is an unknown, so that it is exactly 0 in every iteration of a DC analysis. The lag
    # keeps the trapezoidal rule from ringing on it.
    diode.equation(front, (front + tedge * speed - (1 - _LEAST_BASE) * diode["xsc"]) / wb)
    diode.equation(speed, tedge * speed / wb, -tedge * (front / wb + 0.1))

    def balance(
        of: Symbol, static: Expr, stored: Expr = S.Zero, weight: float = _ROW_WEIGHT, **noise: Expr
    ) -> None:
        sources = [white_noise(weight**2 * density, name) for name, density in noise.items()]
        diode.equation(of, weight * static, weight * stored, noise=sources)

    # The holes carry what the layer's own currents leave, and lag it by half their transit.
    lag, qsc = tedge + wb / (2 * diode["vsat_t"]), diode["qsc"]
    balance(holes, holes + leakage - current, lag * holes - qsc + 10 * doping_charge)
    crossing, shot = base.static[0] + leakage - current, shot_density(diode, mesh, base)
    balance(drive, crossing, base.stored[0] - qsc, _JUNCTION_WEIGHT, shot=shot)
    for density, static, stored in zip(inner, base.static[1:], base.stored[1:], strict=True):
        balance(density, static, stored + doping_charge / 20)
    # With the current as an unknown, the Jacobian is tridiagonal but for a border.
    v = let("v", diode.voltage(diode["a"], diode["c"]), "V")
    drop = diode["vj"] + diode["vdember"] + (diode["rd"] + diode["rs"]) * current
    mismatch = let("mismatch", drop - v, "V", "0 in any solution")
    # The gap puts this row before the tie's, whose pivot then holds the diode's admittance.
    balance(current, mismatch - gap / 4, thermal=thermal_density(diode))
    diode.branch(diode["a"], diode["c"], current=current + diode.gmin * v)

    _bound_step(diode)

    diode.claims(continuity=1, passive=True)
    diode.operating_range(voltage=(-500, 5))
    declare_cards(diode)
    return depletion

"""The PiN diode's neutral base: a balance of hole current at each node of a moving mesh."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sympy import Abs, Expr, Matrix, Piecewise, sqrt

from modelspec import ELEMENTARY_CHARGE, Model, log1p, quantity
from modelspec.devices.pin._mesh import Element, assemble, element_matrices

_EDGE_DENSITY = quantity(4e21, "m^-3")
_DEEPEST_DENSITY = quantity(1e24, "m^-3")


class Base(NamedTuple):
    """At each node, static + d/dt stored is the current that has to enter from outside."""

    static: list[Expr]
    stored: list[Expr]
    recombination: Expr


def _signed_log1p(x: Expr) -> Expr:
    """Odd, since Newton's method may pass through negative densities."""
    return Piecewise((log1p(x), x > 0), (-log1p(-x), True))


def _declare_drift(diode: Model, count: int, current: Expr) -> None:
    """The holes' current at high injection, in the parts taken from the left and the right node."""
    let, qa, dn, dp = diode.let, diode["qa"], diode["dn_t"], diode["dp_t"]
    gentle = qa * dn * diode["nb"] * count / diode["wb"]
    let("i_gentle", gentle, "A", "Drift equals diffusion")
    upstream = let("upstream", current / sqrt(current**2 + diode["i_gentle"] ** 2), "")
    half = let("i_half", current * dp / (dn + dp) / 2, "A")
    let("i_left", half * (1 + upstream), "A")
    let("i_right", half * (1 - upstream), "A")


def _hole_share(diode: Model, element: Element, p: Expr) -> Expr:
    """It falls to nothing with the density, so a node gives up no holes that it does not have.

    Below 0 it goes on as a straight line, since Newton's method would circle on a curve that levels
    off at both ends. It does level off beyond any overshoot of a step that can be solved, or the
    iterations of one that cannot would overflow.
    """
    level, deepest = element.doping * diode["p_level"], _DEEPEST_DENSITY
    negative = Piecewise((p, p > -deepest), (-deepest * (2 + deepest / p), True))
    return Piecewise((p / (level + p), p > 0), (negative / level, True))


def _flux(diode: Model, at: int, element: Element, p: Sequence[Expr], speed: Expr) -> Expr:
    """The hole current from an element's left node to its right one."""
    let, (left, right) = diode.let, p
    fall = (element_matrices().stiffness * Matrix(p))[0]
    mean = let(f"pm{at}", (left + right) / 2, "m^-3")
    level = element.doping * diode["p_level"]
    filled = let(f"filled{at}", mean / (level + Abs(mean)), "", "1 at high injection")
    diffusion = (diode["vd_low"] + diode["vd_gain"] * filled) / element.width
    still = let(f"vd{at}", diffusion, "m/s", "" if at else "Diffusivity over the element's width")
    # The mesh shrinks towards the n+ emitter, and holes cross it as it moves.
    moving = let(f"vm{at}", (1 - element.start - element.width / 2) * speed, "m/s")
    # The exchange is never below half the mesh's speed, or the profile would oscillate from node to
    # node. In a retreating first element, that would give the junction a negative capacitance.
    floor = let(f"vf{at}", (Abs(moving) if at else moving) / 2, "m/s")
    rounded = (floor - still / 4) ** 2 / (3 * still)
    more = Piecewise(
        (0, 4 * floor < still), (rounded, 4 * floor < 7 * still), (floor - still, True)
    )
    extra = let(f"vx{at}", more, "m/s")
    # The depletion edge moves only while the density there is low. A long step that spans a
    # turn-on would otherwise spread the new plasma at the speed of the edge.
    carried = left if at else let("p_edge", left / (1 + (left / _EDGE_DENSITY) ** 2), "m^-3")
    swept = extra * (carried - right) - moving * (carried + right) / 2
    drift = sum(
        diode[name] * _hole_share(diode, element, each)
        for name, each in (("i_left", left), ("i_right", right))
    )
    return let(f"ip{at}", drift + element.area * diode["qa"] * (still * fall + swept), "A")


def _weighted(mesh: Sequence[Element], p: Sequence[Expr], weights: Sequence[float]) -> list[Expr]:
    """The mass matrix of a base of length 1, with a weight on each element, times the densities."""
    mass = element_matrices().mass
    return assemble(
        weight * element.area * element.width * mass * Matrix(p[at : at + 2])
        for at, (element, weight) in enumerate(zip(mesh, weights, strict=True))
    )


def declare_base(
    diode: Model,
    mesh: Sequence[Element],
    p: Sequence[Expr],
    length: Expr,
    speed: Expr,
    current: Expr,
) -> Base:
    """`p` holds the excess densities, and `speed` is that of the mesh's first node.

    On a mesh at rest, and far above the doping, the rows are q·D times Silva's eq. 2.16.
    """
    let, nb, ut, dn, dp = diode.let, diode["nb"], diode["ut"], diode["dn_t"], diode["dp_t"]
    qa = let("qa", ELEMENTARY_CHARGE * diode["area"], "C*m^2")
    level = let("p_level", nb * dn / (dn + dp), "m^-3", "Where high injection begins")
    let("vd_low", dp / length, "m/s")
    let("vd_gain", (diode["da"] - dp) / length, "m/s")
    _declare_drift(diode, len(mesh), current)
    fluxes = [_flux(diode, at, each, p[at : at + 2], speed) for at, each in enumerate(mesh)]

    volume = let("q_volume", qa * length, "C*m^3")
    masses = [let(f"pw{at}", m, "m^-3") for at, m in enumerate(_weighted(mesh, p, [1] * len(mesh)))]
    stored = [let(f"q{at}", volume * each, "C") for at, each in enumerate(masses)]
    qs = diode.output("qs", volume * sum(masses), "C", "Stored charge")
    is_even = all(element.lifetime == 1 for element in mesh)
    rates = [1 / element.lifetime for element in mesh]
    lost = stored if is_even else [volume * each for each in _weighted(mesh, p, rates)]
    outflows = assemble(element_matrices().stiffness[:, 0] * flux for flux in fluxes)
    static = [each / diode["tau_t"] + out for each, out in zip(lost, outflows, strict=True)]

    emitters = []
    for end, side, h in ((0, "p", diode["h_t"]), (-1, "n", diode["hratio"] * diode["h_t"])):
        product = p[end] * (Abs(p[end]) + mesh[end].doping * nb)
        taken = mesh[end].area * qa * h * product
        emitters.append(let(f"ie{side}", taken, "A", f"Recombination in the {side}+ emitter"))
        static[end] += emitters[-1]

    resistivity = sum(
        element.width / (element.area * element.doping) * (1 - diode[f"filled{at}"])
        for at, element in enumerate(mesh)
    )
    diode.output("rd", length * ut / (qa * dn * nb) * resistivity, "Ohm", "Base resistance")
    vnn = let("vnn", ut * _signed_log1p(p[-1] / (mesh[-1].doping * nb)), "V", "The nn+ junction")
    diode.output("vj", diode["vpn"] + vnn, "V", "Voltage of both junctions")
    first, last = (_signed_log1p(p[end] / (mesh[end].doping * level)) for end in (0, -1))
    dember = ut * (dn - dp) / (dn + dp) * (first - last)
    let("vdember", Piecewise((dember, diode["dember"] > 0), (0, True)), "V", "Dember voltage")
    return Base(static, stored, (qs if is_even else sum(lost)) / diode["tau_t"] + sum(emitters))

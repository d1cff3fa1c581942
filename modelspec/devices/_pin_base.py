"""The PiN diode's neutral base: a balance of hole current at each node of a moving mesh."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sympy import Abs, Expr, Matrix, Max, Piecewise, sqrt

from modelspec import ELEMENTARY_CHARGE, Model, log1p
from modelspec.devices._pin_mesh import Element, assemble, element_matrices


class Base(NamedTuple):
    """At each node, static + d/dt stored is the current that has to enter from outside."""

    static: list[Expr]
    stored: list[Expr]
    recombination: Expr


class _ElementTerms(NamedTuple):
    static: Matrix
    stored: Matrix
    lost: Expr
    resistivity: Expr


def _signed_log1p(x: Expr) -> Expr:
    """Odd, since Newton's method may pass through negative densities."""
    return Piecewise((log1p(x), x > 0), (-log1p(-x), True))


def _element(
    diode: Model, at: int, element: Element, p: Matrix, length: Expr, speed: Expr, current: Expr
) -> _ElementTerms:
    let, (mass, stiffness) = diode.let, element_matrices()
    section, size = element.area * diode["qa"], element.width * length
    level = element.doping * diode["p_level"]
    mean = let(f"pm{at}", (p[0] + p[1]) / 2, "m^-3")
    empty = let(f"empty{at}", (level + (Abs(mean) - mean)) / (level + Abs(mean)), "")
    # Holes carry a share of the current that falls to nothing with their density. Taking it from
    # upstream keeps a node from giving up holes that it does not have.
    left, right = (each / (level + Abs(each)) for each in p)
    drift = diode["i_left"] * left + diode["i_right"] * right
    # The mesh shrinks towards the n+ emitter, and holes cross it as it moves.
    moving = let(f"vm{at}", (1 - element.start - element.width / 2) * speed, "m/s")
    diffusivity = diode["da"] - (diode["da"] - diode["dp_t"]) * empty
    # The exchange is never below half the mesh's speed, or the profile would oscillate from node to
    # node. In a retreating first element, that would give the junction a negative capacitance.
    floor = moving if at else Max(moving, 0)
    square = let(f"vv{at}", sqrt((diffusivity / size) ** 4 + floor**4 / 16), "m^2/s^2")
    exchange = let(f"vd{at}", sqrt(square), "m/s")
    flux = let(f"ip{at}", drift + section * (exchange * (stiffness * p)[0] - moving * mean), "A")
    shares = [
        let(f"q{at}{side}", section * size * each, "C")
        for side, each in zip("ab", mass * p, strict=True)
    ]
    stored, lifetime = Matrix(shares), element.lifetime * diode["tau_t"]
    static = stored / lifetime + stiffness[:, 0] * flux
    resistivity = element.width / (element.area * element.doping) * empty
    return _ElementTerms(static, stored, sum(shares) / element.lifetime, resistivity)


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
    gentle = let("i_gentle", qa * dn * nb * len(mesh) / diode["wb"], "A", "Drift equals diffusion")
    upstream = let("upstream", current / sqrt(current**2 + gentle**2), "")
    half = let("i_half", current * dp / (dn + dp) / 2, "A")
    let("i_left", half * (1 + upstream), "A")
    let("i_right", half * (1 - upstream), "A")
    terms = [
        _element(diode, at, element, Matrix(p[at : at + 2]), length, speed, current)
        for at, element in enumerate(mesh)
    ]
    static, stored = assemble(t.static for t in terms), assemble(t.stored for t in terms)

    emitters = []
    for end, side, h in ((0, "p", diode["h_t"]), (-1, "n", diode["hratio"] * diode["h_t"])):
        product = p[end] * (Abs(p[end]) + mesh[end].doping * nb)
        lost = mesh[end].area * qa * h * product
        emitters.append(let(f"ie{side}", lost, "A", f"Recombination in the {side}+ emitter"))
        static[end] += emitters[-1]

    empty_base = length * ut / (qa * dn * nb)
    diode.output("rd", empty_base * sum(t.resistivity for t in terms), "Ohm", "Base resistance")
    diode.output("qs", sum(stored), "C", "Stored charge")
    vnn = let("vnn", ut * _signed_log1p(p[-1] / (mesh[-1].doping * nb)), "V", "The nn+ junction")
    diode.output("vj", diode["vpn"] + vnn, "V", "Voltage of both junctions")
    first, last = (_signed_log1p(p[end] / (mesh[end].doping * level)) for end in (0, -1))
    dember = ut * (dn - dp) / (dn + dp) * (first - last)
    let("vdember", Piecewise((dember, diode["dember"] > 0), (0, True)), "V", "Dember voltage")
    recombination = sum(t.lost for t in terms) / diode["tau_t"] + sum(emitters)
    return Base(static, stored, recombination)

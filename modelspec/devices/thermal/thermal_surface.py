"""A surface that loses heat by convection and radiation."""

from __future__ import annotations

from sympy import Rational

from modelspec import Model, quantity, smooth_abs

__all__ = ["thermal_surface"]

STEFAN_BOLTZMANN = quantity(5.670374419e-8, "W/(m^2*K^4)")
KELVIN = quantity(1, "K")


def thermal_surface() -> Model:
    surface = Model(
        "thermal_surface",
        "Convection and radiation from a surface to its surroundings.",
        reference="Hapka (2009), eqs. 2.21 to 2.24",
    )
    hot, cold = surface.thermal_terminals(
        "hot", "cold", descriptions=["Where the heat enters", "The side that is cooled"]
    )
    real, film = surface.parameter, "W/(m^2*K)"
    area = real("area", 1e-3, "m^2", "Area of the surface", above=0, instance=True)
    h0 = real("h0", 5.0, film, "Convection coefficient a", minimum=0, typical=(1, 500))
    h1 = real(
        "h1", 0.0, "W/(m^2*K^2)", "Its growth b with temperature", minimum=0, typical=(0, 0.1)
    )
    hn = real("hn", 0.0, film, "Natural convection at a drop of 1 K", minimum=0, typical=(0, 5))
    emissivity = real("emissivity", 0.9, "", "Emissivity", minimum=0, maximum=1, typical=(0.02, 1))

    # Magnitudes keep the flow from hot to cold, and its slope finite, wherever Newton goes.
    width = KELVIN / 1000
    drop = surface.let("drop", surface.rise(hot, cold), "K")
    th = surface.let("th", smooth_abs(surface.temperature + surface.rise(hot), width), "K")
    tc = surface.let("tc", smooth_abs(surface.temperature + surface.rise(cold), width), "K")
    natural = hn * (smooth_abs(drop, width) / KELVIN) ** Rational(1, 4)
    convection = surface.let("hconv", h0 + h1 * th + natural, film, "Eqs. 2.21 and 2.22")
    radiation = surface.let(
        "hrad", STEFAN_BOLTZMANN * emissivity * (th + tc) * (th**2 + tc**2), film, "Eq. 2.23"
    )
    convected = surface.output("pconv", area * convection * drop, "W", "Convected power")
    radiated = surface.output("prad", area * radiation * drop, "W", "Radiated power, eq. 2.24")
    surface.heat(hot, cold, power=convected + radiated)

    surface.claims(continuity=2, passive=True)
    surface.operating_range(temperature=(200, 600), rise=(0, 300))
    return surface

"""The finite-element PiN diode, heated by its own loss."""

from __future__ import annotations

from modelspec import Model, quantity
from modelspec.devices.pin._device import REFERENCE, declare_diode
from modelspec.devices.pin._junction import field_energy
from modelspec.devices.pin._mesh import Profile, make_mesh
from modelspec.self_heating import heated_temperature

__all__ = ["pin_diode_thermal"]

_HEAT_SCALE = 1e3
# The heat has a row of its own, far lighter than the electrical ones. In the row of `dt`, the
# energy's derivatives outweigh theirs, and a sparse solver then takes currents from that row.
_HEAT_WEIGHT = 1e-14
_SETTLED = quantity(1, "V")


def pin_diode_thermal(
    elements: int = 9,
    grading: float = 1.0,
    areas: Profile = None,
    dopings: Profile = None,
    lifetimes: Profile = None,
) -> Model:
    """`pin_diode` with the terminal `dt`, out of which its heat flows."""
    mesh = make_mesh(elements, grading, areas, dopings, lifetimes)
    diode = Model(
        "pin_diode_thermal",
        f"Power PiN diode with recovery and self-heating, in {elements} finite elements.",
        reference=REFERENCE,
    )
    diode.terminals("a", "c", descriptions=["Anode", "Cathode"])
    (dt,) = diode.thermal_terminals(
        "dt", optional=True, descriptions=["The junction's rise above ambient"]
    )
    heat = diode.unknown("heat", "W", "Heat released in the die", scale=_HEAT_SCALE)
    depletion = declare_diode(diode, mesh, heated_temperature(diode, dt))
    # What the terminals put in is heat, but for what the field and the electron-hole pairs hold.
    held = field_energy(diode, mesh[0], depletion) + diode["eg"] * diode["qs"]
    stored = diode.output("estored", held, "J", "Energy in the depletion layer and the plasma")
    power = diode.output("pin", diode["v"] * diode["id"], "W", "Electrical power taken in")
    # The lag keeps the rounding of the energy from growing as the step shrinks.
    lagged = stored + diode["tedge"] * heat
    # Until Newton's method has settled the voltage, the power is kilowatts off, and would throw a
    # blocking junction onto the hot, unstable solution that its leakage has.
    counted = power / (1 + (diode["mismatch"] / _SETTLED) ** 2)
    diode.equation(heat, _HEAT_WEIGHT * (heat - counted), _HEAT_WEIGHT * lagged)
    text = "Heat capacity of the base per volume; 0 if the thermal network holds it"
    per_volume = diode.parameter("cvol", 1.63e6, "J/(K*m^3)", text, minimum=0)
    volume = diode["area"] * diode["wb"] * sum(each.area * each.width for each in mesh)
    diode.heat(dt, power=-heat, energy=per_volume * volume * diode.rise(dt))
    return diode

"""The power PiN diode, with the ambipolar diffusion equation in finite elements."""

from __future__ import annotations

from modelspec import Model
from modelspec.devices.pin._datasheet import card_from_datasheet
from modelspec.devices.pin._device import REFERENCE, declare_diode
from modelspec.devices.pin._mesh import Profile, make_mesh

__all__ = ["card_from_datasheet", "pin_diode"]


def pin_diode(
    elements: int = 9,
    grading: float = 1.0,
    areas: Profile = None,
    dopings: Profile = None,
    lifetimes: Profile = None,
) -> Model:
    """`grading` is about the width of the middle element over that of the two at the ends.

    `areas`, `dopings` and `lifetimes` hold a factor on `area`, `nb` and `tau` for each element,
    from the anode on.
    """
    mesh = make_mesh(elements, grading, areas, dopings, lifetimes)
    diode = Model(
        "pin_diode",
        f"Power PiN diode with forward and reverse recovery, in {elements} finite elements.",
        reference=REFERENCE,
    )
    diode.terminals("a", "c", descriptions=["Anode", "Cathode"])
    declare_diode(diode, mesh, diode.temperature)
    return diode

"""The smooth n-th power MOSFET with laws in length and width: one card for all sizes."""

from __future__ import annotations

from modelspec import Model, with_size_laws
from modelspec.devices.mosfet.nth_power_smooth import nth_power_smooth

__all__ = ["nth_power_scaled"]

# More terms fit the measured sizes better and the others worse. A term in both length and width
# rests on the one device that is short and narrow, and takes up its scatter.
_LAWS = {
    "kc": "l lr w",
    "vt0": "l lr w",
    "nc": "l",
    "kv": "lr",
    "nv": "lr",
    "lambda0": "lr",
    "gamma": "l",
    "eta": "lr",
    "theta": "l",
}


def nth_power_scaled() -> Model:
    smooth = nth_power_smooth()
    smooth._cards.clear()
    mos = with_size_laws(smooth, _LAWS, "nth_power_scaled", reference=(130e-9, 600e-9))
    mos.description = (
        "Smooth n-th power MOSFET with laws in length and width, for one card over all sizes."
    )
    return mos

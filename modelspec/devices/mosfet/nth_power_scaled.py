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
# fmt: off
_NMOS = {
    "kc": 6.125e-4, "kc_l": -0.7071, "kc_lr": -0.2774, "kc_w": -0.09159,
    "vt0": 0.2192, "vt0_l": 0.3355, "vt0_lr": 0.02139, "vt0_w": 0.04334,
    "nc": 2.386, "nc_l": -0.3275, "kv": 0.9044, "kv_lr": -0.3443, "nv": 1.262, "nv_lr": -0.5161,
    "gamma": 0.2152, "gamma_l": -0.1013, "eta": 0.003914, "eta_lr": 2.847, "theta_l": -0.1497,
    "lambda0": 0.04984, "knee": 0, "etab": 0.02068, "nsub": 1.939, "thetab": 0.1338,
}
# fmt: on


def nth_power_scaled() -> Model:
    smooth = nth_power_smooth()
    smooth._cards.clear()
    mos = with_size_laws(smooth, _LAWS, "nth_power_scaled", reference=(130e-9, 600e-9))
    mos.description = (
        "Smooth n-th power MOSFET with laws in length and width, for one card over all sizes."
    )
    mos.card(
        "scaled_nmos",
        "An NMOS from 0.6 to 10 um wide and 0.13 to 10 um long. DC above threshold fitted to "
        "measurements in IHP's Open PDK (Apache-2.0); capacitances and noise assumed.",
        _NMOS,
    )
    return mos

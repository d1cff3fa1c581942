"""Start values for a fit of the PiN diode, from a datasheet (Tavares, section 4.2)."""

from __future__ import annotations

import math
from numbers import Real

from modelspec import VAForgeError
from modelspec.devices._pin_parameters import IONISATION_A, IONISATION_B, LEAST_WIDTH


def ideal_breakdown(width: float) -> float:
    """Eq. 4.7."""
    return IONISATION_B * width / math.log(IONISATION_A * width)


def base_width(breakdown: float) -> float:
    """Eq. 4.7, solved for the width."""
    from scipy.special import lambertw

    least = ideal_breakdown(LEAST_WIDTH)
    if breakdown < least:
        raise VAForgeError(
            f"A breakdown voltage of {breakdown:g} V needs a thinner base than the model takes. "
            f"It holds from {math.ceil(least)} V."
        )
    length = breakdown / IONISATION_B
    return float(-length * lambertw(-1 / (IONISATION_A * length), -1).real)


def _lifetime(forward_current: float, irm: float, trr: float, slope: float) -> float:
    """Eq. 4.4, with the tail of eq. 4.3 down to a tenth of Irm at the end of trr."""
    from scipy.optimize import brentq

    tail = (trr - irm / slope) / math.log(10)
    if tail < 0:
        raise VAForgeError(
            f"At this slope the current needs {irm / slope:g} s to reach irm, which is longer than "
            "trr. Take all three from one test, in A, s and A/s."
        )
    peak_at = (forward_current + irm) / slope

    def excess(tau: float) -> float:
        return -slope * (tau - tail) * math.expm1(-peak_at / tau) - irm

    longest = 2 * (tail + peak_at) * (1 + irm / forward_current)
    return float(brentq(excess, tail + irm / slope / 2, longest, xtol=1e-30, rtol=1e-13))


def card_from_datasheet(
    forward_current: float,
    reverse_voltage: float,
    *,
    qrr: float | None = None,
    irm: float | None = None,
    trr: float | None = None,
    slope: float | None = None,
    current_density: float = 125e4,
    margin: float = 1.2,
) -> dict[str, float]:
    """Values of `wb`, `nb`, `area`, `tau` and `h` to start a fit from. All units are SI.

    The lifetime follows from `irm`, `trr` and the `slope` of the falling current (eqs. 4.3 to
    4.5), or else more roughly from `qrr` (eq. 4.2). Tavares puts the current density at 100 to
    150 A/cm². The breakdown voltage is `margin` times the rated `reverse_voltage`.
    """
    for name, value in dict(locals()).items():
        if value is None and name in ("qrr", "irm", "trr", "slope"):
            continue
        if not (isinstance(value, Real) and 1e-15 < float(value) < 1e15):
            raise VAForgeError(f"`{name}` needs a positive number in SI units, not {value!r}.")
    if irm and trr and slope:
        tau = _lifetime(forward_current, irm, trr, slope)
    elif qrr:
        tau = qrr / forward_current
    else:
        raise VAForgeError("The lifetime needs `qrr`, or all of `irm`, `trr` and `slope`.")
    return {
        "wb": base_width(margin * reverse_voltage),
        "nb": 1e20,
        "area": forward_current / current_density,
        "tau": tau,
        "h": 1e-22,
    }

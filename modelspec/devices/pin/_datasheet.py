"""Start values for a fit of the PiN diode, from a datasheet (Tavares, section 4.2)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real

from modelspec import ELEMENTARY_CHARGE, EPSILON_0, VAForgeError
from modelspec.devices.pin._parameters import (
    CM,
    IONISATION_A,
    IONISATION_B,
    LEAST_WIDTH,
    ideal_breakdown,
)

AMBIPOLAR_DIFFUSIVITY = 14.3 * CM**2
_PERMITTIVITY = 11.7 * EPSILON_0.value
_LIFETIMES, _EMITTERS = (1e-10, 5e-5), (1e-22, 3e-23, 1e-23)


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


def _recovered(
    card: Mapping[str, float], tau: float, current: float, slope: float, voltage: float
) -> float:
    """Qrr by charge control. The current is taken to return as fast as it fell."""
    from scipy.optimize import brentq

    qa, length = ELEMENTARY_CHARGE.value * card["area"], math.sqrt(AMBIPOLAR_DIFFUSIVITY * tau)
    # The two emitters take h·p² each, which shortens the lifetime of the charge as a whole.
    emitters = card["h"] / (2 * qa * (length * math.tanh(card["wb"] / (2 * length))) ** 2)
    life = 2 / (1 / tau + math.sqrt(1 / tau**2 + 4 * emitters * current))
    # In lifetimes after the reversal, when the base is empty.
    empty = brentq(lambda x: -math.expm1(-current / slope / life - x) - x, 0, 1)
    depletion = math.sqrt(2 * qa * card["area"] * _PERMITTIVITY * card["nb"] * voltage)
    # Charged through an inductor, the layer overshoots.
    return slope * (life * empty) ** 2 + 2 * depletion


def _lifetime_for_charge(
    card: Mapping[str, float], qrr: float, current: float, slope: float, voltage: float
) -> float | None:
    """None if no lifetime gives this charge."""
    from scipy.optimize import brentq

    def excess(log_tau: float) -> float:
        return _recovered(card, math.exp(log_tau), current, slope, voltage) - qrr

    shortest, longest = map(math.log, _LIFETIMES)
    if not excess(shortest) < 0 < excess(longest):
        return None
    return math.exp(brentq(excess, shortest, longest))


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

    Given `qrr` and the `slope` of the falling current, the lifetime is the one that recovers that
    charge against two thirds of the rated `reverse_voltage`. Otherwise it follows from `irm`, `trr`
    and `slope` (eqs. 4.3 to 4.5) or from `qrr` alone (eq. 4.2), which may miss Qrr threefold.
    Tavares puts the current density at 100 to 150 A/cm². The breakdown voltage is `margin` times
    the rating. For a finished card, use `vaforge.datasheet.fit_datasheet`.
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
    card = {
        "wb": base_width(margin * reverse_voltage),
        "nb": 1e20,
        "area": forward_current / current_density,
        "tau": tau,
        "h": _EMITTERS[0],
    }
    # At a high current the emitters take so much that a slow part needs better ones than usual.
    for h in _EMITTERS:
        trial, voltage = card | {"h": h}, 2 / 3 * reverse_voltage
        if (
            qrr
            and slope
            and (found := _lifetime_for_charge(trial, qrr, forward_current, slope, voltage))
        ):
            return trial | {"tau": found}
    return card

"""Solutions of the ambipolar diffusion equation at high injection that use no finite elements."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy import constants
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from validation.simulation.analyses import Array

Card = Mapping[str, float]
_MODES = 48


def ambipolar(card: Card) -> float:
    return 2 * card["dn"] * card["dp"] / (card["dn"] + card["dp"])


def steady_profile(
    card: Card,
    current: float,
    x: Array,
    stretches: Sequence[tuple[float, float, float]] = ((1, 1, 1),),
) -> Array:
    """cosh and sinh in each stretch of (share of x[-1], factor on area, factor on lifetime)."""
    d, pairs = ambipolar(card), current / constants.e
    electrons = card["dn"] / (card["dn"] + card["dp"])

    def shoot(first: float) -> tuple[Array, float]:
        """The profile that starts from a density, and by how much it misses the far emitter."""
        p, start, profile = first, 0.0, np.empty_like(x)
        flow = electrons * pairs - stretches[0][1] * card["area"] * card["h"] * p**2
        for share, area, lifetime in stretches:
            length = np.sqrt(d * lifetime * card["tau"])
            stiffness = area * card["area"] * d / length
            s = np.append(x[x >= start] - start, share * x[-1]) / length
            along = p * np.cosh(s) - flow / stiffness * np.sinh(s)
            profile[x >= start] = along[:-1]
            p, flow = along[-1], flow * np.cosh(s[-1]) - p * stiffness * np.sinh(s[-1])
            start += share * x[-1]
        emitter = stretches[-1][1] * card["area"] * card["hratio"] * card["h"] * p * abs(p)
        return profile, flow + (1 - electrons) * pairs - emitter

    return shoot(brentq(lambda first: shoot(first)[1], 0, 1e27, rtol=1e-14))[0]


def fourier_profiles(
    card: Card, current: Callable[[float], float], times: Array, x: Array
) -> Array:
    """Tavares's eqs. 2.26 to 2.29 on a fixed base, from the steady state at time 0.

    The modes that are cut off follow the boundaries at once, as in his figure 2.6.
    """
    d, width, unit = ambipolar(card), x[-1], 1e22
    k = np.arange(20_000)
    decay = 1 / card["tau"] + d * (k * np.pi / width) ** 2
    ends = np.array([np.ones(len(k)), (-1.0) ** k])
    feed = ends * np.where(k, 2, 1) / width
    low, high = slice(_MODES), slice(_MODES, None)
    settled = feed[:, high] / decay[high]
    tail = ends[:, high] @ settled.T
    shares = np.array([card["dn"], card["dp"]]) / (card["dn"] + card["dp"])
    emitters = card["h"] * unit * np.array([1, card["hratio"]])

    def inflows(time: float, modes: Array) -> Array:
        flows = np.zeros(2)
        for _ in range(5):
            p = ends[:, low] @ modes + tail @ flows
            flows = shares * current(max(time, 0)) / (constants.e * card["area"] * unit)
            flows -= emitters * p**2
        return flows

    def rates(time: float, modes: Array) -> Array:
        return inflows(time, modes) @ feed[:, low] - decay[low] * modes

    def solve(start: float, at: Array, modes: Array) -> Array:
        return solve_ivp(rates, (start, at[-1]), modes, "LSODA", at, rtol=1e-6, atol=1e-6).y.T

    at_rest = solve(-20 * card["tau"], np.zeros(1), np.zeros(_MODES))[0]
    shapes = np.cos(np.outer(k, np.pi * x / width))
    return unit * np.array(
        [
            modes @ shapes[low] + inflows(time, modes) @ settled @ shapes[high]
            for time, modes in zip(times, solve(0, times, at_rest), strict=True)
        ]
    )

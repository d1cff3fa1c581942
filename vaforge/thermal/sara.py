"""SARA: the exact response of one R and C to a power interpolated through its last samples.

u[n] = Φ·u[n−1] + K·Σ A_r·p[n−r] is Hapka's eq. 5.9, with K/τ folded into the weights, and here
for uneven steps as well. A block of steps is one banded triangular system, which BLAS solves.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.blas import dtbsv

from validation.simulation.analyses import Array

# Every series in a block starts with this many values from before it.
PAST = 2
# A step this many times the last one, as after an edge, takes no curvature from the last one.
MAX_GROWTH = 4.0

_SERIES_BELOW = 0.1
_SERIES = [(-1) ** j / (math.factorial(j) * (j + 3)) for j in range(10, -1, -1)]
# Times that are even to this share of a step, as rounded ones are, count as even.
_EVEN = 1e-7


class Steps(NamedTuple):
    """Each step's length, and its ratio to the last one or else 0. Even steps are one number."""

    length: Any
    growth: Any

    @classmethod
    def after(cls, last: float, lengths: Array) -> Steps:
        mean = lengths.mean()
        if mean > 0 and max(lengths.max(), last) - min(lengths.min(), last) <= _EVEN * mean:
            # Rounded, so that every block of an even profile has the same weights.
            return cls(float(f"{mean:.11e}"), 1.0)
        before = np.append(last, lengths[:-1])
        is_usable = (before > 0) & (lengths <= MAX_GROWTH * (1 + _EVEN) * before)
        return cls(lengths, np.divide(lengths, before, out=np.zeros_like(before), where=is_usable))

    def part(self, where: slice) -> Steps:
        return Steps(*(each[where] if np.ndim(each) else each for each in self))


def weights(steps: Steps, tau: float, order: int) -> tuple[Any, list[Any]]:
    """Φ, and the weight of each of the last `order` samples, the newest first."""
    return (_weights if np.ndim(steps.length) else _even_weights)(steps, tau, order)


def _weights(steps: Steps, tau: float, order: int) -> tuple[Any, list[Any]]:
    """Table 5.1's forms lose all their digits for h ≪ τ. These come from the moments of the impulse
    response over a step, by a series and a downward recurrence where the step is short.
    """
    z = steps.length / tau
    decay, whole = np.exp(-z), -np.expm1(-z)
    if order == 1:
        return decay, [whole]
    short, long = np.minimum(z, _SERIES_BELOW), np.maximum(z, _SERIES_BELOW)
    is_short = z < _SERIES_BELOW
    series = short * np.polyval(_SERIES, short)
    first = np.where(is_short, short * (series + decay) / 2, whole / long - decay)
    if order == 2:
        return decay, [whole - first, first]
    second = np.where(is_short, series, 2 * first / long - decay)
    bend = (second - first) * steps.growth
    newest = bend / (1 + steps.growth)
    return decay, [whole - first + newest, first - bend, newest * steps.growth]


_even_weights = lru_cache(maxsize=256)(_weights)


def delayed(series: Any, steps: int) -> Any:
    """For each step of a block, the series' value that many steps earlier."""
    return series[PAST - steps : len(series) - steps] if np.ndim(series) else series


def respond(
    past: Array, decay: Any, shares: list[Any], drive: Array, feedback: Array | None = None
) -> Array:
    """Solves u[n] = Φ·u[n−1] + Σ A_r·(drive + feedback·u)[n−r], and puts `past` in front."""
    size, depth = len(drive), 1 if feedback is None else max(len(shares) - 1, 1)
    right = np.empty(size)
    right[:PAST] = past
    np.multiply(shares[0], delayed(drive, 0), out=right[PAST:])
    for r, share in enumerate(shares[1:], 1):
        right[PAST:] += share * delayed(drive, r)
    # Row r of the band holds, in each column, the factor of that u in the equation r steps later.
    band = np.zeros((depth + 1, size), order="F")
    band[0, :PAST] = 1
    for r, factor in enumerate([1.0, -decay, 0.0][: depth + 1]):
        if feedback is not None and r < len(shares):
            factor = factor - shares[r] * delayed(feedback, r)
        band[r, PAST - r : size - r] = factor
    return dtbsv(depth, band, right, lower=1, diag=int(feedback is None), overwrite_x=1)

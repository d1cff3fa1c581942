"""The figures of any diode's reverse recovery, from its waveforms."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from validation.analyses import Array

TAIL = 0.1  # The share of Irm at which a recovery ends


class Recovery(NamedTuple):
    """In A, C, s and V, all positive. `start` is the time at which the current reverses."""

    forward_current: float
    irm: float
    qrr: float
    trr: float
    peak_voltage: float
    start: float


def find_recovery(time: Array, current: Array, voltage: Array) -> Recovery | None:
    """None unless the current reverses, and then comes back to a tenth of its peak."""
    peak = int(np.argmin(current))
    level = TAIL * current[peak]
    before = np.flatnonzero(current[:peak] > 0)
    after = peak + np.flatnonzero(current[peak:] > level)
    if level >= 0 or not len(before) or not len(after):
        return None
    first, last = before[-1], after[0]
    start = np.interp(0, current[[first + 1, first]], time[[first + 1, first]])
    end = np.interp(level, current[last - 1 : last + 1], time[last - 1 : last + 1])
    inside = np.concatenate([[start], time[first + 1 : last], [end]])
    charge = -np.trapezoid(np.interp(inside, time, current), inside)
    figures = current[0], -current[peak], charge, end - start, -voltage.min(), start
    return Recovery(*map(float, figures))

"""Trains the network of `rtd_rbf` on an I-V table.

The network gives the chord conductance I/V as a weighted mean of its units' conductances. None of
those is negative, so the device is passive at every voltage and carries no current at 0 V.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modelspec import VAForgeError

Array = NDArray[np.float64]

MIN_POINTS, MAX_POINTS, MAX_UNITS = 5, 20_000, 100
# The two end units are logistic, so that the network's denominator never vanishes. With this
# steepness, their inner flanks are close to those of Gaussians.
END_STEEPNESS = 3.0

_GOAL = 0.01  # The error to reach, as a share of a mix of the local and the largest current.
_LOCAL_SHARE = 0.6
_MOST_ACTIVE = 0.2  # Current against the voltage, over the largest, that can pass as noise.
_OVERLAP = 0.75  # A unit's width over its distance from its neighbours.
_GRADING = 0.3  # Neighbours of very different widths would ripple the slope.
_MARGIN = 0.04  # The share of the span over which the conductance levels off outside the table.
_SAMPLES = 1200
_DIGITS = 6  # Rounding makes the generated code the same on every machine.


@dataclass(frozen=True)
class Network:
    centres: Array
    widths: Array
    conductances: Array

    def shares(self, voltages: Array) -> Array:
        """Each unit's normalised activation, with a row per voltage."""
        distance = (voltages[:, None] - self.centres) / self.widths
        activation = np.exp(-(distance**2) / 2)
        for end, outward in ((0, -1), (-1, 1)):
            argument = END_STEEPNESS * outward * distance[:, end]
            activation[:, end] = np.exp(-np.logaddexp(0, -argument))
        return activation / activation.sum(axis=1, keepdims=True)

    def current(self, voltages: Array) -> Array:
        return voltages * (self.shares(voltages) @ self.conductances)


def _column(values: Any, name: str) -> Array:
    try:
        column = np.asarray(values)
        column = column.astype(float) if column.dtype.kind in "iufO" else np.zeros(())
    except (TypeError, ValueError, OverflowError):
        column = np.zeros(())
    if column.ndim != 1:
        raise VAForgeError(f"`{name}` has to be a flat list of real numbers.")
    if not MIN_POINTS <= len(column) <= MAX_POINTS:
        mend = "Measure more points" if len(column) < MIN_POINTS else "Thin the table out"
        raise VAForgeError(
            f"`{name}` has {len(column)} points, and a network needs {MIN_POINTS} to "
            f"{MAX_POINTS}. {mend}."
        )
    if (bad := np.flatnonzero(~np.isfinite(column))).size:
        raise VAForgeError(
            f"`{name}` holds {column[bad[0]]} at point {bad[0] + 1}. Drop that point."
        )
    if not 1e-30 < np.abs(column).max() < 1e30:
        raise VAForgeError(f"`{name}` is all zero, or of no physical size. Give it in V and A.")
    return column


def checked_table(voltages: Any, currents: Any) -> tuple[Array, Array]:
    """The table in order of voltage."""
    v, i = _column(voltages, "voltages"), _column(currents, "currents")
    if len(v) != len(i):
        raise VAForgeError(f"There are {len(v)} voltages and {len(i)} currents. Give one of each.")
    order = np.argsort(v, kind="stable")
    if (repeats := np.flatnonzero(np.diff(v[order]) <= 1e-9 * np.abs(v).max())).size:
        first, second = sorted(order[repeats[0] : repeats[0] + 2])
        raise VAForgeError(
            f"The voltage {v[first]:g} V is repeated, at points {first + 1} and {second + 1}. "
            "Average their currents, or keep one direction of the sweep."
        )
    return v[order], i[order]


def _smoothed(v: Array, i: Array, width: float) -> Array:
    """A spline whose curvature is penalised so that it averages over `width`.

    Its knots follow the width. With one at each point, dense tables would be ill-conditioned.
    """
    from scipy import sparse
    from scipy.interpolate import BSpline
    from scipy.sparse.linalg import spsolve

    width = max(width, np.ptp(v) / _SAMPLES / 4)
    step = width / 3
    knots = v[0] + step * np.arange(-3, math.ceil(np.ptp(v) / step) + 5)
    basis = BSpline.design_matrix(v, knots, 3)
    size = basis.shape[1]
    curvature = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(size - 2, size))
    weighted = basis.T @ sparse.diags_array(np.gradient(v))
    system = weighted @ basis + width**4 / step**3 * (curvature.T @ curvature)
    return np.asarray(basis @ spsolve(system.tocsc(), weighted @ i))


def _passive(v: Array, i: Array, volts: float) -> tuple[Array, Array]:
    """The table through the origin, with no current against the voltage. `v` is in `volts`."""
    is_origin = np.abs(v) <= 1e-9
    against = np.where(is_origin, np.abs(i), -np.sign(v) * i)
    if against.max() > _MOST_ACTIVE * np.abs(i).max():
        raise VAForgeError(
            f"The current at {v[against.argmax()] * volts:g} V is not that of a "
            "passive device, which has the voltage's sign and is 0 at 0 V. Flip the currents' "
            "sign, remove their offset, or raise `smoothing`."
        )
    v, i = v[~is_origin], np.where(against > 0, 0, i)[~is_origin]
    origin = np.searchsorted(v, 0)
    return np.insert(v, origin, 0), np.insert(i, origin, 0)


def _guide(v: Array, i: Array) -> tuple[Array, Array]:
    """Samples of a curve that adds no peak between the points, and turns ohmic outside them."""
    from scipy.interpolate import PchipInterpolator

    curve, margin = PchipInterpolator(v, i), _MARGIN * np.ptp(v)
    even = np.linspace(v[0] - 4 * margin, v[-1] + 4 * margin, _SAMPLES)
    at = np.union1d(even, v[:: math.ceil(len(v) / _SAMPLES)])
    wanted = curve(at)
    for end, inward, outside in ((v[0], margin, at < v[0]), (v[-1], -margin, at > v[-1])):
        # A secant, since the tangent at the last point is mostly noise.
        slope = float(curve(end + inward) - curve(end)) / inward
        chord = float(curve(end)) / end if end else slope
        growth = np.clip((slope / chord - 1) * margin / end, -0.5, 0.5) if end and chord else 0
        levelling = np.tanh((at[outside] - end) / margin)
        wanted[outside] = at[outside] * chord * np.exp(growth * levelling)
    return at, wanted


def _placed(at: Array, spacing: Array) -> Network:
    count = np.concatenate([[0], np.cumsum(np.diff(at) / spacing[1:])])
    centres = np.interp(np.linspace(0, count[-1], math.ceil(count[-1]) + 1), count, at)
    return Network(centres, _OVERLAP * np.gradient(centres), np.zeros_like(centres))


def _grown(at: Array, wanted: Array) -> Network:
    """Crowds the units around the largest error, until the goal or the limit is reached."""
    from scipy.optimize import nnls

    allowed = _GOAL * (_LOCAL_SHARE * np.abs(wanted) + 1 - _LOCAL_SHARE)
    spacing = np.full_like(at, np.ptp(at) / 8.5)
    # A unit between two samples would be free to spike.
    finest = 1.5 * np.ptp(at) / _SAMPLES
    trials = []
    while len((network := _placed(at, spacing)).centres) <= MAX_UNITS:
        # A sample counts by the share of a unit's spacing that it stands for.
        weight = np.sqrt(np.gradient(at) / spacing) / allowed
        basis = (weight * at)[:, None] * network.shares(at)
        square, triangle = np.linalg.qr(basis)
        solution = nnls(triangle, square.T @ (weight * wanted), maxiter=100 * MAX_UNITS)[0]
        network = replace(network, conductances=solution)
        error = np.abs(network.current(at) - wanted) / allowed
        trials.append((np.linalg.norm(np.maximum(error - 1, 0)), network))
        mendable = np.where(spacing > finest, error, 0)
        if mendable[worst := mendable.argmax()] <= 1 or len(trials) == 3 * MAX_UNITS:
            break
        closer = max(0.75 * spacing[worst], finest)
        spacing = np.minimum(spacing, closer + _GRADING * np.abs(at - at[worst]))
    return min(trials, key=lambda trial: trial[0])[1]


def _rounded(values: Array) -> Array:
    return np.array([float(f"{value:.{_DIGITS}g}") for value in values])


def train(v: Array, i: Array, smoothing: float) -> Network:
    """`v` and `i` come from `checked_table`."""
    volts, amperes = np.abs(v).max(), np.abs(i).max()
    if not (isinstance(smoothing, int | float) and 0 <= smoothing <= np.ptp(v)):
        raise VAForgeError(
            f"`smoothing` is a width in V, from 0 to the table's span of {np.ptp(v):g} V, "
            f"not {smoothing!r}."
        )
    v, i = v / volts, i / amperes
    if smoothing:
        i = _smoothed(v, i, smoothing / volts)
    found = _grown(*_guide(*_passive(v, i, volts)))
    scaled = found.centres * volts, found.widths * volts, found.conductances * amperes / volts
    return Network(*map(_rounded, scaled))

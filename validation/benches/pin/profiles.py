"""The carrier profile of a simulated PiN diode."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from validation import Curve, Plot, Result
from validation.simulation.analyses import Array

PER_CM3 = 1e-6
AXES = Plot("Distance from the p⁺ emitter (µm)", "Excess density (cm⁻³)")


def densities(result: Result, device: str = "d") -> Array:
    """In m⁻³: a row for each point of the result, and a column for each node."""
    nodes = [result[f"{device}.p0"]]
    while (name := f"v({device}.x_p{len(nodes)})") in result.signals:
        nodes.append(1e22 * result[name])
    return np.array(nodes).T


def densities_at(result: Result, times: Iterable[float]) -> Array:
    return np.array([np.interp(list(times), result.axis, each) for each in densities(result).T]).T


def snapshots(result: Result, wb: float, times: Iterable[float], origin: float = 0.0) -> Plot:
    """The profile on an even mesh, at times after `origin`."""
    at = origin + np.array(list(times))
    curves = [
        Curve(
            f"{(time - origin) * 1e6:.3g} µs",
            1e6 * np.linspace(wb - result.at("d.wn", time), wb, len(p)),
            PER_CM3 * p,
        )
        for time, p in zip(at, densities_at(result, at), strict=True)
    ]
    return Plot(AXES.x_label, AXES.y_label, curves)

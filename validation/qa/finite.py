"""Values and derivatives stay finite wherever Newton's method may wander."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from codegen import numpy_module
from modelspec.records import Declaration
from modelspec.rules import admits
from validation.checks import Check
from validation.culprit import culprit, is_steep
from validation.lab import Lab
from validation.landmarks import at_rest, landmarks
from validation.one_sided import sides
from validation.paths import numpy_table, osdi_table
from validation.qa.findings import verdict
from validation.sampling import (
    WIDEST,
    WIDEST_TEMPERATURE,
    Cloud,
    Point,
    afforded,
    corners,
    spread,
    wide_cloud,
)

_POINTS, _COMPILED_POINTS, _EXAMINED, _AT_REST = 6000, 150, 12, 12


def evaluate_all(lab: Lab, cloud: Cloud) -> dict[object, np.ndarray]:
    device = cloud.device(numpy_module(lab.model))
    tables = [*device.linearise(cloud.x), device.outputs(cloud.x), device.noise(cloud.x, 37.0)]
    return {(at, key): value for at, table in enumerate(tables) for key, value in table.items()}


def _plainest(lab: Lab, point: Point) -> Point:
    """The same failure with as much as possible at its default, for a point that can be read."""

    def fails(trial: Point) -> bool:
        is_finite = all(map(math.isfinite, numpy_table(lab.model, trial).values()))
        return not is_finite and admits(lab.model.declaration, trial.parameters, trial.temperature)

    for name, default in lab.model.declaration.values().items():
        trial = Point(point.x, point.parameters | {name: default}, point.temperature)
        point = trial if trial != point and fails(trial) else point
    return point


def _has_no_slope(declaration: Declaration, point: Point) -> bool:
    """Generated code is finite on a root's edge, which is right if some side has a finite slope."""
    if not is_steep(declaration, point):
        return False
    tables = [table for pair in sides(declaration, point, pairs=2) for table in pair]
    return any(not any(math.isfinite(table[key]) for table in tables) for key in tables[0])


def finite_everywhere(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    count = afforded(declaration, _POINTS, 1000)
    cloud = wide_cloud(declaration, corners(declaration, count), count)
    is_finite = np.all([np.isfinite(each) for each in evaluate_all(lab, cloud).values()], axis=0)
    is_refused = np.broadcast_to(cloud.device(numpy_module(lab.model)).refused, is_finite.shape)
    # The mildest points come first, since they are the ones that a circuit meets.
    failing = sorted(
        np.flatnonzero(~is_finite & ~is_refused),
        key=lambda at: max(abs(v[at]) for v in cloud.x.values()),
    )
    suspects = [("NumPy", cloud.point(int(at))) for at in failing[:: len(failing) // _EXAMINED + 1]]
    for point in map(cloud.point, np.flatnonzero(is_finite & ~is_refused)[:_COMPILED_POINTS]):
        if not all(map(math.isfinite, osdi_table(lab.model, point).values())):
            suspects.append(("OpenVAF", point))
    marks = landmarks(declaration)
    ties = [*at_rest(declaration, _AT_REST), *(each.point for each in marks if each.is_tie)]
    for point in [*ties, *(each.point for each in marks if not each.is_tie)]:
        for path, table in (("NumPy", numpy_table), ("OpenVAF", osdi_table)):
            if not all(map(math.isfinite, table(lab.model, point).values())):
                suspects.append((path, point))
    steep = (
        ("mpmath", point)
        for point in spread(ties, afforded(declaration, len(ties), 4))
        if _has_no_slope(declaration, point)
    )
    found: dict[str, Point] = {}
    for path, point in (*suspects[: afforded(declaration, 3 * _EXAMINED, 6)], *islice(steep, 1)):
        unexplained = f"The {path} code is not finite, though the declaration is."
        found.setdefault(culprit(declaration, point) or unexplained, point)
    # With the rest at its defaults, a point that failed twice over may show its other cause.
    plainest = ((what, _plainest(lab, at)) for what, at in found.items())
    found = {culprit(declaration, at) or what: at for what, at in plainest}
    low, high = WIDEST_TEMPERATURE
    yield verdict(
        "Values and derivatives are finite",
        (f"{what} At {at.describe(declaration)}." for what, at in found.items()),
        "A simulator's Newton iteration can land anywhere",
        f"{count} points in NumPy and {_COMPILED_POINTS} in the compiled file, up to ±{WIDEST:g} "
        f"on each node, from {low:g} to {high:g} K, over the cards and parameter corners, "
        f"and {len(marks)} at edges, thresholds and knees.",
    )

"""Slopes as limits from beside a point, for where a branch or a power's zero lies right on it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import mpmath
import numpy as np

from modelspec.records import Declaration
from validation.oracle import Oracle, Table, flattened
from validation.sampling import GMIN, SEED, Point

# Three distances in a geometric row, so that a term in |x|^a can be extrapolated away.
_DISTANCES, _STEP_SHARE, _DIGITS = ("1e-30", "1e-60", "1e-90"), "1e-25", 220


def _limits(far: Any, middle: Any, near: Any) -> tuple[float, float]:
    """The extrapolated limit, and the nearest value, which shows how sure that is."""
    before, last = middle - far, near - middle
    if not abs(last) > 1e-20 * abs(near) + 1e-80:
        return float(near), float(near)
    if abs(last) > 0.999 * abs(before):
        return (float(mpmath.sign(last) * mpmath.inf),) * 2
    return float(near + last**2 / (before - last)), float(near)


def sides(
    declaration: Declaration, point: Point, columns: Sequence[str] | None = None, pairs: int = 6
) -> Iterator[list[Table]]:
    """The limits from two opposite directions, for one seeded direction after another."""
    random = np.random.default_rng(SEED)

    def approached(direction: Any) -> list[Table]:
        with mpmath.workdps(_DIGITS):
            oracle = Oracle(declaration, point.parameters, point.temperature, GMIN)
            tables = []
            for distance in map(mpmath.mpf, _DISTANCES):
                shifts = zip(point.x.items(), direction, strict=True)
                x = {node: level + distance * share for (node, level), share in shifts}
                step = distance * mpmath.mpf(_STEP_SHARE)
                tables.append(flattened(*oracle.linearise(x, columns, step)))
            found = {key: _limits(*(table[key] for table in tables)) for key in tables[0]}
        return [{key: both[at] for key, both in found.items()} for at in (0, 1)]

    for _ in range(pairs):
        direction = random.normal(size=len(point.x))
        yield approached(direction.tolist()) + approached((-direction).tolist())

"""Terminal currents and voltages at operating points, as a problem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vaforge.fitting.problems.problem import CurveProblem, Runner, spread
from vaforge.fitting.problems.stage import Setup
from vaforge.fitting.problems.steady.bias import Bias
from vaforge.fitting.problems.steady.points import OperatingPoints
from validation import OperatingPoint
from validation.simulation.analyses import Array

_SIMULATED_POINTS = 500
Meter = tuple[str, str]


@dataclass(frozen=True)
class Readings:
    """The values of one quantity at a bias. `floor` is the level of their noise.

    A meter is ("i", terminal) or ("v", terminal). The quantity is the first of `meters`, or with
    three, the first less the second, over the third.
    """

    bias: Bias
    title: str
    unit: str
    meters: tuple[Meter, ...]
    values: Array
    scale: Array
    floor: float
    slope_label: str = ""


def with_device_scales(sets: Sequence[Readings]) -> list[Readings]:
    """Each quantity is scaled by its largest value on the same size of device, in any file."""
    names = sorted({name for each in sets for name in each.bias.conditions})
    quantities = [each.meters for each in sets]
    keys = [
        np.column_stack(
            [np.full(len(each.values), quantities.index(each.meters))]
            + [each.bias.conditions.get(name, np.zeros(len(each.values))) for name in names]
        )
        for each in sets
    ]
    devices = np.unique(np.concatenate(keys), axis=0, return_inverse=True)[1].ravel()
    largest = np.zeros(devices.max() + 1)
    np.maximum.at(largest, devices, np.concatenate([each.scale for each in sets]))
    scales = np.split(largest[devices], np.cumsum([len(each.values) for each in sets])[:-1])
    return [replace(each, scale=scale) for each, scale in zip(sets, scales, strict=True)]


class ReadingsProblem(CurveProblem):
    def __init__(self, kind: str, sets: Sequence[Readings], setup: Setup) -> None:
        self.kind, self.points = kind, OperatingPoints(setup, (each.bias for each in sets))
        self.shared, self.weight = self.points.shared, self.points.weight
        self.unit = sets[0].unit if len({each.unit for each in sets}) == 1 else ""
        sizes = [len(each.values) for each in sets]
        self.measured = np.concatenate([each.values for each in sets])
        self.scale = np.concatenate([each.scale for each in sets])
        self.floor = np.repeat([each.floor for each in sets], sizes)
        self.traces = [
            trace
            for each, at in zip(sets, np.cumsum([0, *sizes]), strict=False)
            for trace in each.bias.traces(each.title, each.unit, int(at), each.slope_label)
        ]
        self.meters = sorted({meter for each in sets for meter in each.meters})
        self.point_of = np.concatenate(
            [self.points.starts[each.bias] + np.arange(len(each.values)) for each in sets]
        )
        places = [[self.meters.index(meter) for meter in each.meters] for each in sets]
        self.meters_of = np.repeat(places, sizes, axis=0).T

    def _quantities(self, shown: Array) -> Array:
        """From each point's meters to each row's value, with the derivatives behind it."""
        if len(self.meters) == 1 and len(self.point_of) == shown.shape[-3]:
            return shown[..., 0, :]
        first, *rest = (shown[..., self.point_of, meter, :] for meter in self.meters_of)
        if not rest:
            return first
        with np.errstate(all="ignore"):
            quotient = (first - rest[0]) / rest[1][..., :1]
            quotient[..., 1:] -= quotient[..., :1] * rest[1][..., 1:] / rest[1][..., :1]
        return quotient

    def _computed(self, values: Mapping[str, Any], by: Sequence[str] = ()) -> Array:
        rows, nodes = ([name for kind, name in self.meters if kind == each] for each in "iv")
        return self._quantities(self.points.solver(values).readings(rows, nodes, by))

    def predict(self, values: Mapping[str, Array]) -> Array:
        return self._computed({name: column[:, None] for name, column in values.items()})[..., 0]

    def predict_one(self, values: Mapping[str, float]) -> Array:
        return self._computed(values)[..., 0]

    def linearise(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        found = self._computed(values, list(values))
        return found[:, 0], found[:, 1:]

    def simulated(self, run: Runner, values: Mapping[str, float]) -> tuple[Array, Array]:
        rows, points = spread(len(self.measured), _SIMULATED_POINTS), self.points
        shown = np.ones((len(points.temperature), len(self.meters), 1))
        for circuit, mine in points.circuits(run, np.unique(self.point_of[rows])):
            asked = [(k, t) for k, t in self.meters if k == "v" or t not in points.forced]
            signals = [f"{kind}({terminal}_{at})" for at in mine for kind, terminal in asked]
            guess = {
                f"{t}_{at}": float(points.potentials[t][at]) for t in points.forced for at in mine
            }
            result = run(circuit, OperatingPoint(guess=guess), signals)
            for column, (kind, terminal) in enumerate(self.meters):
                shown[mine, column, 0] = (
                    [
                        (1 if kind == "v" else -1) * result[f"{kind}({terminal}_{at})"][0]
                        for at in mine
                    ]
                    if (kind, terminal) in asked
                    else points.forced[terminal][mine]
                )
        return rows, self._quantities(shown)[rows, 0]

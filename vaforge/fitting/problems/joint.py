"""Several kinds of data in one fit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from vaforge.fitting.problems.problem import CurveProblem, Runner
from vaforge.fitting.problems.traces import Figure
from validation.simulation.analyses import Array


class JointProblem(CurveProblem):
    """Each kind counts as much as each other, however many points it has."""

    def __init__(self, parts: Sequence[CurveProblem]) -> None:
        self.parts, sizes = parts, [len(part.measured) for part in parts]
        self.starts = np.cumsum([0, *sizes[:-1]])
        self.kind = "+".join(dict.fromkeys(part.kind for part in parts))
        self.is_cheap = all(part.is_cheap for part in parts)
        self.weight = max(part.weight for part in parts)
        self.tolerance = max(part.tolerance for part in parts)
        self.unit = parts[0].unit if len({part.unit for part in parts}) == 1 else ""
        self.measured, self.scale, self.floor = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("measured", "scale", "floor")
        )
        self.balance = np.repeat(np.sqrt(np.mean(sizes) / np.array(sizes)), sizes)
        self.traces = [
            replace(trace, rows=trace.rows + start)
            for part, start in zip(parts, self.starts, strict=True)
            for trace in part.traces
        ]
        stated = [pair for part in parts for pair in part.shared.items()]
        self.shared = {k: v for k, v in stated if all(v == w for j, w in stated if j == k)}

    def predict(self, values: Mapping[str, Array]) -> Array:
        return np.concatenate([part.predict(values) for part in self.parts], axis=-1)

    def predict_one(self, values: Mapping[str, float]) -> Array:
        return np.concatenate([part.predict_one(values) for part in self.parts])

    def linearise(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        predicted, slopes = zip(*(part.linearise(values) for part in self.parts), strict=True)
        return np.concatenate(predicted), np.concatenate(slopes)

    def simulated(self, run: Runner, values: Mapping[str, float]) -> tuple[Array, Array]:
        rows, found = zip(*(part.simulated(run, values) for part in self.parts), strict=True)
        moved = [each + start for each, start in zip(rows, self.starts, strict=True)]
        return np.concatenate(moved), np.concatenate(found)

    def _shares(self, predicted: Array) -> Iterator[tuple[CurveProblem, Array]]:
        return zip(self.parts, np.split(predicted, self.starts[1:]), strict=True)

    def figures(self, predicted: Array) -> Iterator[Figure]:
        return (each for part, own in self._shares(predicted) for each in part.figures(own))

    def remarks(self, predicted: Array) -> list[str]:
        return [each for part, own in self._shares(predicted) for each in part.remarks(own)]

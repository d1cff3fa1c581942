"""What every kind of fit gives the optimisers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from vaforge.fitting.problems.traces import Figure, Trace, figures_of
from validation.simulation.analyses import Analysis, Array, Options, Result
from validation.simulation.circuit import Circuit

MAX_POINTS = 200_000


class Problem(ABC):
    """`scale` is the largest measured value behind each point, and `floor` the level of its noise.

    A point with an infinite floor is never compared by its logarithm. `shared` holds the parameter
    values that all the files agree on, such as their geometry.
    """

    kind: str
    is_cheap = True
    # How many times an ordinary model's time an evaluation takes.
    weight = 1
    tolerance = 1e-5
    measured: Array
    scale: Array
    unit: str
    floor: Array
    shared: Mapping[str, float] = {}

    @abstractmethod
    def predict(self, values: Mapping[str, Array]) -> Array:
        """A row of predictions for each candidate, with NaN where one fails."""

    @abstractmethod
    def linearise(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        """The prediction, and its derivative by each of `values`, in their order."""

    def predict_one(self, values: Mapping[str, float]) -> Array:
        return self.predict({name: np.array([value]) for name, value in values.items()})[0]

    def in_order(self, values: Mapping[str, float]) -> dict[str, float]:
        """The usual one, where several sets of values give the same curves."""
        return dict(values)

    def card_values(self, values: Mapping[str, float]) -> dict[str, float]:
        """The model's parameters, where the fit's own are others."""
        return dict(values)


class CurveProblem(Problem):
    """Its points lie on measured curves, on which the finished card is checked."""

    traces: Sequence[Trace]
    # What multiplies each residual, so that a kind of data does not win by its number of points.
    balance: Array | float = 1.0

    def figures(self, predicted: Array) -> Iterator[Figure]:
        return figures_of(self.traces, self.measured, predicted, self.scale)

    def remarks(self, predicted: Array) -> list[str]:
        """Figures of merit that follow from the curves, for the data and for the model."""
        return []

    @abstractmethod
    def simulated(self, run: Runner, values: Mapping[str, float]) -> tuple[Array, Array]:
        """Some rows, and what a simulator gives for them with the finished card."""


class Runner(ABC):
    """Simulates circuits whose devices take their model parameters from the written card."""

    @abstractmethod
    def place(
        self, circuit: Circuit, name: str, nodes: Sequence[str], values: Mapping[str, float]
    ) -> None: ...

    @abstractmethod
    def __call__(
        self,
        circuit: Circuit,
        analysis: Analysis,
        signals: Sequence[str],
        options: Options | None = None,
    ) -> Result: ...


def candidates(values: Mapping[str, Array]) -> Iterator[dict[str, float]]:
    for row in zip(*values.values(), strict=True):
        yield dict(zip(values, map(float, row), strict=True))


def agreed(columns: Mapping[str, Array]) -> dict[str, float]:
    return {name: float(column[0]) for name, column in columns.items() if not np.ptp(column)}


def spread(count: int, most: int) -> Array:
    """At most so many of the rows, evenly."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))

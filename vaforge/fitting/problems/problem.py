"""What every kind of fit gives the optimisers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from validation.analyses import Analysis, Array, Options, Result
from validation.circuit import Circuit

MAX_POINTS = 200_000


@dataclass(frozen=True)
class Trace:
    """One measured curve. `rows` picks its points, and traces with one `title` share a plot."""

    title: str
    x_label: str
    y_label: str
    label: str
    x: Array
    rows: Array
    log_x: bool = False


class Problem(ABC):
    """`scale` is the largest measured value behind each point, and `floor` the level of its noise.

    `shared` holds the parameter values that all the files agree on, such as their geometry.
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

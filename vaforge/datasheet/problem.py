"""All of a sheet's figures, and the usual values, as one least-squares problem."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from modelspec import Model
from modelspec.recipe import Figure, Knob, Recipe, Test
from vaforge.datasheet.figures import QUANTITIES
from vaforge.datasheet.measuring import Bench, Reading, Values, batch
from vaforge.fitting.problems.problem import Problem, Runner, candidates
from vaforge.fitting.searching.space import Axis, Space
from vaforge.fitting.searching.workers import Workers
from validation import Circuit, Options, Result
from validation.simulation.analyses import Analysis, Array
from validation.simulation.engines import simulate_quietly

# In spreads. It moves a figure by a hundred times the simulator's error, or more.
_STEP = 0.04
_NO_EFFECT = 1e-7
# In tolerances: the error of a figure whose test fails, and the room kept above a least value.
_FAILED, _ROOM = 50.0, 0.01
_BATCH = 200

Loss = Callable[[Array], Array]


@dataclass(frozen=True)
class QuietRunner(Runner):
    """For candidates, whose failures are ordinary."""

    model: Model
    simulator: str

    def place(self, circuit: Circuit, name: str, nodes: Sequence[str], values: Values) -> None:
        circuit.device(name, self.model, nodes, values=values)

    def __call__(
        self,
        circuit: Circuit,
        analysis: Analysis,
        signals: Sequence[str],
        options: Options | None = None,
    ) -> Result:
        return simulate_quietly(circuit, analysis, self.simulator, options or Options(), signals)


def _space(knobs: Mapping[str, Knob], is_stretched: bool) -> Space:
    """A position in it counts spreads from the usual values."""
    axes = []
    for name, knob in knobs.items():
        next_to = knob.usual * knob.spread if knob.is_logarithmic else knob.usual + knob.spread
        limits = (is_stretched and knob.stretched) or knob.limits
        axes.append(Axis(name, knob.usual, next_to, limits, knob.is_logarithmic))
    return Space(axes)


def error_of(figure: Figure, reading: Reading) -> float:
    """In tolerances, so that a figure within ±1 is met. NaN if its test failed."""
    if not (found := reading.values.get(figure.quantity, 0)) > 0:
        return math.nan
    quantity, gap = QUANTITIES[figure.quantity], math.log(found / figure.value)
    if quantity.high == math.inf:
        return min(gap / _ROOM - 1, 0)
    return gap / abs(math.log(quantity.high if gap > 0 else quantity.low))


class Figures:
    """The figures' errors and their slopes over the knobs, each simulated once."""

    def __init__(self, figures: Sequence[Figure], recipe: Recipe, workers: Workers) -> None:
        self.figures, self.recipe, self._workers = figures, recipe, workers
        self.physical, self.space = _space(recipe.knobs, False), _space(recipe.knobs, True)
        self.tests = list(dict.fromkeys(figure.test for figure in figures))
        self.simulations = 0
        self._errors: dict[bytes, Array] = {}
        self._slopes: dict[bytes, Array] = {}
        self._idle: set[tuple[Test, int]] = set()

    def errors(self, position: Array) -> Array:
        if (key := position.round(10).tobytes()) not in self._errors:
            self._errors[key] = self._measure([(position, self.tests)])[0]
        return self._errors[key]

    def slopes(self, position: Array) -> Array:
        """By differences. A test that a knob has once left unmoved is not run for it again."""
        if (key := position.round(10).tobytes()) not in self._slopes:
            steps = np.where(position + _STEP < self.space.upper, _STEP, -_STEP)
            wanted = [
                (position + step, [test for test in self.tests if (test, at) not in self._idle])
                for at, step in enumerate(np.diag(steps))
            ]
            # In one run with the others, the middle has their time steps and so their error.
            middle, *moved = self._measure([(position, self.tests), *wanted])
            changes = np.array(moved) - middle
            for test in (each for each in self.tests if each.kind == "recovery"):
                rows = [figure.test == test for figure in self.figures]
                unmoved = np.flatnonzero((np.abs(changes[:, rows]) < _NO_EFFECT).all(axis=1))
                self._idle |= {(test, int(at)) for at in unmoved}
            self._slopes[key] = np.nan_to_num(changes.T / steps)
        return self._slopes[key]

    def _measure(self, wanted: Sequence[tuple[Array, Sequence[Test]]]) -> Array:
        cards = [self.recipe.card(self.space.values(position)) for position, _ in wanted]
        cases = [(at, test) for at, (_, tests) in enumerate(wanted) for test in tests]
        groups = defaultdict(list)
        for case in cases:
            groups[batch(case[1])].append(case)
        runs = [
            each[at : at + _BATCH] for each in groups.values() for at in range(0, len(each), _BATCH)
        ]
        tasks = [([(test, cards[at]) for at, test in run],) for run in runs]
        readings: dict[tuple[int, Test], Reading] = {}
        for run, found in zip(runs, self._workers.map(Bench.measure, tasks), strict=True):
            readings.update(zip(run, found or (), strict=False))
        self.simulations += len(cases)
        return np.array(
            [
                [
                    error_of(each, readings.get((at, each.test), Reading({})))
                    for each in self.figures
                ]
                for at in range(len(wanted))
            ]
        )


class FigureProblem(Problem):
    """Its rows are each figure's error through `loss`, then each knob's position times `pull`."""

    kind, is_cheap, unit = "datasheet", False, ""

    def __init__(self, figures: Figures, loss: Loss, pull: float) -> None:
        self.figures, self.space, self.loss, self.pull = figures, figures.space, loss, pull
        self.measured = np.zeros(len(figures.figures) + len(self.space.names))
        self.scale = self.floor = np.ones_like(self.measured)

    def _errors(self, position: Array) -> Array:
        return np.nan_to_num(self.figures.errors(position), nan=_FAILED)

    def predict(self, values: Mapping[str, Array]) -> Array:
        positions = map(self.space.position, candidates(values))
        return np.array([[*self.loss(self._errors(at)), *(self.pull * at)] for at in positions])

    def linearise(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        position = self.space.position(values)
        errors = self._errors(position)
        gain = (self.loss(errors + 1e-6) - self.loss(errors - 1e-6)) / 2e-6
        rows = [gain[:, None] * self.figures.slopes(position), self.pull * np.eye(len(position))]
        stretch = [axis.slope(values[axis.name]) for axis in self.space.axes]
        return self.predict_one(values), np.vstack(rows) / stretch

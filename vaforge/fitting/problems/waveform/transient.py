"""Fits to waveforms on a test circuit, each aligned in time with its simulation."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from codegen import numpy_module
from modelspec import Model
from vaforge.fitting.inputs.sheet import Sheet, alphanumeric
from vaforge.fitting.problems.problem import CurveProblem, Runner, agreed, candidates
from vaforge.fitting.problems.stage import Setup
from vaforge.fitting.problems.traces import Trace
from vaforge.fitting.problems.waveform.netlist import read_netlist
from vaforge.fitting.problems.waveform.sensitivity import sensitivities, unknowns
from validation import Circuit, Options, Pwl, Result, SimulationError, Transient
from validation.simulation.analyses import Array
from validation.simulation.engines import simulate_quietly
from validation.simulation.engines.equations import Equations

# The circuit's clock may start from this share of the record before it, to this share into it.
_EARLIEST, _LATEST = -0.25, 0.75
# At a reltol of 1e-4, the edge of a snappy recovery is late enough to bias the parameters.
_OPTIONS = Options(reltol=1e-5, time_limit=20)
_STEPS = 250
_UNITS = {"v": "V", "i": "A"}


@dataclass(frozen=True)
class Recording:
    """Signals of one circuit over time. If `is_aligned`, the file's clock is the circuit's."""

    name: str
    time: Array
    signals: dict[str, Array]
    circuit: Circuit
    places: list[list[str]]
    conditions: dict[str, float]
    is_aligned: bool = False

    @property
    def analysis(self) -> Transient:
        stop = self.time[-1] if self.is_aligned else np.ptp(self.time) * (1 - _EARLIEST)
        return Transient(float(stop), float(stop) / _STEPS)

    def built(self, place: Any) -> Circuit:
        circuit = copy.copy(self.circuit)
        circuit.elements = dict(circuit.elements)
        for at, nodes in enumerate(self.places):
            place(circuit, f"dut{at}", nodes, self.conditions)
        return circuit

    def sampled(self, result: Result, start: Any, every: int = 1) -> Array:
        """The signals, last but one, if the circuit's clock starts at the file's time `start`."""
        times = self.time[::every] - np.asarray(start)[..., None]
        return np.stack([np.interp(times, result.axis, result[s]) for s in self.signals], axis=-2)

    def start(self, result: Result) -> float:
        """The shift that brings the simulation closest to the data."""
        if self.is_aligned:
            return 0.0
        measured = np.array(list(self.signals.values()))
        scale = np.abs(measured).max(axis=1, keepdims=True)

        def cost(start: Any, every: int = 1) -> Any:
            gaps = (self.sampled(result, start, every) - measured[:, ::every]) / scale
            return (gaps**2).sum(axis=(-2, -1))

        grid = self.time[0] + np.ptp(self.time) * np.linspace(_EARLIEST, _LATEST, 201)
        best = grid[np.argmin(cost(grid, len(self.time) // 250 + 1))]
        pitch = grid[1] - grid[0]
        near = minimize_scalar(
            lambda k: cost(best + k * pitch), bounds=(-1.5, 1.5), options={"xatol": 1e-4}
        )
        return float(best + near.x * pitch)


def recording(sheet: Sheet, model: Model, fixed: Mapping[str, float]) -> Recording:
    clock, time, kept = sheet.time()
    drives: list[str] = []

    def column(name: str) -> Pwl:
        drives.append(name)
        times, first = np.unique(time - time[0], return_index=True)
        return Pwl(list(zip(times, sheet.table.column(name)[first], strict=True)))

    circuit, places = read_netlist(sheet.measurement.circuit, float(sheet.ambient()[0]), column)
    nodes = dict.fromkeys(
        [*circuit.nodes, *(node for each in places for node in each if node != "0")]
    )
    offered = [f"v({node})" for node in nodes] + [f"i({each.name})" for each in circuit.branches]
    chosen = [signal for signal in offered if signal in sheet.measurement.columns]
    signals = {}
    for signal in chosen or offered:
        name = sheet.find(signal, [alphanumeric(signal)])
        if name and name not in (clock, *drives):
            signals[signal] = sheet.read(
                signal, name, *(("V", "K") if signal[0] == "v" else ("A", "W"))
            )[kept]
    if not signals:
        raise sheet.refuse(
            f"none of its columns is a signal of the circuit ({', '.join(offered)}). "
            f"Choose one with --column '{offered[-1]}=NAME'."
        )
    conditions = agreed(sheet.conditions(model.declaration, fixed))
    # A source that follows a column ties the two clocks together.
    times = time[kept] - time[0] if drives else time[kept]
    return Recording(sheet.name, times, signals, circuit, places, conditions, bool(drives))


class TransientProblem(CurveProblem):
    kind, is_cheap, tolerance = "transient", False, 5e-3

    def __init__(
        self,
        model: Model,
        recordings: Sequence[Recording],
        base: Mapping[str, float],
        free: Sequence[str],
        engine: str,
    ) -> None:
        self.model, self.recordings, self.base, self.free = model, recordings, base, list(free)
        self.engine = engine
        curves = [(each, s, y) for each in recordings for s, y in each.signals.items()]
        self.measured = np.concatenate([y for _, _, y in curves])
        self.scale = np.concatenate([np.full(len(y), np.abs(y).max()) for _, _, y in curves])
        units = {_UNITS[signal[0]] for _, signal, _ in curves}
        self.unit = units.pop() if len(units) == 1 else ""
        self.floor = 1e-3 * self.scale
        firsts = np.cumsum([0, *(len(y) for _, _, y in curves)])
        self.traces = [
            Trace(
                s,
                "Time (s)",
                f"{s} ({_UNITS[s[0]]})",
                "",
                each.time,
                first + np.arange(len(y)),
                file=each.name,
                facts=each.conditions | {"temperature": each.circuit.temperature},
            )
            for (each, s, y), first in zip(curves, firsts, strict=False)
        ]
        given = {name: None for each in recordings for name in each.conditions}
        self.shared = agreed(
            {n: np.array([r.conditions.get(n, base[n]) for r in recordings]) for n in given}
        )
        self._last: tuple[Any, list[tuple[Circuit, Result]]] = None, []
        for each in recordings:
            self._circuit(each, {})

    def __getstate__(self) -> dict[str, Any]:
        """A worker generates the module again, and starts with no kept run."""
        return {k: v for k, v in vars(self).items() if k != "_module"} | {"_last": (None, [])}

    @cached_property
    def _module(self) -> Any:
        return numpy_module(self.model, self.free)

    def _circuit(self, each: Recording, values: Mapping[str, float]) -> Circuit:
        def place(circuit: Circuit, name: str, nodes: list[str], own: Mapping[str, float]) -> None:
            circuit.device(name, self.model, nodes, values={**self.base, **own, **values})

        return each.built(place)

    def _runs(self, values: Mapping[str, float], whole: bool) -> list[tuple[Circuit, Result]]:
        """With `whole`, every unknown is recorded, and the runs are kept for `linearise`."""
        kept_for, kept = self._last
        if whole and kept_for == values:
            return kept
        runs = []
        for each in self.recordings:
            circuit = self._circuit(each, values)
            signals = list(unknowns(Equations(circuit, 0.0)) if whole else each.signals)
            runs.append(
                (circuit, simulate_quietly(circuit, each.analysis, self.engine, _OPTIONS, signals))
            )
        if whole:
            self._last = dict(values), runs
        return runs

    def _predicted(self, values: Mapping[str, float], whole: bool) -> Array:
        try:
            runs = zip(self.recordings, self._runs(values, whole), strict=True)
        except SimulationError:
            return np.full(len(self.measured), np.nan)
        return np.concatenate(
            [r.sampled(result, r.start(result)).ravel() for r, (_, result) in runs]
        )

    def predict(self, values: Mapping[str, Array]) -> Array:
        return np.array([self._predicted(each, False) for each in candidates(values)])

    def predict_one(self, values: Mapping[str, float]) -> Array:
        return self._predicted(values, True)

    def linearise(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        predicted = self.predict_one(values)
        try:
            runs = zip(self.recordings, self._runs(values, True), strict=True)
            return predicted, np.concatenate(
                [self._slopes(r, *run, list(values)) for r, run in runs]
            )
        except (SimulationError, np.linalg.LinAlgError):
            return predicted, np.full((len(predicted), len(values)), np.nan)

    def _slopes(self, each: Recording, circuit: Circuit, result: Result, by: list[str]) -> Array:
        tested = [f"dut{at}" for at in range(len(each.places))]
        time, found = sensitivities(circuit, result, self._module, tested, by)
        start = each.start(result)
        slopes = np.concatenate(
            [
                np.array([np.interp(each.time - start, time, d) for d in found[s].T]).T
                for s in each.signals
            ]
        )
        if each.is_aligned:
            return slopes
        # The alignment takes up whatever part of a change looks like a shift in time.
        nudge = 1e-4 * np.ptp(each.time)
        drift = np.diff(each.sampled(result, [start - nudge, start + nudge]), axis=0).ravel()
        weighted = drift / np.repeat(
            [np.abs(y).max() ** 2 for y in each.signals.values()], len(each.time)
        )
        return slopes - np.outer(drift, weighted @ slopes / (weighted @ drift or 1))

    def simulated(self, run: Runner, values: Mapping[str, float]) -> tuple[Array, Array]:
        results = [
            run(r.built(run.place), r.analysis, list(r.signals), _OPTIONS) for r in self.recordings
        ]
        found = [
            r.sampled(x, r.start(x)).ravel() for r, x in zip(self.recordings, results, strict=True)
        ]
        return np.arange(len(self.measured)), np.concatenate(found)


def claims(sheet: Sheet, setup: Setup) -> bool:
    return bool(sheet.measurement.circuit)


def read(sheet: Sheet, setup: Setup) -> list[Recording]:
    return [recording(sheet, setup.model, setup.settled)]


def problems(recordings: Sequence[Recording], setup: Setup) -> list[CurveProblem]:
    return [TransientProblem(setup.model, recordings, setup.values, setup.free, setup.simulator)]

"""Runs one random model through each analysis on each engine, and lists what is amiss."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.random_models.expected import GMIN, Network
from benchmarks.random_models.hosts import Declaring
from benchmarks.random_models.recipe import write
from modelspec import Model
from validation import (
    Ac,
    Circuit,
    Noise,
    OperatingPoint,
    Options,
    Result,
    SimulationError,
    Sine,
    Transient,
)
from validation.simulation.engines import simulate_quietly

# The criteria, as shares of each quantity's full scale.
LIMITS = {
    "DC": 1e-6,
    "outputs": 1e-5,
    "AC": 1e-5,
    "AC at zero": 1e-5,
    "noise": 1e-4,
    "transient": 1e-2,
}
# A recipe may draw a parameter and then a form that does not use it.
TRUE_FINDINGS = {"Every parameter has an effect"}
_PRECISE = Options(reltol=1e-9, abstol=1e-13, vntol=1e-11, gmin=GMIN, time_limit=10)
_STEPPING = Options(reltol=1e-5, gmin=GMIN, time_limit=10, reference_reltol=1e-5)
_HERTZ = 1e5
_SPECTRUM = Ac(1e3, 1e7, 1)


class Outcome(NamedTuple):
    """`error` is None if the engine gave no result."""

    seed: int
    engine: str
    analysis: str
    error: float | None
    message: str = ""

    @property
    def is_wrong(self) -> bool:
        return self.error is not None and not self.error <= LIMITS[self.analysis]


def declare(seed: int) -> Model:
    write(host := Declaring(), seed)
    return host.model


def _share(found: np.ndarray, wanted: np.ndarray, floor: float) -> float:
    return float(np.abs(found - wanted).max() / (np.abs(wanted).max() + floor))


class Trial:
    def __init__(self, seed: int) -> None:
        self.model, chance = declare(seed), random.Random(~seed)
        self.nodes = [node.name for node in self.model.declaration.written.nodes]
        terminals = tuple(node.name for node in self.model.declaration.terminals)
        ohms, copies = chance.choice([20.0, 500.0]), chance.choice([1, 1, 2.5])
        self.network = Network(seed, terminals, ohms, copies, chance.uniform(230, 420))
        self.bias = {
            name: chance.uniform(-1, 1) * chance.choice([1.5, 1.5, 15]) for name in terminals
        }
        self.tones = {name: chance.uniform(-1, 1) for name in terminals}
        self.wave = Sine(self.bias[terminals[0]], 1.5, _HERTZ)
        self.stepping = replace(_STEPPING, method=chance.choice(["trap", "gear"]))
        self._roots: list[np.ndarray] = []

    def run(self, engine: str, analysis: OperatingPoint, scale: float = 1.0) -> Result:
        network, is_timed = self.network, isinstance(analysis, Transient)
        circuit = Circuit(network.kelvin)
        for at, name in enumerate(network.terminals):
            level = self.wave if is_timed and not at else scale * self.bias[name]
            circuit.voltage_source(f"v_{name}", f"{name}_in", "0", level, ac=self.tones[name])
            circuit.resistor(f"r_{name}", f"{name}_in", name, network.ohms, noisy=False)
        circuit.device("x", self.model, network.terminals, multiplicity=network.copies)
        return simulate_quietly(
            circuit, analysis, engine, self.stepping if is_timed else _PRECISE, None
        )

    def potentials(self, result: Result) -> np.ndarray:
        """Every declared node at every point. One that has joined ground has no signal."""
        names = (f"v({n})" if n in self.network.terminals else f"v(x.{n})" for n in self.nodes)
        return np.array([result.signals.get(name, 0 * result.axis) for name in names]).T

    def grouped(self, potentials: np.ndarray) -> np.ndarray:
        return potentials[..., [self.nodes.index(group[0]) for group in self.network.groups]]

    def spread(self, levels: np.ndarray) -> np.ndarray:
        return levels @ np.array([self.network.place(node) for node in self.nodes]).T

    def root_near(self, levels: np.ndarray) -> np.ndarray:
        if not (near := [each for each in self._roots if np.allclose(each, levels, atol=1e-6)]):
            self._roots += (near := [self.network.polished(levels, self.bias)])
        return near[0]

    def _ac_error(self, engine: str, root: np.ndarray, scale: float) -> float:
        network = self.network
        drive = sum(network.place(name) * tone for name, tone in self.tones.items()) / network.ohms
        wanted = self.spread(network.impedances(root, _SPECTRUM.axis) @ drive)
        return _share(self.potentials(self.run(engine, _SPECTRUM, scale)), wanted, 1e-3)

    def _noise_error(self, engine: str, root: np.ndarray) -> float:
        output = self.network.terminals[-1]
        found = self.run(engine, Noise(1e3, 1e7, 1, output=output))["noise"]
        wanted = self.network.noise(root, _SPECTRUM.axis, output)
        return float((np.abs(found - wanted) / (wanted + 1e-26)).max())

    def _transient_error(self, engine: str) -> float:
        result = self.run(engine, Transient(1 / _HERTZ, 0.005 / _HERTZ))
        drives = [self.bias | {self.network.terminals[0]: self.wave.at(t)} for t in result.axis]
        return self.network.imbalance(result.axis, self.grouped(self.potentials(result)), drives)

    def outcomes(self, engine: str) -> Iterator[Outcome]:
        network = self.network
        rest = np.zeros(len(network.groups))
        judges = {
            "AC at zero": lambda: self._ac_error(engine, rest, 0),
            "transient": lambda: self._transient_error(engine),
        }
        try:
            result = self.run(engine, OperatingPoint())
        except SimulationError as error:
            yield Outcome(network.seed, engine, "DC", None, str(error))
        else:
            found = self.potentials(result)[0]
            root = self.root_near(self.grouped(found))
            # At the engine's own potentials: a root would magnify the drop across a 1 nΩ short.
            outputs = network.outputs(dict(zip(self.nodes, found, strict=True))).items()
            judges |= {
                "DC": lambda: _share(found, self.spread(root), 1e-3),
                "outputs": lambda: max(
                    _share(result[f"x.{n}"], np.array(v), 1e-6) for n, v in outputs
                ),
                "AC": lambda: self._ac_error(engine, root, 1),
                "noise": lambda: self._noise_error(engine, root),
            }
        for analysis, judge in judges.items():
            try:
                yield Outcome(network.seed, engine, analysis, judge())
            except SimulationError as error:
                yield Outcome(network.seed, engine, analysis, None, str(error))


def outcomes(seed: int, engines: Sequence[str]) -> list[Outcome]:
    trial = Trial(seed)
    return [each for engine in engines for each in trial.outcomes(engine)]

"""Circuits that fit any model: every terminal behind a source of its own."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from codegen import numpy_module
from modelspec import Model
from modelspec.records import Declaration
from validation.lab import Lab
from validation.sampling import GMIN, all_on, changes_in, variants
from validation.simulation.analyses import (
    PRECISE_DC,
    Ac,
    Analysis,
    Options,
    Result,
    SimulationError,
    Sweep,
)
from validation.simulation.circuit import Circuit
from validation.simulation.engines import simulate_quietly
from validation.simulation.waveforms import Waveform

_WIDEST_RATIO = 1e8


@dataclass(frozen=True)
class Harness:
    """The source `v_T` drives the terminal T through `ohms`. `sign` mirrors the electrical bias.

    `title` says whose values these are. A terminal in `waves` follows that in place of its bias.
    `farads` loads each terminal. `siemens` and `storage` are the model's largest slopes at rest.
    Each instance has `own_ohms` more, over its multiplicity, so that ideal sources can stand in
    parallel. `left_off` counts optional terminals from the last.
    """

    model: Model
    values: Mapping[str, float]
    bias: Mapping[str, float]
    temperature: float = 300.0
    ohms: float = 0.0
    sign: int = 1
    multiplicities: Sequence[float] = (1,)
    wiring: Mapping[str, str] = field(default_factory=dict)
    title: str = ""
    waves: Mapping[str, Waveform] = field(default_factory=dict)
    farads: float = 0.0
    siemens: float = 0.0
    storage: float = 0.0
    own_ohms: float = 0.0
    left_off: int = 0

    @property
    def currents(self) -> list[str]:
        return [f"i(v_{node.name})" for node in self.model.declaration.driven_terminals]

    @property
    def flow_label(self) -> str:
        is_thermal = self.model.declaration.driven_terminals[0].kind == "thermal"
        return "Heat flow (W)" if is_thermal else "Current (A)"

    @property
    def _rounding(self) -> float:
        """A resistor's current, ours or the model's, is no better than its voltages' rounding."""
        declaration = self.model.declaration
        volts = max(map(abs, declaration.span_of(declaration.driven_terminals[0])))
        return 1e-15 * volts * max(1 / self.ohms, self.siemens)

    @property
    def least(self) -> float:
        """Below this, a current is rounding in the series resistors and the solver's tolerance."""
        return max(1e-7 / self.ohms, 1e-9, 2e6 * self._rounding)

    @property
    def precise(self) -> Options:
        return replace(PRECISE_DC, abstol=max(1e-13, self._rounding))

    @property
    def spectrum(self) -> Ac:
        """It ends where a capacitor's admittance would round the series resistor's away."""
        hertz = _WIDEST_RATIO / (2 * math.pi * self.storage * self.ohms + 1e-300)
        highest = 10.0 ** math.floor(math.log10(min(hertz, 1e9)))
        return Ac(min(1, highest / 1e6), highest, 1)

    def describe(self, with_temperature: bool = True) -> str:
        driven = (node.name for node in self.model.declaration.driven_terminals)
        levels = {n: f"{self.sign * self.bias.get(n, 0.0) + 0.0:.6g}" for n in driven}
        bias = ", ".join(f"{n}={'a sine' if n in self.waves else v}" for n, v in levels.items())
        through = f" through {self.ohms:.3g} Ω" if self.ohms else ""
        kelvin = f" at {self.temperature:g} K" if with_temperature else ""
        return bias + through + kelvin + (f", for {self.title}" if self.title else "")

    def circuit(self) -> Circuit:
        declaration = self.model.declaration
        driven, circuit = declaration.driven_terminals, Circuit(self.temperature)
        for at, node in enumerate(driven):
            name = node.name
            level = self.waves.get(name) or self.sign * self.bias.get(name, 0.0)
            outer = f"{name}_drive" if self.ohms else name
            circuit.voltage_source(f"v_{name}", outer, "0", level, ac=self.sign * (-0.7) ** at)
            if self.ohms:
                circuit.resistor(f"r_{name}", outer, name, self.ohms, noisy=False)
            if self.farads:
                circuit.capacitor(f"c_{name}", name, "0", self.farads)
        terminals = declaration.terminals[: len(declaration.terminals) - self.left_off]
        for at, count in enumerate(self.multiplicities):
            ends = {
                node.name: f"{node.name}_{at}_own" if self.own_ohms else node.name
                for node in driven
            }
            for name, end in ends.items() if self.own_ohms else ():
                circuit.resistor(f"r_{end}", name, end, self.own_ohms / count, noisy=False)
            nodes = [ends.get(self.wiring.get(n.name, n.name), "0") for n in terminals]
            circuit.device(f"x{at}", self.model, nodes, values=self.values, multiplicity=count)
        return circuit

    def run(
        self,
        lab: Lab,
        analysis: Analysis,
        engine: str,
        options: Options | None = None,
        signals: Sequence[str] | None = None,
    ) -> Result:
        """A failure says which variant it was, and at what bias."""
        circuit = self.circuit()
        if options is None:
            # Rounding may keep a simulator from a tolerance that tight. That is no fault.
            with suppress(SimulationError):
                return simulate_quietly(circuit, analysis, engine, self.precise, signals)
            options = replace(self.precise, reltol=1e-6, vntol=1e-7, abstol=self.least / 1e2)
        try:
            return lab.run(circuit, analysis, engine, options=options, signals=signals)
        except SimulationError as error:
            kind = type(analysis).__name__
            raise SimulationError(f"{kind} analysis of {self.describe()}: {error}") from error


def full_sweep(model: Model) -> Sweep:
    first = model.declaration.driven_terminals[0]
    return Sweep(f"v_{first.name}", *model.declaration.span_of(first), 40)


def _largest_slopes(model: Model) -> dict[str, float]:
    declaration, found = model.declaration, {"siemens": 0.0, "storage": 0.0}
    rest = {node.name: 0.0 for node in declaration.nodes}
    own = [(node.name, node.name) for node in declaration.nodes if node.kind != "unknown"]
    for values in list(variants(declaration).values())[:2]:
        slopes = numpy_module(model).Device(values, 300.0, GMIN, strict=False).linearise(rest)
        for name, table in (("siemens", slopes.df), ("storage", slopes.dq)):
            sizes = (abs(float(table.get(key, 0.0))) for key in own)
            found[name] = max(found[name], *filter(math.isfinite, sizes), 0.0)
    return found


@lru_cache(maxsize=8)
def _working(model: Model, declaration: Declaration, keep: Path | None) -> Harness:
    lab = Lab(model, (), keep)
    values = declaration.card(card).values if (card := next(iter(declaration.cards), None)) else {}
    title = next(iter(variants(declaration)))
    harness = Harness(lab.model, values, declaration.working_bias, ohms=1.0, title=title)
    harness = replace(harness, **_largest_slopes(lab.model))  # type: ignore[arg-type]
    result = harness.run(lab, full_sweep(lab.model), "reference", signals=harness.currents)
    largest = max(np.abs(values).max() for values in result.signals.values())
    return replace(harness, ohms=float(np.clip(1e-3 / max(largest, 1e-9), 1, 1e6)))


def working(lab: Lab) -> Harness:
    """The first card, behind resistors that drop little and still make the noise measurable."""
    return _working(lab.model, lab.model.declaration, lab.keep)


def switched_on(base: Harness) -> list[Harness]:
    """The first card with all that it leaves off switched on, in each polarity."""
    declaration = base.model.declaration
    defaults = declaration.values()
    return [
        replace(base, title=title, values=changes_in(values, defaults))
        for title, values in all_on(declaration).items()
    ]

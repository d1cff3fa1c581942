"""Loads the written card in a simulator, and runs it against the data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from codegen.emit.cards import emit_ngspice_cards
from modelspec import Model
from modelspec.records import Card
from vaforge.fitting.problems.problem import CurveProblem, Runner
from vaforge.fitting.results.result import CardCheck
from validation import Circuit, Options, Result, SimulationError, simulate
from validation.simulation.analyses import Analysis
from validation.simulation.circuit import Device

_OPTIONS = Options(reltol=1e-7, abstol=1e-13, vntol=1e-9)


@dataclass(frozen=True)
class CardRunner(Runner):
    """`text` is the card's file, where that holds more than the card."""

    model: Model
    card: Card
    simulator: str
    keep: Path | None
    text: str = ""

    @cached_property
    def _file(self) -> str:
        return self.text or emit_ngspice_cards(self.model.declaration, [self.card])

    def place(
        self, circuit: Circuit, name: str, nodes: Sequence[str], values: Mapping[str, float]
    ) -> None:
        circuit.device(name, self.model, nodes, values={**self.card.values, **values})
        parameters = self.model.declaration.parameters
        own = {
            k: parameters[k].checked(v)
            for k, v in values.items()
            if v != self.card.values.get(k, parameters[k].default)
        }
        # A model parameter that differs from file to file cannot come from the one card.
        if self.simulator == "ngspice" and all(parameters[key].instance for key in own):
            stored = self.card.name, self._file
            circuit.elements[name] = Device(name, tuple(nodes), self.model, own, 1, stored)

    def __call__(
        self,
        circuit: Circuit,
        analysis: Analysis,
        signals: Sequence[str],
        options: Options | None = None,
    ) -> Result:
        chosen = options or _OPTIONS
        return simulate(
            circuit, analysis, self.simulator, options=chosen, signals=signals, keep=self.keep
        )


def check_card(
    problem: CurveProblem,
    values: Mapping[str, float],
    model: Model,
    card: Card,
    simulator: str,
    keep: Path | None,
) -> CardCheck:
    try:
        rows, simulated = problem.simulated(CardRunner(model, card, simulator, keep), values)
    except SimulationError as error:
        return CardCheck(simulator, False, str(error))
    scale = problem.scale[rows]
    deviation = float(np.max(np.abs(simulated - problem.predict_one(values)[rows]) / scale))
    rms = float(np.sqrt(np.mean(((simulated - problem.measured[rows]) / scale) ** 2)))
    what = "the card" if simulator == "ngspice" else "the card's values"
    detail = (
        f"With {what}, {simulator} is within {deviation:.2g} of the fit at {len(rows)} points "
        f"(tolerance {problem.tolerance:g}), and {100 * rms:.4g} % RMS from the data."
    )
    return CardCheck(simulator, deviation <= problem.tolerance, detail, deviation, rms)

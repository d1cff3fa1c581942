"""Fits to DC curves, on the generated NumPy module."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from codegen.driver import Generated, load_module
from modelspec import Model
from vaforge.fitting.problems.problem import CurveProblem, Runner
from vaforge.fitting.problems.steady.bias import BiasPoints
from vaforge.fitting.problems.steady.solver import BiasSolver
from validation import Circuit, OperatingPoint, Options
from validation.analyses import Array

_SIMULATED_POINTS = 500
_module = lru_cache(maxsize=4)(load_module)


def _static_source(model: Model, free: Sequence[str]) -> str:
    """The NumPy module without charges, noise and outputs, which a DC fit would compute in vain."""
    declaration = model.declaration
    branches = tuple(replace(each, stored=sympy.S.Zero, noise=()) for each in declaration.branches)
    named = {name: replace(each, output=False) for name, each in declaration.definitions.items()}
    lean = replace(declaration, definitions=named, branches=branches, slopes=())
    return Generated(lean).numpy_source(free)


def agreed(columns: Mapping[str, Array]) -> dict[str, float]:
    return {name: float(column[0]) for name, column in columns.items() if not np.ptp(column)}


class DcProblem(CurveProblem):
    kind, unit = "dc", "A"

    def __init__(
        self,
        model: Model,
        sets: Sequence[BiasPoints],
        base: Mapping[str, float],
        free: Sequence[str],
    ) -> None:
        def joined(pick: Any) -> Array:
            return np.concatenate([np.broadcast_to(pick(s), s.current.shape) for s in sets])

        self.name, self.source, self.base = model.name, _static_source(model, free), base
        self.weight = max(1, model.declaration.size // 1000) if model.declaration.is_read else 1
        self.measured, self.temperature = (
            joined(lambda s: s.current),
            joined(lambda s: s.temperature),
        )
        self.potentials = {n: joined(lambda s, n=n: s.potentials[n]) for n in sets[0].potentials}
        given = {name: None for each in sets for name in each.conditions}
        self.conditions = {n: joined(lambda s, n=n: s.conditions.get(n, base[n])) for n in given}
        self.shared = agreed(self.conditions)
        self.rows = list(dict.fromkeys(each.terminal for each in sets))
        self.row_of = joined(lambda s: self.rows.index(s.terminal))
        self.driven = [node.name for node in model.declaration.driven_terminals]
        self.scale = np.full(len(self.measured), np.abs(self.measured).max())
        starts = np.cumsum([0, *(len(each.current) for each in sets)])
        self.traces = [
            t for each, at in zip(sets, starts, strict=False) for t in each.traces(int(at))
        ]
        returning = (model.declaration.claims.symmetric or self.driven)[-1]
        self.floor = joined(lambda each: each.noise_floor(returning))

    def _currents(self, values: Mapping[str, Any], by: Sequence[str] = ()) -> tuple[Array, Array]:
        module = _module(self.name, self.source)
        given = {**self.base, **self.conditions, **self.shared, **values}
        kelvin = self.temperature if np.ptp(self.temperature) else self.temperature[0]
        device = module.Device(given, kelvin, Options().gmin, strict=False)
        flows, slopes = BiasSolver(module, device, self.potentials).currents(self.rows, by)
        if np.any(device.refused):
            flows = np.where(np.asarray(device.refused)[..., None], np.nan, flows)
        points = np.arange(len(self.measured))
        return flows[..., points, self.row_of], slopes[..., points, self.row_of, :]

    def predict(self, values: Mapping[str, Array]) -> Array:
        return self._currents({name: column[:, None] for name, column in values.items()})[0]

    def predict_one(self, values: Mapping[str, float]) -> Array:
        return self._currents(values)[0]

    def linearise(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        return self._currents(values, list(values))

    def simulated(self, run: Runner, values: Mapping[str, float]) -> tuple[Array, Array]:
        count = len(self.measured)
        rows = np.unique(np.linspace(0, count - 1, min(count, _SIMULATED_POINTS)).astype(int))
        found = np.zeros(count)
        for kelvin in np.unique(self.temperature[rows]):
            circuit, mine = Circuit(kelvin), rows[self.temperature[rows] == kelvin]
            for row in mine:
                for node in self.driven:
                    circuit.voltage_source(
                        f"{node}_{row}", f"{node}_{row}", "0", self.potentials[node][row]
                    )
                nodes = [
                    f"{node}_{row}" if node in self.driven else "0" for node in self.potentials
                ]
                run.place(
                    circuit, f"x{row}", nodes, {k: v[row] for k, v in self.conditions.items()}
                )
            signals = [f"i({self.rows[self.row_of[row]]}_{row})" for row in mine]
            result = run(circuit, OperatingPoint(), signals)
            found[mine] = [-result[signal][0] for signal in signals]
        return rows, found[rows]

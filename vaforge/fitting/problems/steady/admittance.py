"""The small-signal admittance between terminals, over bias and frequency, as a problem.

Every terminal is an AC ground but the one that is driven. With A = G + jωC, the admittance is
L·A·R, where L and R take the internal nodes out. So its derivative is L·dA·R, and dA is generated:
along a parameter together with the operating point that follows it.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from codegen.passes.along_direction import component
from vaforge.fitting.problems.problem import CurveProblem, Runner, candidates, spread
from vaforge.fitting.problems.stage import Setup
from vaforge.fitting.problems.steady.bias import Bias
from vaforge.fitting.problems.steady.modules import module_of
from vaforge.fitting.problems.steady.points import OperatingPoints
from vaforge.fitting.problems.steady.solver import BiasSolver, block, inverse
from validation import Ac
from validation.simulation.analyses import Array

_SIMULATED_BIASES, _SIMULATED_FREQUENCIES = 40, 5


class AdmittanceProblem(CurveProblem):
    """`hertz` has a row for each operating point, padded to one length with its last frequency.

    Admittances have the axes point, frequency, terminal, terminal, and last their value followed
    by its derivatives. `cell_of` holds each measured row's point and frequency.
    """

    cell_of: tuple[Array, Array]

    def __init__(
        self, setup: Setup, biases: Sequence[Bias], hertz: Array, ports: Sequence[str]
    ) -> None:
        self.points, self.hertz, self.ports = OperatingPoints(setup, biases), hertz, list(ports)
        self.shared = self.points.shared
        self.weight = self.points.weight + hertz.size // 100
        self.whole = module_of(setup, "whole", len(hertz), self.points.passes)
        self.rates = module_of(setup, "rates", len(hertz), self.points.passes)

    @abstractmethod
    def observed(self, admittance: Array) -> Array:
        """Each measured row's value, followed by its derivatives."""

    def _matrix(
        self, found: Any, nodes: Sequence[str], shape: tuple[int, ...]
    ) -> tuple[Array, ...]:
        return tuple(block(part, nodes, nodes, shape) for part in (found.df, found.dq))

    def _rates(
        self, solver: BiasSolver, values: Mapping[str, float], nodes: list[str]
    ) -> tuple[Array, ...]:
        """dG and dC, each with the axes point, entry, parameter."""
        by, count = list(values), len(self.hertz)
        along = {component(name): np.eye(len(by))[:, at, None] for at, name in enumerate(by)}
        if solver.unknown:
            moves = solver.readings([], solver.unknown, by)[..., 1:]
            for node, leader in solver.leaders.items():
                if leader in solver.unknown:
                    along[component(node)] = np.nan_to_num(moves[:, solver.unknown.index(leader)].T)
        found = self.points.device(self.rates, {**values, **along}).linearise(solver.potentials)
        parts = self._matrix(found, nodes, (len(by), count))
        return tuple(np.moveaxis(each, 0, -1).reshape(count, -1, len(by)) for each in parts)

    def _admittance(self, values: Mapping[str, float], has_slopes: bool) -> Array:
        solver, size = self.points.solver(values), len(self.ports)
        nodes, s = [*self.ports, *solver.inner, *solver.held], 2j * np.pi * self.hertz
        found = self.points.device(self.whole, values).linearise(solver.potentials)
        conductance, storage = self._matrix(found, nodes, solver.shape)
        matrix = conductance[:, None] + s[..., None, None] * storage[:, None]
        left = right = np.broadcast_to(np.eye(size), (*s.shape, size, size))
        if len(nodes) > size:
            inner = inverse(matrix[..., size:, size:])
            left = np.concatenate([left, -matrix[..., :size, size:] @ inner], axis=-1)
            right = np.concatenate([right, -inner @ matrix[..., size:, :size]], axis=-2)
        value = (matrix[..., :size, :] @ right)[..., None]
        if np.any(solver.device.refused):
            value = value * np.nan
        if not has_slopes:
            return value
        pairs = np.einsum("pfai,pfjb->pfabij", left, right).reshape(len(s), -1, len(nodes) ** 2)
        flows, charges = (
            (pairs @ each).reshape(*s.shape, size, size, -1)
            for each in self._rates(solver, values, nodes)
        )
        return np.concatenate([value, flows + s[..., None, None, None] * charges], axis=-1)

    def predict(self, values: Mapping[str, Array]) -> Array:
        return np.array([self.predict_one(each) for each in candidates(values)])

    def predict_one(self, values: Mapping[str, float]) -> Array:
        with np.errstate(all="ignore"):
            return self.observed(self._admittance(values, False))[:, 0]

    def linearise(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            found = self.observed(self._admittance(values, True))
        return found[:, 0], found[:, 1:]

    def simulated(self, run: Runner, values: Mapping[str, float]) -> tuple[Array, Array]:
        size, point_of = len(self.ports), self.cell_of[0]
        found = np.zeros((*self.hertz.shape, size, size, 1), dtype=complex)
        is_run = np.zeros(self.hertz.shape, dtype=bool)
        held = self.points.solver(values).potentials if self.points.forced else None
        frequencies = np.unique(self.hertz)
        for hertz in frequencies[spread(len(frequencies), _SIMULATED_FREQUENCIES)]:
            having = np.flatnonzero((self.hertz == hertz).any(axis=1))
            for column, port in enumerate(self.ports):
                chosen = having[spread(len(having), _SIMULATED_BIASES)]
                for circuit, mine in self.points.circuits(run, chosen, held, [port]):
                    signals = [f"i({each}_{at})" for at in mine for each in self.ports]
                    result = run(circuit, Ac(hertz, 10 * hertz, 1), signals)
                    flows = -np.array([result[signal][0] for signal in signals]).reshape(-1, size)
                    cells = mine, (self.hertz[mine] == hertz).argmax(axis=1)
                    found[*cells, :, column, 0], is_run[cells] = flows, True
        rows = np.flatnonzero(is_run[point_of, self.cell_of[1]])
        return rows, self.observed(found)[rows, 0]

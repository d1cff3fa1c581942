"""One point of one implementation, in a form that does not depend on how its compiler works.

Compilers differ in the unknowns that they add for `ddt` and for noise, and in where they book a
flow between joined nodes. So joined nodes are summed, and the added unknowns are eliminated.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from modelspec.records import MULTIPLIER, Declaration
from validation.oracle import Table
from validation.osdi import OsdiDevice, OsdiModule
from validation.sampling import GMIN, Point, changes_in
from validation.simulation.analyses import Array
from validation.simulation.collapsing import leaders

# High enough for induced noise to show beside its source.
HERTZ = 1e8

Source = tuple[tuple[str, ...], float]


@dataclass(frozen=True)
class Side:
    """`table` holds rows and their derivatives, under the model's names where it has them."""

    nodes: Sequence[str]
    table: Table
    noise: Sequence[Source]
    outputs: Mapping[str, float]
    joined: Sequence[tuple[str, ...]]

    def groups(self, shared: Sequence[str]) -> dict[str, str | None]:
        order = [*shared, *(node for node in self.nodes if node not in shared)]
        return leaders(order, self.joined)

    def reduced(self, shared: Sequence[str], as_bound: Side | None = None) -> Table:
        """With `as_bound`, this table holds allowances for that side, and they add up."""
        model = as_bound or self
        lead = model.groups(shared)
        kept = [node for node in lead if lead[node] == node]
        size, count = len(kept), sum(node in shared for node in kept)
        index = {node: kept.index(leader) if leader else size for node, leader in lead.items()}
        rows, slopes = self._matrices(index, size)
        own = model._matrices(index, size)[1] if as_bound else slopes
        left, right = _eliminating(own[0], count), _eliminating(own[0].T, count).T
        if as_bound:
            left, right = np.abs(left), np.abs(right)
        found: Table = {("output", name): value for name, value in self.outputs.items()}
        for part, row, matrix in zip("fq", rows, slopes, strict=True):
            if size > count:
                row, matrix = left @ row, left @ matrix @ right
            found |= {(part, kept[i]): row[i] for i in range(count)}
            found |= {
                (part, kept[i], kept[j]): matrix[i, j] for i in range(count) for j in range(count)
            }
        transfer = _eliminating(own[0] + 2j * np.pi * HERTZ * own[1], count)
        total = np.zeros((count, count), complex)
        for ends, density in self.noise:
            column = np.zeros(size + 1)
            np.add.at(column, [index[node] for node in ends], (1, -1)[: len(ends)])
            reach = np.abs(transfer @ column[:-1]) if as_bound else transfer @ column[:-1]
            total += np.where(
                np.outer(reach, reach) != 0, density * np.outer(reach, reach.conj()), 0
            )
        for i, j in zip(*np.triu_indices(count), strict=True):
            imaginary = total[i, j].real if as_bound else total[i, j].imag * (i != j)
            found |= {
                ("noise", kept[i], kept[j]): total[i, j].real,
                ("noise", kept[j], kept[i], "j"): imaginary,
            }
        return found

    def _matrices(self, index: Mapping[str, int], size: int) -> tuple[Array, Array]:
        rows, slopes = np.zeros((2, size + 1)), np.zeros((2, size + 1, size + 1))
        for (part, *ends), value in self.table.items():
            (rows if len(ends) == 1 else slopes)[
                int(part == "q"), *(index[node] for node in ends)
            ] += value
        return rows[:, :-1], slopes[:, :-1, :-1]


def _eliminating(matrix: Array, count: int) -> Array:
    """What takes all rows to the first `count`, once the other unknowns follow their equations."""
    coupling, own = matrix[:count, count:], matrix[count:, count:]
    if not np.isfinite(own).all():
        return np.full((count, len(matrix)), np.nan)
    return np.hstack([np.eye(count), -coupling @ np.linalg.pinv(own)])


class Compiled:
    """A compiled module at one set of values. `spellings` holds its names for the model's."""

    def __init__(
        self,
        declaration: Declaration,
        module: OsdiModule,
        spellings: Mapping[str, str],
        point: Point,
    ) -> None:
        self.rebound = partial(Compiled, declaration, module, spellings)
        values = changes_in(point.parameters, declaration.values())
        options = {
            n[len("$simparam(") : -1]: v for n, v in values.items() if n.startswith("$simparam")
        }
        given = {n: v for n, v in values.items() if n in declaration.parameters or n == MULTIPLIER}
        self.device = OsdiDevice(module, given, point.temperature, GMIN, options)
        self._spellings, self._copies = spellings, values.get(MULTIPLIER, 1)
        ours = {
            spellings[node.name]: node.name for node in declaration.nodes if node.name in spellings
        }
        # A branch's own equation does not grow with the copies, and OpenVAF misscales its noise.
        flows = {node for node in module.nodes if node.startswith("flow(")}
        self._scales = {node: 1 if node in flows else 1 / self._copies for node in module.nodes}
        self.has_sound_noise = self._copies == 1 or not flows
        self._names = {node: ours.get(node, f"{node} ") for node in module.nodes}
        self._outputs = [
            each.name
            for each in declaration.outputs
            if spellings.get(each.name) in module.variables
        ]

    def __call__(self, x: Mapping[str, float]) -> Side:
        device, names = self.device, self._names
        found = device.linearise({node: x.get(name, 0.0) for node, name in names.items()})
        return Side(
            list(names.values()),
            {
                (part, *map(names.__getitem__, ends)): v * self._scales[ends[0]]
                for (part, *ends), v in found.items()
            },
            [
                (tuple(map(names.__getitem__, ends)), v / self._copies)
                for ends, v in device.noise_sources(HERTZ)
            ],
            {name: device.read(self._spellings[name]) for name in self._outputs},
            [tuple(map(names.__getitem__, pair)) for pair in device.collapsed()],
        )


def numpy_sides(module: Any, points: list[Point]) -> list[Side]:
    """For points that share their values."""
    device = module.Device(points[0].parameters, points[0].temperature, GMIN, strict=False)
    x = {node: np.array([each.x[node] for each in points]) for node in module.NODES}
    found, outputs, noise = device.linearise(x), device.outputs(x), device.noise(x, HERTZ)
    table: dict[tuple[str, ...], Array] = {
        (part, node): row for part in "fq" for node, row in getattr(found, part).items()
    }
    table |= {(part, *key): row for part in "fq" for key, row in getattr(found, f"d{part}").items()}
    return [
        Side(
            module.NODES,
            {key: row[at] for key, row in table.items()},
            [(key[1:], row[at]) for key, row in noise.items()],
            {name: row[at] for name, row in outputs.items()},
            device.collapsed(),
        )
        for at in range(len(points))
    ]

"""A circuit as the equations f(x) + d/dt q(x) = sources(t), by modified nodal analysis."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from codegen import numpy_module
from validation.simulation.analyses import Array
from validation.simulation.circuit import GROUND, Circuit, Device, Passive, Source
from validation.simulation.collapsing import grounded, leaders


@dataclass
class Instance:
    """A generated device at its parameters. `index` gives each of its nodes' place in x."""

    device: Device
    module: Any
    bound: Any
    index: dict[str, int]

    def __post_init__(self) -> None:
        self.places = np.array(list(self.index.values()))

    def kernel(self, name: str, padded: Array) -> Any:
        return self.module.KERNELS[name][0](padded[self.places], self.bound.fixed)

    def keys(self, name: str) -> Any:
        return self.module.KERNELS[name][1]

    def potentials(self, padded: Array) -> dict[str, Array]:
        return {node: padded[..., place] for node, place in self.index.items()}


def padded(x: Array) -> Array:
    """x with ground's potential last, at index −1."""
    return np.concatenate([x, np.zeros((*x.shape[:-1], 1))], axis=-1)


class Equations:
    def __init__(self, circuit: Circuit, gmin: float) -> None:
        self.circuit = circuit
        self.nodes = {GROUND: -1} | {node: at for at, node in enumerate(circuit.nodes)}
        self.size = len(self.nodes) - 1
        self.instances = {d.name: self._instance(d, gmin) for d in circuit.of_kind(Device)}
        self.potentials = self.size
        self.initial = {
            each.index[node]: float(level)
            for each in self.instances.values()
            for node, level in each.bound.initial().items()
        }
        self.currents = {each.name: self.size + at for at, each in enumerate(circuit.branches)}
        self.size += len(self.currents)
        self.sources = circuit.of_kind(Source)
        self.linear = np.zeros((2, self.size + 1, self.size + 1))
        incidence = np.zeros((self.size + 1, len(self.sources)))
        for element in circuit.of_kind(Passive):
            self._stamp(element)
        for column, source in enumerate(self.sources):
            if source.kind == "v":
                self._stamp_branch(source)
                incidence[self.currents[source.name], column] = 1
            else:
                incidence[:, column] = -self.incidence(source.nodes)
        self._incidence = incidence[:-1]
        self.linear = np.ascontiguousarray(self.linear[:, :-1, :-1])
        self._scatter = {name: self._scatter_of(name) for name in ("values", "linearise")}

    def incidence(self, nodes: tuple[str, ...], index: dict[str, int] | None = None) -> Array:
        """+1 at the first node and −1 at the second, with ground last."""
        column = np.zeros(self.size + 1)
        for node, sign in zip(nodes, (1, -1), strict=False):
            column[(index or self.nodes)[node]] += sign
        return column

    def drive(self, levels: list[float]) -> Array:
        """The right-hand side, for a level of each source."""
        return self._incidence @ levels

    def values(self, x: Array) -> Array:
        """f and q."""
        return self.linear @ x + self._gathered("values", x)[0]

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """f and q, and their Jacobians."""
        vectors, matrices = self._gathered("linearise", x)
        return self.linear @ x + vectors, self.linear + matrices

    def junctions(self, x: Array) -> Iterator[tuple[list[int], float, float]]:
        """Each limited junction's two places in padded x, its vt and its critical voltage."""
        for instance in self.instances.values():
            if keys := instance.keys("junctions"):
                found = instance.kernel("junctions", padded(x))
                for (part, *junction), at in keys.items():
                    if part == "vt":
                        ends = [*(instance.index[node] for node in junction[1:]), -1][:2]
                        yield ends, found[at], found[keys["critical", *junction]]

    def _instance(self, device: Device, gmin: float) -> Instance:
        module = numpy_module(device.model)
        bound = module.Device(device.inputs, self.circuit.temperature, gmin, strict=False)
        places: dict[str | None, int] = {None: -1}
        places |= {t: self.nodes[n] for t, n in zip(module.TERMINALS, device.nodes, strict=False)}
        for node, leader in leaders(
            module.NODES, [*bound.collapsed(), *grounded(device.left_off)]
        ).items():
            if node not in places:
                places[node] = self.size if leader == node else places[leader]
                self.size += leader == node
        return Instance(device, module, bound, {node: places[node] for node in module.NODES})

    def _stamp_branch(self, element: Passive | Source) -> None:
        ends, at = self.incidence(element.nodes), self.currents[element.name]
        self.linear[0, :, at] += ends
        self.linear[0, at, :] += ends

    def _stamp(self, element: Passive) -> None:
        if element.kind == "l":
            self._stamp_branch(element)
            at = self.currents[element.name]
            self.linear[1, at, at] = -element.value
            return
        ends = self.incidence(element.nodes)
        part, value = (0, 1 / element.value) if element.kind == "r" else (1, element.value)
        self.linear[part] += value * np.outer(ends, ends)

    def _scatter_of(self, kernel: str) -> tuple[Array, Array, Array]:
        """Each entry's place among the results, its place in one flat array of f, q and the
        Jacobians, and its weight."""
        size, first, entries = self.size, 0, []
        for instance in self.instances.values():
            for (part, *ends), at in instance.keys(kernel).items():
                row, *column = (instance.index[node] for node in ends)
                place = (part == "q") * size + row
                place = (2 + place) * size + column[0] if column else place
                if min([row, *column]) >= 0:
                    entries.append((first + at, place, instance.device.multiplicity))
            first += len(set(instance.keys(kernel).values()))
        sources, places, weights = np.array(entries).reshape(-1, 3).T
        return sources.astype(int), places.astype(int), weights

    def _gathered(self, kernel: str, x: Array) -> tuple[Array, Array]:
        with_ground, size = np.append(x, 0.0), self.size
        results = [r for each in self.instances.values() for r in each.kernel(kernel, with_ground)]
        sources, places, weights = self._scatter[kernel]
        columns = size if kernel == "linearise" else 0
        flat = np.bincount(places, weights * np.array(results)[sources], 2 * size * (1 + columns))
        return flat[: 2 * size].reshape(2, size), flat[2 * size :].reshape(2, size, columns)

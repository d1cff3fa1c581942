"""A model at all the operating points of some files, computed or simulated."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from codegen.portable import Portable
from modelspec.parameters import Unset
from vaforge.fitting.problems.problem import Runner, agreed
from vaforge.fitting.problems.stage import Setup
from vaforge.fitting.problems.steady.bias import Bias, terminals_of
from vaforge.fitting.problems.steady.modules import module_of
from vaforge.fitting.problems.steady.solver import BiasSolver
from validation import Circuit, Options
from validation.simulation.analyses import Array


class _Biased(Protocol):
    @property
    def bias(self) -> Bias: ...


Biased = TypeVar("Biased", bound=_Biased)


def by_drive(readings: Iterable[Biased]) -> list[list[Biased]]:
    """Points can be solved together if the same terminals are driven by a current."""
    groups: dict[frozenset[str], list[Biased]] = {}
    for each in readings:
        groups.setdefault(frozenset(each.bias.forced), []).append(each)
    return list(groups.values())


class OperatingPoints:
    """`starts` holds the first point of each of the biases."""

    def __init__(self, setup: Setup, biases: Iterable[Bias]) -> None:
        distinct = list(dict.fromkeys(biases))

        def joined(pick: Callable[[Bias], Any]) -> Array:
            return np.concatenate([np.broadcast_to(pick(b), b.temperature.shape) for b in distinct])

        def table(field: str, default: Mapping[str, float]) -> dict[str, Array]:
            names = {name: None for bias in distinct for name in getattr(bias, field)}
            return {
                name: joined(lambda b: getattr(b, field).get(name, default.get(name)))  # noqa: B023
                for name in names
            }

        declaration = setup.model.declaration
        # A module checks each value that it is given, and a large model has a thousand.
        self.base = {
            name: value
            for name, value in setup.values.items()
            if not isinstance(value, Unset)
            and (name in declaration.watched or value != declaration.inputs[name].default)
        }
        self._last: tuple[Any, BiasSolver | None] = None, None
        self.driven = terminals_of(setup)
        self.temperature = joined(lambda bias: bias.temperature)
        self._kelvin = self.temperature if np.ptp(self.temperature) else self.temperature[0]
        self.potentials, self.forced = table("potentials", {}), table("forced", {})
        self.conditions = table("conditions", setup.values)
        self.shared = agreed(self.conditions)
        sizes = [len(bias.temperature) for bias in distinct]
        self.starts = dict(zip(distinct, np.cumsum([0, *sizes]).tolist(), strict=False))
        unknowns = len(declaration.nodes) - len(declaration.terminals) + len(self.forced)
        self.passes = 1 + 4 * unknowns
        self.static = module_of(setup, "static", sum(sizes), self.passes)
        # How many times an ordinary fit's time an evaluation takes.
        self.weight = max(
            1,
            declaration.size // 1000 * declaration.is_read,
            sum(sizes) * self.passes // 1500,
        )

    def device(
        self, code: Portable, values: Mapping[str, Any], gmin: float = Options().gmin
    ) -> Any:
        given = {**self.base, **self.conditions, **self.shared, **values}
        return code.module.Device(given, self._kelvin, gmin, strict=False)

    def solver(self, values: Mapping[str, Any], gmin: float = Options().gmin) -> BiasSolver:
        """Least squares asks for the slopes where it has just asked for the values."""
        is_one = all(isinstance(value, float) for value in values.values())
        key, (last_key, last) = (dict(values), gmin) if is_one else None, self._last
        if last and key and key == last_key:
            return last
        device = self.device(self.static, values, gmin)
        found = BiasSolver(self.static.module, device, self.potentials, self.forced)
        self._last = key, found if key else None
        return found

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last": (None, None)}

    def circuits(
        self,
        run: Runner,
        points: Array,
        held: Mapping[str, Array] | None = None,
        ac: Sequence[str] = (),
    ) -> Iterator[tuple[Circuit, Array]]:
        """For each temperature, its points as devices side by side, with the source `T_POINT` on
        the node `T_POINT` for each terminal T. `held` gives every terminal a voltage."""
        for kelvin in np.unique(self.temperature[points]):
            circuit, mine = Circuit(kelvin), points[self.temperature[points] == kelvin]
            for at in mine:
                for node in self.driven:
                    name = f"{node}_{at}"
                    if node in self.forced and not held:
                        circuit.current_source(name, "0", name, self.forced[node][at])
                    else:
                        level = (held or self.potentials)[node][at]
                        circuit.voltage_source(name, name, "0", level, ac=float(node in ac))
                nodes = [f"{node}_{at}" if node in self.driven else "0" for node in self.potentials]
                run.place(circuit, f"x{at}", nodes, {k: v[at] for k, v in self.conditions.items()})
            yield circuit, mine

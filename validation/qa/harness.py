"""Circuits that fit any model: every terminal behind a source of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from modelspec import Model
from validation.circuit import Circuit


@dataclass(frozen=True)
class Harness:
    """The source `v_T` drives the terminal T through `ohms`. `sign` mirrors the electrical bias."""

    model: Model
    values: Mapping[str, float]
    bias: Mapping[str, float]
    temperature: float = 300.0
    ohms: float = 0.0
    sign: int = 1
    multiplicities: Sequence[float] = (1,)
    wiring: Mapping[str, str] = field(default_factory=dict)

    @property
    def currents(self) -> list[str]:
        return [f"i(v_{node.name})" for node in self.model.declaration.driven_terminals]

    def circuit(self) -> Circuit:
        declaration = self.model.declaration
        driven, circuit = declaration.driven_terminals, Circuit(self.temperature)
        for at, node in enumerate(driven):
            name, level = node.name, self.sign * self.bias.get(node.name, 0.0)
            outer = f"{name}_drive" if self.ohms else name
            circuit.voltage_source(f"v_{name}", outer, "0", level, ac=self.sign * (-0.7) ** at)
            if self.ohms:
                circuit.resistor(f"r_{name}", outer, name, self.ohms, noisy=False)
        nodes = [
            self.wiring.get(n.name, n.name) if n in driven else "0" for n in declaration.terminals
        ]
        for at, count in enumerate(self.multiplicities):
            circuit.device(f"x{at}", self.model, nodes, values=self.values, multiplicity=count)
        return circuit

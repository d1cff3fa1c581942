"""One run of one engine, and what the engines share in setting it up."""

from __future__ import annotations

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

from codegen import compile_model
from codegen.emit import cards
from modelspec import Model, VAForgeError
from modelspec.errors import suggestion
from validation.simulation.analyses import Ac, Analysis, Noise, Options, Sweep
from validation.simulation.circuit import GROUND, Circuit, Device, Source
from validation.simulation.collapsing import declared_leaders
from validation.simulation.waveforms import Waveform


class Signal(NamedTuple):
    """`owner` is a node or an element. `member` is a device's internal node or output."""

    kind: Literal["node", "current", "internal", "output"]
    owner: str
    member: str = ""


def netlist_node(node: str) -> str:
    """The prefix keeps a user's `gnd` or `time` an ordinary node."""
    return node if node == GROUND else f"n_{node}"


def assignments(values: Mapping[str, float]) -> str:
    return " ".join(cards.assignments(values))


@dataclass(frozen=True)
class Job:
    circuit: Circuit
    analysis: Analysis
    options: Options
    wanted: Sequence[str] | None
    folder: Path
    _leaders: dict[tuple[Model, str], dict[str, str | None]] = field(default_factory=dict)

    @property
    def log(self) -> Path:
        return self.folder / "log.txt"

    @cached_property
    def signals(self) -> dict[str, Signal]:
        if isinstance(self.analysis, Noise):
            return {}
        found = {f"v({node})": Signal("node", node) for node in self.circuit.nodes}
        found |= {f"i({each.name})": Signal("current", each.name) for each in self.circuit.branches}
        for device in self.circuit.of_kind(Device):
            name, declaration = device.name, device.model.declaration
            wires = {n.name: w for n, w in zip(declaration.terminals, device.nodes, strict=False)}
            for node, leader in self.leaders(device).items():
                if node not in wires and leader and wires.get(leader) != GROUND:
                    own = Signal("internal", name, leader)
                    found[f"v({name}.{node})"] = (
                        Signal("node", wires[leader]) if leader in wires else own
                    )
            for output in () if isinstance(self.analysis, Ac) else declaration.outputs:
                found[f"{name}.{output.name}"] = Signal("output", name, output.name)
        for name in self.wanted or ():
            if name not in found:
                raise VAForgeError(f"The circuit has no signal '{name}'. {suggestion(name, found)}")
        return {name: found[name] for name in self.wanted or found}

    @cached_property
    def cards(self) -> dict[str, tuple[str, Device]]:
        """For each device, a card's name and the first device that uses that card."""
        shared: dict[tuple[Model, str], tuple[str, Device]] = {}
        return {
            device.name: shared.setdefault(
                (device.model, assignments(device.values_for(instance=False))),
                (f"card_{device.name}", device),
            )
            for device in self.circuit.of_kind(Device)
        }

    def leaders(self, device: Device) -> dict[str, str | None]:
        """For each of a device's nodes, the one that a simulator keeps in its place."""
        key = device.model, f"{assignments(device.inputs)} {len(device.nodes)}"
        if key not in self._leaders:
            self._leaders[key] = declared_leaders(
                device.model.declaration, device.inputs, self.circuit.temperature, device.left_off
            )
        return self._leaders[key]

    def spelled(self, signal: Signal) -> str:
        """The Verilog-A's name for a device's internal node or output."""
        owner = self.circuit.elements.get(signal.owner)
        return owner.model.declaration.spelled(signal.member) if isinstance(owner, Device) else ""

    def waveform(self, source: Source) -> Waveform | None:
        is_swept = isinstance(self.analysis, Sweep) and self.analysis.source == source.name
        return source.value if isinstance(source.value, Waveform) and not is_swept else None

    def copy_models(self) -> list[str]:
        """Puts each compiled model beside the netlist, where no path needs quoting."""
        models = {device.model: None for device in self.circuit.of_kind(Device)}
        paths: dict[str, Path] = {}
        for model in models:
            if paths.setdefault(f"{model.name}.osdi", compile_model(model)) != compile_model(model):
                raise VAForgeError(
                    f"The circuit holds two different models named '{model.name}'. "
                    "Rename one with `derive`."
                )
        for name, path in paths.items():
            shutil.copyfile(path, self.folder / name)
        return list(paths)

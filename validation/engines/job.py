"""One run of one engine, and what the engines share in setting it up."""

from __future__ import annotations

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

from codegen import compile_model
from modelspec import Model, VAForgeError
from modelspec.errors import suggestion
from validation.analyses import Ac, Analysis, Noise, Options, Sweep
from validation.circuit import GROUND, Circuit, Device, Source
from validation.waveforms import Waveform

CELSIUS_ZERO = 273.15


class Signal(NamedTuple):
    """`owner` is a node or an element. `member` is a device's internal node or output."""

    kind: Literal["node", "current", "internal", "output"]
    owner: str
    member: str = ""


def netlist_node(node: str) -> str:
    """The prefix keeps a user's `gnd` or `time` an ordinary node."""
    return node if node == GROUND else f"n_{node}"


def assignments(values: Mapping[str, float]) -> str:
    return " ".join(f"{name}={value!r}" for name, value in values.items())


@dataclass(frozen=True)
class Job:
    circuit: Circuit
    analysis: Analysis
    options: Options
    wanted: Sequence[str] | None
    folder: Path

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
            collapsible = {node for each in declaration.collapses for node in each.nodes}
            for node in declaration.nodes:
                # Simulators drop a node that is collapsed.
                if not node.terminal and (self.wanted or node.name not in collapsible):
                    found[f"v({name}.{node.name})"] = Signal("internal", name, node.name)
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

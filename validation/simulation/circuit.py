"""A test circuit, described once as data for every engine. Node "0" is ground."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from modelspec import Model, VAForgeError
from modelspec.errors import suggestion
from modelspec.records import MULTIPLIER, Node, connected_flag
from modelspec.rules import check_values
from validation.simulation.waveforms import Waveform

GROUND = "0"


@dataclass(frozen=True)
class Passive:
    name: str
    nodes: tuple[str, ...]
    kind: Literal["r", "l", "c"]
    value: float
    noisy: bool = False


@dataclass(frozen=True)
class Source:
    name: str
    nodes: tuple[str, ...]
    kind: Literal["v", "i"]
    value: float | Waveform
    ac: float

    def at(self, time: float) -> float:
        return self.value.at(time) if isinstance(self.value, Waveform) else self.value


@dataclass(frozen=True)
class Device:
    """`values` holds what the card and the changes set; the rest stay at their defaults.

    `stored_card` is a card's name and the text of its file, for ngspice to read the card from.
    """

    name: str
    nodes: tuple[str, ...]
    model: Model
    values: Mapping[str, float]
    multiplicity: float
    stored_card: tuple[str, str] | None = None

    @property
    def left_off(self) -> tuple[Node, ...]:
        return self.model.declaration.terminals[len(self.nodes) :]

    @property
    def inputs(self) -> dict[str, float]:
        """The values, and what the model asks of its place in the circuit."""
        placed = {MULTIPLIER: self.multiplicity} | {
            connected_flag(n.name): 0 for n in self.left_off
        }
        asked = self.model.declaration.settings
        return {name: value for name, value in placed.items() if name in asked} | dict(self.values)

    def values_for(self, instance: bool) -> dict[str, float]:
        parameters = self.model.declaration.parameters
        return {
            k: v
            for k, v in self.values.items()
            if k in parameters and parameters[k].instance == instance
        }


@dataclass(frozen=True)
class Builtin:
    """One of ngspice's own devices, as an oracle that shares nothing with the generators."""

    name: str
    nodes: tuple[str, ...]
    kind: Literal["d", "nmos", "pmos", "npn", "pnp"]
    card: Mapping[str, float]
    instance: Mapping[str, float]


Element = Passive | Source | Device | Builtin
Kind = TypeVar("Kind", Passive, Source, Device, Builtin)


def _name(name: object) -> str:
    if not re.fullmatch(r"[a-z0-9_]{1,64}", str(name)):
        raise VAForgeError(
            f"{name!r} cannot name a node or an element. Use lower-case letters, digits and _."
        )
    return str(name)


def _number(value: object, owner: str) -> float:
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise VAForgeError(f"'{owner}' needs a finite number, not {value!r}.")
    return number


class Circuit:
    """On a thermal node, read K for V and W for A. The ambient `temperature` is in K."""

    def __init__(self, temperature: float = 300.0) -> None:
        self.temperature = _number(temperature, "temperature")
        self.elements: dict[str, Element] = {}

    def resistor(self, name: str, a: str, b: str, ohms: float, *, noisy: bool = True) -> None:
        if ohms == 0:
            raise VAForgeError(f"'{name}' has no resistance. Use a voltage source of 0 V.")
        self._add(Passive(name, self._nodes(a, b), "r", _number(ohms, name), noisy))

    def capacitor(self, name: str, a: str, b: str, farads: float) -> None:
        self._add(Passive(name, self._nodes(a, b), "c", _number(farads, name)))

    def inductor(self, name: str, a: str, b: str, henries: float) -> None:
        """`i(name)` is the current from `a` to `b`."""
        self._add(Passive(name, self._nodes(a, b), "l", _number(henries, name)))

    def voltage_source(
        self, name: str, plus: str, minus: str, value: float | Waveform, *, ac: float = 0.0
    ) -> None:
        """As in SPICE, `i(name)` flows into `plus`, so it is negative while the source delivers."""
        self._add(Source(name, self._nodes(plus, minus), "v", self._level(value, name), float(ac)))

    def current_source(
        self, name: str, out_of: str, into: str, value: float | Waveform, *, ac: float = 0.0
    ) -> None:
        self._add(Source(name, self._nodes(out_of, into), "i", self._level(value, name), float(ac)))

    def device(
        self,
        name: str,
        model: Model,
        nodes: Sequence[str],
        card: str | None = None,
        values: Mapping[str, float] | None = None,
        *,
        multiplicity: float = 1,
    ) -> None:
        """A generated device. `values` changes parameters from those of the card.

        Optional terminals may be left off.
        """
        declaration = model.declaration
        terminals, absent = declaration.terminals, declaration.terminals[len(nodes) :]
        if len(nodes) > len(terminals) or not all(node.optional for node in absent):
            raise VAForgeError(
                f"'{name}' needs a node for each of {', '.join(n.name for n in terminals)}."
            )
        if not any(n.floats or connected_flag(n.name) in declaration.settings for n in absent):
            nodes = [*nodes, *[GROUND] * len(absent)]
        given, copies = declaration.given(card, values), _number(multiplicity, name)
        device = Device(name, self._nodes(*nodes), model, given, copies)
        check_values(declaration, device.inputs, self.temperature)
        self._add(device)

    def builtin(
        self,
        name: str,
        kind: Literal["d", "nmos", "pmos", "npn", "pnp"],
        nodes: Sequence[str],
        card: Mapping[str, float],
        instance: Mapping[str, float] | None = None,
    ) -> None:
        """One of ngspice's built-in devices. The circuit then runs on ngspice alone."""
        numbers = [
            {_name(k.lower()): _number(v, k) for k, v in m.items()} for m in (card, instance or {})
        ]
        self._add(Builtin(name, self._nodes(*nodes), kind, *numbers))

    def of_kind(self, kind: type[Kind]) -> list[Kind]:
        return [element for element in self.elements.values() if isinstance(element, kind)]

    @property
    def nodes(self) -> list[str]:
        found = {node: None for element in self.elements.values() for node in element.nodes}
        return [node for node in found if node != GROUND]

    @property
    def branches(self) -> list[Passive | Source]:
        """The elements whose current is an unknown."""
        both: list[Passive | Source] = [*self.of_kind(Source), *self.of_kind(Passive)]
        return [element for element in both if element.kind in "vl"]

    def source(self, name: str) -> Source:
        sources = {source.name: source for source in self.of_kind(Source)}
        if name not in sources:
            raise VAForgeError(f"The circuit has no source '{name}'. {suggestion(name, sources)}")
        return sources[name]

    @staticmethod
    def _nodes(*nodes: str) -> tuple[str, ...]:
        return tuple(map(_name, nodes))

    @staticmethod
    def _level(value: float | Waveform, owner: str) -> float | Waveform:
        return value if isinstance(value, Waveform) else _number(value, owner)

    def _add(self, element: Element) -> None:
        if _name(element.name) in self.elements:
            raise VAForgeError(f"The circuit has an element '{element.name}' already. Rename one.")
        self.elements[element.name] = element

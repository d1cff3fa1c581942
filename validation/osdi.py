"""Calls a compiled `.osdi` file directly, as a simulator would, at one point at a time.

The structures are the part of the OSDI interface that versions 0.3 to 0.5 share.
"""

from __future__ import annotations

import ctypes as c
from collections import deque
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from modelspec import VAForgeError

VERSIONS = ((0, 3), (0, 4), (0, 5))

_U32, _POINTER, _TEXT, _DOUBLES = c.c_uint32, c.c_void_p, c.c_char_p, c.POINTER(c.c_double)
_SET, _ON_INSTANCE, _INTEGER, _NO_OFFSET = 1, 4, 1, 0xFFFFFFFF
# Both residuals, both Jacobians, noise and outputs, with limiting off and analysis("noise") true.
_CALCULATE_ALL = 1 | 2 | 4 | 8 | 16 | 32 | 1024
# $fatal, $finish and $stop, after which the results are not set.
_ABORTED = 2 | 4 | 8


def _structure(**fields: Any) -> Any:
    return type("Structure", (c.Structure,), {"_fields_": list(fields.items())})


_Node = _structure(name=_TEXT, units=_TEXT, flow_units=_TEXT, offsets=_U32 * 4, is_flow=c.c_bool)
_Entry = _structure(row=_U32, column=_U32, reactive_pointer=_U32, flags=_U32)
_NoiseSource = _structure(name=_TEXT, nodes=_U32 * 2)
_Variable = _structure(
    names=c.POINTER(_TEXT), aliases=_U32, description=_TEXT, units=_TEXT, flags=_U32, length=_U32
)
_Settings = _structure(
    names=c.POINTER(_TEXT), values=_DOUBLES, text_names=c.POINTER(_TEXT), texts=c.POINTER(_TEXT)
)
_Step = _structure(
    settings=_Settings, time=c.c_double, x=_DOUBLES, state=_DOUBLES, next_state=_DOUBLES, flags=_U32
)
_SetupResult = _structure(flags=_U32, errors=_U32, details=_POINTER)
_Load = c.CFUNCTYPE(None, _POINTER, _POINTER, _DOUBLES)
_Descriptor = _structure(
    name=_TEXT,
    node_count=_U32,
    terminal_count=_U32,
    nodes=c.POINTER(_Node),
    entry_count=_U32,
    entries=c.POINTER(_Entry),
    collapsible_count=_U32,
    collapsible=_POINTER,
    collapsed_offset=_U32,
    noise_sources=c.POINTER(_NoiseSource),
    noise_count=_U32,
    parameter_count=_U32,
    instance_parameter_count=_U32,
    output_count=_U32,
    variables=c.POINTER(_Variable),
    node_mapping_offset=_U32,
    resistive_pointers_offset=_U32,
    state_count=_U32,
    state_index_offset=_U32,
    bound_step_offset=_U32,
    instance_size=_U32,
    model_size=_U32,
    access=c.CFUNCTYPE(_POINTER, _POINTER, _POINTER, _U32, _U32),
    setup_model=c.CFUNCTYPE(None, _POINTER, _POINTER, _POINTER, _POINTER),
    setup_instance=c.CFUNCTYPE(
        None, _POINTER, _POINTER, _POINTER, c.c_double, _U32, _POINTER, _POINTER
    ),
    evaluate=c.CFUNCTYPE(_U32, _POINTER, _POINTER, _POINTER, _POINTER),
    load_noise=c.CFUNCTYPE(None, _POINTER, _POINTER, c.c_double, _DOUBLES),
    load_resistive=_Load,
    load_reactive=_Load,
    unused_loaders=_POINTER * 4,
    load_resistive_jacobian=c.CFUNCTYPE(None, _POINTER, _POINTER),
    load_reactive_jacobian=c.CFUNCTYPE(None, _POINTER, _POINTER, c.c_double),
)
_messages: deque[bytes] = deque(maxlen=1)
_KEEP_MESSAGE = c.CFUNCTYPE(None, _POINTER, _TEXT, _U32)(lambda _, text, __: _messages.append(text))


def _doubles(count: int) -> Any:
    return (c.c_double * max(count, 1))()


class OsdiModule:
    """The module of this name in a compiled file, or its first."""

    def __init__(self, path: Path, name: str = "") -> None:
        try:
            self._library = c.CDLL(str(path))
        except OSError as error:
            raise VAForgeError(f"Cannot load {error}. Delete it, and build again.") from None
        try:
            version = tuple(
                _U32.in_dll(self._library, f"OSDI_VERSION_{part}").value
                for part in ("MAJOR", "MINOR")
            )
        except ValueError:
            raise VAForgeError(f"{path} is no OSDI file. Compile it with OpenVAF.") from None
        if version not in VERSIONS:
            raise VAForgeError(
                f"The compiler wrote OSDI {version[0]}.{version[1]}, and VAForge reads 0.3 to 0.5. "
                "Unset VAFORGE_OPENVAF to use the compiler that came with it."
            )
        if not (modules := _U32.in_dll(self._library, "OSDI_NUM_DESCRIPTORS").value):
            raise VAForgeError("The Verilog-A file holds no module. Check the file.")
        _POINTER.in_dll(self._library, "osdi_log").value = c.cast(_KEEP_MESSAGE, _POINTER).value
        first = c.addressof(_Descriptor.in_dll(self._library, "OSDI_DESCRIPTORS"))
        size = (
            _U32.in_dll(self._library, "OSDI_DESCRIPTOR_SIZE").value
            if version > (0, 3)
            else c.sizeof(_Descriptor)
        )
        listed = [_Descriptor.from_address(first + at * size) for at in range(modules)]
        self.descriptor = d = next((e for e in listed if e.name.decode() == name), listed[0])
        self.name: str = d.name.decode()
        self.nodes = [d.nodes[at].name.decode() for at in range(d.node_count)]
        self.terminals = self.nodes[: d.terminal_count]
        count = d.parameter_count + d.output_count
        self.variables = {
            name.decode(): at
            for at in range(count)
            for name in d.variables[at].names[: 1 + d.variables[at].aliases]
        }
        self.variables = {name.lower(): at for name, at in self.variables.items()} | self.variables

    def description(self, name: str) -> str:
        return str(self.descriptor.variables[self.variables[name]].description.decode())


@cache
def load_osdi(path: Path, name: str = "") -> OsdiModule:
    return OsdiModule(path, name)


class OsdiDevice:
    """One instance. No nodes are merged, so a collapsed branch simply carries nothing."""

    def __init__(
        self,
        module: OsdiModule,
        parameters: Mapping[str, float],
        temperature: float,
        gmin: float = 0,
        options: Mapping[str, float] | None = None,
        left_off: int = 0,
    ) -> None:
        """`options` are the simulator's, and `left_off` counts terminals from the last."""
        self.module = module
        self._d = d = module.descriptor
        self._model, self._instance = (
            _doubles(d.model_size // 8 + 1),
            _doubles(d.instance_size // 8 + 1),
        )
        for name, value in parameters.items():
            self._cell(name, _SET).value = int(value) if self._is_integer(name) else value
        known = {"gmin": gmin, **(options or {})}
        names = (_TEXT * (len(known) + 1))(*map(str.encode, known), None)
        numbers = (c.c_double * len(known))(*known.values())
        self._settings = _Settings(names, numbers, (_TEXT * 1)(), (_TEXT * 1)())
        results = _SetupResult(), _SetupResult()
        settings = c.byref(self._settings)
        _messages.clear()
        d.setup_model(None, self._model, settings, c.byref(results[0]))
        d.setup_instance(
            None,
            self._instance,
            self._model,
            temperature,
            d.terminal_count - left_off,
            settings,
            c.byref(results[1]),
        )
        self._check(results[0].flags | results[1].flags)
        if any(result.errors for result in results):
            raise VAForgeError(f"The compiled {module.name} refuses a parameter as out of range.")
        self._array(_U32, d.node_count, d.node_mapping_offset)[:] = range(d.node_count)
        self._array(_U32, d.state_count, d.state_index_offset)[:] = range(d.state_count)
        self._jacobians = {part: _doubles(d.entry_count) for part in "fq"}
        resistive = self._array(c.c_size_t, d.entry_count, d.resistive_pointers_offset)
        for at in range(d.entry_count):
            resistive[at] = c.addressof(self._jacobians["f"]) + 8 * at
            if (offset := d.entries[at].reactive_pointer) != _NO_OFFSET:
                self._array(c.c_size_t, 1, offset)[0] = c.addressof(self._jacobians["q"]) + 8 * at

    def linearise(self, x: Mapping[str, float]) -> dict[tuple[str, ...], float]:
        """Rows keyed by ("f" or "q", node), and derivatives keyed by (…, node, node)."""
        d, nodes, pair = self._d, self.module.nodes, (self._instance, self._model)
        potentials = (c.c_double * len(nodes))(*(x.get(node, 0.0) for node in nodes))
        states = _doubles(d.state_count), _doubles(d.state_count)
        step = _Step(self._settings, 0, potentials, *states, _CALCULATE_ALL)
        _messages.clear()
        self._check(d.evaluate(None, *pair, c.byref(step)))
        for jacobian in self._jacobians.values():
            c.memset(jacobian, 0, c.sizeof(jacobian))
        d.load_resistive_jacobian(*pair)
        d.load_reactive_jacobian(*pair, 1.0)
        found: dict[tuple[str, ...], float] = {}
        for part, load in (("f", d.load_resistive), ("q", d.load_reactive)):
            load(*pair, row := _doubles(len(nodes)))
            found |= {(part, node): value for node, value in zip(nodes, row, strict=True)}
            for at in range(d.entry_count):
                entry = d.entries[at]
                found[part, nodes[entry.row], nodes[entry.column]] = self._jacobians[part][at]
        return found

    def read(self, name: str) -> float:
        """A parameter, or an output at the last point."""
        return float(self._cell(name, 0).value)

    def noise(self, frequency: float) -> dict[str, float]:
        """Each source's density at the last point."""
        d = self._d
        d.load_noise(self._instance, self._model, frequency, densities := _doubles(d.noise_count))
        return {d.noise_sources[at].name.decode(): densities[at] for at in range(d.noise_count)}

    def noise_sources(self, frequency: float) -> list[tuple[tuple[str, ...], float]]:
        """Each source's nodes and density. Unlike their names, these tell all sources apart."""
        d = self._d
        d.load_noise(self._instance, self._model, frequency, densities := _doubles(d.noise_count))
        return [
            (self._named(d.noise_sources[at].nodes), densities[at]) for at in range(d.noise_count)
        ]

    def collapsed(self) -> list[tuple[str, ...]]:
        """The pairs of nodes that the model asks to join. A node alone goes to the reference."""
        d = self._d
        pairs = c.cast(d.collapsible, c.POINTER(_U32 * 2))
        flags = self._array(c.c_bool, d.collapsible_count, d.collapsed_offset)
        return [self._named(pairs[at]) for at, is_joined in enumerate(flags) if is_joined]

    def _named(self, places: Any) -> tuple[str, ...]:
        return tuple(self.module.nodes[at] for at in places if at != _NO_OFFSET)

    def _check(self, flags: int) -> None:
        if flags & _ABORTED:
            said = b"".join(filter(None, _messages)).decode(errors="replace").strip()
            raise VAForgeError(
                f"The compiled {self.module.name} stops the simulation: {said or 'no message'}"
            )

    def _array(self, kind: Any, count: int, offset: int) -> Any:
        return (kind * count).from_buffer(self._instance, offset if count else 0)

    def _is_integer(self, name: str) -> bool:
        if name not in self.module.variables:
            raise VAForgeError(
                f"The compiled {self.module.name} has no '{name}'. Declare it there."
            )
        return bool(self._d.variables[self.module.variables[name]].flags & 3 == _INTEGER)

    def _cell(self, name: str, flags: int) -> Any:
        kind = c.c_int32 if self._is_integer(name) else c.c_double
        index = self.module.variables[name]
        if self._d.variables[index].flags >> 30:
            flags |= _ON_INSTANCE
        return kind.from_address(self._d.access(self._instance, self._model, index, flags))

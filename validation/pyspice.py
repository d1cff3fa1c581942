"""Loads generated models into a user's own PySpice circuit. Needs the extra `pyspice`."""

from __future__ import annotations

import contextlib
import ctypes
import os
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from codegen import compile_model
from codegen.tools import ToolError, fetched_libraries
from modelspec import Model, VAForgeError
from validation.simulation.circuit import Circuit, Device
from validation.simulation.engines.job import assignments

__all__ = ["add_device"]

# libngspice is global state, and keeps the first module of a name for good.
_loaded: dict[str, object] = {}


@cache
def _ngspice() -> Any:
    try:
        from PySpice.Spice.NgSpice.Shared import NgSpiceShared
    except ImportError:
        raise ToolError("There is no PySpice. Install VAForge with its extra `pyspice`.") from None
    fetched = [
        path for folder in fetched_libraries("ngspice") for path in sorted(folder.glob("*.so.*"))
    ]
    if fetched and not os.environ.get("NGSPICE_LIBRARY_PATH"):
        # What came with it is off the loader's path; a second round finds what the first loaded.
        for path in 2 * [each for each in fetched if "ngspice" not in each.name]:
            with contextlib.suppress(OSError):
                ctypes.CDLL(str(path))
        NgSpiceShared.LIBRARY_PATH = next(str(path) for path in fetched if "ngspice" in path.name)
    try:
        shared = NgSpiceShared.new_instance()
    except OSError as error:
        raise ToolError(
            "PySpice found no libngspice. Set NGSPICE_LIBRARY_PATH to one built with OSDI."
        ) from error
    shared.exec_command("set num_threads=1")
    return shared


def _load(model: Model) -> None:
    path = compile_model(model)
    if _loaded.get(model.name, path) != path:
        raise VAForgeError(
            f"libngspice holds an earlier '{model.name}'. Rename the model, or restart Python."
        )
    if model.name not in _loaded:
        shared = _ngspice()
        try:
            # ngspice cannot quote a path, and the file's own name is plain.
            with contextlib.chdir(path.parent):
                shared.exec_command(f"osdi ./{path.name}")
        except NameError as error:
            raise ToolError("This libngspice cannot load OSDI. Use version 44 or later.") from error
        _loaded[model.name] = path


def add_device(
    circuit: Any,
    name: str,
    model: Model,
    nodes: Sequence[object],
    card: str | None = None,
    values: Mapping[str, float] | None = None,
    *,
    multiplicity: float = 1,
) -> None:
    """Add a generated device to a PySpice `Circuit`, as the element `n` + name."""
    checked = Circuit()
    wires = [str(node).lower() for node in nodes]
    checked.device(str(name).lower(), model, wires, card, values, multiplicity=multiplicity)
    (device,) = checked.of_kind(Device)
    _load(model)
    instance = assignments(device.values_for(instance=True) | {"m": device.multiplicity})
    circuit.raw_spice += (
        f"\n.model card_{device.name} {model.name} {assignments(device.values_for(instance=False))}"
        f"\nn{device.name} {' '.join(device.nodes)} card_{device.name} {instance}\n"
    )

"""Calls a compiled `.osdi` model for many points in a compiled loop, as a simulator would."""

from __future__ import annotations

import ctypes
from collections.abc import Mapping
from functools import cache

import numpy as np

from codegen.native import machine
from codegen.native.code import Code
from validation import osdi

_RESIDUALS, _EVERYTHING = 1, 1 | 2 | 4 | 8
_NAMES = ("evaluate", "resistive", "reactive", "by_resistive", "by_reactive", "instance", "model")
_NAMES += ("step", "x", "points", "rows", "found")


@cache
def _loop(nodes: int, entries: int) -> ctypes._CFuncPtr:
    """Each point's row of `found` gets its currents, and with `entries` all else."""
    code, width = Code(1), 2 * (nodes + entries) if entries else nodes
    code.declare("void @llvm.memset.p0.i64(ptr, i8, i64, i1)")
    pair, parameters = "ptr %instance, ptr %model", [f"ptr %{name}" for name in _NAMES]

    with code.function("loop", [*parameters, "i64 %count"]), code.counting(0, "%count") as at:
        code.copy("%x", code.offset("%points", code.scalar(f"mul i64 {at}, {nodes}")), 8 * nodes)
        code.lines.append(f"call void @llvm.memset.p0.i64(ptr %rows, i8 0, i64 {8 * width}, i1 0)")
        code.scalar(f"call i32 %evaluate(ptr null, {pair}, ptr %step)")
        code.lines.append(f"call void %resistive({pair}, ptr %rows)")
        if entries:
            code.lines.append(f"call void %reactive({pair}, ptr {code.offset('%rows', nodes)})")
            code.lines.append(f"call void %by_resistive({pair})")
            code.lines.append(f"call void %by_reactive({pair}, double 1.0)")
        code.copy(code.offset("%found", code.scalar(f"mul i64 {at}, {width}")), "%rows", 8 * width)
    signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(_NAMES), ctypes.c_int64)
    return signature(machine.load(code.text, ["loop"])[0])


def in_a_loop(
    module: osdi.OsdiModule, values: Mapping[str, float], points: np.ndarray, found: np.ndarray
) -> np.ndarray:
    """`points` has a column for each node. With room in `found`, Jacobians are taken too."""
    device, d = osdi.OsdiDevice(module, values, 300.0, 1e-12), module.descriptor
    entries = d.entry_count * (found.shape[1] > d.node_count)
    x, rows, states = (
        np.zeros(d.node_count),
        np.zeros(found.shape[1]),
        np.zeros((2, d.state_count + 1)),
    )
    resistive = device._array(ctypes.c_size_t, d.entry_count, d.resistive_pointers_offset)
    for at in range(entries):
        resistive[at] = rows.ctypes.data + 8 * (2 * d.node_count + at)
        if (offset := d.entries[at].reactive_pointer) != osdi._NO_OFFSET:
            device._array(ctypes.c_size_t, 1, offset)[0] = resistive[at] + 8 * entries
    doubles = [each.ctypes.data_as(osdi._DOUBLES) for each in (x, *states)]
    step = osdi._Step(device._settings, 0, *doubles, _EVERYTHING if entries else _RESIDUALS)
    calls = (
        d.evaluate,
        d.load_resistive,
        d.load_reactive,
        d.load_resistive_jacobian,
        d.load_reactive_jacobian,
    )
    addresses = [ctypes.cast(each, ctypes.c_void_p) for each in calls]
    addresses += [ctypes.addressof(each) for each in (device._instance, device._model, step)]
    addresses += [each.ctypes.data for each in (x, points, rows, found)]
    _loop(d.node_count, entries)(*addresses, len(points))
    return found

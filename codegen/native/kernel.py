"""Runs a compiled kernel over arrays of any shapes, on several threads if they are large."""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from codegen.native import machine
from codegen.native.code import Code
from codegen.native.emit import Listing
from codegen.native.memory import LARGE, aligned

# Operations times points that are worth a thread: about a millisecond.
_WORK_PER_THREAD = 30_000_000
_PIECES_PER_THREAD = 8
_Loop = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4, *[ctypes.c_int64] * 4)


def thread_count() -> int:
    if (chosen := os.environ.get("VAFORGE_THREADS", "")).isdecimal():
        return max(1, min(int(chosen), 256))
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@cache
def loop(lanes: int, is_streamed: bool = False) -> Callable[..., None]:
    """Takes the points from `start` to `stop` through the scratch area, a vector at a time.

    `streams` holds pairs of an array and its slot's address, the `ins` inputs first. With
    `is_streamed`, results go straight to memory.
    """
    code = Code(lanes)
    code.declare("void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)")

    def copy(at: str, size: int | str, first: int | str, last: str, is_input: bool) -> None:
        with code.counting(first, last, 2) as pair:
            array = code.offset(code.item("%streams", pair, "ptr"), at)
            slot = code.offset(
                "%area", code.item("%streams", code.scalar(f"add i64 {pair}, 1"), "i64")
            )
            to, source = (slot, array) if is_input else (array, slot)
            if isinstance(size, int):
                (code.stream if is_streamed and not is_input else code.store)(code.load(source), to)
            else:
                code.lines.append(
                    f"call void @llvm.memcpy.p0.p0.i64(ptr {to}, ptr {source}, i64 {size}, i1 0)"
                )

    def one_vector(at: str, size: int | str) -> None:
        copy(at, size, 0, "%ins", True)
        with code.only_if(code.scalar("icmp ne ptr %prepare, null")):
            code.lines.append("call void %prepare(ptr %area)")
        code.lines.append("call void %evaluate(ptr %area)")
        copy(at, size, "%ins", "%all", False)

    pointers = [f"ptr %{name}" for name in ("prepare", "evaluate", "area", "streams")]
    with code.function("loop", pointers + [f"i64 %{n}" for n in ("ins", "all", "start", "stop")]):
        left = code.scalar(f"and i64 {code.scalar('sub i64 %stop, %start')}, {lanes - 1}")
        whole = code.scalar(f"sub i64 %stop, {left}")
        with code.counting("%start", whole, lanes) as at:
            one_vector(at, lanes)
        with code.only_if(code.scalar(f"icmp ne i64 {left}, 0")):
            one_vector(whole, code.scalar(f"mul i64 {left}, 8"))
        code.lines += ["fence seq_cst"] * is_streamed
    return _Loop(machine.load(code.text, ["loop"])[0])


@dataclass
class Scalars:
    """A device's inputs that are one number, and the names of the others, whose arrays follow."""

    values: Mapping[tuple[str, object], Any]
    arrays: Sequence[tuple[str, object]]
    packed: dict[Kernel, np.ndarray] = field(default_factory=dict)


def prepare(values: Mapping[str, Any], temperature: Any, gmin: Any) -> tuple[Any, ...]:
    """Takes the place of a NumPy module's `_prepare`. The real work is in each kernel."""
    given: dict[tuple[str, object], Any] = {("parameter", name): v for name, v in values.items()}
    given |= {("ambient", None): temperature, ("gmin", None): gmin}
    arrays = {key: np.array(value) for key, value in given.items() if isinstance(value, np.ndarray)}
    return Scalars(given | dict.fromkeys(arrays, 0.0), list(arrays)), *arrays.values()


class Kernel:
    """Called as a NumPy module's kernel is."""

    def __init__(self, listing: Listing, nodes: Sequence[str]) -> None:
        self.listing, self._nodes = listing, [("probe", (name,)) for name in nodes]
        self._places = {key: at for at, key in enumerate(listing.inputs)}
        self.functions = (
            machine.load(listing.text, ["prepare", "evaluate"]) if listing.needs else []
        )

    def _area(self, levels: np.ndarray) -> np.ndarray:
        slots, lanes = self.listing.slots, self.listing.lanes
        area = aligned(1, slots * lanes).reshape(slots, lanes)
        area[: len(levels)], area[len(levels) :] = levels[:, None], 0
        return area

    def _run(
        self, levels: np.ndarray, streams: np.ndarray, ins: int, span: range, is_each: bool
    ) -> np.ndarray:
        """With `is_each`, the parameters differ from point to point. It gives the scratch area."""
        area, (prepare, evaluate) = self._area(levels), self.functions
        is_large = len(span) * (len(streams) - ins) * _PIECES_PER_THREAD >= LARGE
        run, pointers = loop(self.listing.lanes, is_large), (area.ctypes.data, streams.ctypes.data)
        if not is_each:
            run(None, prepare, *pointers, 0, 0, 0, 1)
        run(
            prepare if is_each else None,
            evaluate,
            *pointers,
            2 * ins,
            streams.size,
            span.start,
            span.stop,
        )
        return area

    def _levels(self, scalars: Scalars) -> np.ndarray:
        if self not in scalars.packed:
            scalars.packed[self] = np.array(
                [scalars.values.get(k, 0.0) for k in self._places], float
            )
        return scalars.packed[self].copy()

    def _spread(
        self, levels: np.ndarray, streams: np.ndarray, ins: int, size: int, is_each: bool
    ) -> np.ndarray:
        threads = size * (self.listing.cost + 20 * len(streams)) // _WORK_PER_THREAD
        if threads < 2 or (threads := min(threads, thread_count())) < 2:
            return self._run(levels, streams, ins, range(size), is_each)
        step = -(-size // (64 * threads * _PIECES_PER_THREAD)) * 64
        spans = iter([range(at, min(at + step, size)) for at in range(0, size, step)])

        def work() -> list[np.ndarray]:
            return [self._run(levels, streams, ins, span, is_each) for span in spans]

        # This thread works too, so the others' time to wake is not lost.
        with ThreadPoolExecutor(threads - 1) as pool:
            others = [pool.submit(work) for _ in range(threads - 1)]
            return [*work(), *(area for each in others for area in each.result())][0]

    def __call__(
        self, x: Sequence[Any], fixed: Sequence[Any], is_shaped: bool = False
    ) -> list[Any]:
        """A result that no array moves is one number, which `is_shaped` gives the inputs' shape."""
        listing, places, (scalars, *parameters, carrier) = self.listing, self._places, fixed
        if not listing.needs:
            return []
        levels, arrays = self._levels(scalars), dict[int, np.ndarray]()
        for key, value in zip([*scalars.arrays, *self._nodes], [*parameters, *x], strict=True):
            if key in places and isinstance(value, np.ndarray):
                arrays[places[key]] = value
            elif key in places:
                levels[places[key]] = value
        shapes = {each.shape for each in (carrier, *x) if isinstance(each, np.ndarray)}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        moving = sum(1 << at for at in arrays)
        moved = [at for at, needs in enumerate(listing.needs) if needs & moving]
        size, first = int(np.prod(shape)), len(levels)
        found = aligned(len(moved), size)
        flat = [
            np.ascontiguousarray(a if a.shape == shape else np.broadcast_to(a, shape), float)
            for a in arrays.values()
        ]
        streams = np.empty((len(flat) + len(moved), 2), np.int64)
        streams[: len(flat), 0] = [each.ctypes.data for each in flat]
        streams[len(flat) :, 0] = found.ctypes.data + found.strides[0] * np.arange(len(moved))
        streams[:, 1] = np.array([*arrays, *(first + at for at in moved)]) * listing.lanes
        is_each = any(key in places for key in scalars.arrays)
        if moved and size:
            area = self._spread(levels, streams, len(flat), size, is_each)
        else:
            area = self._run(levels, streams[:0], 0, range(1), False)
        single = area[first : first + len(listing.needs), 0].copy()
        if is_shaped and shape:
            single = np.broadcast_to(single.reshape(-1, *[1] * len(shape)), (len(single), *shape))
        found.flags.writeable = False
        results = list(single)
        for at, row in zip(moved, found, strict=True):
            results[at] = row.reshape(shape)
        return [
            each != 0 if is_truth else each
            for each, is_truth in zip(results, listing.truths, strict=True)
        ]

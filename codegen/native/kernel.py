"""Runs a compiled kernel over arrays of any shapes, on several threads if they are large."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from codegen.native import machine
from codegen.native.emit import Listing
from codegen.native.loop import loop
from codegen.native.memory import LARGE, aligned
from codegen.tools import usable_cores

# Operations times points that are worth a thread: about a millisecond.
_WORK_PER_THREAD = 30_000_000
_PIECES_PER_THREAD = 8
# From this length, a row is worth a call of its own, which spares copying what it repeats.
_LONG_ROW = 2000


def thread_count() -> int:
    if (chosen := os.environ.get("VAFORGE_THREADS", "")).isdecimal():
        return max(1, min(int(chosen), 256))
    return usable_cores()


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

    def _levels(self, scalars: Scalars) -> np.ndarray:
        if self not in scalars.packed:
            scalars.packed[self] = np.array(
                [scalars.values.get(k, 0.0) for k in self._places], float
            )
        return scalars.packed[self].copy()

    def _run(
        self,
        levels: np.ndarray,
        streams: np.ndarray,
        ends: tuple[int, int],
        span: range,
        is_large: bool,
    ) -> np.ndarray:
        """It gives the results at the last point."""
        listing = self.listing
        area = aligned(1, listing.slots * listing.lanes).reshape(listing.slots, listing.lanes)
        area[: len(levels)], area[len(levels) :] = levels[:, None], 0
        pointers = *self.functions, area.ctypes.data, streams.ctypes.data
        loop(listing.lanes, is_large)(*pointers, *ends, len(streams), span.start, span.stop)
        return area[len(levels) :, 0][: len(listing.needs)].copy()

    def _row(
        self,
        levels: np.ndarray,
        arrays: Mapping[int, np.ndarray],
        moved: list[int],
        found: np.ndarray,
    ) -> np.ndarray:
        """Fills `found`, whose rows are the `moved` results, from flat `arrays` by their place."""
        size, flat = found.shape[1], [np.ascontiguousarray(each, float) for each in arrays.values()]
        streams = np.empty((len(flat) + len(moved), 2), np.int64)
        streams[: len(flat), 0] = [each.ctypes.data for each in flat]
        streams[len(flat) :, 0] = found.ctypes.data + found.strides[0] * np.arange(len(moved))
        streams[:, 1] = (
            np.array([*arrays, *(len(levels) + at for at in moved)]) * self.listing.lanes
        )
        ends = sum(self.listing.inputs[at][0] != "probe" for at in arrays), len(flat)
        is_large = found.size >= LARGE and not (streams[len(flat) :, 0] % 64).any()
        threads = size * (self.listing.cost + 20 * len(streams)) // _WORK_PER_THREAD
        if threads < 2 or (threads := min(threads, thread_count())) < 2:
            return self._run(levels, streams, ends, range(size), is_large)
        step = -(-size // (64 * threads * _PIECES_PER_THREAD)) * 64
        spans = iter([range(at, min(at + step, size)) for at in range(0, size, step)])

        def work() -> list[np.ndarray]:
            return [self._run(levels, streams, ends, span, is_large) for span in spans]

        # This thread works too, so the others' time to wake is not lost.
        with ThreadPoolExecutor(threads - 1) as pool:
            others = [pool.submit(work) for _ in range(threads - 1)]
            return [*work(), *(last for each in others for last in each.result())][0]

    def _fill(
        self,
        levels: np.ndarray,
        arrays: Mapping[int, np.ndarray],
        moved: list[int],
        found: np.ndarray,
    ) -> np.ndarray:
        shape = found.shape[1:]
        if not found.size:
            return self._run(levels, np.zeros((0, 2), np.int64), (0, 0), range(1), False)
        whole = {
            at: a if a.shape == shape else np.broadcast_to(a, shape) for at, a in arrays.items()
        }
        if shape[-1] < _LONG_ROW or all(each.shape == shape for each in arrays.values()):
            flat = {at: each.reshape(-1) for at, each in whole.items()}
            return self._row(levels, flat, moved, found.reshape(len(moved), -1))
        for index in np.ndindex(shape[:-1]):
            rows = {at: each[index] for at, each in whole.items()}
            levels[list(rows)] = [row[0] for row in rows.values()]
            varying = {at: row for at, row in rows.items() if row.strides[0]}
            last = self._row(levels, varying, moved, found[:, *index])
        return last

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
        found = aligned(len(moved), math.prod(shape)).reshape(len(moved), *shape)
        single = self._fill(levels, arrays, moved, found)
        if is_shaped and shape:
            single = np.broadcast_to(single.reshape(-1, *[1] * len(shape)), (len(single), *shape))
        found.flags.writeable = False
        results = list(single)
        for at, row in zip(moved, found, strict=True):
            results[at] = row
        pairs = zip(results, listing.truths, strict=True)
        return [each != 0 if is_truth else each for each, is_truth in pairs]

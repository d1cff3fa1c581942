"""The single-level step as one compiled loop. It gives what `nonlinear.py` settles on.

Each layer is a lane of a vector. A layer needs the one beyond it at the same step, so it runs one
step behind that one. The linear model, which says whether a step needs splitting, runs alongside.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from codegen.native import machine
from codegen.native.code import REAL, WHOLE, Code, Value
from vaforge.thermal.laws import CELL, SPACING
from vaforge.thermal.layers import Layer
from vaforge.thermal.sara import PAST, Steps, weights
from validation.simulation.analyses import Array

# The rows of the record: the last step, the one before it, what stays, and what is counted.
_NOW = ("drop", "hot", "rate", "linear", "power", "by_hot", "by_rate")
_GIVEN = (*_NOW, *(f"old_{name}" for name in _NOW), "lag", "resistance", "step", "count")
_ROWS = (*_GIVEN, "first", "last", "least", "most", "moved", "most_moved", "most_linear")
_FACTORS = ("decay", "share0", "share1", "share2", "growth")
_Step = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 5, ctypes.c_int64, ctypes.c_int64)


class Stepped(NamedTuple):
    rise: Array
    pasts: Array
    largest_move: float


def _cubics(
    code: Code, own: dict[str, Value], rise: Value, count: int
) -> list[tuple[Value, Value]]:
    """Θ and then cv, with their slopes. Off its table, or at a NaN, a lane takes an end cell."""
    start = code.intrinsic("floor", rise * (1 / SPACING))
    place, x = start - own["first"], rise - start * SPACING
    place = (place > 0).pick(place, 0)
    places = (place < own["last"]).pick(place, own["last"]).cast("fptosi", WHOLE) * CELL
    cells = [
        code.offset(code.item("%tables", q, "ptr"), code.lane(places, q)) for q in range(code.lanes)
    ]

    def plus(term: Value, factor: Value, by: Value = x) -> Value:
        return code.intrinsic("fmuladd", factor, by, term)

    found, square = [], x * x
    for first in range(0, 4 * count, 4):
        a, b, c, d = (code.joined([code.item(e, first + k, REAL) for e in cells]) for k in range(4))
        found.append((plus(plus(a, b), plus(c, d), square), plus(plus(b, 2 * c), 3 * d, square)))
    return found


def _nonlinear(code: Code, own: dict[str, Value], heat: Value, order: int) -> dict[str, Value]:
    cold, lag, share = code.from_next_lane(own["hot"]), own["lag"], own["share0"]
    by_hot, by_rate = (own[n] + own["growth"] / 2 * (own[n] - own[f"old_{n}"]) for n in _NOW[-2:])
    # On the plane, by_rate·rate = push − by_hot·drop.
    ((conducted, _),) = _cubics(code, own, cold, 1)
    push = (by_rate * own["rate"] + by_hot * (own["hot"] - cold)) + (
        heat - own["power"] + conducted
    )
    known = own["decay"] * own["drop"]
    for factor, when in (("share1", ""), ("share2", "old_"))[: order - 1]:
        known = known + own[factor] * (own[f"{when}drop"] + lag * own[f"{when}rate"])
    drop = (known * by_rate + share * lag * push) / ((1 - share) * by_rate + share * lag * by_hot)
    hot, rate = cold + drop, (push - by_hot * drop) / by_rate
    (power, conductance), (capacity, growth) = _cubics(code, own, hot, 2)
    flow = {"power": power + capacity * rate, "by_hot": conductance + growth * rate}
    return {"drop": drop, "hot": hot, "rate": rate, "by_rate": capacity} | flow


@cache
def stepping(layers: int, order: int) -> Callable[..., None]:
    """A ToolError says why it cannot be built."""
    code = Code(layers)
    pointers = [f"ptr noalias %{name}" for name in ("record", "tables", "factors", "heat", "rise")]
    with (
        code.function("step", [*pointers, "i64 %stride", "i64 %count"]),
        code.counting(0, "%count") as at,
    ):
        factors, here = (
            code.offset("%factors", code.scalar(f"mul i64 {at}, %stride")),
            code.offset("%heat", at),
        )
        own = {name: code.load("%record", layers * k) for k, name in enumerate(_ROWS)}
        own |= {name: code.load(factors, layers * k) for k, name in enumerate(_FACTORS)}
        heats = [code.load(here, PAST - back) for back in range(order)]
        new = _nonlinear(code, own, heats[0], order)
        driven = sum(
            (own[f"share{back}"] * heat for back, heat in enumerate(heats)), code.value(0.0)
        )
        new["linear"] = own["decay"] * own["linear"] + own["resistance"] * driven
        new["moved"] = code.from_next_lane(own["moved"]) + abs(new["linear"] - own["linear"])
        new |= {f"old_{name}": own[name] for name in _NOW}
        new["least"] = (new["hot"] < own["least"]).pick(new["hot"], own["least"])
        peaks = {"most": new["hot"], "most_moved": new["moved"], "most_linear": abs(new["linear"])}
        new |= {name: (value > own[name]).pick(value, own[name]) for name, value in peaks.items()}
        is_under_way = (own["step"] >= 0) & (own["step"] < own["count"])
        new = {name: is_under_way.pick(value, own[name]) for name, value in new.items()}
        for name, value in (new | {"step": own["step"] + 1}).items():
            code.store(value, "%record", layers * _ROWS.index(name))
        code.store(new["hot"], "%rise", at)
    return _Step(machine.load(code.text, ["step"])[0])


def _factors(layers: Sequence[Layer], steps: Steps, order: int) -> Array:
    """For each turn of the loop, or once if the steps are even."""
    turns = (len(steps.length) + len(layers) - 1,) if np.ndim(steps.length) else ()
    found = np.zeros((*turns, len(_FACTORS), len(layers)))
    for q, layer in enumerate(layers):
        own = found[len(layers) - 1 - q :][: len(steps.length)] if turns else found
        decay, shares = weights(steps, layer.tau, order)
        for at, each in enumerate([decay, *shares]):
            own[..., at, q] = each
        own[..., -1, q] = steps.growth
    return found


def advance(
    layers: Sequence[Layer], pasts: Array, order: int, steps: Steps, powers: Array, largest: float
) -> Stepped | None:
    """None if a rise passes `largest`.

    The layers go from the junction outward. `pasts` has the axes layer, quantity and time, with the
    drop, the hot side, the rate and the linear drop. `powers` starts with those of the past.
    """
    size, count, factors = len(layers), len(powers) - PAST, _factors(layers, steps, order)
    first = np.zeros((len(_ROWS), size))
    for q, (layer, past) in enumerate(zip(layers, pasts, strict=True)):
        old, now = np.array([*past, *layer.laws.flow(past[1], past[2])]).T
        lag = layer.tau / layer.nominal_capacity
        first[: len(_GIVEN), q] = *now, *old, lag, layer.resistance, q + 1 - size, count
    heat, rise = np.pad(powers, size - 1), np.empty(count + 2 * size)
    while True:
        record = first.copy()
        rows = dict(zip(_ROWS, record, strict=True))
        rows["first"][:], rows["last"][:] = np.transpose([layer.laws.extent for layer in layers])
        tables = np.array([layer.laws.cells.ctypes.data for layer in layers], dtype=np.intp)
        arrays, stride = (record, tables, factors, heat, rise), factors[0].size * (factors.ndim > 2)
        stepping(size, order)(*(each.ctypes.data for each in arrays), stride, count + size - 1)
        # A layer's table also serves at its cold side.
        least = np.minimum.accumulate(rows["least"][::-1])[::-1]
        most = np.maximum.accumulate(rows["most"][::-1])[::-1]
        if max(-least[0], most[0], rows["most_linear"].sum()) > largest:
            return None
        # A NaN may come from the end of a table, so the tables grow first.
        if sum(e.laws.grows_to(*span) for e, *span in zip(layers, least, most, strict=True)):
            continue
        if not np.isfinite(record).all():
            return None
        ends = np.stack([record[len(_NOW) :][:4].T, record[:4].T], axis=-1)
        return Stepped(rise[size - 1 :][:count], ends, rows["most_moved"][0])

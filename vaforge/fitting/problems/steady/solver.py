"""Many operating points at once, with their internal nodes and current-driven terminals solved."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from validation.simulation.analyses import Array
from validation.simulation.collapsing import leaders

_ITERATIONS, _RAMP_STEPS = 80, 12
_TOLERANCE = 1e-10
# Below this, a pass over all points costs no more than picking out the open ones.
_FEW_POINTS = 300


def block(
    entries: Mapping[Any, Array], rows: Sequence[str], columns: Sequence[str], shape: Any
) -> Array:
    """A matrix for each point. The points are neighbours in memory, so that it fills fast."""
    matrix = np.zeros((len(rows), len(columns), *shape))
    for i, row in enumerate(rows):
        for j, column in enumerate(columns):
            if (row, column) in entries:
                matrix[i, j] = entries[row, column]
    return np.moveaxis(matrix, (0, 1), (-2, -1))


def inverse(matrix: Array) -> Array:
    """NaN for a singular point, where LAPACK would refuse the whole batch."""
    if matrix.shape[-1] == 1:
        return 1 / matrix
    scale = np.abs(matrix).max(axis=-1, keepdims=True)
    scaled = matrix / scale
    try:
        found = np.linalg.inv(scaled)
    except np.linalg.LinAlgError:
        is_bad = ~(np.abs(np.linalg.det(scaled)) > 0)[..., None, None]
        whole = np.linalg.inv(np.where(is_bad, np.eye(matrix.shape[-1]), scaled))
        found = np.where(is_bad, np.nan, whole)
    return found / np.swapaxes(scale, -1, -2)


def _length(vectors: Array) -> Array:
    return np.abs(vectors).max(axis=(-2, -1), keepdims=True)


@dataclass(frozen=True)
class _Points:
    """The equations of the `unknown` nodes, at a flat list of points."""

    device: Any
    known: Mapping[str, Array]
    forced: Mapping[str, Array]
    unknown: Sequence[str]

    def only(self, shape: tuple[int, ...], kept: Any = slice(None)) -> _Points:
        def taken(value: Any) -> Any:
            return np.broadcast_to(value, shape).reshape(-1)[kept] if np.ndim(value) else value

        device = copy.copy(self.device)
        device.fixed = tuple(map(taken, device.fixed))
        known, forced = ({k: taken(v) for k, v in t.items()} for t in (self.known, self.forced))
        return _Points(device, known, forced, self.unknown)

    def potentials(self, x: Array) -> dict[str, Array]:
        return dict(self.known) | {node: x[..., at, 0] for at, node in enumerate(self.unknown)}

    def residual(self, found: Any, shape: tuple[int, ...]) -> Array:
        left = {(n, ""): found.f[n] - self.forced.get(n, 0) for n in self.unknown}
        return block(left, self.unknown, [""], shape)

    def system(self, x: Array) -> tuple[Array, Array]:
        found, shape = self.device.linearise(self.potentials(x)), x.shape[:-2]
        return inverse(block(found.df, self.unknown, self.unknown, shape)), self.residual(
            found, shape
        )

    def newton(self, start: Array) -> Array:
        """Each point takes a step only if it shortens the next one (Deuflhard's test)."""
        solved, points, at, x = np.full_like(start, np.nan), self, np.arange(len(start)), start
        inverted, residual = points.system(x)
        step, damping = inverted @ residual, np.ones((len(x), 1, 1))
        for _ in range(_ITERATIONS):
            is_done = _length(step / (1 + np.abs(x))).ravel() <= _TOLERANCE
            solved[at[is_done]] = (x - step)[is_done]
            is_open = ~is_done & (damping.ravel() > 1e-12) & np.isfinite(step).all(axis=(1, 2))
            if not is_open.any():
                break
            if len(x) > _FEW_POINTS and is_open.mean() < 0.6:
                points = points.only((len(x),), is_open)
                at, x, step, damping, inverted = (
                    e[is_open] for e in (at, x, step, damping, inverted)
                )
            # A current into a junction that is still off asks for a step of megavolts.
            reach = 0.5 / _length(step / (1 + np.abs(x))) if self.forced else 1
            trial = x - damping * np.minimum(1, reach) * step
            following, residual = points.system(trial)
            is_better = _length(inverted @ residual) < _length(step)
            x, inverted = np.where(is_better, trial, x), np.where(is_better, following, inverted)
            step = np.where(is_better, following @ residual, step)
            damping = np.where(is_better, np.minimum(1, 2 * damping), damping / 4)
        return solved


class BiasSolver:
    """The potential of a terminal in `forced` is only where its search starts."""

    def __init__(
        self,
        module: Any,
        device: Any,
        terminals: Mapping[str, Array],
        forced: Mapping[str, Array] | None = None,
    ) -> None:
        self.device, self.terminals, self.forced = device, terminals, forced or {}
        self.shape = np.broadcast_shapes(
            np.shape(device.fixed[-1]), *map(np.shape, terminals.values())
        )
        self.leaders = leaders(module.NODES, device.collapsed())
        self.held = device.initial()
        known = {*terminals, *self.held}
        self.inner = [n for n, leader in self.leaders.items() if n == leader and n not in known]
        self.unknown = [*self.inner, *self.forced]

    def _points(self, forced: Mapping[str, Array], share: float = 1.0) -> _Points:
        driven = {n: share * level for n, level in self.terminals.items() if n not in forced}
        return _Points(self.device, driven | self.held, forced, [*self.inner, *forced])

    def _inner(self) -> Array:
        start = np.zeros((int(np.prod(self.shape)), len(self.inner), 1))
        if not self.inner:
            return start
        x = self._points({}).only(self.shape).newton(start)
        if (lost := np.isnan(x).any(axis=(1, 2))).reshape(self.shape).any(axis=-1).mean() > 0.5:
            ramped = start[lost]
            for share in np.linspace(0, 1, _RAMP_STEPS + 1):
                ramped = self._points({}, float(share)).only(self.shape, lost).newton(ramped)
            x[lost] = ramped
        return x

    @cached_property
    def potentials(self) -> dict[str, Array]:
        points = self._points(self.forced)
        with np.errstate(all="ignore"):
            x = self._inner()
            if self.forced:
                first = block(
                    {(n, ""): v for n, v in self.terminals.items()},
                    list(self.forced),
                    [""],
                    self.shape,
                )
                start = np.concatenate([np.nan_to_num(x), first.reshape(len(x), -1, 1)], axis=1)
                x = points.only(self.shape).newton(start)
        return points.potentials(x.reshape(*self.shape, len(self.unknown), 1))

    def readings(self, rows: Sequence[str], nodes: Sequence[str], by: Sequence[str] = ()) -> Array:
        """The current into each of `rows`, then the potential of each of `nodes`.

        Along the last axis stands the value, and then its derivative by each of `by`.
        """
        x = self.potentials
        with np.errstate(all="ignore"):
            found = self.device.sensitivities(x) if by else self.device.values(x)
            columns = ["", *by]
            entries = found.df | {(row, ""): found.f[row] for row in rows}
            entries |= {(f"v({node})", ""): x[node] for node in nodes}
            whole = block(entries, [*rows, *(f"v({node})" for node in nodes)], columns, self.shape)
            if self.unknown:
                # The unknowns follow each parameter. The same step also takes out the rounding in
                # a small series resistance.
                slopes = self.device.linearise(x).df
                pushes = block(found.df, self.unknown, columns, self.shape)
                pushes[..., :1] = self._points(self.forced).residual(found, self.shape)
                moves = inverse(block(slopes, self.unknown, self.unknown, self.shape)) @ pushes
                slopes = slopes | {(f"v({node})", node): 1.0 for node in nodes}
                named = [*rows, *(f"v({node})" for node in nodes)]
                whole = whole - block(slopes, named, self.unknown, self.shape) @ moves
        if np.any(self.device.refused):
            return np.where(np.asarray(self.device.refused)[..., None, None], np.nan, whole)
        return whole

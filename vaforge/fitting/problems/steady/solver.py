"""Terminal currents at given voltages, with internal nodes solved, for many points at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from validation.analyses import Array
from validation.collapsing import leaders

_ITERATIONS, _RAMP_STEPS = 80, 12
_TOLERANCE = 1e-10


def _block(
    entries: Mapping[Any, Array], rows: Sequence[str], columns: Sequence[str], shape: Any
) -> Array:
    matrix = np.zeros((*shape, len(rows), len(columns)))
    for i, row in enumerate(rows):
        for j, column in enumerate(columns):
            if (row, column) in entries:
                matrix[..., i, j] = entries[row, column]
    return matrix


def _solve(matrix: Array, right: Array) -> Array:
    """NaN for a singular point, where LAPACK would refuse the whole batch."""
    if matrix.shape[-1] == 1:
        return right / matrix
    scale = np.abs(matrix).max(axis=-1, keepdims=True)
    scaled = matrix / scale
    is_bad = ~(np.abs(np.linalg.det(scaled)) > 0)[..., None, None]
    solution = np.linalg.solve(np.where(is_bad, np.eye(matrix.shape[-1]), scaled), right / scale)
    return np.where(is_bad, np.nan, solution)


class BiasSolver:
    def __init__(self, module: Any, device: Any, terminals: Mapping[str, Array]) -> None:
        self.device, self.terminals = device, terminals
        self.shape = np.broadcast_shapes(
            np.shape(device.fixed[-1]), *map(np.shape, terminals.values())
        )
        kept = leaders(module.NODES, device.collapsed())
        self.held = device.initial()
        known = {*terminals, *self.held}
        self.inner = [node for node, leader in kept.items() if node == leader and node not in known]

    def _potentials(self, inner: Array, share: float = 1.0) -> dict[str, Array]:
        driven = {node: share * level for node, level in self.terminals.items()}
        return driven | self.held | {node: inner[..., at, 0] for at, node in enumerate(self.inner)}

    def _system(self, found: Any) -> tuple[Array, Array]:
        residual = np.stack([np.broadcast_to(found.f[n], self.shape) for n in self.inner], axis=-1)
        return _block(found.df, self.inner, self.inner, self.shape), residual[..., None]

    def _newton(self, x: Array, share: float) -> Array:
        """Each point takes a step only if it shortens the next one (Deuflhard's test)."""

        def length(vector: Array) -> Array:
            return np.abs(vector).max(axis=(-2, -1), keepdims=True)

        jacobian, residual = self._system(self.device.linearise(self._potentials(x, share)))
        step, damping = _solve(jacobian, residual), np.ones((*self.shape, 1, 1))
        for _ in range(_ITERATIONS):
            is_open = length(step / (1 + np.abs(x))) > _TOLERANCE
            if not (is_open & (damping > 1e-12)).any():
                break
            trial = x - damping * step
            slopes, residual = self._system(self.device.linearise(self._potentials(trial, share)))
            is_better = length(_solve(jacobian, residual)) < length(step)
            x, jacobian = np.where(is_better, trial, x), np.where(is_better, slopes, jacobian)
            step = np.where(is_better, _solve(slopes, residual), step)
            damping = np.where(is_better, np.minimum(1, 2 * damping), damping / 4)
        return np.where(length(step / (1 + np.abs(x))) <= _TOLERANCE, x - step, np.nan)

    def _solved(self) -> Array:
        start = np.zeros((*self.shape, len(self.inner), 1))
        x = self._newton(start, 1.0)
        if np.isnan(x).any(axis=(-3, -2, -1)).mean() > 0.5:
            for share in np.linspace(0, 1, _RAMP_STEPS + 1):
                start = self._newton(start, float(share))
            x = np.where(np.isnan(x), start, x)
        return x

    def currents(self, rows: Sequence[str], by: Sequence[str] = ()) -> tuple[Array, Array]:
        """The current into each terminal in `rows`, last, and its derivative by each of `by`."""
        with np.errstate(all="ignore"):
            x = self._potentials(self._solved() if self.inner else np.zeros(0))
            found = self.device.sensitivities(x) if by else self.device.values(x)
            flows = np.stack([np.broadcast_to(found.f[row], self.shape) for row in rows], axis=-1)
            both = np.concatenate(
                [flows[..., None], _block(found.df, rows, by, self.shape)], axis=-1
            )
            if self.inner:
                # The inner nodes follow each parameter. The same step also takes out the rounding
                # in a small series resistance.
                linear = self.device.linearise(x)
                jacobian, residual = self._system(linear)
                pushes = np.concatenate(
                    [residual, _block(found.df, self.inner, by, self.shape)], axis=-1
                )
                both -= _block(linear.df, rows, self.inner, self.shape) @ _solve(jacobian, pushes)
        return both[..., 0], both[..., 1:]

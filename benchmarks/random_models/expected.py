"""Nodal analysis of a recipe in its test circuit, sharing no code with VAForge."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import mpmath
import numpy as np

from benchmarks.random_models.hosts import Computing
from benchmarks.random_models.recipe import write

DIGITS, STEP = 90, "1e-35"
GMIN = 1e-12


@dataclass(frozen=True)
class Network:
    """Each terminal is driven through `ohms`. `copies` instances stand in parallel."""

    seed: int
    terminals: tuple[str, ...]
    ohms: float
    copies: float
    kelvin: float

    def computed(self, numbers: Any, x: Mapping[str, Any]) -> Computing:
        write(host := Computing(numbers, x, self.kelvin, GMIN), self.seed)
        return host

    @cached_property
    def groups(self) -> list[list[str]]:
        """The nodes that are one, without those that are ground."""
        host = self.computed(mpmath.fp, {})
        joined_nodes = [node for pair in host.joined for node in pair]
        groups = [{node} for node in dict.fromkeys([None, *self.terminals, *host.f, *joined_nodes])]
        for pair in host.joined:
            met = [each for each in groups if each & set(pair)]
            groups = [each for each in groups if each not in met] + [set().union(*met)]
        return sorted(sorted(each) for each in groups if None not in each)

    def place(self, node: str | None) -> np.ndarray:
        return np.array([float(node in group) for group in self.groups])

    def potentials(self, levels: Any) -> dict[str, Any]:
        return {n: level for group, level in zip(self.groups, levels, strict=True) for n in group}

    def terms(self, numbers: Any, levels: Any, drive: Mapping[str, float]) -> list[list[list[Any]]]:
        """The static and the stored terms of each group."""
        x = self.potentials(levels)
        host = self.computed(numbers, x)
        f, q = (
            [[self.copies * term for node in group for term in part[node]] for group in self.groups]
            for part in (host.f, host.q)
        )
        for row, group in zip(f, self.groups, strict=True):
            row += [(x[n] - drive.get(n, 0)) / self.ohms for n in group if n in self.terminals]
        return [f, q]

    def _sums(self, levels: Any, drive: Mapping[str, float]) -> np.ndarray:
        parts = self.terms(mpmath.mp, levels, drive)
        return np.array([[mpmath.fsum(row) for row in part] for part in parts])

    def linearised(self, levels: Any, drive: Mapping[str, float]) -> tuple[np.ndarray, ...]:
        """The residual, and both Jacobians by central differences."""
        with mpmath.workdps(DIGITS):
            here, step = np.array([mpmath.mpf(each) for each in levels]), mpmath.mpf(STEP)
            columns = [
                (self._sums(here + step * unit, drive) - self._sums(here - step * unit, drive))
                / (2 * step)
                for unit in np.eye(len(here), dtype=int).astype(object)
            ]
            static, stored = np.array(columns, dtype=float).transpose(1, 2, 0)
            return self._sums(here, drive)[0].astype(float), static, stored

    def polished(self, levels: np.ndarray, drive: Mapping[str, float]) -> np.ndarray:
        """Newton's method from an engine's answer, which moves it if it is wrong."""
        for _ in range(30):
            residual, static, _ = self.linearised(levels, drive)
            levels = levels - (step := np.linalg.solve(static, residual))
            if np.abs(step).max() < 1e-10:
                break
        return levels

    def outputs(self, potentials: Mapping[str, float]) -> dict[str, float]:
        with mpmath.workdps(DIGITS):
            x, step = {n: mpmath.mpf(v) for n, v in potentials.items()}, mpmath.mpf(STEP)
            host = self.computed(mpmath.mp, x)
            found = dict(host.outputs)
            for name, (_, node) in host.slopes.items():
                moved = (x | {node: x.get(node, 0) + side * step} for side in (1, -1))
                above, below = (self.computed(mpmath.mp, each).slopes[name][0] for each in moved)
                found[name] = (above - below) / (2 * step)
        return {name: float(value) for name, value in found.items()}

    def impedances(self, levels: np.ndarray, hertz: np.ndarray) -> np.ndarray:
        _, static, stored = self.linearised(levels, {})
        return np.linalg.inv(static + 2j * np.pi * hertz[:, None, None] * stored)

    def noise(self, levels: np.ndarray, hertz: np.ndarray, output: str) -> np.ndarray:
        transfer = self.place(output) @ self.impedances(levels, hertz)
        total = np.zeros(len(hertz))
        with mpmath.workdps(DIGITS):
            sources = self.computed(mpmath.mp, self.potentials(levels)).sources
        for a, b, density, exponent in sources:
            gain = np.abs(transfer @ (self.place(a) - self.place(b))) ** 2
            total += gain * self.copies * float(density) / hertz ** float(exponent)
        return total

    def imbalance(self, times: np.ndarray, levels: np.ndarray, drives: list[Any]) -> float:
        """How far a waveform breaks q(t) − q(0) + ∫f dt = 0, as a share of all that flows."""
        points = [self.terms(mpmath.fp, x.tolist(), d) for x, d in zip(levels, drives, strict=True)]
        f, q = np.array([[list(map(sum, part)) for part in p] for p in points]).transpose(1, 0, 2)
        flowing = np.array([[sum(map(abs, row)) for row in p[0]] for p in points])
        steps = np.diff(times)[:, None]
        lost = q[1:] - q[0] + np.cumsum(steps * (f[1:] + f[:-1]) / 2, axis=0)
        moved = (steps * flowing[1:]).sum(axis=0) + np.ptp(q, axis=0) + 1e-6 * times[-1]
        return float((np.abs(lost) / moved).max())

"""Newton's method with junction limiting, and the continuation that backs it up."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping

import numpy as np

from validation.simulation.analyses import Array, SimulationError
from validation.simulation.engines.equations import Equations, padded

_ITERATIONS = 100
_RELATIVE = 1e-11
_VOLT_FLOOR, _AMPERE_FLOOR = 1e-3, 1e-6
# Steps that stop shrinking below this are rounding noise in an ill-conditioned circuit.
_NOISE = 1e-7

# Adds terms to the residual and the Jacobian: (x, q, dq/dx) -> (residual, Jacobian).
Extra = Callable[[Array, Array, Array], tuple[Array, Array]]


def solve_linear(matrix: Array, right: Array) -> Array:
    """Rows are scaled first, since their units differ by many decades."""
    scale = np.abs(matrix).max(axis=1)
    scale[scale == 0] = 1
    return np.linalg.solve(matrix / scale[:, None], right / scale)


class Newton:
    def __init__(self, equations: Equations, time_limit: float) -> None:
        self.equations = equations
        self.held: Mapping[int, float] = {}
        # The states that are held until time starts.
        self.initial: Mapping[int, float] = equations.initial
        self._time_limit, self._start = time_limit, time.monotonic()
        self._is_potential = np.arange(equations.size) < equations.potentials
        self._floor = np.where(self._is_potential, _VOLT_FLOOR, _AMPERE_FLOOR)

    def check_time(self) -> None:
        if time.monotonic() - self._start > self._time_limit:
            raise SimulationError(f"it passed its time limit of {self._time_limit:g} s")

    def iterate(
        self, x: Array, drive: Array, extra: Extra | None = None, settle: bool = False
    ) -> Array | None:
        """The solution near x, or None. With `settle`, only potentials have to stop moving.

        That is for very short time steps, where a current is a small difference of charges.
        """
        judged = self._is_potential if settle else slice(None)
        previous = math.inf
        for _ in range(_ITERATIONS):
            self.check_time()
            (f, q), (jacobian, storage) = self.equations.linearise(x)
            residual = f - drive
            if extra:
                more, slope = extra(x, q, storage)
                residual, jacobian = residual + more, jacobian + slope
            for place, value in (*self.held.items(), *self.initial.items()):
                residual[place], jacobian[place] = x[place] - value, np.arange(len(x)) == place
            try:
                step = -solve_linear(jacobian, residual)
            except np.linalg.LinAlgError:
                return None
            size = float(np.max((np.abs(step) / (np.abs(x) + self._floor))[judged]))
            if not math.isfinite(size):
                return None
            x = x + step * self._damping(x, step)
            if size < _RELATIVE or previous <= size < _NOISE:
                return x
            previous = size
        return None

    def _damping(self, x: Array, step: Array) -> float:
        """Above its knee, a junction may rise by the logarithm of what Newton asks."""
        share = 1.0
        for (plus, minus), vt, critical in self.equations.junctions(x):
            old, change = (each[plus] - each[minus] for each in (padded(x), padded(step)))
            if old + change > max(old, critical) + 2 * vt:
                # Below the knee the slope is too small to say how far to go, so stop just past it.
                allowed = old + vt * math.log1p(change / vt) if old > critical else critical + vt
                share = min(share, (allowed - old) / change)
        return share

    def follow(self, x: Array, attempt: Callable[[Array, float], Array | None]) -> Array | None:
        """Tracks a solution as a share goes from 0, where x solves it, to 1."""
        share, stride = 0.0, 0.1
        while share < 1:
            target = min(1.0, share + stride)
            if (found := attempt(x, target)) is not None:
                x, share, stride = found, target, stride * 2
            elif (stride := stride / 4) < 1e-7:
                return None
        return x

    def move(self, x: Array, old_drive: Array, drive: Array) -> Array | None:
        change = drive - old_drive
        return self.follow(x, lambda near, share: self.iterate(near, old_drive + share * change))

    def operating_point(self, start: Array, drive: Array) -> Array:
        """Plain Newton, then source stepping, then a shunt on every node that fades away."""
        if (found := self.iterate(start, drive)) is not None:
            return found
        rest = np.zeros_like(start)
        if (found := self.move(rest, 0 * drive, drive)) is not None:
            return found

        def shunted(near: Array, share: float) -> Array | None:
            shunt = np.diag(self._is_potential * 10 ** (3 - 18 * share) * (share < 1))
            return self.iterate(near, drive, lambda x, q, storage: (shunt @ x, shunt))

        if (found := self.follow(rest, shunted)) is not None:
            return found
        raise SimulationError("it found no operating point; check that every node has a DC path")

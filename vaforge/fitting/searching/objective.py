"""Weighted residuals over the unit cube, and the two jobs that workers do with them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from vaforge.fitting.problems.problem import Problem
from vaforge.fitting.searching.space import Space
from validation.simulation.analyses import Array

WEIGHTINGS = ("linear", "log")
_MANY_POINTS = 2000


class Leg(NamedTuple):
    """Where a stretch of least squares ended."""

    cost: float
    position: Array
    evaluations: int
    has_converged: bool


@dataclass(frozen=True)
class Objective:
    """Where `floor` is finite, values are compared by their logarithm, and linearly below it."""

    problem: Problem
    space: Space
    floor: Array | None = None
    uses_derivatives: bool = True
    weights: Array | float = 1.0

    def gaps(self, predicted: Array) -> Array:
        measured = self.problem.measured
        linear = (predicted - measured) / self.problem.scale
        if self.floor is None:
            return linear
        logarithmic = np.arcsinh(predicted / self.floor) - np.arcsinh(measured / self.floor)
        return np.where(np.isfinite(self.floor), logarithmic, linear)

    def weighted(self, predicted: Array) -> Array:
        return self.weights * self.gaps(predicted)

    def residuals(self, position: Array) -> Array:
        # Squares of huge residuals would overflow.
        return np.clip(
            self.weighted(self.problem.predict_one(self.space.values(position))), -1e30, 1e30
        )

    def jacobian(self, position: Array) -> Array:
        values = self.space.values(position)
        predicted, slopes = self.problem.linearise(values)
        scale = self.problem.scale
        if self.floor is not None:
            scale = np.where(np.isfinite(self.floor), np.hypot(predicted, self.floor), scale)
        found = slopes[:, : len(self.space.axes)] * (self.weights / scale)[:, None]
        found *= np.array([axis.slope(values[axis.name]) for axis in self.space.axes])
        # One pass over the matrix is enough to see that it needs no mending.
        is_sound = np.linalg.norm(found) < 1e30
        return found if is_sound else np.clip(np.nan_to_num(found), -1e30, 1e30)

    def costs(self, positions: Array) -> Array:
        """Each candidate's RMS residual, which is infinite if its simulation fails."""
        with np.errstate(all="ignore"):
            residuals = self.weighted(self.problem.predict(self.space.columns(positions)))
            return np.nan_to_num(np.sqrt(np.mean(residuals**2, axis=1)), nan=np.inf, posinf=np.inf)

    def refine(self, start: Array, evaluations: int, stall: float | None = None) -> Leg:
        """It ends early when a step gains less than the share `stall` of the squared error."""
        bounds = self.space.lower, self.space.upper
        # A simulator's own error makes the cost rough below this.
        tolerance = 1e-9 if self.problem.is_cheap else 1e-4
        count = len(self.problem.measured)
        shown = _Condensed(self) if self.uses_derivatives and count > _MANY_POINTS else self
        with np.errstate(all="ignore"):
            try:
                found = least_squares(
                    shown.residuals,
                    np.clip(start, *bounds),
                    shown.jacobian if self.uses_derivatives else "2-point",
                    bounds,
                    ftol=stall or tolerance,
                    xtol=tolerance,
                    gtol=1e-14,
                    max_nfev=evaluations,
                )
            except (ValueError, np.linalg.LinAlgError):
                # Its start could not be simulated.
                return Leg(np.inf, start, 1, True)
        return Leg(
            float(np.sqrt(np.sum(found.fun**2) / count)), found.x, found.nfev, found.status > 0
        )


class _Condensed:
    """One row more than there are parameters, with the same cost, gradient and curvature.

    SciPy decomposes the Jacobian at each step, which for many points costs more than the model.
    """

    def __init__(self, objective: Objective) -> None:
        self._objective, self._last = objective, (np.zeros(0), np.zeros(0))

    def residuals(self, position: Array) -> Array:
        self._last = position.copy(), self._objective.residuals(position)
        return np.r_[np.linalg.norm(self._last[1]), np.zeros(len(position))]

    def jacobian(self, position: Array) -> Array:
        if not np.array_equal(position, self._last[0]):
            self.residuals(position)
        whole, residuals = self._objective.jacobian(position), self._last[1]
        first = residuals @ whole / (np.linalg.norm(residuals) or 1)
        curvature = whole.T @ whole
        sizes = np.sqrt(np.diag(curvature)) + 1e-300
        strengths, directions = np.linalg.eigh(
            (curvature - np.outer(first, first)) / sizes / sizes[:, None]
        )
        return np.vstack([first, (directions * np.sqrt(np.maximum(strengths, 0))).T * sizes])

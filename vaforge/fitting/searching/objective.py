"""Weighted residuals over the unit cube, and the two jobs that workers do with them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from vaforge.fitting.problems.problem import Problem
from vaforge.fitting.searching.space import Space
from validation.analyses import Array

WEIGHTINGS = ("linear", "log")


class Leg(NamedTuple):
    """Where a stretch of least squares ended."""

    cost: float
    position: Array
    evaluations: int
    has_converged: bool


@dataclass(frozen=True)
class Objective:
    """With a `floor`, values are compared by their logarithm, and linearly where below it."""

    problem: Problem
    space: Space
    floor: Array | None = None
    uses_derivatives: bool = True

    def weighted(self, predicted: Array) -> Array:
        measured = self.problem.measured
        if self.floor is None:
            return (predicted - measured) / self.problem.scale
        return np.arcsinh(predicted / self.floor) - np.arcsinh(measured / self.floor)

    def residuals(self, position: Array) -> Array:
        # Squares of huge residuals would overflow.
        return np.clip(
            self.weighted(self.problem.predict_one(self.space.values(position))), -1e30, 1e30
        )

    def jacobian(self, position: Array) -> Array:
        values = self.space.values(position)
        predicted, slopes = self.problem.linearise(values)
        scale = self.problem.scale if self.floor is None else np.hypot(predicted, self.floor)
        stretch = [axis.slope(values[axis.name]) for axis in self.space.axes]
        return np.clip(np.nan_to_num(slopes * stretch / scale[:, None]), -1e30, 1e30)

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
        with np.errstate(all="ignore"):
            try:
                found = least_squares(
                    self.residuals,
                    np.clip(start, *bounds),
                    self.jacobian if self.uses_derivatives else "2-point",
                    bounds,
                    ftol=stall or tolerance,
                    xtol=tolerance,
                    gtol=1e-14,
                    max_nfev=evaluations,
                )
            except (ValueError, np.linalg.LinAlgError):
                # Its start could not be simulated.
                return Leg(np.inf, start, 1, True)
        return Leg(float(np.sqrt(np.mean(found.fun**2))), found.x, found.nfev, found.status > 0)

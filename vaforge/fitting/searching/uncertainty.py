"""Confidence intervals and correlations, from the Jacobian at the best fit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from modelspec.records import Declaration
from vaforge.fitting.results.result import Estimate
from vaforge.fitting.searching.objective import Objective
from validation.simulation.analyses import Array

CONFIDENCE = 0.95
# An interval that covers this much of a parameter's search range, or a decade, says nothing.
_TOO_WIDE = 0.5
_SINGULAR, _BLIND = 1e-9, 1e30
# A shorter secant would measure the simulator's own error.
_LEAST_REACH = 1e-4


def _secants(objective: Objective, position: Array, residuals: Array, jacobian: Array) -> Array:
    """The slopes across the confidence region, along its own axes.

    At a waveform's sharp edge the local slope holds over a far shorter way, and would make the
    intervals much too narrow.
    """
    _, strengths, directions = np.linalg.svd(jacobian, full_matrices=False)
    reaches = np.minimum(2 * residuals.std() / strengths, 0.05)
    slopes = jacobian @ directions.T
    space = objective.space
    for at, (reach, direction) in enumerate(zip(reaches, directions, strict=True)):
        ends = position + np.outer([-reach, reach], direction)
        if reach > _LEAST_REACH and ((space.lower < ends) & (ends < space.upper)).all():
            before, after = objective.weighted(objective.problem.predict(space.columns(ends)))
            if np.isfinite(after - before).all() and strengths[at] > _SINGULAR * strengths[0]:
                slopes[:, at] = (after - before) / (2 * reach)
    return slopes @ directions


class Slopes:
    """The residuals and their Jacobian at one position.

    The intervals hold for independent errors, in a model that is near linear over them.
    """

    def __init__(self, objective: Objective, position: Array) -> None:
        self.axes = objective.space.axes
        with np.errstate(all="ignore"):
            self.residuals, self.jacobian = (
                objective.residuals(position),
                objective.jacobian(position),
            )
            if not objective.problem.is_cheap:
                self.jacobian = _secants(objective, position, self.residuals, self.jacobian)
        self._basis, self._triangle = np.linalg.qr(self.jacobian)

    def spread(self, columns: Sequence[int]) -> tuple[Array, Array]:
        """Half the intervals of some axes while the others are held, and their correlations."""
        count, size, residuals = len(self.residuals), len(columns), self.residuals
        freedom = max(count - size, 1)
        left, strengths, right = np.linalg.svd(self._triangle[:, columns], full_matrices=False)
        least = _SINGULAR * strengths.max() or 1
        inverse = (right.T / np.maximum(strengths, least)) @ left.T @ self._basis.T
        shape = inverse @ inverse.T
        # The usual variance assumes equal noise on all points. White's does not; take the larger.
        usual = np.diag(shape) * (residuals @ residuals) / freedom
        white = (inverse**2) @ residuals**2 * count / freedom
        half = stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(np.maximum(usual, white))
        is_blind = (np.abs(right[strengths <= least]) > 1e-3).any(axis=0) | (count <= size)
        sizes = np.sqrt(np.diag(shape))
        # Of the axes that are blind together, the one with the least effect counts as the widest.
        return np.where(is_blind, _BLIND * sizes, half), shape / np.outer(sizes, sizes)

    def looseness(self, columns: Sequence[int]) -> Array:
        """From 1 up, an interval says nothing."""
        decades = [
            np.log10(axis.high / axis.low) if axis.is_logarithmic else 0
            for axis in (self.axes[at] for at in columns)
        ]
        return 2 * self.spread(columns)[0] * np.maximum(1 / _TOO_WIDE, decades)


def estimates(
    objective: Objective, position: Array, declaration: Declaration, slopes: Slopes | None = None
) -> tuple[dict[str, Estimate], Array]:
    space, slopes = objective.space, slopes or Slopes(objective, position)
    every = list(range(len(position)))
    (half, correlations), looseness = slopes.spread(every), slopes.looseness(every)
    lows, highs, values = map(space.values, (position - half, position + half, position))
    is_on_bound = space.at_limits(position)
    for axis, is_there in zip(space.axes, is_on_bound, strict=True):
        # A series resistance of exactly zero collapses, where one of a nano-ohm stalls a simulator.
        parameter = declaration.parameters.get(axis.name)
        is_at_zero = (
            is_there and 0 in axis.limits and abs(values[axis.name]) < abs(axis.high - axis.low) / 2
        )
        if is_at_zero and parameter and parameter.allows(0):
            values[axis.name] = 0.0
            lows[axis.name], highs[axis.name] = (
                min(lows[axis.name], 0.0),
                max(highs[axis.name], 0.0),
            )
    found = {
        a.name: Estimate(
            values[a.name],
            lows[a.name],
            highs[a.name],
            a.unit,
            bool(looseness[at] < 1),
            bool(is_on_bound[at]),
        )
        for at, a in enumerate(space.axes)
    }
    return found, correlations

"""Confidence intervals and correlations, from the Jacobian at the best fit."""

from __future__ import annotations

import numpy as np
from scipy.special import stdtrit

from modelspec.records import Declaration
from vaforge.fitting.results.result import Estimate
from vaforge.fitting.searching.objective import Objective
from validation.analyses import Array

CONFIDENCE = 0.95
# An interval that covers this much of a parameter's search range, or a decade, says nothing.
_TOO_WIDE = 0.5
_SINGULAR, _ON_BOUND = 1e-9, 1e-4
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


def estimates(
    objective: Objective, position: Array, declaration: Declaration
) -> tuple[dict[str, Estimate], Array]:
    """They hold for independent errors, in a model that is near linear over the interval."""
    space = objective.space
    with np.errstate(all="ignore"):
        residuals, jacobian = objective.residuals(position), objective.jacobian(position)
        if not objective.problem.is_cheap:
            jacobian = _secants(objective, position, residuals, jacobian)
    count, size = jacobian.shape
    freedom = max(count - size, 1)
    left, strengths, right = np.linalg.svd(jacobian, full_matrices=False)
    is_blind = strengths <= _SINGULAR * strengths.max()
    inverse = (right.T / np.maximum(strengths, _SINGULAR * strengths.max() or 1)) @ left.T
    shape = inverse @ inverse.T
    # The usual variance assumes equal noise on all points. White's does not; take the larger.
    usual = np.diag(shape) * (residuals @ residuals) / freedom
    white = (inverse**2) @ residuals**2 * count / freedom
    half = stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(np.maximum(usual, white))
    half[(np.abs(right[is_blind]) > 1e-3).any(axis=0) | (count <= size)] = np.inf
    lows, highs, values = map(space.values, (position - half, position + half, position))
    is_on_bound = np.minimum(position - space.lower, space.upper - position) < _ON_BOUND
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
            bool(2 * half[at] < _TOO_WIDE)
            and not (a.is_logarithmic and highs[a.name] > 10 * lows[a.name]),
            bool(is_on_bound[at]),
        )
        for at, a in enumerate(space.axes)
    }
    spread = np.sqrt(np.diag(shape))
    return found, shape / np.outer(spread, spread)

"""The search: meet every figure, or else as many as possible, near the usual values."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vaforge.datasheet.problem import FigureProblem, Figures, Loss
from vaforge.fitting.searching.objective import Objective
from vaforge.fitting.searching.space import Space
from validation.simulation.analyses import Array

# A knob that is one spread from its usual value costs as much as this share of a tolerance.
PULL = 0.1
# A figure beyond this share of its tolerance could fail the finer check.
_SAFE = 0.95
_STALL, _EVALUATIONS = 0.003, 30
STAGES = 4


def _plain(errors: Array) -> Array:
    return errors


def _strict(errors: Array) -> Array:
    """Steep near the tolerance, so that figures with room give way to those without."""
    return errors * np.sqrt(1 + np.minimum(np.abs(errors) / 0.7, 2.5) ** 6)


def _forgiving(errors: Array) -> Array:
    """Cauchy's loss: a figure that is far off hardly pulls on the others.

    Very far off it pulls again, so that no figure is thrown away altogether to save several.
    """
    return np.sign(errors) * np.sqrt(np.log1p(errors**2) + np.maximum(np.abs(errors) - 25, 0) / 2)


def solve(figures: Figures, is_consistent: bool, progress: Callable[[int, str], None]) -> Array:
    """The knobs' positions. Each stage runs only if the ones before it leave a figure missed."""
    physical, tried = figures.physical, list[Array]()

    def missed(position: Array) -> Array:
        return ~(np.abs(figures.errors(position)) < _SAFE)

    def succeeds(start: Array, loss: Loss, space: Space = physical, pull: float = PULL) -> bool:
        objective = Objective(FigureProblem(figures, loss, pull), space)
        # Beyond the physical limits, a simulation can be ten times as slow.
        most = _EVALUATIONS if space is physical else _EVALUATIONS // 2
        tried.append(objective.refine(start, most, _STALL).position)
        return not missed(tried[-1]).any()

    def best(loss: Loss) -> Array:
        objective = Objective(FigureProblem(figures, loss, PULL), figures.space)
        return tried[int(np.argmin(objective.costs(np.array(tried))))]

    usual = np.clip(0, physical.lower, physical.upper)
    if not figures.figures:
        return usual
    progress(0, "Fitting all figures")
    if succeeds(usual, _plain if is_consistent else _forgiving):
        return tried[-1]
    if second := figures.recipe.second_start:
        progress(1, "Trying another start")
        start = physical.position({**physical.values(usual), **second})
        if succeeds(start, _plain if is_consistent else _forgiving):
            return tried[-1]
    gentle = best(_forgiving)
    if is_consistent:
        progress(2, "Bringing the worst within their tolerances")
        if succeeds(best(_strict), _strict, pull=PULL / 2):
            return tried[-1]
        # The stronger pull comes first, so that no limit is passed further than it has to be.
        within = len(tried)
        if any(succeeds(tried[-1], _strict, figures.space, pull) for pull in (3 * PULL, PULL / 2)):
            return tried[-1]
        del tried[within:]
    progress(3, "Giving up the figures that are out of reach")
    if not succeeds(gentle, _forgiving):
        is_lost = missed(tried[-1])
        succeeds(tried[-1], lambda e: np.where(is_lost, _forgiving(e) / 4, _strict(e)))
    return min(reversed(tried), key=lambda position: missed(position).sum())


def left_open(figures: Figures, position: Array) -> Array:
    """For each knob, whether the figures say less about it than its usual value does."""
    if not figures.figures:
        return np.ones(len(position), dtype=bool)
    slopes = figures.slopes(position) / PULL
    return np.diag(np.linalg.inv(slopes.T @ slopes + np.eye(len(position)))) > 0.5

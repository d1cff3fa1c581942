"""From a stage to its best values and their intervals."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from modelspec import VAForgeError
from modelspec.records import Declaration
from vaforge.fitting.problems.stage import Stage
from vaforge.fitting.results.result import Estimate
from vaforge.fitting.searching.objective import Objective
from vaforge.fitting.searching.run import Effort, Outcome, run_search
from vaforge.fitting.searching.settling import Settling
from vaforge.fitting.searching.space import Space
from vaforge.fitting.searching.uncertainty import Slopes, estimates

# An RMS residual from which the device may be of another class than the typical ranges are for.
_FAR_OFF = 0.1


@dataclass(frozen=True)
class Solved:
    """`stage` is the last that was reached. `runs` holds each repeated run's cost and values."""

    stage: Stage
    estimates: dict[str, Estimate]
    correlations: dict[str, dict[str, float]]
    outcomes: list[Outcome]
    history: list[tuple[int, float]]
    runs: list[dict[str, object]]

    @property
    def values(self) -> dict[str, float]:
        return {name: each.value for name, each in self.estimates.items()}

    @property
    def interrupted(self) -> bool:
        return self.outcomes[-1].interrupted


def _may_lie_elsewhere(stage: Stage, outcome: Outcome, effort: Effort) -> bool:
    is_usual = effort.optimiser == "default" and effort.runs == 1 and not effort.budget
    is_quick = stage.is_seeded and stage.problem.is_cheap and not outcome.interrupted
    return is_usual and is_quick and outcome.best.cost > _FAR_OFF


def _further_afield(
    stage: Stage, outcomes: list[Outcome], weigh: Callable[[Stage], Objective], effort: Effort
) -> tuple[Stage, Outcome]:
    """Searches beyond the typical ranges. The better of the two outcomes ends up last."""
    axes = [
        replace(a, low=a.limits[0], high=a.limits[1]) if a.allowed else a for a in stage.space.axes
    ]
    wider = replace(stage, space=Space(axes))
    outcome = run_search(weigh(wider), wider.space.position(stage.start), effort, False)
    is_better = bool(outcome.records) and outcome.best.cost < 0.5 * outcomes[-1].best.cost
    outcomes.insert(len(outcomes) - (not is_better), outcome)
    outcomes[-1].interrupted = outcome.interrupted
    return wider if is_better else stage, outcomes[-1]


def _searched(
    stage: Stage, weigh: Callable[[Stage], Objective], effort: Effort
) -> tuple[Stage, list[Outcome]]:
    outcomes: list[Outcome] = []
    while True:
        start = stage.space.position(stage.start)
        outcomes.append(outcome := run_search(weigh(stage), start, effort, bool(outcomes)))
        if not any(record.history for record in outcome.records):
            raise VAForgeError(
                "No candidate could be simulated. Check the data's units and the test circuit, "
                "or give better start values with --card or --start."
            )
        if _may_lie_elsewhere(stage, outcome, effort):
            stage, outcome = _further_afield(stage, outcomes, weigh, effort)
        found = stage.problem.in_order(stage.space.values(outcome.best.position))
        outcome.best.position = stage.space.position(found)
        if outcome.interrupted or not (following := stage.then(found)):
            return stage, outcomes
        stage = following


def solve(
    first: Stage, weigh: Callable[[Stage], Objective], effort: Effort, declaration: Declaration
) -> Solved:
    stage, outcomes = _searched(first, weigh, effort)
    space, own = (stage.space, outcomes[-1]) if first.is_seeded else (first.space, outcomes[0])
    runs: list[dict[str, object]] = [
        {"cost": record.cost, "values": space.values(record.position)}
        for record in own.records
        if record.history
    ]
    last, best = outcomes[-1], outcomes[-1].best
    left = effort.budget - best.evaluations if effort.budget else math.inf
    may_settle = stage.is_seeded and not last.interrupted
    settling = Settling(weigh(stage), best.position, best, left if may_settle else 0)
    found: dict[str, Estimate] = {}
    try:
        settling.widen()
        slopes = Slopes(settling.objective, settling.position)
        found, matrix = estimates(settling.objective, settling.position, declaration, slopes)
        slopes = settling.hold(stage.start, slopes)
    except KeyboardInterrupt:
        last.interrupted, slopes = True, Slopes(settling.objective, settling.position)
    final, last_matrix = estimates(settling.objective, settling.position, declaration, slopes)
    if not found:
        found, matrix = final, last_matrix
    for name, value in settling.objective.space.held.items():
        low, high = min(found[name].low, value), max(found[name].high, value)
        is_zeroed = name in settling.zeroed
        unit = found[name].unit
        final[name] = Estimate(value, low, high, unit, is_zeroed, is_zeroed, not is_zeroed)
    correlations = {
        name: dict(zip(found, row.tolist(), strict=True))
        for name, row in zip(found, matrix, strict=True)
    }
    return Solved(
        stage, {name: final[name] for name in found}, correlations, outcomes, best.history, runs
    )

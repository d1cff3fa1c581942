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
from vaforge.fitting.searching.uncertainty import Slopes, estimates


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
        found = stage.problem.in_order(stage.space.values(outcome.best.position))
        outcome.best.position = stage.space.position(found)
        if outcome.interrupted or not (following := stage.then(found)):
            return stage, outcomes
        stage = following


def solve(
    first: Stage, weigh: Callable[[Stage], Objective], effort: Effort, declaration: Declaration
) -> Solved:
    stage, outcomes = _searched(first, weigh, effort)
    runs: list[dict[str, object]] = [
        {"cost": record.cost, "values": first.space.values(record.position)}
        for record in outcomes[0].records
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
        final[name] = replace(
            found[name],
            value=value,
            low=low,
            high=high,
            determined=False,
            on_bound=False,
            held=True,
        )
    correlations = {
        name: dict(zip(found, row.tolist(), strict=True))
        for name, row in zip(found, matrix, strict=True)
    }
    return Solved(
        stage, {name: final[name] for name in found}, correlations, outcomes, best.history, runs
    )

"""Runs one stage's search: once, or repeatedly over seeds."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field

from modelspec import VAForgeError
from modelspec.errors import suggestion
from vaforge.fitting.searching.objective import Objective
from vaforge.fitting.searching.optimisers import OPTIMISERS, polish
from vaforge.fitting.searching.search import Record, Search
from vaforge.fitting.searching.workers import Workers
from validation.simulation.analyses import Array

CHEAP_BUDGET, COSTLY_BUDGET = 10_000, 1200
MAX_RUNS = 10_000


@dataclass(frozen=True)
class Effort:
    optimiser: str
    budget: int | None
    seed: int
    runs: int
    executor: Executor | None
    jobs: int
    progress: Callable[[int, int, str], None] | None

    def __post_init__(self) -> None:
        if self.optimiser not in OPTIMISERS:
            hint = suggestion(self.optimiser, OPTIMISERS)
            raise VAForgeError(f"There is no optimiser '{self.optimiser}'. {hint}")
        if self.seed < 0 or not 1 <= self.runs <= MAX_RUNS or min(self.budget or 1, self.jobs) < 1:
            raise VAForgeError(
                f"Give a seed from 0, 1 to {MAX_RUNS} runs, and a budget and jobs from 1."
            )


@dataclass
class Outcome:
    records: list[Record] = field(default_factory=list)
    interrupted: bool = False

    @property
    def best(self) -> Record:
        return min(self.records, key=lambda record: record.cost)


def _whole_run(
    objective: Objective, optimiser: str, start: Array, budget: int, seed: int
) -> Record:
    search = Search(Workers(objective), start, budget, seed)
    OPTIMISERS[optimiser](search)
    return search.record


def run_search(objective: Objective, start: Array, effort: Effort, is_local: bool) -> Outcome:
    """With `is_local`, the start is known to be near, and least squares alone is run."""
    budget = effort.budget or (CHEAP_BUDGET if objective.problem.is_cheap else COSTLY_BUDGET)
    outcome = Outcome()
    try:
        with Workers(objective, effort.executor, effort.jobs) as workers:
            if effort.runs == 1 or is_local:
                search = Search(workers, start, budget, effort.seed, effort.progress)
                outcome.records.append(search.record)
                (polish if is_local else OPTIMISERS[effort.optimiser])(search)
                return outcome
            seeds = range(effort.seed, effort.seed + effort.runs)
            tasks = [(effort.optimiser, start, budget, seed) for seed in seeds]
            for record in filter(None, workers.map(_whole_run, tasks)):
                outcome.records.append(record)
                if effort.progress:
                    effort.progress(
                        len(outcome.records), effort.runs, f"best {outcome.best.cost:.4g}"
                    )
    except KeyboardInterrupt:
        if not any(record.history for record in outcome.records):
            raise
        outcome.interrupted = True
    return outcome

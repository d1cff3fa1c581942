"""What an optimiser works through. It spends the budget, and always holds the best so far."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from vaforge.fitting.searching.objective import Leg, Objective
from vaforge.fitting.searching.workers import Workers
from validation.simulation.analyses import Array

# Values in one batch of cheap candidates. It does not depend on the workers, so results do not.
_BATCH_VALUES = 40_000


@dataclass
class Record:
    """`history` holds (evaluations, best cost) at each improvement."""

    position: Array
    cost: float = np.inf
    evaluations: int = 0
    failures: int = 0
    history: list[tuple[int, float]] = field(default_factory=list)


class Search:
    def __init__(
        self,
        workers: Workers,
        start: Array,
        budget: int,
        seed: int,
        progress: Callable[[int, int, str], None] | None = None,
    ) -> None:
        self.objective: Objective = workers.shared
        self.start, self.budget, self.seed, self.size = start, budget, seed, len(start)
        self.random = np.random.default_rng(seed)
        self.record = Record(start)
        self._workers, self._progress = workers, progress

    @property
    def left(self) -> int:
        return self.budget - self.record.evaluations

    def costs(self, positions: Array) -> Array:
        """Each candidate's cost. Those past the budget are not tried, and cost infinity."""
        problem, tried = self.objective.problem, positions[: max(self.left, 0)]
        count = max(1, _BATCH_VALUES // len(problem.measured)) if problem.is_cheap else 1
        starts = range(0, len(tried), count)
        batches = [(tried[at : at + count],) for at in starts]
        # One batch is quicker here than on its way to a worker.
        results = (
            [self.objective.costs(tried)]
            if len(batches) == 1
            else self._workers.map(Objective.costs, batches)
        )
        costs = np.full(len(positions), np.inf)
        for at, (batch,), found in zip(starts, batches, results, strict=True):
            costs[at : at + len(batch)] = np.inf if found is None else found
            for position, cost in zip(batch, costs[at:], strict=False):
                self._note(position, float(cost), 1)
            self._report()
        return costs

    def refine(self, starts: Sequence[Array], evaluations: int) -> list[Leg]:
        """Least squares from each start, for at most so many evaluations, the best first."""
        starts = starts[: max(self.left // 2, 0)]
        each = min(evaluations, self.left // max(len(starts), 1))
        legs = []
        for leg in self._workers.map(Objective.refine, [(start, each) for start in starts]):
            if leg is not None:
                legs.append(leg)
                self._note(leg.position, leg.cost, leg.evaluations)
                self._report()
        return sorted(legs, key=lambda leg: leg.cost)

    def _note(self, position: Array, cost: float, evaluations: int) -> None:
        record = self.record
        record.evaluations += evaluations
        record.failures += cost == np.inf
        if cost < record.cost:
            record.position, record.cost = position.copy(), cost
            record.history.append((record.evaluations, cost))

    def _report(self) -> None:
        if self._progress:
            self._progress(self.record.evaluations, self.budget, f"best {self.record.cost:.4g}")

"""How much each measured point counts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modelspec import VAForgeError
from modelspec.errors import suggestion
from vaforge.fitting.inputs.measurement import Measurement
from vaforge.fitting.inputs.sheet import Sheet
from vaforge.fitting.problems.problem import CurveProblem
from vaforge.fitting.searching.objective import WEIGHTINGS, Objective
from vaforge.fitting.searching.space import Space

_IDLE_FLOOR = "A floor has no effect on linear weighting. Add --weighting log, or leave it out."


@dataclass(frozen=True)
class Weighting:
    """That of a fit or a step. A file may have its own."""

    kind: str = "linear"
    floor: float | None = None
    # A step that inherits the fit's weighting may have no use for it.
    is_own: bool = True

    def check(self, data: Sequence[Measurement]) -> None:
        kinds = [each.weighting or self.kind for each in data]
        for kind in {self.kind, *kinds} - set(WEIGHTINGS):
            raise VAForgeError(f"There is no weighting '{kind}'. {suggestion(kind, WEIGHTINGS)}")
        for level in (self.floor, *(each.floor for each in data)):
            if level is not None and not 0 < level < math.inf:
                raise VAForgeError("The floor of logarithmic weighting has to be above 0.")
        if any(each.weight is not None and not 0 < each.weight < math.inf for each in data):
            raise VAForgeError("A file's weight has to be above 0.")
        is_idle = any(each.floor and kind != "log" for each, kind in zip(data, kinds, strict=True))
        if is_idle or (self.floor and "log" not in kinds):
            raise VAForgeError(_IDLE_FLOOR)

    def objective(self, problem: CurveProblem, space: Space, sheets: Sequence[Sheet]) -> Objective:
        """Where currents are fitted beside other quantities, a floor is a current."""
        given = {sheet.name: sheet.measurement for sheet in sheets}
        floor = np.full(len(problem.measured), np.inf)
        weights = np.ones(len(floor)) * problem.balance
        has_currents = "dc" in problem.kind
        for trace in problem.traces:
            own, usual = given[trace.file], problem.floor[trace.rows]
            weights[trace.rows] *= own.weight or 1
            if (own.weighting or self.kind) == "log" and np.isfinite(usual).all():
                shared = self.floor if trace.unit == "A" or not has_currents else None
                floor[trace.rows] = own.floor or shared or usual
        if self.kind == "log" and self.is_own and not np.isfinite(problem.floor).any():
            raise VAForgeError("Logarithmic weighting has no effect on this data. Leave it out.")
        return Objective(problem, space, floor if np.isfinite(floor).any() else None, True, weights)

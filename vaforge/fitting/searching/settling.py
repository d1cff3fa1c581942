"""After the search: limits that the data presses on give way, and what it cannot tell is held."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import fdtri

from vaforge.fitting.searching.objective import Objective
from vaforge.fitting.searching.search import Record
from vaforge.fitting.searching.space import Space
from vaforge.fitting.searching.uncertainty import CONFIDENCE, Slopes
from validation.simulation.analyses import Array

_MOST_WIDENINGS = 4
# A limit gives way if that takes this much off the error. Less is a parameter running away.
_WORTH_WIDENING = 0.03
# No engineer would tell two cards apart by this share of the error, or by this error.
_NO_WORSE, _ROUNDING = 0.01, 1e-6


@dataclass
class Settling:
    """`objective` and `position` are always a whole result, and `record` counts the work."""

    objective: Objective
    position: Array
    record: Record
    budget: float
    zeroed: set[str] = field(default_factory=set)

    def _refined(self, space: Space, values: Mapping[str, float]) -> tuple[Objective, Array, float]:
        objective = replace(self.objective, space=space)
        most = int(min(100 if objective.problem.is_cheap else 10, self.budget))
        if most < 1:
            return objective, self.position, np.inf
        leg = objective.refine(space.position(values), most)
        self.budget -= leg.evaluations
        self.record.evaluations += leg.evaluations
        return objective, leg.position, leg.cost

    def _take(self, objective: Objective, position: Array, cost: float) -> None:
        self.objective, self.position, self.record.cost = objective, position, cost
        self.record.history.append((self.record.evaluations, cost))

    def _pressed(self) -> list[str]:
        """The axes that end on a limit which is no bound of the parameter's or the user's."""
        space = self.objective.space
        sides = (self.position - space.lower > space.upper - self.position).astype(int)
        return [
            axis.name
            for axis, is_there, side in zip(
                space.axes, space.at_limits(self.position), sides, strict=True
            )
            if is_there and axis.allowed and axis.allowed[side] != axis.limits[side]
        ]

    def widen(self) -> None:
        for _ in range(_MOST_WIDENINGS):
            space = self.objective.space
            if not (pressed := self._pressed()):
                return
            wider = Space([each.widened() if each.name in pressed else each for each in space.axes])
            found = self._refined(wider, space.values(self.position))
            if not found[2] < (1 - _WORTH_WIDENING) * self.record.cost:
                return
            self._take(*found)

    def _loosest(self, slopes: Slopes, needed: set[str]) -> list[str]:
        """One at a time, since holding one often determines the rest."""
        names, pressed, found = self.objective.space.names, self._pressed(), list[str]()
        while len(left := [at for at, name in enumerate(names) if name not in found]) > 1:
            ranks = {
                names[at]: max(each, 1.0 * (names[at] in pressed or self._fades(names[at])))
                for at, each in zip(left, slopes.looseness(left), strict=True)
                if names[at] not in needed
            }
            if max(ranks.values(), default=0) < 1:
                break
            found.append(max(ranks, key=ranks.__getitem__))
        return found

    def _fades(self, name: str) -> bool:
        """A logarithmic axis cannot reach 0, and a resistance just above it stalls a simulator."""
        at = self.objective.space.names.index(name)
        axis = self.objective.space.axes[at]
        return bool(
            axis.is_logarithmic and axis.may_be_zero and axis.value(self.position[at]) < axis.low
        )

    def hold(self, start: Mapping[str, float], slopes: Slopes) -> Slopes:
        """A loose parameter goes back to its start, unless the data then fits clearly worse."""
        least, axes = self.record.cost, self.objective.space.axes
        freedom = max(len(slopes.residuals) - len(axes), 1)
        needed = {
            a.name
            for a in axes
            if not a.allowed and not a.limits[0] <= start[a.name] <= a.limits[1]
        }
        most = len(axes)
        while self.budget >= 1 and (batch := self._loosest(slopes, needed)[:most]):
            space = self.objective.space
            held = space.held | {name: start[name] for name in batch}
            fewer = Space([each for each in space.axes if each.name not in batch], held)
            found = self._refined(fewer, values := space.values(self.position))
            chance = np.sqrt(1 + len(held) / freedom * fdtri(len(held), freedom, CONFIDENCE))
            bearable = least * max(chance, 1 + _NO_WORSE) + _ROUNDING
            if found[2] > bearable and len(batch) == 1 and self._fades(batch[0]):
                found = self._refined(Space(fewer.axes, held | {batch[0]: 0.0}), values)
                self.zeroed |= set(batch) if found[2] <= bearable else set()
            if found[2] <= bearable:
                self._take(*found)
                slopes = Slopes(self.objective, self.position)
            elif len(batch) == 1:
                needed |= set(batch)
            else:
                most = 1
        return slopes

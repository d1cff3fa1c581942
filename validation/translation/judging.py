"""Compares one point with the original, and tries each excuse that rounding offers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from modelspec import VAForgeError
from modelspec.records import Declaration
from validation.oracle import Oracle, Table, formula
from validation.paths import TOLERANCE, Comparison
from validation.rounding import MARGIN, allowances
from validation.sampling import FREQUENCY, SEED, Point
from validation.translation.sides import HERTZ, Compiled, Side

_SHAKES = 8
_SUMMING = MARGIN * 2.0**-52


def _excused(found: list[Comparison], trials: Iterable[Table]) -> list[Comparison]:
    trials = iter(trials)
    while any(each.fails for each in found) and (allowed := next(trials, None)):
        found = [
            replace(each, rounding=max(each.rounding, allowed.get(each.key, 0.0)))
            if each.error > TOLERANCE / 100
            else each
            for each in found
        ]
    return found


@dataclass
class Judge:
    """`theirs` is the original at the point, and `ours` holds each path by its name."""

    declaration: Declaration
    point: Point
    original: Compiled
    theirs: Side
    ours: Mapping[str, Side]

    def __post_init__(self) -> None:
        self.shared = [node for node in self.ours["NumPy"].nodes if node in self.theirs.nodes]

    def other_collapse(self) -> str | None:
        wanted = self.theirs.groups(self.shared)
        for path, side in self.ours.items():
            found = side.groups(self.shared)
            if node := next((n for n in self.shared if found[n] != wanted[n]), None):
                return (
                    f"'{node}' stands for {found[node] or 'ground'} in {path}, and for "
                    f"{wanted[node] or 'ground'} in the original"
                )
        return None

    def compared(self) -> list[Comparison]:
        """With the excuses that cost little."""
        wanted = self.theirs.reduced(self.shared)
        found = [
            Comparison(path, key, self.point, wanted[key], value)
            for path, side in self.ours.items()
            for key, value in side.reduced(self.shared).items()
            if math.isfinite(wanted.get(key, math.nan)) and (value or wanted[key])
            if key[0] != "noise" or self.original.has_sound_noise
        ]
        return _excused(found, self._cheaply(wanted))

    def by_its_terms(self, found: list[Comparison]) -> list[Comparison]:
        """With the allowances of the three-path check."""
        return _excused(found, self._allowances())

    def _cheaply(self, wanted: Table) -> Iterator[Table]:
        """The rounding of a row whose large terms cancel, and then how far the original itself
        strays when its inputs change in their last places."""
        side, largest = self.theirs, dict[tuple[object, ...], float]()
        for key, value in side.table.items():
            largest[*key[:2], len(key)] = max(largest.get((*key[:2], len(key)), 0.0), abs(value))
        table = {key: _SUMMING * largest[*key[:2], len(key)] for key in side.table}
        noise = [(ends, _SUMMING * abs(density)) for ends, density in side.noise]
        yield Side(side.nodes, table, noise, {}, side.joined).reduced(self.shared, side)
        random, point = np.random.default_rng(SEED), self.point
        # A round value may be a switch, and its neighbour another law.
        drawn = {n: v for n, v in point.parameters.items() if v != float(f"{v:.12g}")}
        levels = [*point.x.values(), *drawn.values(), point.temperature]
        for _ in range(_SHAKES):
            near = {level: level * (1 + random.uniform(-2e-15, 2e-15)) for level in levels}
            values = {**point.parameters, **{name: near[v] for name, v in drawn.items()}}
            moved = replace(point, parameters=values, temperature=near[point.temperature])
            try:
                shaken = self.original.rebound(moved)({n: near[v] for n, v in point.x.items()})
            except VAForgeError:
                continue
            found = replace(shaken, joined=side.joined).reduced(self.shared)
            yield {key: MARGIN * abs(found[key] - value) for key, value in wanted.items()}

    def _allowances(self) -> Iterator[Table]:
        declaration, point, side = self.declaration, self.point, self.ours["NumPy"]
        sources = [(b.nodes, each) for b in declaration.branches for each in b.noise]
        exponents = [each.exponent for _, each in sources if each.exponent is not None]
        oracle = Oracle(declaration, point.parameters, point.temperature)
        values = oracle.named(point.x, only=declaration.needed_by(*exponents))
        falls = {each: (FREQUENCY / HERTZ) ** float(formula(each)(values)) for each in exponents}
        for allowed in allowances(declaration, point, list(point.x)):
            noise = [
                (ends, allowed.get(("noise", e.name), 0.0) * falls.get(e.exponent, 1))
                for ends, e in sources
            ]
            table = {key: value for key, value in allowed.items() if key[0] in "fq"}
            outputs = {key[1]: value for key, value in allowed.items() if key[0] == "output"}
            yield Side(side.nodes, table, noise, outputs, side.joined).reduced(self.shared, side)

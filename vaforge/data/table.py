"""Columns of numbers from a file, in SI units, with the line behind each row."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from modelspec import VAForgeError
from modelspec.errors import suggestion
from validation.simulation.analyses import Array

# A meter reads its own limit a little low.
_AT_LIMIT = 0.999


@dataclass(frozen=True)
class Table:
    """`units` holds each column's SI unit, or `°C`, or "" if the file names none.

    `settings` holds the file's `name = value` lines as text. A column with a bad value is refused
    only when it is asked for, with the message in `faults`. `notes` says what the reader took from
    a header or left out, and `limits` holds the compliance of the columns that have one.

    `forced` names the currents that the instrument sourced, and `meanings` gives the usual name of
    a column that the header explains. With `is_swept`, the rows are DC points even if timed.
    """

    path: Path
    names: tuple[str, ...]
    units: tuple[str, ...]
    cells: Array
    lines: Array
    faults: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    limits: Mapping[str, float] = field(default_factory=dict)
    forced: frozenset[str] = frozenset()
    meanings: Mapping[str, str] = field(default_factory=dict)
    is_swept: bool = False

    @property
    def values(self) -> Array:
        for name in self.faults:
            self.column(name)
        return self.cells

    def column(self, name: str) -> Array:
        if name not in self.names:
            hint = suggestion(name, self.names)
            raise VAForgeError(f"{self.path} has no column '{name}'. {hint}")
        if name in self.faults:
            raise VAForgeError(self.faults[name])
        return self.cells[:, self.names.index(name)]

    def stacked(self) -> Table:
        """Some analysers put each curve in columns of its own, `v(1), i(1), v(2), i(2)`."""
        parts = [re.fullmatch(r"(.+)\((\d+)\)", name) for name in self.names]
        stems = [part[1] for part in parts if part]
        width = len(set(stems))
        if width < 2 or stems != stems[:width] * (len(self.names) // width) or not all(parts):
            return self
        curves = np.hsplit(self.values, len(stems) // width)
        names, lines = tuple(stems[:width]), np.tile(self.lines, len(curves))
        return replace(
            self, names=names, units=self.units[:width], cells=np.vstack(curves), lines=lines
        )

    def only(self, kept: Array) -> Table:
        return replace(self, cells=self.cells[kept], lines=self.lines[kept])

    def below_compliance(self) -> Table:
        """A source at its limit no longer holds the bias that the file states."""
        table = self
        for name, limit in self.limits.items():
            if name in self.names:
                at_limit = np.abs(table.cells[:, self.names.index(name)]) >= _AT_LIMIT * limit
                if count := int(at_limit.sum()):
                    note = (
                        f"{count} points are left out, as {name} is at its compliance of "
                        f"{limit:g} {self.unit(name)}."
                    )
                    table = replace(table.only(~at_limit), notes=(*table.notes, note))
        return table

    def unit(self, name: str) -> str:
        return self.units[self.names.index(name)]

    def line_of(self, row: int) -> int:
        return int(self.lines[row])


def fault(path: Path, line: int, column: str, problem: object) -> str:
    return f"{path}, line {line}, column '{column}': {problem}. Mend or delete that row."

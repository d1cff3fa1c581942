"""From rows of text cells to a table, for the layouts that pick their own rows and columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

import numpy as np

from modelspec import VAForgeError
from vaforge.data.layout import split
from vaforge.data.quantities import read_cell, read_heading
from vaforge.data.table import Table, fault

Row = tuple[int, list[str]]
# What may stand between two cells of a header, for the layouts' patterns.
GAP = r"\"?[ ]*[,;\t][ ]*\"?"


def rows_of(file: TextIO, key: str) -> list[Row]:
    """Each line that holds something. The delimiter is the one that follows the cell `key`."""
    lines = file.readlines()
    marks = (re.search(rf"(?i){key}\"?[ ]*([,;\t])", line) for line in lines)
    delimiter = next((mark[1] for mark in marks if mark), ",")
    return [(n, cells) for n, line in enumerate(lines, 1) if (cells := split(line, delimiter))]


def cell(cells: Sequence[str], at: int) -> str:
    return cells[at] if at < len(cells) else ""


def refusal(path: Path, line: int, problem: object) -> VAForgeError:
    return VAForgeError(f"{path}, line {line}: {problem}. Mend it, or export the file again.")


def header_number(path: Path, line: int, text: str) -> float:
    try:
        return read_cell(text)
    except ValueError as problem:
        raise refusal(path, line, problem) from None


@dataclass
class Gathered:
    """Rows by heading. A heading carries its unit, as in `Id [A]`."""

    path: Path
    notes: list[str] = field(default_factory=list)
    limits: dict[str, float] = field(default_factory=dict)
    forced: set[str] = field(default_factory=set)
    meanings: dict[str, str] = field(default_factory=dict)
    is_swept: bool = False
    _rows: list[tuple[int, Mapping[str, str]]] = field(default_factory=list)

    def add(self, line: int, headings: Sequence[str], cells: Sequence[str]) -> None:
        if len(cells) > len(headings):
            raise refusal(self.path, line, f"{len(cells)} values stand under {len(headings)} names")
        if len(set(headings)) < len(headings):
            raise refusal(self.path, line, "two of its columns have one name")
        self._rows.append((line, {name: cell(cells, at) for at, name in enumerate(headings)}))

    def left_out(self, what: str, lines: Iterable[int]) -> None:
        if found := sorted(set(lines)):
            self.notes.append(f"{len(found)} rows {what} are left out, from line {found[0]}.")

    def table(self) -> Table:
        if not self._rows:
            raise VAForgeError(f"{self.path} has a header and no rows. Export it again.")
        headings = list({name: None for _, row in self._rows for name in row})
        names, units = zip(*map(read_heading, headings), strict=True)
        cells, faults = np.full((len(self._rows), len(names)), np.nan), dict[str, str]()
        for column, (heading, name, unit) in enumerate(zip(headings, names, units, strict=True)):
            if unit is None:
                faults[name] = f"{self.path}: the unit in '{heading}' is unknown. Write it in SI."
            elif names.count(name) > 1:
                faults[name] = f"{self.path} has two columns named '{name}'. Rename one."
            for at, (line, row) in enumerate(self._rows):
                try:
                    cells[at, column] = read_cell(row.get(heading, ""), unit)
                except ValueError as problem:
                    faults.setdefault(name, fault(self.path, line, name, problem))
        lines = np.array([line for line, _ in self._rows])
        in_si = tuple(unit.si if unit else "" for unit in units)
        notes = tuple(dict.fromkeys(self.notes))
        told = notes, self.limits, frozenset(self.forced), self.meanings, self.is_swept
        return Table(self.path, names, in_si, cells, lines, faults, {}, *told)

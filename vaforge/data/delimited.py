"""CSV, TSV and space-separated text. Plain stretches go through NumPy, the rest cell by cell."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import TextIO

import numpy as np

from modelspec import VAForgeError
from vaforge.data.layout import Layout, find_layout, holds_data, is_comment, split
from vaforge.data.quantities import (
    OVERFLOW,
    Unit,
    decimal_marks,
    is_number,
    read_heading,
    read_number,
    read_unit,
    tidy,
)
from vaforge.data.table import Table, fault
from validation.simulation.analyses import Array

_HEAD_LINES = 1000
_CHUNK_BYTES = 1 << 21
_SETTING = re.compile(
    r"([A-Za-z][\w.]*)\s*([=:])\s*([-+]?[\d.]+(?:,\d+)?[^\s,;\"]*)(?=( ?°?[A-Za-z]+\b(?!\s*[=:]))?)"
)


def settings_in(titles: str) -> dict[str, str]:
    """A word after a value is its unit if it is one. `M: 4` is a label more often than a count."""
    return {
        name.lower(): value + word * bool(word and is_number(value + word) and read_unit(word))
        for name, sign, value, word in _SETTING.findall(titles)
        if (name.lower(), sign) != ("m", ":")
    }


class _Reader:
    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self.layout = path, layout
        headings = [read_heading(layout.headings[at]) for at in layout.numeric]
        self.names = [name for name, _ in headings]
        self.units = [unit or Unit(1.0, "") for _, unit in headings]
        self.decimal = ""
        self.faults: dict[str, str] = {}
        self.stray: tuple[int, str] | None = None
        for at, (name, unit) in zip(layout.numeric, headings, strict=True):
            if unit is None:
                self.faults[name] = (
                    f"{path}: the unit in the heading '{layout.headings[at]}' is unknown or "
                    "ambiguous. Write it in SI, such as mA, µs or kW."
                )
        self.repeated = {name for name in self.names if self.names.count(name) > 1}

    def chunk(self, lines: list[str], first: int) -> tuple[Array, Array]:
        """The values in some lines, and each row's line number."""
        if not self.decimal:
            self._find_decimal(lines, first)
        if (values := self._plain(lines)) is not None and not self.stray:
            return values, np.arange(first, first + len(lines), dtype=np.int32)
        rows = {n: row for n, line in enumerate(lines, first) if (row := self._row(line, n))}
        values = np.array(list(rows.values())).reshape(-1, len(self.names))
        return values, np.array(list(rows), dtype=np.int32)

    def _find_decimal(self, lines: list[str], first: int) -> None:
        delimiter, text = self.layout.delimiter, "".join(lines)
        if "," not in text or (delimiter == "," and '"' not in text):
            self.decimal = "." * ("." in text)
            return
        doubtful = None
        for number, line in enumerate(lines, first):
            cells = [] if is_comment(line) else split(line, delimiter)
            for cell in (cells[at] for at in self.layout.numeric if at < len(cells)):
                if len(marks := decimal_marks(cell)) == 1:
                    self.decimal = marks.pop()
                    return
                doubtful = doubtful or (marks and "," in cell and (number, cell))
        if doubtful:
            raise VAForgeError(
                f"{self.path}, line {doubtful[0]}: the comma in '{doubtful[1]}' could be a decimal "
                "mark or set off thousands. Save the file with decimal points."
            )

    def _plain(self, lines: list[str]) -> Array | None:
        delimiter = self.layout.delimiter
        if self.decimal == ",":
            if delimiter == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        try:
            with warnings.catch_warnings(action="ignore"):
                values = np.loadtxt(
                    lines, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2
                )
        except ValueError:
            return None
        if values.shape != (len(lines), len(self.layout.headings)):
            return None
        values = values[:, self.layout.numeric]
        return values * [u.scale for u in self.units] if np.all(np.abs(values) < OVERFLOW) else None

    def _row(self, line: str, number: int) -> list[float]:
        layout = self.layout
        cells = [] if is_comment(line) else split(line, layout.delimiter)
        if not cells or cells == layout.header_cells:
            return []
        if not holds_data(cells):
            # Text after the last row is a footer. Before another row, it is a mistake.
            self.stray = self.stray or (number, line.strip())
            return []
        if self.stray:
            raise VAForgeError(
                f"{self.path}, line {self.stray[0]}: '{self.stray[1][:60]}' stands among the rows. "
                "Delete it, or put each table in a file of its own."
            )
        width = len(layout.headings)
        # Between spaces, nothing tells which cell is the missing one.
        if len(cells) > width or (layout.delimiter == " " and len(cells) <= layout.numeric[-1]):
            problem = "a value is missing" if len(cells) < width else "a value is too many"
            raise VAForgeError(
                f"{self.path}, line {number}: {problem}; the row has {len(cells)} cells and the "
                f"table {width}. Mend or delete that row."
            )
        cells += [""] * width
        row = []
        for at, name, unit in zip(layout.numeric, self.names, self.units, strict=True):
            try:
                row.append(read_number(cells[at], self.decimal or ".", unit))
            except ValueError as problem:
                self.faults.setdefault(name, fault(self.path, number, name, problem))
                row.append(np.nan)
        return row


def read_delimited(path: Path, file: TextIO) -> Table:
    head = [line for _, line in zip(range(_HEAD_LINES), file, strict=False)]
    layout = find_layout(path, head)
    reader = _Reader(path, layout)
    lines, number, chunks = head[layout.first :], layout.first + 1, []
    while lines := lines + file.readlines(_CHUNK_BYTES):
        chunks.append(reader.chunk(lines, number))
        lines, number = [], number + len(lines)
    values, numbers = (np.concatenate(parts) for parts in zip(*chunks, strict=True))
    settings = settings_in(tidy("".join(head[: layout.first])))
    for name in reader.repeated:
        # ngspice's wrdata writes the scale again before each vector.
        columns = values[:, [each == name for each in reader.names]]
        if not (columns == columns[:, :1]).all():
            reader.faults[name] = f"{path} has two columns named '{name}'. Rename one."
    units = tuple(unit.si for unit in reader.units)
    return Table(path, tuple(reader.names), units, values, numbers, reader.faults, settings)

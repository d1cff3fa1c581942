"""Keysight oscilloscopes: `x-axis` and the channels' numbers, over a row of units."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TextIO

from vaforge.data.instruments.cells import GAP, Gathered, cell, rows_of
from vaforge.data.quantities import is_number
from vaforge.data.table import Table


def matches(head: str) -> bool:
    return bool(re.match(rf"(?i)\W*x-axis{GAP}.*\s+\"?second", head))


def read(path: Path, file: TextIO) -> Table:
    (_, names), (_, units), *body = rows_of(file, "x-axis")
    channels = ["time", *(f"ch{name}" if name.isdecimal() else name for name in names[1:])]
    headings = [f"{name} [{cell(units, at) or 1}]" for at, name in enumerate(channels)]
    found = Gathered(path)
    # The time base may start before the channels have samples.
    empty = {line for line, cells in body if len(cells) == 1 and is_number(cells[0])}
    found.left_out("with a time and no sample", empty)
    for line, cells in body:
        if line not in empty:
            found.add(line, headings, cells)
    return found.table()

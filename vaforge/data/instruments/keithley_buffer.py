"""A Keithley 2450's buffer: each row says in its Unit cells what was read and what was sourced."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TextIO

from vaforge.data.instruments.cells import GAP, Gathered, cell, refusal, rows_of
from vaforge.data.table import Table

_QUANTITIES = {"amp": "current [A]", "volt": "voltage [V]", "ohm": "resistance [Ohm]"}
_QUANTITIES |= {"watt": "power [W]"}


def matches(head: str) -> bool:
    return bool(re.search(rf"(?im)(^|{GAP})[ \"]*Reading{GAP}Unit{GAP}", head))


def read(path: Path, file: TextIO) -> Table:
    rows, found = rows_of(file, "Reading"), Gathered(path)
    start = next((at for at, row in enumerate(rows) if "reading" in map(str.lower, row[1])), None)
    if start is None:
        raise refusal(path, 1, "no header has the cell Reading")
    header = [each.lower() for each in rows[start][1]]
    pairs = [at for at in range(len(header) - 1) if header[at + 1] == "unit"]
    for line, cells in rows[start + 1 :]:
        kinds = [cell(cells, at + 1).lower().partition(" ")[0].removesuffix("s") for at in pairs]
        if strangers := set(kinds) - set(_QUANTITIES):
            raise refusal(path, line, f"'{min(strangers)[:40]}' is no unit of a source meter")
        headings, values = [_QUANTITIES[kind] for kind in kinds], [cells[at] for at in pairs]
        if "relative time" in header:
            headings.append("relative time [s]")
            values.append(cell(cells, header.index("relative time")))
        found.add(line, headings, values)
    return found.table()

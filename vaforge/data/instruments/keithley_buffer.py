"""A Keithley 2450's buffer: each row says in its Unit cells what was read and what was sourced."""

from __future__ import annotations

import re
from datetime import datetime
from pathlib import Path
from typing import TextIO

from vaforge.data.instruments.cells import GAP, Gathered, cell, refusal, rows_of
from vaforge.data.quantities import read_cell
from vaforge.data.table import Table

_QUANTITIES = {"amp": "current [A]", "volt": "voltage [V]", "ohm": "resistance [Ohm]"}
_QUANTITIES |= {"watt": "power [W]"}


def matches(head: str) -> bool:
    return bool(re.search(rf"(?im)(^|{GAP})[ \"]*Reading{GAP}Unit{GAP}", head))


def _stamp(row: dict[str, str]) -> tuple[datetime, float] | None:
    try:
        whole = datetime.strptime(f"{row['date']} {row['time']}", "%m/%d/%Y %H:%M:%S")
        return whole, read_cell(row["fractional seconds"])
    except (KeyError, ValueError):
        return None


def read(path: Path, file: TextIO) -> Table:
    rows, found = rows_of(file, "Reading"), Gathered(path, is_swept=True)
    start = next((at for at, row in enumerate(rows) if "reading" in map(str.lower, row[1])), None)
    if start is None:
        raise refusal(path, 1, "no header has the cell Reading")
    header = [each.lower() for each in rows[start][1]]
    pairs = [at for at in range(len(header) - 1) if header[at + 1] == "unit"]
    named = [
        (line, cells, dict(zip(header, cells, strict=False))) for line, cells in rows[start + 1 :]
    ]
    limited = {line for line, _, row in named if row.get("source limit", "").upper() == "T"}
    found.left_out("at the source's limit", limited)
    stamps = [_stamp(row) for _, _, row in named]
    is_stamped = all(stamps)
    for (line, cells, row), stamp in zip(named, stamps, strict=True):
        kinds = [cell(cells, at + 1).lower().partition(" ")[0].removesuffix("s") for at in pairs]
        if strangers := set(kinds) - set(_QUANTITIES):
            raise refusal(path, line, f"'{min(strangers)[:40]}' is no unit of a source meter")
        headings, values = [_QUANTITIES[kind] for kind in kinds], [cells[at] for at in pairs]
        if "relative time" in header:
            headings.append("relative time [s]")
            values.append(row.get("relative time", ""))
        elif is_stamped and stamp and stamps[0]:
            headings.append("relative time [s]")
            values.append(
                f"{(stamp[0] - stamps[0][0]).total_seconds() + stamp[1] - stamps[0][1]:.12g}"
            )
        if line not in limited:
            found.add(line, headings, values)
    return found.table()

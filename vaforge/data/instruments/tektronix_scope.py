"""Tektronix TDS and TBS: each channel's settings stand beside its first times and samples."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TextIO

from vaforge.data.instruments.cells import GAP, Gathered, cell, header_number, refusal, rows_of
from vaforge.data.table import Table

_TIME, _SAMPLE, _WIDTH = 3, 4, 6


def matches(head: str) -> bool:
    return bool(re.match(rf"(?i)\W*Record Length{GAP}([^,;\t\n]*[,;\t]){{2}}\W*\d", head))


def read(path: Path, file: TextIO) -> Table:
    rows, found = rows_of(file, "Record Length"), Gathered(path)
    blocks, headings = range(0, len(rows[0][1]) - _SAMPLE, _WIDTH), list[str]()
    for count, at in enumerate(blocks, 1):
        settings = {cell(cells, at).lower(): cell(cells, at + 1) for _, cells in rows}
        if not headings:
            headings.append(f"time [{settings.get('horizontal units') or 's'}]")
        name, unit = settings.get("source") or f"ch{count}", settings.get("vertical units") or "V"
        headings.append(f"{name} [{unit}]")
    for line, cells in rows:
        if len({cell(cells, at + _TIME) for at in blocks}) > 1:
            raise refusal(path, line, "the channels differ in their times")
        found.add(
            line, headings, [cell(cells, _TIME), *(cell(cells, at + _SAMPLE) for at in blocks)]
        )
    if (length := header_number(path, rows[0][0], rows[0][1][1])) != len(rows):
        found.notes.append(f"It has {len(rows)} rows, and its header says {length:g}.")
    return found.table()

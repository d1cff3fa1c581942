"""Rigol oscilloscopes: rows count samples, and the second line holds the time base."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TextIO

from vaforge.data.instruments.cells import GAP, Gathered, cell, header_number, rows_of
from vaforge.data.table import Table


def matches(head: str) -> bool:
    return bool(re.match(rf"(?i)\W*X{GAP}.*Start{GAP}Increment.*\s+\"?Sequence", head))


def read(path: Path, file: TextIO) -> Table:
    (_, names), (second, units), *body = rows_of(file, "X")
    end, found = len(names) - 2, Gathered(path)
    start, step = (header_number(path, second, cell(units, at)) for at in (end, end + 1))
    headings = ["time [s]", *(f"{names[at]} [{units[at] or 1}]" for at in range(1, end))]
    found.notes.append(f"Its times start at {start:g} s and step by {step:g} s, by the header.")
    for line, (count, *cells) in body:
        time = start + step * header_number(path, line, count)
        found.add(line, headings, [f"{time:.15g}", *cells])
    return found.table()

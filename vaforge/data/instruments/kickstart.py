"""Keithley KickStart: settings, a table with each step in columns of its own, then statistics."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TextIO

from vaforge.data.instruments.cells import GAP, Gathered, cell, refusal, rows_of
from vaforge.data.table import Table

_STATISTICS = {"min", "max", "mean", "stddev", "cv"}
_STEPPED = re.compile(r"(.+?) = ([-+]?[\d.,]+(?:[eE][-+]?\d+)?) ?([fpnum]?[VA])(.+)", re.IGNORECASE)


def matches(head: str) -> bool:
    return bool(re.search(rf"(?im)^\W*Index{GAP}.*(Voltage|Current) \(\w+\)", head))


def read(path: Path, file: TextIO) -> Table:
    rows, found = rows_of(file, "Index"), Gathered(path)
    start = next((at for at, (_, cells) in enumerate(rows) if cells[0].lower() == "index"), None)
    if start is None:
        raise refusal(path, 1, "no header starts with the cell Index")
    (_, header), *body = rows[start:]
    data = [(line, cells) for line, cells in body if cells[0].lower() not in _STATISTICS]
    found.left_out("of statistics", {line for line, _ in body} - {line for line, _ in data})
    curves: dict[tuple[str, ...], dict[str, int]] = {}
    for at, heading in enumerate(header[1:], 1):
        step = _STEPPED.fullmatch(heading)
        curves.setdefault(step.groups()[:3] if step else (), {})[step[4] if step else heading] = at
    for line, cells in data:
        if not cells[0].isdecimal() or len(cells) > len(header):
            raise refusal(path, line, "this row does not fit the header")
    shared = curves.pop((), {}) if len(curves) > 1 else {}
    for key, columns in curves.items():
        level = {}
        if key:
            # A reading of the stepped source is better than its setting.
            name = f"{key[0]} {'Voltage' if key[2][-1] in 'Vv' else 'Current'}"
            if not any(each.lower().startswith(name.lower()) for each in columns):
                level = {f"{name} ({key[2][-1]})": key[1] + key[2]}
                found.notes.append(f"{name} = {key[1]} {key[2]} is taken from a heading.")
        places = shared | columns
        for line, cells in data:
            # One curve may end before another.
            if any(cell(cells, at) for at in columns.values()):
                own = [cell(cells, at) for at in places.values()]
                found.add(line, [*places, *level], [*own, *level.values()])
    return found.table()

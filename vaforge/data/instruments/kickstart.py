"""Keithley KickStart: settings, a table with each step in columns of its own, then statistics."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TextIO

from vaforge.data.instruments.cells import GAP, Gathered, Row, cell, header_number, refusal, rows_of
from vaforge.data.quantities import is_number
from vaforge.data.table import Table

_STATISTICS = {"min", "max", "mean", "stddev", "cv"}
_STEPPED = re.compile(r"(.+?) = ([-+]?[\d.,]+(?:[eE][-+]?\d+)?) ?([fpnum]?[VA])(.+)", re.IGNORECASE)


def matches(head: str) -> bool:
    return bool(re.search(rf"(?im)^\W*Index{GAP}.*(Voltage|Current) \(\w+\)", head))


def _read_sources(settings: list[Row], found: Gathered) -> None:
    channel = sensed = ""
    for line, cells in settings:
        key, value = cells[0].strip(". ").lower(), cell(cells, 1).lower()
        if key == "channel":
            channel, sensed = value, ""
        elif key == "function" and not sensed and value.startswith(("voltage", "current")):
            sensed = "current" if value.startswith("voltage") else "voltage"
            found.forced |= {f"{channel} current"} if sensed == "voltage" else set()
        elif key == "limit" and sensed and is_number(value):
            limit = abs(header_number(found.path, line, value))
            found.limits |= {f"{channel} {sensed}": limit} if limit else {}


def read(path: Path, file: TextIO) -> Table:
    rows, found = rows_of(file, "Index"), Gathered(path, is_swept=True)
    start = next((at for at, (_, cells) in enumerate(rows) if cells[0].lower() == "index"), None)
    if start is None:
        raise refusal(path, 1, "no header starts with the cell Index")
    _read_sources(rows[:start], found)
    (_, header), *body = rows[start:]
    data = [(line, cells) for line, cells in body if cells[0].lower() not in _STATISTICS]
    found.left_out("of statistics", {line for line, _ in body} - {line for line, _ in data})
    curves: dict[tuple[str, ...], dict[str, int]] = {}
    for at, heading in enumerate(header[1:], 1):
        step = _STEPPED.fullmatch(heading)
        curves.setdefault(step.groups()[:3] if step else (), {})[step[4] if step else heading] = at
    for line, cells in data:
        # A pulse has its index on its first sample alone.
        if not (cells[0] or "0").isdecimal() or len(cells) > len(header):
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

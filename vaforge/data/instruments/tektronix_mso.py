"""Tektronix DPO, MSO and MDO: settings with a cell for each channel, then `TIME,CH1,CH2`."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from vaforge.data.delimited import read_delimited
from vaforge.data.instruments.cells import GAP
from vaforge.data.layout import split
from vaforge.data.quantities import Unit, read_unit
from vaforge.data.table import Table


def matches(head: str) -> bool:
    return bool(re.search(rf"(?ims)^\W*Vertical Units{GAP}.*^\W*TIME{GAP}", head))


def read(path: Path, file: TextIO) -> Table:
    """The records are long, so the rows go through the reader of plain text."""
    head = file.read(20_000)
    file.seek(0)
    table = read_delimited(path, file)

    def cells(key: str) -> list[str]:
        found = re.search(rf"(?im)^\W*{key}\"? *([,;\t])(.*)", head)
        given = split(found[2], found[1]) if found else []
        return [each for each in given if each and each.lower() != key.lower()]

    vertical, units, scales = cells("Vertical Units"), [], []
    channels = [name for name in table.names if name != "time"]
    notes: tuple[str, ...] = ()
    if 0 < len(vertical) < len(channels):
        notes = (f"Its header gives one unit, {vertical[0]}, which is taken for each channel.",)
    for name in table.names:
        at = min(channels.index(name), len(vertical) - 1) if name in channels else 0
        text = (vertical if name in channels else cells("Horizontal Units") or ["s"])[at : at + 1]
        unit = read_unit("".join(text)) or Unit(1.0, "")
        units.append(unit.si)
        scales.append(unit.scale)
    length = "".join(cells("Record Length")[:1])
    if length.isdecimal() and length.lstrip("0") != str(len(table.lines)):
        notes += (f"It has {len(table.lines)} rows, and its header says {length[:20]}.",)
    return replace(table, units=tuple(units), cells=table.cells * scales, notes=table.notes + notes)

"""The one reader of measured files."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from vaforge.data.decoding import MAX_BYTES, check_file, open_text
from vaforge.data.delimited import read_delimited
from vaforge.data.instruments import LAYOUTS, keithley_4200
from vaforge.data.layout import holds_data
from vaforge.data.mdm import read_mdm
from vaforge.data.t3ster import is_t3ster, read_t3ster
from vaforge.data.table import Table
from vaforge.data.touchstone import is_touchstone, read_touchstone
from vaforge.data.workbook import MAX_UNPACKED_BYTES, is_workbook, read_workbook


def _from_text(path: Path, file: TextIO) -> Table:
    head = file.read(20_000)
    file.seek(0)
    if re.search(r"(?im)^\s*BEGIN_(HEADER|DB)\s*$", head):
        return read_mdm(path, file)
    if is_touchstone(path, head):
        return read_touchstone(path, file)
    for layout in LAYOUTS:
        if layout.matches(head):
            return layout.read(path, file)
    return read_t3ster(path, file) if is_t3ster(head) else read_delimited(path, file)


def _from_workbook(path: Path) -> Table:
    """Any other workbook gives its longest table, which is read as if it were saved as text."""
    sheets = read_workbook(path)
    if keithley_4200.matches(sheets):
        return keithley_4200.read(path, sheets)
    name = max(sheets, key=lambda name: sum(holds_data(cells) for _, cells in sheets[name]))
    rows, text = dict(sheets[name]), io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        rows.get(n, []) for n in range(1, max(rows) + 1)
    )
    text.seek(0)
    table, others = _from_text(path, text), [each for each in sheets if each != name]
    note = f"Its sheet {name} is read, and not {', '.join(others)}."
    return replace(table, notes=table.notes + (note,) * bool(others))


def read_table(path: str | Path, max_bytes: int = MAX_BYTES) -> Table:
    """Read an IC-CAP `.mdm` file, Touchstone, an instrument's own export, or delimited text."""
    check_file(path := Path(path), max_bytes)
    if is_workbook(path):
        check_file(path, MAX_UNPACKED_BYTES)
        return _from_workbook(path)
    with open_text(path, max_bytes) as file:
        return _from_text(path, file)

"""A T3Ster's three files: the record (`.raw`), its power step (`.pwr`) and calibration (`.tco`)."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TextIO

import numpy as np

from modelspec import VAForgeError
from vaforge.data.decoding import open_text
from vaforge.data.delimited import read_delimited
from vaforge.data.quantities import CELSIUS, read_cell
from vaforge.data.table import Table

# The 12-bit converter is centred on the reference voltage.
_MIDDLE_COUNT = 4095 / 2
_RECORD_HEADER_LINES = 10
_STATES = ("before", "after")


def is_t3ster(head: str) -> bool:
    return bool(re.match(r"\s*[#;].*\*T3Ster\*", head, re.IGNORECASE))


def read_t3ster(path: Path, file: TextIO) -> Table:
    lines = file.read().splitlines()
    title = next(line for line in lines if line.strip()).lower()
    if "power settings" in title:
        return _power_step(path, lines)
    file.seek(0)
    table = read_delimited(path, file)
    if len(table.names) != 2:
        raise VAForgeError(f"{path} has {len(table.names)} columns. Save one channel in a file.")
    if "thermal coefficient" in title:
        return Table(path, ("temperature", "usens"), (CELSIUS, "V"), table.values, table.lines)
    if "time response" in title:
        return _record(table, [line.strip() for line in lines if line.strip()])
    raise VAForgeError(f"{path} is no T3Ster record, power step or calibration. Export it as CSV.")


def _number(path: Path, text: str, what: str) -> float:
    try:
        return read_cell(text)
    except ValueError as problem:
        raise VAForgeError(f"{path}, {what}: {problem}. Save the file again.") from None


def _record(table: Table, lines: list[str]) -> Table:
    path, header = table.path, [line[1:] for line in lines if line.startswith("#")]
    if len(header) < _RECORD_HEADER_LINES:
        raise VAForgeError(f"{path}: the record's header is cut short. Save the file again.")
    step, _, reference, count = (_number(path, text, "header") for text in header[6:10])
    if count != len(table.lines):
        raise VAForgeError(
            f"{path} has {len(table.lines)} rows, and its header says {count:g}. Copy it again."
        )
    microseconds, counts = table.values.T
    cells = np.column_stack([microseconds / 1e6, reference + step * (counts - _MIDDLE_COUNT)])
    record = Table(path, ("time", "usens"), ("s", "V"), cells, table.lines)
    if not (beside := path.with_suffix(".pwr")).is_file():
        return record
    with open_text(beside) as file:
        return replace(record, settings=_power_step(beside, file.read().splitlines()).settings)


def _power_step(path: Path, lines: list[str]) -> Table:
    """A row for the state before the step and one for that after it. The power is a setting."""
    sections: dict[str, dict[str, str]] = {}
    starts, section = {}, ""
    for number, line in enumerate(map(str.strip, lines), 1):
        name, equals, value = line.lower().partition("=")
        if line.startswith("["):
            starts[section := name.strip("[] ")] = number
        elif equals and not line.startswith(";"):
            sections.setdefault(section, {})[name.strip()] = (value.split() or [""])[0]
    before, after = (sections.get(state, {}) for state in _STATES)
    power = sections.get("power", {}).get("power")
    if not power or not before or before.keys() != after.keys():
        raise VAForgeError(f"{path} needs [before], [after] and [power]. Save the file again.")
    cells = [[_number(path, state[name], name) for name in before] for state in (before, after)]
    units = tuple({"i": "A", "u": "V"}.get(name[:1], "") for name in before)
    rows = np.array([starts[state] for state in _STATES])
    return Table(path, tuple(before), units, np.array(cells), rows, settings={"power": power})

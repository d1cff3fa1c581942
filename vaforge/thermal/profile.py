"""Reads a power profile from a table."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from modelspec import VAForgeError
from vaforge.data.tables import Table, read_table
from vaforge.thermal.history import first_step_back
from validation.simulation.analyses import Array

# What marks each column: its unit, and its name.
_UNITS = {"time": "s", "power": "W"}
_NAMES = {
    "time": re.compile(r"t|secs?|seconds?|.*time.*"),
    "power": re.compile(r"p(_?(d|diss|tot|th|v))?|watts?|.*(power|pwr|loss|dissipat).*"),
}


def _chosen(table: Table, role: str, asked: str | None) -> str:
    unit, where = _UNITS[role], f"{table.path}, line {max(table.line_of(0) - 1, 1)}"
    if asked is not None:
        name = asked.strip().lower()
        name = table.names[int(name) - 1] if name in _positions(table) else name
        table.column(name)
        if table.unit(name) not in ("", unit):
            raise VAForgeError(f"{where}: '{name}' is in {table.unit(name)}, so it is no {role}.")
        return name
    if table.names == ("1", "2"):
        return "1" if role == "time" else "2"
    fitting = [name for name in table.names if table.unit(name) in ("", unit)]
    found = [name for name in fitting if table.unit(name) or _NAMES[role].fullmatch(name)]
    if len(found) != 1:
        problem = f"more than one {role} column" if found else f"no {role} column"
        raise VAForgeError(
            f"{where}: there is {problem} among {', '.join(found or table.names)}. "
            f"Head one '{role} ({unit})', or name it with --{role}."
        )
    return found[0]


def _positions(table: Table) -> set[str]:
    return {str(at) for at in range(1, len(table.names) + 1)} - set(table.names)


def read_profile(
    path: str | Path, time: str | None = None, power: str | None = None
) -> tuple[Array, Array]:
    """The times in s and the powers in W of a CSV, TSV or space-separated file.

    `time` and `power` choose columns by name or by number. Otherwise the headings decide, and a
    file of two columns with no headings is time and power.
    """
    try:
        table = read_table(path)
    except VAForgeError as error:
        if "two or more numbers" not in str(error):
            raise
        raise VAForgeError(
            f"{path}, from line 1 on: there is no power column beside a time column. "
            "Give rows of two numbers, headed 'time (s)' and 'power (W)'."
        ) from None
    names = _chosen(table, "time", time), _chosen(table, "power", power)
    if names[0] == names[1]:
        raise VAForgeError(f"{path}: '{names[0]}' cannot be both time and power. Name each column.")
    times, powers = (np.ascontiguousarray(table.column(name)) for name in names)
    if len(times) < 2:
        raise VAForgeError(f"{path}, line {table.line_of(0)}: a profile needs at least two rows.")
    if (at := first_step_back(times)) is not None:
        raise VAForgeError(
            f"{path}, line {table.line_of(at)}: time goes backwards, from {times[at - 1]:.12g} to "
            f"{times[at]:.12g} s. Sort the rows, or mend this one."
        )
    return times, powers

"""Keithley 4200 workbooks, from KITE or Clarius: a sheet for each run, and one of settings."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from vaforge.data.instruments.cells import Gathered, Row, cell, header_number, refusal
from vaforge.data.quantities import is_number
from vaforge.data.table import Table

_CURVE = re.compile(r"(.+?)(?:\((\d+)\))?")
_METER = {"cp": "F", "cs": "F", "dcv": "V", "f": "Hz", "gp": "S"}
# The analyser writes this where it has no reading.
_NO_READING = 7e22
Settings = dict[str, list[str]]


def matches(sheets: Mapping[str, list[Row]]) -> bool:
    rows = next((rows for name, rows in sheets.items() if name.lower() == "settings"), [])
    return any(cells[0].lower() in ("device terminal", "test name") for _, cells in rows)


def _blocks(rows: list[Row]) -> dict[str, Settings]:
    """Each run's settings follow its name, which stands between two rules."""
    found: dict[str, Settings] = {"": {}}
    run, rules = "", 0
    for _, (key, *cells) in rows:
        if key.startswith("====="):
            rules += 1
        elif rules % 2:
            run = key.lower().replace(" ", "").replace("initialrun", "data")
        else:
            found.setdefault(run, {}).setdefault(key.lower(), cells)
    return found


class _Run:
    def __init__(self, found: Gathered, settings: Settings) -> None:
        self.found, self.settings = found, settings
        self.terminals = [each.lower() for each in settings.get("device terminal", [])]

    def _of(self, at: int, *keys: str) -> str:
        return next((cell(self.settings[key], at) for key in keys if key in self.settings), "")

    def heading(self, stem: str) -> str:
        lower = stem.lower()
        unit = _METER.get(lower.partition("_")[0]) if "_" in lower else None
        if lower[:-1] in self.terminals or (not self.terminals and stem[-1] in "VI"):
            unit = {"v": "V", "i": "A"}.get(lower[-1])
        if meter := re.fullmatch(r"(cp|cs|dcv|f)_(\w\w)", lower):
            self.found.meanings[lower] = f"c{meter[2]}" if meter[1][0] == "c" else meter[1]
        unit = "s" if lower == "time" else unit
        return f"{lower} [{unit}]" if unit and unit != "S" else lower

    def sources(self, present: list[str], curve: int, line: int) -> dict[str, str]:
        """The levels that are in the settings alone."""
        known, path = {}, self.found.path
        for at, terminal in enumerate(self.terminals):
            mode = self._of(at, "forcing function", "operation mode").lower()
            letter, sensed, unit = ("i", "v", "A") if mode.startswith("current") else "viV"
            name = terminal + letter
            if own := self._of(at, "name").lower():
                self.found.meanings[own] = name
            self.found.forced |= {name, own} if letter == "i" else set()
            if is_number(limit := self._of(at, "compliance")) and mode != "common":
                level, limits = abs(header_number(path, line, limit)), self.found.limits
                limits[terminal + sensed] = max(level, limits.get(terminal + sensed, 0))
            first = "0" if mode == "common" else self._of(at, "start/level", "start/bias", "bias")
            if {name, own} & set(present) or not is_number(first) or "sweep" in mode:
                continue
            if "step" in mode:
                start, step = (header_number(path, line, t) for t in (first, self._of(at, "step")))
                first = f"{start + step * curve:.12g}"
            said = f"The steps of {name} are" if "step" in mode else f"{name} = {first} is"
            self.found.notes.append(f"{said} taken from the settings.")
            known[f"{name} [{unit}]"] = first
        return known

    def add(self, name: str, rows: list[Row]) -> None:
        (first, header), *body = rows
        curves: dict[str, dict[str, int]] = {}
        for at, part in enumerate(map(_CURVE.fullmatch, header)):
            if part:
                curves.setdefault(part[2] or "", {})[self.heading(part[1])] = at
        shared = curves.pop("", {}) if len(curves) > 1 else {}
        for curve, own in enumerate(curves.values()):
            # A formula's result may stand in the first row alone.
            places = own | {k: at for k, at in shared.items() if "[" in k}
            known = self.sources([each.partition(" [")[0] for each in places], curve, first)
            for line, cells in body:
                if len(cells) > len(header):
                    raise refusal(
                        self.found.path, line, f"this row of {name} does not fit its header"
                    )
                if any(cell(cells, at) for at in own.values()):
                    values = [_reading(cell(cells, at)) for at in places.values()]
                    self.found.add(line, [*known, *places], [*known.values(), *values])
        if formulas := [each for each in shared if "[" not in each]:
            self.found.notes.append(f"The formulas {', '.join(formulas)} are left out.")


def _reading(text: str) -> str:
    is_flag = re.fullmatch(r"-?[\d.]+e\+\d\d", text) and abs(float(text)) >= _NO_READING
    return "9.9e37" if is_flag else text


def read(path: Path, sheets: Mapping[str, list[Row]]) -> Table:
    found, named = Gathered(path, is_swept=True), {n.lower(): rows for n, rows in sheets.items()}
    blocks = _blocks(named.pop("settings"))
    runs = {name: rows for name, rows in named.items() if name != "calc"}
    for name, rows in runs.items():
        own = blocks.get(name.replace(" ", "")) or blocks[""]
        usual = list(blocks.values())[-1] if len(runs) == 1 else {}
        _Run(found, own or usual).add(name, rows)
    if len(runs) > 1:
        found.notes.append(f"Its sheets {', '.join(runs)} are read as one table.")
    return found.table()

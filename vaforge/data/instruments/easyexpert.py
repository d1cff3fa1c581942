"""Keysight B1500 and EasyEXPERT: runs of labelled rows, with the constant biases in the header."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TextIO

from vaforge.data.instruments.cells import GAP, Gathered, cell, header_number, refusal, rows_of
from vaforge.data.quantities import is_number, read_heading, read_unit
from vaforge.data.table import Table

_METER = {"C": " [F]", "Cp": " [F]", "Cs": " [F]", "Freq": " [Hz]", "VBias": " [V]"}


def matches(head: str) -> bool:
    return bool(re.search(rf"(?im)^\W*SetupTitle{GAP}", head))


class _Run:
    """`header` holds the test's parameters, with a value for each channel."""

    def __init__(self, found: Gathered) -> None:
        self.found, self.header = found, dict[str, list[str]]()
        self.headings: list[str] = []
        self.constants: dict[str, str] = {}
        self.count, self.stepped = 0, ""

    def start(self, line: int, names: list[str]) -> None:
        volts, amperes = (self._all(f"Channel.{kind}Name") for kind in "VI")
        spelled = {name.lower(): name for name in (*volts, *amperes)}
        names = [spelled.get(name.lower(), name) for name in names]
        units = dict.fromkeys(volts, " [V]") | dict.fromkeys(amperes, " [A]")
        own = zip(self._all("Function.User.Name"), self._all("Function.User.Unit"), strict=False)
        units |= {name: f" [{unit}]" for name, unit in own if read_unit(unit)}
        units |= {name: unit for name, unit in _METER.items() if name not in units}
        self.headings, self.count = [name.lower() + units.get(name, "") for name in names], 0
        self.constants, self.stepped = {}, ""
        for at, function in enumerate(self._all("Channel.Func")):
            mode = self._of("Channel.Mode", at).upper()
            pair = cell(volts, at), cell(amperes, at)
            forced, sensed = pair[::-1] if mode.startswith("I") else pair
            self.found.forced |= {forced.lower()} if mode.startswith("I") else set()
            limit = {
                "VAR1": self._of("Measurement.Primary.Compliance", 0),
                "VAR2": self._of("Measurement.Secondary.Compliance", 0),
                "CONST": self._of("Measurement.Bias.Compliance", at) * (mode != "COMMON"),
            }.get(function, "")
            if is_number(limit) and (level := abs(header_number(self.found.path, line, limit))):
                name = read_heading(sensed)[0]
                # Where runs differ in their limits, the highest can take no sound point away.
                self.found.limits[name] = max(level, self.found.limits.get(name, 0))
            if not forced or forced in names:
                continue
            source = "0" if mode == "COMMON" else self._of("Measurement.Bias.Source", at)
            if function == "CONST" and source:
                self.constants[forced.lower() + units[forced]] = source
                self.found.notes.append(f"{forced} = {source} is taken from the header.")
            elif function == "VAR2" and self._of("Measurement.Secondary.Step", 0):
                self.stepped = forced.lower() + units[forced]
                self.found.notes.append(f"The steps of {forced} are taken from the header.")

    def _all(self, key: str) -> list[str]:
        return self.header.get(key.lower(), [])

    def _of(self, key: str, at: int) -> str:
        return cell(self._all(key), at)

    def add(self, line: int, cells: list[str]) -> None:
        path, known = self.found.path, dict(self.constants)
        if not self.headings or len(cells) > len(self.headings):
            raise refusal(path, line, "these values do not fit the names of a DataName row")
        if self.stepped:
            keys = ("Measurement.Secondary.Start", "Measurement.Secondary.Step", "Dimension1")
            first, step, length = (header_number(path, line, self._of(key, 0)) for key in keys)
            known[self.stepped] = f"{first + step * (self.count // max(length, 1)):.12g}"
        self.found.add(line, [*known, *self.headings], [*known.values(), *cells])
        self.count += 1

    def finish(self) -> None:
        sizes = [self._of(key, 0) or "1" for key in ("Dimension1", "Dimension2")]
        is_stated = self._all("Dimension1") and all(n.isdecimal() and len(n) < 10 for n in sizes)
        if is_stated and (stated := int(sizes[0]) * int(sizes[1])) != self.count:
            doubt = " Its steps may be misplaced." * bool(self.stepped)
            self.found.notes.append(
                f"A run has {self.count} rows, and its header says {stated}.{doubt}"
            )


def read(path: Path, file: TextIO) -> Table:
    run = _Run(found := Gathered(path, is_swept=True))
    for line, (label, *cells) in rows_of(file, "SetupTitle"):
        if label.lower() == "setuptitle":
            run.finish()
            run = _Run(found)
        elif label.lower() == "testparameter" and cells:
            run.header[cells[0].lower()] = cells[1:]
        elif label.lower() == "dataname":
            run.start(line, cells)
        elif label.lower() == "datavalue":
            run.add(line, cells)
        elif run.count:
            raise refusal(path, line, f"'{label[:40]}' stands among the DataValue rows")
        else:
            run.header[label.lower()] = cells
    run.finish()
    return found.table()

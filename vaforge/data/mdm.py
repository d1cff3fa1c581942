"""IC-CAP `.mdm`: a header, then a block of rows for each outer bias."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path
from typing import TextIO

import numpy as np

from modelspec import VAForgeError
from vaforge.data.quantities import CELSIUS, read_cell, read_number, tidy
from vaforge.data.table import Table, fault

_MODES = {"V": "V", "I": "A", "T": "s", "C": "F", "F": "Hz"}
_COMPLEX = re.compile(r"([ri]):(\w+)\((\d),(\d)\)")


def _part(found: re.Match[str]) -> str:
    return f"{found[2]}{found[3]}{found[4]}_{'re' if found[1] == 'r' else 'im'}"


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.section = ""
        self.units: dict[str, str] = {}
        self.constants: dict[str, str] = {}
        self.settings: dict[str, str] = {}
        self.outer: dict[str, str] = {}
        self.compliances: dict[tuple[str, ...], float] = {}
        self.limits: dict[str, float] = {}
        self.forced: set[str] = set()
        self.meanings: dict[str, str] = {}
        self.heads: list[str] = []
        self.rows: dict[int, dict[str, str]] = {}

    def refuse(self, number: int, problem: str) -> VAForgeError:
        return VAForgeError(f"{self.path}, line {number}: {problem}. Mend it, or export it again.")

    def line(self, number: int, text: str) -> None:
        words = text.split()
        keyword = words[0].upper()
        if keyword == "BEGIN_DB":
            if self.section == keyword:
                raise self.refuse(number, "a block starts before the last one has its END_DB")
            self.section, self.outer, self.heads = keyword, {}, []
        elif keyword in ("END_DB", "END_HEADER", "BEGIN_HEADER"):
            self.section = ""
        elif self.section == "BEGIN_DB":
            self.block_line(number, text, words)
        elif keyword.startswith(("ICCAP_", "USER_")) and len(words) == 1:
            self.section = keyword
        elif self.section == "ICCAP_VALUES":
            name = keyword.lower().removeprefix("main.")
            value = text[len(keyword) :].strip().strip('"').strip()
            self.settings[name] = f"{value} {CELSIUS}" if name == "temp" else value
        elif self.section and len(words) > 1:
            # The node letters mislead, so a variable is known by its name alone.
            self.units[keyword.lower()] = _MODES.get(words[1].upper(), "")
            if words[-2].upper() == "CON":
                self.constants[keyword.lower()] = words[-1]
            self.compliance(words)
            self.wiring(*(word.lower() for word in words))
        elif self.rows:
            raise self.refuse(number, "this stands outside BEGIN_DB and END_DB")

    def compliance(self, words: list[str]) -> None:
        """An input states the limit of the output that has its nodes and its instrument."""
        name, mode, *rest = (word.lower() for word in words)
        if self.section == "ICCAP_INPUTS" and len(rest) > 3 and mode in ("v", "i"):
            with suppress(ValueError):
                sensed = "i" if mode == "v" else "v"
                self.compliances[sensed, *rest[:3]] = abs(read_number(rest[3]))
        elif limit := self.compliances.get((mode, *rest[:3])):
            self.limits[name] = limit

    def wiring(self, name: str, mode: str, *nodes: str) -> None:
        if self.section == "ICCAP_INPUTS":
            self.forced |= {name} if mode == "i" else set()
        elif mode == "s":
            self.settings.setdefault("ports", " ".join(nodes[:2]))
        elif mode == "i" and len(nodes) > 1 and nodes[0] == "ground":
            # A junction's current is named after its far end, and read by the meter at this one.
            self.meanings[name] = f"i{nodes[1]}"

    def block_line(self, number: int, text: str, words: list[str]) -> None:
        if words[0].upper() in ("ICCAP_VAR", "USER_VAR"):
            if len(words) != 3:
                raise self.refuse(number, f"{words[0]} needs a name and a value")
            self.outer[words[1].lower()] = words[2]
        elif text.startswith("#"):
            self.heads = [_COMPLEX.sub(_part, each) for each in text[1:].lower().split()]
        elif len(words) != len(self.heads):
            raise self.refuse(number, f"{len(words)} values stand under {len(self.heads)} names")
        else:
            row = dict(zip(self.heads, words, strict=True))
            self.rows[number] = self.constants | self.outer | row

    def table(self) -> Table:
        names = tuple({name: None for row in self.rows.values() for name in row})
        values, faults = np.full((len(self.rows), len(names)), np.nan), dict[str, str]()
        for at, (number, row) in enumerate(self.rows.items()):
            for column, name in enumerate(names):
                try:
                    cell = row.get(name, "")
                    values[at, column] = read_cell(cell)
                except ValueError as problem:
                    faults.setdefault(name, fault(self.path, number, name, problem))
        units = tuple(CELSIUS if name == "temp" else self.units.get(name, "") for name in names)
        meanings = {k: v for k, v in self.meanings.items() if v not in names}
        return Table(
            self.path,
            names,
            units,
            values,
            np.array(list(self.rows)),
            faults,
            self.settings,
            tuple(
                f"'{name}' is wired as {meant}, by the header." for name, meant in meanings.items()
            ),
            self.limits,
            frozenset(self.forced),
            meanings,
        )


def read_mdm(path: Path, file: TextIO) -> Table:
    reader, number = _Reader(path), 0
    for number, line in enumerate(file, 1):
        if text := tidy(line.partition("!")[0].strip("\0\x1a")):
            reader.line(number, text)
    if reader.section == "BEGIN_DB":
        raise reader.refuse(number, "the file ends inside a block, so it was cut short")
    if not reader.rows:
        raise reader.refuse(number, "the file has no rows between BEGIN_DB and END_DB")
    return reader.table()

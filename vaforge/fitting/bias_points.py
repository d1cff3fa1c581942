"""Matches a file's columns to a model's terminals."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from modelspec.records import Declaration
from vaforge.fitting.measurement import Sheet
from vaforge.fitting.problem import Trace
from validation.analyses import Array

_ANY_VOLTAGE = ("v", "u", "voltage", "volts", "vd", "vf", "vak", "bias")
_ANY_CURRENT = ("i", "current", "id", "if", "j", "currentdensity")
_WORDS = {"d": "drain", "g": "gate", "s": "source", "a": "anode", "e": "emitter"}


@dataclass(frozen=True)
class BiasPoints:
    """A current into `terminal` at each row's potentials, temperature and parameter values."""

    name: str
    terminal: str
    current: Array
    potentials: dict[str, Array]
    temperature: Array
    conditions: dict[str, Array]

    def traces(self, first_row: int) -> Iterator[Trace]:
        """A curve for each setting of all but the potential that changes most often."""
        swept = max(self.potentials, key=lambda n: np.count_nonzero(np.diff(self.potentials[n])))
        others = {f"V{n}": v for n, v in self.potentials.items() if n != swept} | self.conditions
        stepped = {k: v for k, v in (others | {"T": self.temperature}).items() if np.ptp(v)}
        # Read-back voltages wander in their last digits.
        levels = [np.round(v / np.abs(v).max(), 2) for v in stepped.values()]
        keys = np.array([np.zeros(len(self.current)), *levels]).T
        groups = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        for group in range(groups.max() + 1):
            rows = np.flatnonzero(groups == group)
            rows = rows[np.argsort(self.potentials[swept][rows], kind="stable")]
            label = ", ".join(f"{name} {values[rows[0]]:.3g}" for name, values in stepped.items())
            axes = f"V{swept} (V)", f"I{self.terminal} (A)"
            yield Trace(
                f"{self.name}, I{self.terminal}",
                *axes,
                label,
                self.potentials[swept][rows],
                first_row + rows,
            )


def _names(letter: str, terminal: str) -> list[str]:
    plain, word = terminal.replace("_", ""), {"v": "voltage", "i": "current"}[letter]
    spelled = _WORDS.get(terminal, plain)
    return [letter + plain, letter + spelled, spelled + letter, spelled + word]


def _potentials(sheet: Sheet, terminals: list[str]) -> dict[str, Array]:
    found: dict[str, Array] = {}
    for name in terminals:
        is_any = len(terminals) <= 2 and name == terminals[0]
        usual = _names("v", name) + [*_ANY_VOLTAGE, "1"] * is_any
        if column := sheet.find(f"v{name}", usual, "V" * is_any):
            found[name] = sheet.read(f"v{name}", column, "V")
        elif (level := sheet.setting(f"v{name}", "V")) is not None:
            found[name] = np.full(sheet.size, level)
    for name in [each for each in terminals if each not in found]:
        for other in [each for each in terminals if each != name and name not in found]:
            column, level = (
                sheet.find("", [f"v{name}{other}"]),
                sheet.setting(f"v{name}{other}", "V"),
            )
            if column or level is not None:
                across = (
                    sheet.read(f"v{name}", column, "V") if column else np.full(sheet.size, level)
                )
                found[name] = across + found.setdefault(other, np.zeros(sheet.size))
    needed = terminals[: 1 if len(terminals) <= 2 else 2]
    if missing := [name for name in needed if name not in found]:
        raise sheet.refuse(
            f"none of its columns ({', '.join(sheet.table.names)}) is the voltage of the terminal "
            f"{missing[0]}. Choose one with --column v{missing[0]}=NAME."
        )
    if (grounded := [name for name in terminals if name not in found]) and len(terminals) > 2:
        sheet.note(f"it has no voltage for {', '.join(grounded)}, so 0 V is taken.")
    return found


def _current_columns(sheet: Sheet, terminals: list[str]) -> dict[str, str]:
    """Those that the user names, or else the first terminal's that the file has."""
    chosen = [name for name in terminals if f"i{name}" in sheet.measurement.columns]
    found = {}
    for name in chosen or terminals:
        is_first = name == terminals[0]
        usual = _names("i", name) + [f"i{name}{other}" for other in terminals if other != name]
        usual += [*_ANY_CURRENT, *["2"] * (sheet.table.names == ("1", "2"))] * is_first
        if column := sheet.find(f"i{name}", usual, "A" * (is_first and len(terminals) <= 2)):
            found[name] = column
            if not chosen:
                break
    if not found:
        raise sheet.refuse(
            f"none of its columns ({', '.join(sheet.table.names)}) is a terminal's current. "
            f"Choose one with --column i{terminals[0]}=NAME."
        )
    return found


def bias_points(
    sheet: Sheet, declaration: Declaration, fixed: Mapping[str, float], base: Mapping[str, float]
) -> Iterator[BiasPoints]:
    terminals = [node.name for node in declaration.driven_terminals]
    sheet.check_roles([letter + name for letter in "vi" for name in terminals])
    if "time" in sheet.table.names and not sheet.measurement.columns:
        raise sheet.refuse(
            "it has a time column. For a waveform, give its test circuit with --circuit. "
            f"For DC points, say so by naming a column, as in --column i{terminals[0]}=NAME."
        )
    if sheet.table.names == ("1", "2") and not sheet.measurement.columns:
        sheet.note("it has no header, so its columns are taken as volts and amperes.")
    found = _potentials(sheet, terminals)
    potentials = {n.name: found.get(n.name, np.zeros(sheet.size)) for n in declaration.terminals}
    conditions = sheet.conditions(declaration, fixed)
    if (polarity := declaration.claims.polarity) and polarity not in {*conditions, *fixed}:
        returning = potentials[(declaration.claims.symmetric or terminals)[-1]]
        sign = -1 if np.mean(potentials[terminals[0]] - returning) < 0 else 1
        conditions[polarity] = np.full(sheet.size, sign)
        if sign != base[polarity]:
            sheet.note(f"{polarity} = {sign} is taken from the sign of its voltages.")
    for terminal, column in _current_columns(sheet, terminals).items():
        has_area = "area" in declaration.parameters
        current = sheet.read(f"i{terminal}", column, "A", *["A/m^2"] * has_area)
        if sheet.table.unit(column) == "A/m^2":
            current = current * conditions.get("area", base["area"])
        elif column in ("j", "currentdensity"):
            raise sheet.refuse(f"'{column}' is a density. Give its unit, as in 'J (A/cm2)'.")
        current = current / (sheet.setting("m", "") or 1)
        yield BiasPoints(sheet.name, terminal, current, potentials, sheet.ambient(True), conditions)

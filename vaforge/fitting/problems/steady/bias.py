"""Matches a file's columns to a model's terminals."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import TypeVar

import numpy as np

from modelspec.records import Declaration
from vaforge.fitting.inputs.measurement import Sheet
from vaforge.fitting.problems.problem import Trace
from validation.analyses import Array

_ANY_VOLTAGE = ("v", "u", "voltage", "volts", "vd", "vf", "vak", "bias")
_ANY_CURRENT = ("i", "current", "id", "if", "j", "currentdensity")
_WORDS = {"d": "drain", "g": "gate", "s": "source", "a": "anode", "e": "emitter"}

Key = TypeVar("Key")


@dataclass(frozen=True)
class BiasPoints:
    """A current into `terminal` at each row's potentials, temperature and parameter values.

    `drives` holds the voltages as the file gives them, for the plots.
    """

    name: str
    terminal: str
    current: Array
    potentials: dict[str, Array]
    drives: dict[str, Array]
    temperature: Array
    conditions: dict[str, Array]

    def noise_floor(self, returning: str) -> float:
        """A current with no voltage behind it, or against it, can only be noise.

        At most six decades count, since below them lies leakage that few models have.
        """
        size = np.abs(self.current)
        across = self.potentials[self.terminal] - self.potentials[returning]
        noise = size[(self.current * across <= 0) & (size > 0)]
        return float(max(10 * np.median(noise) if noise.size else 0, 1e-6 * size.max()))

    def traces(self, first_row: int) -> Iterator[Trace]:
        """A curve for each setting of all but the potential that changes most often."""
        swept = _swept(self.drives)
        others = {f"V{n}": v for n, v in self.drives.items() if n != swept} | self.conditions
        stepped = {k: v for k, v in (others | {"T": self.temperature}).items() if np.ptp(v)}
        # Read-back voltages wander in their last digits.
        levels = [np.round(v / np.abs(v).max(), 2) for v in stepped.values()]
        keys = np.array([np.zeros(len(self.current)), *levels]).T
        groups = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        for group in range(groups.max() + 1):
            rows = np.flatnonzero(groups == group)
            rows = rows[np.argsort(self.drives[swept][rows], kind="stable")]
            label = ", ".join(f"{name} {values[rows[0]]:.3g}" for name, values in stepped.items())
            axes = f"V{swept} (V)", f"I{self.terminal} (A)"
            yield Trace(
                f"{self.name}, I{self.terminal}",
                *axes,
                label,
                self.drives[swept][rows],
                first_row + rows,
            )


def _swept(drives: Mapping[Key, Array]) -> Key:
    return max(drives, key=lambda each: np.count_nonzero(np.diff(drives[each])))


def _in_window(sheet: Sheet, given: dict[tuple[str, ...], Array]) -> dict[tuple[str, ...], Array]:
    if not (given and sheet.measurement.window):
        return given
    (low, high), swept = sheet.measurement.window, _swept(given)
    kept, name = (given[swept] >= low) & (given[swept] <= high), "v" + "".join(swept)
    if not kept.any():
        raise sheet.refuse(f"no point has {name} from {low:g} to {high:g} V. Widen the window.")
    sheet.note(f"{kept.sum()} of {sheet.size} points have {name} from {low:g} to {high:g} V.")
    sheet.table = sheet.table.only(kept)
    return {ends: level[kept] for ends, level in given.items()}


def _polarity(potentials: Mapping[str, Array], terminals: list[str], returning: str) -> int:
    """The sign of the output voltage, unless only the other one ever turns the device on."""
    ends = np.array([potentials[terminals[0]], potentials[returning]])
    sign = -1 if np.mean(ends[0] - ends[1]) < 0 else 1
    if len(terminals) > 2 and terminals[1] != returning:
        drive = sign * (potentials[terminals[1]] - ends)
        if drive.max() <= 0 < -drive.min():
            return -sign
    return sign


def _names(letter: str, terminal: str) -> list[str]:
    plain, word = terminal.replace("_", ""), {"v": "voltage", "i": "current"}[letter]
    spelled = _WORDS.get(terminal, plain)
    return [letter + plain, letter + spelled, spelled + letter, spelled + word]


def _voltages(sheet: Sheet, terminals: list[str]) -> dict[tuple[str, ...], Array]:
    """Each voltage that the file gives: of one terminal, or of one over another."""
    found: dict[tuple[str, ...], Array] = {}
    for ends in (*((name,) for name in terminals), *permutations(terminals, 2)):
        role, is_any = "v" + "".join(ends), len(terminals) <= 2 and ends == (terminals[0],)
        usual = _names("v", "".join(ends)) + [*_ANY_VOLTAGE, "1"] * is_any
        column = sheet.find(role, usual, "V" * is_any)
        if column and column not in sheet.used.values():
            found[ends] = sheet.read(role, column, "V")
        elif (level := sheet.setting(role, "V")) is not None:
            found[ends] = np.full(sheet.size, level)
    return found


def _potentials(
    sheet: Sheet, terminals: list[str], given: Mapping[tuple[str, ...], Array]
) -> dict[str, Array]:
    found = {ends[0]: level for ends, level in given.items() if len(ends) == 1}
    pairs = [ends for ends in given if len(ends) == 2]
    while open_pairs := [ends for ends in pairs if not set(ends) <= set(found)]:
        plus, minus = next((ends for ends in open_pairs if set(ends) & set(found)), open_pairs[0])
        if plus in found:
            found[minus] = found[plus] - given[plus, minus]
        else:
            found[plus] = found.setdefault(minus, np.zeros(sheet.size)) + given[plus, minus]
    needed = terminals[: 1 if len(terminals) <= 2 else 2]
    if missing := [name for name in needed if name not in found]:
        raise sheet.refuse(
            f"none of its columns ({', '.join(sheet.table.names)}) is the voltage of the terminal "
            f"{missing[0]}. Choose one with --column v{missing[0]}=NAME, or give a constant with "
            f"--bias v{missing[0]}=VOLTS. A terminal driven by a current needs its voltage too."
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
    across = [f"v{plus}{minus}" for plus, minus in permutations(terminals, 2)]
    sheet.check_roles([letter + name for letter in "vi" for name in terminals] + across)
    if "time" in sheet.table.names and not sheet.measurement.columns:
        raise sheet.refuse(
            "it has a time column. For a waveform, give its test circuit with --circuit. "
            f"For DC points, say so by naming a column, as in --column i{terminals[0]}=NAME."
        )
    if sheet.table.names == ("1", "2") and not sheet.measurement.columns:
        sheet.note("it has no header, so its columns are taken as volts and amperes.")
    given = _in_window(sheet, _voltages(sheet, terminals))
    found = _potentials(sheet, terminals, given)
    drives = {"".join(ends): level for ends, level in given.items()}
    potentials = {n.name: found.get(n.name, np.zeros(sheet.size)) for n in declaration.terminals}
    conditions = sheet.conditions(declaration, fixed)
    if (polarity := declaration.claims.polarity) and polarity not in {*conditions, *fixed}:
        sign = _polarity(potentials, terminals, (declaration.claims.symmetric or terminals)[-1])
        conditions[polarity] = np.full(sheet.size, sign)
        sheet.note(f"{polarity} = {sign} is taken from the sign of its voltages.")
    for terminal, column in _current_columns(sheet, terminals).items():
        has_area = "area" in declaration.parameters
        current = sheet.read(f"i{terminal}", column, "A", *["A/m^2"] * has_area)
        if sheet.table.unit(column) == "A/m^2":
            current = current * conditions.get("area", base["area"])
        elif column in ("j", "currentdensity"):
            raise sheet.refuse(f"'{column}' is a density. Give its unit, as in 'J (A/cm2)'.")
        current = current / (sheet.setting("m", "") or 1)
        yield BiasPoints(
            sheet.name, terminal, current, potentials, drives, sheet.ambient(True), conditions
        )

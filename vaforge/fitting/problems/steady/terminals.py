"""Matches a file's columns to a model's terminals."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np

from vaforge.fitting.inputs.sheet import Sheet, alphanumeric
from validation.simulation.analyses import Array

_ANY_VOLTAGE = ("v", "u", "voltage", "volts", "vd", "vf", "vak", "bias", "vbias", "dcv")
_ANY_CURRENT = ("i", "current", "id", "if", "j", "currentdensity")
_WORDS = {
    "d": ("drain",),
    "g": ("gate",),
    "s": ("source", "substrate"),
    "b": ("base", "bulk", "body", "substrate", "sub"),
    "c": ("collector", "cathode"),
    "e": ("emitter",),
    "a": ("anode",),
}
Voltages = dict[tuple[str, ...], Array]


def usual_names(letter: str, terminal: str) -> list[str]:
    plain, word = terminal.replace("_", ""), {"v": "voltage", "i": "current"}[letter]
    words = _WORDS.get(terminal, (plain,))
    return [letter + plain, *(n for w in words for n in (letter + w, w + letter, w + word))]


def spelled_terminals(text: str, terminals: Sequence[str]) -> list[str]:
    """The terminals that a name such as `g_ds` runs together, or none if it holds anything else."""
    plain = {alphanumeric(name): name for name in sorted(terminals, key=len, reverse=True)}
    parts = re.findall("|".join(plain), text := alphanumeric(text))
    return [plain[part] for part in parts] if "".join(parts) == text else []


def _only_sweep(sheet: Sheet) -> list[str]:
    """An analyser also saves the channels that it held at 0 V."""
    table = sheet.table
    volts = [n for n in table.names if table.unit(n) == "V" and n not in table.faults]
    live = [alphanumeric(table.meanings.get(n, n)) for n in volts if table.column(n).any()]
    return live if len(live) == 1 else []


def voltages(sheet: Sheet, terminals: Sequence[str]) -> Voltages:
    """Each voltage that the file gives: of one terminal, or of one over another."""
    found: Voltages = {}
    taken: set[str] = set()
    own = {name for each in terminals[1:] for name in usual_names("v", each)}
    for ends in (*((name,) for name in terminals), *permutations(terminals, 2)):
        role, is_any = "v" + "".join(ends), len(terminals) <= 2 and ends == (terminals[0],)
        usual = usual_names("v", "".join(ends))
        if is_any:
            others = own | {"v" + "".join(reversed(terminals))}
            usual += [n for n in (*_only_sweep(sheet), *_ANY_VOLTAGE, "1") if n not in others]
        column = sheet.find(role, usual)
        if column and column not in taken:
            found[ends] = sheet.read(role, column, "V")
            taken.add(column)
            continue
        for name in dict.fromkeys([role, *usual]):
            if name not in taken and (level := sheet.setting(name, "V")) is not None:
                found[ends] = np.full(sheet.size, level)
                taken.add(name)
                break
    return found


def potentials_of(given: Mapping[tuple[str, ...], Array], reference: str) -> dict[str, Array]:
    """Where differences leave the level open, `reference` is at 0 V, as are absent terminals."""
    found = {ends[0]: level for ends, level in given.items() if len(ends) == 1}
    pairs = [ends for ends in given if len(ends) == 2]
    while open_pairs := [ends for ends in pairs if not set(ends) <= set(found)]:
        if not (tied := [ends for ends in open_pairs if set(ends) & set(found)]):
            is_there = any(reference in ends for ends in open_pairs)
            found[reference if is_there else open_pairs[0][1]] = 0 * given[open_pairs[0]]
            continue
        plus, minus = tied[0]
        if plus in found:
            found[minus] = found[plus] - given[plus, minus]
        else:
            found[plus] = found[minus] + given[plus, minus]
    return found


def current_columns(sheet: Sheet, terminals: Sequence[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name in terminals:
        usual = usual_names("i", name) + [f"i{name}{other}" for other in terminals if other != name]
        is_first = name == terminals[0]
        usual += [*_ANY_CURRENT, *["2"] * (sheet.table.names == ("1", "2"))] * is_first
        own = {each for other in terminals if other != name for each in usual_names("i", other)}
        column = sheet.find(f"i{name}", [each for each in usual if each not in own - {*usual[:1]}])
        if not column and is_first and len(terminals) <= 2:
            column = sheet.find(f"i{name}", (), "A")
            column = None if alphanumeric(column or "") in own else column
        if column and column not in found.values():
            found[name] = column
    return found

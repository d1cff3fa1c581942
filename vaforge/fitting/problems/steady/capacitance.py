"""Capacitance between any terminals against bias, as an LCR meter's parallel model has it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vaforge.fitting.inputs.sheet import Sheet, alphanumeric
from vaforge.fitting.problems.problem import CurveProblem
from vaforge.fitting.problems.stage import Setup
from vaforge.fitting.problems.steady.admittance import AdmittanceProblem
from vaforge.fitting.problems.steady.bias import Bias, read_bias, selected_rows, terminals_of
from vaforge.fitting.problems.steady.orientation import is_turned_round
from vaforge.fitting.problems.steady.points import by_drive
from vaforge.fitting.problems.steady.terminals import spelled_terminals
from validation.simulation.analyses import Array

_ANY = ("c", "cp", "cap", "capacitance", "cj", "cs", "cm")
# Places among the output, control and common terminals.
_DATA_SHEET = {"ciss": (1, 1), "coss": (0, 0), "crss": (1, 0)}
_DATA_SHEET |= {"cies": (1, 1), "coes": (0, 0), "cres": (1, 0)}
FREQUENCY_NAMES = ("frequency", "freq", "f")
_QUASI_STATIC_HERTZ = 1e3


@dataclass(frozen=True)
class Capacitance:
    """The signal is on the terminals `ends[1:]`, and the meter at `ends[0]`."""

    bias: Bias
    title: str
    ends: Sequence[str]
    hertz: Array
    values: Array


def _ends(name: str, terminals: Sequence[str]) -> list[str]:
    plain = alphanumeric(name)
    if plain in _DATA_SHEET and len(terminals) > 2:
        return [terminals[at] for at in _DATA_SHEET[plain]]
    if plain == "cgc" and {"g", "d", "s"} <= set(terminals) and "c" not in terminals:
        return ["g", "d", "s"]
    found = spelled_terminals(plain[1:], terminals) if plain.startswith("c") else []
    return found if len(found) > 1 else []


def is_named_as_capacitance(name: str, terminals: Sequence[str]) -> bool:
    return alphanumeric(name) in _ANY or bool(_ends(name, terminals))


def _columns(sheet: Sheet, setup: Setup) -> dict[str, tuple[str, list[str]]]:
    """For each role, its column and its terminals. Roles that the user names go alone."""
    terminals, table, chosen = terminals_of(setup), sheet.table, sheet.measurement.columns
    pair = terminals[:1] * 2 if len(terminals) <= 2 else []
    roles = {
        role: ends for role in chosen if (ends := _ends(role, terminals) or pair * (role == "c"))
    }
    if roles:
        return {role: (sheet.find(role, ()) or "", ends) for role, ends in roles.items()}
    taken = set(map(sheet.column_named, chosen.values()))
    left = [name for name in table.names if table.unit(name) in ("F", "") and name not in taken]
    found = {
        alphanumeric(meaning): (name, ends)
        for name in left
        if (ends := _ends(meaning := table.meanings.get(name, name), terminals))
    }
    if not found and (column := sheet.find("c", _ANY, "F")) and column in left:
        if not pair:
            first, second = terminals[1], terminals[0]
            raise sheet.refuse(
                f"'{column}' does not say between which terminals it is. Say so, as in "
                f"--column c{first}{second}={column}, or c{first}{first} for all that {first} sees."
            )
        return {"c": (column, pair)}
    return found


def claims(sheet: Sheet, setup: Setup) -> bool:
    """Beside a current, a capacitance is for a model that stores charge."""
    has_charge = any(each.stored != 0 for each in setup.model.declaration.branches)
    has_current = "A" in sheet.table.units or any(r[0] == "i" for r in sheet.measurement.columns)
    if not has_charge and has_current:
        return False
    if (found := _columns(sheet, setup)) and not has_charge:
        raise sheet.refuse(f"it holds a capacitance, and {setup.model.name} stores no charge.")
    return bool(found)


def _frequency(sheet: Sheet) -> Array:
    hertz = sheet.option("frequency")
    if hertz is None and (column := sheet.find("frequency", FREQUENCY_NAMES, "Hz")):
        hertz = sheet.read("frequency", column, "Hz")
    for name in FREQUENCY_NAMES:
        hertz = sheet.setting(name, "Hz") if hertz is None else hertz
    if hertz is None:
        hertz = _QUASI_STATIC_HERTZ
        sheet.note(f"it has no frequency, so {hertz:g} Hz is taken. Change that with --frequency.")
    if not np.all(hertz > 0):
        raise sheet.refuse("its frequency has to be above 0. Give --frequency.")
    return np.broadcast_to(hertz, sheet.size)


def read(sheet: Sheet, setup: Setup) -> Iterator[Capacitance]:
    columns = _columns(sheet, setup)
    bias, hertz = read_bias(sheet, setup, is_on=False), _frequency(sheet)
    farads = {role: sheet.read(role, column, "F") for role, (column, _) in columns.items()}
    if not bias.drives and not np.ptp(bias.temperature) and not np.ptp(hertz) and sheet.size > 1:
        raise sheet.refuse(
            f"none of its columns ({', '.join(sheet.table.names)}) is a terminal's voltage. "
            f"Choose one with --column v{terminals_of(setup)[0]}=NAME."
        )
    for role, values in farads.items():
        if np.abs(values).max() > 1e-2 and not sheet.table.unit(column := columns[role][0]):
            raise sheet.refuse(
                f"'{column}' is too large for farads. Give its unit: '{column} (pF)'."
            )
    kept = selected_rows(sheet, bias, farads | dict.fromkeys(FREQUENCY_NAMES, hertz))
    if any(is_turned_round(sheet, setup, bias, each, "F") for each in farads.values()):
        bias = bias.turned_round()
    bias = bias.only(kept)
    for role, values in farads.items():
        own = values[kept] / bias.multiplier
        yield Capacitance(bias, role.capitalize(), columns[role][1], hertz[kept], own)


class CapacitanceProblem(AdmittanceProblem):
    kind, unit = "capacitance", "F"

    def __init__(self, sets: Sequence[Capacitance], setup: Setup) -> None:
        ports = list(dict.fromkeys(name for each in sets for name in each.ends))
        hertz = {each.bias: each.hertz for each in sets}
        super().__init__(setup, list(hertz), np.concatenate([*hertz.values()])[:, None], ports)
        sizes = [len(each.values) for each in sets]
        self.measured = np.concatenate([each.values for each in sets])
        self.scale = np.repeat([np.abs(each.values).max() for each in sets], sizes)
        self.floor = 1e-3 * self.scale
        self.traces = [
            trace
            for each, at in zip(sets, np.cumsum([0, *sizes]), strict=False)
            for trace in each.bias.traces(each.title, "F", int(at))
        ]
        point_of = np.concatenate(
            [self.points.starts[s.bias] + np.arange(len(s.values)) for s in sets]
        )
        self.cell_of = point_of, np.zeros_like(point_of)
        signs = np.zeros((len(sets), len(ports), len(ports)))
        for at, (first, *driven) in enumerate(each.ends for each in sets):
            signs[at, ports.index(first), list(map(ports.index, driven))] = (
                1 if first in driven else -1
            )
        self.signs = np.repeat(signs, sizes, axis=0) / (2 * np.pi * self.hertz[point_of, :, None])

    def observed(self, admittance: Array) -> Array:
        return np.einsum("rab,rabk->rk", self.signs, admittance[self.cell_of].imag)


def problems(sets: Sequence[Capacitance], setup: Setup) -> list[CurveProblem]:
    return [CapacitanceProblem(group, setup) for group in by_drive(sets)]

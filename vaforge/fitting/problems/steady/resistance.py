"""Resistance against temperature or bias: the voltage over the current, as an ohmmeter has it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from vaforge.fitting.inputs.sheet import Sheet
from vaforge.fitting.problems.problem import CurveProblem
from vaforge.fitting.problems.stage import Setup
from vaforge.fitting.problems.steady.bias import (
    read_bias,
    returning_terminal,
    selected_rows,
    terminals_of,
)
from vaforge.fitting.problems.steady.points import by_drive
from vaforge.fitting.problems.steady.readings import Readings, ReadingsProblem, with_device_scales
from vaforge.fitting.problems.steady.terminals import current_columns, voltages

_ANY = ("r", "res", "resistance", "ron", "rdson")
_TEST_VOLTS = 1e-3


def _column(sheet: Sheet, setup: Setup) -> tuple[str, str, str, str] | None:
    """The role, the column, and the two terminals."""
    terminals = terminals_of(setup)
    main = terminals[0], returning_terminal(setup)
    for ends in permutations(terminals, 2):
        role = "r" + "".join(ends)
        if role not in setup.values and (column := sheet.find(role, [role])):
            return role, column, *ends
    column = sheet.find("r", _ANY, "Ohm")
    return ("r", column, *main) if column and len(terminals) > 1 else None


def claims(sheet: Sheet, setup: Setup) -> bool:
    """A source meter may save V/I beside the two, and then they are the data."""
    if not (found := _column(sheet, setup)):
        return False
    terminals = terminals_of(setup)
    has_both = found[2] in current_columns(sheet, terminals) and any(
        found[2] in ends for ends in voltages(sheet, terminals)
    )
    return found[0] in sheet.measurement.columns or not has_both


def read(sheet: Sheet, setup: Setup) -> Iterator[Readings]:
    role, column, plus, minus = _column(sheet, setup) or ("", "", "", "")
    bias = read_bias(sheet, setup, is_on=False)
    ohms = sheet.read(role, column, "Ohm") * bias.multiplier
    is_unbiased = bias.potentials[plus] == bias.potentials[minus]
    if plus not in bias.forced and is_unbiased.any():
        raised = bias.potentials[plus] + _TEST_VOLTS * is_unbiased
        bias = replace(bias, potentials=bias.potentials | {plus: raised})
        sheet.note(
            f"{role} is taken at {_TEST_VOLTS:g} V. Give a test current with --bias i{plus}=."
        )
    kept = selected_rows(sheet, bias, {role: ohms})
    meters, ohms = (("v", plus), ("v", minus), ("i", plus)), ohms[kept]
    floor = 1e-3 * float(np.abs(ohms).min(where=ohms != 0, initial=np.inf))
    yield Readings(bias.only(kept), role.capitalize(), "Ohm", meters, ohms, np.abs(ohms), floor)


def problems(sets: Sequence[Readings], setup: Setup) -> list[CurveProblem]:
    groups = by_drive(with_device_scales(sets))
    return [ReadingsProblem("resistance", group, setup) for group in groups]

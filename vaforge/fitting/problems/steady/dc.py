"""DC curves: currents under forced voltages, and voltages under forced currents."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from modelspec.units import dimension
from vaforge.fitting.inputs.sheet import Sheet
from vaforge.fitting.problems.problem import CurveProblem, spread
from vaforge.fitting.problems.stage import Setup
from vaforge.fitting.problems.steady.bias import (
    Bias,
    read_bias,
    returning_terminal,
    selected_rows,
    terminals_of,
)
from vaforge.fitting.problems.steady.capacitance import is_named_as_capacitance
from vaforge.fitting.problems.steady.orientation import is_turned_round
from vaforge.fitting.problems.steady.points import OperatingPoints, by_drive
from vaforge.fitting.problems.steady.readings import Readings, ReadingsProblem, with_device_scales
from vaforge.fitting.problems.steady.terminals import current_columns
from validation.simulation.analyses import Array


def claims(sheet: Sheet, setup: Setup) -> bool:
    return True


def has_current(sheet: Sheet, setup: Setup) -> bool:
    found = current_columns(sheet, terminals_of(setup)).values()
    return any(name not in sheet.table.forced and name != "2" for name in found)


def _noise_floor(current: Array, across: Array) -> float:
    """A current with no voltage behind it, or against it, can only be noise.

    At most six decades count, since below them lies leakage that few models have.
    """
    size = np.abs(current)
    noise = size[(current * across <= 0) & (size > 0) & (size < 1e-3 * size.max())]
    return float(max(10 * np.median(noise) if noise.size else 0, 1e-6 * size.max()))


def _draws(setup: Setup, bias: Bias, terminal: str, measured: Array) -> bool:
    """Whether the model has a current there, as a base does and an ideal gate does not."""
    probe = bias.only(spread(len(measured), 20))
    found = OperatingPoints(setup, [probe]).solver({}, gmin=0.0).readings([terminal], [])
    return bool((np.abs(found) > 1e-6 * np.abs(measured).max()).any())


def _fitted_currents(sheet: Sheet, setup: Setup, bias: Bias) -> dict[str, str]:
    """Those that the user names. Or else the first that the file has, and the control current."""
    terminals = terminals_of(setup)
    found = {t: c for t, c in current_columns(sheet, terminals).items() if t not in bias.forced}
    if chosen := {t: c for t, c in found.items() if f"i{t}" in sheet.measurement.columns}:
        return chosen
    if bias.forced.keys() & terminals[:1]:
        found = {t: c for t, c in found.items() if t != returning_terminal(setup)}
    first, control = dict(list(found.items())[:1]), terminals[1] if len(terminals) > 2 else ""
    if control in found.keys() - first.keys() and found[control] not in sheet.table.faults:
        own, main = (sheet.table.column(name) for name in (found[control], *first.values()))
        if np.abs(own).max() > 1e-5 * np.abs(main).max() and _draws(setup, bias, control, own):
            first[control] = found[control]
    return first


def _width(sheet: Sheet, setup: Setup, bias: Bias, column: str) -> Array | float:
    """In m, for a current that is given per width."""
    if not (width := setup.model.declaration.parameters.get("w")):
        raise sheet.refuse(f"'{column}' is per width, and the model has no w. Give it in A.")
    sheet.note(f"'{column}' is per width, so it is multiplied by w.")
    return bias.conditions.get("w", setup.values["w"]) * 10.0 ** float(dimension(width.unit).decade)


def _current(sheet: Sheet, setup: Setup, bias: Bias, terminal: str, column: str) -> Array:
    if is_named_as_capacitance(column, terminals_of(setup)) and not sheet.table.unit(column):
        raise sheet.refuse(
            f"'{column}' is named as a capacitance. Leave out --column, or write '{column} (A)'."
        )
    has_area = "area" in setup.model.declaration.parameters
    if sheet.table.unit(column) == "A/m":
        return sheet.read(f"i{terminal}", column, "A/m") * _width(sheet, setup, bias, column)
    current = sheet.read(f"i{terminal}", column, "A", *["A/m^2"] * has_area)
    if sheet.table.unit(column) == "A/m^2":
        current = current * bias.conditions.get("area", setup.values["area"])
    elif column in ("j", "currentdensity"):
        raise sheet.refuse(f"'{column}' is a density. Give its unit, as in 'J (A/cm2)'.")
    return current / bias.multiplier


def _check_layout(sheet: Sheet, terminal: str) -> None:
    names = sheet.table.names
    if "time" in names and not (sheet.table.is_swept or sheet.measurement.columns):
        raise sheet.refuse(
            "it has a time column. For a waveform, give its test circuit with --circuit. "
            f"For DC points, say so by naming a column, as in --column i{terminal}=NAME."
        )
    if names == ("1", "2") and not sheet.measurement.columns:
        sheet.note("it has no header, so its columns are taken as volts and amperes.")


def _slope_label(setup: Setup, bias: Bias, terminal: str) -> str:
    terminals = terminals_of(setup)
    if terminal != terminals[0] or bias.swept[0] != "V":
        return ""
    if len(terminals) < 3:
        return "dI/dV (S)"
    labels = {terminals[0]: "gds (S)", terminals[1]: "gm (S)"}
    return next((text for name, text in labels.items() if bias.swept[1:].startswith(name)), "")


def read(sheet: Sheet, setup: Setup) -> Iterator[Readings]:
    terminals = terminals_of(setup)
    _check_layout(sheet, terminals[0])
    bias = read_bias(sheet, setup, is_on=True)
    currents = {
        terminal: _current(sheet, setup, bias, terminal, column)
        for terminal, column in _fitted_currents(sheet, setup, bias).items()
    }
    sensed = [name for name in bias.forced if bias.potentials[name].any()]
    if not currents and not sensed:
        for role in sheet.measurement.columns.keys() - sheet.roles.keys():
            raise sheet.refuse_role(role)
        raise sheet.refuse(
            f"none of its columns ({', '.join(sheet.table.names)}) is a terminal's current, or the "
            f"voltage under a forced one. Choose one with --column i{terminals[0]}=NAME or "
            f"--column v{terminals[0]}=NAME."
        )
    kept = selected_rows(sheet, bias, {})
    if any(is_turned_round(sheet, setup, bias, each, "A") for each in currents.values()):
        forward = bias.potentials[terminals[0]].argmin()
        bias = bias.turned_round()
        currents = {name: each * np.sign(each[forward]) for name, each in currents.items()}
    bias, back = bias.only(kept), returning_terminal(setup)
    for name, current in ((name, each[kept]) for name, each in currents.items()):
        floor = _noise_floor(current, bias.potentials[name] - bias.potentials[back])
        slope = _slope_label(setup, bias, name)
        yield Readings(
            bias, f"I{name}", "A", (("i", name),), current, np.abs(current), floor, slope
        )
    for name in sensed:
        volts = bias.potentials[name]
        yield Readings(bias, f"V{name}", "V", (("v", name),), volts, np.abs(volts), np.inf)


def problems(sets: Sequence[Readings], setup: Setup) -> list[CurveProblem]:
    return [ReadingsProblem("dc", group, setup) for group in by_drive(with_device_scales(sets))]

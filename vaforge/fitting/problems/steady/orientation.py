"""Sees that a diode was swept at its cathode, or its capacitance given over reverse voltage."""

from __future__ import annotations

import numpy as np

from vaforge.fitting.inputs.sheet import Sheet
from vaforge.fitting.problems.stage import Setup
from vaforge.fitting.problems.steady.bias import Bias, terminals_of
from vaforge.fitting.problems.steady.points import OperatingPoints
from validation.simulation.analyses import Array

# Further out, a steep rise under a negative voltage may be a breakdown.
_MOST_FORWARD_VOLTS = 2.5


def _rectifies(setup: Setup, bias: Bias) -> bool:
    """A model that has only a charge is judged by its capacitance."""
    anode, probe = terminals_of(setup)[0], bias.only(np.zeros(2, dtype=int))
    for name, levels in probe.potentials.items():
        levels[:] = (1.0, -1.0) if name == anode else 0.0
    solver = OperatingPoints(setup, [probe]).solver({}, gmin=0.0)
    forward, reverse = np.abs(solver.readings([anode], [])[:, 0, 0])
    return bool(forward >= 100 * reverse)


def is_turned_round(sheet: Sheet, setup: Setup, bias: Bias, values: Array, unit: str) -> bool:
    """A column that the user names, or that bears a terminal's name, is taken as it stands."""
    terminals = terminals_of(setup)
    if len(terminals) != 2 or bias.forced or setup.model.declaration.claims.polarity:
        return False
    role = f"v{terminals[0]}"
    if role in sheet.measurement.columns or sheet.used.get(role, role) == role:
        return False
    volts = bias.potentials[terminals[0]] - bias.potentials[terminals[1]]
    order = np.argsort(volts)
    volts, sizes = volts[order], np.abs(values[order])
    if unit == "F":
        seems = volts[-1] > max(1, -3 * volts[0]) and sizes[-1] < 0.9 * np.interp(0, volts, sizes)
    else:
        seems = -_MOST_FORWARD_VOLTS <= volts[0] < -3 * max(volts[-1], 0)
        seems = seems and sizes[0] > 1e3 * np.interp(volts[0] / 5, volts, sizes)
    if not (seems and _rectifies(setup, bias)):
        return False
    sheet.note(
        f"its forward direction is negative, so it is turned round. --column {role}="
        f"{sheet.used[role]} takes it as it stands."
    )
    return True

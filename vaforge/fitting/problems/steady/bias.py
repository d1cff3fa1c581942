"""The operating point of each row of a file: what was forced at each terminal, and on what."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from vaforge.fitting.inputs.sheet import Sheet
from vaforge.fitting.problems.problem import agreed
from vaforge.fitting.problems.stage import Setup
from vaforge.fitting.problems.steady.terminals import current_columns, potentials_of, voltages
from vaforge.fitting.problems.traces import Trace
from validation.simulation.analyses import Array

UNITS = {"V": "V", "I": "A", "T": "K"}


def _levels(values: Array) -> Array:
    """Read-back voltages wander in their last digits."""
    is_noisy = len(np.unique(values)) > len(values) / 2
    return np.round(values / (np.abs(values).max() or 1), 2 if is_noisy else 9)


def _changes(values: Array) -> int:
    return int(np.count_nonzero(np.diff(np.round(values / (np.abs(values).max() or 1), 4))))


@dataclass(frozen=True, eq=False)
class Bias:
    """A terminal in `forced` takes that current, and its potential is only where to start.

    `drives` holds the sources as the file gives them, for the plots. All is for one device of the
    `multiplier` that were measured.
    """

    name: str
    potentials: dict[str, Array]
    forced: dict[str, Array]
    drives: dict[str, Array]
    temperature: Array
    conditions: dict[str, Array]
    multiplier: float = 1.0

    @property
    def swept(self) -> str:
        """The source that changes most often, or else the temperature."""
        counts = {name: _changes(values) for name, values in self.drives.items()}
        return max(counts, key=counts.__getitem__) if any(counts.values()) else "T"

    def only(self, kept: Array) -> Bias:
        tables = ("potentials", "forced", "drives", "conditions")
        parts = {name: {k: v[kept] for k, v in getattr(self, name).items()} for name in tables}
        return replace(self, temperature=self.temperature[kept], **parts)  # type: ignore[arg-type]

    def turned_round(self) -> Bias:
        potentials = {name: -level for name, level in self.potentials.items()}
        return replace(self, potentials=potentials)

    def facts(self, rows: Array) -> dict[str, float]:
        named = self.conditions | {"temperature": self.temperature}
        return agreed({name: column[rows] for name, column in named.items()})

    def _stepped(self, swept: str) -> dict[str, Array]:
        """What tells one curve from the next. For a source that follows the sweep, its gap."""
        sources = self.drives | {"T": self.temperature}
        x, found = sources.pop(swept), {}
        for name, values in sources.items():
            if _changes(_levels(values)) < 0.6 * _changes(_levels(x)) or not _changes(x):
                found[name] = values
            elif name[0] == swept[0] == "V" and len(np.unique(_levels(values - x))) < len(x) / 4:
                found[f"{name} − {swept}"] = values - x
            elif len(np.unique(_levels(values))) < len(x) / 2:
                found[name] = values
        return {name: values for name, values in found.items() if np.ptp(_levels(values))}

    def traces(
        self, title: str, unit: str, first_row: int, slope_label: str = ""
    ) -> Iterator[Trace]:
        """A plot for each size of device, with a curve for each step."""
        swept = self.swept
        x, stepped = self.drives.get(swept, self.temperature), self._stepped(swept)
        sizes = {name: values for name, values in self.conditions.items() if np.ptp(values)}
        keys = np.array([0 * x, *sizes.values(), *map(_levels, stepped.values())]).T
        groups = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        for group in range(groups.max() + 1):
            rows = np.flatnonzero(groups == group)
            rows = rows[np.argsort(x[rows], kind="stable")]
            size, label = (
                [f"{name} {values[rows[0]]:.3g}" for name, values in named.items()]
                for named in (sizes, stepped)
            )
            yield Trace(
                ", ".join([title, *size]),
                f"{swept} ({UNITS[swept[0]]})",
                f"{title} ({unit})",
                ", ".join(label),
                x[rows],
                first_row + rows,
                file=self.name,
                facts=self.facts(rows),
                slope_label=slope_label,
            )


def terminals_of(setup: Setup) -> list[str]:
    return [node.name for node in setup.model.declaration.driven_terminals]


def returning_terminal(setup: Setup) -> str:
    """Where the first terminal's current leaves."""
    return (setup.model.declaration.claims.symmetric or terminals_of(setup)[:3])[-1]


def _looks_forced(current: Array) -> bool:
    """A source is stepped or swept, where a reading wanders."""
    steps = np.sign(np.diff(current))
    return bool(current.any() and np.count_nonzero(np.diff(steps)) <= len(current) / 3)


def _forced(
    sheet: Sheet, terminals: Sequence[str], known: Mapping[str, Array], is_on: bool
) -> dict[str, Array]:
    """The currents that the user or the header calls sources, or that have no voltage beside them.

    A two-terminal curve is the same whichever of the two was forced.
    """
    columns, found = current_columns(sheet, terminals), {}
    for at, name in enumerate(terminals):
        role, column = f"i{name}", columns.get(name)
        is_said = role in sheet.measurement.drive
        is_stated = column in sheet.table.forced and len(terminals) > 2
        # An output current with no voltage beside it lacks its bias, and is no source.
        may_be_alone = at == 1 < len(terminals) - 1 or (at == 0 and not is_on)
        is_alone = (
            may_be_alone
            and name not in known
            and column
            and _looks_forced(sheet.table.column(column))
        )
        is_constant = is_said or name not in known or role in sheet.measurement.bias
        if column and (is_said or is_stated or is_alone):
            found[name] = sheet.read(role, column, "A")
        elif not column and is_constant and (level := sheet.setting(role, "A")) is not None:
            found[name] = np.full(sheet.size, level)
        if name in found:
            sheet.heeded.add(("drive", role))
            sheet.note(f"the terminal {name} is driven by its current.")
    return found


def _polarity(potentials: Mapping[str, Array], terminals: list[str], returning: str) -> int:
    """The sign of the output voltage, unless only the other one ever turns the device on."""
    ends = np.array([potentials[terminals[0]], potentials[returning]])
    sign = -1 if np.mean(ends[0] - ends[1]) < 0 else 1
    if len(terminals) > 2 and terminals[1] != returning:
        drive = sign * (potentials[terminals[1]] - ends)
        if drive.max() <= 0 < -drive.min():
            return -sign
    return sign


def _conditions(sheet: Sheet, setup: Setup, bias: Bias, is_on: bool) -> dict[str, Array]:
    declaration = setup.model.declaration
    found, name = sheet.conditions(declaration, setup.settled), declaration.claims.polarity
    if not name or name in setup.settled:
        return found
    if name not in found:
        if is_on:
            signed = bias.potentials | {k: np.sign(v) for k, v in bias.forced.items()}
            sign = _polarity(signed, terminals_of(setup), returning_terminal(setup))
            sheet.note(f"{name} = {sign} is taken from the sign of its voltages.")
        else:
            sign = int(setup.guessed.get(name, setup.values[name]))
            sheet.note(f"it does not tell the {name}, so {sign} is taken. Change that with --set.")
        found[name] = np.full(sheet.size, sign)
    setup.guessed.setdefault(name, float(found[name][0]))
    return found


def read_bias(sheet: Sheet, setup: Setup, is_on: bool) -> Bias:
    """A device that `is_on` needs a bias at its first terminals, which tells its polarity."""
    terminals = terminals_of(setup)
    given = voltages(sheet, terminals)
    known = potentials_of(given, returning_terminal(setup))
    count = sheet.multiplier()
    forced = _forced(sheet, terminals, known, is_on)
    absent = [name for name in terminals if name not in {*known, *forced}]
    needed = terminals[:2] if len(terminals) > 2 else terminals[: not known]
    if is_on and (missing := [name for name in needed if name in absent]):
        raise sheet.refuse(
            f"none of its columns ({', '.join(sheet.table.names)}) is the voltage of the terminal "
            f"{missing[0]}. Choose one with --column v{missing[0]}=NAME, or give a constant with "
            f"--bias v{missing[0]}=VOLTS or --bias i{missing[0]}=AMPERES."
        )
    if absent and (len(terminals) > 2 or absent == terminals):
        sheet.note(f"it has no voltage for {', '.join(absent)}, so 0 V is taken.")
    # Where two sources move together, the control terminal's goes along the x axis.
    order = sorted(given, key=lambda ends: len(terminals) < 3 or ends[0] != terminals[1])
    drives = {"V" + "".join(ends): given[ends] for ends in order if ends[0] not in forced}
    drives |= {f"I{name}": level for name, level in forced.items()}
    pins = setup.model.declaration.terminals
    bias = Bias(
        sheet.name,
        {node.name: known.get(node.name, np.zeros(sheet.size)) for node in pins},
        {name: level / count for name, level in forced.items()},
        drives,
        sheet.ambient(True),
        {},
        count,
    )
    return replace(bias, conditions=_conditions(sheet, setup, bias, is_on))


def selected_rows(sheet: Sheet, bias: Bias, more: Mapping[str, Array], swept: str = "") -> Array:
    """By any terminal's voltage or current, by the temperature, or by what `more` holds."""
    levels = bias.potentials
    named = {f"v{name}": level for name, level in levels.items()}
    named |= {f"v{a}{b}": levels[a] - levels[b] for a, b in permutations(levels, 2)}
    named |= {name.lower(): level for name, level in bias.drives.items()}
    named |= bias.conditions | {"temperature": bias.temperature}
    for name, column in current_columns(sheet, list(levels)).items():
        if f"i{name}" in sheet.measurement.select:
            named[f"i{name}"] = sheet.table.column(column)
    swept = swept or {"T": "temperature"}.get(bias.swept, bias.swept.lower())
    return sheet.selected(named | dict(more), swept)

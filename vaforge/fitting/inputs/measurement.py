"""One measured file, and the conditions under which it was taken."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from modelspec import VAForgeError
from modelspec.constants import CELSIUS_ZERO
from modelspec.records import Declaration
from modelspec.units import dimension
from vaforge.data.quantities import CELSIUS, Unit, read_cell, read_heading
from vaforge.data.tables import Table, read_table
from validation.analyses import Array

MAX_FILE_BYTES = 20_000_000
DEFAULT_TEMPERATURE = 300.0

_AMBIENT_NAMES = ("temp", "temperature", "ambient", "tamb", "ta")
_TIME_NAMES = ("time", "t")


@dataclass(frozen=True)
class Measurement:
    """A file to fit. All that is given here overrides what the file says.

    `columns` maps a role (`vd`, `id`, `time`, `rise`, or a circuit's signal such as `v(a)`) to a
    column's name or number; a leading minus negates it. `values` holds parameters that differ
    from file to file. `temperature` is the ambient in K, and `window` the span to use, of
    time or of a DC file's swept voltage.
    `circuit` is the netlist of a waveform's test circuit. For a thermal curve, `power` is the
    heating step in W, and `sensitivity` turns a sense voltage into temperature, in V/K. `bias`
    holds constant voltages that the file lacks, such as `vg`.
    """

    path: str | Path
    columns: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)
    temperature: float | None = None
    window: tuple[float, float] | None = None
    circuit: str = ""
    power: float | None = None
    sensitivity: float | None = None
    bias: Mapping[str, float] = field(default_factory=dict)


class Sheet:
    """A measurement's table, read by role. What had to be assumed goes into `notes`."""

    def __init__(self, measurement: Measurement, notes: list[str]) -> None:
        self.measurement, self._notes = measurement, notes
        self.table: Table = (
            read_table(measurement.path, MAX_FILE_BYTES).stacked().below_compliance()
        )
        self.name = self.table.path.name
        self.used: dict[str, str] = {}
        self._from_header: dict[str, str] = {}
        self.says_ambient = True
        for text in self.table.notes:
            self.note(text)
        if not self.size:
            raise self.refuse("all its points are at the compliance limit. Measure it again.")

    @property
    def size(self) -> int:
        return len(self.table.lines)

    def note(self, text: str) -> None:
        if (line := f"{self.name}: {text}") not in self._notes:
            self._notes.append(line)

    def note_reading(self) -> None:
        """Says what was taken from where, so that a wrong guess cannot pass unseen."""
        taken = ", ".join(f"{role} from '{name}'" for role, name in self.used.items())
        idle = [name for name in self.table.names if name not in self.used.values()]
        assumed = "" if self.says_ambient else f"; {DEFAULT_TEMPERATURE:g} K assumed"
        self.note(taken + assumed + (f"; not used: {', '.join(idle)}." if idle else "."))
        if stated := ", ".join(f"{name} = {text}" for name, text in self._from_header.items()):
            self.note(f"its header gives {stated}.")

    def refuse(self, problem: str) -> VAForgeError:
        return VAForgeError(f"{self.table.path}: {problem}")

    def check_roles(self, known: Iterable[str]) -> None:
        if strangers := {*self.measurement.columns, *self.measurement.bias} - set(known):
            raise self.refuse(f"'{min(strangers)}' is no role here. Use {', '.join(known)}.")

    def find(self, role: str, names: Iterable[str], unit: str = "") -> str | None:
        """The chosen column, or one with a usual name, or the only one in `unit`."""
        table = self.table
        if chosen := self.measurement.columns.get(role):
            name = read_heading(str(chosen).removeprefix("-"))[0]
            if name.isdecimal() and name not in table.names and 0 < int(name) <= len(table.names):
                name = table.names[int(name) - 1]
            table.column(name)
            return name
        in_unit = [name for name in table.names if unit and table.unit(name) == unit]
        plain = {"".join(filter(str.isalnum, name)): name for name in table.names}
        return next(
            (plain[name] for name in names if name in plain),
            in_unit[0] if len(in_unit) == 1 else None,
        )

    def read(self, role: str, name: str, *units: str) -> Array:
        if self.table.unit(name) not in ("", *units):
            raise self.refuse(
                f"the column '{name}' is in {self.table.unit(name)}, and {role} needs {units[0]}. "
                f"Choose another with --column {role}=NAME."
            )
        self.used[role] = name
        is_negated = str(self.measurement.columns.get(role, "")).startswith("-")
        return self.table.column(name) * (-1 if is_negated else 1)

    def time(self) -> tuple[str, Array, Array]:
        """The column's name, its values, and which rows lie in the window."""
        name = self.find("time", [n for n in _TIME_NAMES if n not in self.in_kelvin], "s")
        if not (name := name or ("1" if "1" in self.table.names else None)):
            raise self.refuse("it has no time column. Choose one with --column time=NAME.")
        time = self.read("time", name, "s")
        if (back := np.flatnonzero(np.diff(time) < 0)).size:
            line = self.table.line_of(int(back[0]) + 1)
            raise self.refuse(
                f"time goes backwards on line {line}. Sort the rows, or split the file."
            )
        start, stop = self.measurement.window or (-np.inf, np.inf)
        kept = (time >= start) & (time <= stop)
        if len(np.unique(time[kept])) < 3:
            raise self.refuse("it has fewer than 3 times to fit. Widen the window.")
        return name, time, kept

    @property
    def in_kelvin(self) -> list[str]:
        return [name for name in self.table.names if self.table.unit(name) in ("K", CELSIUS)]

    def setting(self, name: str, unit: str) -> float | None:
        if name in self.measurement.bias:
            return self.measurement.bias[name]
        if not (text := self.table.settings.get(name)):
            return None
        self._from_header[name] = text
        try:
            return read_cell(text, Unit(1.0, unit))
        except ValueError as problem:
            raise self.refuse(f"in its setting {name}, {problem}.") from None

    def ambient(self, from_column: bool = False) -> Array:
        """In K, for each row."""
        if (given := self.measurement.temperature) is not None:
            return self._checked(np.full(self.size, float(given)))
        for name in (*_AMBIENT_NAMES, *self.in_kelvin[:1] * from_column):
            text = self.table.settings.get(name, "")
            if from_column and name in self.table.names:
                values, unit = self.table.column(name), self.table.unit(name)
                self.used["temperature"] = name
            elif text:
                unit = {"K": "K", "C": CELSIUS}.get(text[-1].upper(), "")
                values = np.full(self.size, self.setting(name, unit))
            else:
                continue
            if not unit:
                raise self.refuse(
                    f"'{name}' could be in K or °C. Add the unit, or give --temperature."
                )
            return self._checked(values + CELSIUS_ZERO * (unit == CELSIUS))
        self.says_ambient = False
        return np.full(self.size, DEFAULT_TEMPERATURE)

    def _checked(self, kelvin: Array) -> Array:
        if not (kelvin > 0).all():
            raise self.refuse("its temperature is not above 0 K. Give --temperature in kelvin.")
        return kelvin

    def conditions(self, declaration: Declaration, fixed: Mapping[str, float]) -> dict[str, Array]:
        """For each row, the instance parameters and the polarity that the file gives."""
        found: dict[str, Array | float | None] = {}
        for name, each in declaration.parameters.items():
            if each.instance and name not in fixed:
                is_column = name in self.table.names
                unit = dimension(each.unit)
                plain = str(unit.si) if unit.decade else each.unit
                level = self.read(name, name, plain) if is_column else self.setting(name, plain)
                # A file is in SI, and a parameter may be in µm.
                found[name] = None if level is None else level / 10.0 ** float(unit.decade)
        if (name := declaration.claims.polarity or "") and name not in fixed:
            kind = self.table.settings.get("type", "").lower()[:2]
            found[name] = {"1": 1, "+1": 1, "nm": 1, "-1": -1, "pm": -1}.get(kind)
            self._from_header |= {"type": self.table.settings["type"]} if found[name] else {}
        found |= self.measurement.values
        columns = {k: np.broadcast_to(v, self.size) for k, v in found.items() if v is not None}
        for name, column in columns.items():
            for value in np.unique(column):
                declaration.parameter(name).checked(value)
        return columns


def as_measurements(data: object, **shared: object) -> list[Measurement]:
    """Paths become measurements. `shared` fills in what a measurement leaves open."""
    items = [data] if isinstance(data, str | Path | Measurement) else list(data)  # type: ignore[call-overload]
    found = [each if isinstance(each, Measurement) else Measurement(each) for each in items]
    if not found:
        raise VAForgeError("There is no data to fit. Name at least one file.")
    return [
        replace(each, **{k: v for k, v in shared.items() if v and not getattr(each, k)})  # type: ignore[arg-type]
        for each in found
    ]

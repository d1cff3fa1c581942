"""A measured file, read by role, with the conditions under which it was taken."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from modelspec import VAForgeError
from modelspec.constants import CELSIUS_ZERO
from modelspec.errors import suggestion
from modelspec.records import Declaration
from modelspec.units import dimension
from vaforge.data.quantities import CELSIUS, Unit, read_cell, read_heading
from vaforge.data.tables import Table, read_table
from vaforge.fitting.inputs.measurement import Measurement
from validation.simulation.analyses import Array

MAX_FILE_BYTES = 20_000_000
DEFAULT_TEMPERATURE = 300.0

# A sweep's 0.3 V may be saved as 0.30000000000000004.
_ROUNDING = 1e-9
_AMBIENT_NAMES = ("temp", "temperature", "ambient", "tamb", "ta")
_CONDITION = re.compile(r"[viu][a-z]{0,4}|t[a-z]?")
_TIME_NAMES = ("time", "t", "relativetime")


def alphanumeric(name: str) -> str:
    return "".join(filter(str.isalnum, name))


class NothingSelected(VAForgeError):
    """The selection leaves no point of a file. That is an error only if it holds for all."""


class Sheet:
    """What had to be assumed goes into `notes`, and each option that took effect into `heeded`."""

    def __init__(self, measurement: Measurement, notes: list[str], name: str = "") -> None:
        self.measurement, self._notes = measurement, notes
        self.table: Table = (
            read_table(measurement.path, MAX_FILE_BYTES).stacked().below_compliance()
        )
        self.name = name or self.table.path.name
        self.used: dict[str, str] = {}
        self.heeded: set[tuple[str, str]] = set()
        self.roles: dict[str, None] = {}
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
        if not self.size:
            return
        taken = ", ".join(
            f"{role} from '{name}'" for role, name in self.used.items() if role != name
        )
        plain = ", ".join(role for role, name in self.used.items() if role == name)
        taken = ", ".join(filter(None, [plain and f"it gives {plain}", taken]))
        idle = [name for name in self.table.names if name not in self.used.values()]
        assumed = "" if self.says_ambient else f"; {DEFAULT_TEMPERATURE:g} K assumed"
        self.note(taken + assumed + (f"; not used: {', '.join(idle)}." if idle else "."))
        if stated := ", ".join(f"{name} = {text}" for name, text in self._from_header.items()):
            self.note(f"its header gives {stated}.")
        unread = [
            f"{name} = {text}"
            for name, text in self.table.settings.items()
            if _CONDITION.fullmatch(name) and text and name not in self._from_header
        ]
        if unread:
            self.note(f"not used from its header: {', '.join(unread)}.")

    def refuse(self, problem: str) -> VAForgeError:
        return VAForgeError(f"{self.table.path}: {problem}")

    def refuse_role(self, role: str) -> VAForgeError:
        return self.refuse(f"'{role}' is no role here. {suggestion(role, self.roles)}")

    def option(self, name: str) -> Any:
        self.heeded.add((name, ""))
        return getattr(self.measurement, name)

    def find(self, role: str, names: Iterable[str], unit: str = "") -> str | None:
        """The chosen column, or one with a usual name, or the only one in `unit`."""
        table = self.table
        self.roles[role] = None
        if chosen := self.measurement.columns.get(role):
            table.column(name := self.column_named(chosen))
            return name
        taken = set(map(self.column_named, self.measurement.columns.values()))
        left = [name for name in table.names if name not in taken]
        in_unit = [name for name in left if unit and table.unit(name) == unit]
        plain = {alphanumeric(table.meanings.get(name, name)): name for name in left}
        return next(
            (plain[name] for name in names if name in plain),
            in_unit[0] if len(in_unit) == 1 else None,
        )

    def column_named(self, chosen: str) -> str:
        """By its heading or its number."""
        name, names = read_heading(str(chosen).removeprefix("-"))[0], self.table.names
        is_number = name.isdecimal() and name not in names and 0 < int(name) <= len(names)
        return names[int(name) - 1] if is_number else name

    def read(self, role: str, name: str, *units: str) -> Array:
        if self.table.unit(name) not in ("", *units):
            raise self.refuse(
                f"the column '{name}' is in {self.table.unit(name)}, and {role} needs {units[0]}. "
                f"Choose another with --column {role}=NAME."
            )
        self.used[role] = name
        self.heeded.add(("columns", role))
        is_negated = str(self.measurement.columns.get(role, "")).startswith("-")
        return self.table.column(name) * (-1 if is_negated else 1)

    def selected(self, quantities: Mapping[str, Array], swept: str) -> Array:
        """Which rows lie in the user's ranges. The window is one of `swept`.

        A range with no negative end takes a current by its size, as a logarithmic plot shows it.
        """
        spans = list(self.measurement.select.items())
        spans += [(swept, window)] if swept and (window := self.option("window")) else []
        kept, told = np.ones(self.size, dtype=bool), []
        for written, (low, high) in spans:
            if low > high:
                raise VAForgeError(f"The range of {written} falls. Write it as LOW:HIGH.")
            name = written.lower()
            if name not in quantities and name not in self.table.names:
                continue
            self.heeded.add(("select", written))
            values = quantities[name] if name in quantities else self.table.column(name)
            is_current = name[0] == "i" or (
                name in self.table.names and self.table.unit(name) == "A"
            )
            if is_current and all(end >= 0 or end == -np.inf for end in (low, high)):
                values = np.abs(values)
            slack = _ROUNDING * np.abs(values)
            kept &= (values + slack >= low) & (values - slack <= high)
            told.append(f"{name} from {low:g} to {high:g}")
        if not kept.any():
            self.table = self.table.only(kept)
            raise NothingSelected(f"{self.name}: no point has {' and '.join(told)}.")
        if told:
            self.note(f"{kept.sum()} of {self.size} points have {' and '.join(told)}.")
        return kept

    def multiplier(self) -> float:
        given = self.option("multiplier")
        count = self.setting("m", "") if given is None else given
        if count is not None and not 0 < count < np.inf:
            raise self.refuse("its multiplier has to be above 0. Give --multiplier.")
        if count == 1:
            self._from_header.pop("m", None)
        elif count:
            self.note(f"it is of {count:g} devices in parallel, and the card is for one.")
        return count or 1.0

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
        kept = self.selected({"time": time}, "time")
        if len(np.unique(time[kept])) < 3:
            raise self.refuse("it has fewer than 3 times to fit. Widen the window.")
        return name, time, kept

    @property
    def in_kelvin(self) -> list[str]:
        return [name for name in self.table.names if self.table.unit(name) in ("K", CELSIUS)]

    def setting(self, name: str, unit: str) -> float | None:
        if name in self.measurement.bias:
            self.heeded.add(("bias", name))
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
        # A bare `t` may be a time or a thickness, unless it has a temperature's unit.
        bare = ["t"] * self.table.settings.get("t", "").upper().endswith(("K", "C"))
        for name in (*_AMBIENT_NAMES, *self.in_kelvin[:1] * from_column, *bare):
            text = self.table.settings.get(name, "")
            if from_column and name in self.table.names and (name != "t" or name in self.in_kelvin):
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
        found |= {declaration.parameter(k).name: v for k, v in self.measurement.values.items()}
        columns = {k: np.broadcast_to(v, self.size) for k, v in found.items() if v is not None}
        for name, column in columns.items():
            for value in np.unique(column):
                declaration.parameter(name).checked(value)
        return columns


def _distinct_names(paths: Sequence[Path]) -> Iterator[str]:
    folders = Counter(path.name for path in set(paths))
    seen = Counter[str]()
    for path in paths:
        name = path.name if folders[path.name] == 1 else f"{path.parent.name}/{path.name}"
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name} ({seen[name]})"


def read_sheets(measurements: Sequence[Measurement], notes: list[str]) -> list[Sheet]:
    """A column that is chosen for all files may be missing from those of another kind."""
    names = _distinct_names([Path(each.path) for each in measurements])
    sheets = [Sheet(each, notes, name) for each, name in zip(measurements, names, strict=True)]

    def present(sheet: Sheet) -> set[tuple[str, str]]:
        chosen = sheet.measurement.columns.items()
        return {pair for pair in chosen if sheet.column_named(pair[1]) in sheet.table.names}

    somewhere = set[tuple[str, str]]().union(*map(present, sheets))
    for sheet in sheets:
        elsewhere = somewhere - present(sheet)
        own = dict(pair for pair in sheet.measurement.columns.items() if pair not in elsewhere)
        sheet.measurement = replace(sheet.measurement, columns=own)
    return sheets

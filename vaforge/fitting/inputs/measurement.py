"""What the user says of one measured file, and of one step of a fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from modelspec import VAForgeError
from modelspec.records import Span

_FLAGS = {"columns": "column", "values": "set"}


@dataclass(frozen=True)
class Measurement:
    """A file to fit. All that is given here overrides what the file says.

    `columns` maps a role (`vd`, `id`, `cgd`, `time`, `rise`, or a circuit's signal such as `v(a)`)
    to a column's name or number; a leading minus negates it. `values` holds parameters that differ
    from file to file. `temperature` is the ambient in K. `bias` holds constant voltages or
    currents that the file lacks, such as `vg`, and `drive` names the currents that were forced.

    `select` holds the range to use of any bias, current or column, and `window` that of time or
    of the swept voltage. The file is of `multiplier` devices in parallel. `weighting` and `floor`
    replace those of the fit, and `weight` multiplies the file's residuals.

    `frequency` is that of a capacitance meter. S-parameters have a terminal at each of `ports`,
    and are de-embedded with the files `open` and `short`. `circuit` is the netlist of a waveform's
    test circuit. For a thermal curve, `power` is the heating step in W, and `sensitivity` turns a
    sense voltage into temperature, in V/K.
    """

    path: str | Path
    columns: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)
    temperature: float | None = None
    window: Span | None = None
    circuit: str = ""
    power: float | None = None
    sensitivity: float | None = None
    bias: Mapping[str, float] = field(default_factory=dict)
    select: Mapping[str, Span] = field(default_factory=dict)
    drive: Sequence[str] = ()
    multiplier: float | None = None
    frequency: float | None = None
    ports: Sequence[str] = ()
    open: str | Path | None = None
    short: str | Path | None = None
    weighting: str | None = None
    floor: float | None = None
    weight: float | None = None


Data = str | Path | Measurement


@dataclass(frozen=True)
class Step:
    """One step of a fit, which starts from the values of the step before.

    With no `data`, it takes all of the fit's. `select` narrows each of its files.
    """

    free: Sequence[str]
    data: Sequence[Data] = ()
    select: Mapping[str, Span] = field(default_factory=dict)
    weighting: str | None = None
    floor: float | None = None
    name: str = ""


def flag_of(option: str) -> str:
    return f"--{_FLAGS.get(option, option)}"


def _is_open(value: Any) -> bool:
    return value is None or (not isinstance(value, int | float) and not value)


def _filled(items: list[Measurement], option: str, shared: Any) -> list[Measurement]:
    filled: list[Any]
    if isinstance(shared, Mapping):
        hidden = [key for key in shared if all(key in getattr(each, option) for each in items)]
        filled = [{**shared, **getattr(each, option)} for each in items]
    else:
        hidden = [""] * (not any(_is_open(getattr(each, option)) for each in items))
        filled = [shared if _is_open(own := getattr(each, option)) else own for each in items]
    if hidden:
        raise VAForgeError(
            f"{flag_of(option)} {hidden[0]}".strip()
            + " has no effect, since each file has its own. Leave it out, or change the job file."
        )
    return [replace(each, **{option: own}) for each, own in zip(items, filled, strict=True)]


def as_measurements(data: object, **shared: object) -> list[Measurement]:
    """Paths become measurements. `shared` fills in what a measurement leaves open."""
    items = [data] if isinstance(data, Data) else list(data)  # type: ignore[call-overload]
    found = [each if isinstance(each, Measurement) else Measurement(each) for each in items]
    if not found:
        raise VAForgeError("There is no data to fit. Name at least one file.")
    for option, value in shared.items():
        if not _is_open(value):
            found = _filled(found, option, value)
    return found

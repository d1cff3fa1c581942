"""Refuses an option that no file of a fit took any notice of."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from modelspec import VAForgeError
from vaforge.fitting.inputs.measurement import Measurement, flag_of
from vaforge.fitting.inputs.sheet import Sheet

_BY_NAME = ("columns", "bias", "select", "drive")
_SERVES = {
    "window": "a sweep, a waveform or a thermal curve",
    "power": "a thermal curve that is no impedance",
    "sensitivity": "a thermal curve that is given as a voltage",
    "multiplier": "currents, resistances, capacitances and S-parameters",
    "frequency": "capacitances",
    **dict.fromkeys(("ports", "open", "short"), "S-parameters"),
}
_CAUSES = {
    "bias": "no file needs it. A column of that name goes first",
    "select": "no file has that quantity. `vaforge show FILE` lists the columns",
    "drive": "no file has that current, or the model no such terminal",
}


def _given(measurement: Measurement) -> Iterator[tuple[str, str, str]]:
    for option in _BY_NAME:
        given = getattr(measurement, option)
        yield from ((option, key, "" if option == "drive" else str(given[key])) for key in given)
    for option in _SERVES:
        if (value := getattr(measurement, option)) not in (None, (), []):
            yield option, "", str(value)


def refuse_idle_options(sheets: Sequence[Sheet], selections: Collection[str] | None = None) -> None:
    """An option that several files share has to serve one of them.

    With `selections`, only those ranges are looked at.
    """
    heeded = {each for s in sheets for each in _given(s.measurement) if each[:2] in s.heeded}
    for sheet in sheets:
        for option, key, value in _given(sheet.measurement):
            is_asked = selections is None or (option == "select" and key in selections)
            if (option, key, value) in heeded or not is_asked:
                continue
            if option == "columns":
                raise sheet.refuse_role(key)
            cause = _CAUSES.get(option) or f"it serves {_SERVES[option]}"
            flag = f"{flag_of(option)} {key}".strip()
            raise VAForgeError(f"{flag} has no effect on this fit: {cause}. Leave it out.")

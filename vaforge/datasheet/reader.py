"""A data sheet's figures, from a TOML file."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from modelspec import DeclarationError, VAForgeError
from modelspec.devices.recipes import RECIPES
from modelspec.errors import suggestion
from modelspec.library import builtin_names
from modelspec.names import check_module_name
from modelspec.recipe import Figure, Part, Test
from modelspec.thermal_networks import MAX_STAGES
from vaforge.datasheet.values import Amount, temperature
from vaforge.fitting.inputs.job import read_toml

FORMAT_VERSION = 1
MAX_NAME = 48

_CURRENT, _VOLTAGE = Amount("A", 1e-6, 5e4, "A"), Amount("V", 1, 2e4, "V")
_FOSTER = {"r": Amount("K/W", 1e-6, 1e3, "K/W"), "tau": Amount("s", 1e-9, 1e5, "ms")}
# What data sheets call things, for the message about an unknown key.
_ALIASES = {
    **dict.fromkeys(("if", "i", "ir"), ("current",)),
    **dict.fromkeys(("v", "vr", "vbr"), ("voltage", "vrrm")),
    **dict.fromkeys(("t", "tj", "tc", "temp"), ("temperature", "tau")),
    **dict.fromkeys(("didt", "di/dt", "di_dt", "dif/dt"), ("slope",)),
    **dict.fromkeys(("c", "cj", "ct"), ("capacitance",)),
    **dict.fromkeys(("rth", "zth", "thermal"), ("r", "foster")),
    "vf": ("voltage", "forward"),
    "irrm": ("irm",),
    "irr": ("irm",),
}


class _Section(NamedTuple):
    """`figures` maps a key to its quantity and its reader."""

    conditions: Mapping[str, Callable[[Any], float]]
    figures: Mapping[str, tuple[str, Amount]]
    most_rows: int = 100


_SECTIONS = {
    "forward": _Section(
        {"current": _CURRENT, "temperature": temperature},
        {"voltage": ("vf", Amount("V", 0.02, 50, "mV"))},
    ),
    "recovery": _Section(
        {
            "current": _CURRENT,
            "slope": Amount("A/s", 1e5, 1e11, "A/us"),
            "voltage": _VOLTAGE,
            "temperature": temperature,
        },
        {
            "irm": ("irm", _CURRENT),
            "trr": ("trr", Amount("s", 1e-10, 1e-3, "ns")),
            "qrr": ("qrr", Amount("C", 1e-12, 0.05, "nC")),
        },
        12,
    ),
    "capacitance": _Section(
        {"voltage": replace(_VOLTAGE, low=0), "temperature": temperature},
        {"capacitance": ("capacitance", Amount("F", 1e-14, 1e-6, "pF"))},
    ),
    "leakage": _Section(
        {"voltage": _VOLTAGE, "temperature": temperature},
        {"current": ("leakage", Amount("A", 1e-12, 0.99, "uA"))},
    ),
}
_KEYS = ("format_version", "name", "model", "vrrm", *_SECTIONS, "foster")


def _check_keys(where: str, table: Any, known: list[str], needed: list[str]) -> None:
    if not isinstance(table, Mapping):
        raise ValueError(
            f"{where}write a table such as {{ {needed[0]} = ..., {needed[-1]} = ... }}"
        )
    for key in table:
        if key not in known:
            meant = [each for each in _ALIASES.get(str(key).lower(), ()) if each in known]
            hint = f"Did you mean '{meant[0]}'?" if meant else suggestion(key, known)
            if key in _KEYS and where:
                hint = "Move it above the first line in [brackets]."
            raise ValueError(f"{where}there is no key {key!r:.40} here. {hint}")
    if missing := [key for key in needed if key not in table]:
        raise ValueError(f"{where}the key '{missing[0]}' is missing. Add it")


def _read(where: str, read: Callable[[Any], float], value: Any) -> float:
    try:
        return read(value)
    except ValueError as problem:
        raise ValueError(f"{where}: {problem}") from None


def _figures(kind: str, rows: Any) -> Iterator[Figure]:
    section = _SECTIONS[kind]
    rows = rows if isinstance(rows, list | tuple) else [rows]
    if len(rows) > section.most_rows:
        raise ValueError(f"'{kind}' has {len(rows)} rows. Keep at most {section.most_rows}")
    needed = [key for key in section.conditions if key != "temperature"]
    needed += list(section.figures) * (len(section.figures) == 1)
    for number, row in enumerate(rows, 1):
        where = f"{kind}, row {number}"
        _check_keys(f"{where}: ", row, [*section.conditions, *section.figures], needed)
        if not set(row) & set(section.figures):
            raise ValueError(f"{where}: give at least one of {', '.join(section.figures)}")
        given = {
            key: _read(f"{where}, '{key}'", read, row[key])
            for key, read in section.conditions.items()
            if key in row
        }
        for key, (quantity, read) in section.figures.items():
            if key in row:
                yield Figure(
                    Test(kind, **given), quantity, _read(f"{where}, '{key}'", read, row[key])
                )


def _foster(table: Any) -> list[tuple[float, float]]:
    _check_keys("foster: ", table, list(_FOSTER), list(_FOSTER))
    r, tau = (
        each if isinstance(each, list | tuple) else [each] for each in map(table.get, _FOSTER)
    )
    if not 1 <= len(r) == len(tau) <= MAX_STAGES:
        raise ValueError(
            f"foster has {len(r)} of r and {len(tau)} of tau. "
            f"Give as many of each, from 1 to {MAX_STAGES}"
        )
    return [
        (_read("foster, 'r'", _FOSTER["r"], a), _read("foster, 'tau'", _FOSTER["tau"], b))
        for a, b in zip(r, tau, strict=True)
    ]


def _name(name: Any) -> str:
    """It names a card and files. Netlists are blind to case, so capitals do no harm."""
    if not isinstance(name, str) or not re.fullmatch(rf"[A-Za-z]\w{{,{MAX_NAME - 1}}}", name, re.A):
        mended = re.sub(r"\W", "_", re.sub(r"^(?![A-Za-z])", "d", str(name)), flags=re.A)
        raise ValueError(
            f"the name has to start with a letter, and have up to {MAX_NAME} letters, digits and "
            f'underscores. Write name = "{mended[:MAX_NAME]}"'
        )
    try:
        check_module_name(name.lower())
    except DeclarationError:
        pass
    else:
        if name.lower() not in builtin_names():
            return name
    raise ValueError(f'simulators or the library use the name {name}. Write name = "my_{name}"')


def _part(stored: Mapping[str, Any]) -> Part:
    version = stored.get("format_version", FORMAT_VERSION)
    if type(version) is int and version > FORMAT_VERSION:
        raise ValueError(f"it has format version {version}. Upgrade VAForge")
    if str(version) != str(FORMAT_VERSION):
        raise ValueError(f"write format_version = {FORMAT_VERSION}, not {version!r:.40}")
    _check_keys("", stored, list(_KEYS), ["name", "model"])
    if (model := str(stored["model"])) not in RECIPES:
        hint = suggestion(model, RECIPES)
        raise ValueError(f"the model {model!r:.40} has no route from a data sheet. {hint}")
    return Part(
        _name(stored["name"]),
        model,
        _read("'vrrm'", replace(_VOLTAGE, low=5), stored["vrrm"]) if "vrrm" in stored else None,
        [figure for kind in _SECTIONS for figure in _figures(kind, stored.get(kind, []))],
        _foster(stored["foster"]) if "foster" in stored else [],
    )


def read_part(source: str | Path | Mapping[str, Any]) -> Part:
    """From a file, or from a mapping with a file's keys."""
    is_file = not isinstance(source, Mapping)
    stored = source if isinstance(source, Mapping) else read_toml(Path(source))
    try:
        return _part(stored)
    except ValueError as problem:
        text = f"{source if is_file else 'The data sheet'}: {problem}"
        raise VAForgeError(text if text.endswith((".", "?")) else f"{text}.") from None

"""A fit described in a TOML file."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from modelspec import VAForgeError
from modelspec.errors import suggestion
from vaforge.data.decoding import open_text
from vaforge.data.quantities import read_number, read_temperature
from vaforge.fitting.inputs.calibration import read_sensitivity
from vaforge.fitting.inputs.measurement import Measurement, Step, as_measurements

FORMAT_VERSION = 1
MAX_BYTES = 1_000_000

Reader = Callable[[Any], Any]


def _exactly(kind: type, wanted: str) -> Reader:
    def read(value: Any) -> Any:
        if type(value) is not kind:
            raise ValueError(f"it needs {wanted}, not {value!r:.40}")
        return value

    return read


_text, _whole = _exactly(str, "text in quotes"), _exactly(int, "a whole number")
_list, _table = _exactly(list, "a list"), _exactly(dict, "a table")


def _number(value: Any) -> float:
    return read_number(str(value))


def _span(value: Any) -> tuple[float, float]:
    if len(_list(value)) != 2:
        raise ValueError("it needs [low, high]")
    low, high = (end if isinstance(end, float) else _number(end) for end in value)
    return low, high


def _each(read: Reader) -> Reader:
    return lambda table: {name: read(value) for name, value in _table(table).items()}


def _names(names: Any) -> list[str]:
    return list(map(_text, _list(names)))


_WEIGHING: dict[str, Reader] = {"weighting": _text, "floor": _number}
_JOB: dict[str, Reader] = {
    **dict.fromkeys(("model", "card", "name", "optimiser", "simulator"), _text),
    **dict.fromkeys(("format_version", "budget", "seed", "runs"), _whole),
    **dict.fromkeys(("set", "start", "datasheet"), _each(_number)),
    **_WEIGHING,
    "free": _names,
    "select": _each(_span),
    "step": _list,
    "bounds": _each(_span),
    "structure": _table,
    "data": _list,
}
_DATA: dict[str, Reader] = {
    **dict.fromkeys(("file", "name", "circuit", "calibration", "open", "short"), _text),
    **dict.fromkeys(("power", "sensitivity", "multiplier", "frequency", "weight"), _number),
    **dict.fromkeys(("drive", "ports"), _names),
    **_WEIGHING,
    "select": _each(_span),
    "temperature": lambda value: read_temperature(str(value)),
    "columns": _each(str),
    "bias": _each(_number),
    "set": _each(_number),
    "window": _span,
}
_STEP: dict[str, Reader] = {
    "name": _text,
    "free": _names,
    "data": _list,
    "select": _each(_span),
    **_WEIGHING,
}


def _checked(path: Path, table: Any, readers: Mapping[str, Reader], *needed: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise VAForgeError(
            f'{path}: write a file as a [[data]] table with file = "...", and a step as [[step]].'
        )
    found = {}
    for key, value in table.items():
        if key not in readers:
            raise VAForgeError(f"{path}: there is no key '{key}' here. {suggestion(key, readers)}")
        try:
            found[key] = readers[key](value)
        except ValueError as problem:
            raise VAForgeError(f"{path}: in '{key}', {problem}.") from None
    if missing := [key for key in needed if key not in found]:
        raise VAForgeError(f"{path}: the key '{missing[0]}' is missing. Add it.")
    return found


def _measurement(path: Path, table: Any) -> Measurement:
    given = _checked(path, table, _DATA, "file")
    given.pop("name", None)
    if "calibration" in given:
        if "sensitivity" in given:
            raise VAForgeError(f"{path}: give a file a calibration or a sensitivity, not both.")
        given["sensitivity"] = read_sensitivity(path.parent / given.pop("calibration"))
    given |= {key: path.parent / given[key] for key in ("open", "short") if key in given}
    return Measurement(path.parent / given.pop("file"), values=given.pop("set", {}), **given)


def _step(path: Path, table: Any, tables: list[Any]) -> Step:
    """Its data are [[data]] tables, by their name or file, or tables of its own."""
    given, data = _checked(path, table, _STEP, "free"), list[Any]()
    for wanted in given.pop("data", []):
        known = [t for t in tables if wanted in (t.get("name"), t["file"])]
        if isinstance(wanted, str) and not known:
            hint = suggestion(wanted, [each.get("name", each["file"]) for each in tables])
            raise VAForgeError(f"{path}: a step names '{wanted}', and no [[data]] does. {hint}")
        data += [_measurement(path, each) for each in known or [wanted]]
    return Step(data=data, **given)


def _mend(text: str, problem: Exception) -> str:
    """For the slips of someone who types figures from a page."""
    place = re.search(r"at line (\d+)", str(problem))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    line = line.partition("#")[0][:500]
    if line.startswith("```"):
        return " Remove the lines with ```."
    if re.search("[“”„‘’]", line):
        return ' Use straight quotes: ".'
    if re.search(r"=\s*\d+,\d", line):
        return " Write a decimal point, and no grouping."
    if bare := re.search(r"[=\[,]\s*(-?\d[\d.]* ?(?![eE][-+]?\d)[^\d\s,.}\]][^\s,}\]]*)", line):
        return f' Put a value with a suffix in quotes, as in "{bare[1]}".'
    return ""


def read_toml(path: Path) -> dict[str, Any]:
    with open_text(path, MAX_BYTES) as file:
        # Text pasted from a page has unbreakable spaces. Those in quotes may belong to a path.
        text = re.sub(r"(\".*?\"|'.*?')|[\xa0\u202f]", lambda found: found[1] or " ", file.read())
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as problem:
        raise VAForgeError(f"{path} is not valid TOML: {problem}.{_mend(text, problem)}") from None


def read_job(path: str | Path) -> dict[str, Any]:
    """The arguments for `fit`. Paths in the file count from its own folder."""
    path = Path(path)
    stored = read_toml(path)
    if isinstance(version := stored.get("format_version"), int) and version > FORMAT_VERSION:
        raise VAForgeError(f"{path} has format version {version}. Upgrade VAForge.")
    job = _checked(path, stored, _JOB, "model", *["data"] * ("step" not in stored))
    job.pop("format_version", None)
    for key in ("model", "card"):
        if not job.get(key, "name").isidentifier():
            job[key] = path.parent / job[key]
    job["fixed"] = job.pop("set", {})
    tables = job.get("data", [])
    job["data"] = [_measurement(path, table) for table in tables]
    if "step" in job:
        job["steps"] = [_step(path, table, tables) for table in job.pop("step")]
    return with_shared(job, select=job.pop("select", None))


def with_shared(job: dict[str, Any], **shared: object) -> dict[str, Any]:
    """The job, with `shared` filled into each file, those of the steps too."""
    steps: list[Step] = job.get("steps", [])
    filled = iter(as_measurements([*job["data"], *(d for s in steps for d in s.data)], **shared))
    job = job | {"data": [next(filled) for _ in job["data"]]}
    if steps:
        job["steps"] = [replace(step, data=[next(filled) for _ in step.data]) for step in steps]
    return job

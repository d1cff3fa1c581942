"""`report.json`: written, and read back by every later release."""

from __future__ import annotations

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from codegen.files import MARK
from validation.checks import Check, Curve, Plot
from validation.documents import read_document
from validation.report.plots import thinned
from validation.report.record import Report

FORMAT, FORMAT_VERSION = "vaforge-report", 1


def _number(value: float | None) -> float | str | None:
    """JSON has no NaN or infinity, so those go as text."""
    return value if value is None or math.isfinite(value) else str(value)


def _curve(curve: Curve) -> dict[str, Any]:
    x, y = ([_number(float(f"{value:.7g}")) for value in each] for each in thinned(curve))
    return vars(curve) | {"x": x, "y": y}


def _check(check: Check) -> dict[str, Any]:
    plot = check.plot and vars(check.plot) | {
        "curves": [_curve(curve) for curve in check.plot.curves],
        "errors": [_curve(curve) for curve in check.plot.errors],
    }
    values = {case: list(map(_number, pair)) for case, pair in check.values.items()}
    fields = vars(check) | {"error": _number(check.error), "values": values}
    return (
        {"model": check.model} | {k: v for k, v in fields.items() if k != "plot"} | {"plot": plot}
    )


def report_json(report: Report) -> str:
    head = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "generator": MARK,
        "verdict": "pass" if report.passed else "fail",
        "counts": report.counts,
        "simulators": report.simulators,
        "seconds": round(report.seconds, 1),
        "only": report.only,
    }
    checks = ",\n  ".join(json.dumps(_check(check), allow_nan=False) for check in report.checks)
    return f'{json.dumps(head, indent=1)[:-2]},\n "checks": [\n  {checks}\n ]\n}}\n'


def _read_curves(stored: list[dict[str, Any]]) -> list[Curve]:
    return [
        replace(Curve(**each), x=np.array(each["x"], float), y=np.array(each["y"], float))
        for each in stored
    ]


def _read_check(stored: dict[str, Any]) -> Check:
    plot = stored["plot"]
    return replace(
        Check(**stored),
        error=None if stored["error"] is None else float(stored["error"]),
        values={case: (float(a), float(b)) for case, (a, b) in stored["values"].items()},
        plot=plot and Plot(**plot | {key: _read_curves(plot[key]) for key in ("curves", "errors")}),
    )


def _read(stored: dict[str, Any]) -> Report:
    checks = tuple(map(_read_check, stored["checks"]))
    return Report(checks, tuple(stored["simulators"]), stored["seconds"], stored["only"])


def read_report(path: str | Path) -> Report:
    """Open a stored `report.json`."""
    return read_document(Path(path), FORMAT, FORMAT_VERSION, _read)

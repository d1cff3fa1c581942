"""The slope of a temperature sensor, from a table of its voltage at known temperatures."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from vaforge.data.quantities import CELSIUS
from vaforge.fitting.inputs.measurement import Measurement
from vaforge.fitting.inputs.sheet import Sheet


def read_sensitivity(path: str | Path) -> float:
    """In V/K."""
    sheet = Sheet(Measurement(path), [])
    heat = next(iter(sheet.in_kelvin), None) or sheet.find("", ("t", "temp", "temperature"))
    volts = sheet.find(
        "",
        [name for name in sheet.table.names if name != heat][:1]
        if len(sheet.table.names) == 2
        else (),
        "V",
    )
    if not heat or not volts or not np.ptp(sheet.table.column(heat)):
        raise sheet.refuse("a calibration needs a column of temperatures and one of voltages.")
    return float(np.polyfit(sheet.read("t", heat, "K", CELSIUS), sheet.read("v", volts, "V"), 1)[0])

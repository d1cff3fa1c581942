"""Reads a thermal impedance, or a heating or cooling curve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vaforge.data.quantities import CELSIUS
from vaforge.fitting.inputs.sheet import Sheet, alphanumeric
from validation.simulation.analyses import Array

_IMPEDANCE = ("zth", "z", "zthjc", "zthja")
_RISE = ("rise", "dt", "deltat", "δt")
_ABSOLUTE = ("tj", "temperature", "temp", "usens", "vsens", "vf")


@dataclass(frozen=True)
class ThermalCurve:
    """`rise` is in K after a step of `power`. With `has_offset`, its zero is not known."""

    name: str
    time: Array
    rise: Array
    ambient: float
    power: float
    is_power_known: bool
    is_cooling: bool
    has_offset: bool


def thermal_curve(sheet: Sheet) -> ThermalCurve:
    measurement, table = sheet.measurement, sheet.table
    clock, time, kept = sheet.time()
    others = [name for name in table.names if name != clock]
    name = sheet.find("rise", _IMPEDANCE + _RISE + _ABSOLUTE) or (
        others[0] if len(others) == 1 else ""
    )
    if not name:
        raise sheet.refuse(f"choose one of {', '.join(others)} with --column rise=NAME.")
    values, kept = sheet.read("rise", name, "K", CELSIUS, "K/W", "V"), kept & (time > 0)
    if kept.sum() < 3:
        raise sheet.refuse("it has fewer than 3 times above 0. Time counts from the power step.")
    if table.unit(name) == "V" and not measurement.sensitivity:
        raise sheet.refuse(f"'{name}' is a voltage. Give --sensitivity in V/K, or --calibration.")
    values = values[kept] / ((table.unit(name) in ("V", "") and sheet.option("sensitivity")) or 1)
    plain = alphanumeric(name)
    is_impedance = table.unit(name) == "K/W" or plain in _IMPEDANCE
    power = None if is_impedance else sheet.option("power") or sheet.setting("power", "W")
    if power and not measurement.power:
        sheet.note(f"the heating power {power:g} W is the file's.")
    if power is None and not is_impedance:
        sheet.note(
            "no --power is given, so 1 W is taken. "
            "Divide each k by the real power, and multiply each c."
        )
    if power is not None and power <= 0:
        raise sheet.refuse("the heating power has to be above 0, for a cooling curve too.")
    tenth = -(-len(values) // 10)
    is_cooling = bool(values[:tenth].mean() > values[-tenth:].mean())
    has_offset = not is_impedance and plain not in _RISE
    rise = values - has_offset * (values[-1] if is_cooling else values[0])
    if not np.ptp(rise):
        raise sheet.refuse(f"'{name}' does not change. Choose another with --column rise=NAME.")
    ambient = float(sheet.ambient()[0])
    return ThermalCurve(
        sheet.name, time[kept], rise, ambient, power or 1.0, bool(power), is_cooling, has_offset
    )

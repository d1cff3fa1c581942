"""Reads Verilog-A, changes an equation and adds self-heating. `vaforge build` writes it again."""

from pathlib import Path

from modelspec import load_file, with_thermal_terminal

(_read,) = load_file(Path(__file__).with_name("leaky_diode.va"))
_changed = _read.derive("steep_leak")
_knee = _changed.parameter("vleak", 20, "V", "Where the leak has doubled", above=0)
_changed.replace("Ileak", _changed["Vj"] / _changed["RP"] * (1 + (_changed["Vj"] / _knee) ** 2))
heated = with_thermal_terminal(_changed)

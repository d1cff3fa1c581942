"""Junction temperature over a long power profile, by recursive convolution."""

from vaforge.thermal.history import History, junction_temperature
from vaforge.thermal.output import write_history
from vaforge.thermal.profile import read_profile

__all__ = ["History", "junction_temperature", "read_profile", "write_history"]

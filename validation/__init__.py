"""Circuits, three engines to run them, checks, and the report."""

from validation.analyses import (
    Ac,
    Noise,
    OperatingPoint,
    Options,
    Result,
    SimulationError,
    Sweep,
    Transient,
)
from validation.checks import (
    Check,
    Curve,
    Discrepancy,
    Plot,
    compare_curves,
    compare_values,
    differs,
    holds,
    skipped,
)
from validation.circuit import Circuit
from validation.doctor import diagnose
from validation.engines import simulate
from validation.lab import Lab, bench
from validation.report import Report, read_report
from validation.runner import validate
from validation.waveforms import Pulse, Pwl, Sine

__all__ = [
    "Ac",
    "Check",
    "Circuit",
    "Curve",
    "Discrepancy",
    "Lab",
    "Noise",
    "OperatingPoint",
    "Options",
    "Plot",
    "Pulse",
    "Pwl",
    "Report",
    "Result",
    "SimulationError",
    "Sine",
    "Sweep",
    "Transient",
    "bench",
    "compare_curves",
    "compare_values",
    "diagnose",
    "differs",
    "holds",
    "read_report",
    "simulate",
    "skipped",
    "validate",
]

"""Circuits, three engines to run them, checks, and the report."""

from modelspec.moved import forward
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
from validation.doctor import diagnose
from validation.lab import Lab, bench
from validation.report import Report, read_report
from validation.runner import validate
from validation.simulation.analyses import (
    Ac,
    Noise,
    OperatingPoint,
    Options,
    Result,
    SimulationError,
    Sweep,
    Transient,
)
from validation.simulation.circuit import Circuit
from validation.simulation.engines import simulate
from validation.simulation.waveforms import Pulse, Pwl, Sine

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

_ENGINES = "equations integrate job newton ngspice probe rawfile reference vacask"
_SIMULATION = ["analyses", "circuit", "collapsing", "engines", "recovery", "waveforms"]
_SIMULATION += [f"engines.{name}" for name in _ENGINES.split()]
forward(__name__, {name: f"simulation.{name}" for name in _SIMULATION})

"""Reads the binary SPICE raw files that ngspice and VACASK write."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from validation.simulation.analyses import Array, SimulationError


def read_raw(path: Path) -> dict[str, Array]:
    """Each column by name, the axis first. A file that was cut short gives its whole rows."""
    head, _, body = path.read_bytes().partition(b"Binary:\n") if path.exists() else (b"",) * 3
    settings, _, variables = head.decode(errors="replace").rpartition("Variables:")
    names = [line.split()[1] for line in variables.splitlines() if line.strip()]
    if not names or not body:
        raise SimulationError("it wrote no result")
    kind = np.dtype(complex if "Flags: complex" in settings else float)
    rows = len(body) // (kind.itemsize * len(names))
    table = np.frombuffer(body, kind, rows * len(names)).reshape(rows, len(names))
    return {name: table[:, index] for index, name in enumerate(names)}


def picked(columns: Mapping[str, Array], names: Mapping[str, str]) -> dict[str, Array]:
    """The columns under our names. `names` maps each of ours to the simulator's."""
    if missing := [ours for ours, theirs in names.items() if theirs not in columns]:
        raise SimulationError(f"it did not record {', '.join(missing)}")
    return {ours: np.array(columns[theirs]) for ours, theirs in names.items()}

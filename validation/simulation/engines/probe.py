"""Proves a simulator by making it load a model, since a version number does not tell."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from modelspec import Model, VAForgeError
from validation.simulation.analyses import OperatingPoint, Options, Result
from validation.simulation.circuit import Circuit
from validation.simulation.engines.job import Job


@cache
def probe_model() -> Model:
    model = Model("vaforge_probe", "Draws the cube of its voltage.")
    a, c = model.terminals("a", "c")
    model.branch(a, c, current=model.voltage(a, c) ** 3)
    return model


def loads_models(run: Callable[[Job], Result]) -> bool:
    circuit = Circuit()
    circuit.voltage_source("v", "a", "0", 2.0)
    circuit.device("x", probe_model(), ["a", "0"])
    with tempfile.TemporaryDirectory(prefix="vaforge-") as scratch:
        job = Job(circuit, OperatingPoint(), Options(time_limit=30), None, Path(scratch))
        # A missing compiler is not the simulator's fault, so that error goes to the caller.
        job.copy_models()
        try:
            return bool(abs(run(job)["i(v)"][0] + 8) < 1e-2)
        except VAForgeError:
            return False

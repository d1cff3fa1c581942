"""BSIM-BULK read from Verilog-A and written again, against its original."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

from benchmarks.commands import ROOT
from benchmarks.lines import Line, report
from benchmarks.races import counted, race, ratio
from modelspec import Model, load_file
from validation import Circuit, Transient
from validation.benches.mosfet.cmos_circuits import ring
from validation.qa.interface import with_veriloga

ORIGINAL = ROOT / ".tools" / "models" / "bsimbulk" / "bsimbulk.va"
STAGES, SUPPLY, ROUNDS = 51, 1.2, 12


def _build_seconds() -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "vaforge", "build", str(ORIGINAL), "-o", f"{folder}/out"]
        environment, start = os.environ | {"VAFORGE_CACHE": folder}, time.monotonic()
        subprocess.run(command, env=environment, check=True, capture_output=True, timeout=600)
        return time.monotonic() - start


def _transistors(model: Model) -> Callable:
    return lambda circuit, name, nodes, sign: Circuit.device(
        circuit, name, model, nodes, None, {"type": sign, "w": 1e-6, "l": 1e-7}
    )


def measure() -> list[Line]:
    (model,) = load_file(ORIGINAL)
    models = model, with_veriloga(model, ORIGINAL)
    circuits = [ring(_transistors(each), SUPPLY, STAGES, 5e-15) for each in models]
    start = {f"s{stage}": SUPPLY * (stage % 2) for stage in range(STAGES)}
    test = circuits, Transient(1e-9, 2e-12, initial=start), "v(s4)"
    runs = race(*test, ROUNDS)
    ours, theirs = (1e9 * run.load_seconds / run.iterations / (2 * STAGES) for run in runs)
    return [
        Line("Read, written and compiled", "seconds", _build_seconds(), 60),
        ratio("ns of load per device and iteration", "The original", ours, theirs, 1.1),
        *counted("Whole run", *test, {"The original": 1.1}),
    ]


if __name__ == "__main__":
    report(measure())

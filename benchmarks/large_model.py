"""A synthetic declaration as large as PSP: its build against OpenVAF, its checks, its growth."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.commands import ROOT
from benchmarks.lines import Line, report
from codegen.openvaf import find_compiler

DECLARATION = Path(__file__).with_name("large_declaration.py")
LETS, PARAMETERS = 2500, 800
_BUILD_ALONE = """
import sys, time, codegen, modelspec
models = modelspec.load_file(sys.argv[1])
start = time.monotonic()
codegen.build(models, ".", force=True)
open("seconds", "w").write(str(time.monotonic() - start))
"""


def _run(folder: str, share: float, *command: str | Path) -> tuple[float, float, float]:
    """Seconds by the clock and of the processor, and the largest process in MB. No cache helps."""
    sizes = {"N_LETS": str(int(LETS * share)), "N_PARAMS": str(int(PARAMETERS * share))}
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | sizes | {"PYTHONPATH": str(ROOT), "VAFORGE_CACHE": cache}
        start, quiet = time.monotonic(), subprocess.DEVNULL
        child = subprocess.Popen(command, cwd=folder, env=environment, stdout=quiet, stderr=quiet)
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{command} ended with the status {status}.")
    return time.monotonic() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure() -> list[Line]:
    vaforge = (sys.executable, "-m", "vaforge")
    with tempfile.TemporaryDirectory() as folder:
        built = [
            _run(folder, share, *vaforge, "build", DECLARATION, "-o", ".") for share in (0.1, 1)
        ]
        peer = _run(folder, 1, find_compiler(), "big.va", "-o", "peer.osdi")
        _run(folder, 1, sys.executable, "-c", _BUILD_ALONE, DECLARATION)
        alone = float(Path(folder, "seconds").read_text())
        checked = [_run(folder, share, *vaforge, "validate", DECLARATION) for share in (0.1, 1)]
    whole, against = built[1][0], "OpenVAF on its output"
    lines = [
        Line(
            "codegen.build", against, alone / peer[0], 2, detail=f"{alone:.1f} s, {peer[0]:.1f} s"
        ),
        Line(
            "vaforge build, with sympy's part", against, whole / peer[0], 2, detail=f"{whole:.1f} s"
        ),
        Line("vaforge validate", "seconds", checked[1][0], 180),
    ]
    for work, (small, large) in (("Build", built), ("Validation", checked)):
        for at, (what, unit) in enumerate((("processor time", "s"), ("memory", "MB")), 1):
            detail = f"{small[at]:.0f} and {large[at]:.0f} {unit}"
            lines.append(
                Line(f"{work}, {what}", "A tenth of it", large[at] / small[at], 10, detail=detail)
            )
    return lines


if __name__ == "__main__":
    report(measure())

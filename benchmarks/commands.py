"""How long the commands take by the wall clock, each with an empty cache."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.lines import Line, report

ROOT = Path(__file__).resolve().parent.parent


def wall_seconds(folder: str | Path, *words: str | Path) -> float:
    environment = os.environ | {
        "PYTHONPATH": str(ROOT),
        "VAFORGE_CACHE": str(Path(folder, "cache")),
    }
    command, start = [sys.executable, "-m", "vaforge", *map(str, words)], time.monotonic()
    subprocess.run(
        command, cwd=folder, env=environment, check=True, capture_output=True, timeout=900
    )
    return time.monotonic() - start


def measure() -> list[Line]:
    with tempfile.TemporaryDirectory() as folder:
        helping = min(wall_seconds(folder, "--help") for _ in range(5))
        wall_seconds(folder, "new", "junction")
        edited = wall_seconds(folder, "build", "junction.py") + wall_seconds(
            folder, "validate", "junction.py"
        )
        whole = wall_seconds(folder, "validate")
    return [
        Line("vaforge --help", "seconds", helping, 0.3),
        Line("Build, then validate, a small model", "seconds", edited, 10),
        Line("vaforge validate", "seconds", whole, 180),
    ]


if __name__ == "__main__":
    report(measure())

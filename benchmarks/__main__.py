"""Runs every benchmark that has targets. The exit status is 1 if one is missed."""

from __future__ import annotations

import argparse
import importlib
import os
import subprocess
import sys

NAMES = (
    "simulator_speed",
    "numpy_speed",
    "native_speed",
    "native_candidates",
    "native_standard_model",
    "fitting_speed",
    "thermal_profile",
    "pin_scaling",
    "pin_speed",
    "pin_campaign",
    "converter_campaign",
    "commands",
    "large_model",
    "standard_model",
    "model_campaign",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(NAMES)} (default: all)")
    names = parser.parse_args().names or NAMES
    if strangers := set(names) - set(NAMES):
        parser.error(f"there is no benchmark '{min(strangers)}'")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if len(names) > 1:
        # A process each, so that none inherits another's memory or stops the rest.
        runs = [subprocess.run([sys.executable, "-m", "benchmarks", n], check=False) for n in names]
        return int(any(run.returncode for run in runs))
    from benchmarks.lines import report

    print(f"\n{names[0]}", flush=True)
    report(lines := importlib.import_module(f"benchmarks.{names[0]}").measure())
    return int(any(line.verdict == "MISSED" for line in lines))


if __name__ == "__main__":
    sys.exit(main())

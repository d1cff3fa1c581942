"""Runs every benchmark that has targets. The exit status is 1 if one is missed."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
import traceback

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
    from benchmarks.lines import report

    missed = 0
    for name in names:
        print(f"\n{name}", flush=True)
        try:
            report(lines := importlib.import_module(f"benchmarks.{name}").measure())
            missed += sum(line.verdict == "MISSED" for line in lines)
        # One broken part should not cost the rest of an hour's run.
        except Exception:
            traceback.print_exc()
            missed += 1
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())

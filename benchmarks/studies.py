"""Both published comparisons of optimisers, repeated over seeds beside the default.

Neither publication gives its curves, so the data is synthetic, made from the published cards.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.synthetic import RECOVERY_CARD, output_family, recovery_waveforms
from modelspec import load_model
from vaforge.fitting import Fit, fit


def _row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def _timed(runs: int, *arguments: object, **options: object) -> tuple[Fit, list[str]]:
    start = time.monotonic()
    result = fit(*arguments, runs=runs, **options)
    costs = 100 * np.array([run["cost"] for run in result.runs])
    spread = f"{np.median(costs):.3f} ({costs.min():.3f} to {costs.max():.3f})"
    return result, [
        spread,
        f"{result.evaluations / runs:.0f}",
        f"{(time.monotonic() - start) / runs:.1f}",
    ]


def mosfet_study(folder: Path, runs: int) -> None:
    print(f"Pezhman et al. Synthetic data with 0.5 % noise, {runs} seeds.\n")
    _row("Law", "Optimiser", "RMS error in %: median (range)", "Evaluations", "Seconds a run")
    _row(*["---"] * 5)
    for law in ("power", "tanh"):
        data = output_family(folder, f"mos180_{law}_gsa")
        for optimiser in ("ga", "pso", "gsa", "default"):
            fixed = {"tanh_law": law == "tanh"}
            _row(
                law,
                optimiser,
                *_timed(runs, "nth_power_mos", data, fixed=fixed, optimiser=optimiser)[1],
            )


def diode_study(folder: Path, runs: int) -> None:
    print(
        f"\nTavares. Synthetic recoveries with 1 % noise, {runs} seeds; "
        "each parameter's RMS error in %.\n"
    )
    names = ("wb", "nb", "area", "tau", "h")
    truth, data = (
        load_model("pin_diode").declaration.values(RECOVERY_CARD),
        recovery_waveforms(folder),
    )
    _row("Optimiser", "RMS error in %: median (range)", "Evaluations", "Seconds a run", *names)
    _row(*["---"] * 9)
    for optimiser in ("pso", "sa", "pso-sa", "default"):
        result, cells = _timed(
            runs, "pin_diode", data, card="pin_a", optimiser=optimiser, budget=600
        )
        errors = np.array([[run["values"][n] / truth[n] - 1 for n in names] for run in result.runs])
        _row(
            optimiser, *cells, *(f"{100 * each:.1f}" for each in np.sqrt((errors**2).mean(axis=0)))
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mosfet-runs", type=int, default=10)
    parser.add_argument("--diode-runs", type=int, default=4)
    chosen = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        mosfet_study(Path(scratch), chosen.mosfet_runs)
        diode_study(Path(scratch), chosen.diode_runs)

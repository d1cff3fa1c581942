"""Fits with generated derivatives against finite differences, and the speed of whole fits."""

from __future__ import annotations

import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.commands import wall_seconds
from benchmarks.lines import Line, fastest, report
from benchmarks.synthetic import output_family, recovery_waveforms
from modelspec import load_model
from vaforge.fitting import fit
from vaforge.fitting.inputs.measurement import Measurement
from vaforge.fitting.inputs.sheet import Sheet, read_sheets
from vaforge.fitting.problems.electrical import electrical_stage
from vaforge.fitting.problems.stage import Request
from vaforge.fitting.searching.objective import Objective
from vaforge.fitting.searching.optimisers import default
from vaforge.fitting.searching.search import Search
from vaforge.fitting.searching.workers import Workers

MEASURED_MOSFETS = {
    "ihp/*nmos*idvd*300K.mdm": (),
    "ihp/*pmos*idvd*300K.mdm": (),
    "sky130/*w7u*IDVD*": ("w=7u", "l=150n"),
}


def _derivatives(name: str, data: Path) -> Line:
    request = Request(load_model(name), [Sheet(Measurement(data), [])], {}, {}, (), {}, "vacask")
    stage, costs = electrical_stage(request), {}

    def search(is_exact: bool) -> None:
        workers = Workers(Objective(stage.problem, stage.space, None, is_exact))
        default(found := Search(workers, stage.space.position(stage.start), 10_000, 0))
        costs[is_exact] = found.record.cost

    exact, differences = fastest([lambda: search(True), lambda: search(False)], 3)
    assert np.isclose(costs[True], costs[False], rtol=0.02)
    detail = f"{exact:.2f} s and {differences:.2f} s, synthetic data"
    return Line(
        f"Fit of {name}: speed-up", "finite differences", differences / exact, 2, False, detail
    )


def _simulations(folder: Path) -> Line:
    """Each candidate is simulated at both operating points."""
    data, start = recovery_waveforms(folder), time.monotonic()
    result = fit("pin_diode", data, card="pin_a", optimiser="pso", budget=600)
    count = result.evaluations * len(data)
    return Line(f"PiN fit by PSO, {count} simulations", "seconds", time.monotonic() - start, 60)


def _ten_sizes() -> list[Line]:
    if not (root := os.environ.get("VAFORGE_MEASURED")):
        print("The fit of ten sizes is not timed: VAFORGE_MEASURED is not set.")
        return []
    files, model = sorted(Path(root).glob("ihp_geometry/*.mdm")), load_model("nth_power_scaled")

    def switched(work: Callable, is_native: bool) -> object:
        os.environ["VAFORGE_NATIVE"] = str(int(is_native))
        try:
            return work()
        finally:
            del os.environ["VAFORGE_NATIVE"]

    def search() -> Callable:
        sheets = read_sheets([Measurement(path) for path in files], [])
        stage = electrical_stage(Request(model, sheets, {}, {}, (), {}, "vacask"))
        workers = Workers(Objective(stage.problem, stage.space))
        return lambda: default(Search(workers, stage.space.position(stage.start), 10_000, 0))

    whole = partial(fit, model, files, jobs=1)
    works = {
        "the search": [switched(search, each) for each in (True, False)],
        "with reading and the card's check": [partial(switched, whole, e) for e in (True, False)],
    }
    lines = []
    for title, pair in works.items():
        native, numpy = fastest(pair, 3)
        detail = f"{native:.2f} s and {numpy:.2f} s"
        lines.append(
            Line(f"Fit of ten sizes, {title}: speed-up", "NumPy", numpy / native, 3, False, detail)
        )
    return lines


def _measured(folder: Path) -> list[Line]:
    if not (root := os.environ.get("VAFORGE_MEASURED")):
        print("Fits to measured MOSFETs are not timed: VAFORGE_MEASURED is not set.")
        return []
    times = [
        wall_seconds(
            folder, "fit", model, *sorted(Path(root).absolute().glob(pattern)), "--set", law, *size
        )
        for pattern, size in MEASURED_MOSFETS.items()
        for model, law in (
            ("nth_power_mos", "tanh_law=0"),
            ("nth_power_mos", "tanh_law=1"),
            ("nth_power_smooth", "dtemp=0"),
        )
    ]
    return [Line(f"Slowest of {len(times)} fits to measured MOSFETs", "seconds", max(times), 10)]


def measure() -> list[Line]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        data = output_family(folder, "mos180_power_ga")
        derivatives = [_derivatives(name, data) for name in ("nth_power_mos", "nth_power_smooth")]
        return [*derivatives, _simulations(folder), *_measured(folder), *_ten_sizes()]


if __name__ == "__main__":
    report(measure())

"""BSIM-BULK read from Verilog-A and run natively, against its own `.osdi` in a compiled loop."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from benchmarks.lines import Line, cpu_seconds, fastest, report
from benchmarks.osdi_loop import in_a_loop
from benchmarks.standard_model import ORIGINAL
from codegen import compile_model, native_module
from modelspec import Model, load_file
from vaforge.fitting import Measurement
from vaforge.fitting.inputs.sheet import read_sheets
from vaforge.fitting.problems.electrical import electrical_stage
from vaforge.fitting.problems.stage import Request
from vaforge.fitting.searching.objective import Objective
from validation.osdi import OsdiModule, load_osdi
from validation.qa.interface import with_veriloga
from validation.simulation.collapsing import leaders

POINTS, SIZE = 100_000, {"w": 1e-6, "l": 1e-7}
# fmt: off
TRUTH = {
    "vfb": -0.6, "ndep": 1e24, "u0": 0.05, "ua": 0.3, "eu": 1.5, "ud": 0.001, "uc": 0.02,
    "ucs": 2.0, "vsat": 1e5, "delta": 0.125, "ptwg": 0.1, "psat": 1.2, "nfactor": 0.1, "cit": 1e-4,
    "cdscd": 1e-3, "cdscb": 1e-3, "eta0": 0.08, "etab": -0.03, "k1": 0.1, "k2": 0.02, "phin": 0.045,
    "pclm": 0.1, "pdiblc": 0.01, "pdiblcb": 0.05, "pvag": 1.0, "rdsw": 100.0, "prwg": 1.0,
    "prwb": 0.05, "a1": 0.02, "a2": 0.02,
}
# fmt: on


def _for_osdi(module: OsdiModule, model: Model, x: dict) -> np.ndarray:
    """A collapsed node has its partner's potential, and any other internal node none."""
    native = native_module(model)
    partner = leaders(native.NODES, native.Device(SIZE).collapsed())
    columns = [x.get(partner.get(node.lower()), 0.0) for node in module.nodes]
    return np.column_stack(np.broadcast_arrays(*columns))


def _drain_rows(module: OsdiModule) -> list[int]:
    return [at for at, node in enumerate(module.nodes) if node.lower() in ("d", "di")]


def _evaluation(model: Model, module: OsdiModule) -> Line:
    random = np.random.default_rng(0)
    spans = {"d": (0, 1.2), "g": (0, 1.2), "b": (-1, 0)}
    x = {node: random.uniform(*span, POINTS) for node, span in spans.items()}
    x |= {"s": 0.0, "n2": 0.0}
    device, points = native_module(model).Device(SIZE, 300.0, 1e-12), _for_osdi(module, model, x)
    found = np.zeros((POINTS, 2 * (len(module.nodes) + module.descriptor.entry_count)))
    first = cpu_seconds(lambda: device.linearise(x))
    theirs = in_a_loop(module, SIZE, points, found)[:, _drain_rows(module)].sum(axis=1)
    np.testing.assert_allclose(device.linearise(x).f["d"], theirs, rtol=1e-9, atol=1e-18)
    works = [lambda: device.linearise(x), lambda: in_a_loop(module, SIZE, points, found)]
    ours, others = (1e9 * each / POINTS for each in fastest(works))
    detail = f"{ours:.0f} ns and {others:.0f} ns a point; the first call takes {first:.1f} s"
    return Line("Values and Jacobians: speed-up", "its .osdi", others / ours, 2, False, detail)


def _fit(model: Model, module: OsdiModule, folder: Path) -> Line:
    """The same least squares on the same axes, from 10 % off to the level of the noise."""
    grid = np.meshgrid(
        np.linspace(0, -1.2, 5), np.linspace(0.05, 1.2, 24), np.linspace(0, 1.2, 49), indexing="ij"
    )
    x = dict(zip("bdg", (each.ravel() for each in grid), strict=True))
    points, random = _for_osdi(module, model, x), np.random.default_rng(0)

    def currents(values: dict) -> np.ndarray:
        found = in_a_loop(module, SIZE | values, points, np.empty_like(points))
        return found[:, _drain_rows(module)].sum(axis=1)

    measured = currents(TRUTH) * (1 + random.normal(0, 1e-3, len(points)))
    rows = np.column_stack([*x.values(), measured])
    np.savetxt(path := folder / "id.csv", rows, delimiter=",", header="vb,vd,vg,id", comments="")
    start = {name: value * random.choice([0.9, 1.1]) for name, value in TRUTH.items()}
    bounds = {name: tuple(sorted((value / 2, value * 1.4))) for name, value in TRUTH.items()}
    sheets = read_sheets([Measurement(path)], [])
    stage = electrical_stage(Request(model, sheets, start, SIZE, list(TRUTH), bounds, ""))
    space, costs = stage.space, {}
    objective = Objective(stage.problem, space, stage.problem.floor)
    assert len(space.names) == 30, set(TRUTH) - set(space.names)

    def ours() -> None:
        costs["ours"] = objective.refine(space.position(start), 100, 1e-4).cost

    def theirs() -> None:
        found = least_squares(
            lambda position: objective.weighted(currents(space.values(position))),
            space.position(start),
            bounds=(space.lower, space.upper),
            ftol=1e-4,
            max_nfev=100,
        )
        costs["theirs"] = np.sqrt(np.mean(found.fun**2))

    mine, others = fastest([ours, theirs], 2)
    assert costs["ours"] < 1.02 * costs["theirs"] < 2e-3, costs
    detail = f"{mine:.2f} s and {others:.2f} s on {len(points)} points, once each is compiled"
    return Line(
        "Fit of 30 parameters: speed-up", "finite differences", others / mine, 5, False, detail
    )


def measure() -> list[Line]:
    (model,) = load_file(ORIGINAL)
    module = load_osdi(compile_model(with_veriloga(model, ORIGINAL)))
    os.environ["VAFORGE_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as scratch:
        lines = [_evaluation(model, module), _fit(model, module, Path(scratch))]
    del os.environ["VAFORGE_THREADS"]
    return lines


if __name__ == "__main__":
    report(measure())

"""The native modules against `jax.jit` on one core, and on two cores against one."""

from __future__ import annotations

import ctypes
import math
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from benchmarks.commands import ROOT
from benchmarks.lines import Line, fastest, report
from benchmarks.numpy_speed import CASES, GMIN_VALUE, POINTS, TEMPERATURE, bias
from codegen import native_module
from codegen.native import machine
from codegen.native.code import Code
from modelspec.library import load_models

_BIPOLAR = {"c": (0, 2), "b": (0.5, 0.9), "e": 0.0, "s": 0.0, "ci": (0, 2), "bi": (0.5, 0.9)}
MODELS = {name: (card, spans) for name, (card, _, spans) in CASES.items()} | {
    str(ROOT / "examples/gummel_poon.py"): (
        "sige_hbt",
        _BIPOLAR | {"ei": (0, 0.02), "x_lag": 0.0, "x_rate": 0.0},
    )
}


def cases() -> list[tuple]:
    found = []
    for target, (card, spans) in MODELS.items():
        (model,) = load_models([target], {})
        device = native_module(model).Device(None, TEMPERATURE, GMIN_VALUE, card)
        x = bias(spans, POINTS)
        for kept, joined in (pair[:: 1 if pair[0] in x else -1] for pair in device.collapsed()):
            x.setdefault(joined, x[kept])
        found.append((model, card, device, x))
    return found


def _agrees(ours: tuple, theirs: dict) -> bool:
    tables = ours._asdict()
    for (part, *key), found in theirs.items():
        wanted = tables[part][key[0]] if len(key) == 1 else tables[f"d{part}"][tuple(key)]
        if not np.abs(wanted - np.asarray(found)).max() <= 1e-6 * np.abs(wanted).max() + 1e-20:
            return False
    return True


def _against_jax() -> list[Line]:
    """In a process that has one core from its start, since JAX sizes its threads then."""
    import jax

    from benchmarks.jax_peer import variants

    lines = []
    for model, card, device, x in cases():
        held = {node: jax.numpy.asarray(level) for node, level in x.items()}
        peers = variants(model, card, TEMPERATURE, GMIN_VALUE)
        # A NaN in a branch that is not taken spoils JAX's own derivatives of some models.
        peers = {name: f for name, f in peers.items() if _agrees(device.linearise(x), f(held))}
        works = [partial(device.linearise, x), *(partial(each, held) for each in peers.values())]
        ours, *theirs = (1e9 * each / POINTS for each in fastest(works))
        best, way = min(zip(theirs, peers, strict=True))
        detail = f"{ours:.1f} ns and {best:.1f} ns a point ({way})"
        lines.append(Line(f"{model.name}: speed-up", "jax.jit", best / ours, 1, False, detail))
    mean = math.prod(line.value for line in lines) ** (1 / len(lines))
    return [*lines, Line("Geometric mean of those", "jax.jit", mean, 2.5, False)]


def _wall_seconds(work: Callable, threads: int) -> float:
    os.environ["VAFORGE_THREADS"] = str(threads)
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _most_of_two_cores() -> Line:
    """Arithmetic that touches no memory. Two virtual cores may share one real one."""
    code = Code(32)
    with code.function("spin", ["ptr %cell"]), code.counting(0, 500_000):
        value = code.load("%cell")
        for _ in range(8):
            value = 0.5 * value + 1
        code.store(value, "%cell")
    spin = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(machine.load(code.text, ["spin"])[0])
    cells = np.zeros((2, 1024))

    def twice() -> None:
        with ThreadPoolExecutor(int(os.environ["VAFORGE_THREADS"])) as pool:
            list(pool.map(spin, [each.ctypes.data for each in cells]))

    one, two = np.min([[_wall_seconds(twice, n) for n in (1, 2)] for _ in range(30)], axis=0)
    return Line("A loop in registers, two cores: speed-up", "one core", one / two)


def _on_two_cores() -> list[Line]:
    lines = [_most_of_two_cores()]
    for model, _, device, x in cases():
        times = [
            [_wall_seconds(partial(device.linearise, x), n) for n in (1, 2)] for _ in range(30)
        ]
        one, two = 1e9 * np.min(times, axis=0) / POINTS
        detail = f"{two:.1f} ns and {one:.1f} ns a point"
        lines.append(
            Line(f"{model.name}, two cores: speed-up", "one core", one / two, 1.7, False, detail)
        )
    del os.environ["VAFORGE_THREADS"]
    return lines


def measure() -> list[Line]:
    command = [sys.executable, "-m", "benchmarks.native_speed", "--one-core"]
    alone = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True, timeout=1800)
    return [Line(**each) for each in pickle.loads(alone.stdout)] + _on_two_cores()


if __name__ == "__main__":
    if "--one-core" in sys.argv:
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        sys.stdout.buffer.write(pickle.dumps([vars(each) for each in _against_jax()]))
    else:
        report(measure())

"""The generated NumPy modules against sympy's lambdify and VerilogAE, and at ten times the size."""

from __future__ import annotations

import math
import os
import re
import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.lambdify_peer import lambdified
from benchmarks.lines import Line, fastest, report
from codegen import numpy_module, veriloga
from modelspec import Model, load_model

POINTS = 1_000_000
GMIN_VALUE, TEMPERATURE = 1e-12, 300.0
MOSFET = {"d": (0, 1.5), "g": (0, 1.5), "s": 0.0, "b": (-1, 0)}
# Each model's card, its main current, and each node's span or level.
CASES = {
    "nth_power_mos": ("mos130_power_gsa", "ids", MOSFET),
    "nth_power_smooth": ("smooth_nmos", "ids", MOSFET),
    "rtd_schulman": ("rtd_ingaas", "id", {"a": (0, 2.5), "c": 0.0}),
    "sic_schottky": ("sic_csd01060", "id", {"a": (1, 2), "c": 0.0, "dt": (0, 100), "ai": (0, 1)}),
}


def bias(spans: dict, points: int) -> dict:
    """In random order, which is the hard case for code that branches."""
    random = np.random.default_rng(0)
    return {n: random.uniform(*s, points) if isinstance(s, tuple) else s for n, s in spans.items()}


def verilogae_current(model: Model, card: str, output: str, x: dict) -> Callable:
    """VerilogAE on our Verilog-A. It gives the one current, where ours gives every row."""
    import verilogae

    text = re.sub(
        rf"\(\* desc[^\n]*\n\s*real {output};", f"(* retrieve *) real {output};", veriloga(model)
    )
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "model.va").write_text(text)
        function = verilogae.load(str(Path(scratch, "model.va"))).functions[output]
    level = {"ai": x.get("a")} | x
    probes = {"br_" + "".join(p.nodes): p.nodes for p in model.declaration.probes.values()}
    voltages = {
        n: level[probes[n][0]] - sum(level[k] for k in probes[n][1:]) for n in function.voltages
    }
    values = {k: v for k, v in model.declaration.values(card).items() if k in function.parameters}
    return lambda: function.eval(temperature=TEMPERATURE, voltages=voltages, **values)


def _speed_up(work: str, peer: str, ours: Callable, theirs: Callable, target: float | None) -> Line:
    mine, others = (1e9 * each / POINTS for each in fastest([ours, theirs]))
    detail = f"{mine:.0f} ns and {others:.0f} ns a point"
    return Line(f"{work}: speed-up", peer, others / mine, target, False, detail)


def _device(name: str) -> tuple[Model, object, dict]:
    card, _, spans = CASES[name]
    model = load_model(name)
    device = numpy_module(model).Device(temperature=TEMPERATURE, gmin=GMIN_VALUE, card=card)
    return model, device, bias(spans, POINTS)


def _against_lambdify(name: str, is_plain: bool = False) -> Line:
    model, device, x = _device(name)
    keys, peer = lambdified(model, CASES[name][0], list(x), TEMPERATURE, GMIN_VALUE, is_plain)
    ours = device.linearise(x)._asdict()
    for (part, *key), theirs in zip(keys, peer(*x.values()), strict=True):
        found = ours[part][key[0]] if len(key) == 1 else ours[f"d{part}"].get(tuple(key), 0.0)
        assert np.abs(found - theirs).max() <= 1e-6 * np.abs(found).max() + 1e-20, (name, part, key)
    return _speed_up(
        f"{name}, with Jacobian",
        f"{'plain' if is_plain else 'tuned'} lambdify",
        lambda: device.linearise(x),
        lambda: peer(*x.values()),
        None,
    )


def _against_verilogae(name: str) -> Line:
    (model, device, x), (card, output, _) = _device(name), CASES[name]
    peer = verilogae_current(model, card, output, x)
    np.testing.assert_allclose(peer(), device.outputs(x)[output], rtol=1e-6, atol=1e-18)
    return _speed_up(f"{name}, values", "VerilogAE", lambda: device.values(x), peer, 1)


def _scaling() -> list[Line]:
    card, _, spans = CASES["nth_power_mos"]
    device = numpy_module(load_model("nth_power_mos")).Device(card=card)
    small, large = bias(spans, POINTS), bias(spans, 10 * POINTS)
    # Results are kept until all ten exist, so that both sides pay for fresh memory.
    short, long = fastest(
        [lambda: [device.linearise(small) for _ in range(10)], lambda: device.linearise(large)], 5
    )
    tracemalloc.start()
    found = device.linearise(large)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    inputs = sum(np.asarray(each).nbytes for each in large.values())
    outputs = sum(
        {id(a.base): a.nbytes for t in found for a in t.values() if any(a.strides)}.values()
    )
    return [
        Line("1e7 points: time per point", "1e6 points", long / short, 1.25),
        Line(
            "1e7 points: peak memory",
            "inputs plus outputs",
            (peak + inputs) / (inputs + outputs),
            1.5,
        ),
    ]


def measure() -> list[Line]:
    # Processor time is compared, and idle threads would count against the peer.
    os.environ["RAYON_NUM_THREADS"] = "1"
    with np.errstate(all="ignore"):
        tuned = [_against_lambdify(name) for name in CASES]
        plain = _against_lambdify("nth_power_mos", is_plain=True)
    mean = math.prod(line.value for line in tuned) ** (1 / len(tuned))
    overall = Line("Geometric mean of those", "tuned lambdify", mean)
    return [plain, *tuned, overall, *map(_against_verilogae, CASES), *_scaling()]


if __name__ == "__main__":
    report(measure())

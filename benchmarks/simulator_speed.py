"""Generated Verilog-A in ngspice, against its built-in level 6 and against direct Verilog-A."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from benchmarks.lines import Line, report
from benchmarks.races import Run, counted, race, ratio
from modelspec import Model, load_model
from validation import Circuit, Pulse, Transient
from validation.benches.mosfet.cmos_circuits import ring
from validation.benches.mosfet.power_law import CARD, SUPPLY, level_6_card
from validation.qa.interface import with_veriloga

STAGES, LATCHES = 501, 400
WIDTH = 1e-6


def _with_peer(name: str) -> tuple[Model, Model]:
    model = load_model(name)
    return model, with_veriloga(model, Path(__file__).with_name("direct") / f"{name}.va")


def _against_direct(work: str, ours: Run, peer: Run) -> list[Line]:
    return [
        ratio(f"{work}: seconds", "direct Verilog-A", ours.seconds, peer.seconds, 1.05),
        ratio(f"{work}: iterations", "direct Verilog-A", ours.iterations, peer.iterations, 1.05),
    ]


def _ring_lines() -> list[Line]:
    models = _with_peer("nth_power_mos")
    values = models[0].declaration.values(CARD)

    def generated(model: Model) -> Callable:
        return lambda circuit, name, nodes, sign: circuit.device(
            name, model, nodes, CARD, {"polarity": sign, "w": WIDTH}
        )

    def built_in(circuit: Circuit, name: str, nodes: list[str], sign: int) -> None:
        kind, size = "nmos" if sign > 0 else "pmos", {"w": WIDTH, "l": values["l"]}
        circuit.builtin(name, kind, nodes, level_6_card(values, sign), size)

    circuits = [ring(add, SUPPLY, STAGES, 20e-15) for add in (*map(generated, models), built_in)]
    # One edge runs down a chain that starts at rest.
    start = {f"s{stage}": SUPPLY * (stage % 2) for stage in range(STAGES)}
    test = circuits, Transient(2e-9, 2e-12, initial=start), "v(s10)"
    ours, direct, level_6 = race(*test)
    mine, theirs = (
        1e9 * run.load_seconds / run.iterations / (2 * STAGES) for run in (ours, level_6)
    )
    work = f"{STAGES}-stage ring"
    load = ratio(f"{work}: ns of load per device and iteration", "level 6", mine, theirs, 0.65)
    counts = counted(work, *test, {"direct Verilog-A": 1.05, "level 6": None})
    return [load, *_against_direct(work, ours, direct), *counts]


def _latches(model: Model) -> Circuit:
    circuit = Circuit()
    circuit.voltage_source("clock", "clock", "0", Pulse(0, 3, 3e-10, 3e-10, 3e-10, 1e-9))
    for at in range(LATCHES):
        load = {"area": 1e-11 * (1.1 + 0.2 * at / LATCHES), "cj": 2e-3}
        circuit.device(f"load{at}", model, ["clock", f"m{at}"], "rtd_ingaas", load)
        circuit.device(f"driver{at}", model, [f"m{at}", "0"], "rtd_ingaas", {"cj": 2e-3})
    return circuit


def measure() -> list[Line]:
    test = list(map(_latches, _with_peer("rtd_schulman"))), Transient(2e-9, 2e-12), "v(m0)"
    work = f"{2 * LATCHES} RTDs"
    counts = counted(work, *test, {"direct Verilog-A": 1.05})
    return [*_ring_lines(), *_against_direct(work, *race(*test)), *counts]


if __name__ == "__main__":
    report(measure())

"""The PiN diode's processor time and results in designers' circuits, against its first release."""

from __future__ import annotations

import statistics
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.decks import Library, Outcome, circuit, current, run_deck
from benchmarks.lines import Line, report
from codegen.emit.veriloga import Source
from codegen.openvaf import compile_source
from codegen.tools import ToolError, run_tool
from validation import Result
from validation.benches.pin.circuits import measure_recovery

RELEASE = "519d3cf"
ROUNDS = 2
# Every transient in circuits/ that the released diode finishes.
TIMED = (
    "boost_pfc",
    "bridge_50hz",
    "dpt_sw",
    "dpt_vdmos",
    "multiplier",
    "parallel_thermal",
    "series_string",
    "three_phase",
)
# A diode's name, anode and cathode.
LOSSES = {
    "boost_pfc": ("nd", "sw", "out"),
    "bridge_50hz": ("n1", "l", "p"),
    "dpt_sw": ("nd", "a", "bus"),
    "dpt_vdmos": ("nd", "a", "bus"),
}
# The double pulses' diode conducts then, just before the second pulse.
BEFORE_RECOVERY = 15.5e-6


def _at_release(path: str) -> str:
    status, text = run_tool(["git", "show", f"{RELEASE}:{path}"], Path(__file__).parent, 60)
    if status:
        raise ToolError(f"git has no {path} at {RELEASE}. Fetch the whole history.")
    return text


@cache
def released(module: str) -> tuple[Path, str]:
    if not module.startswith("pin_diode"):
        return current(module)
    source = Source(_at_release(f"va_out/{module}.va"))
    return compile_source(module, source).path, _at_release(f"va_out/{module}.lib")


def _finished(name: str, library: Library, saved: tuple[str, ...] = ()) -> Outcome:
    if (outcome := run_deck(circuit(name), saved, library)).failure:
        raise ToolError(f"{name}.cir stopped: {outcome.failure}")
    return outcome


def _figures(name: str, library: Library) -> dict[str, float]:
    diode, anode, cathode = LOSSES[name]
    time, i, high, low = _finished(
        name, library, (f"{diode}#x_id", anode, cathode)
    ).signals.values()
    v = high - low
    figures = {"loss": np.sum((v[1:] + v[:-1]) * (i[1:] + i[:-1]) * np.diff(time)) / 4}
    if name.startswith("dpt"):
        late = time > BEFORE_RECOVERY
        found = measure_recovery(Result(name, time[late], {"i(sense)": i[late], "v(a)": v[late]}))
        figures |= {"Irm": found.irm, "Qrr": found.qrr}
    return figures


def measure() -> list[Line]:
    lines, seconds = [], []
    for name in TIMED:
        # They take turns, so that a busy spell hits both alike.
        rounds = [[_finished(name, each) for each in (current, released)] for _ in range(ROUNDS)]
        ours, theirs = (min(each, key=lambda o: o.seconds) for each in zip(*rounds, strict=True))
        seconds.append((ours.seconds, theirs.seconds))
        detail = ", against ".join(
            f"{each.seconds:.2f} s, {each.number('Transient timepoints'):.0f} steps tried, "
            f"{each.number('Transient iterations'):.0f} iterations"
            for each in (ours, theirs)
        )
        lines.append(Line(f"{name}: time", RELEASE, ours.seconds / theirs.seconds, detail=detail))
    total, peer = np.sum(seconds, axis=0)
    mean = statistics.geometric_mean(line.value for line in lines)
    lines.append(Line("All circuits: time", RELEASE, total / peer, 0.5))
    lines.append(Line("All circuits: geometric mean of the ratios", RELEASE, mean))
    for name in LOSSES:
        new, old = (_figures(name, each) for each in (current, released))
        lines += [
            Line(f"{name}: % change in {key}", RELEASE, 100 * abs(new[key] / old[key] - 1), 1)
            for key in new
        ]
    return lines


if __name__ == "__main__":
    report(measure())

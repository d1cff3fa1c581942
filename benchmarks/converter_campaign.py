"""Do the PiN diode and the RTDs run in ngspice, behind real switches and with self-heating?"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import constants
from scipy.integrate import cumulative_trapezoid

from benchmarks.converter_netlists import CONVERTERS, KINDS, Run, draw
from benchmarks.decks import Library, current, run_deck
from benchmarks.lines import Line, report
from modelspec import Model, load_model
from validation.simulation.analyses import Array

SEED, RUNS = 2009, 500
# In seconds. A run that crawls through femtosecond steps is a miss.
TIME_LIMIT = 45
DIODE_OUTPUTS = ("qs", "qsc", "irec", "vj", "bv")
BUILT_IN_DIODE = (
    "dd a k built_in\n.model built_in d(is=1e-10 n=1.5 rs=0.05 tt=100n cjo=400p bv=1600)"
)

Signals = Mapping[str, Array]


def netlist(run: Run) -> str:
    lines = [f"* Run {run.number}", *(f".include {module}.lib" for module in run.modules)]
    lines += [*run.lines, ".control", *(f"pre_osdi {module}.osdi" for module in run.modules)]
    return "\n".join([*lines, "set num_threads=1", f"tran {run.step} {run.stop}", ".endc", ".end"])


@cache
def _diode(module: str) -> Model:
    return load_model(module)


def _diode_laws(run: Run, signals: Signals) -> dict[str, bool]:
    card = _diode(run.modules[0]).declaration.values(run.card, run.values)
    time, v, i = signals["time"], signals["a"] - signals["k"], signals["nd#x_id"]
    stored, depletion, recombination, junctions, breakdown = (
        signals[f"@nd[{name}]"] for name in DIODE_OUTPUTS
    )
    held, passed = stored - depletion, np.trapezoid(np.abs(i), time)
    unexplained = cumulative_trapezoid(i - recombination, time, initial=0) - (held - held[0])
    clamp = breakdown + np.abs(i).max() * card["rbv"] / card["area"]
    # Means over a step, as the trapezoidal rule conserves them, since one step can span a snap-off.
    works = (v[1:] + v[:-1]) * (i[1:] + i[:-1]) * np.diff(time) / 4
    taken, exchanged = np.cumsum(works), np.cumsum(np.abs(works))
    at_start = card["eg"] * abs(stored[0]) + (abs(v[0]) + 1) * depletion[0]
    # The excess charge of a blocking base is negative: it has lost the holes that it has at rest.
    # They are fewer than its donors, unless it is so hot as to be intrinsic.
    lowest = -0.01 * stored.max() - constants.e * card["nb"] * card["area"] * card["wb"]
    laws = {
        "charge balances within 2 % of all that passed": np.abs(unexplained).max() < 0.02 * passed,
        "the stored charge is not negative": stored.min() > lowest,
        "the junctions conduct below 1.3 V": junctions.max() < 1.3,
        "breakdown clamps the voltage within 1 %": (-junctions < 1.01 * clamp).all(),
        "it gives out no energy, within 1 %": (taken > -at_start - 0.01 * exchanged).all(),
    }
    if "tj" in signals:
        rise, capacity = signals["tj"], card["cvol"] * card["area"] * card["wb"]
        laws["the die is not 1 K below ambient"] = rise.min() > -1
        gained = capacity * (rise.max() - rise[0])
        laws["the die holds no more heat than it was given"] = gained < taken.max() + at_start
    return laws


def _stack_laws(run: Run, signals: Signals) -> dict[str, bool]:
    nodes = np.array([signals[f"s{at + 1}"] for at in range(run.devices)])
    across, late = -np.diff(nodes, axis=0, append=0), signals["time"] > 0.9 * run.stop
    return {
        "no RTD has more than the supply across it": np.abs(across).max() < 1.01 * run.volts,
        "each ends in forward bias": across[:, -1].min() > 0,
        "the stack comes to rest within 1 %": np.ptp(across[:, late], axis=1).max()
        < run.volts / 100,
    }


def faults(run: Run, library: Library = current) -> list[str]:
    """Empty if the run finishes with a physical result."""
    if run.kind in CONVERTERS:
        saved = ["a", "k", "nd#x_id", *(f"@nd[{name}]" for name in DIODE_OUTPUTS)]
        saved += ["tj"] * ("pin_diode_thermal" in run.modules)
    else:
        saved = [f"s{at + 1}" for at in range(run.devices)]
    outcome = run_deck(netlist(run), saved, library, TIME_LIMIT)
    if outcome.failure:
        return [outcome.failure]
    laws = (_diode_laws if run.kind in CONVERTERS else _stack_laws)(run, outcome.signals)
    laws["it reaches its end"] = outcome.signals["time"][-1] > 0.999 * run.stop
    return [f"untrue that {law}" for law, holds in laws.items() if not holds]


def _edited(run: Run, pattern: str, new: str) -> Run:
    return replace(run, lines=tuple(re.sub(pattern, new, line) for line in run.lines))


def diagnosis(run: Run, library: Library = current) -> Iterator[str]:
    """What becomes of a miss when one thing is changed."""

    def verdict(changed: Run) -> str:
        return "a miss" if faults(changed, library) else "sound"

    linear = _edited(run, r"^nz .*", "rz tj 0 2\ncz tj 0 4m")
    if "thermal_layers" in run.modules:
        yield f"with an RC for the layers, {verdict(linear)}"
    if run.kind in CONVERTERS:
        built_in = _edited(linear, r"^nd .*", BUILT_IN_DIODE)
        failure = run_deck(netlist(built_in), ["a"], library, TIME_LIMIT).failure
        yield f"ngspice's own diode {'stops too' if failure else 'finishes'}"
    yield f"with abstol=1e-6, {verdict(_edited(run, r'^[.]options', '.options abstol=1e-6'))}"
    yield f"with reltol=1e-4, {verdict(_edited(run, r'reltol=[^ ]+', 'reltol=1e-4'))}"


def measure(library: Library = current, seed: int = SEED) -> list[Line]:
    runs = [draw(number, seed) for number in range(RUNS)]
    missed = {run.number: found[0] for run in runs if (found := faults(run, library))}
    counts = [(kind, [run.number for run in runs if run.kind == kind]) for kind in KINDS]
    detail = ", ".join(f"{kind} {len(set(n) - set(missed))}/{len(n)}" for kind, n in counts)
    work, share = "Converters and RTD stacks: % with a physical result", 1 - len(missed) / RUNS
    lines = [Line(work, f"{RUNS} runs", 100 * share, 99.5, at_most=False, detail=detail)]
    for number, fault in missed.items():
        notes = [runs[number].summary, fault, *diagnosis(runs[number], library)]
        lines.append(Line("A miss: the run's number", "", number, detail="; ".join(notes)))
    return lines


if __name__ == "__main__":
    report(measure(seed=int(sys.argv[1]) if sys.argv[1:] else SEED))

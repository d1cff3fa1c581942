"""Times circuits against each other in ngspice."""

from __future__ import annotations

import re
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.lines import Line, cpu_seconds
from codegen.tools import library_environment, run_tool
from validation import Circuit, Options, Transient
from validation.simulation.engines import ngspice
from validation.simulation.engines.job import Job
from validation.simulation.engines.rawfile import read_raw


class Run(NamedTuple):
    seconds: float
    load_seconds: float
    iterations: int
    signal: np.ndarray


def _run(circuit: Circuit, analysis: Transient, signal: str) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        job = Job(circuit, analysis, Options(), [signal], Path(scratch))
        netlist, logs = job.folder / "circuit.cir", []
        netlist.write_text(ngspice.netlist(job).replace(".endc", "rusage all\n.endc"))
        seconds = cpu_seconds(lambda: logs.append(ngspice.run_netlist(netlist, 300)))
        time, values = read_raw(job.folder / "result.raw").values()
    assert time[-1] >= 0.999 * analysis.stop and "Transient op" not in logs[0]
    load, iterations = (
        float(re.search(rf"{name} = (\S+)", logs[0])[1])
        for name in ("Transient load time", "Transient iterations")
    )
    return Run(
        seconds, load, int(iterations), np.interp(np.linspace(0, analysis.stop, 200), time, values)
    )


def race(circuits: list[Circuit], analysis: Transient, signal: str, rounds: int = 30) -> list[Run]:
    """Each circuit's times in every round. They have to give the same waveform."""
    runs: list[list[Run]] = [[] for _ in circuits]
    for turn in range(rounds):
        for at in np.roll(range(len(circuits)), turn):
            runs[at].append(_run(circuits[at], analysis, signal))
    found = [Run(*map(np.array, zip(*each, strict=True))) for each in runs]
    assert np.ptp(found[0].signal) > 1
    assert all(
        np.abs(run.signal - found[0].signal).max() < 0.05 * np.ptp(run.signal) for run in found
    )
    return found


def ratio(work: str, peer: str, ours: np.ndarray, theirs: np.ndarray, target: float) -> Line:
    """The median over the rounds, since a shared machine's speed drifts by more than the target."""
    low, middle, high = np.percentile(ours / theirs, [25, 50, 75])
    detail = f"{np.median(ours):.4g} and {np.median(theirs):.4g}; quartiles {low:.2f} to {high:.2f}"
    return Line(work, peer, middle, target, detail=detail)


def _instructions(circuit: Circuit, analysis: Transient, signal: str) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        job = Job(circuit, analysis, Options(), [signal], Path(scratch))
        (job.folder / "circuit.cir").write_text(ngspice.netlist(job))
        counter = ["valgrind", "--tool=cachegrind", "--cache-sim=no"]
        command = [*counter, ngspice.find(), "-b", "-n", "circuit.cir"]
        log = run_tool(command, job.folder, 1800, library_environment("ngspice"))[1]
        assert next(iter(read_raw(job.folder / "result.raw").values()))[-1] >= 0.999 * analysis.stop
    return int(re.search(r"I\s+refs:\s+([\d,]+)", log)[1].replace(",", ""))


def counted(
    work: str,
    circuits: list[Circuit],
    analysis: Transient,
    signal: str,
    peers: dict[str, float | None],
) -> list[Line]:
    """The first circuit's instructions over each other's. Unlike times, these repeat exactly."""
    if not shutil.which("valgrind"):
        print(f"{work}: instructions are not counted, as there is no valgrind.")
        return []
    with ThreadPoolExecutor(2) as pool:
        ours, *others = pool.map(lambda each: _instructions(each, analysis, signal), circuits)
    return [
        Line(
            f"{work}: instructions",
            peer,
            ours / theirs,
            target,
            detail=f"{ours:.4g} and {theirs:.4g}",
        )
        for (peer, target), theirs in zip(peers.items(), others, strict=True)
    ]

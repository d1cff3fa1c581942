"""`junction_temperature` against ngspice on one synthetic power profile, and its memory."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.lines import Line, cpu_seconds, fastest, report
from codegen import build
from codegen.tools import ToolError
from modelspec import load_model
from vaforge.thermal import junction_temperature
from vaforge.thermal.cards import card_values
from validation.simulation.analyses import Array
from validation.simulation.engines import ngspice
from validation.simulation.engines.job import assignments
from validation.simulation.engines.rawfile import read_raw

CARD, STEP, SAMPLES, LONG_SAMPLES = "zth_csd01060", 1e-5, 10**6, 10**7
MODES = {"linear": ("ambient", 1, 50), "nonlinear": ("nonlinear", 2, 50)}

# ngspice's PWL source searches its whole list at every step, and would take hours here. The
# `filesource` code model streams the samples, which is the fastest way to give it a profile.
NETLIST = """power profile
.model layers thermal_layers mode={mode} {values}
.model samples filesource (file="profile.txt" amploffset=[0] amplscale=[1] amplstep=false)
a1 %id([0 j]) samples
n1 j 0 layers
.options temp=26.85
.control
set num_threads=1
set no_mem_check
set filetype=binary
pre_codemodel ./analog.cm
pre_osdi thermal_layers.osdi
save v(j)
tran {step} {stop} 0 {step}
write result.raw v(j)
.endc
.end
"""

_PEAK_MEMORY = """
import re, sys
from vaforge.cli import main
status = main(sys.argv[1:])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
sys.exit(status)
"""


def profile(samples: int) -> tuple[Array, Array]:
    """Rectified mains under a load that wanders, with noise on every sample. It starts at 0 W."""
    time = np.arange(samples) * STEP
    load = 20 + 10 * np.sin(2 * np.pi * 0.3 * time) * np.cos(2 * np.pi * 2.1 * time)
    noise = np.random.default_rng(2009).uniform(0.95, 1.05, samples)
    return time, np.round(load * np.sin(2 * np.pi * 50 * time) ** 2 * noise, 5)


def _write(path: Path, time: Array, power: Array, header: bytes, row: bytes) -> None:
    with path.open("wb") as file:
        file.write(header)
        for at in range(0, len(time), 10**5):
            cells = np.column_stack([time[at : at + 10**5], power[at : at + 10**5]])
            file.write(row * len(cells) % tuple(cells.ravel().tolist()))


def _prepare(folder: Path, time: Array, power: Array) -> None:
    if not (program := ngspice.find()):
        raise ToolError(ngspice.MISSING)
    prefix = program.parent.parent
    models = [*prefix.glob("lib*/ngspice/analog.cm"), *prefix.glob("lib/*/ngspice/analog.cm")]
    if not models:
        raise ToolError("This ngspice has no XSPICE code models. Install one built with them.")
    shutil.copy(models[0], folder)
    build(load_model("thermal_layers"), folder)
    _write(folder / "profile.txt", time, power, b"", b"%.5f %.5f\n")


def _against_ngspice(folder: Path, title: str, time: Array, power: Array) -> list[Line]:
    mode, number, target = MODES[title]
    netlist = folder / "profile.cir"
    values = assignments(card_values(CARD))
    netlist.write_text(NETLIST.format(values=values, mode=number, step=STEP, stop=time[-1]))
    theirs = cpu_seconds(lambda: ngspice.run_netlist(netlist, 900))
    times, rise = read_raw(folder / "result.raw").values()
    ours = junction_temperature(CARD, time, power, mode=mode).temperature - 300
    (seconds,) = fastest([lambda: junction_temperature(CARD, time, power, mode=mode)], 3)
    error = np.abs(np.interp(time, times, rise) - ours).max() / ours.max()
    work, detail = f"1e6 samples, {title}", f"{seconds:.3f} s against {theirs:.1f} s"
    return [
        Line(f"{work}: times faster", "ngspice", theirs / seconds, target, False, detail),
        Line(f"{work}: error", "ngspice", error, 1e-3, detail=f"of a peak of {ours.max():.0f} K"),
    ]


def _memory(folder: Path) -> Line:
    """The whole command: reading the file, the nonlinear model, the CSV and the plot."""
    _write(folder / "long.csv", *profile(LONG_SAMPLES), b"time,power\n", b"%.5f,%.5f\n")
    words = ["thermal", CARD, str(folder / "long.csv"), "-o", str(folder / "out")]
    printed = []

    def command() -> None:
        done = subprocess.run(
            [sys.executable, "-c", _PEAK_MEMORY, *words],
            capture_output=True,
            check=True,
            timeout=900,
        )
        printed.extend(done.stdout.split())

    detail = f"{cpu_seconds(command):.0f} s"
    return Line(
        "vaforge thermal, 1e7 samples: GB", "", int(printed[-1]) * 1024e-9, 1, detail=detail
    )


def measure() -> list[Line]:
    time, power = profile(SAMPLES)
    with tempfile.TemporaryDirectory(prefix="vaforge-") as scratch:
        folder = Path(scratch)
        _prepare(folder, time, power)
        lines = [line for title in MODES for line in _against_ngspice(folder, title, time, power)]
        return [*lines, _memory(folder)]


if __name__ == "__main__":
    report(measure())

"""ngspice, as a process, with the models loaded through OSDI."""

from __future__ import annotations

import re
import shutil
from functools import cache, partial
from pathlib import Path

import numpy as np

from codegen.tools import ToolError, chosen_program, fetched_folders, library_environment, run_tool
from modelspec.constants import CELSIUS_ZERO
from validation.simulation.analyses import Ac, Noise, Result, SimulationError, Sweep, Transient
from validation.simulation.circuit import Builtin, Device, Element, Passive, Source
from validation.simulation.engines.job import Job, Signal, assignments, netlist_node
from validation.simulation.engines.probe import loads_models
from validation.simulation.engines.rawfile import picked, read_raw
from validation.simulation.waveforms import Pulse, Sine

MISSING = (
    "There is no ngspice that loads OSDI models. Install version 44 or later, built with OSDI, "
    "and put it on PATH or in VAFORGE_NGSPICE; in a checkout, `make validate` fetches one."
)


@cache
def find() -> Path | None:
    chosen = chosen_program("VAFORGE_NGSPICE")
    fetched = [folder / "usr/bin/ngspice" for folder in fetched_folders("ngspice")]
    installed = [Path(found) for found in [shutil.which("ngspice")] if found]
    candidates = [chosen] if chosen else fetched + installed
    return next((each for each in candidates if loads_models(partial(run, program=each))), None)


def _element_name(element: Element) -> str:
    kind = "n" if isinstance(element, Device) else element.kind
    letter = {"nmos": "m", "pmos": "m", "npn": "q", "pnp": "q"}.get(kind, kind)
    return f"{letter}_{element.name}"


def _drive(job: Job, source: Source) -> str:
    text = f"dc {source.at(0.0)!r} ac {source.ac!r}"
    wave = job.waveform(source)
    if wave is None or not isinstance(job.analysis, Transient):
        return text
    if isinstance(wave, Pulse):
        period = wave.period or 2 * (job.analysis.stop + wave.rise + wave.width + wave.fall)
        numbers = [wave.low, wave.high, wave.delay, wave.rise, wave.fall, wave.width, period]
        return f"{text} pulse({' '.join(repr(float(each)) for each in numbers)})"
    if isinstance(wave, Sine):
        numbers = [wave.offset, wave.amplitude, wave.frequency, wave.delay]
        return f"{text} sin({' '.join(repr(float(each)) for each in numbers)})"
    return f"{text} pwl(" + "".join(f"\n+ {t!r} {value!r}" for t, value in wave.points) + ")"


def _element(job: Job, element: Element) -> list[str]:
    start = " ".join([_element_name(element), *map(netlist_node, element.nodes)])
    if isinstance(element, Passive):
        quiet = " noisy=0" if element.kind == "r" and not element.noisy else ""
        return [f"{start} {element.value!r}{quiet}"]
    if isinstance(element, Source):
        return [f"{start} {_drive(job, element)}"]
    if isinstance(element, Builtin):
        card = f"card_{element.name}"
        model = f".model {card} {element.kind} {assignments(element.card)}"
        return [model, f"{start} {card} {assignments(element.instance)}"]
    card, first = job.cards[element.name]
    card = element.stored_card[0] if element.stored_card else card
    multiplier = "_mfactor" if "m" in element.model.declaration.parameters else "m"
    many = {multiplier: element.multiplicity} if element.multiplicity != 1 else {}
    model = f".model {card} {element.model.name} {assignments(element.values_for(instance=False))}"
    instance = f"{start} {card} {assignments(element.values_for(instance=True) | many)}"
    return [model, instance] if first is element and not element.stored_card else [instance]


def _vector(job: Job, signal: Signal) -> str:
    if signal.kind == "node":
        return netlist_node(signal.owner)
    owner = job.circuit.elements[signal.owner]
    element = _element_name(owner)
    if signal.kind == "internal" and isinstance(owner, Device):
        # ngspice numbers the nodes that survive collapsing, and then names them by that number.
        leaders = job.leaders(owner)
        connected = list(leaders)[: len(owner.nodes)]
        survivors = [n for n, leader in leaders.items() if n == leader or n in connected]
        named = list(leaders)[survivors.index(signal.member)]
        return f"{element}#{owner.model.declaration.spelled(named)}"
    if signal.kind == "output":
        return f"@{element}[{job.spelled(signal)}]"
    return f"{element}#{signal.member or 'branch'}"


def _commands(job: Job) -> list[str]:
    analysis = job.analysis
    if isinstance(analysis, Sweep):
        step = float(analysis.axis[1] - analysis.axis[0])
        source = _element_name(job.circuit.source(analysis.source))
        # The margin keeps rounding from dropping the last point.
        return [
            f"dc {source} {float(analysis.start)!r} {float(analysis.stop) + step / 100!r} {step!r}"
        ]
    if isinstance(analysis, Ac):
        stop = float(analysis.axis[-1]) * (1 + 1e-11)
        span = f"dec {analysis.per_decade} {float(analysis.start)!r} {stop!r}"
        if isinstance(analysis, Noise):
            output = netlist_node(analysis.output)
            return [f"noise v({output}) input_for_noise {span}", "setplot noise1"]
        return [f"ac {span}"]
    if isinstance(analysis, Transient):
        step = float(analysis.longest_step)
        return [f"tran {step!r} {float(analysis.stop)!r} 0 {step!r}"]
    return ["op"]


def netlist(job: Job) -> str:
    options, analysis = job.options, job.analysis
    lines = ["VAForge circuit"]
    lines += [line for element in job.circuit.elements.values() for line in _element(job, element)]
    for name, text in dict(
        filter(None, (d.stored_card for d in job.circuit.of_kind(Device)))
    ).items():
        (job.folder / f"{name}.lib").write_text(text, encoding="utf-8")
        lines.append(f".include {name}.lib")
    if isinstance(analysis, Noise):
        lines.append(f"input_for_noise 0 {netlist_node(analysis.output)} dc 0 ac 1")
    held = analysis.initial if isinstance(analysis, Transient) else {}
    for word, voltages in ((".nodeset", analysis.guess), (".ic", held)):
        lines += [f"{word} v({netlist_node(n)})={float(v)!r}" for n, v in voltages.items()]
    lines += [
        f".options reltol={options.reltol} abstol={options.abstol} vntol={options.vntol}",
        f".options gmin={options.gmin} method={options.method}",
        f".options temp={job.circuit.temperature - CELSIUS_ZERO!r}",
        *([f".options itl4={options.iterations:d}"] if options.iterations else []),
        ".control",
        # The packaged default of 8 threads makes small circuits ten times slower.
        "set num_threads=1",
        # Otherwise it reads the system's free memory at every time point.
        "set no_mem_check",
        "set filetype=binary",
        *(f"pre_osdi {name}" for name in job.copy_models()),
        *(f"save {_vector(job, signal)}" for signal in dict.fromkeys(job.signals.values())),
        *_commands(job),
        "write result.raw",
        ".endc",
        ".end",
    ]
    return "\n".join([*lines, ""])


def run_netlist(netlist_file: Path, seconds: float, program: Path | None = None) -> str:
    """Runs a netlist in its own folder, with no user start-up file, and gives the log."""
    if not (program := program or find()):
        raise ToolError(MISSING)
    environment = library_environment("ngspice") | {"OMP_NUM_THREADS": "1"}
    command = [str(program), "-b", "-n", netlist_file.name]
    return run_tool(command, netlist_file.parent, seconds, environment)[1]


def run(job: Job, program: Path | None = None) -> Result:
    (job.folder / "circuit.cir").write_text(netlist(job), encoding="utf-8")
    log = run_netlist(job.folder / "circuit.cir", job.options.time_limit, program)
    job.log.write_text(log, encoding="utf-8")
    if "Transient op started" in log:
        raise SimulationError("it fell back to a short transient for the operating point")
    if trouble := re.search(r"^(doAnalyses:|Error|.*unrecognized parameter).*", log, re.MULTILINE):
        raise SimulationError(trouble[0].strip())
    raw = read_raw(job.folder / "result.raw")
    columns = {}
    for name, values in raw.items():
        inner = re.sub(r"^[vi]\((.*)\)$", r"\1", name)
        columns[inner + "#branch" if name[:2] == "i(" and name[2] != "@" else inner] = values
    has_axis = isinstance(job.analysis, Sweep | Ac | Transient)
    axis = np.array(next(iter(raw.values())).real) if has_axis else np.zeros(1)
    if isinstance(job.analysis, Noise):
        amplitude = picked(columns, {"noise": "onoise_spectrum"})["noise"]
        return Result("ngspice", axis, {"noise": amplitude.real**2})
    names = {name: _vector(job, signal) for name, signal in job.signals.items()}
    return Result("ngspice", axis, picked(columns, names))

"""Three engines that run one circuit description."""

from __future__ import annotations

import shutil
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from codegen.tools import ToolTimeout
from modelspec import Model, VAForgeError
from modelspec.errors import suggestion
from modelspec.rules import ModelWarning, check_values
from validation.simulation.analyses import (
    PRECISE_DC,
    PRECISE_TRANSIENT,
    Ac,
    Analysis,
    Noise,
    Options,
    Result,
    SimulationError,
    Sweep,
    Transient,
)
from validation.simulation.circuit import Builtin, Circuit, Device
from validation.simulation.engines import ngspice, reference, vacask
from validation.simulation.engines.job import Job

REFERENCE = "reference"
SIMULATORS = {"ngspice": ngspice, "vacask": vacask}
ENGINES = {REFERENCE: reference, **SIMULATORS}
HOLDS_STATES = "VACASK keeps a state with an initial value fixed in AC and noise analyses."


def available_simulators() -> list[str]:
    """The simulators that load a generated model on this machine."""
    return [name for name, module in SIMULATORS.items() if module.find()]


def can_run(engine: str, analysis: Analysis, models: Sequence[Model]) -> bool:
    is_held = any(model.declaration.has_held_state for model in models)
    return not (engine == "vacask" and isinstance(analysis, Ac) and is_held)


def _check_request(circuit: Circuit, analysis: Analysis, engine: str) -> None:
    if engine not in ENGINES:
        raise VAForgeError(f"There is no engine '{engine}'. {suggestion(engine, ENGINES)}")
    if circuit.of_kind(Builtin) and engine != "ngspice":
        raise VAForgeError(
            "A circuit with one of ngspice's built-in devices runs on ngspice alone."
        )
    if not can_run(engine, analysis, [each.model for each in circuit.of_kind(Device)]):
        raise VAForgeError(f"{HOLDS_STATES} Use ngspice.")
    if isinstance(analysis, Sweep):
        circuit.source(analysis.source)
    named = [*analysis.guess, *(analysis.initial if isinstance(analysis, Transient) else ())]
    nodes = circuit.nodes
    for node in named + ([analysis.output] if isinstance(analysis, Noise) else []):
        if node not in nodes:
            raise VAForgeError(f"The circuit has no node '{node}'. {suggestion(node, nodes)}")


def _check_result(result: Result, analysis: Analysis) -> None:
    """Simulators leave a short result when they give up, and still exit with 0."""
    if isinstance(analysis, Transient):
        reached = result.axis[-1] if len(result.axis) else 0.0
        if reached < analysis.stop * (1 - 1e-9):
            raise SimulationError(f"the transient ended at {reached:.6g} s of {analysis.stop:g} s")
    elif isinstance(analysis, Sweep | Ac):
        wanted = analysis.axis
        if len(result.axis) != len(wanted):
            raise SimulationError(f"it gave {len(result.axis)} points of {len(wanted)}")
        if not np.allclose(result.axis, wanted, rtol=1e-9, atol=1e-9 * abs(wanted[1] - wanted[0])):
            raise SimulationError("its points are not the ones asked for")
    for name, values in result.signals.items():
        if not np.isfinite(values).all():
            raise SimulationError(f"{name} is not finite")


def _kept(job: Job, keep: str | Path | None, engine: str) -> Path:
    if engine == REFERENCE:
        (job.folder / "circuit.cir").write_text(ngspice.netlist(job), encoding="utf-8")
    if keep:
        Path(keep).mkdir(parents=True, exist_ok=True)
    kept = Path(tempfile.mkdtemp(prefix=f"{engine}-failure-", dir=keep))
    shutil.copytree(job.folder, kept, dirs_exist_ok=True)
    return kept


def _run(job: Job, engine: str) -> Result:
    try:
        result: Result = ENGINES[engine].run(job)
    except ToolTimeout as error:
        job.log.write_text(error.log, encoding="utf-8")
        raise SimulationError(str(error)) from error
    _check_result(result, job.analysis)
    return result


def simulate_quietly(
    circuit: Circuit,
    analysis: Analysis,
    engine: str,
    options: Options,
    signals: Sequence[str] | None,
) -> Result:
    """For searches, in which a failure is ordinary and not worth keeping."""
    with tempfile.TemporaryDirectory(prefix="vaforge-") as scratch:
        return _run(Job(circuit, analysis, options, signals, Path(scratch)), engine)


def simulate(
    circuit: Circuit,
    analysis: Analysis,
    engine: str = REFERENCE,
    *,
    options: Options | None = None,
    signals: Sequence[str] | None = None,
    keep: str | Path | None = None,
) -> Result:
    """Run an analysis on `reference`, `ngspice` or `vacask`.

    With no `options`, tolerances are tight enough to compare engines. `signals` names what to
    record; the default is everything. A failed run raises `SimulationError`, and its netlist and
    log stay in a new folder under `keep`, or under the system's temporary folder.
    """
    _check_request(circuit, analysis, engine)
    for device in circuit.of_kind(Device):
        for text in check_values(device.model.declaration, device.inputs, circuit.temperature):
            warnings.warn(text, ModelWarning, stacklevel=2)
    options = options or (PRECISE_TRANSIENT if isinstance(analysis, Transient) else PRECISE_DC)
    with tempfile.TemporaryDirectory(prefix="vaforge-") as scratch:
        job = Job(circuit, analysis, options, signals, Path(scratch))
        try:
            return _run(job, engine)
        except SimulationError as error:
            with job.log.open("a", encoding="utf-8") as log:
                log.write(f"\n{error}\n")
            problem, kept = str(error).rstrip("."), _kept(job, keep, engine)
            raise SimulationError(
                f"{engine} failed: {problem}. The netlist and the log are in {kept}."
            ) from error

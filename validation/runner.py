"""Runs every bench of every model, on all cores, and writes the report."""

from __future__ import annotations

import multiprocessing
import os
import re
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from codegen.driver import generated
from codegen.files import check_writable
from codegen.tools import ToolError, usable_cores
from modelspec import Model, VAForgeError
from modelspec.errors import suggestion
from modelspec.rules import ModelWarning
from validation.checks import Check, skipped
from validation.lab import Bench, Lab
from validation.qa import SUITE
from validation.qa.interface import with_veriloga
from validation.qa.solved import limiting_hint
from validation.report import FILES, Report, write_report
from validation.report.record import INTERRUPTED
from validation.simulation.analyses import SimulationError
from validation.simulation.engines import SIMULATORS
from validation.targets import resolve
from validation.translation.suite import benches_of_a_file

Task = tuple[Bench, Lab]
Progress = Callable[[int, int, str], None]

# Workers inherit the tasks by forking, since users' models and benches need not pickle.
_tasks: Sequence[Task] = ()


def benches_of(model: str, own: Iterable[Bench]) -> list[Bench]:
    """The checks that every model gets, then its own."""
    return [*(Bench(model, title, function) for title, function in SUITE.items()), *own]


def run_bench(bench: Bench, lab: Lab) -> list[Check]:
    """A bench that stops with an error, or gives nothing, is a failed check."""
    checks: list[Check] = []
    problem = "It gave no check. Make it yield one."
    try:
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            found = bench.function(lab)
            for check in [found] if isinstance(found, Check) else found or ():
                if not isinstance(check, Check):
                    raise VAForgeError(
                        f"It gave {check!r}. Yield checks, as `compare_values` gives."
                    )
                checks.append(check)
        problem = "" if checks else problem
    except SimulationError as error:
        is_at_start = re.search("operating point|homotopy", str(error), re.IGNORECASE)
        problem = f"{error} {limiting_hint(lab.model.declaration) if is_at_start else ''}".strip()
    except VAForgeError as error:
        problem = str(error)
    except Exception as error:
        last = traceback.extract_tb(error.__traceback__)[:2][-1]
        problem = f"{Path(last.filename).name}:{last.lineno}: {type(error).__name__}: {error}"
    if problem:
        checks.append(
            Check(f"The bench '{bench.title}'", "fail", "The bench has to finish", problem)
        )
    return [replace(check, model=lab.model.name, bench=bench.title) for check in checks]


def _run_task(index: int) -> list[Check]:
    return run_bench(*_tasks[index])


def _interrupt(*unused: object) -> None:
    raise KeyboardInterrupt


@contextmanager
def terminating_as_interrupt() -> Iterator[None]:
    """A time limit or a scheduler sends SIGTERM, which should act as Ctrl-C does."""
    is_ours = threading.current_thread() is threading.main_thread()
    is_ours = is_ours and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
    if is_ours:
        signal.signal(signal.SIGTERM, _interrupt)
    try:
        yield
    finally:
        if is_ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _start_worker() -> None:
    """Only the parent reacts to Ctrl-C. A worker that it stops unwinds, which stops its tool."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _run_in_worker(index: int) -> list[Check]:
    try:
        with terminating_as_interrupt():
            return _run_task(index)
    except KeyboardInterrupt:
        os._exit(1)


def _finished(jobs: int) -> Generator[tuple[int, list[Check]]]:
    if jobs == 1 or sys.platform != "linux":
        yield from ((index, _run_task(index)) for index in range(len(_tasks)))
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _start_worker)
    others = set(multiprocessing.active_children())
    try:
        futures = {pool.submit(_run_in_worker, index): index for index in range(len(_tasks))}
        for future in as_completed(futures):
            try:
                yield futures[future], future.result()
            except BrokenExecutor:
                bench = _tasks[futures[future]][0]
                detail = "A worker process died. Run with --jobs 1 to find the bench that kills it."
                check = Check(bench.title, "fail", "", detail, model=bench.model)
                yield futures[future], [check]
    except (KeyboardInterrupt, GeneratorExit):
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def choose_simulators(wanted: str | None) -> list[str]:
    if wanted is not None and wanted not in SIMULATORS:
        raise VAForgeError(f"There is no simulator '{wanted}'. {suggestion(wanted, SIMULATORS)}")
    found = [name for name in ([wanted] if wanted else SIMULATORS) if SIMULATORS[name].find()]
    if not found:
        raise ToolError(SIMULATORS[wanted or "vacask"].MISSING)
    return found


def _generate(models: Sequence[Model]) -> None:
    """Done before forking, so that the workers inherit it, and a compiler error ends the run."""
    with ThreadPoolExecutor(1) as compiler:
        builds = []
        for each in map(generated, models):
            _ = each.veriloga
            builds.append(compiler.submit(getattr, each, "compiled"))
        for model, build in zip(models, builds, strict=True):
            _ = generated(model).module, build.result()


def validate(
    targets: Model | str | Path | Iterable[Model | str | Path] = (),
    folder: str | Path | None = None,
    *,
    simulator: str | None = None,
    structure: Mapping[str, object] | None = None,
    veriloga: str | Path | None = None,
    only: str = "",
    jobs: int | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Report:
    """Check models, given as objects, library names or files. With none, the whole library.

    The report's files go into `folder`, if there is one. `simulator` insists on one; otherwise all
    that work are used. `veriloga` is a file to check in place of the generated Verilog-A. `only`
    keeps the benches whose title holds that text. Ctrl-C or SIGTERM leaves the report so far.
    """
    global _tasks
    start = time.monotonic()
    chosen = resolve(
        [targets] if isinstance(targets, Model | str | Path) else targets, structure or {}
    )
    if folder is not None:
        check_writable((Path(folder, name) for name in FILES), force)
    simulators = choose_simulators(simulator)
    if veriloga is not None:
        if len(chosen) != 1:
            raise VAForgeError("A Verilog-A file is checked against one model. Name exactly one.")
        chosen = [replace(chosen[0], model=with_veriloga(chosen[0].model, veriloga))]
    _generate([target.model for target in chosen])
    tasks = []
    for target in chosen:
        lab = Lab(target.model, simulators, None if folder is None else Path(folder, "failures"))
        benches = benches_of(target.model.name, target.benches)
        if target.model.declaration.original:
            benches = benches_of_a_file(target.model.name)
        tasks += [(b, lab) for b in benches if only.replace("_", " ") in b.title]
    if not tasks:
        raise VAForgeError(f"No bench has '{only}' in its title. Drop --only to run them all.")
    _tasks, done = tasks, dict[int, list[Check]]()

    def report() -> Report:
        checks = (
            done.get(at)
            or [replace(skipped(f"The bench '{bench.title}'", INTERRUPTED), model=bench.model)]
            for at, (bench, _) in enumerate(tasks)
        )
        in_order = tuple(check for each in checks for check in each)
        seconds = time.monotonic() - start
        found = Report(in_order, tuple(simulators), seconds, only)
        if folder is not None:
            write_report(found, Path(folder), force)
        return found

    try:
        with (
            terminating_as_interrupt(),
            closing(_finished(min(jobs or usable_cores(), len(tasks)))) as results,
        ):
            for index, checks in results:
                done[index] = checks
                if progress:
                    progress(
                        len(done), len(tasks), f"{tasks[index][0].model}: {tasks[index][0].title}"
                    )
    except KeyboardInterrupt:
        report()
        raise
    return report()

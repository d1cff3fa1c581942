"""Fit a model to measured files, and write a card, fit.json and a page.

Give a model and its data files, or one JOB.toml. Numbers may have SPICE suffixes, such as 130n.
"""

from __future__ import annotations

import argparse
import contextlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from vaforge.commands.options import (
    INTERRUPTED,
    SIMULATORS,
    add_output,
    add_structure,
    end_progress,
    positive_integer,
    print_table,
    show_progress,
)
from vaforge.commands.values import named, number, span, temperature
from vaforge.commands.veriloga import add_reading, with_files_read

_SCALARS = (
    "card",
    "weighting",
    "floor",
    "optimiser",
    "budget",
    "seed",
    "runs",
    "name",
    "simulator",
)
_SHARED = "temperature window power sensitivity multiplier frequency drive ports open short"
_TABLES = ("structure", "fixed", "start", "datasheet", "bounds")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def pairs(
        group: Any, flag: str, read: Any, text: str, form: str = "NAME=VALUE", **more: str
    ) -> None:
        group.add_argument(
            flag,
            type=named(read),
            nargs="+",
            action="extend",
            default=[],
            metavar=form,
            help=text,
            **more,
        )

    parser.add_argument(
        "model", metavar="MODEL", help="a library model, FILE.py, FILE.va or JOB.toml"
    )
    parser.add_argument(
        "data", metavar="DATA", nargs="*", help="measured files, as they were saved"
    )
    add_output(parser)
    add_structure(parser)
    add_reading(parser)
    parser.add_argument("--name", help="the new card's name (default: MODEL_fit)")

    group = parser.add_argument_group("parameters")
    pairs(group, "--set", number, "fix a parameter", dest="fixed")
    group.add_argument("--free", nargs="+", metavar="NAME", help="fit only these")
    pairs(group, "--bounds", span, "search within these", "NAME=LOW:HIGH")
    group.add_argument("--card", help="start from a card: a name, FILE[:NAME] or a fit.json")
    pairs(group, "--start", number, "start from this value")
    pairs(group, "--datasheet", number, "start from a datasheet's figures")

    group = parser.add_argument_group("data")
    pairs(group, "--column", str, "take a role, such as vd or id, from this column", "ROLE=NAME")
    group.add_argument("--temperature", type=temperature, metavar="T", help="as in 300 or 25C")
    pairs(
        group, "--bias", number, "a constant voltage or current that the files lack", "ROLE=VALUE"
    )
    pairs(
        group, "--select", span, "use only this range, as in vg=0.5: or id=1n:1m", "NAME=LOW:HIGH"
    )
    group.add_argument(
        "--drive", nargs="+", type=str.lower, metavar="iT", help="currents that were forced"
    )
    group.add_argument("--multiplier", type=number, metavar="N", help="devices in parallel")
    group.add_argument("--frequency", type=number, metavar="HZ", help="of a capacitance meter")
    group.add_argument(
        "--ports", nargs="+", metavar="T", help="the terminal at each S-parameter port"
    )
    group.add_argument("--open", metavar="FILE", help="de-embed S-parameters with this open")
    group.add_argument("--short", metavar="FILE", help="and with this short")
    group.add_argument(
        "--window", type=span, metavar="START:STOP", help="the times, or swept voltages, to use"
    )
    group.add_argument("--circuit", metavar="FILE", help="the test circuit of a waveform")
    group.add_argument("--power", type=number, metavar="W", help="a thermal curve's heating step")
    group.add_argument("--sensitivity", type=number, metavar="V/K", help="its sensor's slope")
    group.add_argument("--calibration", metavar="FILE", help="or a table to take that slope from")
    group.add_argument("--weighting", choices=("linear", "log"), help="(default: linear)")
    group.add_argument("--floor", type=number, help="where log weighting turns linear")

    group = parser.add_argument_group("search")
    group.add_argument("--optimiser", choices=("default", "pso", "sa", "ga", "gsa", "pso-sa"))
    group.add_argument("--budget", type=positive_integer, help="most evaluations in a run")
    group.add_argument("--seed", type=int, help="(default: 0)")
    group.add_argument("--runs", type=positive_integer, help="repeat over this many seeds")
    group.add_argument("--jobs", type=positive_integer, help="processes (default: one per core)")
    group.add_argument("--dask", metavar="ADDRESS", help="a Dask scheduler, or 'local'")
    group.add_argument("--simulator", choices=SIMULATORS, help="insist on one")


def _request(arguments: argparse.Namespace) -> dict[str, Any]:
    """What the flags say goes over what a job file says."""
    from modelspec import VAForgeError
    from vaforge.data.decoding import open_text
    from vaforge.fitting import read_job
    from vaforge.fitting.inputs.calibration import read_sensitivity
    from vaforge.fitting.inputs.job import with_shared

    is_job = arguments.model.lower().endswith(".toml")
    job = read_job(arguments.model) if is_job else {"model": arguments.model, "data": []}
    models, flags = with_files_read([str(job["model"])], arguments), vars(arguments)
    if len(models) > 1:
        raise VAForgeError(f"{job['model']} has {len(models)} modules. Choose one with --module.")
    job["model"] = models[0]
    for pairs in (flags[key] for key in (*_TABLES, "column", "bias", "select")):
        if twice := [name for name, value in pairs if dict(pairs)[name] != value]:
            raise VAForgeError(f"'{twice[0]}' is given twice, so one has no effect. Give one.")
    job |= {key: flags[key] for key in (*_SCALARS, "free") if flags[key] is not None}
    job |= {key: job.get(key, {}) | dict(flags[key]) for key in _TABLES}
    shared = {key: flags[key] for key in _SHARED.split()}
    if arguments.calibration:
        if arguments.sensitivity is not None:
            raise VAForgeError("Give --calibration or --sensitivity, not both.")
        shared["sensitivity"] = read_sensitivity(arguments.calibration)
    if arguments.circuit:
        with open_text(Path(arguments.circuit), 1_000_000) as file:
            shared["circuit"] = file.read()
    job["data"] = job["data"] + arguments.data
    tables = {"columns": arguments.column, "bias": arguments.bias, "select": arguments.select}
    return with_shared(job, **shared, **{key: dict(pairs) for key, pairs in tables.items()})


def _each_second() -> Callable[[int, int, str], None]:
    last = time.monotonic()

    def show(done: int, total: int, title: str) -> None:
        nonlocal last
        if time.monotonic() - last > 1:
            last = time.monotonic()
            show_progress(done, total, title)

    return show


def run(arguments: argparse.Namespace) -> int:
    from vaforge.fitting import fit
    from vaforge.fitting.results.tables import error_rows, estimate_rows, note_lines
    from vaforge.fitting.searching.workers import dask_executor
    from validation.runner import terminating_as_interrupt, usable_cores

    request, jobs = _request(arguments), arguments.jobs or usable_cores()
    with (
        terminating_as_interrupt(),
        dask_executor(arguments.dask, jobs)
        if arguments.dask
        else contextlib.nullcontext() as executor,
    ):
        result = fit(
            **request,
            folder=arguments.output,
            executor=executor,
            jobs=jobs,
            force=arguments.force,
            progress=_each_second(),
        )
    end_progress()
    print_table(estimate_rows(result))
    if len(result.errors) > 1:
        print()
        print_table(error_rows(result))
    print("", *note_lines(result), *result.warnings, result.summary, sep="\n")
    print(("" if result.card_check.passed else "FAILED: ") + result.card_check.detail)
    print(f"Card: {Path(arguments.output, result.card)}.lib")
    print(f"Page: {Path(arguments.output, 'fit.html')}")
    return (
        INTERRUPTED if result.interrupted else int(result.is_poor or not result.card_check.passed)
    )

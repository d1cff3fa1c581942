"""Cross-check models, and write report.html, report.json and junit.xml."""

from __future__ import annotations

import argparse
from pathlib import Path

from vaforge.commands.options import (
    SIMULATORS,
    add_models,
    add_output,
    positive_integer,
    show_progress,
)
from vaforge.commands.veriloga import add_reading, with_files_read


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_models(parser)
    add_output(parser)
    add_reading(parser, cards=True, claims=True)
    parser.add_argument(
        "--simulator", choices=SIMULATORS, help="insist on one (default: all that work)"
    )
    parser.add_argument(
        "--only", metavar="TEXT", default="", help="run the benches with this text in their title"
    )
    parser.add_argument(
        "--va", metavar="FILE.va", help="check this Verilog-A file in place of the generated one"
    )
    parser.add_argument("--jobs", type=positive_integer, help="processes (default: one per core)")


def run(arguments: argparse.Namespace) -> int:
    from validation import validate
    from validation.report.record import measure

    report = validate(
        with_files_read(arguments.models, arguments),
        arguments.output,
        simulator=arguments.simulator,
        structure=dict(arguments.structure),
        veriloga=arguments.va,
        only=arguments.only,
        jobs=arguments.jobs,
        force=arguments.force,
        progress=show_progress,
    )
    for check in report.checks:
        if check.outcome != "pass":
            print(f"{check.outcome.upper()} {check.model}: {check.name}")
        if check.outcome in ("fail", "skipped", "finding"):
            print("    " + ". ".join(filter(None, [measure(check), check.detail])))
    print(f"{'PASSED' if report.passed else 'FAILED'} in {report.seconds:.0f} s: {report.summary}")
    print(f"Report: {Path(arguments.output, 'report.html')}")
    return 0 if report.passed else 1

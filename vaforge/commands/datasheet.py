"""Fit a card to a power diode's data sheet, and check it in a simulator.

Writes NAME.lib, the model, and a page of given against achieved figures. A missed figure gives the
exit status 1.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from vaforge.commands.options import (
    SIMULATORS,
    add_output,
    end_progress,
    positive_integer,
    print_table,
    show_progress,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("part", metavar="PART.toml", help="the data sheet's figures")
    add_output(parser)
    parser.add_argument("--simulator", choices=SIMULATORS, help="insist on one")
    parser.add_argument("--jobs", type=positive_integer, help="processes (default: one per core)")


def run(arguments: argparse.Namespace) -> int:
    from vaforge.datasheet import fit_datasheet
    from vaforge.datasheet.result import HEADS

    result = fit_datasheet(
        arguments.part,
        arguments.output,
        simulator=arguments.simulator,
        jobs=arguments.jobs,
        force=arguments.force,
        progress=show_progress,
    )
    end_progress()
    print_table([[head.upper() for head in HEADS], *(each.cells for each in result.figures)])
    print("", *result.notes, *result.problems, sep="\n")
    print(("" if result.passed else "FAILED: ") + result.summary)
    print(f"Card: {Path(arguments.output, result.card)}.lib")
    if result.subcircuit:
        print(f"Subcircuit: {result.subcircuit} anode cathode tj tc, in the same file")
    print(f"Page: {Path(arguments.output, result.card)}.html")
    return int(not result.passed)

"""Show which tools work here, each proved with a probe model."""

from __future__ import annotations

import argparse

from vaforge.commands.options import SIMULATORS, print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--require", choices=SIMULATORS, help="fail unless this simulator works")


def run(arguments: argparse.Namespace) -> int:
    from validation.doctor import diagnose, diagnose_native

    compiler, *simulators = diagnose()
    found = [compiler, *simulators, diagnose_native()]
    print_table((each.tool, "ok" if each.works else "missing", each.detail) for each in found)
    usable = [each for each in simulators if each.works and arguments.require in (None, each.tool)]
    return 0 if compiler.works and usable else 2

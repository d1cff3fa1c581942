"""Write a starter declaration, NAME.py."""

from __future__ import annotations

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the model's name, in lower case")
    parser.add_argument("-o", "--output", metavar="DIR", default=".", help="where to write")


def run(arguments: argparse.Namespace) -> int:
    from vaforge.starter import write_starter

    path = write_starter(arguments.name, arguments.output)
    print(f"Wrote {path}. Edit its equations, then run: vaforge validate {path}")
    return 0

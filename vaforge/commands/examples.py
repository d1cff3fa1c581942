"""Copy the example declarations and data into a folder."""

from __future__ import annotations

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        default="examples",
        help="where to write (default: examples)",
    )


def run(arguments: argparse.Namespace) -> int:
    from vaforge.starter import write_examples

    written, kept = write_examples(arguments.output)
    print(
        f"Wrote {len(written)} files into {arguments.output}, and left {len(kept)} that were there."
    )
    return 0

"""The arguments and the terminal output that several commands share."""

from __future__ import annotations

import argparse
import ast
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest

_NARROWEST = 40
BAD_INPUT, INTERRUPTED = 2, 130
# Named here too, since importing the engines would slow `--help`.
SIMULATORS = ("ngspice", "vacask")


def _structure_argument(text: str) -> tuple[str, object]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write '{text}' as NAME=VALUE")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError, RecursionError, MemoryError):
        return name, value


def positive_integer(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"give a whole number from 1 up, not '{text}'")
    return int(text)


def add_structure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--with",
        dest="structure",
        metavar="NAME=VALUE",
        type=_structure_argument,
        action="append",
        default=[],
        help="a structure argument of a library model, such as elements=20; may be repeated",
    )


def add_models(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "models",
        nargs="*",
        metavar="MODEL",
        help="a library model, FILE.py or FILE.va (default: all)",
    )
    add_structure(parser)


def add_output(parser: argparse.ArgumentParser, default: str = "out") -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        default=default,
        help=f"where to write (default: {default})",
    )
    parser.add_argument(
        "--force", action="store_true", help="overwrite files that VAForge did not generate"
    )


def show_progress(done: int, total: int, title: str) -> None:
    """One line that is redrawn on a terminal, and a line per step in a log."""
    line = f"[{done}/{total}] {title}"
    if sys.stderr.isatty():
        print(f"\r\x1b[K{line[:78] if done < total else ''}", end="", file=sys.stderr, flush=True)
    else:
        print(line, file=sys.stderr, flush=True)


def end_progress() -> None:
    if sys.stderr.isatty():
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def print_table(rows: Iterable[Sequence[str]], indent: str = "") -> None:
    cells = [[" ".join(cell.split()) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print(indent + "  ".join(map(str.ljust, row, widths)).rstrip())


def print_wrapped(text: str, indent: str = "", hanging: str = "    ") -> None:
    width = max(shutil.get_terminal_size().columns, _NARROWEST)
    print(
        textwrap.fill(
            text,
            width,
            initial_indent=indent,
            subsequent_indent=indent + hanging,
            break_on_hyphens=False,
        )
    )


def print_fitted(rows: Iterable[Sequence[str]], indent: str = "") -> None:
    """A table no wider than the terminal. Its widest columns wrap."""
    columns = [column for column in zip(*rows, strict=True) if any(column)]
    widths = [max(map(len, column)) for column in columns]
    room = max(shutil.get_terminal_size().columns, _NARROWEST) - len(indent) - 2 * (len(widths) - 1)
    # The last column holds prose, and gives way last.
    shares = [1.0] * (len(widths) - 1) + [0.5]
    while sum(widths) > room:
        widths[max(range(len(widths)), key=lambda at: widths[at] * shares[at])] -= 1
    for row in zip(*columns, strict=True):
        cells = [
            textwrap.wrap(c, w, break_on_hyphens=False) for c, w in zip(row, widths, strict=True)
        ]
        for line in zip_longest(*cells, fillvalue=""):
            print(indent + "  ".join(map(str.ljust, line, widths)).rstrip())

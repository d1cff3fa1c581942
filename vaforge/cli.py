"""The command line. Each command imports its work when it runs, so that `--help` is instant."""

from __future__ import annotations

import argparse
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from vaforge.commands.options import BAD_INPUT, INTERRUPTED

COMMANDS = (
    "list",
    "show",
    "new",
    "examples",
    "build",
    "validate",
    "fit",
    "datasheet",
    "thermal",
    "doctor",
)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *unused: object) -> None:
        from importlib.metadata import version

        print(f"vaforge {version('vaforge')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="vaforge",
        description="Compact models from sympy to Verilog-A and NumPy, cross-checked and fitted.",
        epilog="Exit status: 0 success, 1 a check failed, 2 bad input or a missing tool.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"vaforge.commands.{name}")
        text = module.__doc__ or ""
        command = commands.add_parser(
            name, help=text.splitlines()[0], description=text, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _parsed(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    # argparse takes no more files once a flag has come between the model and them.
    if hasattr(arguments, "data") and not any(word.startswith("-") for word in rest):
        arguments.data, rest = arguments.data + rest, []
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return arguments


@contextmanager
def _plain_warnings(*kinds: type[Warning]) -> Iterator[None]:
    """Prints our own warnings as one line each, with no source line of ours."""
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Any, category: type[Warning], *rest: Any, **more: Any) -> None:
            if issubclass(category, kinds):
                print(f"vaforge: warning: {message}", file=sys.stderr)
            else:
                usual(message, category, *rest, **more)

        warnings.showwarning = show
        for kind in kinds:
            warnings.simplefilter("default", kind)
        yield


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parsed(argv)
    # The matrices are small, and the cores are better spent on whole simulations.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # A large declaration outgrows sympy's cache, and the collector would scan it again and again.
    os.environ.setdefault("SYMPY_CACHE_SIZE", "100000")
    gc.set_threshold(50_000)
    try:
        from modelspec import DeclarationWarning, VAForgeError
        from modelspec.rules import ModelWarning

        try:
            with _plain_warnings(DeclarationWarning, ModelWarning):
                return int(arguments.run(arguments))
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except (VAForgeError, OSError) as error:
            print(f"vaforge: error: {error}", file=sys.stderr)
            return BAD_INPUT
    except KeyboardInterrupt:
        print("\nvaforge: interrupted", file=sys.stderr)
        return INTERRUPTED

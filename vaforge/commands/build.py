"""Write Verilog-A, a NumPy module, cards, a model sheet and the compiled file."""

from __future__ import annotations

import argparse

from vaforge.commands.options import add_models, add_output
from vaforge.commands.veriloga import add_reading, with_files_read


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_models(parser)
    add_output(parser)
    add_reading(parser, cards=True)
    parser.add_argument("--no-compile", action="store_true", help="write no .osdi file")
    parser.add_argument(
        "--derivatives", action="store_true", help="add parameter derivatives to the NumPy module"
    )


def run(arguments: argparse.Namespace) -> int:
    from codegen import build
    from modelspec.library import load_models

    for model in load_models(
        with_files_read(arguments.models, arguments), dict(arguments.structure)
    ):
        paths = build(
            model,
            arguments.output,
            compile_osdi=not arguments.no_compile,
            derivatives=arguments.derivatives,
            force=arguments.force,
        )
        print(f"{paths[0].with_suffix('')} {' '.join(path.suffix for path in paths)}", flush=True)
    return 0

"""List the library's models, or those in a file."""

from __future__ import annotations

import argparse

from vaforge.commands.options import add_models, print_fitted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_models(parser)


def run(arguments: argparse.Namespace) -> int:
    from modelspec.library import load_models

    rows = [("MODEL", "TERMINALS", "CARDS", "DESCRIPTION")]
    for model in load_models(arguments.models, dict(arguments.structure)):
        terminals = " ".join(node.name for node in model.declaration.terminals)
        rows.append((model.name, terminals, str(len(model.declaration.cards)), model.description))
    print_fitted(rows)
    return 0

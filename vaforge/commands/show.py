"""Show a model's terminals, parameters, cards and equations, or what a data file holds."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from vaforge.commands.options import add_structure, print_table
from vaforge.commands.veriloga import add_reading, with_files_read

if TYPE_CHECKING:
    from modelspec.records import Branch, Declaration


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", metavar="MODEL", help="a library model, a FILE.py, a FILE.va or a data file"
    )
    add_structure(parser)
    add_reading(parser)


def _balance(branch: Branch) -> str:
    flow = {"electrical": "I", "thermal": "P"}.get(branch.positive.kind)
    stored = f" + d/dt({branch.stored})" if branch.stored != 0 else ""
    return (
        f"{flow}({', '.join(branch.nodes)})" * bool(flow)
        + "0" * (not flow)
        + f" = {branch.static}{stored}"
    )


def _show(declaration: Declaration) -> None:
    print(f"{declaration.name}: {declaration.description}")
    if declaration.reference:
        print(f"Reference: {declaration.reference}")
    sections = {
        "Terminals": [(node.name, node.kind) for node in declaration.terminals],
        "Parameters": [
            (
                ", ".join([p.written or p.name, *p.aliases]),
                p.default_text,
                p.unit or p.unit_text,
                p.range_text,
                "instance" * p.instance,
                p.description,
            )
            for p in declaration.parameters.values()
        ],
        "Outputs": [(each.name, each.unit or "", each.description) for each in declaration.outputs],
        "Cards": [(card.name, card.description) for card in declaration.cards.values()],
        "Equations": [
            *((f"{each.name} = {each.expression}",) for each in declaration.definitions.values()),
            *((_balance(branch),) for branch in declaration.branches),
        ],
    }
    for title, rows in sections.items():
        if rows:
            print(f"\n{title}")
            print_table(rows, "  ")  # type: ignore[arg-type]


def _show_data(path: Path) -> None:
    from vaforge.data.tables import read_table

    table = read_table(path).stacked().below_compliance()
    print(f"{path.name}: {len(table.lines)} rows")
    rows = [("COLUMN", "UNIT", "FIRST", "LAST", "LEAST", "GREATEST")]
    for name, unit, values in zip(table.names, table.units, table.cells.T, strict=True):
        is_whole = len(values) and name not in table.faults
        figures = (values[0], values[-1], values.min(), values.max()) if is_whole else ()
        rows.append((name, unit, *([f"{each:g}" for each in figures] or [""] * 4)))  # type: ignore[arg-type]
    print_table(rows, "  ")
    settings = [f"{name} = {text}" for name, text in table.settings.items() if text]
    print(*settings, *table.notes, *table.faults.values(), sep="\n")


def run(arguments: argparse.Namespace) -> int:
    import inspect

    from modelspec.library import is_veriloga, load_models, model_factory, model_names

    path = Path(arguments.model)
    if path.suffix.lower() not in ("", ".py") and not is_veriloga(path) and path.is_file():
        _show_data(path)
        return 0

    for model in load_models(
        with_files_read([arguments.model], arguments), dict(arguments.structure)
    ):
        _show(model.declaration)
    if arguments.model in model_names():
        structure = inspect.signature(model_factory(arguments.model)).parameters.values()
        if structure:
            print("\nStructure, for --with")
            print_table([(each.name, f"{each.default!r:.70}") for each in structure], "  ")
    return 0

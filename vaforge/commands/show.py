"""Show a model's terminals, parameters and cards, or what a data file holds."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from vaforge.commands.options import add_structure, print_fitted, print_table, print_wrapped
from vaforge.commands.veriloga import add_reading, with_files_read

if TYPE_CHECKING:
    from modelspec.records import Declaration, Node, Parameter


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", metavar="MODEL", help="a library model, a FILE.py, a FILE.va or a data file"
    )
    parser.add_argument("--equations", action="store_true", help="add the equations")
    add_structure(parser)
    add_reading(parser)


def _terminal(node: Node) -> tuple[str, ...]:
    absent = f"optional: {'open' if node.floats else 'grounded'} if left off"
    return node.name, node.kind, "; ".join(filter(None, [node.description, absent * node.optional]))


def _parameter(p: Parameter) -> tuple[str, ...]:
    names, text = (
        ", ".join([p.written or p.name, *p.aliases]),
        p.description + " (instance)" * p.instance,
    )
    return names, p.default_text, p.unit or p.unit_text, p.range_text, text.strip()


def _show(declaration: Declaration) -> None:
    print_wrapped(f"{declaration.name}: {declaration.description}")
    if declaration.reference:
        print_wrapped(f"Reference: {declaration.reference}")
    sections: dict[str, list[tuple[str, ...]]] = {
        "Terminals": list(map(_terminal, declaration.terminals)),
        "Internal nodes": [
            (n.name, n.kind, n.description) for n in declaration.nodes if not n.terminal
        ],
        "Parameters": list(map(_parameter, declaration.parameters.values())),
        "Outputs": [(each.name, each.unit or "", each.description) for each in declaration.outputs],
        "Cards": [(card.name, card.description) for card in declaration.cards.values()],
    }
    for title, rows in sections.items():
        if rows:
            print(f"\n{title}")
            print_fitted(rows, "  ")


def _show_equations(declaration: Declaration) -> None:
    from modelspec.plain_text import equations_text

    print("\nEquations")
    for left, (first, *others) in equations_text(declaration):
        print_wrapped(f"{left} = {first}", "  ", "      ")
        for case in others:
            print_wrapped(case, " " * min(len(left) + 5, 24))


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
    for line in (*settings, *table.notes, *table.faults.values()):
        print(line)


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
        if arguments.equations:
            _show_equations(model.declaration)
    if arguments.model in model_names():
        structure = inspect.signature(model_factory(arguments.model)).parameters.values()
        if structure:
            print("\nStructure, for --with")
            print_fitted([(each.name, f"{each.default!r:.70}") for each in structure], "  ")
    if not arguments.equations:
        print("\nAdd --equations for the equations.")
    return 0

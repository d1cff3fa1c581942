"""Model cards for ngspice and Spectre."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from codegen.emit.text import ascii_line, comment, header
from modelspec.records import Card, Declaration

CARD_FORMAT = 1


def assignments(values: Mapping[str, float]) -> list[str]:
    return [f"{name}={value!r}" for name, value in values.items()]


def cards_of(declaration: Declaration) -> list[Card]:
    """A model with no cards gets one, since a netlist cannot use a module without."""
    default = Card(f"{declaration.name}_default", "Every parameter at its default.", {})
    return list(declaration.cards.values()) or [default]


def _qualified(declaration: Declaration) -> list[Card]:
    """A self-heated model shares its cards' names with its isothermal twin, and ngspice keeps the
    first card of a name. So each stands once more, under a name that is the module's alone.

    A file of one card stays so, since commands take such a file in place of a card's name.
    """
    is_heated = {"electrical", "thermal"} <= {node.kind for node in declaration.nodes}
    text = "{} again, for a netlist in which another library has that name."
    return [
        Card(f"{declaration.name}_{card.name}", text.format(card.name), card.values)
        for card in declaration.cards.values()
        if is_heated and len(declaration.cards) > 1
    ]


def _passable(declaration: Declaration, values: Mapping[str, float]) -> dict[str, float]:
    """On a card, ngspice drops `level` if that is an instance parameter. Its alias arrives."""
    is_lost = (
        "level_" in declaration.aliases
        and not declaration.is_read
        and declaration.parameter("level_").instance
    )
    return {"level_" if is_lost and name == "level" else name: v for name, v in values.items()}


def _library(
    declaration: Declaration,
    cards: Iterable[Card] | None,
    leader: str,
    opening: list[str],
    word: str,
) -> str:
    lines = [*header(leader, declaration), f"{leader} Card format {CARD_FORMAT}.", *opening]
    for card in cards or cards_of(declaration):
        lines += ["", *comment(leader, card.description), f"{word} {card.name} {declaration.name}"]
        lines += [f"+ {pair}" for pair in assignments(_passable(declaration, card.values))]
    return "\n".join([*lines, ""])


def emit_ngspice_cards(
    declaration: Declaration, cards: Iterable[Card] | None = None, for_original: bool = False
) -> str:
    """With `for_original`, the cards of a model that was read are for the module of its file."""
    every, compiled = (
        list(cards or [*cards_of(declaration), *_qualified(declaration)]),
        declaration.name,
    )
    if for_original and declaration.original:
        declaration, compiled = (
            replace(declaration, name=declaration.original.module),
            every[0].name,
        )
    usage = [f"* Load the module first, in .control: pre_osdi {compiled}.osdi"]
    return _library(declaration, every, "*", usage, ".model")


def emit_spectre_cards(
    declaration: Declaration, cards: Iterable[Card] | None = None, for_original: bool = False
) -> str:
    source = f"{declaration.name}.va"
    if for_original and (original := declaration.original):
        # Spectre tells letter case apart.
        spelled = {name: each.written or name for name, each in declaration.parameters.items()}
        cards = [
            replace(c, values={spelled[k]: v for k, v in c.values.items()}) for c in cards or ()
        ]
        source, declaration = (
            ascii_line(original.files[0].name).replace('"', "'"),
            replace(declaration, name=original.module),
        )
    return _library(
        declaration,
        cards,
        "//",
        ["", "simulator lang=spectre", f'ahdl_include "{source}"'],
        "model",
    )

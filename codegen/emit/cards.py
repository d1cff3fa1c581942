"""Model cards for ngspice and Spectre."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from codegen.emit.text import comment, header
from modelspec.records import Card, Declaration

CARD_FORMAT = 1


def assignments(values: Mapping[str, float]) -> list[str]:
    return [f"{name}={value!r}" for name, value in values.items()]


def _library(
    declaration: Declaration,
    cards: Iterable[Card] | None,
    leader: str,
    opening: list[str],
    word: str,
) -> str:
    default = Card(f"{declaration.name}_default", "Every parameter at its default.", {})
    lines = [*header(leader, declaration), f"{leader} Card format {CARD_FORMAT}.", *opening]
    for card in cards or declaration.cards.values() or [default]:
        lines += ["", *comment(leader, card.description), f"{word} {card.name} {declaration.name}"]
        lines += [f"+ {pair}" for pair in assignments(card.values)]
    return "\n".join([*lines, ""])


def emit_ngspice_cards(declaration: Declaration, cards: Iterable[Card] | None = None) -> str:
    usage = [f"* Load the module first, in .control: pre_osdi {declaration.name}.osdi"]
    return _library(declaration, cards, "*", usage, ".model")


def emit_spectre_cards(declaration: Declaration, cards: Iterable[Card] | None = None) -> str:
    opening = ["", "simulator lang=spectre", f'ahdl_include "{declaration.name}.va"']
    return _library(declaration, cards, "//", opening, "model")

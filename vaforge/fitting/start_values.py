"""Where a fit starts: a card, by name or from a file, or a datasheet's figures."""

from __future__ import annotations

import inspect
import re
import sys
from collections.abc import Mapping
from pathlib import Path

from codegen.emit.cards import CARD_FORMAT
from modelspec import Model, VAForgeError
from modelspec.library import model_factory, model_names
from vaforge.data.decoding import open_text
from vaforge.data.quantities import read_number
from vaforge.fitting.result import read_fit

_MAX_CARD_BYTES = 2_000_000


def read_card_file(path: Path, module: str) -> dict[str, float]:
    """The one card for a module in an ngspice file, or the parameters in a `fit.json`."""
    if path.suffix == ".json":
        stored = read_fit(path)
        if stored.model != module:
            raise VAForgeError(
                f"{path} is a fit of {stored.model}, not of {module}. Choose another."
            )
        return stored.parameters
    with open_text(path, _MAX_CARD_BYTES) as file:
        text = file.read().lower()
    if (version := re.search(r"card format (\d+)", text)) and int(version[1]) > CARD_FORMAT:
        raise VAForgeError(f"{path} has card format {version[1]}. Upgrade VAForge.")
    joined = re.sub(r"\n\s*\+", " ", re.sub(r"(?m)^\s*\*.*$|[;$].*$", "", text))
    card = re.compile(rf"(?m)^\s*\.model\s+(\S+)\s+{module}\b(.*)$")
    # A subcircuit's own card counts only if the file has no other.
    outside = re.sub(r"(?ms)^[ \t]*\.subckt\b.*?(^[ \t]*\.ends\b|\Z)", "", joined)
    cards = card.findall(outside) or card.findall(joined)
    if len(cards) != 1:
        raise VAForgeError(f"{path} has {len(cards)} cards for {module}. Give a file with one.")
    try:
        words = re.sub(r"[(),=]", " ", cards[0][1]).split()
        return {
            name: read_number(value) for name, value in zip(words[::2], words[1::2], strict=True)
        }
    except ValueError as problem:
        raise VAForgeError(
            f"{path}: in the card {cards[0][0]}, {problem}. Write NAME=VALUE."
        ) from None


def card_values(model: Model, card: str | Path | None) -> dict[str, float]:
    if card is None:
        return {}
    if isinstance(card, str) and card.isidentifier():
        return dict(model.declaration.card(card).values)
    return read_card_file(Path(card), model.name)


def datasheet_values(model: Model, figures: Mapping[str, float]) -> dict[str, float]:
    """A library model offers these through a function `card_from_datasheet` in its module."""
    if not figures:
        return {}
    module = (
        sys.modules[model_factory(model.name).__module__] if model.name in model_names() else None
    )
    if not (function := getattr(module, "card_from_datasheet", None)):
        raise VAForgeError(f"{model.name} has no route from a datasheet. Use --start or --card.")
    signature = inspect.signature(function)
    try:
        signature.bind(**figures)
    except TypeError as problem:
        raise VAForgeError(
            f"The datasheet's figures are {', '.join(signature.parameters)}: {problem}."
        ) from None
    return dict(function(**figures))

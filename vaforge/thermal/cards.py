"""Finds a card of `thermal_layers`, in the library or in a file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from modelspec import VAForgeError
from modelspec.devices.thermal.thermal_layers import published_cards
from modelspec.errors import suggestion


def card_values(card: str | Path | Mapping[str, float]) -> dict[str, float]:
    """`card` is a library card's name, a file of one card, a `fit.json`, or the values."""
    if isinstance(card, Mapping):
        return dict(card)
    library = published_cards()
    if isinstance(card, str) and card.lower() in library:
        return library[card.lower()]
    if not Path(card).is_file():
        hint = suggestion(str(card), library)
        raise VAForgeError(f"'{card}' is no thermal card and no file. {hint}")
    # Imported late, because fitting is slow to load and may itself use this package.
    from vaforge.fitting.inputs.start_values import read_card_file

    return dict(read_card_file(Path(card), "thermal_layers"))

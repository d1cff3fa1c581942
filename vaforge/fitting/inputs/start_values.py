"""Where a fit starts: a card, by name or from a file, or a datasheet's figures."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Mapping
from pathlib import Path

from modelspec import Model, VAForgeError
from modelspec.library import model_factory, model_names
from vaforge.data.cards import model_line, numbers_of, read_card
from vaforge.fitting.results.result import read_fit


def read_card_file(path: Path, module: str) -> dict[str, float]:
    """The one card for a module in an ngspice file, or the parameters in a `fit.json`."""
    if path.suffix == ".json":
        stored = read_fit(path)
        if stored.model != module:
            raise VAForgeError(
                f"{path} is a fit of {stored.model}, not of {module}. Choose another."
            )
        return stored.parameters
    return numbers_of(model_line(path, {module}), path)


def _as_given(model: Model, values: dict[str, float], given: list[str]) -> dict[str, float]:
    """A model may act on a parameter's being given. An older `fit.json` does not say which were."""
    watched = model.declaration.watched
    unset = model.declaration.resolved({k: v for k, v in values.items() if k not in watched})
    return {
        name: value
        for name, value in values.items()
        if name not in watched or (name in given if given else value != unset[name])
    }


def card_values(model: Model, card: str | Path | None) -> dict[str, float]:
    if card is None:
        return {}
    if isinstance(card, str) and card.isidentifier():
        return dict(model.declaration.card(card).values)
    if Path(card).suffix == ".json":
        return _as_given(model, read_card_file(Path(card), model.name), read_fit(card).given)
    return read_card(card, model.declaration)[1]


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

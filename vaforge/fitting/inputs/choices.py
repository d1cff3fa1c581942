"""The user's choices of a model, start values and parameters, checked and under their own names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from modelspec import DeclarationError, Model, VAForgeError
from modelspec.devices.recipes import BEYOND_DC
from modelspec.library import load_models
from modelspec.names import check_public_name
from modelspec.records import Span
from vaforge.fitting.inputs.start_values import card_values, datasheet_values

_HELD = (
    "DC curves say nothing of the rating and the recovery, so the datasheet's figures hold {}. "
    "To meet all of a sheet's figures at once, use `vaforge datasheet`."
)


def one_model(model: Model | str | Path, structure: Mapping[str, object]) -> Model:
    found = load_models([model], structure)
    if len(found) > 1:
        raise VAForgeError(f"{model} declares {len(found)} models. Start all names but one with _.")
    return found[0]


def card_name(name: str | None, model: Model) -> str:
    try:
        check_public_name(name := name or f"{model.name}_fit", "a card")
    except DeclarationError as error:
        raise VAForgeError(error.problem) from None
    return name


def own_names(model: Model, names: Sequence[str]) -> list[str]:
    """Aliases and upper case give way. A name that is no parameter's is left to the fit's kind."""
    return [model.declaration.aliases.get(name.lower(), name.lower()) for name in names]


def _own(model: Model, table: Mapping[str, Any] | None) -> dict[str, Any]:
    return dict(zip(own_names(model, list(table or {})), (table or {}).values(), strict=True))


@dataclass(frozen=True)
class Choices:
    base: dict[str, float]
    fixed: dict[str, float]
    free: list[str]
    bounds: dict[str, Span]


def choices_of(
    model: Model,
    card: str | Path | None,
    datasheet: Mapping[str, float] | None,
    start: Mapping[str, float] | None,
    fixed: Mapping[str, float] | None,
    free: Sequence[str],
    bounds: Mapping[str, Span] | None,
) -> Choices:
    base = card_values(model, card) | datasheet_values(model, datasheet or {})
    found = Choices(
        _own(model, base) | _own(model, start),
        _own(model, fixed),
        list(dict.fromkeys(own_names(model, free))),
        _own(model, bounds),
    )
    if both := set(_own(model, start)) & set(found.fixed):
        raise VAForgeError(f"--start {min(both)} has no effect, since --set fixes it. Give one.")
    return found


def hold_beyond_dc(model: Model, choices: Choices, notes: list[str]) -> None:
    chosen = {*choices.fixed, *choices.free, *choices.bounds}
    if held := [name for name in BEYOND_DC.get(model.name, ()) if name not in chosen]:
        choices.fixed.update({name: choices.base[name] for name in held})
        notes.append(_HELD.format(" and ".join(held)))

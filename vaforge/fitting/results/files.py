"""The files of a fit."""

from __future__ import annotations

from pathlib import Path

from codegen import compile_model, veriloga
from codegen.driver import is_replaceable
from codegen.emit.cards import emit_ngspice_cards, emit_spectre_cards
from codegen.files import check_not_sources, check_writable, write_files
from modelspec import Model
from modelspec.records import Card
from vaforge.fitting.results.result import Fit, fit_json


def _paths(folder: str | Path, model: Model, name: str) -> list[Path]:
    """A model that was read has its source already, and gets that compiled."""
    own = (
        [f"{name}.osdi"]
        if model.declaration.original
        else [f"{model.name}.va", f"{model.name}.osdi"]
    )
    return [
        Path(folder, file) for file in ("fit.json", "fit.html", f"{name}.lib", f"{name}.scs", *own)
    ]


def _is_replaceable(path: Path) -> bool:
    card = path.with_suffix(".lib")
    is_a_fits = path.suffix == ".osdi" and path.with_name("fit.json").exists() and card.exists()
    return is_replaceable(path) or (
        is_a_fits and not path.with_suffix(".va").exists() and is_replaceable(card)
    )


def check_folder(folder: str | Path, model: Model, name: str, force: bool) -> None:
    check_not_sources(_paths(folder, model, name), model.declaration.sources)
    check_writable(_paths(folder, model, name), force, _is_replaceable)


def write_fit(
    folder: str | Path, fit: Fit, page: str, card: Card, model: Model, simulated: Model, force: bool
) -> None:
    emitters = emit_ngspice_cards, emit_spectre_cards
    cards = (emit(model.declaration, [card], for_original=True) for emit in emitters)
    source = [] if model.declaration.original else [veriloga(model)]
    compiled = compile_model(simulated).read_bytes()
    contents: list[str | bytes] = [fit_json(fit), page, *cards, *source, compiled]
    paths = _paths(folder, model, card.name)
    write_files(dict(zip(paths, contents, strict=True)), force, _is_replaceable)

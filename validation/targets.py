"""Turns what a user names into models, each with its benches."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from modelspec import Model, VAForgeError
from modelspec.library import is_veriloga, load_file, load_models, models_in, run_file
from validation.lab import Bench


@dataclass(frozen=True)
class Target:
    model: Model
    benches: tuple[Bench, ...]


def _benches_in(namespace: Mapping[str, object]) -> list[Bench]:
    return [value for value in namespace.values() if isinstance(value, Bench)]


@cache
def library_benches() -> list[Bench]:
    folder = Path(__file__).parent / "benches"
    names = [each.name for each in pkgutil.walk_packages([str(folder)], "validation.benches.")]
    found = [bench for name in names for bench in _benches_in(vars(importlib.import_module(name)))]
    return list(dict.fromkeys(found))


def resolve(names: Iterable[Model | str | Path], structure: Mapping[str, object]) -> list[Target]:
    """With no names, the whole library. A model from a file gets the benches of that file."""
    names = list(names)
    benches: dict[Model, list[Bench]] = {each: [] for each in names if isinstance(each, Model)}

    def read(file: str | Path) -> list[Model]:
        if is_veriloga(file):
            benches.update(dict.fromkeys(modules := load_file(file), []))  # noqa: RUF024
            return modules
        namespace = run_file(file)
        models, found = models_in(namespace, file), _benches_in(namespace)
        if strays := {bench.model for bench in found} - {model.name for model in models}:
            raise VAForgeError(
                f"{file} has a bench for '{min(strays)}'. Assign that model at its top level."
            )
        benches.update(dict.fromkeys(models, found))
        return models

    def of(model: Model) -> tuple[Bench, ...]:
        found = benches[model] if model in benches else library_benches()
        return tuple(bench for bench in found if bench.model == model.name)

    return [Target(model, of(model)) for model in load_models(names, structure, read)]

"""Keeps the released import path of a module that has moved."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Mapping
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType


class _Forwarder(MetaPathFinder, Loader):
    def __init__(self, places: Mapping[str, list[str]]) -> None:
        self.places = places

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self.places else None

    def exec_module(self, module: ModuleType) -> None:
        parts = [importlib.import_module(each) for each in self.places[module.__name__]]
        if len(parts) == 1:
            sys.modules[module.__name__] = parts[0]
            return
        for part in reversed(parts):
            vars(module).update({k: v for k, v in vars(part).items() if not k.startswith("__")})


def forward(package: str, places: Mapping[str, str]) -> None:
    """Importing `package.OLD` gives the very module `package.NEW`, for each OLD: NEW.

    For a module that was split, NEW lists its parts with spaces between them.
    """
    whole = {
        f"{package}.{old}": [f"{package}.{each}" for each in new.split()]
        for old, new in places.items()
    }
    sys.meta_path.insert(0, _Forwarder(whole))

    def attribute(name: str) -> ModuleType:
        if name not in places:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return importlib.import_module(f"{package}.{name}")

    vars(sys.modules[package])["__getattr__"] = attribute

"""Keeps the released import path of a module that has moved."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Mapping
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType


class _Forwarder(MetaPathFinder, Loader):
    def __init__(self, places: Mapping[str, str]) -> None:
        self.places = places

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self.places else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self.places[module.__name__])


def forward(package: str, places: Mapping[str, str]) -> None:
    """Importing `package.OLD` gives the very module `package.NEW`, for each OLD: NEW."""
    whole = {f"{package}.{old}": f"{package}.{new}" for old, new in places.items()}
    sys.meta_path.append(_Forwarder(whole))

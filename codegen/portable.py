"""A generated module as text, which can go to another process and be loaded there."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from types import ModuleType


def load_module(name: str, source: str) -> ModuleType:
    module = ModuleType(name)
    exec(compile(source, f"<generated {name}.py>", "exec"), vars(module))
    return module


_loaded = lru_cache(maxsize=12)(load_module)


@dataclass(frozen=True)
class Portable:
    name: str
    source: str

    @property
    def module(self) -> ModuleType:
        return _loaded(self.name, self.source)

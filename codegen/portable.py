"""A generated module that can go to another process, and runs there as fast as that machine can."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from types import ModuleType
from typing import Any

from codegen.emit.numpy_module import emit_frame, emit_kernels
from codegen.kernels import KernelSet
from codegen.native.module import with_kernels, written
from codegen.tools import ToolError

# What a `Device` needs of itself.
_ALWAYS = ("collapses", "defaults", "rules", "initial")


def load_module(name: str, source: str) -> ModuleType:
    module = ModuleType(name)
    exec(compile(source, f"<generated {name}.py>", "exec"), vars(module))
    return module


class Portable:
    """It has only the kernels in `names`. `fallback` says why it is not native, if it should be."""

    def __init__(self, kernels: KernelSet, names: Sequence[str], is_native: bool) -> None:
        self.name, self.is_native, self.fallback = kernels.program.declaration.name, is_native, ""
        self.names = [name for name in (*names, *_ALWAYS) if name in kernels.names]
        self._frame = emit_frame(kernels.program)
        self._numpy: Any = partial(emit_kernels, kernels, self.names)
        self._write: Any = partial(written, kernels)

    @cached_property
    def module(self) -> ModuleType:
        if self.is_native:
            try:
                module = with_kernels(load_module(self.name, self._frame), self.names, self._write)
                _ = module.KERNELS[self.names[0]]
                return module
            except ToolError as error:
                self.is_native, self.fallback = False, str(error)
        return load_module(self.name, self._numpy())

    def __getstate__(self) -> dict[str, Any]:
        """Both forms as text. The other machine compiles for its own processor, if it can."""
        _ = self.module
        texts = {name: self._write(name) for name in self.names if self.is_native}
        state = {key: value for key, value in vars(self).items() if key != "module"}
        return state | {"_numpy": partial(str, self._numpy()), "_write": texts.__getitem__}

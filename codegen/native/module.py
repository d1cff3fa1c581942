"""A module with the NumPy module's tables and `Device` class, and compiled kernels behind them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from types import ModuleType

from codegen.kernels import KernelSet, Places
from codegen.native.emit import Listing, emit_llvm
from codegen.native.kernel import Kernel, prepare
from codegen.native.loop import loop
from codegen.native.machine import check_switch

Written = tuple[Listing, Places]


def written(kernels: KernelSet, name: str) -> Written:
    roots, places = kernels[name]
    return emit_llvm(roots), places


class _Table(Mapping[str, tuple[Kernel, Places]]):
    """A kernel is written and compiled when it is first used, since a large one takes seconds."""

    def __init__(
        self, names: Sequence[str], write: Callable[[str], Written], nodes: Sequence[str]
    ) -> None:
        self._names, self._write, self._nodes = names, write, nodes
        self._found: dict[str, tuple[Kernel, Places]] = {}

    def __getitem__(self, name: str) -> tuple[Kernel, Places]:
        if name not in self._names:
            raise KeyError(name)
        if name not in self._found:
            listing, places = self._write(name)
            self._found[name] = Kernel(listing, self._nodes), places
        return self._found[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def with_kernels(
    frame: ModuleType, names: Sequence[str], write: Callable[[str], Written]
) -> ModuleType:
    """`frame` has all but the kernels. A machine that cannot run any is found out here."""
    check_switch()
    loop(8)
    vars(frame).update(
        KERNELS=_Table(names, write, frame.NODES),
        _prepare=prepare,
        _in_blocks=lambda kernel, x, fixed: kernel(x, fixed, is_shaped=True),
    )
    return frame

"""The compiled loop that takes the points through a kernel's scratch area, a vector at a time."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from codegen.native import machine
from codegen.native.code import WHOLE, Code

_POINTERS = ("prepare", "evaluate", "area", "streams")
_COUNTS = ("parameters", "inputs", "all", "start", "stop")
_Loop = ctypes.CFUNCTYPE(
    None, *[ctypes.c_void_p] * len(_POINTERS), *[ctypes.c_int64] * len(_COUNTS)
)


@contextmanager
def _each_stream(code: Code, first: int | str, last: str, at: str) -> Iterator[tuple[str, str]]:
    with code.counting(first, last) as stream:
        pair = code.offset("%streams", stream, "[2 x i64]")
        yield (
            code.offset(code.item(pair, 0, "ptr"), at),
            code.offset("%area", code.item(pair, 1, WHOLE)),
        )


def _work(code: Code, is_stale: str) -> None:
    with code.only_if(code.scalar(f"load i1, ptr {is_stale}")):
        code.lines += ["call void %prepare(ptr %area)", f"store i1 0, ptr {is_stale}"]
    code.lines.append("call void %evaluate(ptr %area)")


@cache
def loop(lanes: int, is_streamed: bool = False) -> Callable[..., None]:
    """`streams` holds pairs of an array and its place in the area.

    The parameters come first, then the other inputs, then the results. Parameters mostly stay the
    same over many points, so `prepare` runs only when one changes. With `is_streamed`, results go
    straight to memory.
    """
    code = Code(lanes)
    with code.function("loop", [f"ptr %{n}" for n in _POINTERS] + [f"i64 %{n}" for n in _COUNTS]):
        is_stale = code.scalar("alloca i1")
        code.lines.append(changed := f"store i1 1, ptr {is_stale}")
        left = code.scalar(f"and i64 {code.scalar('sub i64 %stop, %start')}, {lanes - 1}")
        whole, size = code.scalar(f"sub i64 %stop, {left}"), code.scalar(f"mul i64 {left}, 8")
        with code.counting("%start", whole, lanes) as at:
            with _each_stream(code, 0, "%parameters", at) as (array, slot):
                new, old = (code.load(each, 0, WHOLE) for each in (array, slot))
                with code.only_if(code.any(new.differs(old))):
                    code.store(new, slot)
                    code.lines.append(changed)
            with _each_stream(code, "%parameters", "%inputs", at) as (array, slot):
                code.store(code.load(array), slot)
            _work(code, is_stale)
            with _each_stream(code, "%inputs", "%all", at) as (array, slot):
                (code.stream if is_streamed else code.store)(code.load(slot), array)
        with code.only_if(code.scalar(f"icmp ne i64 {left}, 0")):
            with _each_stream(code, 0, "%inputs", whole) as (array, slot):
                code.copy(slot, array, size)
            with code.only_if(code.scalar("icmp ne i64 %parameters, 0")):
                code.lines.append(changed)
            _work(code, is_stale)
            with _each_stream(code, "%inputs", "%all", whole) as (array, slot):
                code.copy(array, slot, size)
        code.lines += ["fence seq_cst"] * is_streamed
    return _Loop(machine.load(code.text, ["loop"])[0])

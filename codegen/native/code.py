"""Writes LLVM's assembly language, with Python's operators on values that have many lanes.

No operation is reordered or fused, so arithmetic gives the very doubles that NumPy gives.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

REAL, WHOLE, TRUTH = "double", "i64", "i1"
_ON_REALS = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_ON_BITS = {"+": "add", "-": "sub", "*": "mul", "&": "and", "|": "or", "^": "xor"}
_ON_BITS |= {"<<": "shl", ">>": "lshr"}
_RELATIONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}


def _operator(sign: str, is_reflected: bool = False) -> Callable[[Value, Value | float], Value]:
    def apply(self: Value, other: Value | float) -> Value:
        pair = self, self.code.value(other, self.kind)
        return self.code.binary(sign, *(pair[::-1] if is_reflected else pair))

    return apply


@dataclass(frozen=True, eq=False, slots=True)
class Value:
    code: Code
    text: str
    kind: str

    @property
    def typed(self) -> str:
        return f"{self.code.vector(self.kind)} {self.text}"

    __add__, __sub__ = _operator("+"), _operator("-")
    __mul__, __truediv__ = _operator("*"), _operator("/")
    __radd__, __rsub__ = _operator("+", True), _operator("-", True)
    __rmul__, __rtruediv__ = _operator("*", True), _operator("/", True)
    __and__, __or__, __xor__ = _operator("&"), _operator("|"), _operator("^")
    __lshift__, __rshift__ = _operator("<<"), _operator(">>")
    __lt__, __le__ = _operator("<"), _operator("<=")
    __gt__, __ge__ = _operator(">"), _operator(">=")
    equals, differs = _operator("=="), _operator("!=")

    def __neg__(self) -> Value:
        return self.code.step(f"fneg {self.typed}")

    def __invert__(self) -> Value:
        return self ^ 1

    def __abs__(self) -> Value:
        return self.code.intrinsic("fabs", self)

    def cast(self, how: str, kind: str) -> Value:
        return self.code.step(f"{how} {self.typed} to {self.code.vector(kind)}", kind)

    @property
    def bits(self) -> Value:
        return self.cast("bitcast", WHOLE)

    @property
    def real(self) -> Value:
        """The doubles that have these bits."""
        return self.cast("bitcast", REAL)

    def pick(self, then: Value | float, otherwise: Value | float) -> Value:
        a, b = self.code.value(then), self.code.value(otherwise)
        return self.code.step(f"select {self.typed}, {a.typed}, {b.typed}", a.kind)


class Code:
    """One LLVM module. Pointers and scalars are plain text, such as `%7`."""

    def __init__(self, lanes: int) -> None:
        self.lanes, self.lines = lanes, list[str]()
        self._declared: dict[str, None] = {}
        self._count, self._block = 0, ""

    @property
    def text(self) -> str:
        return "\n".join([*self._declared, *self.lines, ""])

    def vector(self, kind: str = REAL) -> str:
        return f"<{self.lanes} x {kind}>"

    def value(self, given: Value | float, kind: str = REAL) -> Value:
        if isinstance(given, Value):
            return given
        text = f"0x{struct.pack('>d', given).hex()}" if kind == REAL else str(int(given))
        return Value(self, f"splat ({kind} {text})", kind)

    def _name(self, mark: str) -> str:
        self._count += 1
        return f"{mark}{self._count}"

    def scalar(self, instruction: str) -> str:
        self.lines.append(f"{(name := self._name('%v'))} = {instruction}")
        return name

    def step(self, instruction: str, kind: str = REAL) -> Value:
        return Value(self, self.scalar(instruction), kind)

    def binary(self, sign: str, a: Value, b: Value) -> Value:
        if relation := _RELATIONS.get(sign):
            # Only != holds for a NaN.
            real = f"fcmp {'u' if sign == '!=' else 'o'}{relation}"
            whole = f"icmp {'s' * (sign not in ('==', '!='))}{relation}"
            return self.step(f"{real if a.kind == REAL else whole} {a.typed}, {b.text}", TRUTH)
        word = (_ON_REALS if a.kind == REAL else _ON_BITS)[sign]
        return self.step(f"{word} {a.typed}, {b.text}", a.kind)

    def declare(self, signature: str) -> None:
        self._declared[f"declare {signature}"] = None

    def intrinsic(self, name: str, *given: Value | float) -> Value:
        head = f"{self.vector()} @llvm.{name}.v{self.lanes}f64"
        self.declare(f"{head}({', '.join([self.vector()] * len(given))})")
        return self.step(f"call {head}({', '.join(self.value(each).typed for each in given)})")

    def lane(self, value: Value, at: int = 0) -> str:
        return self.scalar(f"extractelement {value.typed}, i32 {at}")

    def lane_by_lane(self, function: str, *given: Value) -> Value:
        """A function of the C library."""
        self.declare(f"double @{function}({', '.join([REAL] * len(given))})")
        rows = [", ".join(f"double {self.lane(v, at)}" for v in given) for at in range(self.lanes)]
        return self.joined([self.scalar(f"call double @{function}({row})") for row in rows])

    def joined(self, scalars: Sequence[str]) -> Value:
        found = self.value(0.0)
        for at, one in enumerate(scalars):
            found = self.step(f"insertelement {found.typed}, double {one}, i32 {at}")
        return found

    def from_next_lane(self, value: Value) -> Value:
        """The last lane gets 0."""
        order = ", ".join(f"i32 {at + 1}" for at in range(self.lanes))
        return self.step(
            f"shufflevector {value.typed}, {self.value(0.0).typed}, {self.vector('i32')} <{order}>"
        )

    def offset(self, pointer: str, count: int | str, kind: str = REAL) -> str:
        return self.scalar(f"getelementptr {kind}, ptr {pointer}, i64 {count}")

    def item(self, array: str, at: int | str, kind: str) -> str:
        """One scalar of an array."""
        return self.scalar(f"load {kind}, ptr {self.offset(array, at, kind)}")

    def load(self, pointer: str, at: int | str = 0, kind: str = REAL) -> Value:
        """`at` counts doubles. A truth takes as much room as one."""
        stored = WHOLE if kind == TRUTH else kind
        found = self.step(
            f"load {self.vector(stored)}, ptr {self.offset(pointer, at)}, align 8", stored
        )
        return found < 0 if kind == TRUTH else found

    def store(self, value: Value, pointer: str, at: int | str = 0) -> None:
        stored = value.cast("sext", WHOLE) if value.kind == TRUTH else value
        self.lines.append(f"store {stored.typed}, ptr {self.offset(pointer, at)}, align 8")

    def stream(self, value: Value, pointer: str) -> None:
        """Stores past the caches, at the start of a cache line."""
        self.lines.append(f"store {value.typed}, ptr {pointer}, align 64, !nontemporal !{{i32 1}}")

    def copy(self, to: str, source: str, size: int | str) -> None:
        """`size` counts bytes."""
        self.declare("void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)")
        self.lines.append(
            f"call void @llvm.memcpy.p0.p0.i64(ptr {to}, ptr {source}, i64 {size}, i1 0)"
        )

    def any(self, truth: Value) -> str:
        bits = self.scalar(f"bitcast {truth.typed} to i{self.lanes}")
        return self.scalar(f"icmp ne i{self.lanes} {bits}, 0")

    def _start(self, block: str) -> None:
        self._block = block
        self.lines.append(f"{block}:")

    @contextmanager
    def function(self, name: str, parameters: Sequence[str]) -> Iterator[None]:
        # Otherwise LLVM splits 512-bit vectors on Intel's processors.
        attributes = 'nounwind "min-legal-vector-width"="512"'
        self.lines.append(f"define void @{name}({', '.join(parameters)}) {attributes} {{")
        self._start(self._name("b"))
        yield
        self.lines += ["ret void", "}"]

    @contextmanager
    def only_if(self, condition: str) -> Iterator[None]:
        inside, after = self._name("b"), self._name("b")
        self.lines.append(f"br i1 {condition}, label %{inside}, label %{after}")
        self._start(inside)
        yield
        self.lines.append(f"br label %{after}")
        self._start(after)

    @contextmanager
    def counting(
        self,
        start: int | str,
        stop: int | str,
        stride: int | str = 1,
        goes_on: Callable[[], str] | None = None,
    ) -> Iterator[str]:
        """A loop, which also ends when the condition that `goes_on` writes is false."""
        before, (head, body, latch, after) = self._block, (self._name("b") for _ in range(4))
        following = self._name("%v")
        self.lines.append(f"br label %{head}")
        self._start(head)
        at = self.scalar(f"phi i64 [{start}, %{before}], [{following}, %{latch}]")
        holds = self.scalar(f"icmp slt i64 {at}, {stop}")
        if goes_on:
            holds = self.scalar(f"and i1 {holds}, {goes_on()}")
        self.lines.append(f"br i1 {holds}, label %{body}, label %{after}")
        self._start(body)
        yield at
        self.lines.append(f"br label %{latch}")
        self._start(latch)
        self.lines += [f"{following} = add i64 {at}, {stride}", f"br label %{head}"]
        self._start(after)

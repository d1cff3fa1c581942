"""What a variable holds while the analog block runs: a number, or a formula in the inputs."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from modelspec.evaluation import RELATIONS
from modelspec.reading.tokens import Place

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
CONDITIONS = {*COMPARISONS, "and", "or", "not"}
# Verilog-A's name for each function, and that of its row in the table.
FUNCTIONS = {"ln": "log", "log": "log10", "ln1p": "log1p", "log1p": "log1p", "log10": "log10"}
_PLAIN = "exp expm1 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor ceil"
FUNCTIONS |= {name: name for name in (*_PLAIN.split(), "atan2", "hypot")}
# Where OpenVAF's limexp turns straight.
LIMEXP_TOP = 1e30

_FOLDS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
    "pow": math.pow,
    "abs": abs,
    "max": max,
    "min": min,
    "limexp": lambda x: (
        math.exp(x) if x < (k := math.log(LIMEXP_TOP)) else LIMEXP_TOP * (1 + x - k)
    ),
    **RELATIONS,
    "not": operator.not_,
    **{name: getattr(math, name) for name in FUNCTIONS.values()},
}
_serials = count()


class Term:
    """Leaves: number, input, probe, flow and formal. Beside the operations there are named, select,
    ddt, noise, ddx, limit, and item, which is a variable after a loop.

    `moves` says that it follows the bias, and `is_dynamic` that it holds a ddt or a noise source.
    `formals` are the loops' variables that it rests on. `serial` orders terms as they were made.
    """

    __slots__ = ("args", "formals", "is_dynamic", "is_integer", "moves", "op", "serial", "value")

    def __init__(
        self, op: str, args: tuple[Term, ...] = (), value: Any = None, is_integer: bool = False
    ) -> None:
        self.op, self.args, self.value, self.is_integer = op, args, value, is_integer
        self.serial, self.formals = next(_serials), frozenset[Term]()
        self.is_dynamic = op in ("ddt", "noise")
        self.moves = self.is_dynamic or op in ("probe", "flow")
        for each in args:
            self.moves |= each.moves
            self.is_dynamic |= each.is_dynamic
            if each.formals:
                self.formals |= each.formals


# The outcome of each test on the way to a statement.
Path = tuple[tuple[Term, bool], ...]


@dataclass(frozen=True)
class Naming:
    """A `merged` value is that of a variable after an `if`."""

    name: str
    place: Place
    merged: bool = False


@dataclass(eq=False)
class Loop:
    """Each of `formals` starts at its `firsts`, and takes its `nexts` while `condition` holds."""

    place: Place
    formals: list[Term] = field(default_factory=list)
    firsts: list[Term] = field(default_factory=list)
    nexts: list[Term] = field(default_factory=list)
    condition: Any = None

    def needed_for(self, places: set[int]) -> set[int]:
        """The variables that these rest on, in some pass."""
        own = {formal: at for at, formal in enumerate(self.formals)}
        needed, pending = (
            set[int](),
            [*places, *(own[f] for f in self.condition.formals if f in own)],
        )
        while pending:
            if (at := pending.pop()) not in needed:
                needed.add(at)
                pending += (own[each] for each in self.nexts[at].formals if each in own)
        return needed

    def item(self, at: int) -> Term:
        parts = [each for k in self.needed_for({at}) for each in (self.firsts[k], self.nexts[k])]
        whole = Term("item", (self.condition, *parts), (self, at), self.formals[at].is_integer)
        whole.args, whole.formals = (), whole.formals - set(self.formals)
        return whole


def number(value: float, is_integer: bool = False) -> Term:
    return Term("number", (), float(value), is_integer)


ZERO, ONE = number(0, True), number(1, True)


def is_number(term: Term, value: float) -> bool:
    return term.op == "number" and term.value == value


def is_same(a: Term, b: Term) -> bool:
    return a is b or (a.op == "number" and is_number(b, a.value))


def apply(op: str, *args: Term, is_integer: bool = False) -> Term:
    """What is undefined for numbers stays as it is written, since its arm may never be taken."""
    first, last = args[0], args[-1]
    is_integer = is_integer or op in CONDITIONS
    if first.op == last.op == "number":
        try:
            if math.isfinite(value := _FOLDS[op](*[each.value for each in args])):
                return number(value, is_integer)
        except (ArithmeticError, ValueError):
            pass
    if op == "*" and (is_number(first, 0) or is_number(last, 0)):
        return number(0, is_integer)
    neutral = {"+": 0, "-": 0, "*": 1, "/": 1}.get(op)
    if neutral is not None and is_number(last, neutral):
        return typed(first, is_integer)
    if op in ("+", "*") and is_number(first, op == "*"):
        return typed(last, is_integer)
    return Term(op, args, None, is_integer)


def typed(term: Term, is_integer: bool) -> Term:
    """The same value, which further arithmetic takes for an integer or for a real."""
    if term.is_integer == is_integer:
        return term
    return (
        number(term.value, is_integer)
        if term.op == "number"
        else Term("as", (term,), None, is_integer)
    )


def test_of(term: Term) -> Term:
    if term.op == "number":
        return ONE if term.value else ZERO
    return term if term.op in CONDITIONS else apply("!=", term, ZERO)


def negation(test: Term) -> Term:
    return test.args[0] if test.op == "not" else apply("not", test)


def joined(op: str, a: Term, b: Term) -> Term:
    """`and` or `or` of two tests."""
    for first, second in ((a, b), (b, a)):
        if first.op == "number":
            return second if bool(first.value) == (op == "and") else first
    return Term(op, (a, b), None, True)


def holds(path: Path) -> Term:
    whole = ONE
    for test, outcome in path:
        whole = joined("and", whole, test if outcome else negation(test))
    return whole


def select(test: Term, then: Term, otherwise: Term) -> Term:
    is_integer = then.is_integer and otherwise.is_integer
    if test.op == "number" or is_same(then, otherwise):
        return typed(otherwise if is_number(test, 0) else then, is_integer)
    return Term("select", (test, then, otherwise), None, is_integer)


def named(naming: Naming, value: Term) -> Term:
    return value if value.op == "number" else Term("named", (value,), naming, value.is_integer)


def _odd(magnitude: Callable[[Term], Term], value: Term) -> Term:
    mirrored = apply("neg", magnitude(apply("neg", value)))
    return typed(select(apply("<", value, ZERO), mirrored, magnitude(value)), True)


def truncated(value: Term) -> Term:
    return _odd(lambda each: apply("floor", each), value)


def rounded(value: Term) -> Term:
    """As an assignment to an integer does it: halves go away from zero."""
    if value.is_integer:
        return value
    return _odd(lambda each: apply("floor", apply("+", each, number(0.5))), value)

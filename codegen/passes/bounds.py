"""What can be proved of a node's value from the parameters' ranges and the guards around it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from codegen import ir
from codegen.ir import Expr
from codegen.passes.analyse import Guard
from modelspec.functions import BY_NAME
from modelspec.records import Parameter

_DEPTH_UNDER_GUARDS = 6
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}


class Interval(NamedTuple):
    """An exponential may be zero, since it underflows. A product of non-zeros is taken not to."""

    low: float = -math.inf
    high: float = math.inf
    skips_zero: bool = False

    @property
    def is_nonzero(self) -> bool:
        return self.skips_zero or self.low > 0 or self.high < 0

    @property
    def is_positive(self) -> bool:
        return self.low >= 0 and self.is_nonzero

    def negated(self) -> Interval:
        return Interval(-self.high, -self.low, self.skips_zero)

    def size(self) -> Interval:
        return Interval(max(self.low, -self.high, 0), max(self.high, -self.low), self.is_nonzero)

    def within(self, other: Interval) -> Interval:
        skips_zero = self.skips_zero or other.skips_zero
        return Interval(max(self.low, other.low), min(self.high, other.high), skips_zero)


_POSITIVE = Interval(0, math.inf, True)


def _sum(a: Interval, b: Interval) -> Interval:
    is_one_sided = min(a.low, b.low) >= 0 or max(a.high, b.high) <= 0
    skips_zero = is_one_sided and (a.is_nonzero or b.is_nonzero)
    return Interval(a.low + b.low, a.high + b.high, skips_zero)


def _product(a: Interval, b: Interval) -> Interval:
    ends = [x * y if x and y else 0.0 for x in a[:2] for y in b[:2]]
    return Interval(min(ends), max(ends), a.is_nonzero and b.is_nonzero)


def _reciprocal(a: Interval) -> Interval:
    if a.low >= 0:
        return Interval(1 / a.high if a.high else 0, 1 / a.low if a.low else math.inf, True)
    return _reciprocal(a.negated()).negated() if a.high <= 0 else Interval(skips_zero=True)


def _either(a: Interval, b: Interval) -> Interval:
    return Interval(min(a.low, b.low), max(a.high, b.high), a.is_nonzero and b.is_nonzero)


def _greater(a: Interval, b: Interval) -> Interval:
    skips_zero = a.is_positive or b.is_positive or (a.is_nonzero and b.is_nonzero)
    return Interval(max(a.low, b.low), max(a.high, b.high), skips_zero)


def _called(name: str, args: list[Interval]) -> Interval:
    first = args[0]
    match name:
        case "abs":
            return first.size()
        case "sqrt":
            low, high = (math.sqrt(max(end, 0)) for end in first[:2])
            return Interval(low, high, first.is_nonzero)
        case "max":
            return _greater(*args)
        case "min":
            return _greater(first.negated(), args[1].negated()).negated()
    row = BY_NAME[name]
    if row.keeps_sign:
        low, high = (0 if first.low >= 0 else -math.inf), (0 if first.high <= 0 else math.inf)
        return Interval(low, high, first.is_nonzero)
    return Interval() if row.sign == "any" else Interval(0, math.inf, row.sign == "positive")


def _comparisons(condition: Expr, outcome: bool) -> Iterable[tuple[Expr, Expr, bool]]:
    """Each (greater, lesser, strictly) that the outcome of a condition implies."""
    if condition.op == "not":
        yield from _comparisons(condition.args[0], not outcome)
    elif condition.op == ("and" if outcome else "or"):
        for part in condition.args:
            yield from _comparisons(part, outcome)
    elif condition.op in _OPPOSITE:
        sign, (a, b) = condition.op if outcome else _OPPOSITE[condition.op], condition.args
        yield (a, b, sign == ">") if sign[0] == ">" else (b, a, sign == "<")


class Bounds:
    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self._parameters = parameters
        self._known: dict[Expr, Interval] = {}

    def __call__(self, expr: Expr, guards: Iterable[Guard] = ()) -> Interval:
        facts: dict[Expr, Interval] = {}
        for greater, lesser, is_strict in (c for each in guards for c in _comparisons(*each)):
            gap = Interval(0, math.inf, is_strict)
            for subject, fact in (
                (greater, _sum(self(lesser), gap)),
                (lesser, _sum(self(greater), gap.negated())),
                (ir.sub(greater, lesser), gap),
            ):
                facts[subject] = fact.within(facts.get(subject, fact))
        return self._under(expr, facts, _DEPTH_UNDER_GUARDS if facts else 0)

    def _under(self, expr: Expr, facts: Mapping[Expr, Interval], depth: int) -> Interval:
        if depth and not expr.static:
            found = self._of(expr, [self._under(each, facts, depth - 1) for each in expr.args])
        else:
            found = ir.evaluate(expr, self._known, self._of)
        return found.within(facts.get(expr, found))

    def _of(self, expr: Expr, args: list[Interval]) -> Interval:
        match expr.op:
            case "number":
                return Interval(expr.value, expr.value)
            case "constant" | "ambient":
                return _POSITIVE
            case "gmin":
                return Interval(0)
            case "parameter":
                each = self._parameters[expr.value]
                # Simulators do not hold a default to the range.
                if each.default_by is not None or not each.allows(each.default):
                    return Interval()
                return Interval(each.low, each.high, not each.allows(0))
            case "+" if {(e.op, e.value) for e in expr.args} == _DEVICE_TEMPERATURE:
                return _POSITIVE
            case "+" | "-":
                return _sum(args[0], args[1] if expr.op == "+" else args[1].negated())
            case "*" if expr.args[0] is expr.args[1]:
                return _product(args[0].size(), args[0].size())
            case "*" | "/":
                return _product(args[0], args[1] if expr.op == "*" else _reciprocal(args[1]))
            case "neg":
                return args[0].negated()
            case "let":
                return args[0]
            case "select":
                return _either(*args[1:])
            case "pow" if args[0].low >= 0:
                return Interval(0, math.inf, args[0].is_nonzero)
            case "call":
                return _called(expr.value, args)
        return Interval()


_DEVICE_TEMPERATURE = {("ambient", None), ("parameter", "dtemp")}


def always_defined(roots: list[Expr], parameters: Mapping[str, Parameter]) -> set[Expr]:
    """The values that need no bias and no guard, since they exist for all allowed parameters."""
    bounds, found = Bounds(parameters), set[Expr]()
    for expr in ir.walk(roots):
        if not expr.static or expr.op == "routine" or not found.issuperset(expr.args):
            continue
        if expr.op == "call":
            low, high = BY_NAME[expr.value].domain
            is_inside = math.isinf(high) and (
                math.isinf(low) or (low <= 0 and bounds(expr.args[0]).is_positive)
            )
        else:
            is_inside = expr.op not in ("/", "pow") or bounds(expr.args[expr.op == "/"]).is_positive
        if is_inside:
            found.add(expr)
    return found

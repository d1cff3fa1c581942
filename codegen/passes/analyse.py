"""Facts about the graph that other passes rely on: who uses a node, and under which guards."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from codegen import ir
from codegen.ir import Expr
from modelspec.functions import BY_NAME
from modelspec.records import Parameter

Guard = tuple[Expr, bool]


def use_counts(roots: list[Expr]) -> Counter[Expr]:
    return Counter(argument for expr in ir.walk(roots) for argument in expr.args) + Counter(roots)


def guarded_arguments(expr: Expr) -> Iterator[tuple[Expr, Guard | None]]:
    """Each argument, with the outcome of a condition that it is needed under, if any."""
    for position, argument in enumerate(expr.args):
        is_arm = expr.op == "select" and position > 0
        yield argument, (expr.args[0], position == 1) if is_arm else None


def guards(roots: Iterable[Expr]) -> dict[Expr, tuple[Guard, ...]]:
    """For each node, the outcomes that hold wherever its value matters, outermost first."""
    found: dict[Expr, tuple[Guard, ...]] = dict.fromkeys(roots, ())
    for expr in reversed(ir.walk(list(found))):
        for argument, guard in guarded_arguments(expr):
            here = found[expr] if guard is None or guard in found[expr] else (*found[expr], guard)
            found[argument] = tuple(each for each in found.get(argument, here) if each in here)
    return found


def outermost(scopes: Iterable[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """The fewest scopes that cover these, where a scope is the path of arms that leads to it.

    Both arms of one choice count as the scope around it.
    """
    kept: dict[tuple[Any, ...], None] = {}
    for scope in sorted(dict.fromkeys(scopes), key=len):
        if not any(scope[:depth] in kept for depth in range(len(scope))):
            kept[scope] = None
    for scope in kept:
        match scope:
            case (*outer, (Expr() as select, True)) if (*outer, (select, False)) in kept:
                return outermost([tuple(outer), *kept])
    return list(kept)


def known_positive(roots: Iterable[Expr], parameters: Mapping[str, Parameter]) -> set[Expr]:
    """The nodes that are above zero at every bias. An exponential is not, since it underflows."""
    # 2 is above zero, 1 is not below zero, and 0 is not known.
    level: dict[Expr, int] = {}
    for expr in ir.walk(roots):
        args = [level[argument] for argument in expr.args]
        match expr.op:
            case "number":
                level[expr] = (expr.value >= 0) + (expr.value > 0)
            case "constant" | "ambient":
                level[expr] = 2
            case "parameter":
                low = parameters[expr.value].low
                level[expr] = (low >= 0) + (low >= 0 and not parameters[expr.value].allows(0))
            case "+" if {each.op for each in expr.args} == {"ambient", "parameter"} and "dtemp" in [
                each.value for each in expr.args
            ]:
                level[expr] = 2
            case "+":
                level[expr] = max(args) if min(args) else 0
            case "*" if expr.args[0] is expr.args[1]:
                level[expr] = max(args[0], 1)
            case "*" | "/" | "let":
                level[expr] = min(args)
            case "select":
                level[expr] = min(args[1:])
            case "call" if expr.value in ("sqrt", "abs", "max"):
                level[expr] = max(*args, expr.value != "max")
            case "call":
                level[expr] = {"any": 0, "not negative": 1, "positive": 2}[BY_NAME[expr.value].sign]
            case _:
                level[expr] = min(args[0], 1) if expr.op == "pow" else 0
    return {expr for expr, found in level.items() if found == 2}


def always_defined(roots: list[Expr], parameters: Mapping[str, Parameter]) -> set[Expr]:
    """The values that need no bias and no guard, since they exist for all allowed parameters."""
    positive, found = known_positive(roots, parameters), set[Expr]()
    for expr in ir.walk(roots):
        if expr.op == "call":
            low, high = BY_NAME[expr.value].domain
            is_inside = math.isinf(high) and (
                math.isinf(low) or (low <= 0 and expr.args[0] in positive)
            )
        elif expr.op in ("/", "pow"):
            is_inside = expr.args[expr.op == "/"] in positive
        else:
            is_inside = expr.static
        if is_inside and found.issuperset(expr.args):
            found.add(expr)
    return found

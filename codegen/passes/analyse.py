"""Facts about the graph that other passes rely on: who uses a node, and under which guards."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from codegen import ir
from codegen.ir import Expr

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


def switches(roots: Iterable[Expr]) -> dict[Expr, list[Guard]]:
    """Each node's guards that need no bias."""
    return {expr: [g for g in found if g[0].static] for expr, found in guards(roots).items()}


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

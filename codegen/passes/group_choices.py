"""Named values in a row that choose by one condition become one choice between two tuples.

What their arms share is then worked out inside the arm, as it is under the `if` of a source file.
"""

from __future__ import annotations

from itertools import groupby

from codegen import ir
from codegen.ir import Expr, Program
from codegen.passes.limit_steps import SUFFIX
from modelspec.routines import FORMAL_MARK


def _names_under(choice: Expr, ranks: dict[Expr, int]) -> set[Expr]:
    found, pending = set[Expr](), list(choice.args)
    while pending:
        if (expr := pending.pop()) not in found:
            found.add(expr)
            pending += () if expr in ranks else expr.args
    return found


def _groups(named: list[Expr]) -> list[list[Expr]]:
    """None of a group uses another. What needs no bias is kept apart, to be worked out once."""
    ranks, groups = {each: at for at, each in enumerate(named)}, list[list[Expr]]()
    for condition, row in groupby(
        named, lambda e: e.args[0].args[0] if e.args[0].op == "select" else None
    ):
        current: list[Expr] = []
        for each in row if condition else ():
            if not _names_under(each.args[0], ranks).isdisjoint(current):
                groups, current = [*groups, current], []
            current.append(each)
        groups.append(current)
    parts = (
        [each for each in group if each.static == static]
        for group in groups
        for static in (True, False)
    )
    return [each for each in parts if len(each) > 1]


def group_choices(program: Program) -> Program:
    if not program.declaration.is_read:
        return program
    order = {name: at for at, name in enumerate(program.declaration.definitions)}
    lets = [each for each in ir.walk(program.roots) if each.op == "let"]
    rows = [
        sorted((e for e in lets if e.value in order), key=lambda e: order[e.value]),
        sorted(
            (e for e in lets if e.value.endswith(SUFFIX) and e.value.removesuffix(SUFFIX) in order),
            key=lambda e: order[e.value.removesuffix(SUFFIX)],
        ),
        sorted(
            (e for e in lets if FORMAL_MARK in e.value),
            key=lambda e: e.value.partition(FORMAL_MARK)[2],
        ),
    ]
    # First each member becomes a pick from its group, whose arms are still the old nodes.
    picks: dict[Expr, Expr] = {}
    for group in (group for row in rows for group in _groups(row)):
        arms = (ir.node("tuple", *(each.args[0].args[side] for each in group)) for side in (1, 2))
        whole = ir.node(
            "select", group[0].args[0].args[0], *arms, value=tuple(each.value for each in group)
        )
        picks |= {
            each: ir.let(each.value, ir.node("pick", whole, value=at))
            for at, each in enumerate(group)
        }
    new: dict[Expr, Expr] = {}
    pending = list(program.roots)
    while pending:
        shape = picks.get(expr := pending[-1], expr)
        if waiting := [each for each in shape.args if each not in new]:
            pending += waiting
        else:
            new[pending.pop()] = ir.node(
                shape.op, *(new[each] for each in shape.args), value=shape.value
            )
    return program.replaced(new)

"""Turns any set of collapses into one that simulators carry out rightly.

A simulator merges an internal node into another. It passes over a collapse that would join two
terminals, or a terminal and ground, and ngspice loses nodes on a collapse that closes a loop. So
each collapse is weighed against those before it: it merges, it becomes a short with a current of
its own, or it has nothing left to do.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy

from modelspec.constants import quantity
from modelspec.errors import DeclarationError
from modelspec.records import Branch, Collapse, Declaration, Node, Probe

MAX_PATHS = 200
# An ideal short would be singular beside a second one, or between terminals wired together.
SHORT_RESISTANCE = 1e-9
_UNITS = {"electrical": ("A", "Ohm"), "thermal": ("W", "K/W"), "unknown": ("", "")}


def _joined(
    earlier: Sequence[Collapse], start: Node | None, is_goal: Callable[[Node | None], bool]
) -> sympy.Basic:
    """The condition that these collapses lead from `start` to a goal."""
    found: list[sympy.Basic] = []
    pending: list[tuple[tuple[Node | None, ...], tuple[sympy.Basic, ...]]] = [((start,), ())]
    for _ in range(MAX_PATHS * (len(earlier) + 1)):
        if not pending:
            return sympy.Or(*found)
        path, conditions = pending.pop()
        if is_goal(path[-1]):
            found.append(sympy.And(*conditions))
            continue
        for each in earlier:
            for here, there in ((each.positive, each.negative), (each.negative, each.positive)):
                if here == path[-1] and there not in path:
                    pending.append(((*path, there), (*conditions, each.when)))
        if len(found) > MAX_PATHS:
            break
    raise DeclarationError(
        f"the collapses form a mesh with more than {MAX_PATHS} paths between two nodes. "
        "Keep some of its resistances above zero.",
        earlier[-1].origin,
    )


def _is_outside(node: Node | None) -> bool:
    return node is None or node.terminal


def _unless(when: sympy.Basic, branch: Branch) -> Branch:
    def guarded(term: sympy.Expr) -> sympy.Expr:
        return sympy.Piecewise((0, when), (term, True))

    noise = tuple(replace(each, density=guarded(each.density)) for each in branch.noise)
    return replace(
        branch, static=guarded(branch.static), stored=guarded(branch.stored), noise=noise
    )


def _with_short(declaration: Declaration, collapse: Collapse, when: sympy.Basic) -> Declaration:
    name = "_".join(["x_short", *collapse.nodes])
    taken = {*declaration.parameters, *declaration.definitions}
    while name in taken | {node.name for node in declaration.nodes}:
        name += "0"
    text = f"The flow through ({', '.join(collapse.nodes)}) while collapses join two terminals"
    carrier = Node(name, "unknown", False, text, collapse.origin, (-1.0, 1.0))
    own, across = Probe(carrier, None), Probe(collapse.positive, collapse.negative)
    flow_unit, resistance_unit = _UNITS[collapse.positive.kind]
    flow = quantity(1, flow_unit) * own.symbol
    drop = across.symbol - quantity(SHORT_RESISTANCE, resistance_unit) * flow
    zero, origin = sympy.S.Zero, collapse.origin
    return replace(
        declaration,
        nodes=(*declaration.nodes, carrier),
        probes={**declaration.probes, own.symbol: own, across.symbol: across},
        branches=(
            *declaration.branches,
            Branch(collapse.positive, collapse.negative, flow, zero, (), origin),
            Branch(carrier, None, drop, zero, (), origin),
        ),
        collapses=(*declaration.collapses, Collapse(carrier, None, sympy.Not(when), origin)),
    )


def resolve_collapses(written: Declaration) -> Declaration:
    """The same model, whose collapses never close a loop or join what lies outside it."""
    result = replace(written, collapses=())
    # ngspice also loses nodes on merging one that is grounded already, so ground comes last.
    ordered = sorted(written.collapses, key=lambda each: each.negative is None)
    for at, each in enumerate(ordered):
        earlier, ends = ordered[:at], (each.positive, each.negative)
        closes_loop = _joined(earlier, ends[0], lambda node, end=ends[1]: node == end)  # type: ignore[misc]
        bridges = sympy.And(*(_joined(earlier, end, _is_outside) for end in ends))
        merges = each.when & ~closes_loop & ~bridges
        if merges != each.when:
            branches = (
                _unless(each.when, b) if written.collapse_of(b) is each else b
                for b in result.branches
            )
            result = replace(result, branches=tuple(branches))
        if merges != sympy.false:
            result = replace(result, collapses=(*result.collapses, replace(each, when=merges)))
        if bridges not in (sympy.false, closes_loop):
            result = _with_short(result, each, each.when & bridges & ~closes_loop)
    collapses = tuple(sorted(result.collapses, key=lambda each: each.negative is None))
    is_same = collapses == written.collapses
    return written if is_same else replace(result, collapses=collapses, unresolved=written)

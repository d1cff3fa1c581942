"""Which node stands for each group of collapsed nodes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import compress

from modelspec.records import Declaration, Node
from validation.oracle import Oracle, formula


def leaders(nodes: Sequence[str], pairs: Iterable[Sequence[str]]) -> dict[str, str | None]:
    """The first of a group in the declared order leads it, and None is the reference."""
    rank = {node: at for at, node in enumerate(nodes)}
    for pair in pairs:
        joined = [rank[node] for node in pair] + [-1] * (len(pair) == 1)
        rank = {node: min(joined) if at in joined else at for node, at in rank.items()}
    return {node: nodes[at] if at >= 0 else None for node, at in rank.items()}


def grounded(left_off: Iterable[Node]) -> list[tuple[str]]:
    return [(node.name,) for node in left_off if not node.floats]


def holding(
    declaration: Declaration, values: dict[str, float], temperature: float
) -> tuple[bool, ...]:
    """Whether each collapse's condition holds."""
    if not declaration.collapses:
        return ()
    oracle = Oracle(declaration, values, temperature)
    needed = declaration.needed_by(*(each.when for each in declaration.collapses))
    known = oracle.named({node.name: 0 for node in declaration.nodes}, only=needed)
    return tuple(bool(formula(each.when)(known)) for each in declaration.collapses)


def declared_leaders(
    declaration: Declaration,
    values: dict[str, float],
    temperature: float,
    left_off: Iterable[Node] = (),
) -> dict[str, str | None]:
    pairs = (each.nodes for each in declaration.collapses)
    active = compress(pairs, holding(declaration, values, temperature))
    return leaders([node.name for node in declaration.nodes], [*active, *grounded(left_off)])

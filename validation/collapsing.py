"""Which node stands for each group of collapsed nodes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from modelspec.records import Declaration
from validation.oracle import Oracle, formula


def leaders(nodes: Sequence[str], pairs: Iterable[Sequence[str]]) -> dict[str, str | None]:
    """The first of a group in the declared order leads it, and None is the reference."""
    rank = {node: at for at, node in enumerate(nodes)}
    for pair in pairs:
        joined = [rank[node] for node in pair] + [-1] * (len(pair) == 1)
        rank = {node: min(joined) if at in joined else at for node, at in rank.items()}
    return {node: nodes[at] if at >= 0 else None for node, at in rank.items()}


def declared_leaders(
    declaration: Declaration, values: dict[str, float], temperature: float
) -> dict[str, str | None]:
    nodes, pairs = [node.name for node in declaration.nodes], []
    if declaration.collapses:
        oracle = Oracle(declaration, declaration.values() | values, temperature)
        needed = set().union(*(oracle.needed_by(each.when) for each in declaration.collapses))
        known = oracle.named(dict.fromkeys(nodes, 0), only=needed)
        pairs = [each.nodes for each in declaration.collapses if formula(each.when)(known)]
    return leaders(nodes, pairs)

"""What a passive store must not do, as margins that fall below zero when it does."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy

from modelspec.records import Branch, Declaration, symbol

# Published charges leave less than this below zero: of a node's own largest capacitance, of the
# model's largest, and in farads.
_OF_ITS_OWN, _OF_ALL, _LEAST = 1e-3, 1e-6, 1e-21

Slopes = Mapping[tuple[str, str], Any]


class Store(NamedTuple):
    """`value` and `margin` are numbers, or arrays of one for each bias."""

    fault: str
    value: Any
    margin: Any
    unit: str
    branches: list[Branch]


def _plain_pairs(declaration: Declaration) -> list[tuple[str, str]]:
    """Pairs of nodes that only capacitors between the two couple. A transistor's charges, whose
    cross terms may have either sign, do not count."""
    follows = {key: set(probe.nodes) for key, probe in declaration.probes.items()}

    def nodes_in(expression: sympy.Basic) -> set[str]:
        return set().union(*(follows.get(each, ()) for each in expression.free_symbols))

    for each in declaration.definitions.values():
        follows[symbol(each.name)] = nodes_in(each.expression)
    charges = [(set(b.nodes), nodes_in(b.stored)) for b in declaration.branches if b.stored != 0]
    electrical = {node.name for node in declaration.nodes if node.kind == "electrical"}
    pairs = {(min(ends), max(ends)) for ends, _ in charges if len(ends & electrical) == 2}
    return [
        (a, b)
        for a, b in sorted(pairs)
        if all(ends == used == {a, b} for ends, used in charges if a in ends and b in used)
    ]


def stores(
    declaration: Declaration, slopes: Slopes, at_rest: Slopes, leaders: Mapping[str, str | None]
) -> Iterator[Store]:
    """`slopes` are those of the charges at some bias. `leaders` says which nodes are one."""

    def largest(rows: list[str], columns: list[str]) -> Any:
        sizes = (abs(slopes.get((row, column), 0.0)) for row in rows for column in columns)
        return np.max(np.broadcast_arrays(0.0, *sizes), axis=0)

    def between(rows: list[str], columns: list[str]) -> Any:
        return sum(slopes.get((row, column), 0.0) for row in rows for column in columns)

    groups = {name: [each for each in leaders if leaders[each] == name] for name in leaders}
    kinds = {
        n.kind: [e.name for e in declaration.nodes if e.kind == n.kind] for n in declaration.nodes
    }
    overall = {kind: largest(names, names) for kind, names in kinds.items()}
    storing = [each for each in declaration.branches if each.stored != 0]
    for node in (each for each in declaration.nodes if groups[each.name]):
        name, group = node.name, groups[node.name]
        own, branches = between(group, group), [b for b in storing if set(group) & set(b.nodes)]
        if node.kind == "unknown":
            rest = at_rest.get((name, name), 0.0)
            margin = own * np.sign(rest) + _OF_ITS_OWN * abs(rest)
            yield Store(f"the time constant of '{name}' changes sign", own, margin, "", branches)
        else:
            slack = _OF_ITS_OWN * largest(group, kinds[node.kind]) + _OF_ALL * overall[node.kind]
            unit = " F" if node.kind == "electrical" else " J/K"
            yield Store(
                f"'{name}' stores less as it rises", own, own + slack + _LEAST, unit, branches
            )
    for a, b in _plain_pairs(declaration):
        if groups[a] == [a] and groups[b] == [b]:
            value = -between([a], [b])
            margin = value + _OF_ALL * overall["electrical"] + _LEAST
            branches = [each for each in storing if set(each.nodes) == {a, b}]
            yield Store(f"the capacitance of ({a}, {b}) is negative", value, margin, " F", branches)

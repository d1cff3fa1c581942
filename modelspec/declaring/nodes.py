"""Terminals, internal nodes, unknowns and their potentials."""

from __future__ import annotations

import sympy

from modelspec.builder import Builder
from modelspec.records import (
    Node,
    Span,
)


class Nodes(Builder):
    def terminals(self, *terminal_names: str) -> tuple[Node, ...]:
        """Electrical terminals. Netlists list all terminals in the order of declaration."""
        return tuple(self._add_node(name, "electrical", True) for name in terminal_names)

    def thermal_terminals(self, *terminal_names: str, optional: bool = False) -> tuple[Node, ...]:
        """Terminals that carry the rise above the simulator's temperature, in K.

        A netlist may leave `optional` ones off. They then stay at the simulator's temperature.
        """
        return tuple(
            self._add_node(name, "thermal", True, optional=optional) for name in terminal_names
        )

    def node(self, name: str, description: str = "", *, span: Span | None = None) -> Node:
        """An internal node. Checks sample it over `span`, or else over the operating range."""
        return self._add_node(name, "electrical", False, description, span)

    def thermal_node(self, name: str, description: str = "", *, span: Span | None = None) -> Node:
        return self._add_node(name, "thermal", False, description, span)

    def voltage(self, positive: Node, negative: Node | None = None) -> sympy.Symbol:
        """The voltage of one electrical node over another, or over ground."""
        return self._probe(positive, negative, "electrical")

    def rise(self, hot: Node, cold: Node | None = None) -> sympy.Symbol:
        """The temperature of one thermal node over another, or over ambient."""
        return self._probe(hot, cold, "thermal")

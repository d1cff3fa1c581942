"""Terminals, internal nodes, unknowns and their potentials."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import sympy

from modelspec.builder import Builder, NodeKind
from modelspec.errors import DeclarationError
from modelspec.parameters import make_parameter
from modelspec.records import (
    Node,
    Span,
    connected_flag,
)

Optional = bool | Literal["open"]


class Nodes(Builder):
    def terminals(
        self, *terminal_names: str, optional: Optional = False, descriptions: Sequence[str] = ()
    ) -> tuple[Node, ...]:
        """Electrical terminals. Netlists list all terminals in the order of declaration.

        A netlist may leave `optional` ones off. They are then grounded, or with `optional="open"`
        become internal nodes. `descriptions` holds a text for each.
        """
        return self._terminals(terminal_names, "electrical", optional, descriptions)

    def thermal_terminals(
        self, *terminal_names: str, optional: Optional = False, descriptions: Sequence[str] = ()
    ) -> tuple[Node, ...]:
        """Terminals that carry the rise above the simulator's temperature, in K.

        An `optional` one that is left off stays at that temperature, unless it is "open".
        """
        return self._terminals(terminal_names, "thermal", optional, descriptions)

    def _terminals(
        self, names: Sequence[str], kind: NodeKind, optional: Optional, descriptions: Sequence[str]
    ) -> tuple[Node, ...]:
        texts = (
            [descriptions] if isinstance(descriptions, str) else descriptions or [""] * len(names)
        )
        if not isinstance(texts, list | tuple) or len(texts) != len(names):
            raise DeclarationError(f"`descriptions` needs a list with a text for each of {names}.")
        return tuple(
            self._add_node(name, kind, True, text, optional=optional)
            for name, text in zip(names, texts, strict=True)
        )

    def connected(self, terminal: Node) -> sympy.Basic:
        """The condition that a netlist has not left this optional terminal off."""
        self._check_ends(terminal, None, getattr(terminal, "kind", "electrical"))
        if not terminal.optional:
            raise DeclarationError(f"'{terminal.name}' is always connected. Declare it `optional`.")
        name, text = connected_flag(terminal.name), f"Whether {terminal.name} is connected"
        flag = make_parameter(name, 1, "", text, integer=True, minimum=0, maximum=1)
        return self._add_setting(flag) > 0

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

"""Cards, and what the author says of the model for validation to check."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

import sympy

from modelspec import names
from modelspec.constants import CELSIUS_ZERO
from modelspec.declaring.branches import Branches
from modelspec.errors import DeclarationError, VAForgeError, suggestion
from modelspec.parameters import Unset, check_span, check_text
from modelspec.records import (
    Card,
    Claims,
    Node,
    Span,
)


class Claiming(Branches):
    def card(
        self,
        name: str,
        description: str = "",
        values: Mapping[str, float] | None = None,
        /,
        **more: float,
    ) -> None:
        """A named set of parameter values. A name such as `is` goes in the `values` mapping."""
        name = names.folded(name, "a card")
        if name in self._cards or name == self.name:
            raise DeclarationError(f"the name '{name}' is taken. Give the card another.")
        checked = {}
        for key, value in {**(values or {}), **more}.items():
            if isinstance(value, Unset):
                continue
            found = self._parameters.get(str(key).lower()) or self._aliases.get(str(key).lower())
            tnom = self._parameters.get("tnom")
            if not found and str(key).lower() == "tref" and tnom and self._offers_tref:
                found, value = tnom, value + CELSIUS_ZERO
            if not found:
                hint = suggestion(key, self._parameters)
                raise DeclarationError(f"the card '{name}' sets '{key}', no parameter. {hint}")
            if found.name in checked and str(key).lower() != "tref":
                raise DeclarationError(f"the card '{name}' sets '{found.name}' twice. Keep one.")
            try:
                checked[found.name] = found.checked(value)
            except VAForgeError as error:
                raise DeclarationError(f"in the card '{name}', {error}") from None
        self._finished = None
        self._cards[name] = Card(name, check_text(description, name), checked)

    def claims(
        self,
        *,
        continuity: int = 0,
        passive: bool = False,
        symmetric: tuple[Node, Node] | None = None,
        polarity: sympy.Symbol | None = None,
        rests_at_zero: bool = True,
        negative_capacitance: bool = False,
        bistable: bool = False,
    ) -> None:
        """What validation should hold the model to.

        `continuity` is the highest derivative that is continuous across every branch boundary.
        `symmetric` names two terminals that can be exchanged, and `polarity` a ±1 parameter that
        mirrors every voltage and current. A source, such as a solar cell, does not rest at zero.
        With `negative_capacitance`, a node may store less as it rises. A `bistable` model has two
        stable states at some bias, with an unstable one between them.
        """
        if continuity not in range(5):
            raise DeclarationError(f"`continuity` is an order from 0 to 4, not {continuity!r}.")
        if polarity is not None and getattr(polarity, "name", None) not in self._parameters:
            raise DeclarationError(f"`polarity` needs a parameter of this model, not {polarity}.")
        pins = None
        if symmetric is not None:
            first, second = symmetric
            self._check_ends(first, second, getattr(first, "kind", "electrical"))
            pins = first.name, second.name
        self._finished = None
        sign = None if polarity is None else polarity.name
        self._claims = Claims(
            continuity, passive, pins, sign, rests_at_zero, negative_capacitance, bistable
        )

    def operating_range(
        self,
        *,
        voltage: Span | None = None,
        temperature: Span | None = None,
        rise: Span | None = None,
    ) -> None:
        """Where the model is meant to hold: terminal voltages, ambient in K, and thermal rise."""
        given = {"voltage": voltage, "temperature": temperature, "rise": rise}
        spans = {key: check_span(span, f"`{key}`") for key, span in given.items() if span}
        self._finished = None
        self._range = dataclasses.replace(self._range, **spans)

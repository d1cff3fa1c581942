"""What the functions that put one whole model inside a new one share."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, replace

from modelspec.errors import DeclarationError
from modelspec.model import Model
from modelspec.records import Declaration, Node


def declaration_of(model: object, role: str) -> Declaration:
    if not isinstance(model, Model):
        raise DeclarationError(f"{role} has to be a Model, not {model!r}. Use `load_model`.")
    return model.declaration


def same_terminals(outer: Model, terminals: Iterable[Node]) -> dict[str, Node]:
    return {
        node.name: outer._add_node(
            node.name,
            node.kind,
            True,
            node.description,
            node.span,
            "open" if node.floats else node.optional,
        )
        for node in terminals
    }


def carry_claims(outer: Model, inner: Declaration, continuity: int) -> None:
    claims = inner.claims
    outer.claims(
        continuity=continuity,
        passive=claims.passive,
        symmetric=claims.symmetric and (outer[claims.symmetric[0]], outer[claims.symmetric[1]]),
        polarity=outer[claims.polarity] if claims.polarity else None,
        rests_at_zero=claims.rests_at_zero,
        negative_capacitance=claims.negative_capacitance,
        bistable=claims.bistable,
    )
    outer._claims = replace(outer._claims, are_stated=claims.are_stated)
    outer.operating_range(**asdict(inner.operating_range))

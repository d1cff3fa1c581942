"""Laws in length and width for any model's parameters, so that one card serves all sizes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy

from modelspec.constants import quantity
from modelspec.errors import DeclarationError, VAForgeError, suggestion
from modelspec.model import Model
from modelspec.records import Declaration, Parameter
from modelspec.wrapping import carry_claims, declaration_of, same_terminals

__all__ = ["with_size_laws"]

# The powers of lref/l and of wref/w. Over two decades, a cube root is close to a logarithm.
TERMS: dict[str, tuple[float, float]] = {
    "l": (1, 0),
    "w": (0, 1),
    "lw": (1, 1),
    "l2": (2, 0),
    "w2": (0, 2),
    "lr": (1 / 3, 0),
    "wr": (0, 1 / 3),
}
# Keeps a law finite, and its parameter off an open bound, at sizes far below those of the card.
_MOST_EXPONENT = 30


def _parameter(inner: Declaration, name: str) -> Parameter:
    try:
        return inner.parameter(name)
    except VAForgeError as error:
        raise DeclarationError(str(error)) from None


def _size(outer: Model, inner: Declaration, name: str, least: float, word: str) -> sympy.Expr:
    """The reference over the size. A model with no such parameter gains it."""
    if name.lower() in inner.parameters:
        size = outer._add_parameter(replace(inner.parameter(name), instance=True))
    else:
        size = outer.parameter(name, least, "m", word.capitalize(), above=0, instance=True)
    text = f"The {word} at which a term of the size laws is 1"
    reference = outer.parameter(f"{word[0]}ref_law", least, "m", text, above=0)
    return outer.let(f"{word}_ratio", reference / outer.si(size), "")


def _law(outer: Model, parameter: Parameter, terms: Mapping[str, sympy.Expr]) -> sympy.Symbol:
    name, unit = parameter.name, parameter.unit
    if parameter.integer or parameter.formulas:
        raise DeclarationError(
            f"'{name}' is a whole number, or its default or range follows other parameters, so it "
            "cannot have a size law. Leave it out."
        )
    own = outer._add_parameter(parameter)
    is_factor = math.isfinite(parameter.low) and parameter.low >= 0
    low, high = parameter.typical or (0, abs(parameter.default) or 1)
    reach = 2.0 if is_factor else (high - low) / 2
    change = sum(
        term
        * outer.parameter(
            f"{name}_{ending}",
            0.0,
            "" if is_factor else unit,
            f"Term '{ending}' in the size law of {name}",
            typical=(-reach, reach),
            flips=parameter.flips and not is_factor,
        )
        for ending, term in terms.items()
    )

    def bound(value: float) -> sympy.Expr | float:
        return quantity(value, unit) if unit and value else value

    if is_factor:
        factor = sympy.exp(sympy.Max(sympy.Min(change, _MOST_EXPONENT), -_MOST_EXPONENT))
        value = bound(parameter.low) + (own - bound(parameter.low)) * factor
    else:
        value = own + change
        if math.isfinite(parameter.low):
            value = sympy.Max(value, bound(parameter.low))
    if math.isfinite(parameter.high):
        value = sympy.Min(value, bound(parameter.high))
    return outer.let(f"{name}_sized", value, unit or None, f"{name} at this size")


def with_size_laws(
    device: Model,
    laws: Mapping[str, str | Sequence[str]],
    name: str | None = None,
    *,
    length: str = "l",
    width: str = "w",
    reference: tuple[float, float] = (1e-6, 1e-6),
) -> Model:
    """The device, with each parameter in `laws` following its length and width.

    A law lists terms of `TERMS`. The term t of the parameter p gets the coefficient `p_t`, and p
    is then the value for a very large device. The terms add to a signed parameter, and their
    exponential multiplies one that cannot be negative. `reference` is the length and the width in
    m at which each term is 1; the smallest of the process suit best.
    """
    inner = declaration_of(device, "the device")
    outer = Model(name or f"{inner.name}_sized", inner.description, reference=inner.reference)
    pins = same_terminals(outer, inner.terminals)
    ratios = [
        _size(outer, inner, size, least, word)
        for size, least, word in zip((length, width), reference, ("length", "width"), strict=True)
    ]
    bound = {each: outer[each] for each in (length, width) if each.lower() in inner.parameters}
    for key, law in laws.items():
        parameter, endings = _parameter(inner, key), law.split() if isinstance(law, str) else law
        if parameter.name in (length.lower(), width.lower()):
            raise DeclarationError(f"'{key}' is a size itself. Leave it out of the laws.")
        for ending in endings:
            if ending not in TERMS:
                raise DeclarationError(f"a size law has no '{ending}'. {suggestion(ending, TERMS)}")
        terms = {
            ending: math.prod(
                r ** sympy.nsimplify(p) for r, p in zip(ratios, TERMS[ending], strict=True)
            )
            for ending in endings
        }
        bound[parameter.name] = _law(outer, parameter, terms)
    outer.place(device, "", pins, parameters=bound)
    carry_claims(outer, inner, inner.claims.continuity)
    for card in inner.cards.values():
        outer.card(card.name, card.description, card.values)
    return outer

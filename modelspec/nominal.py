"""The temperature at which a card was measured: SPICE's `tnom` in °C, or `tnom` in kelvin."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import sympy

from modelspec.constants import CELSIUS_ZERO, quantity
from modelspec.records import Declaration, Definition, Noise, Rule, given_flag, symbol
from modelspec.units import CELSIUS

NAMES = ("tnom", "tref")
TEXT = "Temperature at which the parameters were measured"
# A card is rarely measured below 200 K, and often between 60 and 200 °C.
_DOUBTFUL = 200
_IN_KELVIN = "tnom_k"


def _has_tref(declaration: Declaration) -> bool:
    tref = declaration.parameters.get("tref")
    return bool(tref and tref.description.endswith("in place of tnom"))


def nominal_kelvin(declaration: Declaration, values: Mapping[str, float]) -> float:
    given = declaration.given(None, values)
    if "tref" in given and _has_tref(declaration):
        return given["tref"] + CELSIUS_ZERO
    tnom = declaration.parameters["tnom"]
    return given.get("tnom", tnom.default) + CELSIUS_ZERO * (tnom.unit == CELSIUS)


def as_tnom(declaration: Declaration, kelvin: float) -> float:
    """In the unit of this model's `tnom`."""
    is_celsius = declaration.parameters["tnom"].unit == CELSIUS
    return round(kelvin - CELSIUS_ZERO, 10) if is_celsius else kelvin


def with_tref(declaration: Declaration, is_offered: bool) -> Declaration:
    """A `tnom` in kelvin gains a warning against a slip, and if it is offered, `tref` in °C."""
    tnom = declaration.parameters.get("tnom")
    taken = {*declaration.parameters, *declaration.definitions, *declaration.aliases}
    taken |= {each.name for each in declaration.nodes} | {each.name for each in declaration.slopes}
    if not tnom or tnom.unit != "K" or tnom.origin.is_read:
        return declaration
    is_free = is_offered and taken.isdisjoint(("tref", _IN_KELVIN))
    is_given, old = symbol(given_flag("tref")) > 0, symbol("tnom")
    text = f"tnom is in kelvin here, and below {_DOUBTFUL} K it looks like a Celsius value."
    slip = Rule(
        (old < _DOUBTFUL) & ~is_given if is_free else old < _DOUBTFUL,
        f"{text} For Celsius, give tref." if is_free else text,
        False,
        tnom.origin,
    )
    if not is_free:
        return replace(declaration, rules=(*declaration.rules, slip))
    tref = replace(
        tnom,
        name="tref",
        default=round(tnom.default - CELSIUS_ZERO, 10),
        unit=CELSIUS,
        description=f"{TEXT}, in place of tnom",
        low=-CELSIUS_ZERO,
        low_open=True,
        written="",
        aliases=(),
        typical=None,
    )
    value = sympy.Piecewise((symbol("tref") + quantity(CELSIUS_ZERO, "K"), is_given), (old, True))
    kelvin = Definition(_IN_KELVIN, value, "K", "Nominal temperature", tnom.origin)
    changed = _substituted(declaration, {old: symbol(_IN_KELVIN)})
    return replace(
        changed,
        parameters={**declaration.parameters, "tref": tref},
        definitions={_IN_KELVIN: kelvin, **changed.definitions},
        rules=(*changed.rules, slip),
        asked=declaration.asked | {"tref"},
    )


def _substituted(declaration: Declaration, new: Mapping[sympy.Symbol, sympy.Symbol]) -> Declaration:
    def moved(e: sympy.Basic | None) -> sympy.Basic | None:
        return e if e is None else e.xreplace(new)

    definitions = {
        name: replace(
            each,
            expression=moved(each.expression),
            limit=each.limit and (moved(each.limit[0]), moved(each.limit[1])),
        )
        for name, each in declaration.definitions.items()
    }
    branches = (
        replace(
            each,
            static=moved(each.static),
            stored=moved(each.stored),
            initial=moved(each.initial),
            noise=tuple(Noise(n.name, moved(n.density), moved(n.exponent)) for n in each.noise),
        )
        for each in declaration.branches
    )
    return replace(
        declaration,
        definitions=definitions,
        branches=tuple(branches),
        collapses=tuple(replace(each, when=moved(each.when)) for each in declaration.collapses),
        rules=tuple(replace(each, when=moved(each.when)) for each in declaration.rules),
        derivations=tuple(replace(each, of=moved(each.of)) for each in declaration.derivations),
    )

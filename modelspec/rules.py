"""Warnings and errors on combinations of parameters."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import lru_cache

import mpmath
import sympy

from modelspec.errors import DeclarationError, VAForgeError
from modelspec.evaluation import formula
from modelspec.parameters import Unset
from modelspec.records import AMBIENT, GMIN, Declaration, Rule, symbol


class ModelWarning(UserWarning):
    """What a model's own `warning` says."""


def _of_bounds(declaration: Declaration) -> Iterator[Rule]:
    for name, each in declaration.parameters.items():
        message, value = f"{name} is outside its range, {each.range_text}.", symbol(name)
        for bound, is_open, strict, loose in (
            (each.low_by, each.low_open, sympy.Lt, sympy.Le),
            (each.high_by, each.high_open, sympy.Gt, sympy.Ge),
        ):
            if bound is not None:
                yield Rule((loose if is_open else strict)(value, bound), message, True, each.origin)


@lru_cache(maxsize=64)
def all_rules(declaration: Declaration) -> tuple[Rule, ...]:
    """Those that the model states, after those of the bounds that depend on parameters."""
    return (*_of_bounds(declaration), *declaration.rules)


@lru_cache(maxsize=64)
def _plan(declaration: Declaration, errors_only: bool) -> tuple[list[Rule], list[str]]:
    rules = [rule for rule in all_rules(declaration) if rule.is_error or not errors_only]
    needed = declaration.needed_by(*(rule.when for rule in rules))
    return rules, [name for name in declaration.definitions if name in needed]


def broken_rules(
    declaration: Declaration,
    values: Mapping[str, float],
    temperature: float = 300.0,
    errors_only: bool = False,
) -> list[Rule]:
    if not _plan(declaration, errors_only)[0]:
        return []
    given = tuple(pair for pair in values.items() if not isinstance(pair[1], Unset))
    return list(_broken(declaration, given, temperature, errors_only))


@lru_cache(maxsize=64)
def _broken(
    declaration: Declaration,
    values: tuple[tuple[str, float], ...],
    temperature: float,
    errors_only: bool,
) -> list[Rule]:
    """A circuit may hold hundreds of devices with the same values."""
    rules, needed = _plan(declaration, errors_only)
    given = {**declaration.resolved(dict(values)), AMBIENT.name: temperature, GMIN.name: 0}
    known = {name: mpmath.mpf(value) for name, value in given.items()}
    for name in needed:
        known[name] = formula(declaration.definitions[name].expression)(known)
    return [rule for rule in rules if formula(rule.when)(known)]


def admits(
    declaration: Declaration, values: Mapping[str, float], temperature: float = 300.0
) -> bool:
    return not broken_rules(declaration, values, temperature, errors_only=True)


def check_values(
    declaration: Declaration, values: Mapping[str, float], temperature: float = 300.0
) -> list[str]:
    """Raises the first error, and gives the warnings."""
    broken = broken_rules(declaration, values, temperature)
    if error := next((rule for rule in broken if rule.is_error), None):
        raise VAForgeError(f"{declaration.name} refuses these values: {error.message}")
    return [f"{declaration.name}: {rule.message}" for rule in broken]


def check_cards(declaration: Declaration) -> None:
    for card in (None, *declaration.cards):
        for rule in broken_rules(declaration, declaration.given(card), errors_only=True):
            if card is None and rule.origin.is_read:
                continue
            culprit = f"the card '{card}' is" if card else "the defaults are"
            raise DeclarationError(f"{culprit} refused: {rule.message}", rule.origin)

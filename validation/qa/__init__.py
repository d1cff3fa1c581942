"""Checks that follow from a declaration alone, so that every model gets them."""

from __future__ import annotations

from collections.abc import Iterator

from validation.checks import Check
from validation.crosscheck import three_paths
from validation.lab import BenchFunction, Lab
from validation.qa.continuity import continuity
from validation.qa.dimensions import dimensions
from validation.qa.finite import finite_everywhere
from validation.qa.interface import interface
from validation.qa.parameters import cards_arrive, parameter_effects
from validation.qa.physics import claims, conservation
from validation.qa.portability import portability
from validation.qa.signs import signs
from validation.qa.variants import coalition_variants, simulators_agree


def _all_of(*functions: BenchFunction) -> BenchFunction:
    def joined(lab: Lab) -> Iterator[Check]:
        for function in functions:
            yield from function(lab)  # type: ignore[misc]

    return joined


SUITE: dict[str, BenchFunction] = {
    "three paths": three_paths,
    "qa equations": _all_of(dimensions, finite_everywhere, continuity, parameter_effects),
    "qa physics": _all_of(conservation, claims, signs),
    "qa files": _all_of(interface, portability, cards_arrive),
    "qa simulators": simulators_agree,
    "qa variants": coalition_variants,
}

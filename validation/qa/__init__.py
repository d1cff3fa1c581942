"""Checks that follow from a declaration alone, so that every model gets them."""

from __future__ import annotations

from collections.abc import Iterator

from validation.checks import Check
from validation.crosscheck import three_paths
from validation.lab import BenchFunction, Lab
from validation.qa.cards import cards_arrive
from validation.qa.collapses import every_collapse, terminals_left_off
from validation.qa.continuity import continuity
from validation.qa.dimensions import dimensions, doubts
from validation.qa.finite import finite_everywhere
from validation.qa.in_time import holds_in_time, large_signal
from validation.qa.interface import interface
from validation.qa.parameters import parameter_effects
from validation.qa.physics import claims, conservation
from validation.qa.portability import portability
from validation.qa.signs import signs
from validation.qa.solved import solvable
from validation.qa.states import bistability, initial_values
from validation.qa.under_bias import signs_under_bias
from validation.qa.variants import coalition_variants, simulators_agree
from validation.qa.worked_out import declared_derivatives, roots_converge
from validation.qa.zero_bias import zero_bias_ac


def all_of(*functions: BenchFunction) -> BenchFunction:
    def joined(lab: Lab) -> Iterator[Check]:
        for function in functions:
            yield from function(lab)  # type: ignore[misc]

    joined.parts = functions  # type: ignore[attr-defined]
    return joined


SUITE: dict[str, BenchFunction] = {
    "three paths": three_paths,
    "qa equations": all_of(
        dimensions,
        doubts,
        finite_everywhere,
        continuity,
        parameter_effects,
        declared_derivatives,
        roots_converge,
    ),
    "qa physics": all_of(solvable, conservation, claims, signs, signs_under_bias, bistability),
    "qa files": all_of(interface, portability, cards_arrive),
    "qa simulators": simulators_agree,
    "qa variants": coalition_variants,
    "qa zero bias and collapses": all_of(zero_bias_ac, every_collapse, terminals_left_off),
    "qa time": all_of(holds_in_time, initial_values, large_signal),
}

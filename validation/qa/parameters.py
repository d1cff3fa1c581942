"""Every parameter has an effect."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modelspec import nominal
from modelspec.records import Declaration, Parameter
from modelspec.rules import all_rules
from validation.analyses import Array
from validation.checks import Check
from validation.lab import Lab
from validation.landmarks import landmarks
from validation.qa.cards import cards_arrive
from validation.qa.findings import verdict
from validation.qa.finite import evaluate_all
from validation.sampling import Cloud, away_from_zero, choices, sample, wide_cloud

__all__ = ["cards_arrive", "parameter_effects"]

_POINTS = 300


def _other_value(parameter: Parameter, value: float) -> float:
    trials = [1.07 * value, 0.93 * value, away_from_zero(parameter), 1e-3, -1e-3]
    trials = [*choices(parameter)] if parameter.integer else trials
    return next((each for each in trials if each != value and parameter.allows(each)), value)


def _changed(parameter: Parameter, values: Array) -> Array:
    distinct, places = np.unique(np.nan_to_num(values, nan=parameter.default), return_inverse=True)
    return np.array([_other_value(parameter, value) for value in distinct])[places]


def _steering(declaration: Declaration) -> set[str]:
    """What a limiter, a collapse or a message rests on. It has an effect that no current shows."""
    limits = [e for each in declaration.definitions.values() for e in each.limit or ()]
    conditions = [each.when for each in declaration.collapses] + [
        each.when for each in all_rules(declaration)
    ]
    conditions += [each.initial for each in declaration.branches if each.initial is not None]
    return declaration.needed_by(*limits, *conditions) - set(nominal.NAMES)


def parameter_effects(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    if not declaration.parameters:
        return
    values = Cloud.of(sample(declaration, _POINTS)).parameters
    # One parameter may act only while another is not zero.
    for name, each in declaration.parameters.items():
        is_off = (values[name] == 0) & (np.arange(_POINTS) % 2 == 0) & (not each.integer)
        values[name] = np.where(is_off, _changed(each, values[name]), values[name])
    wide = wide_cloud(declaration, values, _POINTS)
    # Another acts only close to a threshold or a knee.
    cloud = Cloud.of([*map(wide.point, range(_POINTS)), *(m.point for m in landmarks(declaration))])
    values, steering = cloud.parameters, _steering(declaration)
    before = np.array(list(evaluate_all(lab, cloud).values()))
    findings = []
    for name, each in declaration.parameters.items():
        moved = replace(cloud, parameters=values | {name: _changed(each, values[name])})
        after = np.array(list(evaluate_all(lab, moved).values()))
        with np.errstate(all="ignore"):
            if name not in steering and not (np.abs(after - before) > 1e-11 * np.abs(before)).any():
                findings.append(f"{each.origin}: '{name}' changes nothing. Use it, or remove it.")
    searched = f"{len(declaration.parameters)} parameters, each changed at {_POINTS} points."
    yield verdict("Every parameter has an effect", findings, "The declaration", searched)

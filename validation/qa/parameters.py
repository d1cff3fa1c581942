"""Every parameter has an effect."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import mpmath
import numpy as np
import sympy

from modelspec import nominal
from modelspec.evaluation import DIGITS, formula, names_in
from modelspec.records import Declaration, Parameter, given_flag
from modelspec.rules import all_rules
from validation.checks import Check
from validation.lab import Lab
from validation.landmarks import landmarks
from validation.oracle import Oracle
from validation.qa.cards import cards_arrive
from validation.qa.findings import verdict
from validation.qa.finite import evaluate_all
from validation.sampling import (
    FULL_EFFORT,
    Cloud,
    Point,
    afforded,
    away_from_zero,
    choices,
    sample,
    wide_cloud,
)
from validation.simulation.analyses import Array

__all__ = ["cards_arrive", "parameter_effects"]

_POINTS, _BATCH = 300, 4000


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


def _without_effect(lab: Lab, cloud: Cloud, names: list[str], count: int) -> list[str]:
    """Each parameter is changed in a row of its own, at the first `count` points."""
    parameters, idle = lab.model.declaration.parameters, []
    x, values = ({k: v[:count] for k, v in each.items()} for each in (cloud.x, cloud.parameters))
    for start in range(0, len(names), rows := max(1, _BATCH // count)):
        group = names[start : start + rows]
        moved = {name: np.tile(values[name], (len(group) + 1, 1)) for name in group}
        for row, name in enumerate(group, 1):
            moved[name][row] = _changed(parameters[name], values[name])
        found = evaluate_all(lab, Cloud(x, values | moved, cloud.temperature[:count]))
        moves = np.zeros(len(group), bool)
        with np.errstate(all="ignore"):
            for each in found.values():
                moves |= (np.abs(each[1:] - each[0]) > 1e-11 * np.abs(each[0])).any(axis=1)
        idle += [name for name, does in zip(group, moves, strict=True) if not does]
    return idle


def _with_a_slope(declaration: Declaration, point: Point) -> set[str]:
    """Through a long chain, an effect can fade below a double's last place. So slopes are carried
    back from the branches in mpmath, each with its terms' sizes, to tell what cancels.
    """
    terms = [term for each in declaration.branches for term in (each.static, each.stored)]
    slopes: dict[str, tuple[Any, Any]] = {}
    with mpmath.workdps(DIGITS):
        values = dict(Oracle(declaration, point.parameters, point.temperature).named(point.x))
        step = mpmath.mpf("1e-70")

        def carry(expression: sympy.Basic, weight: Any, size: Any) -> None:
            before = formula(expression)(values)
            for name in names_in(expression) & values.keys():
                level, values[name] = values[name], values[name] + step
                local, values[name] = (formula(expression)(values) - before) / step, level
                total, sizes = slopes.get(name, (0, 0))
                slopes[name] = total + weight * local, sizes + size * abs(local)

        for at, term in enumerate(terms):
            carry(term, *[mpmath.sqrt(at + 2)] * 2)
        for name, each in reversed(list(declaration.definitions.items())):
            if name in slopes and slopes[name][1]:
                carry(each.expression, *slopes[name])
    return {name for name, (total, sizes) in slopes.items() if abs(total) > 1e-50 * sizes}


def _unused(declaration: Declaration) -> Check:
    """A file says too little of its parameters' sizes to switch each effect on."""
    parameters, used = declaration.parameters, _steering(declaration)
    used |= set().union(*(names_in(each) for _, each, _ in declaration.expressions()))
    used |= set().union(
        *(names_in(p.default_by) for p in parameters.values() if p.default_by is not None)
    )
    findings = [
        f"{each.origin}: '{name}' reaches no current, charge, noise, output or message."
        for name, each in parameters.items()
        if used.isdisjoint((name, given_flag(name)))
    ]
    return verdict(
        "Every parameter is used", findings, "The file", f"{len(parameters)} parameters."
    )


def parameter_effects(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    if not declaration.parameters:
        return
    if declaration.is_read:
        yield _unused(declaration)
        return
    values = Cloud.of(sample(declaration, _POINTS)).parameters
    # One parameter may act only while another is not zero.
    for name, each in declaration.parameters.items():
        is_off = (values[name] == 0) & (np.arange(_POINTS) % 2 == 0) & (not each.integer)
        values[name] = np.where(is_off, _changed(each, values[name]), values[name])
    wide = wide_cloud(declaration, values, _POINTS)
    # Another acts only close to a threshold or a knee.
    cloud = Cloud.of([*map(wide.point, range(_POINTS)), *(m.point for m in landmarks(declaration))])
    steering = _steering(declaration)
    idle = [name for name in declaration.parameters if name not in steering]
    # Most parameters show at a few points, so the many are tried only on those that are left.
    idle = _without_effect(lab, cloud, idle, 4)
    if idle and declaration.size > FULL_EFFORT:
        reaching = set().union(
            *(_with_a_slope(declaration, each) for each in sample(declaration, 4))
        )
        idle = [name for name in idle if name not in reaching]
    for count in (32, afforded(declaration, len(cloud.temperature), 64)):
        idle = _without_effect(lab, cloud, idle, count)
    findings = [
        f"{declaration.parameters[name].origin}: '{name}' changes nothing. Use it, or remove it."
        for name in idle
    ]
    searched = f"{len(declaration.parameters)} parameters, each changed at up to {_POINTS} points."
    yield verdict("Every parameter has an effect", findings, "The declaration", searched)

"""From a model, electrical data and the user's choices to a problem and the space to search."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from modelspec import VAForgeError, nominal
from vaforge.fitting.problems.kinds import problem_of
from vaforge.fitting.problems.problem import CurveProblem
from vaforge.fitting.problems.stage import Request, Setup, Stage
from vaforge.fitting.searching.space import (
    Axis,
    Space,
    as_admitted,
    axis_around_zero,
    axis_of,
    check_fittable,
    default_free,
)


def _with_effect(problem: CurveProblem, space: Space, start: Mapping[str, float]) -> list[str]:
    """The parameters that move some prediction, at the start or at either of two other points."""
    others = np.random.default_rng(0).uniform(0.3, 0.7, (2, len(space.names)))
    moves = np.zeros(len(space.names), dtype=bool)
    for position in (space.position(start), *others):
        with np.errstate(all="ignore"):
            values = space.values(position)
            stretch = [axis.slope(values[axis.name]) for axis in space.axes]
            predicted, slopes = problem.linearise(values)
            # Solving for inner nodes leaves rounding in slopes that are zero.
            least = 1e-13 * np.where(np.isfinite(problem.floor), np.abs(predicted), problem.scale)
            moves |= (np.abs(slopes * stretch) > least[:, None]).any(axis=0)
        if moves.all():
            break
    return [name for name, does in zip(space.names, moves, strict=True) if does]


def _reaches(problem: CurveProblem, start: Mapping[str, float]) -> dict[str, float]:
    """The change of each parameter that moves the prediction by its own size, to first order."""
    with np.errstate(all="ignore"):
        predicted, slopes = problem.linearise(start)
        shares = np.nan_to_num(
            slopes / (np.abs(predicted) + np.minimum(problem.floor, problem.scale))[:, None],
            posinf=0,
            neginf=0,
        )
    sizes = np.sqrt(np.mean(shares**2, axis=0))
    return {name: 1 / size if size else 1.0 for name, size in zip(start, sizes, strict=True)}


def _base(request: Request) -> dict[str, float]:
    """Unless the user says, the card is for the measured temperature nearest to its `tnom`."""
    declaration, base = request.model.declaration, request.base | dict(request.fixed)
    tnom = declaration.parameters.get("tnom")
    if tnom and not tnom.origin.is_read and base.keys().isdisjoint(nominal.NAMES):
        ambients = np.concatenate([s.ambient(not s.measurement.circuit) for s in request.sheets])
        nearest = np.argmin(np.abs(ambients - nominal.nominal_kelvin(declaration, {})))
        base["tnom"] = nominal.as_tnom(declaration, float(ambients[nearest]))
        if abs(ambients[nearest] - nominal.nominal_kelvin(declaration, {})) > 1:
            request.notes.append(
                f"The card is for the measured {ambients[nearest]:g} K. "
                "Change that with --set tnom=."
            )
    return base


def _free(request: Request) -> list[str]:
    chosen, declaration = [*request.free, *request.bounds], request.model.declaration
    per_file = {declaration.parameter(n).name for s in request.sheets for n in s.measurement.values}
    if both := set(chosen) & {*request.fixed, *per_file}:
        raise VAForgeError(f"'{min(both)}' is both fixed and free. Choose one.")
    wanted = dict.fromkeys([*(request.free or default_free(declaration)), *chosen])
    return [name for name in wanted if name not in {*request.fixed, *per_file}]


def _axes(
    request: Request, problem: CurveProblem, start: Mapping[str, float], free: Sequence[str]
) -> list[Axis]:
    parameters = {name: as_admitted(request.model.declaration, name, start) for name in free}
    unscaled = [
        n for n, p in parameters.items() if not (p.typical or start[n] or n in request.bounds)
    ]
    reaches = _reaches(problem, {name: start[name] for name in free}) if unscaled else {}
    return [
        axis_around_zero(each, reaches[name])
        if name in unscaled
        else axis_of(each, start[name], request.bounds.get(name))
        for name, each in parameters.items()
    ]


def at_start(request: Request, free: Sequence[str] = ()) -> tuple[CurveProblem, dict[str, float]]:
    """The problem, with derivatives by `free`, and what the card holds before the search."""
    declaration, base = request.model.declaration, _base(request)
    values = declaration.values(None, base)
    settled = {**request.fixed, **dict.fromkeys(_free(request), 0.0)}
    setup = Setup(request.model, values, settled, free, request.simulator, notes=request.notes)
    problem = problem_of(request.sheets, setup)
    known = {*base, *settled, *(name for trace in problem.traces for name in trace.facts), "dtemp"}
    if sizes := [
        f"{name} = {values[name]:g}"
        for name, each in declaration.parameters.items()
        if each.instance and name not in known
    ]:
        request.notes.append(
            f"The files do not say, so {', '.join(sizes)} is taken. Change that with --set."
        )
    return problem, base | dict(problem.shared)


def electrical_stage(request: Request) -> Stage:
    free = _free(request)
    for name in free:
        check_fittable(request.model.declaration.parameter(name))
    request = replace(request, base=_base(request))
    problem, base = at_start(request, free)
    start = request.model.declaration.values(None, request.base)
    axes = _axes(request, problem, start, free)
    active = _with_effect(problem, Space(axes), start) if axes else []
    if free and not active:
        raise VAForgeError(
            f"No parameter is left to fit: {', '.join(free)} would have no effect on this data. "
            "Free others, or add data at another bias, size or temperature than tnom."
        )
    if idle := [name for name in free if name not in active]:
        request.notes.append(
            f"The data cannot determine {', '.join(idle)}: "
            "with no effect on it, each stays as it was."
        )
    space = Space([axis for axis in axes if axis.name in active])
    return Stage(problem, space, start, base, is_seeded=True)

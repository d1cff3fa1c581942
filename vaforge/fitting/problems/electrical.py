"""From a model, data and the user's choices to a problem and the space to search."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from modelspec import Model, VAForgeError, nominal
from modelspec.records import Span
from vaforge.fitting.inputs.measurement import Sheet
from vaforge.fitting.problems.problem import MAX_POINTS, CurveProblem
from vaforge.fitting.problems.steady.bias import bias_points
from vaforge.fitting.problems.steady.dc import DcProblem
from vaforge.fitting.problems.waveform.transient import TransientProblem, recording
from vaforge.fitting.searching.space import (
    Space,
    as_admitted,
    axis_around_zero,
    axis_of,
    default_free,
)


@dataclass(frozen=True)
class Request:
    """`base` holds the values from the card and the start values. `notes` gathers assumptions."""

    model: Model
    sheets: Sequence[Sheet]
    base: dict[str, float]
    fixed: Mapping[str, float]
    free: Sequence[str]
    bounds: Mapping[str, Span]
    simulator: str
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Stage:
    """`then` gives a further stage, which starts from this one's result."""

    problem: CurveProblem
    space: Space
    start: Mapping[str, float]
    base: Mapping[str, float]
    then: Callable[[dict[str, float]], Stage | None] = lambda values: None

    def __post_init__(self) -> None:
        if not self.space.names:
            raise VAForgeError("No parameter is left to fit. Free one with --free, or fix fewer.")
        if not self.problem.scale.all():
            raise VAForgeError("A measured column is all zeros. Choose another with --column.")
        if len(self.problem.measured) > MAX_POINTS:
            raise VAForgeError(f"A fit takes at most {MAX_POINTS:,} points. Thin the data.")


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
            moves |= (np.abs(slopes * stretch) > 1e-13 * np.abs(predicted)[:, None]).any(axis=0)
        if moves.all():
            break
    return [name for name, does in zip(space.names, moves, strict=True) if does]


def _reaches(problem: CurveProblem, start: Mapping[str, float]) -> dict[str, float]:
    """The change of each parameter that moves the prediction by its own size, to first order."""
    with np.errstate(all="ignore"):
        predicted, slopes = problem.linearise(start)
        shares = np.nan_to_num(
            slopes / (np.abs(predicted) + problem.floor)[:, None], posinf=0, neginf=0
        )
    sizes = np.sqrt(np.mean(shares**2, axis=0))
    return {name: 1 / size if size else 1.0 for name, size in zip(start, sizes, strict=True)}


def electrical_stage(request: Request) -> Stage:
    model, declaration, sheets = request.model, request.model.declaration, request.sheets
    base = request.base | dict(request.fixed)
    is_transient = [bool(sheet.measurement.circuit) for sheet in sheets]
    if any(is_transient) != all(is_transient):
        raise VAForgeError("Some files have a test circuit and some have none. Fit them in turn.")
    tnom = declaration.parameters.get("tnom")
    if tnom and not tnom.origin.is_read and base.keys().isdisjoint(nominal.NAMES):
        ambients = np.concatenate([sheet.ambient(not is_transient[0]) for sheet in sheets])
        nearest = np.argmin(np.abs(ambients - nominal.nominal_kelvin(declaration, {})))
        base["tnom"] = nominal.as_tnom(declaration, float(ambients[nearest]))
    values = declaration.values(None, base)
    wanted = dict.fromkeys([*(request.free or default_free(declaration)), *request.bounds])
    if both := {*request.free, *request.bounds} & set(request.fixed):
        raise VAForgeError(f"'{min(both)}' is both fixed and free. Choose one.")
    per_file = {name for sheet in sheets for name in sheet.measurement.values}
    free = [name for name in wanted if name not in {*request.fixed, *per_file}]
    unscaled = [
        n
        for n in free
        if not (declaration.parameter(n).typical or values[n] or n in request.bounds)
    ]
    axes = [
        axis_of(as_admitted(declaration, n, values), values[n], request.bounds.get(n))
        for n in free
        if n not in unscaled
    ]
    # A free parameter's value does not come from the files.
    settled = {**request.fixed, **dict.fromkeys(free, 0.0)}
    problem: CurveProblem
    if is_transient[0]:
        recordings = [recording(sheet, model, settled) for sheet in sheets]
        problem = TransientProblem(model, recordings, values, free, request.simulator)
    else:
        sets = [
            each for sheet in sheets for each in bias_points(sheet, declaration, settled, values)
        ]
        problem = DcProblem(model, sets, values, free)
    if unscaled:
        reaches = _reaches(problem, {name: values[name] for name in free})
        axes += [
            axis_around_zero(as_admitted(declaration, n, values), reaches[n]) for n in unscaled
        ]
        axes.sort(key=lambda axis: free.index(axis.name))
    known = {*base, *free, *getattr(problem, "conditions", problem.shared), "dtemp"}
    if sizes := [
        f"{n} = {values[n]:g}"
        for n, p in declaration.parameters.items()
        if p.instance and n not in known
    ]:
        request.notes.append(
            f"The files do not say, so {', '.join(sizes)} is taken. Change that with --set."
        )
    active = _with_effect(problem, Space(axes), values) if axes else []
    if idle := [name for name in free if name not in active]:
        request.notes.append(
            f"The data cannot determine {', '.join(idle)}: "
            "with no effect on it, each stays as it was."
        )
    return Stage(
        problem, Space([a for a in axes if a.name in active]), values, base | dict(problem.shared)
    )

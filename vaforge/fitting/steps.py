"""A fit as a list of steps, each with its own data and free parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from modelspec import VAForgeError
from vaforge.fitting.inputs.choices import own_names
from vaforge.fitting.inputs.idle_options import refuse_idle_options
from vaforge.fitting.inputs.measurement import Measurement, Step, as_measurements
from vaforge.fitting.inputs.sheet import read_sheets
from vaforge.fitting.problems.electrical import at_start
from vaforge.fitting.problems.problem import CurveProblem
from vaforge.fitting.problems.routes import first_stage
from vaforge.fitting.problems.stage import Request, Stage
from vaforge.fitting.problems.thermal.stages import is_thermal
from vaforge.fitting.searching.run import Effort
from vaforge.fitting.searching.solving import Solved, solve
from vaforge.fitting.searching.weighting import Weighting


@dataclass(frozen=True)
class Fitted:
    """`problem` holds all the data, and `base` what the card has beside the fitted values."""

    problem: CurveProblem
    base: dict[str, float]
    steps: list[Solved]

    @property
    def values(self) -> dict[str, float]:
        return {name: value for step in self.steps for name, value in step.values.items()}


def all_data(data: Sequence[object], steps: Sequence[Step]) -> list[Measurement]:
    found = as_measurements([*data, *(each for step in steps for each in step.data)])
    return [each for at, each in enumerate(found) if at < len(data) or each not in found[:at]]


def _solved(request: Request, first: Stage, weighting: Weighting, effort: Effort) -> Solved:
    return solve(
        first,
        lambda stage: weighting.objective(stage.problem, stage.space, request.sheets),
        effort,
        request.model.declaration,
    )


def _note_reading(request: Request) -> None:
    refuse_idle_options(request.sheets)
    for sheet in request.sheets:
        sheet.note_reading()


def at_once(request: Request, weighting: Weighting, effort: Effort) -> Fitted:
    weighting.check([sheet.measurement for sheet in request.sheets])
    first = first_stage(request)
    _note_reading(request)
    solved = _solved(request, first, weighting, effort)
    return Fitted(solved.stage.problem, dict(solved.stage.base), [solved])


def _narrowed(data: Measurement, step: Step) -> Measurement:
    spans = dict(data.select)
    for name, (low, high) in step.select.items():
        least, most = spans.get(name, (low, high))
        if max(low, least) > min(high, most):
            raise VAForgeError(f"No {name} is in both its range and the file's. Widen one.")
        spans[name] = max(low, least), min(high, most)
    return replace(data, select=spans, weighting=step.weighting or data.weighting)


def _request_of(whole: Request, step: Step, base: dict[str, float], notes: list[str]) -> Request:
    data = as_measurements(step.data) if step.data else [s.measurement for s in whole.sheets]
    free = own_names(whole.model, step.free)
    return replace(
        whole,
        sheets=read_sheets([_narrowed(each, step) for each in data], notes),
        base=base,
        free=free,
        bounds={name: span for name, span in whole.bounds.items() if name in free},
        notes=notes,
    )


def _weighting_of(step: Step, usual: Weighting) -> Weighting:
    kind = step.weighting or usual.kind
    return Weighting(
        kind, step.floor or (usual.floor if kind == usual.kind else None), bool(step.weighting)
    )


def _check(
    whole: Request, steps: Sequence[Step], titles: Sequence[str], weighting: Weighting
) -> None:
    """Every step, before the first is run."""
    for step, title in zip(steps, titles, strict=True):
        try:
            if not step.free:
                raise VAForgeError("It frees no parameter. Name some in `free`.")
            request = _request_of(whole, step, whole.base, [])
            _weighting_of(step, weighting).check([sheet.measurement for sheet in request.sheets])
            at_start(request)
            refuse_idle_options(request.sheets, step.select)
        except VAForgeError as error:
            raise VAForgeError(f"{title}: {error}") from None


def in_steps(
    request: Request, steps: Sequence[Step], weighting: Weighting, effort: Effort
) -> Fitted:
    if request.free or is_thermal(request):
        raise VAForgeError(
            "Steps name their own free parameters, and a thermal fit has its own steps. "
            "Leave out `free`, or the steps."
        )
    free = own_names(request.model, [name for step in steps for name in step.free])
    if idle := set(request.bounds) - set(free):
        raise VAForgeError(f"The bounds of '{min(idle)}' have no effect, since no step frees it.")
    whole = replace(request, free=[request.model.declaration.parameter(name).name for name in free])
    weighting.check([sheet.measurement for sheet in whole.sheets])
    problem, base = at_start(whole)
    _note_reading(whole)
    titles = [f"Step {at}{f' ({s.name})' * bool(s.name)}" for at, s in enumerate(steps, 1)]
    _check(whole, steps, titles, weighting)
    fitted = Fitted(problem, base, [])
    for step, title in zip(steps, titles, strict=True):
        own = _request_of(whole, step, base | fitted.values, [])
        try:
            solved = _solved(own, first_stage(own), _weighting_of(step, weighting), effort)
        except VAForgeError as error:
            raise VAForgeError(f"{title}: {error}") from None
        fitted.steps.append(solved)
        request.notes.append(
            f"{title} fitted {', '.join(solved.estimates)} to {len(solved.stage.problem.measured)} "
            f"points, and left an RMS residual of {solved.history[-1][1]:.3g}."
        )
        request.notes.extend(f"{title}: {n}" for n in own.notes if "cannot determine" in n)
        if solved.interrupted:
            break
    return fitted

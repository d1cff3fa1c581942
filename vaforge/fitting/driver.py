"""The whole fit: files -> a problem -> the search -> a checked card -> files."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path

from modelspec import Model
from modelspec.records import Card, Span
from modelspec.rules import check_values
from vaforge.fitting.inputs.choices import card_name, choices_of, hold_beyond_dc, one_model
from vaforge.fitting.inputs.measurement import Data, Step
from vaforge.fitting.inputs.sheet import read_sheets
from vaforge.fitting.problems.stage import Request
from vaforge.fitting.results.card_check import check_card
from vaforge.fitting.results.files import check_folder, write_fit
from vaforge.fitting.results.page import fit_html
from vaforge.fitting.results.result import Fit
from vaforge.fitting.results.summary import errors_of, remarks_on, search_of
from vaforge.fitting.searching.run import MAX_RUNS as MAX_RUNS
from vaforge.fitting.searching.run import Effort
from vaforge.fitting.searching.space import Space
from vaforge.fitting.searching.weighting import Weighting
from vaforge.fitting.steps import all_data, at_once, in_steps
from validation.qa.interface import with_original
from validation.runner import choose_simulators, usable_cores


def fit(
    model: Model | str | Path,
    data: Data | Iterable[Data],
    folder: str | Path | None = None,
    *,
    structure: Mapping[str, object] | None = None,
    card: str | Path | None = None,
    datasheet: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    free: Sequence[str] = (),
    bounds: Mapping[str, Span] | None = None,
    steps: Sequence[Step] = (),
    weighting: str = "linear",
    floor: float | None = None,
    optimiser: str = "default",
    budget: int | None = None,
    seed: int = 0,
    runs: int = 1,
    name: str | None = None,
    simulator: str | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    force: bool = False,
    progress: Callable[[int, int, str], None] | None = None,
) -> Fit:
    """Fit a model's parameters to measured files, and write the results into `folder`, if given.

    The search starts from `card` (a name or a file), `datasheet` and `start`, in that order.
    `free` names the parameters to fit; the default is each one with a typical range, less those in
    `fixed`. Or `steps` name them, one group after another. `budget` counts evaluations, in each of
    `runs` runs with seeds from `seed`. The work goes to `executor`, or else to `jobs` local
    processes. After Ctrl-C, the best so far is kept.
    """
    device, notes = one_model(model, structure or {}), list[str]()
    declaration, name = device.declaration, card_name(name, device)
    effort = Effort(optimiser, budget, seed, runs, executor, jobs or usable_cores(), progress)
    if folder is not None:
        check_folder(folder, device, name, force)

    sheets = read_sheets(all_data([data] if isinstance(data, Data) else list(data), steps), notes)
    chosen = choices_of(device, card, datasheet, start, fixed, free, bounds)
    if datasheet and not steps and not any(sheet.measurement.circuit for sheet in sheets):
        hold_beyond_dc(device, chosen, notes)
    engine, weigh = choose_simulators(simulator)[0], Weighting(weighting, floor)
    request = Request(device, sheets, simulator=engine, notes=notes, **vars(chosen))

    fitted = in_steps(request, steps, weigh, effort) if steps else at_once(request, weigh, effort)

    problem, values, files = fitted.problem, fitted.values, [sheet.name for sheet in sheets]
    given = fitted.base | problem.card_values(values)
    parameters = declaration.values(None, given)
    written = Card(
        name, f"Fitted to {', '.join(files)}.", {k: v for k, v in parameters.items() if k in given}
    )
    simulated = with_original(device) if declaration.original else device
    keep = None if folder is None else Path(folder, "failures")
    objective, predicted = weigh.objective(problem, Space([]), sheets), problem.predict_one(values)
    result = Fit(
        model=device.name,
        structure=dict(structure or {}),
        card=name,
        files=files,
        parameters=parameters,
        given=list(written.values),
        notes=notes + check_values(declaration, given) + remarks_on(problem, objective, predicted),
        card_check=check_card(problem, values, simulated, written, engine, keep),
        optimiser=optimiser,
        weighting=weighting,
        seed=seed,
        **errors_of(problem, objective, predicted, declaration),
        **search_of(fitted.steps),
    )
    if folder is not None:
        write_fit(
            folder, result, fit_html(result, problem, predicted), written, device, simulated, force
        )
    return result

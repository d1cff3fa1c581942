"""The whole fit: data -> stages -> search -> intervals -> a checked card -> files."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from codegen import compile_model, veriloga
from codegen.driver import is_replaceable
from codegen.emit.cards import emit_ngspice_cards, emit_spectre_cards
from codegen.files import check_not_sources, check_writable, write_files
from modelspec import DeclarationError, Model, VAForgeError
from modelspec.devices.recipes import BEYOND_DC
from modelspec.errors import suggestion
from modelspec.library import load_models
from modelspec.names import check_public_name
from modelspec.records import Card, Span
from modelspec.rules import check_values
from vaforge.fitting.inputs.measurement import Measurement, Sheet, as_measurements
from vaforge.fitting.inputs.start_values import card_values, datasheet_values
from vaforge.fitting.problems.electrical import Request, Stage, electrical_stage
from vaforge.fitting.problems.thermal import stages as thermal_stages
from vaforge.fitting.results.card_check import check_card
from vaforge.fitting.results.page import fit_html
from vaforge.fitting.results.result import Fit, fit_json
from vaforge.fitting.searching.objective import WEIGHTINGS, Objective
from vaforge.fitting.searching.optimisers import OPTIMISERS
from vaforge.fitting.searching.run import Effort, Outcome, run_search
from vaforge.fitting.searching.uncertainty import estimates
from validation.qa.interface import with_original
from validation.runner import choose_simulators, usable_cores

Data = str | Path | Measurement
MAX_RUNS = 10_000
_HELD = (
    "DC curves say nothing of the rating and the recovery, so the datasheet's figures hold {}. "
    "To meet all of a sheet's figures at once, use `vaforge datasheet`."
)


def _one_model(model: Model | str | Path, structure: Mapping[str, object]) -> Model:
    found = load_models([model], structure)
    if len(found) > 1:
        raise VAForgeError(f"{model} declares {len(found)} models. Start all names but one with _.")
    return found[0]


def _check_choices(name: str, weighting: str, floor: float | None, effort: Effort) -> None:
    for what, choice, known in (
        ("weighting", weighting, WEIGHTINGS),
        ("optimiser", effort.optimiser, OPTIMISERS),
    ):
        if choice not in known:
            raise VAForgeError(f"There is no {what} '{choice}'. {suggestion(choice, known)}")
    if (
        effort.seed < 0
        or not 1 <= effort.runs <= MAX_RUNS
        or min(effort.budget or 1, effort.jobs) < 1
    ):
        raise VAForgeError(
            f"Give a seed from 0, 1 to {MAX_RUNS} runs, and a budget and jobs from 1."
        )
    if floor is not None and not 0 < floor < math.inf:
        raise VAForgeError("The floor of logarithmic weighting has to be above 0.")
    try:
        check_public_name(name, "a card")
    except DeclarationError as error:
        raise VAForgeError(error.problem) from None


def _by_own_names(model: Model, table: Mapping[str, Any]) -> dict[str, Any]:
    """Aliases and upper case give way. A name that is no parameter's is left to the fit's kind."""
    aliases = model.declaration.aliases
    return {aliases.get(name.lower(), name.lower()): value for name, value in table.items()}


def _search(
    stage: Stage, floor: float | None, weighting: str, effort: Effort
) -> tuple[Stage, Objective, list[Outcome]]:
    outcomes: list[Outcome] = []
    while True:
        level = np.full_like(stage.problem.scale, floor) if floor else stage.problem.floor
        objective = Objective(stage.problem, stage.space, level if weighting == "log" else None)
        outcomes.append(
            run_search(objective, stage.space.position(stage.start), effort, bool(outcomes))
        )
        if not any(record.history for record in outcomes[-1].records):
            raise VAForgeError(
                "No candidate could be simulated. Check the data's units and the test circuit, "
                "or give better start values with --card or --start."
            )
        found = stage.problem.in_order(stage.space.values(outcomes[-1].best.position))
        outcomes[-1].best.position = stage.space.position(found)
        if outcomes[-1].interrupted or not (following := stage.then(found)):
            return stage, objective, outcomes
        stage = following


def _paths(folder: str | Path, model: Model, name: str) -> list[Path]:
    """A model that was read has its source already, and gets that compiled."""
    own = (
        [f"{name}.osdi"]
        if model.declaration.original
        else [f"{model.name}.va", f"{model.name}.osdi"]
    )
    return [
        Path(folder, file) for file in ("fit.json", "fit.html", f"{name}.lib", f"{name}.scs", *own)
    ]


def _is_replaceable(path: Path) -> bool:
    card = path.with_suffix(".lib")
    is_a_fits = path.suffix == ".osdi" and path.with_name("fit.json").exists() and card.exists()
    return is_replaceable(path) or (
        is_a_fits and not path.with_suffix(".va").exists() and is_replaceable(card)
    )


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
    `fixed`. `budget` counts evaluations, in each of `runs` runs with seeds from `seed`. The work
    goes to `executor`, or else to `jobs` local processes. After Ctrl-C, the best so far is kept.
    """
    device, notes = _one_model(model, structure or {}), list[str]()
    name = name or f"{device.name}_fit"
    effort = Effort(optimiser, budget, seed, runs, executor, jobs or usable_cores(), progress)
    _check_choices(name, weighting, floor, effort)
    if folder is not None:
        check_not_sources(_paths(folder, device, name), device.declaration.sources)
        check_writable(_paths(folder, device, name), force, _is_replaceable)
    sheets = [Sheet(each, notes) for each in as_measurements(data)]
    base = card_values(device, card) | datasheet_values(device, datasheet or {}) | dict(start or {})
    base, fixed = _by_own_names(device, base), _by_own_names(device, fixed or {})
    free, bounds = (
        list(_by_own_names(device, dict.fromkeys(free))),
        _by_own_names(device, bounds or {}),
    )
    if datasheet and not sheets[0].measurement.circuit:
        chosen_by_user = {*fixed, *free, *(bounds or {})}
        held = [name for name in BEYOND_DC.get(device.name, ()) if name not in chosen_by_user]
        fixed |= {name: base[name] for name in held}
        notes += [_HELD.format(" and ".join(held))] * bool(held)
    engine = choose_simulators(simulator)[0]
    request = Request(device, sheets, base, fixed, free, bounds or {}, engine, notes)
    is_thermal = device.name == thermal_stages.MODEL and not sheets[0].measurement.circuit
    first = thermal_stages.thermal_stage(request) if is_thermal else electrical_stage(request)
    for sheet in sheets:
        sheet.note_reading()
    stage, objective, outcomes = _search(first, floor, weighting, effort)

    problem, best = stage.problem, outcomes[-1].best
    found, correlations = estimates(objective, best.position, device.declaration)
    values = {key: each.value for key, each in found.items()}
    predicted = problem.predict_one(values)
    chosen = {**stage.base, **problem.card_values(values)}
    parameters = device.declaration.values(None, chosen)
    files = [sheet.name for sheet in sheets]
    written = Card(
        name, f"Fitted to {', '.join(files)}.", {k: v for k, v in parameters.items() if k in chosen}
    )
    notes += check_values(device.declaration, chosen)
    simulated = with_original(device) if device.declaration.original else device
    keep = None if folder is None else Path(folder, "failures")
    if objective.floor is not None:
        levels = ", ".join(f"{level:.2g}" for level in np.unique(objective.floor))
        notes.append(f"The weighting is linear below {levels}. Change that with --floor.")
    if predicted @ problem.measured <= 0:
        notes.append(
            "The model's sign is against the data's. A current counts into its terminal; "
            "negate a column with --column ROLE=-NAME."
        )
    records = [record for outcome in outcomes for record in outcome.records]
    result = Fit(
        model=device.name,
        structure=dict(structure or {}),
        card=name,
        kind=problem.kind,
        files=files,
        parameters=parameters,
        rms_relative=float(np.sqrt(np.mean(((predicted - problem.measured) / problem.scale) ** 2))),
        rms=float(np.sqrt(np.mean((predicted - problem.measured) ** 2))) if problem.unit else None,
        unit=problem.unit,
        points=len(predicted),
        estimates=found,
        correlations={
            a: dict(zip(found, row.tolist(), strict=True))
            for a, row in zip(found, correlations, strict=True)
        },
        notes=notes,
        card_check=check_card(problem, values, simulated, written, engine, keep),
        optimiser=optimiser,
        weighting=weighting,
        seed=seed,
        evaluations=sum(record.evaluations for record in records),
        failed_evaluations=sum(record.failures for record in records),
        interrupted=outcomes[-1].interrupted,
        history=[list(pair) for pair in best.history],
        runs=[
            {"cost": r.cost, "values": first.space.values(r.position)}
            for r in outcomes[0].records
            if r.history
        ],
    )
    if folder is not None:
        emitters = emit_ngspice_cards, emit_spectre_cards
        cards = (emit(device.declaration, [written], for_original=True) for emit in emitters)
        page, compiled = (
            fit_html(result, problem, predicted, objective.floor),
            compile_model(simulated).read_bytes(),
        )
        source = [] if device.declaration.original else [veriloga(device)]
        contents: list[str | bytes] = [fit_json(result), page, *cards, *source, compiled]
        write_files(
            dict(zip(_paths(folder, device, name), contents, strict=True)), force, _is_replaceable
        )
    return result

"""The whole route: figures -> contradictions -> search -> a checked card -> files."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from codegen import compile_model, veriloga
from codegen.driver import is_replaceable
from codegen.emit.cards import emit_ngspice_cards, emit_spectre_cards
from codegen.files import check_writable, write_files
from modelspec import Model, VAForgeError, load_model
from modelspec.devices.recipes import RECIPES
from modelspec.recipe import ROOM, Figure, Part, Recipe, Test
from modelspec.records import Card
from vaforge.datasheet.contradictions import contradictions
from vaforge.datasheet.figures import (
    QUANTITIES,
    amount,
    celsius,
    conditions,
    described,
    with_rating,
)
from vaforge.datasheet.measuring import Bench, Reading, durations, switch
from vaforge.datasheet.page import datasheet_html
from vaforge.datasheet.problem import Figures, QuietRunner
from vaforge.datasheet.reader import read_part
from vaforge.datasheet.result import Comparison, DatasheetFit, result_json
from vaforge.datasheet.solving import STAGES, left_open, solve
from vaforge.datasheet.subcircuit import emit_subcircuit, subcircuit_name
from vaforge.fitting.results.card_check import CardRunner
from vaforge.fitting.searching.workers import Workers
from validation.runner import choose_simulators, usable_cores
from validation.simulation.analyses import Array

# In spreads from the usual value, and from a limit.
_UNUSUAL, _ON_LIMIT = 3.0, 0.02
_HOT = ROOM + 100


def purpose(part: Part) -> str:
    """What the card is for, and the range that its figures cover."""
    tests = [figure.test for figure in part.figures]
    kinds = ", ".join(dict.fromkeys(test.kind for test in tests))
    text = f"For circuit design, up to {part.vrrm:g} V." if part.vrrm else "For circuit design."
    if not tests:
        return f"{text} It has usual values, and was fitted to no figures."
    kelvin, most = sorted(test.temperature for test in tests), max(test.current for test in tests)
    span = " to ".join(map(celsius, dict.fromkeys([kelvin[0], kelvin[-1]])))
    return f"{text} Fitted to {kinds} at {span}{f', up to {most:g} A' * bool(most)}."


def _knob_notes(figures: Figures, position: Array) -> Iterator[str]:
    space, knobs = figures.physical, figures.recipe.knobs.values()
    room, distance = np.minimum(position - space.lower, space.upper - position), np.abs(position)
    is_open = left_open(figures, position) & (distance < 1) & (room > _ON_LIMIT)
    for text, chosen in (
        ("The figures leave these near their usual values", is_open),
        ("Far from the usual values", (distance > _UNUSUAL) & (room > _ON_LIMIT)),
        ("At a physical limit", np.abs(room) <= _ON_LIMIT),
        (
            "Beyond their physical limits, so trust the card near its figures only",
            room < -_ON_LIMIT,
        ),
    ):
        if chosen.any():
            meanings = [knob.meaning for knob, is_so in zip(knobs, chosen, strict=True) if is_so]
            yield f"{text}: {', '.join(meanings)}."


def _misses(
    figures: Sequence[Figure], readings: Mapping[Test, Reading], recipe: Recipe
) -> Iterator[str]:
    advice: dict[str | None, None] = {}
    for figure in figures:
        if (found := Comparison.of(figure, readings[figure.test])).achieved is None:
            failure = readings[figure.test].failure.rstrip(".")
            yield f"{described(figure)} could not be measured: {failure}."
        elif not found.met:
            achieved = amount(found.achieved, QUANTITIES[figure.quantity].unit)
            yield f"{described(figure)} is out of reach with the rest: the card gives {achieved}."
            advice[recipe.advice.get(figure.quantity)] = None
    yield from filter(None, advice)


def _peak_notes(part: Part, readings: Mapping[Test, Reading]) -> Iterator[str]:
    peaks = {each.values.get("peak", 0): test for test, each in readings.items()}
    if part.vrrm and (peak := max(peaks)) > part.vrrm:
        yield (
            f"The card's recovery at {conditions(peaks[peak])} rings up to {peak:.0f} V. "
            "No figure tests that peak."
        )


def _leakage_notes(part: Part, bench: Bench) -> Iterator[str]:
    """A leakage that nothing has set still counts in a hot converter's losses."""
    if part.vrrm and not part.given("leakage"):
        hottest = max([_HOT, *(figure.test.temperature for figure in part.figures)])
        test = Test("leakage", hottest, voltage=part.vrrm)
        if current := bench.measure([(test, {})])[0].values.get("leakage"):
            yield (
                f"No figure sets the leakage. The card's is {amount(current, 'A')} at "
                f"{conditions(test)}, a loss of {amount(current * part.vrrm, 'W')}."
            )


def _checking_bench(
    model: Model,
    card: Card,
    figures: Sequence[Figure],
    simulator: str,
    text: str,
    keep: Path | None,
) -> Bench:
    """Finer than the search's, and on the card as its file holds it."""
    runner = CardRunner(model, card, simulator, keep, text)
    return Bench(runner, len(model.declaration.terminals) - 2, durations(figures), 1e-5, 300)


def _rounded(model: Model, values: Mapping[str, float]) -> dict[str, float]:
    """Those that the model takes, in its own order."""
    parameters = model.declaration.parameters.items()
    return {n: each.checked(float(f"{values[n]:.5g}")) for n, each in parameters if n in values}


def _paths(folder: str | Path, part: Part, models: Sequence[str]) -> list[Path]:
    files = [part.name + ending for ending in (".lib", ".scs", ".json", ".html")]
    files += [name + ending for name in models for ending in (".va", ".osdi")]
    return [Path(folder, file) for file in files]


def fit_datasheet(
    sheet: str | Path | Mapping[str, Any],
    folder: str | Path | None = None,
    *,
    simulator: str | None = None,
    jobs: int | None = None,
    force: bool = False,
    progress: Callable[[int, int, str], None] | None = None,
) -> DatasheetFit:
    """Fit a card to a data sheet's figures, check it, and write it into `folder`, if given.

    `sheet` is a TOML file, or a mapping with its keys. A figure that is missed raises nothing: see
    the result's `passed` and `problems`. The simulations go to `jobs` local processes.
    """
    part = read_part(sheet)
    if jobs is not None and jobs < 1:
        raise VAForgeError(f"Give jobs from 1 up, not {jobs}.")
    recipe, given = RECIPES[part.model](part), with_rating(part)
    names = list(dict.fromkeys([part.model, *[recipe.heated] * bool(part.foster)]))
    if folder is not None:
        check_writable(_paths(folder, part, names), force, is_replaceable)
    engine, models = choose_simulators(simulator)[0], list(map(load_model, names))
    model = models[0]
    report = progress or (lambda done, total, title: None)
    # Before the workers fork, so that each need not do it.
    for each in (model, switch()):
        compile_model(each)

    conflicts = contradictions(part)
    bench = Bench(
        QuietRunner(model, engine), len(model.declaration.terminals) - 2, durations(given)
    )
    with Workers(bench, None, jobs or usable_cores()) as workers:
        figures = Figures(given, recipe, workers)
        position = solve(
            figures, not conflicts, lambda done, title: report(done, STAGES + 1, title)
        )
        notes = [*recipe.notes, *_knob_notes(figures, position)]

    report(STAGES, STAGES + 1, "Checking the card")
    fitted = recipe.card(figures.space.values(position))
    values = _rounded(model, fitted)
    cooled = _rounded(models[-1], {**fitted, **recipe.on_network})

    def library(card: Card) -> str:
        cards = emit_ngspice_cards(model.declaration, [card])
        return cards + emit_subcircuit(part, recipe.heated, cooled)

    card = Card(part.name, purpose(part), values)
    keep = None if folder is None else Path(folder, "failures")
    bench = _checking_bench(model, card, given, engine, library(card), keep)
    readings = {test: bench.measure([(test, {})])[0] for test in figures.tests}
    result = DatasheetFit(
        card=card.name,
        model=part.model,
        parameters=values,
        figures=[Comparison.of(figure, readings[figure.test]) for figure in given],
        problems=[*conflicts, *_misses(given, readings, recipe)],
        notes=[*notes, *_peak_notes(part, readings), *_leakage_notes(part, bench)],
        simulator=engine,
        subcircuit=subcircuit_name(part),
        simulations=figures.simulations,
    )
    if folder is not None:
        if not result.passed:
            warning = f"It does NOT meet its data sheet: see {part.name}.html."
            card = Card(card.name, f"{card.description} {warning}", values)
        contents: list[str | bytes] = [
            library(card),
            emit_spectre_cards(model.declaration, [card]),
            result_json(result),
            datasheet_html(result, part, model, bench, readings),
        ]
        for each in models:
            contents += [veriloga(each), compile_model(each).read_bytes()]
        files = dict(zip(_paths(folder, part, names), contents, strict=True))
        write_files(files, force, is_replaceable)
    return result

"""Every parameter has an effect, and a card's values arrive in the simulator."""

from __future__ import annotations

import math
import re
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from codegen import compile_model
from codegen.driver import generated
from modelspec.records import Parameter
from validation.analyses import Array
from validation.checks import Check, skipped
from validation.engines import ngspice
from validation.lab import Lab
from validation.qa.findings import verdict
from validation.qa.finite import evaluate_all
from validation.sampling import Cloud, away_from_zero, choices, sample, wide_cloud

_POINTS = 300


def _other_value(parameter: Parameter, value: float) -> float:
    trials = [1.07 * value, 0.93 * value, away_from_zero(parameter), 1e-3, -1e-3]
    trials = [*choices(parameter)] if parameter.integer else trials
    return next((each for each in trials if each != value and parameter.allows(each)), value)


def _changed(parameter: Parameter, values: Array) -> Array:
    return np.array([_other_value(parameter, value) for value in values])


def parameter_effects(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    if not declaration.parameters:
        return
    values = Cloud.of(sample(declaration, _POINTS)).parameters
    # One parameter may act only while another is not zero.
    for name, each in declaration.parameters.items():
        is_off = (values[name] == 0) & (np.arange(_POINTS) % 2 == 0) & (not each.integer)
        values[name] = np.where(is_off, _changed(each, values[name]), values[name])
    cloud = wide_cloud(declaration, values, _POINTS)
    before = np.array(list(evaluate_all(lab, cloud).values()))
    findings = []
    for name, each in declaration.parameters.items():
        moved = replace(cloud, parameters=values | {name: _changed(each, values[name])})
        after = np.array(list(evaluate_all(lab, moved).values()))
        with np.errstate(all="ignore"):
            if not (np.abs(after - before) > 1e-11 * np.abs(before)).any():
                findings.append(f"{each.origin}: '{name}' changes nothing. Use it, or remove it.")
    searched = f"{len(declaration.parameters)} parameters, each changed at {_POINTS} points."
    yield verdict("Every parameter has an effect", findings, "The declaration", searched)


def cards_arrive(lab: Lab) -> Iterator[Check]:
    declaration, name = lab.model.declaration, "Card values arrive in ngspice"
    if not declaration.cards or not declaration.parameters:
        return
    if "ngspice" not in lab.simulators:
        yield skipped(name, "The card file is for ngspice, which this run does not use.")
        return
    lines, wanted = ["cards", ".include cards.lib", "v a 0 0", "r a 0 1"], {}
    for at, card in enumerate(declaration.cards):
        lines.append(f"n{at} {'a ' * len(declaration.terminals)}{card}")
        for key, value in declaration.values(card).items():
            holder = f"n{at}" if declaration.parameters[key].instance else card
            wanted[f"@{holder}[{key}]"] = card, key, value
    lines += [".control", "set num_threads=1", "set numdgt=16", "pre_osdi model.osdi", "op"]
    lines += [*(f"print {each}" for each in wanted), ".endc", ".end", ""]
    with tempfile.TemporaryDirectory(prefix="vaforge-") as scratch:
        folder = Path(scratch)
        shutil.copyfile(compile_model(lab.model), folder / "model.osdi")
        (folder / "cards.lib").write_text(generated(lab.model).ngspice_cards, encoding="utf-8")
        (folder / "cards.cir").write_text("\n".join(lines), encoding="utf-8")
        log = ngspice.run_netlist(folder / "cards.cir", 60)
    arrived = dict(re.findall(r"^(@\S+) = (\S+)$", log, re.MULTILINE))
    findings = [
        f"{card}: {key} = {value:.12g} arrives as {arrived.get(vector, 'nothing')}."
        for vector, (card, key, value) in wanted.items()
        if not math.isclose(float(arrived.get(vector, "nan")), value, rel_tol=1e-13)
        and (vector in arrived or key not in ("dtemp", "tnom"))
    ]
    searched = f"{len(wanted)} values of {len(declaration.cards)} cards were read back."
    yield verdict(name, findings, "The cards in the declaration", searched)

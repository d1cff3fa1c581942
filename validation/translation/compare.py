"""The proof of a translation: NumPy and the Verilog-A written back, against the original."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from codegen.driver import generated
from codegen.openvaf import CompileError
from validation.checks import Check, judged
from validation.lab import Lab
from validation.paths import TOLERANCE
from validation.qa.findings import verdict
from validation.translation.points import switches
from validation.translation.survey import BIASES, Survey, entry

SOURCE = "The original file, compiled by OpenVAF"
_KINDS = {
    "currents": [("f", 2)],
    "charges": [("q", 2)],
    "current Jacobian": [("f", 3)],
    "charge Jacobian": [("q", 3)],
    "outputs": [("output", 2)],
    "noise, with its correlations": [("noise", 3), ("noise", 4)],
}


def _scope(survey: Survey) -> str:
    parameters = survey.declaration.parameters
    whole = [name for name in switches(survey.declaration) if parameters[name].integer]
    turned = {n for n, value in survey.tried if n in whole and value != parameters[n].default}
    return (
        f"{survey.sets} sets of values, which turn {len(turned)} of {len(whole)} switches, each at "
        f"{BIASES} biases. {survey.cut_down} sets were first cut down to what the original takes. "
        f"It is not finite, or stops, at {survey.undefined} points."
    )


def translation(lab: Lab) -> Iterator[Check]:
    _ = generated(lab.model).compiled
    try:
        with np.errstate(all="ignore"):
            survey = Survey(lab.model)
    except CompileError as error:
        problem = f"It is not proven, as there is no original to compare with. {error}"
        yield verdict("Translation", [problem], SOURCE, "")
        return
    scope, problems = _scope(survey), survey.problems
    if not survey.comparisons:
        problems = [*problems, f"Nothing could be compared. {scope} Give values with --card."]
    said = "\n".join([scope, *survey.original.notes])
    yield verdict("Translation: defaults, refusals and collapses", problems, SOURCE, said)
    for title, kinds in _KINDS.items():
        if mine := [each for each in survey.comparisons if (each.key[0], len(each.key)) in kinds]:
            last, detail = max(mine, key=lambda each: each.error), f"{len(mine)} values."
            if last.fails:
                detail += (
                    f" For {entry(last)}, {last.path} gives {last.found:.12g} and the original "
                    f"{last.exact:.12g}, at {last.point.describe(survey.declaration)}."
                )
            yield judged(f"Translation: {title}", last.error, TOLERANCE, SOURCE, detail=detail)
    faults = [f"{fault}, at {where}." for fault, where in survey.faults.items()]
    check = verdict(
        "OpenVAF compiles the original as it is written", faults, SOURCE, "No known fault showed."
    )
    yield replace(check, outcome="finding") if faults else check

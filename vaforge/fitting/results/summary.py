"""Sums a finished search up as a `Fit`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from modelspec.records import Declaration
from vaforge.fitting.problems.problem import CurveProblem
from vaforge.fitting.problems.traces import by_title
from vaforge.fitting.results.result import FileError
from vaforge.fitting.searching.objective import Objective
from vaforge.fitting.searching.solving import Solved
from validation.simulation.analyses import Array

# JSON has no NaN. A point that the card cannot be solved at counts as this far off.
_UNSOLVED = 1e3


def _rms(values: Array) -> float:
    return float(
        np.sqrt(
            np.mean(np.nan_to_num(values, nan=_UNSOLVED, posinf=_UNSOLVED, neginf=_UNSOLVED) ** 2)
        )
    )


def _file_errors(
    problem: CurveProblem, objective: Objective, predicted: Array, declaration: Declaration
) -> Iterator[FileError]:
    measured = problem.measured
    with np.errstate(all="ignore"):
        shares, gaps = (predicted - measured) / problem.scale, objective.gaps(predicted)
        logarithms = np.log(np.maximum(np.abs(predicted), 1e-300) / np.abs(measured))
    for first, *rest in by_title(problem.traces):
        rows = np.concatenate([each.rows for each in (first, *rest)])
        above = rows[np.abs(measured[rows]) > problem.floor[rows]]
        is_log = objective.floor is not None and np.isfinite(objective.floor[rows]).all()
        facts = {k: v for k, v in first.facts.items() if all(t.facts.get(k) == v for t in rest)}
        facts.pop(declaration.claims.polarity or "", None)
        yield FileError(
            first.file,
            first.title,
            facts,
            len(rows),
            _rms(shares[rows]),
            _rms(np.abs(shares[rows]).max()),
            _rms(logarithms[above]) if len(above) else None,
            "log" if is_log else "linear",
            _rms(gaps[rows]),
        )


def errors_of(
    problem: CurveProblem, objective: Objective, predicted: Array, declaration: Declaration
) -> dict[str, Any]:
    gaps = predicted - problem.measured
    return {
        "kind": problem.kind,
        "rms_relative": _rms(gaps / problem.scale),
        "rms": _rms(gaps) if problem.unit else None,
        "unit": problem.unit,
        "points": len(predicted),
        "errors": list(_file_errors(problem, objective, predicted, declaration)),
    }


def remarks_on(problem: CurveProblem, objective: Objective, predicted: Array) -> list[str]:
    found = problem.remarks(predicted)
    if objective.floor is not None:
        levels = np.unique(objective.floor[np.isfinite(objective.floor)])
        span = " to ".join(dict.fromkeys(f"{each:.2g}" for each in levels[[0, -1]]))
        found.append(f"The weighting is linear below {span}. Change that with --floor.")
    if (predicted / problem.scale) @ (problem.measured / problem.scale) <= 0:
        found.append(
            "The model's sign is against the data's. A current counts into its terminal; "
            "negate a column with --column ROLE=-NAME."
        )
    return found


def search_of(steps: Sequence[Solved]) -> dict[str, Any]:
    """A parameter has the interval of the last step that moved it, and correlations within that."""
    owner: dict[str, Solved] = {}
    for step in steps:
        owner |= {n: step for n, each in step.estimates.items() if not (each.held and n in owner)}
    history, spent = list[list[float]](), 0
    for step in steps:
        history += [[spent + count, cost] for count, cost in step.history]
        spent += sum(r.evaluations for outcome in step.outcomes for r in outcome.records)
    return {
        "estimates": {name: step.estimates[name] for name, step in owner.items()},
        "correlations": {
            a: {b: step.correlations[a][b] if owner[b] is step else 0.0 for b in owner}
            for a, step in owner.items()
        },
        "evaluations": spent,
        "failed_evaluations": sum(r.failures for s in steps for o in s.outcomes for r in o.records),
        "interrupted": steps[-1].interrupted,
        "history": history,
        "runs": steps[-1].runs,
    }

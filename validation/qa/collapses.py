"""Each combination of collapses, in every engine, against the nodes that were declared as one."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace

import mpmath
import numpy as np
import sympy

from modelspec import nominal
from modelspec.records import Declaration, Parameter, given_flag
from modelspec.rules import admits
from validation.checks import Check
from validation.lab import DC_TOLERANCE, Lab
from validation.oracle import DIGITS, Oracle
from validation.qa.findings import verdict
from validation.qa.harness import Harness, switched_on, working
from validation.qa.solved import Solved, solve
from validation.sampling import GMIN, afforded, away_from_zero, changes_in, choices
from validation.simulation.analyses import OperatingPoint
from validation.simulation.collapsing import declared_leaders, holding
from validation.simulation.engines import REFERENCE

MAX_COMBINATIONS = 64


def _most(declaration: Declaration) -> int:
    return afforded(declaration, MAX_COMBINATIONS, 8)


def _trial_values(parameter: Parameter, marks: list[float]) -> list[float]:
    if parameter.integer:
        return [*choices(parameter)]
    near = [share * mark for mark in marks for share in (1, 0.5, 2)]
    values = [
        0.0,
        parameter.default,
        away_from_zero(parameter),
        *near,
        parameter.low,
        parameter.high,
    ]
    return [each for each in dict.fromkeys(values) if parameter.allows(each)]


def combinations(declaration: Declaration, given: Mapping[str, float]) -> list[dict[str, float]]:
    """Changes to the values that reach each combination, found by one change after another."""
    start = declaration.values(None, given)
    conditions = [each.when for each in declaration.collapses]
    needed = declaration.needed_by(*conditions) - {"dtemp", *nominal.NAMES}
    needed |= {
        name for name in declaration.asked - set(nominal.NAMES) if given_flag(name) in needed
    }
    deciding = [each for name, each in declaration.parameters.items() if name in needed]
    atoms = (atom for each in conditions for atom in each.atoms(sympy.Number, sympy.Symbol))
    marks = sorted(
        {float(getattr(a, "value", a)) for a in atoms if a.is_Number or hasattr(a, "value")}
    )
    marks += [start[each.name] for each in deciding]
    trials = {each.name: _trial_values(each, marks) for each in deciding}
    pending = deque([{}, *({n: each[at] for n, each in trials.items() if each} for at in (0, -1))])
    found: dict[tuple[bool, ...], dict[str, float]] = {}
    while pending and len(found) < _most(declaration):
        changes = changes_in(pending.popleft(), start)
        state = holding(declaration, start | changes, 300)
        if state not in found and admits(declaration, start | changes):
            found[state] = changes
            pending += (changes | {name: v} for name, each in trials.items() for v in each)
    return list(found.values())


def _against_declaration(solved: Solved) -> str | None:
    """Joined nodes are level, and together they keep Kirchhoff's law."""
    harness, point = solved.harness, solved.point
    written = harness.model.declaration.written
    leaders = declared_leaders(written, point.parameters, point.temperature)
    with mpmath.workdps(DIGITS):
        oracle = Oracle(written, point.parameters, point.temperature, GMIN)
        rows = {
            n: float(v)
            for (part, n), v in oracle.rows(oracle.named(point.x)).items()
            if part == "f"
        }
    entering = {
        node.name: -solved.x[solved.equations.currents[f"v_{node.name}"]]
        for node in written.driven_terminals
    }
    grounded = {None, *(leaders[n.name] for n in written.terminals if n.name not in entering)}
    for node, leader in leaders.items():
        level = point.x[leader] if leader else 0.0
        if abs(point.x[node] - level) > DC_TOLERANCE * (1 + max(map(abs, point.x.values()))):
            return f"'{node}' is at {point.x[node]:.6g}, though joined to a node at {level:.6g}"
        group = [each for each in leaders if leaders[each] == leader]
        lost = sum(rows[each] - entering.get(each, 0.0) for each in group)
        scale = max(map(abs, [*rows.values(), *entering.values()])) + 1e3 * harness.least
        if len(group) > 1 and leader not in grounded and abs(lost) > DC_TOLERANCE * scale:
            return f"the joined nodes {', '.join(group)} lose a flow of {lost:.3g}"
    return None


def _against_reference(lab: Lab, harness: Harness) -> str | None:
    for title, analysis in (("DC", OperatingPoint()), ("AC", harness.spectrum)):
        engines = [REFERENCE, *lab.simulators_for(analysis)]
        results = {e: harness.run(lab, analysis, e, signals=harness.currents) for e in engines}
        tables = {e: np.array([r[name] for name in harness.currents]) for e, r in results.items()}
        wanted = tables.pop(REFERENCE)
        for engine, found in tables.items():
            errors = np.abs(found - wanted) / (np.abs(wanted).max(axis=0) + harness.least)
            if errors.max() > DC_TOLERANCE:
                at = np.unravel_index(errors.argmax(), errors.shape)
                return (
                    f"in {title}, {engine} gives {found[at]:.6g} for {harness.currents[at[0]]}, "
                    f"and the reference solver {wanted[at]:.6g}"
                )
    return None


def every_collapse(lab: Lab) -> Iterator[Check]:
    written = lab.model.declaration.written
    if not written.collapses:
        return
    base, findings = switched_on(working(lab))[0], []
    cases = combinations(written, base.values)
    for changes in cases:
        listed = "".join(f", then {name}={value:g}" for name, value in changes.items())
        harness = replace(base, values={**base.values, **changes}, title=base.title + listed)
        solved = solve(harness)
        if problem := (solved and _against_declaration(solved)) or _against_reference(lab, harness):
            findings.append(f"At {harness.describe()}: {problem}.")
    searched = f"{len(cases)} combinations of {len(written.collapses)} collapses, in DC and AC."
    if len(cases) == _most(written):
        searched += " That is the most tried: those nearest to none, to all and to the card."
    source = "Kirchhoff's law on the declared nodes in mpmath, and the reference solver"
    yield verdict("Each combination of collapses", findings, source, searched)


def terminals_left_off(lab: Lab) -> Iterator[Check]:
    optional = [node.name for node in lab.model.declaration.terminals if node.optional]
    if not optional:
        return
    base = switched_on(working(lab))[0]
    cases = [replace(base, left_off=count) for count in range(1, len(optional) + 1)]
    findings = [
        f"Without {', '.join(optional[-each.left_off :])}, at {each.describe()}: {problem}."
        for each in cases
        if (problem := _against_reference(lab, each))
    ]
    searched = f"{len(cases)} ways to leave them off, in DC and AC."
    yield verdict("Optional terminals can be left off", findings, "The reference solver", searched)

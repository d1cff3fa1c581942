"""The simulators' AC analysis at exactly zero bias, against slopes taken beside it in mpmath."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from validation.checks import Check, Curve, Plot, compare_curves, skipped
from validation.lab import DC_TOLERANCE, Lab
from validation.one_sided import sides
from validation.oracle import Table
from validation.paths import exact_table
from validation.qa.findings import furthest, verdict
from validation.qa.harness import switched_on, working
from validation.qa.solved import Solved, solve, why_unsolved
from validation.simulation.analyses import Array
from validation.simulation.engines import HOLDS_STATES
from validation.simulation.engines.newton import solve_linear

_NAME = "AC at exactly zero bias"
# A simulator that starts from a junction's knee ends this near to zero, and not on it.
_LEFT_OVER = 1e-13


def _currents(solved: Solved, table: Table) -> Array:
    """Into each driven terminal at each frequency, with the device's slopes from the table."""
    equations = solved.equations
    index, matrices = equations.instances["x0"].index, equations.linear.copy()
    for (part, *ends), slope in table.items():
        if len(ends) == 2 and min(places := [index[node] for node in ends]) >= 0:
            matrices[int(part == "q"), *places] += slope
    drive = equations.drive([source.ac for source in equations.sources])
    rows = [equations.currents[source.name] for source in equations.sources]
    admittances = (matrices[0] + 2j * np.pi * f * matrices[1] for f in solved.harness.spectrum.axis)
    return -np.array([solve_linear(each, drive)[rows] for each in admittances]).T


def _slope_tables(solved: Solved) -> list[Table]:
    declaration, point = solved.harness.model.declaration, solved.point
    limits = sides(declaration, point, pairs=3)
    tables = list(next(limits))
    if any(
        not math.isclose(slope, tables[2][key], rel_tol=1e-9) for key, slope in tables[0].items()
    ):
        tables += (table for pair in limits for table in pair)
    if any(each.limit for each in declaration.definitions.values()):
        for side in (1, -1):
            x = {n: v + side * _LEFT_OVER * (at + 1) for at, (n, v) in enumerate(point.x.items())}
            tables.append(exact_table(declaration, replace(point, x=x)))
    return tables


def zero_bias_ac(lab: Lab) -> Iterator[Check]:
    pairs: list[tuple[Curve, Curve]] = []
    base = working(lab)
    harnesses = [replace(each, bias={}) for each in switched_on(base)]
    if not (simulators := lab.simulators_for(base.spectrum)):
        yield skipped(_NAME, HOLDS_STATES)
        return
    for number, harness in enumerate(harnesses, 1):
        if not (solved := solve(harness)):
            problem = f"Its matrix is singular at {harness.describe()}. {why_unsolved(harness)}"
            yield verdict(_NAME, [problem.strip()], "The reference solver", "")
            return
        tables = _slope_tables(solved)
        if not all(math.isfinite(slope) for table in tables for slope in table.values()):
            yield skipped(_NAME, f"A slope is infinite on one side of {harness.describe()}.")
            return
        first, *others = (_currents(solved, table) for table in tables)
        # On a corner the sides differ, and a simulator may take any of them.
        leeway = 2 * np.abs(np.array(others) - first).max(axis=0)
        for engine in simulators:
            result = harness.run(lab, base.spectrum, engine, signals=harness.currents)
            for signal, wanted, allowed in zip(harness.currents, first, leeway, strict=True):
                gap, group = -result[signal] - wanted, f"{signal}, set {number}"
                nearest = wanted + gap * np.minimum(1, allowed / (np.abs(gap) + 1e-300))
                expected = Curve("mpmath", base.spectrum.axis, nearest, group=group)
                pairs.append((Curve(engine, result.axis, -result[signal], group=group), expected))
    check = compare_curves(
        _NAME,
        pairs,
        tolerance=DC_TOLERANCE,
        source="The limits of the declaration's slopes towards that point, in mpmath",
        plot=Plot("Frequency (Hz)", base.flow_label, log_x=True, log_y=True),
        detail=" ".join(f"Set {at} is {each.title}." for at, each in enumerate(harnesses, 1)),
        floor=1e-6,
        least=max(base.least, 1e-6 * max(np.abs(expected.y).max() for _, expected in pairs)),
    )
    yield furthest(check, pairs)

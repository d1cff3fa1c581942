"""The cross-check: mpmath from the declaration, NumPy, native code and the compiled file."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from codegen import compile_model
from modelspec import Model
from modelspec.records import Declaration
from validation.checks import Check, Curve, Plot, holds, judged, skipped
from validation.culprit import cancellation, lost_slope
from validation.lab import Lab
from validation.landmarks import at_rest, is_in_range, landmarks
from validation.oracle import DIGITS
from validation.osdi import load_osdi
from validation.paths import (
    NATIVE,
    TOLERANCE,
    Comparison,
    compare_point,
    exact_table,
    numpy_table,
    osdi_table,
    why_not_native,
)
from validation.sampling import Point, afforded, sample

__all__ = ["TOLERANCE", "compare_paths", "exact_table", "numpy_table", "osdi_table", "three_paths"]

# The share of a quantity's full scale that its rounding may reach.
_USEFUL = 1e-6
_ENOUGH_FAILURES = 6
_NATIVE_TITLE = "Native code against mpmath"
_KINDS = {
    ("f", 2): "Currents",
    ("q", 2): "Charges",
    ("f", 3): "Current Jacobian",
    ("q", 3): "Charge Jacobian",
    ("output", 2): "Outputs",
    ("noise", 2): "Noise densities",
}


def compare_paths(model: Model, points: Sequence[Point]) -> list[Comparison]:
    return [each for point in points for each in compare_point(model, point)]


def _at_landmarks(model: Model, count: int) -> Iterator[list[Comparison]]:
    """What is not finite outside the stated range is left to the check of that name."""
    declaration = model.declaration
    places = [(point, None, False) for point in at_rest(declaration, count)]
    marked = [(each.point, [each.node], each.is_tie) for each in landmarks(declaration)]
    for point, columns, is_tie in [*places, *marked]:
        is_usual = columns and is_in_range(declaration, point)
        if is_usual or all(map(math.isfinite, numpy_table(model, point).values())):
            # An output may jump at a threshold, and then its last bit picks the side.
            found = compare_point(model, point, columns)
            yield [each for each in found if each.key[0] in "fq" or not is_tie]


def _until_sure(declaration: Declaration, points: Iterable[list[Comparison]]) -> list[Comparison]:
    """A point that fails is slow, since every excuse is tried on it."""
    comparisons, failed = list[Comparison](), 0
    enough = 1 if declaration.is_read else _ENOUGH_FAILURES
    for found in points:
        comparisons += found
        if (failed := failed + any(each.fails for each in found)) == enough:
            break
    return comparisons


def _entry(declaration: Declaration, key: tuple[str, ...]) -> str:
    part, name, *column = key
    if part in ("output", "noise"):
        origins = [each.origin for each in declaration.outputs if each.name == name]
        origins += [b.origin for b in declaration.branches if name in [n.name for n in b.noise]]
        text = f"the {part} '{name}'"
    else:
        origins = [branch.origin for branch in declaration.branches if name in branch.nodes]
        text = f"d{part}({name})/d({column[0]})" if column else f"{part}({name})"
    return f"{text} ({', '.join(dict.fromkeys(map(str, origins))) or 'not declared'})"


def _plot(comparisons: list[Comparison]) -> Plot:
    curves, errors = [], []
    for path in dict.fromkeys(each.path for each in comparisons):
        mine = [
            each for each in comparisons if each.path == path and 0 < abs(each.exact) < math.inf
        ]
        mine.sort(key=lambda each: abs(each.exact))
        columns: Any = (
            np.array([(abs(c.exact), abs(c.found), c.error) for c in mine]).reshape(-1, 3).T
        )
        curves.append(Curve(path, columns[0], columns[1], "points"))
        errors.append(Curve(path, columns[0], columns[2], "points"))
    return Plot("Magnitude in mpmath", "Magnitude in generated code", curves, True, True, errors)


def _finding(declaration: Declaration, each: Comparison) -> str:
    cause = lost_slope(declaration, each.point) if len(each.key) == 3 else None
    return (
        f"{each.path} gives {each.found:.12g} for {_entry(declaration, each.key)}, and "
        f"{each.source} {each.exact:.12g}, for {each.point.describe(declaration)}. {cause or ''}"
    ).strip()


def _digits_left(declaration: Declaration, seeded: list[Comparison]) -> Check:
    """Rounding that the terms allow is still a fault of the formula if it swamps the result."""
    name, source = "Rounding leaves six digits of full scale", "The same points in mpmath"
    for part in "fq":
        mine = [each for each in seeded if each.key[0] == part and len(each.key) == 2]
        scale = max((abs(each.exact) for each in mine), default=0.0)
        lost = [c for c in mine if not c.fails and abs(c.found - c.exact) > _USEFUL * scale]
        if lost:
            last = max(lost, key=lambda each: abs(each.found - each.exact))
            cause = cancellation(declaration, last.point)
            return holds(
                name, False, source=source, detail=f"{_finding(declaration, last)} {cause}"
            )
    return holds(name, True, source=source, detail="For every current and every charge.")


def three_paths(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    theirs = load_osdi(compile_model(lab.model)).nodes
    if strangers := [
        n.name for n in declaration.nodes if declaration.spelled(n.name) not in theirs
    ]:
        reason = (
            f"The Verilog-A has no node '{strangers[0]}', so only circuits can compare the two."
        )
        yield skipped("mpmath, NumPy and OpenVAF", reason)
        return
    count = afforded(declaration, min(60, max(8, 400 // len(declaration.nodes))), 8)
    seeded = _until_sure(
        declaration, (compare_point(lab.model, each) for each in sample(declaration, count))
    )
    comparisons = [*seeded, *_until_sure(declaration, _at_landmarks(lab.model, max(4, count // 5)))]
    points = len({id(each.point) for each in comparisons})
    others = [each for each in comparisons if each.path != NATIVE]
    groups = {
        f"{title}: mpmath, NumPy and OpenVAF": [c for c in others if (c.key[0], len(c.key)) == kind]
        for kind, title in _KINDS.items()
    }
    groups[_NATIVE_TITLE] = [each for each in comparisons if each.path == NATIVE]
    if reason := why_not_native(lab.model):
        yield skipped(_NATIVE_TITLE, reason)
    for title, mine in groups.items():
        if not mine:
            continue
        last = max(mine, key=lambda each: each.error)
        detail = (
            f"{len(mine)} values at {points} points: seeded ones, zero bias, the edges of the "
            "range, and around thresholds and knees."
        )
        yield judged(
            title,
            last.error,
            TOLERANCE,
            f"The declaration's sympy expressions in mpmath, at {DIGITS} digits",
            detail=f"{detail} {_finding(declaration, last)}" if last.fails else detail,
            plot=_plot(mine),
        )
    yield _digits_left(declaration, seeded)

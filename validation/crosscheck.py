"""Three paths at seeded points: mpmath from the declaration, NumPy, and the compiled file."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np

from codegen import compile_model, numpy_module
from modelspec import Model
from modelspec.records import Declaration
from validation.checks import Check, Curve, Plot, judged, skipped
from validation.lab import Lab
from validation.oracle import DIGITS, Oracle
from validation.osdi import OsdiDevice, load_osdi
from validation.sampling import Point, sample

TOLERANCE = 1e-9
# A sum of large terms is no better than their rounding: 1e-9 of this floor is 45 units in the
# last place of the row's terms.
FLOOR = 1e-5
GMIN = 1e-12
FREQUENCY = 37.0
_NEGLIGIBLE = 1e-60

# Keys are ("f" or "q", row[, column]), ("output", name) and ("noise", name).
Table = dict[tuple[str, ...], float]
_KINDS = {
    ("f", 2): "Currents",
    ("q", 2): "Charges",
    ("f", 3): "Current Jacobian",
    ("q", 3): "Charge Jacobian",
    ("output", 2): "Outputs",
    ("noise", 2): "Noise densities",
}


def exact_table(declaration: Declaration, point: Point) -> Table:
    with mpmath.workdps(DIGITS):
        oracle = Oracle(declaration, point.parameters, point.temperature, GMIN)
        entries, outputs = oracle.linearise(point.x)
        entries |= {("output", name): value for name, value in outputs.items()}
        entries |= {("noise", k): v for k, v in oracle.noise(point.x, FREQUENCY).items()}
        return {key: float(value) for key, value in entries.items()}


def numpy_table(model: Model, point: Point) -> Table:
    device = numpy_module(model).Device(point.parameters, point.temperature, GMIN)
    full, plain = device.linearise(point.x), device.values(point.x)
    table: Table = {}
    for part, derivatives in (("f", full.df), ("q", full.dq)):
        for node, value in getattr(full, part).items():
            # The two kernels are separate code, so each has to be right.
            other = getattr(plain, part)[node]
            table[part, node] = value if math.isclose(value, other, rel_tol=1e-12) else other
        table |= {(part, *key): value for key, value in derivatives.items()}
    table |= {("output", name): value for name, value in device.outputs(point.x).items()}
    return table | {("noise", k[0]): v for k, v in device.noise(point.x, FREQUENCY).items()}


def osdi_table(model: Model, point: Point) -> Table:
    """A hand-written file may lack the outputs and the temperature offset."""
    module = load_osdi(compile_model(model))
    given = {name: value for name, value in point.parameters.items() if name in module.variables}
    offset = 0 if "dtemp" in given else point.parameters.get("dtemp", 0)
    device = OsdiDevice(module, given, point.temperature + offset, GMIN)
    spelled = model.declaration.spelled
    declared = {spelled(name): name for name in point.x}
    found = device.linearise({spelled(name): level for name, level in point.x.items()})
    table = {(part, *(declared.get(n, n) for n in ends)): v for (part, *ends), v in found.items()}
    outputs = [e.name for e in model.declaration.outputs if spelled(e.name) in module.variables]
    table |= {("output", name): device.read(spelled(name)) for name in outputs}
    return table | {("noise", name): value for name, value in device.noise(FREQUENCY).items()}


def _floors(exact: Table, point: Point, largest: Table) -> Table:
    """The size of the terms behind each entry, times FLOOR."""
    swing: dict[tuple[str, ...], float] = defaultdict(float)
    steepest: dict[tuple[str, ...], float] = defaultdict(float)
    for key, value in exact.items():
        if len(key) == 3:
            swing[key[:2]] += abs(value * point.x[key[2]])
            steepest[key[:2]] = max(steepest[key[:2]], abs(value))

    def size(key: tuple[str, ...]) -> float:
        if key[0] in ("output", "noise"):
            return largest[key]
        return swing[key] if len(key) == 2 else steepest[key[:2]] + abs(exact[key[:2]])

    return {key: FLOOR * size(key) + _NEGLIGIBLE for key in exact}


@dataclass(frozen=True)
class Comparison:
    path: str
    key: tuple[str, ...]
    point: Point
    exact: float
    found: float
    error: float


def _comparable(exact: Table, table: Table) -> list[tuple[str, ...]]:
    """Outputs and noise sources are matched by name. The circuit checks cover other sources."""
    shared = exact.keys() & table.keys()
    return [key for key in exact | table if key[0] in "fq" or key in shared]


def compare_paths(model: Model, points: Sequence[Point]) -> list[Comparison]:
    exact_tables = [exact_table(model.declaration, point) for point in points]
    # The median, since an exponential's largest value would hide all its others.
    typical = {
        key: float(np.median([abs(table[key]) for table in exact_tables]))
        for key in exact_tables[0]
        if key[0] in ("output", "noise")
    }
    comparisons = []
    for point, exact in zip(points, exact_tables, strict=True):
        floors = _floors(exact, point, typical)
        for path, table in (
            ("NumPy", numpy_table(model, point)),
            ("OpenVAF", osdi_table(model, point)),
        ):
            for key in _comparable(exact, table):
                wanted, found = exact.get(key, 0.0), float(table.get(key, 0.0))
                if wanted or found:
                    error = abs(found - wanted) / (abs(wanted) + floors.get(key, _NEGLIGIBLE))
                    error = math.inf if math.isnan(error) else error
                    comparisons.append(Comparison(path, key, point, wanted, found, error))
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
    for path in ("NumPy", "OpenVAF"):
        mine = [each for each in comparisons if each.path == path and each.exact]
        mine.sort(key=lambda each: abs(each.exact))
        columns: Any = (
            np.array([(abs(c.exact), abs(c.found), c.error) for c in mine]).reshape(-1, 3).T
        )
        curves.append(Curve(path, columns[0], columns[1], "points"))
        errors.append(Curve(path, columns[0], columns[2], "points"))
    return Plot("Magnitude in mpmath", "Magnitude in generated code", curves, True, True, errors)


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
    count = min(60, max(8, 400 // len(declaration.nodes)))
    comparisons = compare_paths(lab.model, sample(declaration, count))
    for kind, title in _KINDS.items():
        mine = [each for each in comparisons if (each.key[0], len(each.key)) == kind]
        if not mine:
            continue
        last = max(mine, key=lambda each: each.error)
        detail = f"{len(mine)} values at {count} points, above a floor of {FLOOR:g} of their terms."
        if last.error > TOLERANCE:
            detail += (
                f" {last.path} gives {last.found:.12g} for {_entry(declaration, last.key)}, and "
                f"mpmath {last.exact:.12g}, for {last.point.describe(declaration)}."
            )
        yield judged(
            f"{title}: mpmath, NumPy and OpenVAF",
            last.error,
            TOLERANCE,
            f"The declaration's sympy expressions in mpmath, at {DIGITS} digits",
            detail=detail,
            plot=_plot(mine),
        )

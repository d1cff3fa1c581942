"""One point by each path, and how far the generated ones lie from mpmath."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from types import ModuleType

import mpmath
import numpy as np

from codegen import compile_model, native_module, numpy_module
from codegen.tools import ToolError
from modelspec import Model
from modelspec.parameters import Unset
from modelspec.records import MULTIPLIER, Declaration, Node, connected_flag
from validation.one_sided import sides
from validation.oracle import DIGITS, Oracle, Table, flattened
from validation.osdi import OsdiDevice, load_osdi
from validation.rounding import allowances
from validation.sampling import FREQUENCY, GMIN, SEED, Point

TOLERANCE = 1e-9
NATIVE = "Native code"
_NEGLIGIBLE = 1e-60


def exact_table(
    declaration: Declaration, point: Point, columns: Sequence[str] | None = None
) -> Table:
    with mpmath.workdps(DIGITS):
        oracle = Oracle(declaration, point.parameters, point.temperature, GMIN)
        entries = flattened(*oracle.linearise(point.x, columns))
        entries |= {("noise", k): v for k, v in oracle.noise(point.x, FREQUENCY).items()}
        return {key: float(value) for key, value in entries.items()}


def numpy_table(model: Model, point: Point) -> Table:
    return _module_table(numpy_module(model), point)


def why_not_native(model: Model) -> str:
    try:
        native_module(model)
    except ToolError as error:
        return str(error)
    return ""


def _module_table(module: ModuleType, point: Point) -> Table:
    device = module.Device(point.parameters, point.temperature, GMIN, strict=False)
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


def _left_off(declaration: Declaration, point: Point) -> list[Node]:
    absent = [point.parameters.get(connected_flag(n.name)) == 0 for n in declaration.terminals]
    return list(declaration.terminals[absent.index(True) :]) if any(absent) else []


def _as_states(table: Table, integrals: Mapping[str, str]) -> Table:
    """A compiler gives each `idt` a node. Its row is the state's equation, and it moves with it."""
    folded: Table = {}
    for (part, row, *column), value in table.items():
        if row not in integrals.values():
            key = (part, *(integrals.get(each, each) for each in (row, *column)))
            # The node holds the integral of the rate, which the state loses.
            sign = -1 if (row in integrals) != any(each in integrals for each in column) else 1
            folded[key] = folded.get(key, 0.0) + sign * value
    return folded


def _compiled_rows(declaration: Declaration, device: OsdiDevice, x: Mapping[str, float]) -> Table:
    found = device.linearise(x)
    held = [
        declaration.spelled(b.positive.name) for b in declaration.branches if b.initial is not None
    ]
    extra = [node for node in device.module.nodes if node not in x]
    integrals = {node: state for state in held for node in extra if found.get(("f", state, node))}
    if not integrals:
        return found
    levels = {node: -x[state] for node, state in integrals.items()}
    return _as_states(device.linearise({**x, **levels}), integrals)


def osdi_table(model: Model, point: Point) -> Table:
    """A hand-written file may lack the outputs and the temperature offset."""
    module, declaration = load_osdi(compile_model(model)), model.declaration
    values = {k: v for k, v in point.parameters.items() if not isinstance(v, Unset)}
    given = {name: value for name, value in values.items() if name in module.variables}
    options = {k[len("$simparam(") : -1]: v for k, v in values.items() if k.startswith("$simparam")}
    kelvin = point.temperature + (0 if "dtemp" in given else values.get("dtemp", 0))
    device = OsdiDevice(module, given, kelvin, GMIN, options, len(_left_off(declaration, point)))
    spelled, copies = declaration.spelled, values.get(MULTIPLIER, 1)
    declared = {spelled(name): name for name in point.x}
    found = _compiled_rows(declaration, device, {spelled(n): level for n, level in point.x.items()})
    table = {(part, *(declared.get(n, n) for n in ends)): v for (part, *ends), v in found.items()}
    table |= {("noise", name): value for name, value in device.noise(FREQUENCY).items()}
    outputs = [e.name for e in declaration.outputs if spelled(e.name) in module.variables]
    table = {key: value / copies for key, value in table.items()}
    return table | {("output", name): device.read(spelled(name)) for name in outputs}


@dataclass(frozen=True)
class Comparison:
    """`rounding` is what the declaration's own terms allow. `source` is what gave `exact`."""

    path: str
    key: tuple[str, ...]
    point: Point
    exact: float
    found: float
    rounding: float = 0.0
    source: str = "mpmath"

    @property
    def error(self) -> float:
        scale = abs(self.exact) + self.rounding / TOLERANCE + _NEGLIGIBLE / TOLERANCE
        error = abs(self.found - self.exact) / scale
        return math.inf if math.isnan(error) else error

    @property
    def fails(self) -> bool:
        return self.error > TOLERANCE


def _is_slope(declaration: Declaration, key: tuple[str, ...]) -> bool:
    slopes = {*(each.name for each in declaration.slopes), *declaration.after_slopes}
    return len(key) == 3 or (key[0] == "output" and key[1] in slopes)


def _against_limits(each: Comparison, limits: list[float]) -> Comparison:
    """At a corner, any slope around those of the sides will do. Without one, only theirs."""
    if not (finite := [limit for limit in limits if math.isfinite(limit)]):
        return replace(each, exact=limits[0])
    width, known = max(finite) - min(finite), [one for one in limits if not math.isnan(one)]
    nearest = min(max(each.found, min(known) - width), max(known) + width)
    return replace(each, exact=nearest if math.isfinite(nearest) else finite[0])


def _within_rounding(
    declaration: Declaration, point: Point, columns: Sequence[str]
) -> Iterator[Table]:
    """Just beside the point. A corner at 40·0.05 is on 2 in doubles, and not quite in mpmath."""
    shares = np.random.default_rng(SEED).uniform(-1e-14, 1e-14, len(point.x))
    for side in (1, -1) if any(point.x.values()) else ():
        pairs = zip(point.x.items(), shares.tolist(), strict=True)
        x = {node: level * (1 + side * share) for (node, level), share in pairs}
        yield exact_table(declaration, replace(point, x=x), columns)


def _on_a_tie(
    declaration: Declaration, found: list[Comparison], columns: Sequence[str]
) -> list[Comparison]:
    doubtful = [at for at, c in enumerate(found) if c.fails and _is_slope(declaration, c.key)]
    settled, tables = list(found), list[Table]()
    for pair in sides(declaration, found[0].point, columns) if doubtful else ():
        tables += pair
        if len(tables) == len(pair):
            tables += _within_rounding(declaration, found[0].point, columns)
        for at in doubtful:
            limits = [table.get(found[at].key, 0.0) for table in tables]
            settled[at] = _against_limits(found[at], limits)
        # More directions can help only where those so far have disagreed.
        left = [found[at].key for at in doubtful if settled[at].fails]
        if not left or (
            len(tables) > 8 and all(len({t.get(k) for t in tables}) == 1 for k in left)
        ):
            break
    # Whichever side they take, the generated paths have to take the same.
    by_numpy = {each.key: each.found for each in found if each.path == "NumPy"}
    keys = {found[at].key for at in doubtful}
    compiled = (each for each in found if each.path != "NumPy" and each.key in keys)
    return settled + [replace(c, exact=by_numpy.get(c.key, 0.0), source="NumPy") for c in compiled]


def compare_point(
    model: Model, point: Point, columns: Sequence[str] | None = None
) -> list[Comparison]:
    """Outputs and noise sources are matched by name. The circuit checks cover other sources."""
    declaration, columns = model.declaration, columns or list(point.x)
    exact = exact_table(declaration, point, columns)
    tables = {"NumPy": numpy_table(model, point), "OpenVAF": osdi_table(model, point)}
    if not why_not_native(model):
        tables[NATIVE] = _module_table(native_module(model), point)
    # A terminal that is left off is ground, and has no row.
    gone = {node.name for node in _left_off(declaration, point) if not node.floats}
    everywhere = {
        key: None
        for table in (exact, *tables.values())
        for key in table
        if key[0] not in "fq" or key[1] not in gone
    }
    found = [
        Comparison(path, key, point, exact.get(key, 0.0), float(table.get(key, 0.0)))
        for path, table in tables.items()
        for key in everywhere
        if (set(key[2:]) <= set(columns) if key[0] in "fq" else key in exact and key in table)
        and any(each.get(key) for each in (exact, *tables.values()))
        # That a file's own formula is undefined is a finding of another check.
        and not (declaration.is_read and math.isnan(exact.get(key, 0.0)))
    ]
    # Rounding is the cheaper excuse, so it is tried first, and again at length if that is not all.
    trials = allowances(declaration, point, columns)

    def with_rounding(found: list[Comparison], count: int) -> list[Comparison]:
        while count and any(each.fails for each in found) and (allowed := next(trials, None)):
            found = [replace(each, rounding=allowed.get(each.key, 0.0)) for each in found]
            count -= 1
        return found

    found = with_rounding(found, 3)
    return with_rounding(_on_a_tie(declaration, found, columns), -1)

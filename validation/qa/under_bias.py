"""No capacitance and no noise density is negative at any bias in the range."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from codegen import numpy_module
from modelspec.errors import short
from validation.checks import Check
from validation.lab import Lab
from validation.landmarks import is_in_range, landmarks
from validation.paths import exact_table
from validation.qa.findings import verdict
from validation.qa.harness import Harness
from validation.qa.solved import solve
from validation.qa.stores import Slopes, Store, stores
from validation.sampling import FREQUENCY, GMIN, SEED, Cloud, Point, variants
from validation.simulation.analyses import Array
from validation.simulation.collapsing import declared_leaders

_POINTS, _SUSPECTS, _SOLVED = 2000, 4, 12


def _cloud(lab: Lab, values: dict[str, float]) -> Cloud:
    """Seeded biases, and those around thresholds and knees. Some nodes rest, as in a circuit."""
    declaration, random = lab.model.declaration, np.random.default_rng(SEED)
    marks = [m.point for m in landmarks(declaration) if is_in_range(declaration, m.point)]
    leaders, x = declared_leaders(declaration, values, 300), {}
    for node in (node for node in declaration.nodes if leaders[node.name] == node.name):
        drawn = random.uniform(*declaration.span_of(node), _POINTS) * (random.random(_POINTS) < 0.7)
        x[node.name] = np.append(drawn, [each.x[node.name] for each in marks])
    kelvin = random.uniform(*declaration.operating_range.temperature, _POINTS + len(marks))
    return Cloud(x, {}, kelvin)


def _stores(lab: Lab, values: dict[str, float], slopes: Slopes) -> Iterator[Store]:
    declaration = lab.model.declaration
    if not declaration.claims.negative_capacitance:
        device = numpy_module(lab.model).Device(values, 300.0, GMIN, strict=False)
        at_rest = device.linearise({node.name: 0.0 for node in declaration.nodes}).dq
        yield from stores(declaration, slopes, at_rest, declared_leaders(declaration, values, 300))


def _margins(lab: Lab, values: dict[str, float], cloud: Cloud) -> Iterator[Array]:
    """Each quantity that must not be negative, at every point."""
    device = numpy_module(lab.model).Device(values, cloud.temperature, GMIN, strict=False)
    for each in _stores(lab, values, device.linearise(cloud.x).dq):
        yield each.margin + 0 * cloud.temperature
    yield from device.noise(cloud.x, FREQUENCY).values()


def _negatives(lab: Lab, point: Point) -> Iterator[tuple[str, str, str]]:
    """In mpmath, so that rounding raises no alarm: what is negative, its value, and the mend."""
    declaration = lab.model.declaration
    exact = exact_table(declaration, point)
    slopes = {(k[1], k[2]): value for k, value in exact.items() if k[0] == "q" and len(k) == 3}
    for store in (each for each in _stores(lab, point.parameters, slopes) if each.margin < 0):
        terms = "; ".join(f"{short(b.stored)} ({b.origin})" for b in store.branches[:3])
        yield (
            store.fault,
            f"{store.value:.3g}{store.unit}",
            f"See {terms}. If the device really does, say so with "
            "`claims(negative_capacitance=True)`.",
        )
    for branch in declaration.branches:
        # Verilog-A's authors sign a flicker density on purpose, for periodic noise analysis.
        judged = (each for each in branch.noise if each.exponent is None or not declaration.is_read)
        for each in (each for each in judged if exact["noise", each.name] < -1e-60):
            yield (
                f"{branch.origin}: the noise '{each.name}' has a negative density",
                f"{exact['noise', each.name]:.3g} at {FREQUENCY:g} Hz",
                f"Simulators drop its sign, and NumPy does not. Use Abs in {short(each.density)}.",
            )


def _suspects(lab: Lab, values: dict[str, float]) -> Iterator[Point]:
    """Internal nodes are drawn at random here, so a suspect has to be solved before it counts."""
    cloud = _cloud(lab, values)
    for margin in _margins(lab, values, cloud):
        below = np.flatnonzero(margin < 0)
        # The mildest come first, since they are the ones that a circuit meets.
        ordered = below[np.argsort(-margin[below])]
        yield from (cloud.point(at) for at in ordered[:: len(below) // _SUSPECTS + 1])
    if any(not node.terminal for node in lab.model.declaration.nodes):
        yield from map(cloud.point, range(_SOLVED))


def signs_under_bias(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    if not any(branch.stored != 0 or branch.noise for branch in declaration.branches):
        return
    found: dict[str, str] = {}
    cases = variants(declaration)
    for title, values in cases.items():
        for suspect in _suspects(lab, values):
            harness = Harness(lab.model, values, suspect.x, suspect.temperature, title=title)
            if not (solved := solve(harness) or solve(replace(harness, ohms=1.0))):
                continue
            point = solved.point
            here = Cloud(
                {n: np.array([point.x[n]]) for n in suspect.x}, {}, np.array([point.temperature])
            )
            if any(margin[0] < 0 for margin in _margins(lab, values, here)):
                where = solved.harness.describe()
                for what, value, mend in _negatives(lab, point):
                    found.setdefault(what, f"{what}: {value}, at {where}. {mend}")
    yield verdict(
        "Capacitances and noise densities are not negative under bias",
        found.values(),
        "A passive store, and a power density",
        f"{len(cases)} sets of values, each at {_POINTS} biases and around every threshold.",
    )

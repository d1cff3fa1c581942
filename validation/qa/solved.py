"""A harness at its operating point, and why it has none."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg
import sympy

from modelspec.completion import bias_dependent
from modelspec.errors import short
from modelspec.functions import expm1, limexp
from modelspec.records import Declaration
from validation.checks import Check
from validation.lab import Lab
from validation.qa.findings import verdict
from validation.qa.harness import Harness
from validation.sampling import GMIN, Point, sample, variants
from validation.simulation.analyses import Array, OperatingPoint, SimulationError
from validation.simulation.engines import simulate_quietly
from validation.simulation.engines.equations import Equations, padded
from validation.simulation.engines.newton import Newton

_SECONDS, _STARTS = 10, 10


@dataclass(frozen=True)
class Solved:
    harness: Harness
    equations: Equations
    x: Array

    @cached_property
    def jacobians(self) -> Array:
        with np.errstate(all="ignore"):
            return self.equations.linearise(self.x)[1]

    @cached_property
    def point(self) -> Point:
        harness, instance = self.harness, self.equations.instances["x0"]
        x = {node: float(level) for node, level in instance.potentials(padded(self.x)).items()}
        return Point(x, harness.model.declaration.values(None, harness.values), harness.temperature)

    @cached_property
    def rates(self) -> Array:
        """Of the circuit's natural modes, in 1/s. One with a positive real part grows."""
        scale = np.abs(self.jacobians[0]).max(axis=1, keepdims=True) + 1e-300
        static, stored = self.jacobians / scale
        with np.errstate(all="ignore"):
            found = scipy.linalg.eigvals(-static, stored)
        # Rounding leaves an equation with no storage a mode far faster than any device.
        return found[np.abs(found) < 1e16]

    @property
    def is_stable(self) -> bool:
        return bool((self.rates.real <= 1e-9 * np.abs(self.rates)).all())


def solve(harness: Harness, start: Mapping[str, float] | None = None) -> Solved | None:
    """By the reference solver, from these potentials of the device's internal nodes."""
    with np.errstate(all="ignore"):
        equations = Equations(harness.circuit(), GMIN)
        drive = equations.drive([source.at(0.0) for source in equations.sources])
        x, index = np.zeros(equations.size + 1), equations.instances["x0"].index
        for node, level in (start or {}).items():
            x[index[node]] = level
        try:
            x = Newton(equations, _SECONDS).operating_point(x[:-1], drive)
        except SimulationError:
            return None
    solved = Solved(harness, equations, x)
    return solved if np.isfinite(solved.jacobians).all() else None


def solutions(harness: Harness) -> list[Solved]:
    """The different operating points that are found from rest and from seeded starts."""
    declaration, found = harness.model.declaration, list[Solved]()
    inner = [node.name for node in declaration.nodes if not node.terminal]
    starts = [{name: each.x[name] for name in inner} for each in sample(declaration, _STARTS)]
    for each in filter(None, (solve(harness, start) for start in ({}, *starts))):
        if not any(np.allclose(each.x, other.x, 1e-5, 1e-7) for other in found):
            found.append(each)
    return found


def unambiguous(harness: Harness) -> bool:
    """Engines may each find another of a bistable model's operating points."""
    return not harness.model.declaration.claims.bistable or len(solutions(harness)) == 1


def _loose_node(harness: Harness) -> str | None:
    """An internal node that no equation fixes, with all potentials at zero."""
    equations = Equations(harness.circuit(), GMIN)
    static = Solved(harness, equations, np.zeros(equations.size)).jacobians[0]
    if not np.isfinite(static).all():
        return None
    for axis in (1, 0):
        static = static / (np.abs(static).max(axis=axis, keepdims=True) + 1e-300)
    _, sizes, directions = np.linalg.svd(static)
    index, declaration = equations.instances["x0"].index, harness.model.declaration
    inner = [
        node
        for node in declaration.nodes
        if not node.terminal and index[node.name] >= 0 and index[node.name] not in equations.initial
    ]
    if sizes[-1] > 1e-14 * sizes[0] or not inner:
        return None
    node = max(inner, key=lambda each: abs(directions[-1][index[each.name]]))
    terms = [b for b in declaration.branches if node.name in b.nodes and b.static != 0]
    return (
        f"Nothing fixes '{node.name}' at rest: its static part has no slope there. Give it a path "
        "that always conducts, such as gmin, or a state an `initial` value. See "
        + "; ".join(f"{short(each.static)} ({each.origin})" for each in terms[:3])
        + "."
    )


def limiting_hint(declaration: Declaration) -> str:
    """Only for a model that has an exponential of its bias and limits nothing."""
    moving, kinds = bias_dependent(declaration), (sympy.exp, limexp, expm1)
    growths = (each for _, e, _ in declaration.expressions() for each in e.atoms(*kinds))
    is_electrical = declaration.driven_terminals[0].kind == "electrical"
    is_limited = any(each.limit for each in declaration.definitions.values())
    if is_limited or not is_electrical or not any(each.free_symbols & moving for each in growths):
        return ""
    return "If it has a junction, that converges better on a voltage from `limited`."


def why_unsolved(harness: Harness) -> str:
    return _loose_node(harness) or limiting_hint(harness.model.declaration)


def _has_solution(lab: Lab, harness: Harness) -> bool:
    if solve(harness):
        return True
    for engine in lab.simulators:
        try:
            options = replace(harness.precise, time_limit=_SECONDS)
            simulate_quietly(harness.circuit(), OperatingPoint(), engine, options, harness.currents)
        except SimulationError:
            continue
        return True
    return False


def solvable(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    bias, first = declaration.working_bias, declaration.driven_terminals[0]
    biases = [{}, bias, *(bias | {first.name: edge} for edge in declaration.span_of(first))]
    titled = [
        Harness(lab.model, v, {}, ohms=1.0, title=t) for t, v in variants(declaration).items()
    ]
    cases = [replace(each, bias=levels) for each in titled for levels in biases]
    unsolved = next((each for each in cases if not _has_solution(lab, each)), None)
    findings = [
        f"No engine finds one at {each.describe()}. {why_unsolved(each)}".strip()
        for each in [unsolved]
        if each
    ]
    searched = f"{len(titled)} sets of values, each at rest, at work and at both ends of the range."
    yield verdict("It has an operating point", findings, "Every engine in turn", searched)

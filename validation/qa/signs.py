"""Slips of sign in storage and in heat, which every other check would pass."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from codegen import numpy_module
from modelspec.records import Declaration
from validation.checks import Check, skipped
from validation.lab import Lab
from validation.qa.findings import short, verdict
from validation.qa.harness import Harness
from validation.qa.solved import solve
from validation.simulation.analyses import SimulationError


def _solved(
    lab: Lab, values: Mapping[str, float], bias: Mapping[str, float]
) -> tuple[dict[str, float], Any]:
    """Every node's potential, and the model linearised there."""
    if not (solved := solve(Harness(lab.model, values, bias, ohms=1.0))):
        raise SimulationError("it found no operating point")
    return solved.point.x, numpy_module(lab.model).Device(values, strict=False).linearise(
        solved.point.x
    )


def _terms(declaration: Declaration, node: str, part: str) -> str:
    found = [b for b in declaration.branches if node in b.nodes and getattr(b, part) != 0]
    return "; ".join(f"{short(getattr(b, part))} ({b.origin})" for b in found[:3])


def _at_rest(declaration: Declaration, found: Any) -> Iterator[str]:
    least = -math.inf if declaration.claims.negative_capacitance else -1e-21
    for node in declaration.nodes:
        conducts, stores = (each.get((node.name, node.name), 0) for each in (found.df, found.dq))
        if (node.terminal or node.kind == "electrical") and stores < least:
            yield (
                f"At zero bias '{node.name}' stores less as it rises. "
                f"See {_terms(declaration, node.name, 'stored')}."
            )
        elif (
            node.kind != "electrical" and conducts * stores < 0 and not declaration.claims.bistable
        ):
            yield (
                f"At zero bias '{node.name}' runs away: its static and stored parts have slopes of "
                f"opposite sign. See {_terms(declaration, node.name, 'static')}. If it lies "
                "between two stable states, say so with `claims(bistable=True)`."
            )


def _under_load(declaration: Declaration, x: Mapping[str, float], found: Any) -> Iterator[str]:
    thermal = [node for node in declaration.nodes if node.kind == "thermal"]
    electrical = [node.name for node in declaration.nodes if node.kind == "electrical"]
    warming = [-found.f[n.name] if n.terminal else x[n.name] for n in thermal]
    is_lossy = sum(x[node] * found.f[node] for node in electrical) > 0
    if is_lossy and thermal and max(warming) <= 0 and min(warming) < 0:
        where = ", ".join(f"{node}={level:g}" for node, level in x.items())
        yield (
            f"At {where} the device takes power, but it cools and nothing warms. "
            f"A source of heat is negative. See {_terms(declaration, thermal[0].name, 'static')}."
        )


def signs(lab: Lab) -> Iterator[Check]:
    declaration, name = lab.model.declaration, "Storage and heat have the right sign"
    has_heat = any(node.kind == "thermal" for node in declaration.nodes)
    if not has_heat and all(branch.stored == 0 for branch in declaration.branches):
        return
    findings: list[str] = []
    values = declaration.values(next(iter(declaration.cards), None))
    try:
        findings += _at_rest(declaration, _solved(lab, values, {})[1])
        if has_heat and not findings:
            # A tenth of the working bias keeps a self-heating device clear of runaway.
            gentle = {
                n: level / 10 if at == 0 else level
                for at, (n, level) in enumerate(declaration.working_bias.items())
            }
            findings += _under_load(declaration, *_solved(lab, values, gentle))
    except SimulationError as error:
        yield skipped(name, f"The reference solver failed: {error}.")
        return
    searched = "No node has a negative capacity or runs away at rest, and losses do not cool."
    yield verdict(name, findings, "The second law of thermodynamics", searched)

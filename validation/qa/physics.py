"""Conservation, rest at zero bias, and passivity and symmetry where they are claimed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from codegen import numpy_module
from modelspec.records import Declaration
from validation.checks import Check, skipped
from validation.lab import Lab
from validation.qa.findings import UNSTATED, short, verdict
from validation.qa.harness import Harness
from validation.rounding import allowances
from validation.sampling import Cloud, Point, sample
from validation.simulation.analyses import PRECISE_DC, Array, OperatingPoint, SimulationError
from validation.simulation.engines import REFERENCE, simulate_quietly

_SOLVED_POINTS = 40


def _lines(declaration: Declaration) -> str:
    flowing = [b for b in declaration.branches if b.static != 0 and b.positive.kind != "unknown"]
    return "See " + "; ".join(f"{short(b.static)} ({b.origin})" for b in flowing[:3]) + "."


def _conducting_nodes(declaration: Declaration) -> set[str]:
    """The electrical terminals, and every node that a branch joins to them."""
    nodes = {node.name for node in declaration.terminals if node.kind == "electrical"}
    for _ in declaration.nodes:
        nodes |= {n for b in declaration.branches if nodes & set(b.nodes) for n in b.nodes}
    return nodes


def _exceeds_rounding(
    declaration: Declaration, point: Point, keys: list[tuple[str, str]], gap: float
) -> bool:
    trials = allowances(declaration, point)
    return all(gap > sum(allowed.get(key, 0.0) for key in keys) for allowed in trials)


def conservation(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    nodes = _conducting_nodes(declaration)
    if sum(node.name in nodes for node in declaration.terminals) < 2:
        return
    cloud = Cloud.of(sample(declaration, 200))
    found = cloud.device(numpy_module(lab.model)).values(cloud.x)
    grounded = [b for b in declaration.branches if b.negative is None and b.nodes[0] in nodes]
    findings = []
    for what, unit, rows, part in (
        ("Current", "A", found.f, "static"),
        ("Charge", "C", found.q, "stored"),
    ):
        terms = np.array([rows[node] for node in sorted(nodes)])
        gaps = np.abs(terms.sum(axis=0))
        suspects = np.flatnonzero(gaps > 1e-12 * np.abs(terms).max(axis=0))
        keys = [("f" if part == "static" else "q", node) for node in nodes]
        worst_first = suspects[np.argsort(-gaps[suspects])][:3]
        if lost := [
            at
            for at in worst_first
            if _exceeds_rounding(declaration, cloud.point(at), keys, gaps[at])
        ]:
            leaks = [
                f"{short(getattr(b, part))} ({b.origin})" for b in grounded if getattr(b, part) != 0
            ]
            findings.append(
                f"{what} is lost: the nodes sum to {terms[:, lost[0]].sum():.3g} {unit} at "
                f"{cloud.point(lost[0]).describe(declaration)}. These go to ground and not to a "
                f"node: {'; '.join(leaks) or 'none, so the generated code is at fault'}."
            )
    searched = "Currents and charges sum to zero within 1e-12 at 200 points."
    yield verdict("Current and charge are conserved", findings, "Kirchhoff's current law", searched)


def _currents(harness: Harness) -> Array | None:
    """Into each driven terminal, with the internal nodes solved."""
    options = replace(PRECISE_DC, time_limit=5)
    try:
        result = simulate_quietly(
            harness.circuit(), OperatingPoint(), REFERENCE, options, harness.currents
        )
    except SimulationError:
        # An ideal source or inductor cannot stand straight across the harness's own sources.
        return None if harness.ohms else _currents(replace(harness, ohms=1.0))
    return -np.array([result[name][0] for name in harness.currents])


def _at_terminals(lab: Lab, point: Point) -> tuple[Harness, Point]:
    bias = {node.name: point.x[node.name] for node in lab.model.declaration.driven_terminals}
    return Harness(lab.model, point.parameters, bias, point.temperature), replace(point, x=bias)


def _rest(lab: Lab, point: Point) -> str | None:
    harness, point = _at_terminals(lab, replace(point, x=dict.fromkeys(point.x, 0.0)))
    still, nudged = (
        _currents(harness),
        _currents(replace(harness, bias={next(iter(point.x)): 1e-3})),
    )
    if still is None or nudged is None:
        return None
    # That is an offset of under 1 nV, whatever the device's conductance.
    if np.abs(still).max() <= 1e-6 * np.abs(nudged - still).max() + 1e-21:
        return ""
    declaration = lab.model.declaration
    keys = [("f", name) for name in point.x]
    rest = replace(point, x={node.name: 0.0 for node in declaration.nodes})
    if not _exceeds_rounding(declaration, rest, keys, np.abs(still).max()):
        return ""
    unit = "W" if declaration.driven_terminals[0].kind == "thermal" else "A"
    return (
        f"{np.abs(still).max():.3g} {unit} flows at {point.describe(declaration)}. "
        "If the device is a source, say so with `claims(rests_at_zero=False)`."
    )


def _passive(lab: Lab, point: Point) -> str | None:
    harness, point = _at_terminals(lab, point)
    if (currents := _currents(harness)) is None:
        return None
    powers = currents * list(point.x.values())
    if powers.sum() >= -1e-9 * np.abs(powers).max() - 1e-15:
        return ""
    return f"It delivers {-powers.sum():.3g} W at {point.describe(lab.model.declaration)}."


def _symmetric(lab: Lab, point: Point) -> str | None:
    harness, point = _at_terminals(lab, point)
    first, second = lab.model.declaration.claims.symmetric or ("", "")
    straight = _currents(harness)
    flipped = _currents(replace(harness, wiring={first: second, second: first}))
    if straight is None or flipped is None:
        return None
    if (gap := np.abs(straight - flipped).max()) <= 1e-8 * np.abs(straight).max() + 1e-15:
        return ""
    where = point.describe(lab.model.declaration)
    return f"Exchanging {first} and {second} changes a current by {gap:.3g} at {where}."


def claims(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    claimed = declaration.claims
    for name, is_claimed, test, count in (
        ("No current at zero bias", claimed.rests_at_zero, _rest, len(declaration.cards) + 6),
        ("Passive", claimed.passive, _passive, _SOLVED_POINTS),
        ("Symmetric in its pins", claimed.symmetric, _symmetric, _SOLVED_POINTS),
    ):
        if not is_claimed:
            yield from () if claimed.are_stated else [skipped(name, UNSTATED)]
            continue
        points = sample(declaration, count, keeps_twins=test is _symmetric)
        outcomes = [test(lab, point) for point in points]
        if not (solved := [each for each in outcomes if each is not None]):
            yield skipped(name, f"None of {count} bias points has a DC solution.")
            continue
        findings = [f"{each} {_lines(declaration)}" for each in solved if each][:1]
        searched = f"{len(solved)} of {count} bias points had a DC solution, and it holds at each."
        yield verdict(name, findings, "The model's own claim", searched)

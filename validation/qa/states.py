"""States: one with an initial value starts there, and a bistable model has two that last."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import mpmath
import numpy as np

from validation.checks import Check, compare_values
from validation.lab import DC_TOLERANCE, Lab
from validation.oracle import DIGITS, Oracle, formula
from validation.qa.findings import verdict
from validation.qa.harness import switched_on, working
from validation.qa.solved import solutions
from validation.simulation.analyses import Transient


def initial_values(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    if not declaration.has_held_state:
        return
    harness = switched_on(working(lab))[0]
    with mpmath.workdps(DIGITS):
        oracle = Oracle(declaration, harness.values, harness.temperature)
        values = oracle.named({node.name: 0 for node in declaration.nodes})
        wanted = {
            f"v(x0.{each.positive.name})": float(formula(each.initial)(values))
            for each in declaration.branches
            if each.initial is not None
        }
    pairs: dict[str, tuple[float, float]] = {}
    for engine in lab.engines:
        result = harness.run(lab, Transient(1e-12, 1e-13), engine, signals=list(wanted))
        # The offset keeps the error relative to the state's scale, also where it starts at 0.
        pairs |= {
            f"{engine}, 2 + {name}": (2 + result[name][0], 2 + v) for name, v in wanted.items()
        }
    name = "A state starts at its initial value"
    yield compare_values(name, pairs, tolerance=DC_TOLERANCE, source="The declaration, in mpmath")


def bistability(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    if not declaration.claims.bistable:
        return
    base, first = working(lab), declaration.driven_terminals[0]
    levels = sorted(np.linspace(*declaration.span_of(first), 21), key=abs)
    biases = [{}, *({**base.bias, first.name: float(level)} for level in levels)]
    for harness in (replace(base, bias=bias) for bias in biases):
        if len([each for each in solutions(harness) if each.is_stable]) > 1:
            yield verdict("Bistable", [], "The model's own claim", f"At {harness.describe()}.")
            return
    finding = (
        f"None of {len(biases)} biases has two stable operating points. Widen the `span` of the "
        "state or the operating range, or drop `bistable`."
    )
    yield verdict("Bistable", [finding], "The model's own claim", "")

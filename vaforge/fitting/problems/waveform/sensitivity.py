"""How a transient moves with each parameter, from the generated derivatives.

Along a simulator's trajectory x(t), s = dx/dp obeys the linear equation
G·s + df/dp + d/dt (C·s + dq/dp) = 0. Integrating that costs about one simulation for all
parameters together, and has none of the noise that a changing time step puts into differences.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from validation import Circuit, Options, Result
from validation.simulation.analyses import Array
from validation.simulation.engines.equations import Equations, padded

_MOST_STEPS = 4000


def unknowns(equations: Equations) -> dict[str, int]:
    """A signal for each unknown, and its place in x."""
    places = {f"v({node})": at for node, at in equations.nodes.items() if at >= 0}
    places |= {f"i({name})": at for name, at in equations.currents.items()}
    for name, instance in equations.instances.items():
        for node, at in instance.index.items():
            if at >= 0 and at not in places.values():
                places[f"v({name}.{node})"] = at
    return places


def _coefficients(
    equations: Equations, states: Array, module: Any, tested: Sequence[str], by: Sequence[str]
) -> tuple[Array, Array]:
    """(G, C) and (df/dp, dq/dp) at each time."""
    count, size = len(states), equations.size
    matrices, pushes = (
        np.zeros((2, count, size + 1, size + 1)),
        np.zeros((2, count, size + 1, len(by))),
    )
    matrices[:, :, :-1, :-1] = equations.linear[:, None]
    for name, instance in equations.instances.items():
        x, index = instance.potentials(padded(states)), instance.index
        for part, entries in enumerate(instance.bound.linearise(x)[2:]):
            for (row, column), slope in entries.items():
                matrices[part, :, index[row], index[column]] += slope
        if name in tested:
            device = module.Device(
                instance.device.values, equations.circuit.temperature, Options().gmin
            )
            for part, entries in enumerate(device.sensitivities(x)[2:]):
                for (row, parameter), slope in entries.items():
                    if parameter in by:
                        pushes[part, :, index[row], by.index(parameter)] += slope
    return matrices[:, :, :-1, :-1], pushes[:, :, :-1]


def sensitivities(
    circuit: Circuit, result: Result, module: Any, tested: Sequence[str], by: Sequence[str]
) -> tuple[Array, dict[str, Array]]:
    """Times, and each signal's derivatives at them, by the second-order backward difference."""
    equations = Equations(circuit, Options().gmin)
    places = unknowns(equations)
    kept = np.unique(result.axis, return_index=True)[1]
    kept = kept[np.unique(np.linspace(0, len(kept) - 1, _MOST_STEPS).astype(int))]
    time, states = result.axis[kept], np.zeros((len(kept), equations.size))
    for signal, at in places.items():
        states[:, at] = result[signal][kept]
    (conductance, storage), (flow_push, charge_push) = _coefficients(
        equations, states, module, tested, by
    )
    steps = np.diff(time, prepend=-np.inf)
    growth = np.concatenate([[0.0], steps[1:] / steps[:-1]])
    # The formula is unstable where the step grows fast, so there it drops to first order.
    growth[growth > 2.1] = 0
    now, older = (1 + 2 * growth) / (1 + growth) / steps, growth**2 / (1 + growth) / steps
    matrix = conductance + now[:, None, None] * storage
    scale = np.abs(matrix).max(axis=2, keepdims=True)
    inverse = np.linalg.inv(matrix / scale) / scale.transpose(0, 2, 1)
    found = np.empty_like(flow_push)
    last = before = np.zeros_like(flow_push[0])
    for k in range(len(time)):
        history = now[k] * (charge_push[k] - last) + older[k] * (before - last)
        found[k] = -inverse[k] @ (flow_push[k] + history)
        last, before = storage[k] @ found[k] + charge_push[k], last
    return time, {signal: found[:, at] for signal, at in places.items()}

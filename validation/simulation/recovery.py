"""Any diode's reverse recovery: a test circuit, and the figures in its waveforms."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from modelspec import BOLTZMANN, ELEMENTARY_CHARGE, Model, VAForgeError
from validation.simulation.analyses import Array, Result
from validation.simulation.circuit import Circuit
from validation.simulation.waveforms import Pwl

__all__ = ["Recovery", "measure_recovery", "recovery_circuit"]

TAIL = 0.1  # The share of Irm at which a recovery ends
# The publications on PiN diodes take Vt = 26 mV.
TEMPERATURE = round(0.026 * ELEMENTARY_CHARGE.value / BOLTZMANN.value, 3)
STEP_AT = 1e-7

Values = Mapping[str, float] | None


class Recovery(NamedTuple):
    """In A, C, s and V, all positive. `start` is the time at which the current reverses."""

    forward_current: float
    irm: float
    qrr: float
    trr: float
    peak_voltage: float
    start: float


def find_recovery(time: Array, current: Array, voltage: Array) -> Recovery | None:
    """None unless the current reverses, and then comes back to a tenth of its peak."""
    peak = int(np.argmin(current))
    level = TAIL * current[peak]
    before = np.flatnonzero(current[:peak] > 0)
    after = peak + np.flatnonzero(current[peak:] > level)
    if level >= 0 or not len(before) or not len(after):
        return None
    first, last = before[-1], after[0]
    start = np.interp(0, current[[first + 1, first]], time[[first + 1, first]])
    end = np.interp(level, current[last - 1 : last + 1], time[last - 1 : last + 1])
    inside = np.concatenate([[start], time[first + 1 : last], [end]])
    charge = -np.trapezoid(np.interp(inside, time, current), inside)
    figures = current[0], -current[peak], charge, end - start, -voltage.min(), start
    return Recovery(*map(float, figures))


def add_diode(circuit: Circuit, model: Model, card: str | None, values: Values) -> None:
    """The diode `d` from the node `a` to ground. A thermal terminal goes to the node `dt`."""
    nodes = ["a", "0", "dt"][: len(model.declaration.terminals)]
    circuit.device("d", model, nodes, card, values)


def recovery_circuit(
    model: Model,
    card: str | None = None,
    values: Values = None,
    *,
    forward: float = 2.0,
    reverse: float = 50.0,
    resistance: float = 0.1,
    inductance: float = 1e-6,
    damping: float | None = 500.0,
    delay: float = STEP_AT,
    temperature: float = TEMPERATURE,
) -> Circuit:
    """A source that steps in 10 ns, after `delay`, from `forward` volts to −`reverse`.

    It feeds the diode `d` through the resistance and the inductance, which has `damping` ohms
    across it. The diode's voltage is `v(a)` and its current is `i(sense)`.
    """
    circuit = Circuit(temperature)
    circuit.voltage_source("drive", "in", "0", Pwl([(delay, forward), (delay + 1e-8, -reverse)]))
    circuit.resistor("series", "in", "coil", resistance)
    circuit.inductor("stray", "coil", "meter", inductance)
    if damping is not None:
        circuit.resistor("damping", "coil", "meter", damping)
    circuit.voltage_source("sense", "meter", "a", 0.0)
    add_diode(circuit, model, card, values)
    return circuit


def measure_recovery(result: Result, current: str = "i(sense)", voltage: str = "v(a)") -> Recovery:
    """trr and Qrr run from the current's reversal until it has fallen back to a tenth of Irm."""
    if found := find_recovery(result.axis, result[current], result[voltage]):
        return found
    raise VAForgeError(
        f"'{current}' holds no whole reverse recovery. Start in conduction, and run until the "
        "reverse current has decayed."
    )

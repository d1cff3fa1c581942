"""Test circuits of the PiN diode, and the figures of a reverse recovery."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

from modelspec import BOLTZMANN, ELEMENTARY_CHARGE, Model, VAForgeError, load_model
from validation import Circuit, Pwl, Result
from validation.recovery import Recovery, find_recovery
from validation.waveforms import Waveform

__all__ = ["Recovery", "measure_recovery", "recovery_circuit"]

MODEL = "pin_diode"
# The sources take Vt = 26 mV.
TEMPERATURE = round(0.026 * ELEMENTARY_CHARGE.value / BOLTZMANN.value, 3)
STEP_AT = 1e-7

Values = Mapping[str, float] | None


@cache
def with_elements(count: int) -> Model:
    return load_model(MODEL, elements=count)


def add_diode(circuit: Circuit, model: Model, card: str | None, values: Values) -> None:
    """The diode `d` from the node `a` to ground. A thermal terminal goes to the node `dt`."""
    nodes = ["a", "0", "dt"][: len(model.declaration.terminals)]
    circuit.device("d", model, nodes, card, values)


def driven(
    model: Model,
    card: str | None,
    values: Values = None,
    *,
    volts: float | Waveform | None = None,
    amperes: float | Waveform = 0.0,
    temperature: float = TEMPERATURE,
) -> Circuit:
    """The diode on the source `drive`."""
    circuit = Circuit(temperature)
    if volts is None:
        circuit.current_source("drive", "0", "a", amperes, ac=1)
    else:
        circuit.voltage_source("drive", "a", "0", volts, ac=1)
    add_diode(circuit, model, card, values)
    return circuit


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

"""Test circuits of the PiN diode."""

from __future__ import annotations

from functools import cache

from modelspec import Model, load_model
from validation import Circuit
from validation.simulation.recovery import (
    STEP_AT,
    TEMPERATURE,
    Recovery,
    Values,
    add_diode,
    measure_recovery,
    recovery_circuit,
)
from validation.simulation.waveforms import Waveform

__all__ = ["STEP_AT", "Recovery", "measure_recovery", "recovery_circuit"]

MODEL = "pin_diode"


@cache
def with_elements(count: int) -> Model:
    return load_model(MODEL, elements=count)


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

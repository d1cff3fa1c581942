"""Reads the few lines of SPICE that describe a waveform's test circuit."""

from __future__ import annotations

import re
from collections.abc import Callable

from modelspec import VAForgeError, load_model
from vaforge.data.quantities import read_number
from validation import Circuit, Pulse, Pwl, Sine
from validation.simulation.waveforms import Waveform

MAX_LINES = 500
_FORMS = (
    "Write R, L or C with two nodes and a value; V or I with two nodes and a value, PULSE, SIN, "
    "PWL or COLUMN; N with its nodes, a library model and a card; or DUT with its nodes"
)


def _drive(words: list[str], column: Callable[[str], Pwl]) -> float | Waveform:
    if words[0] == "column":
        return column(" ".join(words[1:]))
    numbers = [read_number(word) for word in words[words[0].isalpha() :]]
    match words[0], numbers:
        case "pulse", [low, high, delay, rise, fall, width, *period] if len(period) < 2:
            return Pulse(low, high, rise, width, fall, next(iter(period), None), delay)
        case "sin", [offset, amplitude, frequency, *delay] if len(delay) < 2:
            return Sine(offset, amplitude, frequency, *delay)
        case "pwl", _ if len(numbers) % 2 == 0:
            return Pwl(list(zip(numbers[::2], numbers[1::2], strict=True)))
        case kind, [level] if kind == "dc" or not kind.isalpha():
            return level
    raise ValueError(_FORMS)


def _add(circuit: Circuit, words: list[str], column: Callable[[str], Pwl]) -> None:
    passives = {"r": circuit.resistor, "l": circuit.inductor, "c": circuit.capacitor}
    sources = {"v": circuit.voltage_source, "i": circuit.current_source}
    match words:
        case [name, a, b, value] if name[0] in passives:
            passives[name[0]](name, a, b, read_number(value))  # type: ignore[operator]
        case [name, a, b, *drive] if name[0] in sources and drive:
            sources[name[0]](name, a, b, _drive(drive, column))
        case [name, *nodes, model, card] if name[0] == "n":
            circuit.device(name, load_model(model), nodes, card)
        case _:
            raise ValueError(_FORMS)


def read_netlist(
    text: str, temperature: float, column: Callable[[str], Pwl]
) -> tuple[Circuit, list[list[str]]]:
    """The circuit without the device under test, and the nodes of each place where that goes."""
    circuit, places = Circuit(temperature), []
    lines = text.lower().splitlines()
    if len(lines) > MAX_LINES:
        raise VAForgeError(f"A test circuit has at most {MAX_LINES} lines. Simplify it.")
    for number, line in enumerate(lines, 1):
        words = ["0" if w == "gnd" else w for w in re.findall(r"[^\s(),]+", line.partition(";")[0])]
        if not words or words[0][0] == "*" or words == [".end"]:
            continue
        if words[0].startswith("dut"):
            places.append(words[1:])
            continue
        try:
            _add(circuit, words, column)
        except (ValueError, VAForgeError) as problem:
            raise VAForgeError(
                f"Line {number} of the test circuit, '{line.strip()[:60]}': "
                f"{str(problem).rstrip('.')}."
            ) from None
    if not places:
        raise VAForgeError("The test circuit has no device to fit. Add a line such as 'dut a 0'.")
    return circuit, places

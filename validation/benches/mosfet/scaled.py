"""The size laws of `nth_power_scaled`, against `nth_power_smooth` with a card for each size."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from modelspec import load_model
from validation import Check, Circuit, Curve, Lab, Plot, Sweep, bench, compare_curves

_SIZES = ((10e-6, 0.13e-6), (0.6e-6, 0.13e-6), (2e-6, 0.5e-6), (10e-6, 10e-6))
_SET = (
    "kc",
    "vt0",
    "nc",
    "kv",
    "nv",
    "knee",
    "lambda0",
    "gamma",
    "eta",
    "etab",
    "nsub",
    "theta",
    "thetab",
)


def _one_size(card: Mapping[str, float], width: float, length: float) -> dict[str, float]:
    terms = {"l": 130e-9 / length, "lr": (130e-9 / length) ** (1 / 3), "w": 600e-9 / width}
    found = {"w": width, "l": length}
    for name in _SET:
        change = sum(card.get(f"{name}_{ending}", 0) * term for ending, term in terms.items())
        found[name] = card[name] + change if name == "vt0" else card[name] * math.exp(change)
    return found


@bench("nth_power_scaled")
def sizes(lab: Lab) -> Iterator[Check]:
    card, smooth = lab.model.declaration.values("scaled_nmos"), load_model("nth_power_smooth")
    circuit = Circuit()
    circuit.voltage_source("d", "d", "0", 0)
    circuit.voltage_source("g", "g", "0", 1.2)
    circuit.voltage_source("b", "b", "0", -0.3)
    for at, (width, length) in enumerate(_SIZES):
        for name in (f"scaled{at}", f"single{at}"):
            circuit.voltage_source(name, "d", name, 0)
        size = {"w": width, "l": length}
        circuit.device(f"a{at}", lab.model, [f"scaled{at}", "g", "0", "b"], "scaled_nmos", size)
        own = _one_size(card, width, length)
        circuit.device(f"b{at}", smooth, [f"single{at}", "g", "0", "b"], values=own)
    result = lab.run(circuit, Sweep("d", 0.02, 1.2, 60), lab.engines[-1])

    def curve(name: str, label: str, at: int) -> Curve:
        width, length = _SIZES[at]
        group = f"{1e6 * width:g} by {1e6 * length:g} µm"
        return Curve(label, result.axis, result[f"i({name}{at})"] * length / width, group=group)

    yield compare_curves(
        "One card gives each size's output curve",
        [
            (curve("scaled", "one card", at), curve("single", "a card each", at))
            for at in range(len(_SIZES))
        ],
        tolerance=1e-8,
        source="nth_power_smooth, with the laws worked out apart from the model",
        plot=Plot("Drain voltage (V)", "Drain current times l/w (A)"),
    )

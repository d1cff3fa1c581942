"""A transistor between sources, and parameter values that leave textbook behaviour."""

from __future__ import annotations

from collections.abc import Mapping

from validation import Circuit, Lab, Options

MODEL = "nth_power_smooth"
NMOS, PMOS = "smooth_nmos", "smooth_pmos"
POLARITIES = {NMOS: 1, PMOS: -1}
# The square law, with no short-channel effect and nothing outside the channel.
LONG_CHANNEL = {
    **dict.fromkeys(("knee", "lambda0", "gamma", "eta", "etab", "theta", "thetab"), 0.0),
    **{"nc": 2.0, "nv": 1.0, "kv": 1.0, "nsub": 1.0, "cov": 0.0, "cjw": 0.0, "l": 10e-6},
}
NO_GMIN = Options(reltol=1e-9, abstol=1e-18, vntol=1e-12, gmin=1e-20)


def biased(
    lab: Lab,
    card: str,
    gate: float,
    drain: float,
    values: Mapping[str, float] | None = None,
    temperature: float = 300.0,
) -> Circuit:
    """The transistor `m` between the sources `vg`, `vd` and `vs`. The small signal is on `vg`."""
    circuit = Circuit(temperature)
    for node, level in (("g", gate), ("d", drain), ("s", 0.0)):
        circuit.voltage_source(f"v{node}", node, "0", level, ac=node == "g")
    circuit.device("m", lab.model, ["d", "g", "s", "0"], card, values)
    return circuit

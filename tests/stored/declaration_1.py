"""A junction with series resistance, to start from. Check it with `vaforge validate stored.py`."""

import math

from sympy import exp

from modelspec import Model, limexp, quantity, shot_noise
from validation import Circuit, OperatingPoint, bench, compare_values

model = Model("stored", "A junction with series resistance.", reference="Shockley (1949)")
a, c = model.terminals("a", "c")
inner = model.node("inner", "Behind the series resistance")

# Units are SI. `typical` is where a fit searches, and where the checks try corners.
isat = model.parameter("isat", 1e-14, "A", "Saturation current", above=0, typical=(1e-18, 1e-8))
n = model.parameter("n", 1.0, "", "Ideality factor", above=0, typical=(0.9, 2.5))
rs = model.parameter("rs", 0.0, "Ohm", "Series resistance", minimum=0, typical=(0, 100))
tt = model.parameter("tt", 0.0, "s", "Transit time", minimum=0, typical=(0, 1e-6))

# A bare number has no unit, so a constant that has one is written with `quantity`.
gap = quantity(1.11, "V")
heating = model.temperature / model.tnom
nvt = model.let("nvt", n * model.vt, "V")
isat_t = model.let(
    "isat_t", isat * exp((heating - 1) * gap / nvt), "A", "At the device's temperature"
)

v = model.limited("v", model.voltage(inner, c), vt=nvt, saturation=isat_t)
current = model.output("id", isat_t * (limexp(v / nvt) - 1), "A", "Junction current")
model.branch(
    inner, c, current=current + model.gmin * v, charge=tt * current, noise=shot_noise(current)
)
model.resistor(a, inner, rs)

model.claims(continuity=1, passive=True)
model.operating_range(voltage=(-1, 1))
model.card("stored_fast", "A small switching diode.", isat=2e-15, rs=0.5, tt=5e-9)


@bench(model)
def forward_voltage(lab):
    """Your own circuits and expected values go in functions like this one."""
    circuit = Circuit(temperature=300)
    circuit.current_source("drive", "0", "a", 1e-3)
    circuit.device("d1", lab.model, ["a", "0"], "stored_fast")
    expected = 0.025852 * math.log(1e-3 / 2e-15 + 1) + 0.5 * 1e-3
    results = lab.run_all(circuit, OperatingPoint())
    yield compare_values(
        "Forward voltage at 1 mA",
        {engine: (result["v(a)"][0], expected) for engine, result in results.items()},
        tolerance=1e-5,
        source="Shockley's equation, solved for the voltage",
    )

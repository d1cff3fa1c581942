"""A power diode with forward and reverse recovery in one lumped charge.

These are Tavares's eqs. 2.5 to 2.23 for a symmetric base with equal mobilities and no
recombination in the end regions. The five charge nodes then fall to two: edge and middle.
"""

import numpy as np

from modelspec import Model, limexp, smooth_max
from validation import Circuit, Pwl, Transient, bench, compare_values

diode = Model(
    "lumped_charge_diode",
    "Power diode by the lumped-charge method.",
    reference="Tavares (2013), section 2.2.2.1, after Lauritzen",
)
a, c = diode.terminals("a", "c", descriptions=["Anode", "Cathode"])
inner = diode.node("inner", "Between the base and the junctions")

qp0 = diode.parameter("qp0", 1e-14, "C", "Edge charge at rest", above=0, typical=(1e-16, 1e-11))
qb = diode.parameter("qb", 1e-8, "C", "Charge of the base doping", above=0, typical=(1e-9, 1e-7))
tau = diode.parameter("tau", 1e-6, "s", "Lifetime", above=0, typical=(1e-7, 1e-5))
tm = diode.parameter("tm", 2e-7, "s", "Transit time T/2", above=0, typical=(2e-8, 2e-6))

# The two junctions share the voltage, so their ideality is 2.
nvt = diode.let("nvt", 2 * diode.vt, "V")
v = diode.limited("v", diode.voltage(inner, c), vt=nvt, saturation=qp0 / tau)
edge = diode.let("edge", qp0 * (limexp(v / nvt) - 1), "C", "Eqs. 2.15 and 2.17")
middle = diode.unknown("middle", "C", "Charge in the middle of the base", scale=1e-6, span=(0, 5))
current = diode.output("id", (edge - middle) / tm, "A", "Eqs. 2.5 and 2.6")
diode.equation(middle, middle / tau - current, middle)  # Eq. 2.10
diode.branch(inner, c, current=current + diode.gmin * v)

carriers = qb + smooth_max(middle, 0, qb / 100)
resistance = diode.output("rb", 2 * nvt * tm / carriers, "Ohm", "The modulated base")
diode.branch(a, inner, current=diode.voltage(a, inner) / resistance)

diode.claims(continuity=1, passive=True)
diode.operating_range(voltage=(-1, 1))


@bench(diode)
def reverse_recovery(lab):
    """Once the edge is empty, the current decays with 1/τrr = 1/tau + 1/tm."""
    circuit = Circuit()
    circuit.voltage_source("v", "in", "0", Pwl([(1e-7, 11), (1.1e-7, -10)]))
    circuit.resistor("r", "in", "a", 10)
    circuit.device("d", lab.model, ["a", "0"])
    values = {}
    for engine, result in lab.run_all(circuit, Transient(2e-6)).items():
        early, late = result.at("d.id", [0.9e-6, 1.1e-6])
        values[engine] = 0.2e-6 / np.log(early / late), 1 / (1 / 1e-6 + 1 / 2e-7)
    yield compare_values(
        "Time constant of the tail", values, tolerance=1e-3, source="Eq. 2.10 with no edge charge"
    )

"""A memristor: a resistance that remembers the charge that has passed through it."""

import numpy as np

from modelspec import Model, logistic
from validation import Circuit, Curve, Plot, Sine, Transient, bench, compare_curves

memristor = Model(
    "memristor",
    "Ion-drift memristor with the window w·(1 − w).",
    reference="Strukov, Snider, Stewart and Williams (2008)",
)
p, n = memristor.terminals("p", "n", descriptions=["Positive end", "Negative end"])
ron = memristor.parameter("ron", 100.0, "Ohm", "Fully doped", above=0)
roff = memristor.parameter("roff", 16e3, "Ohm", "Undoped", above=0)
q0 = memristor.parameter("q0", 25e-6, "C", "Charge that moves the boundary", above=0)
keep = memristor.parameter("keep", 1e6, "s", "Retention time", above=0)

# dw/dt = w·(1 − w)·i/q0 is solved by the logistic function of the charge, which stays in (0, 1).
charge = memristor.unknown("charge", "C", "Charge passed", scale=q0, span=(-5, 5))
doped = memristor.output("doped", logistic(charge / q0), "", "Doped share of the film")
resistance = memristor.output("r", ron * doped + roff * (1 - doped), "Ohm", "Resistance")
current = memristor.let("i", memristor.voltage(p, n) / resistance, "A")
memristor.branch(p, n, current=current)
# The slow loss of memory gives the state a DC solution.
memristor.equation(charge, charge / keep - current, charge)

memristor.claims(continuity=1, passive=True)


@bench(memristor)
def pinched_loop(lab):
    amperes, hertz = 2e-4, 1.0
    circuit = Circuit()
    circuit.current_source("i", "0", "p", Sine(0, amperes, hertz))
    circuit.device("m", lab.model, ["p", "0"])
    time = np.linspace(0, 2, 400)
    angle = 2 * np.pi * hertz * time
    share = 1 / (1 + np.exp(-amperes * (1 - np.cos(angle)) / (2 * np.pi * hertz) / 25e-6))
    exact = Curve("closed form", time, amperes * np.sin(angle) * (100 * share + 16e3 * (1 - share)))
    results = lab.run_all(circuit, Transient(2.0))
    yield compare_curves(
        "Voltage under a sine current",
        [(Curve(engine, each.axis, each["v(p)"]), exact) for engine, each in results.items()],
        tolerance=1e-3,
        source="The charge of a sine, in the closed form",
        plot=Plot("Time (s)", "Voltage (V)"),
    )

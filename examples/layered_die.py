"""Heat conduction through a die and its solder in finite elements, with λ = λ0·(T/300 K)^(−α)."""

import numpy as np

from modelspec import Mesh, Model, quantity, smooth_max
from validation import Circuit, Curve, Plot, Sweep, bench, compare_curves

# Thickness in m, λ0 in W/(m·K), α, heat capacity in J/(m³·K), and the number of elements.
LAYERS = {"die": (300e-6, 148.0, 1.3, 1.66e6, 8), "solder": (50e-6, 50.0, 0.2, 1.7e6, 3)}
ROOM = quantity(300, "K")

die = Model("layered_die", "A silicon die on solder.", reference="Kirchhoff (1894)")
top, bottom = die.thermal_terminals(
    "top", "bottom", descriptions=["The junction's side", "The case's side"]
)
area = die.parameter("area", 1e-5, "m^2", "Cross-section", above=0, instance=True)

nodes = [top]
for name, (thickness, lambda0, alpha, capacity, count) in LAYERS.items():
    depth = die.parameter(f"d_{name}", thickness, "m", f"Thickness of the {name}", above=0)
    mesh = Mesh.graded(depth, count)
    last = bottom if name == "solder" else die.thermal_node(f"under_{name}")
    nodes = [nodes[-1], *(die.thermal_node(f"{name}{at}") for at in range(1, count)), last]
    rise = [die.rise(node) for node in nodes]

    # The floor keeps λ finite wherever Newton's method wanders.
    warmth = [smooth_max((die.temperature + mean) / ROOM, 0.1, 1e-4) for mean in mesh.means(rise)]
    conductivity = [quantity(lambda0, "W/(m*K)") * each**-alpha for each in warmth]
    outflows = mesh.stiffness([area * each for each in conductivity], rise)
    energies = mesh.mass(area * quantity(capacity, "J/(m^3*K)"), rise, lumped=True)
    for node, outflow, energy in zip(nodes, outflows, energies, strict=True):
        die.heat(node, power=outflow, energy=energy)

die.claims(continuity=2, passive=True)
die.operating_range(rise=(0, 300))


@bench(die)
def kirchhoff_transform(lab):
    """∫λ·dT across a layer is the heat flux times its thickness."""
    circuit = Circuit(temperature=300)
    circuit.current_source("loss", "0", "top", 0)
    circuit.device("x", lab.model, ["top", "0"])
    sweep = Sweep("loss", 50, 500, 10)
    kelvin = np.full(10, 300.0)
    for thickness, lambda0, alpha, *_ in reversed(LAYERS.values()):
        gain = (1 - alpha) * sweep.axis / 1e-5 * thickness / (300 * lambda0)
        kelvin = 300 * ((kelvin / 300) ** (1 - alpha) + gain) ** (1 / (1 - alpha))
    exact = Curve("closed form", sweep.axis, kelvin - 300)
    results = lab.run_all(circuit, sweep)
    yield compare_curves(
        "Rise of the top under a steady loss",
        [(Curve(engine, each.axis, each["v(top)"]), exact) for engine, each in results.items()],
        # The midpoint rule is off by α·(α + 1)/24·(ΔT/T)² in each element, with ΔT/T up to 0.06.
        tolerance=5e-4,
        source="Kirchhoff's transform, layer by layer",
        plot=Plot("Loss (W)", "Rise (K)"),
    )

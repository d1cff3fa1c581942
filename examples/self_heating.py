"""Self-heating for a model that was declared without it.

vaforge build examples/self_heating.py -o out
vaforge validate examples/self_heating.py
"""

from modelspec import Model
from modelspec.self_heating import with_thermal_network, with_thermal_terminal
from modelspec.thermal_networks import cauer_ladder, foster_to_cauer
from validation import Circuit, Curve, Plot, Sweep, bench, compare_curves

_sensor = Model("pt100", "Platinum resistance thermometer.")
a, b = _sensor.terminals("a", "b", descriptions=["One end", "The other end"])
r0 = _sensor.parameter("r0", 100.0, "Ohm", "Resistance at tnom", above=0)
alpha = _sensor.parameter("alpha", 3.5e-3, "1/K", "Its growth", minimum=0, maximum=4e-3)
ohms = r0 * (1 + alpha * (_sensor.temperature - _sensor.nominal_temperature()))
_sensor.branch(a, b, current=_sensor.voltage(a, b) / ohms)

# Terminals a, b and dt. The loss flows out of dt, into whatever the netlist puts there.
heated = with_thermal_terminal(_sensor)

# Terminals a and b alone. Any thermal model serves, such as load_model("thermal_layers").
_package = cauer_ladder(*foster_to_cauer(resistances=[30, 170], capacitances=[2e-3, 5e-2]))
packaged = with_thermal_network(_sensor, _package, "pt100_packaged")


@bench(packaged)
def self_heating_error(lab):
    circuit, sweep = Circuit(300.15), Sweep("i", 1e-3, 50e-3, 50)
    circuit.current_source("i", "0", "a", 0.0)
    circuit.device("sensor", packaged, ["a", "0"])
    cold_rise = 200 * 100 * sweep.axis**2
    exact = Curve("closed form", sweep.axis, 300.15 + cold_rise / (1 - 3.5e-3 * cold_rise))
    results = lab.run_all(circuit, sweep)
    yield compare_curves(
        "The sensor's own temperature",
        [(Curve(engine, r.axis, r["sensor.tj"]), exact) for engine, r in results.items()],
        tolerance=1e-7,
        source="ΔT = Rth·I²·r0·(1 + alpha·ΔT)",
        plot=Plot("Current (A)", "Temperature (K)"),
    )

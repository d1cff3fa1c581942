"""Each engine against closed forms, and the ways in which a run fails."""

import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sympy

from modelspec import VAForgeError, limexp
from tests.helpers import conducting, driven, two_terminal
from validation import (
    Ac,
    Circuit,
    Noise,
    OperatingPoint,
    Options,
    Pulse,
    Pwl,
    SimulationError,
    Sine,
    Sweep,
    Transient,
    simulate,
)

VT = 1.380649e-23 * 300 / 1.602176634e-19


def low_pass(drive):
    circuit = Circuit()
    circuit.voltage_source("v", "in", "0", drive, ac=1)
    circuit.resistor("r", "in", "time", 1e3)
    circuit.capacitor("c", "time", "0", 1e-6)
    return circuit


def diode():
    model, a, c, _ = two_terminal("junction")
    inner = model.node("inner")
    v = model.limited("v", model.voltage(inner, c), vt=model.vt, saturation=1e-14)
    i = model.output("i", 1e-14 * (limexp(v / model.vt) - 1), "A")
    model.branch(inner, c, current=i + model.gmin * v, charge=1e-6 * i)
    model.resistor(a, inner, model.parameter("rs", 0, "Ohm", "", minimum=0))
    return model


@pytest.mark.parametrize("rs", [0, 5])
def test_a_junction_from_a_cold_start(engine, rs):
    result = simulate(driven(diode(), 500.0, values={"rs": rs}, ohms=100), OperatingPoint(), engine)
    amperes = -result["i(v)"][0]
    assert 500 - (100 + rs) * amperes == pytest.approx(VT * math.log(amperes / 1e-14), rel=1e-7)
    assert result["x.i"][0] == pytest.approx(amperes, rel=1e-6)


def test_limiting_does_not_disturb_the_stored_charge_at_the_start(engine):
    result = simulate(driven(diode(), 5.0, ohms=10), Transient(1e-7), engine, options=Options())
    assert np.ptp(result["x.i"]) < 2e-3 * result["x.i"][0]


def test_a_current_sweep_downwards(engine):
    circuit = Circuit(temperature=350)
    circuit.current_source("i", "0", "a", 0)
    circuit.device("x", diode(), ["a", "0"], values={"dtemp": 50})
    result = simulate(circuit, Sweep("i", 1e-2, 1e-3, 7), engine)
    np.testing.assert_allclose(result["v(a)"], VT * 4 / 3 * np.log(result.axis / 1e-14), rtol=1e-8)


def test_ac_and_noise_of_a_low_pass(engine):
    analysis = Ac(3, 7e4, 4)
    gain = 1 / (1 + 2j * np.pi * analysis.axis * 1e-3)
    np.testing.assert_allclose(simulate(low_pass(0), analysis, engine)["v(time)"], gain, rtol=1e-9)
    noise = simulate(low_pass(0), Noise(3, 7e4, 4, output="time"), engine)["noise"]
    np.testing.assert_allclose(noise, 4 * 1.380649e-23 * 300 * 1e3 * abs(gain) ** 2, rtol=1e-5)


def ramp_response(t, start):
    since = np.maximum(t - start, 0) / 1e-3
    return since + np.expm1(-since)


SOURCES = {
    "pulse": (
        Pulse(0, 1, rise=1e-3, width=1e-3, fall=1e-3, period=4e-3, delay=1e-3),
        lambda t: sum(
            s * ramp_response(t, k * 1e-3) for k, s in enumerate([0, 1, -1, -1, 1, 1, -1])
        ),
    ),
    "pwl": (
        Pwl([(1e-3, 2), (2e-3, 3)]),
        lambda t: 2 + ramp_response(t, 1e-3) - ramp_response(t, 2e-3),
    ),
    "sine": (
        Sine(1, 2, 1e3 / (2 * np.pi)),
        lambda t: 1 + np.sin(1e3 * t) - np.cos(1e3 * t) + np.exp(-1e3 * t),
    ),
}


@pytest.mark.parametrize("source", SOURCES)
def test_transient_sources(engine, source):
    drive, exact = SOURCES[source]
    result = simulate(low_pass(drive), Transient(7e-3, 2e-6), engine)
    np.testing.assert_allclose(result["v(time)"], exact(result.axis), atol=5e-5)


@pytest.mark.parametrize("method", ["trap", "gear"])
def test_a_tank_rings(engine, method):
    circuit = Circuit()
    circuit.capacitor("c", "a", "0", 1e-6)
    circuit.inductor("l", "a", "0", 1e-6)
    circuit.current_source("i", "0", "a", Pwl([(0, 0), (1e-10, 1)]))
    result = simulate(circuit, Transient(1e-5), engine, options=Options(reltol=1e-6, method=method))
    np.testing.assert_allclose(result["v(a)"], np.sin(1e6 * result.axis), atol=2e-3)
    np.testing.assert_allclose(result["i(l)"], 1 - np.cos(1e6 * result.axis), atol=2e-3)


def test_a_node_starts_from_its_initial_voltage(engine):
    result = simulate(low_pass(0), Transient(3e-3, initial={"time": 2.0}), engine)
    np.testing.assert_allclose(result["v(time)"], 2 * np.exp(-1e3 * result.axis), atol=5e-5)


def test_an_implicit_equation_with_a_scaled_unknown(engine):
    model, a, c, v = two_terminal()
    i = model.unknown("i", "A", scale=1e-3)
    model.equation(i, 1e3 * i - v, 1.0 * i)
    model.branch(a, c, current=i)
    result = simulate(driven(model), Ac(10, 1e4), engine)
    np.testing.assert_allclose(-result["i(v)"], 1 / (1e3 + 2j * np.pi * result.axis), rtol=1e-9)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_guess_picks_the_solution(engine, side):
    circuit = Circuit()
    circuit.device("x", conducting(lambda m, v: v**3 - v), ["a", "0"])
    result = simulate(circuit, OperatingPoint(guess={"a": 0.9 * side}), engine)
    assert result["v(a)"][0] == pytest.approx(side)


def failure(tmp_path, *arguments, **more):
    with pytest.raises(SimulationError) as raised:
        simulate(*arguments, keep=tmp_path, **more)
    kept = Path(re.search(r"are in (.*)\.$", str(raised.value))[1])
    assert kept.parent == tmp_path
    assert (kept / "log.txt").read_text().strip()
    assert "n_a" in next(kept.glob("circuit.*")).read_text()
    return str(raised.value)


def test_a_transient_that_dies_is_a_failure(engine, tmp_path):
    model, a, c, v = two_terminal()
    model.branch(a, c, current=-sympy.exp(v) + 1, charge=v)
    circuit = Circuit()
    circuit.current_source("i", "0", "a", Pwl([(0, 0), (1e-3, 1)]))
    circuit.device("x", model, ["a", "0"])
    assert engine in failure(tmp_path, circuit, Transient(5.0), engine)


def test_a_nan_is_a_failure(engine, tmp_path):
    model, a, c, v = two_terminal()
    model.output("radix", sympy.sqrt(v), "")
    model.branch(a, c, current=v)
    assert "x.radix is not finite" in failure(
        tmp_path, driven(model, -1.0), OperatingPoint(), engine
    )


def test_a_time_out_is_a_failure(engine, tmp_path):
    circuit = driven(diode(), Sine(0, 1, 1e6), ohms=10)
    message = failure(
        tmp_path, circuit, Transient(0.02, 1e-8), engine, options=Options(time_limit=0.3)
    )
    assert "time limit" in message


def test_a_fall_back_operating_point_is_a_failure(ngspice, tmp_path):
    # No voltage draws 1 A, but a short transient ends somewhere, and ngspice takes that.
    model, a, c, v = two_terminal()
    model.branch(a, c, current=sympy.sin(v) / 2, charge=v)
    circuit = Circuit()
    circuit.current_source("i", "0", "a", 1)
    circuit.device("x", model, ["a", "0"])
    assert "fell back" in failure(tmp_path, circuit, OperatingPoint(), ngspice, options=Options())


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda c: c.resistor("r\n.end", "a", "0", 1), "cannot name"),
        (lambda c: c.resistor("r", "a", "0", 1), "already"),
        (lambda c: c.capacitor("c2", "a", "0", "1u"), "finite number"),
        (lambda c: c.device("x", diode(), ["a"]), "a node for each"),
        (lambda c: c.device("x", diode(), ["a", "0"], "nope"), "no card 'nope'"),
        (lambda c: simulate(c, Sweep("w", 0, 1)), "no source 'w'"),
        (lambda c: simulate(c, OperatingPoint(), "spectre"), "no engine"),
        (lambda c: simulate(c, OperatingPoint(), signals=["v(out)"]), "no signal"),
        (lambda c: Pwl([(1, 0), (0, 1)]), "rise"),
    ],
)
def test_a_mistake_in_a_circuit_is_named(mistake, message):
    with pytest.raises(VAForgeError, match=message):
        mistake(low_pass(0))


PYSPICE = """
from PySpice.Spice.Netlist import Circuit
from modelspec import load_model
from validation.pyspice import add_device

circuit = Circuit("mine")
for name, volts in (("d", 1), ("g", 2), ("b", -0.5)):
    circuit.V(name, name, circuit.gnd, volts)
mos = load_model("nth_power_mos")
add_device(circuit, "M1", mos, ["d", "g", circuit.gnd, "b"], "mos130_power_gsa")
add_device(circuit, "M2", mos, ["d", "g", 0, "b"], "mos130_power_gsa", {"w": 50e-6}, multiplicity=4)
print(-circuit.simulator().operating_point().branches["vd"].as_ndarray()[0])
"""


def test_a_model_loads_into_a_pyspice_circuit(ngspice, root, tmp_path, monkeypatch):
    monkeypatch.setenv("VAFORGE_CACHE", str(tmp_path / "With Spaces"))
    done = subprocess.run([sys.executable, "-c", PYSPICE], cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[-1]) == pytest.approx(3 * 0.10178156, rel=1e-6)


def test_an_internal_node_keeps_its_name_after_a_collapsed_one(engine):
    model, a, c, _ = two_terminal()
    gone, upper, lower = (model.node(name) for name in ("gone", "upper", "lower"))
    model.resistor(a, gone, model.parameter("rs", 0, "Ohm", "", minimum=0))
    for ends in ((gone, upper), (upper, lower), (lower, c)):
        model.resistor(*ends, 1)
    result = simulate(driven(model, 3.0), OperatingPoint(), engine)
    assert [result[f"v(x.{n})"][0] for n in ("gone", "upper", "lower")] == pytest.approx([3, 2, 1])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_junction_of_either_polarity_is_limited(engine, sign):
    model, a, c, across = two_terminal()
    polarity = model.integer("polarity", 1, "", minimum=-1, maximum=1, exclude=[0])
    v = model.limited("v", polarity * across, vt=model.vt, saturation=1e-14)
    # A bare exponential overflows on the first step, unless that step is limited.
    i = 1e-14 * (sympy.exp(v / model.vt) - 1)
    model.branch(a, c, current=polarity * (i + model.gmin * v), charge=polarity * 1e-6 * i)
    circuit = driven(model, sign * 500.0, values={"polarity": sign}, ohms=100)
    result = simulate(circuit, Transient(1e-7), engine)
    np.testing.assert_allclose(sign * result["v(a)"], VT * math.log(4.991 / 1e-14), rtol=1e-4)

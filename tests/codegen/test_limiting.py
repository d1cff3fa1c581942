"""Limiting changes Newton's path and nothing else."""

import math
import re

import numpy as np
import pytest
from scipy.optimize import brentq
from sympy import sqrt

from codegen import compile_model, veriloga
from codegen.driver import generated
from codegen.emit.veriloga import Source
from modelspec import Model, limexp, load_model, smooth_max, with_thermal_terminal
from modelspec.library import builtin_names
from tests.helpers import driven, two_terminal
from validation import Circuit, Lab, OperatingPoint, Options, Transient, simulate
from validation.qa import SUITE
from validation.qa.harness import Harness
from validation.simulation.engines.ngspice import run_netlist

VT = 1.380649e-23 * 300 / 1.602176634e-19


def junction():
    model = Model("junction")
    a, c = model.terminals("a", "c")
    sign = model.integer("polarity", 1, "", minimum=-1, maximum=1, exclude=[0])
    isat = model.parameter("isat", 1e-14, "A", "", minimum=0)
    v = model.limited("v", sign * model.voltage(a, c), vt=model.vt, saturation=isat)
    i = model.output("id", sign * isat * (limexp(v / model.vt) - 1), "A")
    depletion = -1.4e-9 * sign * sqrt(smooth_max(1 - v / 0.7, 0, 1e-3))
    model.branch(a, c, current=i, charge=1e-6 * i + depletion)
    model.slope("gd", i, a, "S")
    return model


def junction_volts(drive, ohms):
    return brentq(lambda v: 1e-14 * math.expm1(v / VT) - (drive - v) / ohms, -500, 1.5, xtol=1e-13)


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("drive", [-400, -5, 0.6, 100])
def test_a_bias_holds_from_the_first_step(engine, polarity, drive):
    circuit = driven(junction(), polarity * drive, values={"polarity": polarity}, ohms=100)
    wave = simulate(circuit, Transient(2e-7, 1e-8), engine)["v(a)"]
    np.testing.assert_allclose(wave, polarity * junction_volts(drive, 100), rtol=2e-6)


@pytest.mark.parametrize("start", ["", "uic"])
def test_an_initial_condition_holds(ngspice, tmp_path, start):
    (tmp_path / "junction.osdi").write_bytes(compile_model(junction()).read_bytes())
    (tmp_path / "held.cir").write_text(
        "held\n.model d junction\nn1 a 0 d\nr1 a 0 1e9\n.ic v(a)=-5\n.control\n"
        f"pre_osdi junction.osdi\ntran 1n 20n {start}\nmeas tran top max v(a)\n.endc\n.end\n"
    )
    top = re.search(r"top\s+=\s+(\S+)", run_netlist(tmp_path / "held.cir", 30))[1]
    assert float(top) == pytest.approx(-5, rel=1e-5)


def test_the_library_diode_holds_a_reverse_bias(engine):
    circuit = Circuit()
    circuit.voltage_source("v", "in", "0", -400)
    circuit.resistor("r", "in", "a", 1e3)
    circuit.device("x", load_model("sic_schottky"), ["a", "0"], values={"cj0": 2e-10})
    np.testing.assert_allclose(simulate(circuit, Transient(2e-7), engine)["v(a)"], -400, rtol=1e-6)


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_slope_keeps_its_sign(engine, polarity):
    circuit = driven(junction(), 0.6 * polarity, values={"polarity": polarity})
    found = simulate(circuit, OperatingPoint(), engine)["x.gd"][0]
    assert found == pytest.approx(1e-14 * math.exp(0.6 / VT) / VT, rel=1e-8)


def test_a_junction_with_no_saturation_current_still_solves(engine):
    circuit = driven(junction(), 0.5, values={"isat": 0}, ohms=100)
    assert simulate(circuit, OperatingPoint(), engine)["v(a)"][0] == pytest.approx(0.5)


@pytest.mark.parametrize("drive", [-50, 50])
def test_two_junctions_face_each_other_on_one_pair_of_nodes(engine, drive):
    model, a, c, _ = two_terminal()
    for prefix, ends in (("up", (a, c)), ("down", (c, a))):
        model.place(junction(), prefix, dict(zip("ac", ends, strict=True)))
    found = simulate(driven(model, drive, ohms=100), OperatingPoint(), engine)["v(a)"][0]
    assert found == pytest.approx(math.copysign(junction_volts(50, 100), drive), rel=1e-8)


def test_a_negated_voltage_can_be_limited(engine):
    model, a, c, v = two_terminal()
    back = model.limited("back", -v, vt=model.vt, saturation=1e-14)
    model.branch(c, a, current=1e-14 * (limexp(back / model.vt) - 1))
    found = simulate(driven(model, -50, ohms=100), OperatingPoint(), engine)["v(a)"][0]
    assert found == pytest.approx(-junction_volts(50, 100), rel=1e-8)


def test_a_junction_of_either_polarity_heats_itself(engine):
    circuit = driven(with_thermal_terminal(junction()), -5, values={"polarity": -1}, ohms=100)
    volts = junction_volts(5, 100)
    found = simulate(circuit, OperatingPoint(), engine)["x.pdiss"][0]
    assert found == pytest.approx(volts * (5 - volts) / 100, rel=1e-7)


@pytest.mark.parametrize("name", builtin_names())
def test_the_library_converges_with_no_limiter(name, simulators):
    model = load_model(name)
    text = re.sub(r"\$limit\((V\([^)]*\)).*\);", r"\1;", veriloga(model))
    assert "$limit" not in text
    generated(model).veriloga = Source(text)
    checks = SUITE["qa simulators"](Lab(model, simulators))
    assert [check.detail for check in checks if check.outcome != "pass"] == []
    first = model.declaration.driven_terminals[0].name
    for card in list(model.declaration.cards)[:3]:
        bias = model.declaration.working_bias | {first: 20.0}
        harness = Harness(model, model.declaration.card(card).values, bias, ohms=10.0)
        wanted = simulate(harness.circuit(), OperatingPoint())[f"i(v_{first})"]
        for simulator in simulators:
            found = simulate(harness.circuit(), OperatingPoint(), simulator, options=Options())
            assert found[f"i(v_{first})"] == pytest.approx(wanted, rel=3e-3)

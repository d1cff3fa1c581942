"""Collapses in any combination, noise through an unknown, and terminals that are left off."""

import itertools
import re

import numpy as np
import pytest

from codegen import compile_model
from modelspec import DeclarationError, Model, load_model, white_noise
from tests.helpers import driven, two_terminal
from validation import Ac, Circuit, Noise, OperatingPoint, simulate
from validation.simulation.engines.ngspice import run_netlist

BRIDGE = ("a", "p"), ("a", "q"), ("p", "q"), ("p", "c"), ("q", "c")


def network(pairs, name="network"):
    model = Model(name)
    model.terminals("a", "c")
    for node in dict.fromkeys(n for pair in pairs for n in pair if n not in ("a", "c")):
        model.node(node)
    for at, (first, second) in enumerate(pairs):
        model.resistor(
            model[first], model[second], model.parameter(f"r{at}", 1, "Ohm", "", minimum=0)
        )
    return model


def resistance(pairs, values):
    """By nodal analysis, with a micro-ohm for a zero."""
    nodes = [n for n in dict.fromkeys(("a", *itertools.chain(*pairs))) if n != "c"]
    ends = np.array([[(n == a) - (n == b) for n in nodes] for a, b in pairs])
    return np.linalg.inv(ends.T / np.maximum(values, 1e-6) @ ends)[0, 0]


def test_every_combination_of_a_bridge(engine):
    model, circuit, wanted = network(BRIDGE), Circuit(), {}
    circuit.voltage_source("v", "in", "0", 1)
    for at, mask in enumerate(itertools.product((0, 1), repeat=len(BRIDGE))):
        values = np.array([100.0, 220, 330, 470, 560]) * mask
        circuit.device(
            f"x{at}", model, ["in", f"o{at}"], None, {f"r{k}": v for k, v in enumerate(values)}
        )
        circuit.resistor(f"r{at}", f"o{at}", "0", 1e3)
        wanted[f"v(o{at})"] = 1e3 / (1e3 + resistance(BRIDGE, values))
    result = simulate(circuit, OperatingPoint(), engine, signals=list(wanted))
    assert {name: result[name][0] for name in wanted} == pytest.approx(wanted, rel=1e-6)


def test_shorts_may_stand_in_parallel_or_between_wired_terminals(engine):
    model, circuit = network((("a", "p"), ("p", "c"))), Circuit()
    circuit.voltage_source("v", "in", "0", 1)
    for name, nodes in (("x1", ["in", "out"]), ("x2", ["in", "out"]), ("x3", ["out", "out"])):
        circuit.device(name, model, nodes, None, {"r0": 0, "r1": 0})
    circuit.resistor("r", "out", "0", 1e3)
    assert simulate(circuit, OperatingPoint(), engine)["v(out)"][0] == pytest.approx(1, rel=1e-10)


@pytest.mark.parametrize(("values", "ohms"), [((0, 0, 0), 0), ((50, 0, 0), 50), ((0, 0, 70), 70)])
def test_a_chain_that_ends_at_ground(engine, values, ohms):
    model, a, c, v = two_terminal()
    model.branch(a, c, current=1e-15 * v)
    # Declared from ground upwards, the order in which ngspice would lose the nodes.
    chain = network((("q", "c"), ("p", "q"), ("a", "p")), "chain")
    model.place(chain, "", {"a": a, "c": None})
    circuit = driven(model, 1, values=dict(zip(("r2", "r1", "r0"), values, strict=True)), ohms=100)
    found = simulate(circuit, OperatingPoint(), engine)["v(a)"][0]
    assert found == pytest.approx(ohms / (100 + ohms), abs=1e-9)


def test_placing_a_model_between_wired_terminals_joins_its_conditions(engine):
    model, a, c, v = two_terminal()
    model.branch(a, c, current=v / 100)
    model.place(network((("a", "p"), ("p", "c")), "loop"), "", {"a": a, "c": a})
    circuit = driven(model, 1, values={"r1": 0}, ohms=100)
    assert simulate(circuit, OperatingPoint(), engine)["v(x.p)"][0] == pytest.approx(0.5)


def test_a_mesh_with_too_many_paths_is_refused():
    model = network([("a", "n0"), *itertools.combinations([f"n{k}" for k in range(9)], 2)])
    with pytest.raises(DeclarationError, match="more than 200 paths"):
        _ = model.declaration


@pytest.mark.parametrize("carrier", ["unknown", "lagging unknown", "node"])
def test_noise_reaches_a_terminal_through_a_charge(engine, carrier):
    model, a, c, v = two_terminal()
    lag = 1e-9 if carrier == "lagging unknown" else 0
    if carrier == "node":
        x = model.voltage(inner := model.node("inner"))
        model.branch(inner, current=x, noise=white_noise(1e-18))
    else:
        x = model.unknown("xn", "V")
        model.equation(x, x, lag * x, noise=white_noise(1e-18))
    model.branch(a, c, charge=1e-12 * (v + 0.4 * x))
    s = 2j * np.pi * Ac(1e8, 1e9, 1).axis
    wanted = 1e-18 * abs(0.4 * s * 1e-10 / (1 + s * 1e-10) / (1 + s * lag)) ** 2
    found = simulate(driven(model, 0, ohms=100), Noise(1e8, 1e9, 1, output="a"), engine)["noise"]
    np.testing.assert_allclose(found, wanted, rtol=1e-6)


def test_a_thermal_terminal_may_be_left_off(ngspice, tmp_path):
    (tmp_path / "d.osdi").write_bytes(compile_model(load_model("sic_schottky")).read_bytes())
    (tmp_path / "off.cir").write_text(
        "off\n.model d sic_schottky\ni1 0 p 2\nn1 p 0 d\ni2 0 q 2\nn2 q 0 0 d\n.control\n"
        "pre_osdi d.osdi\nset numdgt=12\nop\nprint v(p) v(q) @n1[tj]\n.endc\n.end\n"
    )
    log = run_netlist(tmp_path / "off.cir", 30)
    left_off, grounded, kelvin = map(float, re.findall(r"^\S+ = (\S+)$", log, re.MULTILINE))
    assert (left_off, kelvin) == pytest.approx((grounded, 300.15), rel=1e-9)


def test_an_optional_terminal_has_to_come_last():
    model = Model("early")
    model.thermal_terminals("dt", optional=True)
    with pytest.raises(DeclarationError, match="optional terminals last"):
        model.terminals("a")

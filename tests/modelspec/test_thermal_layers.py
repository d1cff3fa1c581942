from dataclasses import replace
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy

from codegen import numpy_module
from modelspec import VAForgeError, load_model
from vaforge.thermal import junction_temperature
from validation import Ac, Circuit, Lab, OperatingPoint, Pwl, Transient, simulate
from validation.benches.thermal import tables

# Each law by its name or as a function, its coefficients, and the same law in mpmath.
LAWS = [
    ("offset_power", {"a": 0.3, "b": -5.9, "d": 0.7}, lambda t: 0.3 * (t / 300) ** -5.9 + 0.7),
    ("power", {"b": -1.0}, lambda t: 300 / t),
    ("power", {"b": -1 + 1e-13}, lambda t: 300 / t),
    ("linear", {"a": -2e-3}, lambda t: 1 - 2e-3 * (t - 300)),
    ("exponential", {"a": -4e-3}, lambda t: mpmath.exp(-4e-3 * (t - 300))),
    ("exponential", {"a": 0.0}, lambda t: 1),
    ("cubic", {"b": 1e-3, "c": -1e-6, "d": 1e-9}, lambda t: 1 + t / 1e3 - t**2 / 1e6 + t**3 / 1e9),
    ("inverse_square", {"b": 1e-3, "c": -2e4}, lambda t: 1 + t / 1e3 - 2e4 / t**2),
    ("constant", {}, lambda t: 1),
    (lambda t, t0, p: p("s", 1.0) * t0 / t, {"s": 2.0}, lambda t: 600 / t),
    (lambda t, t0, p: (t0 / t) ** p("n", 1.0), {}, lambda t: 300 / t),
    (lambda t, t0, p: sympy.sqrt(t0 / t), {}, lambda t: mpmath.sqrt(300 / t)),
]


@cache
def sized(layers):
    return load_model("thermal_layers", layers=layers)


def one_layer(law, coefficients, ambient=300.0, **more):
    module = numpy_module(load_model("thermal_layers", layers=1, conductivity=law, capacity=law))
    values = {name + part: v for name, v in coefficients.items() for part in ("l1", "c1")}
    return module.Device({"k1": 2.0, **values, **more}, ambient)


@pytest.mark.parametrize(("law", "coefficients", "exact"), LAWS)
def test_each_law_is_integrated_to_full_precision_down_to_no_drop(law, coefficients, exact):
    device = one_layer(law, coefficients)
    for cold, drop in ((0, 1e-12), (0, -1e-6), (40, 2**-30), (40, 1), (40, 250), (200, -230)):
        found = device.linearise({"hot": cold + drop, "cold": cold, "x_rate1": 0})
        with mpmath.workdps(30):
            wanted = mpmath.quad(lambda x, cold=cold: exact(300 + cold + x), [0, drop]) / 2
        assert found.f["hot"] == pytest.approx(float(wanted), rel=1e-11, abs=0)
        capacity = found.df["hot", "x_rate1"] / found.df["x_rate1", "x_rate1"]
        assert capacity == pytest.approx(float(exact(300 + cold + drop)), rel=1e-11)


def test_beyond_the_window_the_power_is_still_the_integral_of_a_law_that_keeps_half():
    device = one_layer("linear", {"a": -3e-3}, tmin=290, tmax=600)
    rises = np.linspace(-2000, 3000, 500_001)
    found = device.linearise({"hot": rises, "cold": 0, "x_rate1": 0})
    law = 2 * found.df["hot", "hot"]
    assert law.min() > 0.1 / 2
    assert law.max() < 1.03 * 1.5
    assert np.abs(np.diff(law, 2)).max() < 1e-7
    np.testing.assert_allclose(np.diff(found.f["hot"]), (law[1:] + law[:-1]) / 400, rtol=1e-6)


@pytest.mark.parametrize("edge", [250.0, 600.0])
def test_a_layer_at_rest_on_an_edge_of_the_window_conducts(edge):
    found = one_layer("power", {"b": -1.0}, edge).linearise({"hot": 0, "cold": 0, "x_rate1": 0})
    assert found.df["hot", "hot"] == pytest.approx(300 / edge / 2)


def test_a_law_that_turns_negative_inside_the_window_is_still_passive():
    rises = np.linspace(1, 2000, 200)
    found = one_layer("linear", {"a": -0.02}).linearise({"hot": rises, "cold": 0, "x_rate1": 0})
    assert found.f["hot"].min() > 0
    assert found.df["hot", "x_rate1"].min() > 0


def test_any_number_of_layers_is_a_foster_network(engine):
    k, c, circuit = np.linspace(0.1, 1, 7), np.logspace(-4, 2, 7), Circuit(350)
    values = {f"{n}{q + 1}": v[q] for n, v in (("k", k), ("c", c)) for q in range(7)}
    circuit.current_source("p", "0", "j", 50.0, ac=1)
    model = load_model("thermal_layers", layers=7, conductivity="constant", capacity="constant")
    circuit.device("z", model, ["j", "0"], values=values)
    result = simulate(circuit, Ac(1e-3, 1e5, 1), engine)
    wanted = 1 / (1 + 2j * np.pi * result.axis[:, None] * k * c) @ k
    np.testing.assert_allclose(result["v(j)"], wanted, rtol=1e-7)


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        ({"layers": 0}, "from 1 to 100"),
        ({"layers": 10**9}, "from 1 to 100"),
        ({"layers": 2.5}, "whole number"),
        ({"capacity": "exponent"}, "Did you mean 'exponential'"),
        ({"capacity": [1]}, "no capacity law"),
        ({"conductivity": lambda t: t}, r"\(t, t0, p\)"),
        ({"conductivity": lambda t, t0, p: (t / t0) ** (t / t0)}, "no closed integral"),
        ({"conductivity": lambda t, t0, p: sympy.exp((t / t0) ** 2)}, "erfi"),
    ],
)
def test_bad_structure_is_named(structure, message):
    with pytest.raises(VAForgeError, match=message):
        load_model("thermal_layers", **structure)


def test_a_difference_from_the_publication_fails_when_our_value_moves():
    def outcomes(model):
        checks = [
            c for b in (tables.annex_one, tables.measured_rises) for c in b.function(Lab(model, []))
        ]
        return [
            check.outcome
            for check in checks
            if "furthest" in check.name or "per watt, CSD06" in check.name
        ]

    model = load_model("thermal_layers")
    assert outcomes(model) == ["differs", "differs"]
    moved = model.derive("thermal_layers")
    card = moved._cards["zth_csd06060"]
    moved._cards[card.name] = replace(card, values={**card.values, "k4": 1.002 * card.values["k4"]})
    assert outcomes(moved) == ["fail", "fail"]


@pytest.mark.parametrize("mode", [1, 2])
@pytest.mark.parametrize(
    ("layers", "card"),
    [
        (4, {"k1": 0.2, "c1": 5e-3, "k2": 0.3, "c2": 0.03, "k3": 0.5, "c3": 0.2}),
        (4, {"k2": 0.3, "c2": 0.03, "k3": 0, "c3": 0, "k4": 0.5, "c4": 0.2}),
        (4, {"k3": 2.0, "c3": 0}),
        (4, {}),
        (1, {"k1": 0}),
    ],
)
def test_layers_that_a_card_does_not_give_add_nothing(engine, mode, layers, card):
    circuit = Circuit()
    circuit.current_source("p", "0", "j", 10.0, ac=1)
    circuit.device("z", sized(layers), ["j", "case"], values=card | {"mode": mode})
    circuit.resistor("sink", "case", "0", 1.5)
    terms = [(card[f"k{q}"], card.get(f"c{q}", 0)) for q in range(1, 5) if f"k{q}" in card]
    result = simulate(circuit, Ac(1e-3, 1e4, 1), engine)
    wanted = 1.5 + sum(k / (1 + 2j * np.pi * result.axis * k * c) for k, c in terms)
    np.testing.assert_allclose(result["v(j)"], wanted, rtol=1e-7)
    steady = simulate(circuit, OperatingPoint(), engine)["v(j)"]
    assert steady == pytest.approx(10 * (1.5 + sum(k for k, _ in terms)))


def test_the_simulator_and_the_profile_agree_on_a_card_with_gaps(engine):
    card = {"k1": 0.2, "c1": 5e-3, "k2": 0, "k4": 0.8, "c4": 0.125}
    circuit, time = Circuit(), np.array([0, 1e-3, 0.01, 0.1, 0.5])
    circuit.current_source("p", "0", "j", Pwl([(0, 0), (1e-7, 1)]))
    circuit.device("z", sized(4), ["j", "0"], values=card)
    wanted = -0.2 * np.expm1(-time / 1e-3) - 0.8 * np.expm1(-time / 0.1)
    found = simulate(circuit, Transient(0.5, 1e-4), engine).at("v(j)", time)
    np.testing.assert_allclose(found, wanted, atol=2e-4)
    history = junction_temperature(card, time, np.ones(5), structure={"layers": 4})
    np.testing.assert_allclose(history.temperature - 300, wanted, atol=1e-9)

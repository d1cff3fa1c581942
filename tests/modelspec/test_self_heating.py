import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codegen import numpy_module
from modelspec import VAForgeError, load_model
from modelspec.self_heating import with_thermal_network, with_thermal_terminal
from modelspec.thermal_networks import cauer_ladder, cauer_to_foster, foster_to_cauer
from tests.helpers import driven, two_terminal
from validation import Circuit, OperatingPoint, Options, simulate
from validation.benches.thermal.parts import add_diode, printed_current


def warm_resistor():
    model, a, c, v = two_terminal("resistor0")
    ohms = model.parameter("r0", 10.0, "Ohm", "", above=0)
    ohms *= 1 + model.parameter("tc", 4e-3, "1/K", "") * (model.temperature - model.tnom)
    model.branch(a, c, current=v / ohms, charge=v * model.parameter("cp", 1e-6, "F", ""))
    model.let("tj", 2 * v**2 / ohms, "W")
    model.claims(passive=True, symmetric=(a, c))
    model.card("low", "Five ohms.", r0=5.0)
    model.card("high", r0=50.0)
    return model


def closed_rise(volts, ohms, resistance):
    return (np.sqrt(1 + 4 * 4e-3 * resistance * volts**2 / ohms) - 1) / (2 * 4e-3)


def test_a_thermal_terminal_keeps_names_cards_and_claims():
    plain = warm_resistor()
    heated = with_thermal_terminal(plain).declaration
    assert [node.name for node in heated.terminals] == ["a", "c", "dt"]
    assert set(heated.parameters) == set(plain.declaration.parameters)
    assert (heated.cards, heated.claims) == (plain.declaration.cards, plain.declaration.claims)
    assert [each.name for each in heated.outputs] == ["tj_heated", "pdiss"]


@pytest.mark.parametrize(("power", "share"), [(None, 1), ("tj", 2)])
def test_the_loss_heats_the_device(engine, power, share):
    circuit = Circuit()
    circuit.voltage_source("v", "a", "0", 6.0)
    circuit.device(
        "x", with_thermal_terminal(warm_resistor(), power=power), ["a", "0", "dt"], "low"
    )
    circuit.resistor("rth", "dt", "0", 20)
    found = simulate(circuit, OperatingPoint(), engine)["v(dt)"][0]
    assert found == pytest.approx(closed_rise(6, 5, 20 * share), rel=1e-8)


def test_a_device_and_a_network_make_one_two_terminal_module(engine):
    pair = with_thermal_network(warm_resistor(), cauer_ladder([12, 8], [1e-3, 1]))
    assert [node.name for node in pair.declaration.terminals] == ["a", "c"]
    result = simulate(driven(pair, 6.0, "low", {"zth_r2": 18}), OperatingPoint(), engine)
    assert result["x.tj_heated"][0] == pytest.approx(300 + closed_rise(6, 5, 30), rel=1e-8)


def test_each_card_can_have_its_own_network_card():
    cards = {"high": "zth_csd04060", "low": "zth_csd01060"}
    pair = with_thermal_network(warm_resistor(), load_model("thermal_layers"), card=cards)
    found = [pair.declaration.values(card)["zth_k1"] for card in (None, "high", "low")]
    assert found == [0.9869, 0.9869, 1.8436]


@pytest.mark.parametrize("name", ["rtd_schulman", "nth_power_smooth", "pin_diode"])
def test_a_library_model_is_its_plain_self_at_the_higher_temperature(name):
    plain = load_model(name)
    card, bias = next(iter(plain.declaration.cards)), np.linspace(0.6, 0.1, 99)
    x = dict(zip((node.name for node in plain.declaration.nodes), bias, strict=False))
    wanted = numpy_module(plain).Device(temperature=370, card=card).values(x)
    found = numpy_module(with_thermal_terminal(plain)).Device(card=card).values(x | {"dt": 70})
    for node in x:
        assert found.f[node] == pytest.approx(wanted.f[node], rel=1e-10, abs=0)
        assert found.q[node] == pytest.approx(wanted.q[node], rel=1e-10, abs=0)


@pytest.mark.parametrize("part", ["csd04060", "csd06060"])
def test_an_operating_point_from_zero_is_the_cool_one(engine, part):
    """Both circuits also have an unstable, hot solution."""
    for rise in (60, 170):
        circuit = Circuit()
        circuit.current_source("i", "0", "a", printed_current(part, rise, 300, 2))
        add_diode(circuit, "d", ("a", "0"), part, 2)
        assert simulate(circuit, OperatingPoint(), engine)["v(d_dt)"][0] == pytest.approx(rise)
    circuit = Circuit()
    circuit.voltage_source("v", "a", "0", -600)
    add_diode(circuit, "d", ("a", "0"), part, 2)
    # SPICE's own tolerances: at 600 V, a femtoampere is below rounding.
    assert 0 <= simulate(circuit, OperatingPoint(), engine, options=Options())["v(d_dt)"][0] < 1


def test_mistakes_are_named():
    ladder = cauer_ladder([1], [1])
    for attempt, message in (
        (lambda: with_thermal_terminal("rtd_schulman"), "has to be a Model"),
        (lambda: with_thermal_terminal(ladder), "thermal terminal 'hot' already"),
        (lambda: with_thermal_terminal(warm_resistor(), power="heat"), "no 'heat'"),
        (lambda: with_thermal_network(warm_resistor(), warm_resistor()), "thermal terminals alone"),
        (lambda: with_thermal_network(warm_resistor(), ladder, card="x"), "no card 'x'"),
        (lambda: with_thermal_network(warm_resistor(), ladder, card={"y": "x"}), "no card 'y'"),
    ):
        with pytest.raises(VAForgeError, match=message):
            attempt()


def test_two_foster_terms_give_the_ladder_of_long_division():
    """Z = 1/(1 + s) + 1/(1 + 2s) = (2 + 3s)/(1 + 3s + 2s²)."""
    ladder = foster_to_cauer([1, 1], [1, 2])
    np.testing.assert_allclose(ladder, [[9 / 5, 1 / 5], [2 / 3, 25 / 3]], rtol=1e-15)


def test_terms_of_one_time_constant_make_one_stage():
    np.testing.assert_allclose(foster_to_cauer([1, 3], [0.3, 0.1]), [[4], [0.075]], rtol=1e-12)


@settings(max_examples=15)
@given(st.dictionaries(st.integers(-80, 40), st.floats(1e-3, 1e3), min_size=1, max_size=8))
def test_the_ladder_has_the_impedance_of_the_terms_and_gives_them_back(terms):
    tau, r = np.array(sorted(terms.items())).T
    tau = 10 ** (tau / 10)
    ladder, s = foster_to_cauer(r, tau / r), 1j * np.logspace(-5, 9, 15)
    impedance = 0
    for resistance, capacitance in reversed(list(zip(*ladder, strict=True))):
        impedance = 1 / (s * capacitance + 1 / (resistance + impedance))
    np.testing.assert_allclose(impedance, 1 / (1 + s[:, None] * tau) @ r, rtol=1e-12)
    np.testing.assert_allclose(cauer_to_foster(*ladder), [r, tau / r], rtol=1e-9)


@pytest.mark.parametrize("convert", [foster_to_cauer, cauer_to_foster, cauer_ladder])
@pytest.mark.parametrize(
    "network", [([], []), ([1], [1, 2]), ([0], [1]), ([1], [np.nan]), (1, 1), ([1] * 33, [1] * 33)]
)
def test_a_bad_network_is_refused(convert, network):
    with pytest.raises(VAForgeError, match="A thermal network"):
        convert(*network)

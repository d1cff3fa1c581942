"""Voltage-defined branches, noise signals and states, against closed forms."""

import numpy as np
import pytest

from modelspec import Model, VAForgeError, quantity, white_noise
from tests.helpers import driven, two_terminal
from validation import Ac, Circuit, Noise, OperatingPoint, Transient, simulate, validate


def coil():
    model, a, c, _ = two_terminal("my_rl")
    i = model.current("il", a, c)
    henries = model.parameter("l0", 1e-3, "H", minimum=0)
    model.source(i, voltage=model.parameter("r0", 1.0, "Ohm", minimum=0) * i, flux=henries * i)
    return model


def ideal_coil():
    model, a, c, _ = two_terminal("my_l")
    model.inductor("il", a, c, model.parameter("l0", 1e-9, "H", minimum=0))
    return model


def amplifier():
    model = Model("my_vcvs")
    p, n, cp, cn = model.terminals("p", "n", "cp", "cn")
    gain = model.parameter("gain", 2, "")
    model.source(model.current("io", p, n), voltage=gain * model.voltage(cp, cn))
    return model


def mirror():
    model = Model("my_cccs")
    p, n, cp, cn = model.terminals("p", "n", "cp", "cn")
    model.branch(p, n, current=3 * model.current("sensed", cp, cn))
    return model


def noisy_gate():
    model = Model("gate_noise")
    d, g, s = model.terminals("d", "g", "s")
    gm, cg = model.parameter("gm", 1e-2, "S", above=0), model.parameter("cg", 1e-12, "F", above=0)
    x = model.noise("xn", white_noise(quantity(1e-18, "V^2/Hz")), "V")
    model.branch(d, s, current=gm * (model.voltage(g, s) + x) + gm * model.voltage(d, s) / 10)
    model.branch(g, s, charge=cg * (model.voltage(g, s) + 0.4 * x))
    return model


def memristor(has_initial=True):
    model, a, c, v = two_terminal("memristor")
    k = model.parameter("k", 1e4, "1/C", above=0)
    w0 = model.parameter("w0", 0.3, "", minimum=0, maximum=1) if has_initial else None
    x = model.unknown("w", "", span=(0, 1), initial=w0)
    i = model.let("i", v / (quantity(100, "Ohm") * x + quantity(16e3, "Ohm") * (1 - x)), "A")
    model.branch(a, c, current=i)
    model.equation(x, -k * i * 4 * x * (1 - x), x)
    return model


def ferroelectric(bistable=True, sign=-1):
    model, a, c, v = two_terminal("ferro")
    vc, q0 = model.parameter("vc", 0.5, "V", above=0), model.parameter("q0", 1e-12, "C", above=0)
    x = model.unknown("pz", "")
    model.equation(x, x**3 + sign * x - v / vc, model.parameter("tau", 1e-9, "s", above=0) * x)
    model.branch(a, c, charge=q0 * x)
    model.claims(bistable=bistable)
    return model


@pytest.mark.parametrize(
    "make", [coil, ideal_coil, amplifier, mirror, noisy_gate, memristor, ferroelectric]
)
def test_it_passes_the_suite(make):
    assert [(each.name, each.detail) for each in validate(make(), jobs=1).failures] == []


@pytest.mark.parametrize(
    ("model", "mend"),
    [
        (memristor(has_initial=False), "`initial`"),
        (ferroelectric(bistable=False), "bistable=True"),
        (ferroelectric(sign=1), "drop `bistable`"),
    ],
)
def test_what_is_not_declared_or_not_true_fails(model, mend):
    assert any(mend in each.detail for each in validate(model, only="physics").failures)


def test_a_coil_has_its_impedance(engine):
    result = simulate(driven(coil(), multiplicity=2), Ac(10, 1e4, 1), engine)
    assert -2 / result["i(v)"] == pytest.approx(1 + 2j * np.pi * result.axis * 1e-3)


def test_controlled_sources(engine):
    circuit = Circuit()
    circuit.voltage_source("v", "in", "0", 0.5)
    circuit.device("e", amplifier(), ["out", "0", "in", "0"])
    circuit.resistor("r", "out", "sense", 100)
    circuit.device("f", mirror(), ["0", "load", "sense", "0"])
    circuit.resistor("rl", "load", "0", 10)
    assert simulate(circuit, OperatingPoint(), engine)["v(load)"] == pytest.approx([0.3])


def test_one_signal_is_correlated_wherever_it_goes(engine):
    circuit = Circuit()
    circuit.resistor("r", "g", "0", 1e3, noisy=False)
    circuit.device("x", noisy_gate(), ["d", "g", "0"])
    result = simulate(circuit, Noise(1e6, 1e10, 1, output="d"), engine)
    turn = 2j * np.pi * result.axis * 1e-9
    assert result["noise"] == pytest.approx(
        1e-18 * abs(10 * (1 - 0.4 * turn / (1 + turn))) ** 2, 1e-5, 0
    )


def test_a_state_starts_at_its_initial_value_under_bias(engine):
    circuit = Circuit()
    circuit.current_source("i", "0", "a", 1e-4)
    circuit.device("x", memristor(), ["a", "0"])
    result = simulate(circuit, Transient(1.0), engine)
    share = 1 / (1 + 0.7 / 0.3 * np.exp(-4 * result.axis))
    assert result["v(x.x_w)"] == pytest.approx(share, 1e-4)


def test_vacask_is_not_asked_for_what_it_gets_wrong():
    with pytest.raises(VAForgeError, match="Use ngspice"):
        simulate(driven(memristor()), Ac(1, 10, 1), "vacask")
    report = validate(memristor(), simulator="vacask", only="simulators")
    assert [each.outcome for each in report.checks] == ["pass", "skipped"]

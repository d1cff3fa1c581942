"""The parameter interface of standard models, in every back end. Currents are worked by hand."""

import warnings

import numpy as np
import pytest
from sympy import Piecewise, exp, tanh

from codegen import build, numpy_module, veriloga
from codegen.emit.sheet import emit_sheet
from modelspec import (
    VOLT,
    Model,
    VAForgeError,
    load_model,
    quantity,
    softplus,
    with_thermal_terminal,
)
from modelspec.dimensions import dimension_findings
from modelspec.units import dimension, read_unit
from tests.helpers import at, conducting, driven, two_terminal
from validation import Circuit, OperatingPoint, simulate, validate
from validation.simulation.engines.ngspice import run_netlist


def sheet_resistor():
    model, a, c, v = two_terminal("Sheet")
    kind = model.integer("TYPE", 1, minimum=-1, maximum=1, exclude=[0])
    level = model.integer("LEVEL", 1, minimum=1, maximum=3, instance=True)
    rsh = model.parameter("RSH", 100, "Ohm/sq", above=0, aliases=["RHO", "rs"])
    least = model.parameter("MIN", 0.1, "um", above=0)
    w = model.parameter("W", 2, "µm", minimum=least, instance=True)
    length = model.parameter("L", 5 * w, "um", above=0, instance=True)
    r = model.parameter("R", 1e3, "Ohm", above=0)
    ohms = model.let("ohms", Piecewise((r, model.given(r)), (rsh * length / w, True)), "Ohm")
    model.warning(w > length, 'Wider than long, by over "100 %".')
    model.error((level > 2) & (kind < 0), "Level 3 has no p type.")
    model.branch(a, c, current=v * (2 + kind) * level / 3 / ohms)
    model.card("Poly", RHO=50, Type=-1, LEVEL=2, MIN=0.2)
    return model


CASES = [
    ({}, 1 / 500),
    ({"W": 4}, 1 / 500),
    ({"w": 4, "L": 8}, 1 / 200),
    ({"R": 1e3}, 1e-3),
    ({"RHO": 50, "TYPE": -1, "level": 2}, 2 / 3 / 250),
]


def amperes(circuit, engine):
    return -simulate(circuit, OperatingPoint(), engine)["i(v)"][0]


def in_ngspice(model, folder, card, instance="", options=""):
    build(model, folder)
    lines = [f".include {model.name}.lib", card, f"n1 a 0 {instance or 'x'}", "v a 0 1", options]
    control = [".control", f"pre_osdi {model.name}.osdi", "op", "print -i(v)", ".endc", ".end"]
    (folder / "t.cir").write_text("\n".join(["test", *lines, *control, ""]))
    log = run_netlist(folder / "t.cir", 20)
    return float(log.partition("-i(v) = ")[2].split()[0]) if "-i(v) = " in log else None, log


@pytest.mark.parametrize(("values", "wanted"), CASES)
def test_given_defaults_and_aliases_hold_on_every_path(values, wanted, engine):
    model = sheet_resistor()
    assert at(model, 1.0, **values) == pytest.approx(np.full((3, 2), wanted))
    assert amperes(driven(model, values=values), engine) == pytest.approx(wanted)


def test_a_card_as_people_write_it_reaches_the_model(ngspice, tmp_path):
    model = sheet_resistor()
    assert in_ngspice(model, tmp_path, "", "poly")[0] == pytest.approx(2 / 3 / 250, 1e-5)
    card = ".MODEL X SHEET TYPE=-1 RHO=50 W=4 L=4"
    assert in_ngspice(model, tmp_path, card)[0] == pytest.approx(1 / 150, 1e-5)
    assert in_ngspice(model, tmp_path, card, "x L=8 LEVEL=2")[0] == pytest.approx(1 / 150, 1e-5)


def test_messages_come_from_the_simulator_and_from_numpy(ngspice, tmp_path):
    model, device = sheet_resistor(), numpy_module(sheet_resistor()).Device
    found, log = in_ngspice(model, tmp_path, ".model x sheet l=1")
    assert found and log.count("Wider than long, by over '100 %'.") in (1, 2)
    for card, said in (
        ("type=-1 level_=3", "Level 3 has no p type"),
        ("min=3 w=2", "out of bounds"),
    ):
        found, log = in_ngspice(model, tmp_path, f".model x sheet {card}")
        assert not found and said in log
    with pytest.warns(UserWarning, match="Wider than long"):
        device({"L": 1})
    with pytest.raises(ValueError, match=r"w is outside its range, \[min, inf\)"):
        device({"min": 3})
    assert list(device({"type": -1, "level": [2, 3]}, strict=False).refused) == [False, True]
    with pytest.raises(VAForgeError, match="no p type"):
        driven(model, values={"type": -1, "level": 3})


def test_a_derivative_goes_through_a_default():
    module, x = numpy_module(sheet_resistor(), ["W"]), {"a": 1, "c": 0}
    device = module.Device({"l": np.array([np.nan, 10])})
    assert device.sensitivities(x).df["a", "w"] == pytest.approx([0, 1e-3])
    assert module.Device({"w": 3}).parameters["l"] == 15


def test_values_that_were_not_given_stay_so_when_passed_on():
    declaration = sheet_resistor().declaration
    assert declaration.values(None, declaration.values() | {"w": 3})["l"] == 15


def test_the_sheet_and_the_veriloga_keep_the_interface():
    model = sheet_resistor()
    assert "parameter real l = 5.0 * w from (0.0:inf);" in veriloga(model)
    assert "aliasparam RSH = rsh;" in veriloga(model) and "aliasparam type_ = type;" in veriloga(
        model
    )
    assert "| `L` | `5*w` | `um` |" in emit_sheet(model.declaration)
    assert "Level 3 has no p type" in emit_sheet(model.declaration)


@pytest.mark.parametrize("wrap", [lambda model: model, with_thermal_terminal])
def test_it_passes_the_suite_also_when_placed(wrap):
    model = wrap(sheet_resistor())
    assert validate(model, jobs=1).failures == []
    assert amperes(driven(model, values={"R": 1e3}), "reference") == pytest.approx(1e-3)


def threshold_model(flips):
    model = Model("signed_vto")
    d, g, s = model.terminals("D", "G", "S")
    sign = model.integer("polarity", 1, minimum=-1, maximum=1, exclude=[0])
    vto = model.parameter("VTO", 0.5, "V", flips=flips)
    k = model.parameter("k", 1e-3, "A", above=0)
    drive = softplus(sign * (model.voltage(g, s) - vto) / model.vt)
    model.branch(d, s, current=k * drive * tanh(model.voltage(d, s) / VOLT))
    model.claims(polarity=sign)
    return model


def test_a_signed_threshold_passes_once_it_is_declared():
    assert validate(threshold_model(True), jobs=1).failures == []
    assert "flips=True" in validate(threshold_model(False), only="variants").failures[0].detail


@pytest.mark.parametrize(
    ("written", "plain", "decade"),
    [
        ("cm^-3", "1/m^3", 6),
        ("cm⁻³", "1/m^3", 6),
        ("cm-3", "1/m^3", 6),
        ("cm2/(V s)", "m^2/V/s", -4),
        ("fF/µm²", "F/m^2", -3),
        ("kΩ", "Ohm", 3),
        ("eV", "V", 0),
        ("mV/°C", "V/K", -3),
        ("/K", "1/K", 0),
    ],
)
def test_units_as_people_write_them(written, plain, decade):
    found = dimension(read_unit(written))
    assert (found.si, found.decade) == (dimension(plain), decade)


@pytest.mark.parametrize(
    ("law", "is_right"),
    [
        (lambda m, w, t: m.si(w) / quantity(1, "m"), True),
        (lambda m, w, t: 1e-6 * w / quantity(1, "m"), True),
        (lambda m, w, t: w / quantity(1, "m"), False),
        (lambda m, w, t: m.temperature / m.si(t), True),
        (lambda m, w, t: m.temperature / (t + 273.15), True),
        (lambda m, w, t: (m.temperature - 273.15 - t) / quantity(1, "K"), True),
        (lambda m, w, t: m.temperature / t, False),
        (lambda m, w, t: (m.temperature - t) / quantity(1, "K"), False),
        (lambda m, w, t: exp(-m.parameter("eg", 1.1, "eV") / m.vt), True),
        (lambda m, w, t: w * m.parameter("unsaid", 1), True),
    ],
)
def test_a_missing_conversion_is_a_finding(law, is_right):
    model = conducting(lambda m, v: 0)
    model.let("y", law(model, model.parameter("w", 1, "um"), model.parameter("t0", 25, "°C")), "")
    assert (dimension_findings(model.declaration) == []) == is_right


def test_spices_tnom_is_in_celsius_and_follows_the_option(ngspice, tmp_path):
    model = conducting(lambda m, v: v * m.nominal_temperature() / quantity(1, "K*Ohm"))
    assert at(model, 1.0, TNOM=85) == pytest.approx(np.full((3, 2), 358.15))
    assert at(model, 1.0) == pytest.approx(np.full((3, 2), 300.15))
    for card, kelvin in (("", 323.15), ("TNOM=27", 300.15)):
        found, _ = in_ngspice(model, tmp_path, f".model x dut {card}", options=".options tnom=50")
        assert found == pytest.approx(kelvin)


def test_the_library_takes_tref_and_warns_of_a_celsius_tnom(engine):
    model = load_model("sic_schottky")

    def forward(**values):
        return amperes(driven(model, 0.8, "sic_csd01060", values), engine)

    assert forward(tref=85) == pytest.approx(forward(tnom=358.15), 1e-9)
    assert forward(tref=85) != pytest.approx(forward(), 0.1)
    with pytest.warns(UserWarning, match="give tref"):
        numpy_module(model).Device({"tnom": 85})
    with warnings.catch_warnings(action="error"):
        numpy_module(model).Device({"tref": -196})


def test_a_released_declaration_keeps_a_tref_of_its_own():
    model = conducting(lambda m, v: v * m.tnom / m.parameter("tref", 150, "K"))
    model.offer_tref()
    assert at(model, 1.0) == pytest.approx(np.full((3, 2), 2))


def test_the_multiplier_and_the_simulators_options(engine):
    model = conducting(lambda m, v: v * m.simulator_parameter("unheard_of", 0.25, "S"))
    model.output("copies", model.multiplier, "")
    result = simulate(driven(model, multiplicity=4), OperatingPoint(), engine)
    assert (result["x.copies"][0], result["i(v)"][0]) == pytest.approx((4, -1))


def with_substrate(optional):
    model, a, c, v = two_terminal()
    (s,) = model.terminals("s", optional=optional)
    ohm = quantity(1, "Ohm")
    model.branch(a, s, current=model.voltage(a, s) / (10 * ohm))
    model.branch(s, c, current=model.voltage(s, c) / (30 * ohm))
    model.branch(a, c, current=Piecewise((0, model.connected(s)), (v / ohm, True)))
    model.output("copies", model.multiplier * model.simulator_parameter("scale", 1, ""), "")
    return model


@pytest.mark.parametrize(("optional", "left_off"), [(True, 1.1), ("open", 1.025)])
def test_an_optional_terminal(optional, left_off, engine):
    model, circuit = with_substrate(optional), Circuit()
    assert amperes(driven(model), engine) == pytest.approx(left_off)
    circuit.voltage_source("v", "a", "0", 1)
    circuit.device("x", model, ["a", "0", "0"])
    assert amperes(circuit, engine) == pytest.approx(0.1)
    outer, a, c, _ = two_terminal("outer")
    outer.place(model, "inner", {"a": a, "c": c})
    assert amperes(driven(outer), engine) == pytest.approx(left_off)


@pytest.mark.parametrize("optional", [True, "open"])
def test_an_optional_terminal_passes_the_suite(optional):
    assert validate(with_substrate(optional), jobs=1).failures == []

"""Derivatives, functions, loops and special functions, against closed forms and SciPy."""

import numpy as np
import pytest
import scipy.special
import sympy
from sympy import LambertW, Max, Piecewise, exp, sqrt, tanh

from codegen import numpy_module, veriloga
from codegen.emit.sheet import emit_sheet
from modelspec import (
    VOLT,
    DeclarationError,
    Mesh,
    Model,
    function,
    hypot,
    quantity,
    white_noise,
    with_thermal_terminal,
)
from tests.helpers import at, conducting, two_terminal
from validation import validate

AMPERE = quantity(1, "A")


def everywhere(value, slope, rel=1e-10):
    return pytest.approx(np.array([[value, slope]] * 3), rel=rel, abs=1e-60)


@pytest.mark.parametrize("v", [-3.7, -1.49, -0.2, 0.0, 0.3, 1.51, 2.5, 6.0])
def test_special_functions(v):
    bell = 2 / np.sqrt(np.pi) * np.exp(-(v**2))
    omega = scipy.special.wrightomega(400 * v).real
    for law, value, slope in (
        (sympy.erf, scipy.special.erf(v), bell),
        (sympy.erfc, scipy.special.erfc(v), -bell),
        (lambda x: hypot(x, 2), np.hypot(v, 2), v / np.hypot(v, 2)),
        (lambda x: sympy.atan2(1, x), np.arctan2(1, v), -1 / (1 + v**2)),
        (lambda x: sympy.atan2(x, -2), np.arctan2(v, -2), -2 / (4 + v**2)),
        (lambda x: x * sympy.floor(x + 0.1), v * np.floor(v + 0.1), np.floor(v + 0.1)),
        (lambda x: x * sympy.ceiling(x + 0.1), v * np.ceil(v + 0.1), np.ceil(v + 0.1)),
        (lambda x: LambertW(exp(400 * x)), omega, 400 * omega / (1 + omega)),
    ):
        found = at(conducting(lambda m, x, law=law: law(x)), v)
        assert found == everywhere(value, slope), law


@pytest.mark.parametrize("v", [-0.367, -0.2, 1e-12, 0.99, 1.01, 1e300])
def test_lamberts_w(v):
    w = scipy.special.lambertw(v).real
    found = at(conducting(lambda m, x: LambertW(x)), v)
    assert found[1:] == pytest.approx(np.array([[w, w / (v * (1 + w))]] * 2), 1e-10, 0)


@function
def clip(x, width=1):
    return Piecewise((x, x < 0), (width * tanh(x / width), True))


@function
def both_ways(x, order):
    return clip(x) + sqrt(Max(x, 0)) ** 3 + Piecewise((x, order == 2), (0, True))


def test_a_function_is_emitted_once():
    model = conducting(lambda m, v: clip(v, 2) + clip(3 * v) + both_ways(-v, m.integer("n", 2)))
    wanted = 2 * np.tanh(0.25) + np.tanh(1.5) - 1, np.cosh(0.25) ** -2 + 3 * np.cosh(1.5) ** -2 - 2
    assert at(model, 0.5) == everywhere(*wanted)
    assert veriloga(model).count("analog function real clip;") == 1
    assert veriloga(model).count("f_tanh(") == 1
    assert emit_sheet(model.declaration).count(r"\tanh") == 1


def series_diode():
    """Its current has a closed form in Lambert's W."""
    model, a, c, v = two_terminal()
    isat, rs = (
        model.parameter("isat", 1e-12, "A", above=0),
        model.parameter("rs", 10, "Ohm", above=0),
    )
    vt = quantity(0.025, "V")
    drop = model.let("drop", rs * isat, "V")
    start = Piecewise((v, v < 0), (sympy.Min(v, vt * sympy.log(1 + v / drop)), True))
    vj = model.solve("vj", lambda x: x + drop * (exp(x / vt) - 1) - v, start, "V")
    i = model.let("i", isat * (exp(vj / vt) - 1), "A")
    gd = model.derivative("gd", i, v, "S")
    curvature = model.derivative("curvature", gd, a, "S/V")
    model.output("bend", curvature, "S/V")
    noise = white_noise(quantity(1e-20, "J") * gd)
    model.branch(a, c, current=i, charge=quantity(1e-12, "s*V") * gd, noise=noise)
    return model


@pytest.mark.parametrize("v", [-0.1, 0.0, 0.4, 0.7, 30])
def test_a_root_has_the_derivatives_of_the_closed_form(v):
    model, w = series_diode(), scipy.special.wrightomega((v + 1e-11) / 0.025 + np.log(4e-10)).real
    found, gd = at(model, v), w / (1 + w) / 10
    assert found[:, 0] == pytest.approx(0.0025 * w - 1e-12, rel=1e-9, abs=1e-24)
    assert found[:, 1] == pytest.approx(gd, rel=1e-9, abs=0)
    module, x = numpy_module(model, ["rs"]), {"a": v, "c": 0}
    assert module.Device().outputs(x)["bend"] == pytest.approx(4 * w / (1 + w) ** 3, 1e-7, 0)
    by_rs = module.Device().sensitivities(x).df["a", "rs"]
    assert by_rs == pytest.approx(-gd * found[0, 0], 1e-8, 1e-35)


def test_a_loop_stays_a_loop_and_passes_the_suite():
    model = series_diode()
    assert "while ((passes < 50)" in veriloga(model)
    assert [(each.name, each.detail) for each in validate(model, jobs=1).failures] == []
    heated = with_thermal_terminal(conducting(lambda m, v: AMPERE * clip(v * m.vt / VOLT**2)))
    assert validate(heated, jobs=1).failures == []


def series_sum(model, v):
    terms = model.integer("terms", 4, minimum=0, maximum=9)
    total, term, _ = model.iterate(
        ["total", "term", "count"],
        lambda total, term, count: (total + term, term * v / (count + 1), count + 1),
        [0, 1, 0],
        times=20,
        until=lambda total, term, count: count >= terms,
    )
    return total + 100 * term


def test_a_loop_with_several_states_and_a_count_from_a_parameter():
    model = conducting(series_sum)
    assert at(model, 2.0, terms=3) == everywhere(5 + 400 / 3, 3 + 200)
    assert at(model, 2.0, terms=0) == everywhere(100, 0)
    found = numpy_module(model).Device({"terms": [[0], [1], [2]]}).values({"a": [1, 2], "c": 0})
    assert found.f["a"].tolist() == [[100, 100], [101, 201], [52, 203]]


def test_a_root_that_is_not_found_fails():
    model = conducting(lambda m, v: m.solve("y", lambda y: sympy.atan(y - 9 * v), 0, times=8))
    names = [each.name for each in validate(model, only="equations").failures]
    assert "Each root is found" in names


def test_a_charge_from_an_energy_follows_a_replaced_equation():
    model, a, c, v = two_terminal()
    stretch = model.let("stretch", v**2)
    model.branch(a, c, current=model.derivative("q", model.let("energy", stretch**2), v))
    assert at(model, 2.0) == everywhere(32, 48)
    placed, p, n, _ = two_terminal("outer")
    placed.place(model, "", {"a": p, "c": n})
    with pytest.raises(DeclarationError, match="would not follow"):
        placed.replace("stretch", 0)
    model.replace("stretch", 3 * v)
    assert at(model, 2.0) == everywhere(36, 18)


def test_derivatives_by_an_unknown_a_parameter_and_the_temperature():
    model, a, c, v = two_terminal()
    x, k = model.unknown("x", "", scale=4), model.parameter("k", 3)
    y = model.let("y", k**2 * x**3 * model.temperature + sqrt(Max(v, 0)))
    model.equation(x, x - v)
    model.branch(a, c, current=y)
    for name, by in {"x": x, "k": k, "t": model.temperature, "v": v}.items():
        model.output(f"by_{name}", model.derivative(f"d_{name}", y, by))
    found = numpy_module(model).Device().outputs({"a": -1, "c": 0, "x_x": 0.5})
    assert found == pytest.approx({"by_x": 32400, "by_k": 14400, "by_t": 72, "by_v": 0})


def test_a_derivative_that_misses_a_corner_fails():
    model = conducting(lambda m, v: m.derivative("g", sympy.sign(v) * sympy.Abs(v), v) * v)
    names = [each.name for each in validate(model, only="equations").failures]
    assert "Declared derivatives are the slopes" in names


def test_the_mesh_gives_the_textbook_matrices():
    mesh, u = Mesh([2]) + Mesh.graded(6, 2), sympy.symbols("u:4")
    assert mesh.positions == [0, 2, 5, 8]
    stiffness = sympy.Matrix(mesh.stiffness([4, 3, 6], u)).jacobian(u)
    assert np.allclose(np.array(stiffness, float)[1:3], [[-2, 3, -1, 0], [0, -1, 3, -2]])
    assert np.allclose(np.array(sympy.Matrix(mesh.mass(6, u)).jacobian(u), float)[1], [2, 10, 3, 0])
    assert np.allclose(np.array(mesh.load(2), float), [2, 5, 6, 3])


def test_a_function_works_in_any_model_with_its_values():
    model = Model("closure")
    a, c = model.terminals("a", "c")
    gain = model.parameter("gain", 3)
    scaled = function(lambda x: gain * x**2)
    model.branch(a, c, current=scaled(model.voltage(a, c)) + scaled(2))
    outer, p, n, _ = two_terminal("outer")
    outer.place(model, "one", {"a": p, "c": n})
    outer.place(model, "two", {"a": n, "c": p}, parameters={"gain": 1})
    assert at(outer, 1.0) == everywhere(10, 4)

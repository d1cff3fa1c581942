"""The faults that users of such tools have met. Each test runs the output."""

import math
import runpy
import subprocess
import sys
import warnings

import numpy as np
import pytest
import sympy
from sympy import Abs, Max, Piecewise, Rational, cbrt, exp, log, pi, sqrt

from codegen import build, compile_model, numpy_module, veriloga
from modelspec import VAForgeError, flicker_noise, log10, shot_noise
from tests.helpers import at, conducting, current, driven, two_terminal
from validation import Ac, Noise, OperatingPoint, simulate
from validation.osdi import load_osdi
from validation.qa.portability import adms_complaints
from validation.simulation.engines.ngspice import run_netlist


def whole(model, name, value):
    return model.integer(name, value, "")


def guarded(m, v):
    return Piecewise((log(v) ** 2 + log(v), v > 0), (0, True)) + Piecewise(
        (log(v), v > 1), (v, True)
    )


# The law, the voltage, then the current and the slope in closed form.
LAWS = {
    "a half": (lambda m, v: Rational(1, 2) * v, 3, 1.5, 0.5),
    "over an integer": (lambda m, v: v / whole(m, "n", 4), 3, 0.75, 0.25),
    "integer over integer": (lambda m, v: v * whole(m, "k", 1) / whole(m, "n", 4), 3, 0.75, 0.25),
    "integer product": (lambda m, v: v * whole(m, "n", 100_000) ** 2, 1, 1e10, 1e10),
    "integer power": (lambda m, v: v * whole(m, "n", 2) ** whole(m, "k", -1), 3, 1.5, 0.5),
    "integer max": (
        lambda m, v: v * Max(whole(m, "n", 1), whole(m, "k", 0)) / whole(m, "j", 2),
        1,
        0.5,
        0.5,
    ),
    "huge literal": (lambda m, v: 10**30 * v, 2, 2e30, 1e30),
    "natural log": (lambda m, v: log(v), 2, math.log(2), 0.5),
    "base-10 log": (lambda m, v: log10(v), 100, 2, 1 / (100 * math.log(10))),
    "abs": (lambda m, v: Abs(v), -2, 2, -1),
    "max": (lambda m, v: Max(v, 2 * v, 1), 3, 6, 2),
    "pi": (lambda m, v: pi * v, 1, math.pi, math.pi),
    "cbrt": (lambda m, v: cbrt(v), 8, 2, 1 / 12),
    "minus a negative": (lambda m, v: v - (-1e21), 1e21, 2e21, 1),
    "double negation": (lambda m, v: -m.let("w", -v) - m.let("u", -2), 1, 3, 1),
    "negative base": (lambda m, v: (-2) ** whole(m, "n", 3) * v, 1, -8, -8),
    "cube below zero": (lambda m, v: v**3, -2, -8, 12),
    "square at zero": (lambda m, v: v**2.0, 0, 0, 0),
    "power above one at zero": (lambda m, v: Abs(v) ** 1.5, 0, 0, 0),
    "guard, off": (guarded, -1, -1, 1),
    "guard, at zero": (guarded, 0, 0, None),
    "guard, on": (guarded, math.e, 3, 4 / math.e),
    "named guard": (lambda m, v: Piecewise((m.let("s", sqrt(v)), v > 0), (v, True)), -4, -4, 1),
    "ratio of exponentials": (lambda m, v: exp(v) / exp(m.let("w", v - 1)), 900, math.e, 0),
    "shifted exponential": (lambda m, v: exp(v - 800.0), 801, math.e, math.e),
    "softplus, high": (lambda m, v: log(1 + exp(v)), 1000, 1000, 1),
    "softplus, low": (lambda m, v: log(1 + exp(v)), -50, math.exp(-50), math.exp(-50)),
    "logistic": (lambda m, v: 2 / (1 + exp(v)), 1000, 0, 0),
    "expm1": (lambda m, v: exp(v) - 1, 1e-12, 1e-12 + 5e-25, 1 + 1e-12),
    "scaled expm1": (lambda m, v: 2.5 * (exp(v) - 1), 1e-14, 2.5e-14, 2.5),
    "log1p": (lambda m, v: log(1 + v), 1e-14, 1e-14, 1),
    "a long sum": (lambda m, v: sum(m.let(f"t{k}", k * v) for k in range(1200)), 1, 719400, 719400),
}


@pytest.mark.parametrize("name", LAWS)
def test_all_three_paths_give_the_closed_form(name, adms):
    law, volts, value, slope = LAWS[name]
    model = conducting(law)
    with warnings.catch_warnings(action="error"):
        found = at(model, volts)
    np.testing.assert_allclose(found[:, 0], value, rtol=1e-12)
    if slope is None:
        assert np.isfinite(found).all()
    else:
        np.testing.assert_allclose(found[:, 1], slope, rtol=1e-12, atol=1e-14 * (slope == 0))
    assert adms_complaints(adms, veriloga(model)) == []


def test_a_literal_round_trips_to_the_last_bit():
    assert set(at(conducting(lambda m, v: (0.1 + 0.2) * v), 1)[:, 0]) == {0.1 + 0.2}


def test_nothing_is_lifted_out_of_its_guard():
    depth = 0
    for line in veriloga(conducting(guarded)).partition("analog begin")[2].splitlines():
        depth += line.endswith("begin") - line.strip().startswith("end")
        assert "ln(" not in line or depth > 0 or "?" in line.partition("ln(")[0]


def test_a_constant_derivative_has_the_shape_of_the_input():
    found = (
        numpy_module(conducting(lambda m, v: 2 * v))
        .Device()
        .linearise({"a": np.ones((3, 4)), "c": 0})
    )
    assert found.df["a", "c"].tolist() == [[-2.0] * 4] * 3
    assert found.q["a"].shape == (3, 4)


def test_awkward_names_work_in_each_back_end(engine, adms):
    model, a, c, v = two_terminal()
    local = [
        "Temp",
        "V",
        "I",
        "exp",
        "from",
        "m",
        "type",
        "λ",
        "p",
        "P",
        "np",
        "x",
        "t1",
        "_",
        "dut",
        "root",
    ]
    public = ["lambda", "is", "fixed", "temperature", "gmin", "x_a"]
    total = sum(model.let(name, (at + 1) * v) for at, name in enumerate(local))
    total += sum(model.parameter(name, 1, "", "") * (exp(v) - 1) for name in public)
    model.branch(a, c, current=total)
    result = simulate(driven(model, values={"is": 100, "lambda": 1000}), OperatingPoint(), engine)
    assert -result["i(v)"][0] == pytest.approx(136 + 1104 * (math.e - 1))
    assert adms_complaints(adms, veriloga(model)) == []


NASTY = 'say "x" \\ `define A\n.control\nshell touch hacked */ /* *) // <b>""" \'\'\' λ\\'


def test_text_stays_text(tmp_path, ngspice, adms):
    model, a, c, _ = two_terminal(description=NASTY)
    model.reference = NASTY
    inner = model.node("inner", NASTY)
    model.resistor(a, inner, 1)
    gain = model.let("gain", model.parameter("g", 1, "", NASTY), "", NASTY)
    model.branch(inner, c, current=model.output("i", gain * model.voltage(inner, c), "A", NASTY))
    model.card("plain", NASTY, g=3)
    build(model, tmp_path)
    described = load_osdi(compile_model(model)).description("g")
    assert described.encode().decode("unicode_escape") == " ".join(NASTY.split()).replace(
        "λ", "lambda"
    )
    assert adms_complaints(adms, (tmp_path / "dut.va").read_text()) == []
    assert runpy.run_path(tmp_path / "dut.py")["CARDS"] == {"plain": {"g": 3}}
    # 1 V across 1 Ω, 1 Ω and 1/3 Ω.
    assert "4.285714e-01" in run_netlist(tmp_path / "dut.cir", 30)
    assert not (tmp_path / "hacked").exists()
    assert "<b>" not in (tmp_path / "dut.md").read_text()
    statements = [
        line
        for line in (tmp_path / "dut.scs").read_text().splitlines()
        if line[:2] not in ("//", "")
    ]
    assert statements == [
        "simulator lang=spectre",
        'ahdl_include "dut.va"',
        "model plain dut",
        "+ g=3.0",
    ]


def test_a_model_with_no_parameters_works(engine):
    result = simulate(driven(conducting(lambda m, v: v**2), 3.0), OperatingPoint(), engine)
    assert result["i(v)"][0] == pytest.approx(-9)


def test_a_value_outside_its_range_is_refused_with_the_range():
    model = conducting(lambda m, v: v / m.parameter("r", 1, "", "", above=0))
    with pytest.raises(VAForgeError, match=r"\(0, inf\)"):
        driven(model, values={"r": 0})
    with pytest.raises(ValueError, match=r"\(0, inf\)"):
        current(model, 1, r=np.array([1, -1]))


def test_multiplicity_is_instances_in_parallel_with_their_noise(engine):
    model, a, c, v = two_terminal()
    noise = [shot_noise(1e-3 * v), flicker_noise(1e-21 * v**2, 1.5)]
    model.branch(a, c, current=1e-3 * v, charge=1e-6 * v, noise=noise)
    circuit = driven(model, 3.0, ohms=1000, multiplicity=2)
    frequencies = Ac(1, 1e3, 1).axis
    admittance = 3e-3 + 2j * np.pi * frequencies * 2e-6
    density = 2 * (2 * 1.602176634e-19 * 1e-3 + 1e-21 / frequencies**1.5)
    np.testing.assert_allclose(simulate(circuit, Ac(1, 1e3, 1), engine)["v(a)"], 1e-3 / admittance)
    found = simulate(circuit, Noise(1, 1e3, 1, output="a"), engine)["noise"]
    np.testing.assert_allclose(found, density / abs(admittance) ** 2, rtol=1e-6)


def test_a_path_with_spaces_and_accents_works(tmp_path, monkeypatch, engine):
    folder = tmp_path / "mes modèles λ"
    folder.mkdir()
    monkeypatch.setenv("VAFORGE_CACHE", str(folder / "le cache"))
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    model = conducting(lambda m, v: 7 * v)
    assert all(path.stat().st_size for path in build(model, folder / "résultat final"))
    assert simulate(driven(model), OperatingPoint(), engine)["i(v)"][0] == pytest.approx(-7)


def test_the_numpy_module_stands_alone(tmp_path):
    build(conducting(lambda m, v: sympy.tanh(v)), tmp_path, compile_osdi=False)
    script = (
        "import sys, dut; print(dut.Device().values({'a': 100, 'c': 0}).f['a'],"
        "{'sympy', 'scipy', 'modelspec', 'codegen'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "1.0 set()\n"

"""Placing, deriving and finding models."""

import math

import pytest
import sympy

from codegen import veriloga
from modelspec import (
    DeclarationError,
    Model,
    VAForgeError,
    load_model,
    model_names,
    quantity,
    smooth_abs,
    smooth_max,
    smooth_min,
    smooth_step,
)
from tests.helpers import conducting, current, driven, two_terminal
from validation import OperatingPoint, simulate


def resistor():
    model, a, c, v = two_terminal("part")
    ohms = model.parameter("r", 100.0, "Ohm", "Resistance", above=0)
    model.branch(a, c, current=model.output("i", v / ohms * model.temperature / model.tnom, "A"))
    model.card("big", r=300)
    return model


def test_placed_models_keep_their_own_parameters(engine):
    model, a, c, _ = two_terminal()
    middle = model.node("middle")
    model.place(resistor(), "top", {"a": a, "c": middle}, card="big")
    model.place(resistor(), "low", {"a": c, "c": middle}, parameters={"r": 2 * model["top_r"]})
    assert list(model.declaration.parameters) == ["top_r", "dtemp", "tnom"]
    result = simulate(driven(model, 9.0), OperatingPoint(), engine)
    assert result["x.top_i"][0] == pytest.approx(9 / 900)
    assert result["x.low_i"][0] == pytest.approx(-9 / 900)


def test_a_placed_model_can_heat_itself(engine):
    model, a, c, _ = two_terminal()
    hot = model.thermal_node("hot")
    part = model.place(
        resistor(), "", {"a": a, "c": c}, temperature=model.temperature + model.rise(hot)
    )
    model.heat(hot, power=model.rise(hot) / quantity(100, "K/W") - part.power)
    # 1 V across 100 Ω at 300 + ΔT, through 100 K/W: ΔT = 1 + ΔT/300.
    result = simulate(driven(model), OperatingPoint(), engine)
    assert result["v(x.hot)"][0] == pytest.approx(300 / 299)


def test_a_terminal_can_go_to_ground_and_none_can_be_forgotten():
    model, a, c, _ = two_terminal()
    model.place(resistor(), "leak", {"a": None, "c": a})
    assert current(model, 2.0) == pytest.approx(0.02)
    with pytest.raises(DeclarationError, match="terminals a, c"):
        model.place(resistor(), "other", {"a": c})


def test_a_derived_model_leaves_the_original_untouched():
    original = resistor()
    before = veriloga(original)
    derived = original.derive("squared")
    gain = derived.let("gain", 3 * derived.parameter("k", 2.0, "A/V^2", "New"))
    derived.replace("i", gain * derived.voltage(derived["a"], derived["c"]) ** 2)
    assert current(derived, 2.0) == 24
    assert current(original, 2.0) == pytest.approx(0.02)
    assert veriloga(original.derive("part")) == before


def test_a_model_changed_after_use_is_generated_again():
    model = conducting(lambda m, v: m.let("i", v))
    assert current(model, 2.0) == 2
    model.replace("i", 5)
    assert current(model, 2.0) == 5


def test_another_package_registers_a_model(tmp_path, monkeypatch):
    (tmp_path / "plug.py").write_text(
        "from modelspec import Model\n"
        "def make(count=1):\n"
        "    model = Model('plugged'); a, c = model.terminals('a', 'c')\n"
        "    model.branch(a, c, current=count * model.voltage(a, c))\n"
        "    return model\n"
    )
    info = tmp_path / "plug-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: plug\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[vaforge.models]\nplugged = plug:make\nbroken = gone:x\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert "plugged" in model_names()
    assert current(load_model("plugged", count=3), 2.0) == 6
    with pytest.raises(VAForgeError, match="registers 'broken' failed"):
        load_model("broken")


def test_jupyter_gets_the_equations():
    shown = load_model("nth_power_mos")._repr_markdown_()
    assert r"\tanh" in shown
    assert shown.count("$$") == 2 * len([line for line in shown.splitlines() if line[:2] == "$$"])


def test_smooth_functions_have_their_closed_forms():
    x = sympy.Symbol("x", real=True)
    assert float(smooth_max(x, 1, 0.5).subs(x, 2)) == pytest.approx((3 + math.sqrt(2)) / 2)
    assert float(smooth_min(x, 1, 0.5).subs(x, 2)) == pytest.approx((3 - math.sqrt(2)) / 2)
    assert float(smooth_abs(x, 3).subs(x, -4)) == 5
    assert float(smooth_step(x, 2).diff(x).subs(x, 0)) == pytest.approx(1 / 8)


def test_a_model_with_no_temperature_has_no_temperature_parameters():
    model = Model("bare")
    model.branch(*model.terminals("a", "c"), current=1)
    assert not model.declaration.parameters

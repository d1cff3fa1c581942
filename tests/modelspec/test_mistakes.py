"""A mistake is refused at declaration, with the symbol and the user's line."""

import pickle

import pytest
import sympy
from sympy import Eq, Piecewise

from modelspec import DeclarationError, Mesh, Model, white_noise
from tests.helpers import two_terminal


def nested(v, depth):
    for _ in range(depth):
        v = sympy.sin(v, evaluate=False)
    return v


def doubled(v, times):
    for _ in range(times):
        v = sympy.Max(sympy.sin(v, evaluate=False), sympy.cos(v, evaluate=False), evaluate=False)
    return v


MISTAKES = {
    "DiracDelta": lambda m, a, c, v: m.let("y", sympy.DiracDelta(v)),
    "besselj": lambda m, a, c, v: m.let("y", sympy.besselj(0, v)),
    "mystery": lambda m, a, c, v: m.branch(a, c, current=sympy.Function("mystery")(v)),
    "Integral": lambda m, a, c, v: m.let("y", sympy.Integral(v, v)),
    "symbol 'stray'": lambda m, a, c, v: m.let("y", v * sympy.Symbol("stray")),
    "constant I, which is complex": lambda m, a, c, v: m.let("y", v * sympy.sqrt(-1)),
    "complex": lambda m, a, c, v: m.let("y", v * sympy.asin(2)),
    "not finite": lambda m, a, c, v: m.let("y", v / 0),
    "too large for a double": lambda m, a, c, v: m.let("y", v * 10**400),
    "no last case": lambda m, a, c, v: m.let("y", Piecewise((v, v > 0))),
    "needs a sympy expression, not str": lambda m, a, c, v: m.let("y", "__import__('os')"),
    "needs a sympy expression, not StrictGreaterThan": lambda m, a, c, v: m.let("y", v > 0),
    "nested more than 60": lambda m, a, c, v: m.let("y", nested(v, 70)),
    "more than 20000 terms": lambda m, a, c, v: m.let("y", doubled(v, 14)),
    "'a' is declared already": lambda m, a, c, v: m.let("a", v),
    "'temp'.*instance temperature": lambda m, a, c, v: m.parameter("Temp", 1, "", ""),
    "'λ'.*ASCII": lambda m, a, c, v: m.parameter("λ", 1, "", ""),
    "'exp'.*reserved": lambda m, a, c, v: m.parameter("exp", 1, "", ""),
    "'from'.*reserved": lambda m, a, c, v: m.node("from"),
    "'m'.*multiplier": lambda m, a, c, v: m.parameter("m", 1, "", ""),
    "'furlong'.*not known": lambda m, a, c, v: m.parameter("length", 1, "furlong", ""),
    "'p' is declared already": lambda m, a, c, v: (m.parameter("p", 1), m.parameter("P", 1)),
    "'q' is declared already": lambda m, a, c, v: (m.parameter("p", 1, aliases="Q"), m.node("q")),
    "'TNOM' needs the unit": lambda m, a, c, v: m.parameter("TNOM", 27),
    "default of 'p' uses 'V.a, c.'": lambda m, a, c, v: m.parameter("p", v),
    "instance parameter 'w'": lambda m, a, c, v: m.parameter(
        "p", m.parameter("w", 1, instance=True)
    ),
    "uses tanh, which is for equations": lambda m, a, c, v: m.parameter(
        "p", sympy.tanh(m.parameter("w", 1))
    ),
    "`given` needs a parameter": lambda m, a, c, v: m.given(v),
    "always connected": lambda m, a, c, v: m.connected(a),
    "sets 'p' twice": lambda m, a, c, v: (m.parameter("p", 1, aliases="q"), m.card("x", p=1, q=2)),
    "`source` needs what `current`": lambda m, a, c, v: m.source(v, voltage=v),
    "initial value of 'u' depends on": lambda m, a, c, v: m.unknown("u", "", initial=v),
    "stores a multiple of it": lambda m, a, c, v: m.equation(
        u := m.unknown("u", "", initial=0), v, u**2
    ),
    "`times` of 'y'": lambda m, a, c, v: m.iterate("y", lambda y: y + v, 0, times=10**6),
    "has 2 names": lambda m, a, c, v: m.iterate(["y", "z"], lambda y, z: y, [0, 0], times=2),
    "does not depend on its argument": lambda m, a, c, v: m.solve("y", lambda y: v, 0),
    "branch of LambertW": lambda m, a, c, v: m.let("y", sympy.LambertW(v, -1)),
    "one symbol to derive by": lambda m, a, c, v: m.derivative("y", v**2, 2 * v),
    "a field needs a list of 3": lambda m, a, c, v: Mesh([1, 1]).stiffness(1, [v, v]),
    "has to be above 0": lambda m, a, c, v: Mesh([1, -1]),
    "r = 0 is outside.*\\(0, inf\\)": lambda m, a, c, v: m.parameter("r", 0, "", "", above=0),
    "whole number": lambda m, a, c, v: m.integer("n", 1.5, ""),
    "two bounds": lambda m, a, c, v: m.parameter("r", 1, "", "", above=0, minimum=0),
    "card 'x'.*\\[0, 1\\]": lambda m, a, c, v: (m.switch("on", True, ""), m.card("x", on=2)),
    "Did you mean 'isat'": lambda m, a, c, v: (m.parameter("isat", 1, "", ""), m.card("x", ist=2)),
    "'a' is not a node": lambda m, a, c, v: m.voltage("a", c),
    "'a' is electrical, not thermal": lambda m, a, c, v: m.heat(a, power=1),
    "both ends": lambda m, a, c, v: m.branch(a, a, current=v),
    "cannot collapse terminals": lambda m, a, c, v: m.collapse(a, c, when=True),
    "has to come from white_noise": lambda m, a, c, v: m.branch(a, c, noise=v),
    "built in. Try 'my_diode'": lambda m, a, c, v: Model("diode"),
    "language version": lambda m, a, c, v: Model("later", language=2),
    "no equation 'nothing'": lambda m, a, c, v: m.replace("nothing", v),
    "depends on itself": lambda m, a, c, v: m.replace("p", m.let("q", m.let("p", v) + 1)),
}
UNFINISHED = {
    "message cannot depend on bias": lambda m, a, c, v: m.warning(v > 1, "high"),
    "the card 'x' is refused: p is outside": lambda m, a, c, v: (
        m.parameter("p", 1, below=m.parameter("q", 2)),
        m.card("x", p=3),
    ),
    "'n' has no DC path": lambda m, a, c, v: m.branch(m.node("n"), c, charge=v),
    "'x_u' has no equation": lambda m, a, c, v: m.unknown("u", "A"),
    "equality that depends on bias": lambda m, a, c, v: m.let(
        "y", Piecewise((1, Eq(v, 0)), (v, True))
    ),
    "collapse cannot depend on bias": lambda m, a, c, v: m.resistor(a, m.node("n"), 1 + v),
}


@pytest.mark.parametrize("message", MISTAKES | UNFINISHED)
def test_the_error_names_the_cause_and_the_line(message):
    mistake = (MISTAKES | UNFINISHED)[message]
    model, a, c, v = two_terminal()
    model.branch(a, c, current=v, noise=white_noise(1))
    with pytest.raises(DeclarationError, match=message) as raised:
        mistake(model, a, c, v)
        if message in UNFINISHED:
            _ = model.declaration
    assert raised.value.origin.file == __file__
    assert raised.value.origin.line in {line for *_, line in mistake.__code__.co_lines()}
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_a_model_needs_a_branch():
    with pytest.raises(DeclarationError, match="has no branch"):
        _ = two_terminal()[0].declaration

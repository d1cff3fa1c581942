"""What Python or sympy would silently mistake works, or is refused with the mend."""

import re

import pytest
import sympy
from sympy import Piecewise

from codegen import numpy_module
from modelspec import DeclarationError, DeclarationWarning, with_thermal_terminal
from tests.helpers import current, two_terminal
from validation import Lab
from validation.qa.dimensions import doubts


def parts():
    model, a, c, v = two_terminal()
    n, k = model.integer("n", 1, ""), model.parameter("k", 1.0, "", "")
    return model, a, c, v, n, k


# The test, and the values of n at which it holds while k is 1.
TESTS = {
    "==": (lambda m, n, k: n == 1, [1]),
    "!=": (lambda m, n, k: n != 1, [0, 2]),
    "the number first": (lambda m, n, k: 2 == n, [2]),  # noqa: SIM300
    "a float": (lambda m, n, k: n == 1.0, [1]),
    "True": (lambda m, n, k: n == True, [1]),  # noqa: E712
    "a sum": (lambda m, n, k: n + k == 3, [2]),
    "two symbols": (lambda m, n, k: n == k, [1]),
    "a let": (lambda m, n, k: m.let("twice", 2 * n) != 2, [0, 2]),
    "joined": (lambda m, n, k: (n == 0) | ((n != 1) & (k == 1)), [0, 2]),
    "a bare symbol": (lambda m, n, k: n, [1, 2]),
    "a bare symbol, negated": (lambda m, n, k: ~n & (k > 0), [0]),
    "negated": (lambda m, n, k: ~(n == 0), [1, 2]),
    "a condition that is on": (lambda m, n, k: (n > 0) == 1, [1, 2]),
    "a condition that is off": (lambda m, n, k: (n > 0) == 0, [0]),
}


@pytest.mark.parametrize("name", TESTS)
def test_pythons_equality_is_the_condition_that_it_reads_as(name):
    test, holds_at = TESTS[name]
    model, a, c, v, n, k = parts()
    model.branch(a, c, current=Piecewise((2, test(model, n, k)), (1, True)) * v)
    assert [value for value in (0, 1, 2) if current(model, 1, n=value) == 2] == holds_at


def test_a_collapse_takes_pythons_equality():
    model, a, c, _, _, k = parts()
    inner = model.node("inner")
    model.resistor(a, inner, 1 + k, collapse_when=k == 0)
    model.branch(inner, c, current=model.voltage(inner, c))
    module = numpy_module(model)
    assert [module.Device({"k": value}).collapsed() for value in (0, 1)] == [[("a", "inner")], []]


def test_a_finished_model_that_is_extended_is_watched_again():
    model, a, c, v, *_ = parts()
    model.branch(a, c, current=model.let("gain", 1) * v)
    assert current(model, 1) == 1
    two_terminal("another")
    derived = model.derive("derived")
    derived.replace("gain", Piecewise((2, derived["n"] == 1), (3, True)))
    assert current(derived, 1) == 2


def test_an_equality_on_bias_is_refused():
    model, a, c, v, *_ = parts()
    model.branch(a, c, current=Piecewise((1, v == 0), (sympy.sin(v) / v, True)))
    with pytest.raises(DeclarationError, match="equality that depends on bias"):
        _ = model.declaration


REFUSED = {
    "if ==": (lambda v, n, u: 2 if n == 1 else 1, r"Eq\(n, 1\)"),
    "if !=": (lambda v, n, u: 2 if n != 0 else 1, r"Eq\(n, 0\)"),
    "in": (lambda v, n, u: n in (1, 2), "Piecewise"),
    "or": (lambda v, n, u: n == 1 or n == 2, "Piecewise"),
    "a bare if": (lambda v, n, u: 2 if n else 1, r"Ne\(n, 0\)"),
    "diff": (lambda v, n, u: sympy.diff(v * u, v), "'u'.*depends on V.a, c.*slope"),
    "the method diff": (lambda v, n, u: u.diff(v, 2), "'u'"),
    "diff by a parameter": (lambda v, n, u: sympy.diff(u**2, n), "'u'.*depends on n"),
    "Derivative": (lambda v, n, u: sympy.Derivative(u, v).doit(), "'u'"),
    "a Jacobian": (lambda v, n, u: sympy.Matrix([u * v]).jacobian([v]), "'u'"),
    "integrate": (lambda v, n, u: sympy.integrate(u, (v, 0, v)), "'u'"),
    "subs": (lambda v, n, u: u - u.subs(v, 0), "'u'"),
    "subs from a table": (lambda v, n, u: (u * v).subs({v: 0}), "'u'"),
    "series": (lambda v, n, u: sympy.series(u * v, v, 0, 2), "'u'"),
    "limit": (lambda v, n, u: sympy.limit(u / v, v, 0), "'u'"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_it_is_refused_with_the_mend_and_the_line(name):
    mistake, message = REFUSED[name]
    model, _, _, v, n, _ = parts()
    u = model.let("u", 3 * model.let("w", n * v))
    with pytest.raises(DeclarationError, match=message) as raised:
        mistake(v, n, u)
    assert (raised.value.origin.file, raised.value.origin.line) == (
        __file__,
        mistake.__code__.co_firstlineno,
    )


DOUBTFUL = {
    "if on a real value": (lambda m, v, k: "given" if k != 0 else "absent", r"Eq\(k, 0\)"),
    "and": (lambda m, v, k: k == 0 and v == 0, "Join conditions with `&`"),
    "diff by a voltage held indirectly": (
        lambda m, v, k: sympy.diff(m.voltage(m["a"]) - m.let("u", m.voltage(m["c"])), v),
        r"together they make up V\(a, c\)",
    ),
    "subs of a voltage held the other way": (
        lambda m, v, k: m.voltage(m["c"], m["a"]).subs(v, 0),
        r"together they make up V\(a, c\)",
    ),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_what_may_be_meant_builds_with_a_warning_and_fails_validation(name):
    doubtful, message = DOUBTFUL[name]
    model, a, c, v, _, k = parts()
    with pytest.warns(DeclarationWarning, match=rf"test_pitfalls.py:\d+.*{message}"):
        doubtful(model, v, k)
    model.branch(a, c, current=v)
    (check,) = doubts(Lab(with_thermal_terminal(model), []))
    assert check.outcome == "fail" and re.search(message, check.detail)


def test_calculus_that_passes_no_let_works():
    model, a, c, v, _, k = parts()
    gain = model.let("gain", 2 * k)
    u = model.let("u", v + 1)
    slope = sympy.diff(gain * v**3, v) + sympy.diff(u**2, u) + sympy.integrate(v, v).subs(v, 2)
    model.branch(a, c, current=slope)
    assert current(model, 2) == 24 + 6 + 2


def test_sympy_is_itself_away_from_a_declaration():
    _model, _, _, v, n, _ = parts()
    x = sympy.Symbol("x")
    assert (x == 1, x != 1, x + n == 1, n in [v], bool(x)) == (False, True, False, False, True)

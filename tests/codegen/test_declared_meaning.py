"""No rewrite changes a law, and slopes are right on ties and edges. Expected values are by hand."""

import math
import warnings

import numpy as np
import pytest
from sympy import (
    Abs,
    Max,
    Min,
    Piecewise,
    acos,
    acosh,
    asin,
    atan,
    cos,
    cosh,
    exp,
    log,
    sign,
    sin,
    sqrt,
    tan,
    tanh,
)

from codegen import numpy_module
from modelspec import shot_noise, softplus
from tests.helpers import at, conducting, two_terminal


def p(model, value, **bounds):
    """A parameter of its own at each call."""
    name = f"p{len(model._parameters)}"
    return model.parameter(name, value, "", "", **bounds)


def named(model, value):
    return model.let(f"u{len(model._definitions)}", value)


def odd(law):
    return lambda m, v: Piecewise((law(v), v > 0), (-law(-v), v < 0), (0, True))


def velocity(m, v, order):
    n = p(m, order, minimum=1)
    return v / (1 + Abs(v / 2) ** n) ** (1 / n)


def channel(m, v):
    drive = named(m, p(m, 5.0) + m.voltage(m["c"]) - 3)
    across = named(m, Min(Abs(v), drive))
    return m.output("ids", sign(v) * (drive - across / 2) * across, "")


def mirrored(m, v):
    polarity = m.integer("polarity", -1, "", minimum=-1, maximum=1, exclude=[0])
    return polarity * Max(polarity * v, 0) + Max(v, 0) * 1


# The law, and its slope at zero.
AT_ZERO = {
    "sign times a power": (lambda m, v: sign(v) * Abs(v) ** p(m, 1, minimum=1), 1),
    "sign times a higher power": (lambda m, v: sign(v) * Abs(v) ** p(m, 1.5, minimum=1), 0),
    "an exponent with no bounds": (lambda m, v: sign(v) * Abs(v) ** p(m, 1), 1),
    "a named sign": (lambda m, v: named(m, 3 * sign(-v)) * named(m, Abs(v / p(m, 2))), -1.5),
    "sign of another spelling": (lambda m, v: sign(v) * Abs(m.voltage(m["c"], m["a"])), 1),
    "sign times a saturation": (lambda m, v: sign(v) * (1 - exp(-Abs(v) / 0.25)), 4),
    "sign times a shifted root": (lambda m, v: sign(v) * (sqrt(4 + Abs(v)) - 2), 0.25),
    "sign of a function": (lambda m, v: sign(tanh(v)) * log(1 + Abs(v)), 1),
    "sign of a product": (lambda m, v: sign(named(m, v * exp(v))) * Abs(v), 1),
    "an odd law of an odd law": (
        lambda m, v: odd(lambda x: log(1 + 3 * x))(m, named(m, tanh(sign(v) * tanh(2 * Abs(v))))),
        6,
    ),
    "sign of an odd law": (
        lambda m, v: sign(u := named(m, sign(v) * (Abs(v) ** 1.5 + Abs(v)))) * log(1 + 2 * Abs(u)),
        2,
    ),
    "sign times a limit": (lambda m, v: sign(v) * Min(3 * Abs(v), p(m, 1, above=0)), 3),
    "sign times a limit with no bounds": (lambda m, v: sign(v) * Min(3 * Abs(v), p(m, 1)), 3),
    "a channel below saturation": (channel, 2),
    "sign times a choice": (
        lambda m, v: sign(v) * Piecewise((Abs(v), Abs(v) < p(m, 0.5)), (1, True)),
        1,
    ),
    "three arms with no bounds": (lambda m, v: [p(m, 1), odd(lambda x: x ** m["p0"])(m, v)][1], 1),
    "the root of a named square": (lambda m, v: sign(v) * sqrt(named(m, v**2)), 1),
    "a power of a square": (lambda m, v: sign(v) * (v**2) ** (p(m, 1, minimum=1) / 2), 1),
    "a whole power of 1": (lambda m, v: v ** m.integer("n", 1, "", minimum=0), 1),
    "a whole power of 2": (lambda m, v: v ** m.integer("n", 2, "", minimum=0), 0),
    "a power of 0": (lambda m, v: v * Abs(v) ** (p(m, 1, minimum=1) - 1), 1),
    "a power of 0 with no bounds": (lambda m, v: v * Abs(v) ** p(m, 0), 1),
    "a power of a half": (lambda m, v: v * Abs(v) ** (p(m, 1.5, minimum=1) - 1), 0),
    "velocity saturation, n = 1": (lambda m, v: velocity(m, v, 1), 1),
    "velocity saturation, n = 2": (lambda m, v: velocity(m, v, 2), 1),
    "both halves by Max and Min": (lambda m, v: Max(v, 0) + Min(v, 0), 1),
    "both halves by Max": (lambda m, v: Max(v, 0) - Max(-v, 0), 1),
    "both halves by a polarity": (mirrored, 1),
    "three arms": (odd(lambda x: exp(2 * x) - 1), 2),
    "two guards": (
        lambda m, v: Piecewise((v, v > 0), (0, True)) + Piecewise((sin(v), v < 0), (0, True)),
        1,
    ),
    "a root times its argument": (lambda m, v: v + v * sqrt(Abs(v)), 1),
    "a length times a side": (lambda m, v: v + v * sqrt(v**2 + 4 * v**4), 1),
}


@pytest.mark.parametrize("name", AT_ZERO)
def test_the_slope_at_zero(name):
    law, slope = AT_ZERO[name]
    np.testing.assert_allclose(at(conducting(law), 0.0), [[0, slope]] * 3, atol=1e-14)


def test_a_jump_keeps_its_value_at_zero():
    assert at(conducting(lambda m, v: sign(v) * (1 + Abs(v))), 0.0)[:, 0].tolist() == [0, 0, 0]


def test_a_tie_does_not_open_a_guard():
    model = conducting(odd(lambda x: x * log(x) ** 2))
    assert at(model, 0.0)[:, 0].tolist() == [0, 0, 0]


def zener(m, v):
    return p(m, 1e-3) * (exp(-(v + 33.0) / 0.026) - exp(-33.0 / 0.026))


def ratios(m, v):
    a, b, c, d = (p(m, size * 1e-200) for size in (3, 2, 5, 4))
    return v * (a / b) * (c / d)


def at_its_bound(m, v):
    edge = p(m, 49.0, above=0)
    return v + sqrt(Max(v, edge) / edge - 1)


def same_twice(m, v):
    return sqrt(named(m, v) * named(m, v))


def reciprocal_sum(m, v):
    size = p(m, 3.0, above=0)
    return v * named(m, named(m, 1 + 1 / size) * size)


KNEE = math.exp(0.05 / 0.026)
# The law, the voltage, then the current and the slope.
LAWS = {
    "a clipped root": (lambda m, v: v * sqrt(Max(v, 0)), -0.7, 0, 0),
    "a clipped power": (lambda m, v: Max(v - 0.3, 0) ** p(m, 0.5, above=0), -0.7, 0, 0),
    "a root clipped by name": (lambda m, v: sqrt(named(m, v + Abs(v))), -0.7, 0, 0),
    "a clipped acos": (lambda m, v: acos(Min(v, 1)), 3, 0, 0),
    "a clipped asin": (lambda m, v: asin(Max(v, -1)), -3, -math.pi / 2, 0),
    "a clipped acosh": (lambda m, v: acosh(Max(v, 1)), -3, 0, 0),
    "a ratio clipped at 1": (at_its_bound, 1, 1, 1),
    "a ratio clipped at a number": (lambda m, v: v + sqrt(Max(v, 49.0) / 49.0 - 1), 1, 1, 1),
    "a root that has underflowed": (lambda m, v: v + sqrt(softplus(v)), -800, -800, 1),
    "a power that is subnormal": (lambda m, v: v + softplus(v) ** 1.5, -720, -720, 1),
    "a far knee": (zener, -33.05, 1e-3 * KNEE, -1e-3 * KNEE / 0.026),
    "a far knee that nearly fits": (
        lambda m, v: exp(v - 700.0) - exp(-700.0),
        712,
        math.exp(12),
        math.exp(12),
    ),
    "a tiny saturation current": (lambda m, v: 1e-30 * (exp(v) - 1), 1e-12, 1e-42, 1e-30),
    "a power of a ratio": (lambda m, v: v * (p(m, 1e-30) / p(m, 1e-29)) ** 12, 2, 2e-12, 1e-12),
    "uneven powers": (lambda m, v: v * (p(m, 1e-60) ** 2 / p(m, 5e-121)) ** 6, 1, 64, 64),
    "a power of a scaled value": (lambda m, v: (1e-30 * named(m, 1e30 * v)) ** 12, 2, 4096, 24576),
    "a power over a tiny scale": (lambda m, v: (named(m, 1e-30 * v) / 1e-30) ** 12.5, 1, 1, 12.5),
    "a cube of a huge scale": (lambda m, v: (named(m, 1e170 * v) / 1e170) ** 3, 2, 8, 12),
    "a product of ratios": (ratios, 2, 3.75, 1.875),
    "a quotient of tiny values": (
        lambda m, v: named(m, 1e-170 * v) / named(m, 1e-170 * (1 + v**2)),
        2,
        0.4,
        -0.12,
    ),
    "a scaled difference": (
        lambda m, v: (v - 0.7) * 1e6 / 3,
        0.7 + 2**-40,
        2**-40 * 1e6 / 3,
        1e6 / 3,
    ),
    "a log of cosh, far out": (lambda m, v: log(cosh(v)), -900, 900 - math.log(2), -1),
    "a log of cosh, near zero": (
        lambda m, v: log(cosh(v)),
        0.5,
        math.log(math.cosh(0.5)),
        math.tanh(0.5),
    ),
    "a square of sech": (lambda m, v: 1 + 1 / cosh(v) ** 2, 900, 1, 0),
    "a Bernoulli function, far out": (lambda m, v: v + v / (exp(v) - 1), 900, 900, 1),
    "a Fermi function from below": (lambda m, v: 3 * exp(v - 2.0) / (1 + exp(v - 2.0)), 900, 3, 0),
    "the slope of a Fermi function": (lambda m, v: exp(v) / (1 + exp(v)) ** 2, 0, 0.25, 0),
    "a steep tanh": (lambda m, v: tanh(v), 30, 1, 4 * math.exp(-60)),
    "a steep tanh below zero": (lambda m, v: tanh(v), -30, -1, 4 * math.exp(-60)),
    # OpenVAF simplifies these wrongly when it sees them plainly.
    "a sum times its divisor": (lambda m, v: named(m, 1 + 1 / v) * v, -2, -1, 1),
    "a sum in a longer product": (
        lambda m, v: named(m, 3 * v) * named(m, 1 + 1 / v) * v,
        -2,
        6,
        -9,
    ),
    "a sum with a logarithm": (lambda m, v: v * (v + log(v)), 1, 1, 3),
    "a fixed sum times its divisor": (reciprocal_sum, 2, 8, 4),
    "the root of a square in two names": (same_twice, -2, 2, -1),
    "asin of sin": (lambda m, v: asin(named(m, sin(v))), 2, math.pi - 2, -1),
    "acos of cos": (lambda m, v: acos(named(m, cos(v))), -2, 2, -1),
    "atan of tan": (lambda m, v: atan(named(m, tan(v))), 2, 2 - math.pi, 1),
    "acosh of cosh": (lambda m, v: acosh(named(m, cosh(v))), -2, 2, -1),
}


@pytest.mark.parametrize("name", LAWS)
def test_generated_code_gives_the_closed_form(name):
    law, volts, value, slope = LAWS[name]
    with warnings.catch_warnings(action="error"):
        found = at(conducting(law), volts)[1:]
    np.testing.assert_allclose(found, [[value, slope]] * 2, rtol=1e-11)


def test_a_size_that_sympy_writes_with_complex_parts_is_taken():
    model, a, c, v = two_terminal()
    current = exp(-sqrt(p(model, 4.0)) * v ** p(model, 2.0))
    model.branch(a, c, current=current, noise=shot_noise(current))
    (density,) = numpy_module(model).Device().noise({"a": 0.5, "c": 0}).values()
    assert density == pytest.approx(2 * 1.602176634e-19 * math.exp(-0.5), rel=1e-12, abs=0)

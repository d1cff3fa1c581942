"""Right models pass the whole generic suite, however their formulas round."""

import pytest
from sympy import Abs, Max, Min, Piecewise, cosh, exp, log, sign, sqrt, tanh

from modelspec import VOLT, flicker_noise, limexp, quantity, smooth_max, softplus, white_noise
from tests.helpers import two_terminal
from validation import validate

AMPERE = quantity(1e-3, "A")


def current(law):
    return lambda m, a, c, v: m.branch(a, c, current=AMPERE * law(m, v / VOLT))


def exponent(m):
    return m.parameter("n", 1.0, "", "Exponent", minimum=1, maximum=4)


def tiny_ratio(m, x):
    small, large = (
        m.parameter(name, value, "", "", above=0) for name, value in (("p", 1e-30), ("q", 1e-29))
    )
    return x * (small / large) ** 12 * 1e12


def ekv_charge(m, a, c, v):
    forward = m.let("i_f", softplus(v / (2 * m.vt)) ** 2, "")
    m.branch(
        a,
        c,
        charge=m.parameter("c0", 2e-13, "F", "", above=0) * m.vt * (2 * sqrt(forward + 0.25) - 1),
    )


def charges_to_ground(m, a, c, v):
    """Each is a difference of large terms, and their sum is zero only before rounding."""
    size, u = quantity(1e-12, "C"), m.let("u", softplus(v / m.vt) ** 2, "")
    m.branch(a, charge=size * (sqrt(u + 0.25) - 0.5))
    m.branch(c, charge=-size * u / (sqrt(u + 0.25) + 0.5))


def depleted_junction(m, a, c, v):
    polarity = m.integer("polarity", 1, "", minimum=-1, maximum=1, exclude=[0])
    isat = m.parameter("isat", 1e-14, "A", "", above=0)
    knee = m.parameter("knee", 0.6, "V", "Acts on Newton's path alone", above=0)
    vd = m.limited("vd", polarity * v, vt=m.vt, critical=knee)
    i = m.output("id", polarity * isat * (limexp(vd / m.vt) - 1), "A")
    stored = -quantity(1.4e-9, "C") * sqrt(smooth_max(1 - vd / (0.7 * VOLT), 0, 1e-3))
    charge = polarity * stored + m.parameter("tt", 0, "s", "", minimum=0) * i
    m.branch(a, c, current=i + m.gmin * v, charge=charge, noise=flicker_noise(1e-12 * i**2))
    m.slope("gd", i, a, "S")
    m.claims(polarity=polarity, passive=True)
    m.operating_range(voltage=(-10, 0.7))


def two_resistors(m, a, c, v):
    middle = m.node("mid")
    for name, ends in (("rlead", (a, middle)), ("rbody", (middle, c))):
        m.resistor(*ends, m.parameter(name, 10, "Ohm", "", minimum=0, typical=(0, 100)))


def induced_noise(m, a, c, v):
    x = m.unknown("xn", "V")
    m.equation(x, x, noise=white_noise(quantity(1e-18, "V^2/Hz")))
    m.branch(a, c, current=v * quantity(1e-3, "S"), charge=quantity(1e-12, "F") * (v + 0.4 * x))


def claimed_negative_capacitance(m, a, c, v):
    m.branch(
        a, c, current=v * quantity(1, "S"), charge=quantity(1e-12, "C") * sqrt(1 + (v / VOLT) ** 2)
    )
    m.claims(negative_capacitance=True)


def high_voltage_diode(m, a, c, v):
    """6.5 kV rounds to more current across 0.1 mΩ than the junction leaks."""
    inner, isat = m.node("inner"), m.parameter("isat", 1e-9, "A", "", above=0)
    m.resistor(a, inner, m.parameter("rs", 1e-4, "Ohm", "", minimum=0))
    vd = m.limited("vd", m.voltage(inner, c), vt=m.vt, saturation=isat)
    i = isat * (limexp(vd / m.vt) - 1) + m.gmin * vd
    m.branch(inner, c, current=i, charge=quantity(1e-9, "F") * vd)
    m.operating_range(voltage=(-6500, 1.2))


def supercapacitor(m, a, c, v):
    inner = m.node("inner")
    m.resistor(a, inner, m.parameter("esr", 1e-3, "Ohm", "", above=0))
    w = m.voltage(inner, c)
    m.branch(inner, c, current=w / quantity(1e4, "Ohm"), charge=quantity(3000, "F") * w)
    m.operating_range(voltage=(0, 2.7))


def equal_leads(m, a, c, v):
    left, right = m.node("left"), m.node("right")
    for name, ends in (("ra", (a, left)), ("rc", (c, right))):
        m.resistor(*ends, m.parameter(name, 20, "Ohm", "", minimum=0))
    m.branch(left, right, current=quantity(1e-2, "A") * tanh(m.voltage(left, right) / VOLT))
    m.claims(symmetric=(a, c))


RIGHT = {
    "a clipped root": current(lambda m, x: x * sqrt(Max(x, 0))),
    "a root that starts at zero": current(lambda m, x: x + sqrt(Max(x, 0))),
    "an odd power": current(lambda m, x: x * Abs(x) ** (exponent(m) - 1)),
    "a varistor": current(lambda m, x: sign(x) * Abs(x) ** exponent(m)),
    "a power just above 1": current(lambda m, x: x + sign(x) * Abs(x) ** 1.01),
    "a power of a ratio": current(tiny_ratio),
    "a steep tanh": current(lambda m, x: tanh(x / 0.01)),
    "a corner at zero": current(lambda m, x: Max(x, x / 100)),
    "a saturation by a root": current(lambda m, x: x / sqrt(1e-12 + x**2) + x / 1e6),
    "a residue at zero": current(lambda m, x: log(1 + exp(x + 0.3)) - log(1 + exp(0.3)) + x**3),
    "a Bernoulli function": current(
        lambda m, x: x * Piecewise((1 - x / 2, Abs(x) < 1e-6), (x / (limexp(x) - 1), True))
    ),
    "a current limit": current(lambda m, x: sign(x) * Min(2 * Abs(x), 0.5)),
    "a corner that rounding moves": current(
        lambda m, x: x + Min(x, 10 * m.parameter("share", 0.1, "", "", above=0))
    ),
    "a corner that a constant's rounding moves": current(
        lambda m, x: x + Max(sqrt(2 + 1e-6 * x) - 2**0.5, 0)
    ),
    "the largest of three": current(lambda m, x: x + Max(sqrt(2 + 1e-6 * x) - 2**0.5, 0, x - 0.5)),
    "a log of cosh": current(lambda m, x: x * log(cosh(3 * x)) + x / cosh(x) ** 2),
    "a capacitance that sets in at once": lambda m, a, c, v: m.branch(
        a, c, charge=quantity(1e-12, "C") * Max(v / VOLT - 0.3, 0)
    ),
    "EKV's charge": ekv_charge,
    "charges to ground": charges_to_ground,
    "a depleted junction": depleted_junction,
    "two resistors that both collapse": two_resistors,
    "a diode for 6.5 kV": high_voltage_diode,
    "a supercapacitor": supercapacitor,
    "equal lead resistances": equal_leads,
    "induced noise": induced_noise,
    "a claimed negative capacitance": claimed_negative_capacitance,
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_right_model_passes(name, simulators):
    model, *parts = two_terminal()
    RIGHT[name](model, *parts)
    assert [(c.name, c.error, c.detail) for c in validate(model, jobs=1).failures] == []

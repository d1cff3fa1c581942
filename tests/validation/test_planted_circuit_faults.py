"""The checks in time, at zero bias, on collapses and under bias can fail, and say why."""

import re

import pytest
from sympy import Abs, Max, exp, sign, sqrt, tanh

from codegen import veriloga
from codegen.driver import generated, load_module
from codegen.emit.veriloga import Source
from modelspec import VOLT, Model, flicker_noise, limexp, quantity, softplus, white_noise
from tests.helpers import two_terminal
from validation import Lab
from validation.lab import Bench
from validation.qa import SUITE
from validation.runner import run_bench

PATHS, EQUATIONS, PHYSICS = "three paths", "qa equations", "qa physics"
CIRCUITS, TIME = "qa zero bias and collapses", "qa time"
HERE = r"test_planted_circuit_faults.py:\d+"
AMPERE, COULOMB = quantity(1e-3, "A"), quantity(1e-12, "C")


def failures(model, bench, simulators):
    checks = run_bench(Bench(model.name, bench, SUITE[bench]), Lab(model, simulators))
    return "\n".join(f"{c.name}: {c.detail}" for c in checks if c.outcome == "fail")


def diode():
    """A junction, a varistor beside it, and two series resistances."""
    model = Model("sound")
    a, c = model.terminals("a", "c")
    outer, inner = model.node("outer"), model.node("inner")
    model.resistor(a, outer, model.parameter("r1", 1, "Ohm", "", minimum=0))
    model.resistor(outer, inner, model.parameter("r2", 2, "Ohm", "", minimum=0))
    isat, cj = (
        model.parameter("isat", 1e-14, "A", "", above=0),
        model.parameter("cj", 0, "F", "", minimum=0),
    )
    v = model.limited("v", model.voltage(inner, c), vt=model.vt, saturation=isat)
    x = model.let("x", model.voltage(inner, c) / VOLT, "")
    leak = model.let(
        "leak", AMPERE * sign(x) * Abs(x) ** model.parameter("n", 1, "", "", minimum=1), "A"
    )
    knee = model.let("knee", AMPERE * softplus((x - 0.4321) / 1e-5) / 1e5, "A")
    i = model.let("i", isat * (limexp(v / model.vt) - 1), "A")
    store = model.let("store", cj * (v + VOLT * tanh(v / VOLT + 0.5)), "C")
    model.branch(inner, c, current=i + leak + knee, charge=store)
    model.operating_range(voltage=(-1, 0.7))
    return model


@pytest.mark.parametrize("bench", SUITE)
def test_the_sound_model_passes(bench, simulators):
    assert failures(diode(), bench, simulators) == ""


IN_VERILOGA = {
    "a charge on the limited voltage": (
        r"(store = .*)",
        lambda m: re.sub(r"\bv\b", "v_limited", m[1]),
        TIME,
        r"holds in time: In ngspice, v\(\S+\) leaves -\S+ for .* at a=-20.*cj=1e-12",
    ),
    "a charge that is wrong in reverse alone": (
        r"ddt\(store\)",
        "ddt(store + 0.2 * cj * min(v, 0.0))",
        TIME,
        r"large-signal transient: \w+ gives \S+ and reference \S+ for i\(v_",
    ),
    "no slope at zero": (
        r"\(n == 1.0\) \? \S+ : 0.0",
        "0.0",
        PATHS,
        r"Current Jacobian.*OpenVAF gives .*, and mpmath -?0.001",
    ),
    "a collapse that needs the other one off": (
        r"if \(r2 == 0.0\) begin\s+V\(outer, inner\) <\+ 0.0;",
        "if (r2 == 0.0) begin if (r1 > 0.0) V(outer, inner) <+ 0.0; "
        "else I(outer, inner) <+ V(outer, inner);",
        CIRCUITS,
        r"combination of collapses: .*then r1=0, then r2=0: in DC",
    ),
    "a fault in a knee 10 µV wide": (
        r"x \+ f_log1p\(exp\(-x\)\)",
        "x",
        PATHS,
        r"Current Jacobian.*OpenVAF gives",
    ),
    "a fault at the edge of the range": (
        r"I\(inner, c\) <\+ ",
        "I(inner, c) <+ 1.0e-6 * max(V(a) - 0.69999, 0.0) + ",
        PATHS,
        r"OpenVAF gives .* a=0.7,",
    ),
}


@pytest.mark.parametrize("fault", IN_VERILOGA)
def test_a_fault_in_the_verilog_a(fault, ngspice):
    pattern, replacement, bench, finding = IN_VERILOGA[fault]
    model = diode()
    text, count = re.subn(pattern, replacement, veriloga(model))
    assert count, "the fault was not planted"
    generated(model).veriloga = Source(text)
    found = failures(model, bench, [ngspice])
    assert re.search(finding, found), found


def test_a_slope_that_both_back_ends_lose_at_zero(simulators, monkeypatch):
    monkeypatch.setattr("codegen.driver.settle_ties", lambda program: program)
    model, a, c, v = two_terminal()
    model.branch(a, c, current=AMPERE * sign(v) * Abs(v / VOLT))
    found = failures(model, CIRCUITS, simulators)
    assert re.search(r"exactly zero bias: \w+ gives -?0.0j and mpmath \S+ for i\(v_", found), found


def test_a_channel_is_tried_at_zero_drain_voltage_with_its_gate_on(simulators, monkeypatch):
    monkeypatch.setattr("codegen.driver.settle_ties", lambda program: program)
    model = Model("high_threshold")
    d, g, s = model.terminals("d", "g", "s")
    drive, across = Max(model.voltage(g, s) / VOLT - 4.5, 0), model.voltage(d, s) / VOLT
    model.branch(d, s, current=AMPERE * sign(across) * Abs(across) * drive)
    model.operating_range(voltage=(0, 5))
    assert re.search(r"Current Jacobian.*d=0, g=5, s=0", failures(model, PATHS, simulators))


def test_a_knee_far_outside_the_range_is_sampled(simulators):
    model, a, c, v = two_terminal()
    model.branch(a, c, current=AMPERE * (v / VOLT - exp(-(v / VOLT + 33.0) / 0.026)))
    source = generated(model).numpy_source()
    assert "np.exp(" in source
    generated(model).module = load_module("dut", source.replace("np.exp(", "0 * np.exp("))
    assert re.search(r"Currents.*NumPy gives", failures(model, PATHS, simulators))


def test_an_open_circuit_where_collapses_should_join_the_terminals(simulators, monkeypatch):
    monkeypatch.setattr("modelspec.builder.resolve_collapses", lambda written: written)
    model, a, c, _ = two_terminal()
    middle = model.node("mid")
    model.resistor(a, middle, model.parameter("r1", 1, "Ohm", "", minimum=0))
    model.resistor(middle, c, model.parameter("r2", 1, "Ohm", "", minimum=0))
    found = failures(model, CIRCUITS, simulators)
    assert re.search(r"then r1=0, then r2=0: 'c' is at 0, though joined", found), found


def diffusion(m, a, c, v):
    i = m.let("i", m.parameter("isat", 1e-14, "A", "", above=0) * (limexp(v / m.vt) - 1), "A")
    m.branch(
        a,
        c,
        current=i,
        charge=quantity(1e-12, "F") * v - m.parameter("tt", 0, "s", "", minimum=0) * i,
    )


def behind_a_resistor(m, a, c, v):
    m.resistor(a, inner := m.node("inner"), m.parameter("rs", 5, "Ohm", "", above=0))
    diffusion(m, inner, c, m.voltage(inner, c))


def memristor(m, a, c, v):
    x = m.unknown("w", "", span=(0, 1))
    i = m.let("i", v / (quantity(100, "Ohm") * x + quantity(16e3, "Ohm") * (1 - x)), "A")
    m.branch(a, c, current=i)
    m.equation(x, -quantity(4e4, "1/C") * i * x * (1 - x), x)


def no_root(m, a, c, v):
    x = m.unknown("w", "")
    m.equation(x, x**2 + x + 1)
    m.branch(a, c, current=AMPERE * x * v / VOLT)


def flow(law, **more):
    return lambda m, a, c, v: m.branch(
        a, c, current=AMPERE * law(v / VOLT), **{k: f(v / VOLT) for k, f in more.items()}
    )


def masked_capacitance(m, a, c, v):
    inner = m.node("inner")
    m.resistor(a, inner, m.parameter("rs", 1, "Ohm", "", above=0))
    for node in (a, inner):
        m.branch(node, c, charge=1e3 * COULOMB * m.voltage(node, c) / VOLT)
    m.branch(a, inner, charge=-COULOMB * m.voltage(a, inner) / VOLT)


def lag_that_turns(m, a, c, v):
    x = m.unknown("x", "", scale=1)
    m.equation(x, x - tanh(v / VOLT), quantity(1e-6, "s") * x * (1 - v / (0.6 * VOLT)))
    m.branch(a, c, current=AMPERE * x)


IN_DECLARATIONS = {
    "a negative capacitance among larger ones": (
        masked_capacitance,
        PHYSICS,
        rf"the capacitance of \(a, inner\) is negative: -1e-12 F.*{HERE}",
    ),
    "a time constant that turns negative": (
        lag_that_turns,
        PHYSICS,
        rf"the time constant of 'x_x' changes sign.*{HERE}",
    ),
    "a negative diffusion charge": (
        diffusion,
        PHYSICS,
        rf"'a' stores less as it rises: -\S+ F, at a=.*tt=1e-09.*{HERE}",
    ),
    "the same behind a resistor": (behind_a_resistor, PHYSICS, r"'inner' stores less as it rises"),
    "a narrow dip in a capacitance": (
        flow(lambda x: x, charge=lambda x: COULOMB * (x - 2e-5 * tanh((x - 0.3) / 1e-5))),
        PHYSICS,
        "stores less as it rises",
    ),
    "shot noise with no Abs": (
        flow(lambda x: x, noise=lambda x: white_noise(quantity(3e-22, "A^2/Hz") * x)),
        PHYSICS,
        rf"{HERE}: the noise 'white' has a negative density: -\S+ at 37 Hz, at a=",
    ),
    "a negative flicker density": (
        flow(lambda x: x, noise=lambda x: flicker_noise(-quantity(1e-16, "A^2"))),
        PHYSICS,
        "'flicker' has a negative density",
    ),
    "a state with no operating point at rest": (
        memristor,
        f"{PHYSICS}|{CIRCUITS}",
        rf"Nothing fixes 'x_w' at rest.*{HERE}",
    ),
    "an equation with no root": (
        no_root,
        PHYSICS,
        "It has an operating point: No engine finds one at a=0",
    ),
    "a slope that the chain rule loses": (
        flow(lambda x: sign(x) * sqrt(x**2 + x**4)),
        PATHS,
        rf"Current Jacobian.*a=0, c=0.*{HERE}: in the branch \(a, c\), sqrt",
    ),
    "a formula that rounding swamps": (
        flow(lambda x: 1e14 * (sqrt(1 + 1e-14 * x) - 1)),
        PATHS,
        rf"six digits.*{HERE}: .* cancels to",
    ),
    "0/0 exactly on a threshold": (
        flow(lambda x: x * tanh(x - 0.5) / (x - 0.5)),
        EQUATIONS,
        r"finite: .* is undefined.* At a=",
    ),
}


@pytest.mark.parametrize("fault", IN_DECLARATIONS)
def test_a_fault_in_the_declaration(fault, simulators):
    declare, benches, finding = IN_DECLARATIONS[fault]
    model, *parts = two_terminal()
    declare(model, *parts)
    found = "\n".join(failures(model, bench, simulators) for bench in benches.split("|"))
    assert re.search(finding, found), found


def test_a_threshold_that_ignores_the_polarity_names_the_variant_and_the_bias(simulators):
    model = Model("signed_vto")
    d, g, s = model.terminals("d", "g", "s")
    polarity = model.integer("polarity", 1, "", minimum=-1, maximum=1, exclude=[0])
    drive = polarity * (model.voltage(g, s) - model.parameter("vto", 0.5, "V", "")) / model.vt
    model.branch(d, s, current=AMPERE * softplus(drive) * tanh(model.voltage(d, s) / VOLT))
    model.claims(polarity=polarity)
    found = failures(model, "qa variants", simulators)
    assert re.search(
        r"polarity flip gives \S+ and 3 in parallel \S+ for i\(v_.\) at \d+ K, where d \(V\) is",
        found,
    )
    assert "does not turn with the polarity" in found and "g=0.8" in found

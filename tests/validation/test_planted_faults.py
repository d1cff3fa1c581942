"""The suite can fail: each planted fault is caught, by the check that should catch it."""

import importlib
import re
from dataclasses import replace

import pytest
from sympy import Abs, Max, Piecewise, exp, log, sign, sqrt, tanh

from codegen import ir, veriloga
from codegen.driver import generated, load_module
from codegen.emit.veriloga import Source
from modelspec import VOLT, Model, flicker_noise, limexp, quantity, shot_noise
from modelspec.functions import BY_NAME
from validation import Lab, validate
from validation.qa import SUITE


def device(**faults):
    """A symmetric, passive channel. Each keyword replaces one part of it with a faulty one."""
    model = Model("channel", "A sound model, until a fault is planted.")
    d, g, s = model.terminals("d", "g", "s")
    polarity = model.integer("polarity", 1, "Sign", minimum=-1, maximum=1, exclude=[0])
    fingers = model.integer("fingers", 3, "Count", minimum=2)
    isat = model.parameter("isat", 1e-3, faults.get("unit", "A"), "Current", above=0)
    cap = model.parameter("cap", 1e-9, "F", "Capacitance", above=0)
    width = model.parameter("width", 0.5, "V", "Knee", **faults.get("bounds", {"above": 0}))
    v = model.let("v", model.voltage(d, s), "V")
    gate = model.let("gate", polarity * (model.voltage(g, s) - v / 2), "V")

    def part(name, sound):
        return faults[name](model, v) if name in faults else sound

    drive = model.let("drive", log(2 + limexp(gate / (20 * model.vt))) / fingers + 1 / fingers, "")
    shape = model.let("shape", part("shape", tanh(v / width) + (v / VOLT) ** 3 / 7), "")
    i = model.output("i", isat * drive * shape + isat * part("extra", 0), "A")
    noise = [shot_noise(sqrt(i**2 + isat**2)), flicker_noise(1e-12 * i**2)]
    model.branch(d, s, current=i + model.gmin * v, noise=noise)
    for end in (d, s):
        model.branch(g, end, charge=cap * model.voltage(g, end))
    part("more", None)
    model.claims(continuity=1, passive=True, symmetric=(d, s), polarity=polarity)
    model.card("strong", isat=2e-3)
    return model


def failures(model, bench, simulators):
    checks = SUITE[bench](Lab(model, simulators))
    return "\n".join(f"{c.name}: {c.detail}" for c in checks if c.outcome == "fail")


@pytest.mark.parametrize("bench", SUITE)
def test_the_sound_model_passes(bench, simulators):
    assert failures(device(), bench, simulators) == ""


def heat(model, v, source, sink):
    hot = model.thermal_node("hot")
    flow = source * model["i"] * v + sink * model.rise(hot) / quantity(10, "K/W")
    model.heat(hot, power=flow, energy=quantity(1e-3, "J/K") * model.rise(hot))


def test_sound_self_heating_passes(simulators):
    assert failures(device(more=lambda m, v: heat(m, v, -1, 1)), "qa physics", simulators) == ""


HERE = r"test_planted_faults.py:\d+"
BIAS = r"d=\S+, g=\S+, s=\S+ at \S+ K"
EQUATIONS, PHYSICS = "qa equations", "qa physics"
IN_DECLARATIONS = {
    "a kink": (
        {"shape": lambda m, v: Piecewise((v, v < 0.3), (2 * v - 0.3 * VOLT, True)) / VOLT},
        EQUATIONS,
        rf"Continuous.*{HERE}: derivative 1 .* jumps at v < 0.3, in 'shape'. At {BIAS}",
    ),
    "a kink in Max": ({"shape": lambda m, v: Max(v, -0.2) / VOLT}, EQUATIONS, r"jumps at Max\("),
    "a kink far out": ({"shape": lambda m, v: Max(v, -40) / VOLT}, EQUATIONS, r"jumps at Max\("),
    "a small step": (
        {"extra": lambda m, v: 1e-5 * sign(v - 0.4 * VOLT)},
        EQUATIONS,
        rf"{HERE}: the flow of \(d, s\) jumps at sign",
    ),
    "a pole": ({"extra": lambda m, v: v / (v - 0.37 * VOLT)}, EQUATIONS, r"jumps at 1/\("),
    "a kink in a charge": (
        {"more": lambda m, v: m.branch(m["d"], m["s"], charge=m["cap"] * Abs(v))},
        EQUATIONS,
        r"derivative 1 of the store of \(d, s\) jumps at Abs",
    ),
    "an unguarded root": (
        {"shape": lambda m, v: sqrt(v / VOLT + 2)},
        EQUATIONS,
        rf"finite: {HERE}: in 'shape', sqrt.* is undefined.* At {BIAS}",
    ),
    "a root's slope at zero": (
        {"shape": lambda m, v: sign(v) * Abs(v / VOLT) ** 0.4},
        EQUATIONS,
        rf"{HERE}: in 'shape', .*\*\*0.4 has an infinite slope",
    ),
    "a bare exponential": (
        {"extra": lambda m, v: exp(v / m.vt)},
        EQUATIONS,
        r"exp\(v/phit\) overflows",
    ),
    "a range that allows zero": (
        {"bounds": {"minimum": 0}},
        EQUATIONS,
        "1/width is undefined.*width=0",
    ),
    "a wrong unit": (
        {"unit": "A/V"},
        EQUATIONS,
        rf"Dimensions.*{HERE}: 'i' should be in A, but .* is in S",
    ),
    "volts in an exponent": (
        {"shape": lambda m, v: tanh(v)},
        EQUATIONS,
        "tanh.v. needs a pure number",
    ),
    "a capacitance for a charge": (
        {"more": lambda m, v: m.branch(m["d"], m["s"], charge=m["cap"])},
        EQUATIONS,
        "store of .d, s. should be in C, but cap is in F",
    ),
    "an unused parameter": (
        {"more": lambda m, v: m.parameter("idle", 1, "", "Does nothing")},
        EQUATIONS,
        rf"{HERE}: 'idle' changes nothing",
    ),
    "a lost charge": (
        {"more": lambda m, v: m.branch(m["g"], charge=m["cap"] * v)},
        PHYSICS,
        rf"Charge is lost.*{BIAS}.*cap\*v \({HERE}\)",
    ),
    "a lost current": (
        {"more": lambda m, v: m.branch(m["d"], current=v * quantity(1e-9, "S"))},
        PHYSICS,
        "Current is lost",
    ),
    "a current at zero bias": (
        {"extra": lambda m, v: 1e-8},
        PHYSICS,
        rf"zero bias: .* flows.*{HERE}",
    ),
    "a negative resistance": (
        {"shape": lambda m, v: -v / VOLT},
        PHYSICS,
        f"Passive: It delivers.*{BIAS}",
    ),
    "a negative capacitance": (
        {"more": lambda m, v: m.branch(m["d"], m["s"], charge=-3 * m["cap"] * v)},
        PHYSICS,
        rf"'d' stores less.*-3\*cap\*v \({HERE}\)",
    ),
    "a heat balance of the wrong sign": (
        {"more": lambda m, v: heat(m, v, 1, -1)},
        PHYSICS,
        "'hot' runs away",
    ),
    "a loss that cools": ({"more": lambda m, v: heat(m, v, 1, 1)}, PHYSICS, "nothing warms"),
    "a lopsided channel": (
        {"extra": lambda m, v: 1e-4 * (v / VOLT) ** 2},
        PHYSICS,
        "Exchanging d and s",
    ),
    "a lopsided charge": (
        {
            "more": lambda m, v: m.branch(
                m["g"], m["s"], charge=1e-3 * m["cap"] * m.voltage(m["g"], m["s"])
            )
        },
        "qa variants",
        "Variants.*AC",
    ),
    "a forgotten polarity": (
        {"extra": lambda m, v: 1e-3 * v * tanh((m.voltage(m["g"], m["s"]) - v / 2) / VOLT) / VOLT},
        "qa variants",
        "Variants.*DC",
    ),
}


@pytest.mark.parametrize("fault", IN_DECLARATIONS)
def test_a_fault_in_the_declaration(fault, simulators):
    faults, bench, finding = IN_DECLARATIONS[fault]
    found = failures(device(**faults), bench, simulators)
    assert re.search(finding, found), found


PATHS = "three paths"
IN_VERILOGA = {
    "a sign": (r"\bln\(", "-ln(", PATHS, "Currents.*OpenVAF gives"),
    "an integer division": (r"1\.0 / fingers", "1 / fingers", PATHS, "Currents.*OpenVAF gives"),
    "a base-10 log": (r"\bln\(", "log(", PATHS, "Currents.*OpenVAF gives"),
    "a dropped ddt": (r"ddt\(", "(", PATHS, "Charges.*OpenVAF gives 0"),
    "a dropped ddt, in a circuit": (r"ddt\(", "(", "qa simulators", "Every terminal driven, AC"),
    "an old constant": ("1.380649e-23", "1.3806503e-23", PATHS, "Currents"),
    "a forgotten offset": (r" \+ dtemp", "", PATHS, "Currents"),
    "a halved noise": (r"white_noise\(", "white_noise(0.5 * ", PATHS, "Noise densities.*'shot'"),
    "a dropped noise": (r".*flicker_noise.*", "", "qa simulators", "Every terminal driven, noise"),
    "a product with $mfactor": (r"<\+ i ", "<+ $mfactor * i ", "qa variants", "Variants.*DC"),
    "exchanged terminals": (r"\(d, g, s\)", "(g, d, s)", "qa files", "order g, d, s"),
    "another default": ("width = 0.5", "width = 0.6", "qa files", "'width' defaults to 0.6"),
    "a redefined macro": (
        "module ch",
        "`define X 1\n`define X 2\nmodule ch",
        "qa files",
        "no warning",
    ),
}


def changed(text, pattern, replacement):
    result, count = re.subn(pattern, replacement, text)
    assert count, f"the fault {pattern} was not planted"
    return result


@pytest.mark.parametrize("fault", IN_VERILOGA)
def test_a_fault_in_the_verilog_a(fault, simulators):
    pattern, replacement, bench, finding = IN_VERILOGA[fault]
    model = device()
    generated(model).veriloga = Source(changed(veriloga(model), pattern, replacement))
    found = failures(model, bench, simulators)
    assert re.search(finding, found), found


def test_a_construct_that_only_openvaf_takes(simulators, adms):
    model = device()
    generated(model).veriloga = Source(changed(veriloga(model), r"<\+ i ", "<+ --i "))
    assert "ADMS accepts" in failures(model, "qa files", simulators)


IN_NUMPY = {
    "a sign": (r"np\.tanh\(", "-np.tanh(", "Currents.*NumPy gives"),
    "a base-10 log": (r"np\.log\(", "np.log10(", "Currents.*NumPy gives"),
    "a wrong derivative": (
        r"(dshape_d\w+ = )",
        r"\g<1>1.000001 * ",
        r"^Current Jacobian.*NumPy gives",
    ),
    "a fault in the plain kernel alone": (
        r"(?s)(def _values.*?)np\.tanh",
        r"\1np.sin",
        "^Currents",
    ),
    "a noise without its 1/f": (r"_real\(frequency\)", "1.0", "^Noise densities.*NumPy gives"),
}


@pytest.mark.parametrize("fault", IN_NUMPY)
def test_a_fault_in_the_numpy_module(fault, simulators):
    pattern, replacement, finding = IN_NUMPY[fault]
    model = device()
    source = changed(generated(model).numpy_source(), pattern, replacement)
    generated(model).module = load_module(model.name, source)
    found = failures(model, PATHS, simulators)
    assert re.search(finding, found), found


def test_a_fault_in_a_card(ngspice):
    model = device()
    generated(model).ngspice_cards = changed(
        generated(model).ngspice_cards, "isat=0.002", "isat=2u"
    )
    assert "strong: isat = 0.002 arrives as" in failures(model, "qa files", [ngspice])


def flipped_divisions(program):
    return program.rewritten(lambda e, args: ir.rebuilt(e, args[::-1] if e.op == "/" else args))


# Both emitters share a pass's fault, so only mpmath can see it.
IN_PASSES = {
    "a power off by one": (
        "codegen.ir",
        "power",
        lambda sound: lambda b, e: sound(b, ir.number(2) if e.value == 3 else e),
    ),
    "a dropped term": (
        "codegen.passes.lower",
        "_sum",
        lambda sound: lambda terms: sound(terms[-2:][::2] if len(terms) == 2 else terms),
    ),
    "a division upside down": ("codegen.driver", "optimise", lambda sound: flipped_divisions),
    "a forgotten node": (
        "codegen.passes.assemble",
        "by_node",
        lambda sound: lambda g: dict(list(sound(g).items())[:-1]),
    ),
}


@pytest.mark.parametrize("fault", IN_PASSES)
def test_a_fault_in_a_pass(fault, simulators, monkeypatch):
    module, name, faulty = IN_PASSES[fault]
    owner = importlib.import_module(module)
    monkeypatch.setattr(owner, name, faulty(getattr(owner, name)))
    assert "Current Jacobian" in failures(device(), PATHS, simulators)


def test_a_wrong_slope_in_the_function_table(simulators, monkeypatch):
    from codegen.passes import differentiate

    monkeypatch.setitem(BY_NAME, "tanh", replace(BY_NAME["tanh"], slopes=lambda x, y: (1 + y**2,)))
    monkeypatch.setattr(differentiate, "_slope_formulas", differentiate._slope_formulas.__wrapped__)
    assert failures(device(), PATHS, simulators).startswith("Current Jacobian")


FOREIGN = """
`include "disciplines.vams"
module MyResistor(p, n);
  inout p, n; electrical p, n, mid;
  parameter real r = 100.0;
  analog begin I(p, mid) <+ V(p, mid) / (0.25 * r); I(mid, n) <+ V(mid, n) / (SHARE * r); end
endmodule
"""


@pytest.mark.parametrize(("share", "is_same"), [("0.75", True), ("0.7501", False)])
def test_a_hand_written_file_is_checked_against_the_declaration(tmp_path, share, is_same):
    model = Model("ohmic")
    a, c = model.terminals("a", "c")
    model.branch(a, c, current=model.voltage(a, c) / model.parameter("r", 100, "Ohm", "", above=0))
    model.card("low", r=50)
    (tmp_path / "mine.va").write_text(FOREIGN.replace("SHARE", share))
    report = validate(model, veriloga=tmp_path / "mine.va", jobs=1)
    assert report.passed == is_same, report.failures
    assert "MyResistor" not in veriloga(model)

"""The rules that keep the Verilog-A right for compilers that we cannot run."""

import os
import re
import shutil
from functools import cache
from pathlib import Path

import pytest
from sympy import Max, Piecewise, sign

from benchmarks.random_models.trial import declare
from codegen import build, veriloga
from codegen.tools import fetched_folders, library_environment, run_tool
from modelspec import DeclarationError, DeclarationWarning, Model, load_model
from modelspec.library import builtin_names
from tests.helpers import conducting, driven, two_terminal
from validation import OperatingPoint, simulate
from validation.qa.portability import adms_complaints


def choices(m, v):
    inner = Piecewise((v, v > 1), (2 * v, v > 0), (sign(v), True))
    return 3 * inner + Max(Piecewise((1, inner > 2), (v, True)), 0)


SOURCES = {
    **{name: lambda name=name: load_model(name) for name in builtin_names()},
    **{f"random {seed}": lambda seed=seed: declare(seed) for seed in range(12)},
    "nested choices": lambda: conducting(choices),
}
every_source = pytest.mark.parametrize("name", SOURCES)


@cache
def code(name):
    text = re.sub(r"//.*|\(\*.*\*\)", "", veriloga(SOURCES[name]()))
    return [line.strip() for line in text.splitlines()]


def outermost(text):
    """The text with all that stands in parentheses taken out."""
    while (shorter := re.sub(r"\([^()]*\)", "", text)) != text:
        text = shorter
    return text


@every_source
def test_a_limiter_stands_alone_on_the_right_of_an_assignment(name):
    for line in (line for line in code(name) if "$limit" in line):
        assert re.fullmatch(r"\w+ = \$limit;", outermost(line)), line
        assert line.count("$limit") == 1 and "?" not in line, line


@every_source
def test_a_choice_stands_alone_on_the_right_of_an_assignment(name):
    for line in (line for line in code(name) if "?" in line):
        assert line.count("?") == 1 and re.match(r"\w+ = +\? ", outermost(line)), line


@every_source
def test_nothing_serves_one_simulator_alone(name):
    text = "\n".join(code(name))
    assert "$abstime" not in text
    assert set(re.findall(r'\$simparam\("(\w+)"', text)) <= {"gmin"}


def test_an_output_says_how_it_scales_with_the_multiplier():
    model, a, c, v = two_terminal()
    model.branch(a, c, current=(i := model.let("i", v)))
    for at, unit in enumerate(["A", "F", "W", "Ohm", "K/W", "V", "A/m^2", ""]):
        model.output(f"o{at}", v, unit)
    model.output("gap", v, "J", multiplicity="none")
    model.slope("g", i, a, "S")
    outer = Model("outer")
    outer.place(model, "", dict(zip("ac", outer.terminals("a", "c"), strict=True)))
    found = re.findall(r'multiplicity = "(\w+)" \*\)\s+real (\w+);', veriloga(outer))
    assert {name: kind for kind, name in found} == {
        **dict.fromkeys(["o0", "o1", "o2", "g"], "multiply"),
        **dict.fromkeys(["o3", "o4"], "divide"),
    }
    with pytest.raises(DeclarationError, match="'multiply', 'divide' or 'none'"):
        model.output("bad", v, "A", multiplicity="twice")


def with_foreign_words():
    model = Model("wordy")
    a, c = model.terminals("a", "this")
    inner = model.node("new")
    model.resistor(a, inner, model.parameter("double", 1, "Ohm", "", above=0))
    gain = model.parameter("return", 1, "S", "")
    for name in ("break", "continue", "class"):
        gain = model.let(name, gain * 1)
    model.branch(inner, c, current=model.output("m", gain * model.voltage(inner, c), "A"))
    model.output("int", 2 * model["m"], "A")
    return model


def test_no_name_is_reserved_in_cpp_or_in_verilog_ams_2023(adms):
    text = veriloga(with_foreign_words())
    assert adms_complaints(adms, text) == []
    words = set(re.findall(r"\w+", re.sub(r'//.*|"[^"]*"|aliasparam \w+', "", text)))
    assert words.isdisjoint(
        {"this", "new", "double", "return", "break", "continue", "class", "int"}
    )


def test_respelled_names_keep_working(engine):
    circuit = driven(with_foreign_words(), 6, values={"double": 2, "return": 1}, multiplicity=5)
    result = simulate(circuit, OperatingPoint(), engine)
    found = [result[name][0] for name in ("v(x.new)", "x.m", "x.int", "i(v)")]
    assert found == pytest.approx([2, 2, 4, -10])


def test_building_says_what_was_respelled(tmp_path):
    with pytest.warns(DeclarationWarning) as caught:
        build(with_foreign_words(), tmp_path, compile_osdi=False)
    text = "\n".join(str(each.message) for each in caught)
    assert "'double_', with 'double' as an alias" in text
    assert "'m' is an instance's own setting in ngspice" in text


@pytest.fixture(scope="session")
def xschem():
    for folder in fetched_folders("xschem"):
        return folder / "usr/bin/xschem", folder / "usr/share/xschem"
    if found := shutil.which("xschem"):
        return found, Path(found).parent.parent / "share/xschem"
    assert not os.environ.get("CI")
    pytest.skip("no xschem; run scripts/fetch_tools.py xschem")


@pytest.mark.parametrize("name", builtin_names())
def test_xschem_netlists_the_symbol(name, xschem, root, tmp_path):
    program, share = xschem
    symbol = (root / "va_out" / f"{name}.sym").read_text()
    pins = re.findall(r"^B 5 (\S+) (\S+) .*\{name=(\w+) ", symbol, re.MULTILINE)
    defaults = re.search(r'template="(.*)"', symbol)[1]
    (tmp_path / f"{name}.sym").write_text(symbol)
    (tmp_path / "label.sym").write_text(
        'G {type=label\nformat="*.alias @lab"\ntemplate="name=l1 lab=x"}\nV {}\nS {}\nE {}\n'
        "B 5 -1 -1 1 1 {name=p dir=in}\n"
    )
    labels = [
        f"C {{label.sym}} {float(x) + 2.5} {float(y) + 2.5} 0 0 {{name=l{pin} lab=net_{pin}}}"
        for x, y, pin in pins
    ]
    lines = ["G {}", "V {}", "S {}", "E {}", f"C {{{name}.sym}} 0 0 0 0 {{{defaults}}}", *labels]
    (tmp_path / "t.sch").write_text("\n".join([*lines, ""]))
    settings = {"XSCHEM_SHAREDIR": share, "XSCHEM_LIBRARY_PATH": tmp_path, "netlist_dir": tmp_path}
    (tmp_path / "rc").write_text(
        "".join(f"set {key} {{{value}}}\n" for key, value in settings.items())
    )
    command = [program, "--rcfile", "rc", "-x", "-n", "-s", "-q", "t.sch"]
    log = run_tool(command, tmp_path, 60, library_environment("xschem") | {"HOME": str(tmp_path)})[
        1
    ]
    assert (tmp_path / "t.spice").exists(), log
    declaration = load_model(name).declaration
    (words,) = [
        x.split() for x in (tmp_path / "t.spice").read_text().splitlines() if x[:3] == "N1 "
    ]
    count = len(declaration.terminals)
    assert words[1 : count + 1] == [f"net_{node.name}" for node in declaration.terminals]
    assert words[count + 1] in (declaration.cards or [f"{name}_default"])
    values = declaration.values(words[count + 1] if declaration.cards else None)
    given = {key: float(value) for key, value in (word.split("=") for word in words[count + 2 :])}
    assert given == {p.name: values[p.name] for p in declaration.parameters.values() if p.instance}

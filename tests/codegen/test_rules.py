"""The rules for emitted code, on the whole committed library."""

import os
import re
import subprocess
import sys
from functools import cache

import mpmath
import numpy as np
import pytest

from codegen import compile_model, numpy_module, veriloga
from codegen.driver import generated
from codegen.files import sealed
from modelspec import load_model
from modelspec.library import builtin_names
from validation.oracle import DIGITS, Oracle
from validation.osdi import load_osdi
from validation.sampling import sample
from validation.simulation.engines.ngspice import run_netlist

library = pytest.mark.parametrize("name", builtin_names())
model_named = cache(load_model)


def analog_block(name):
    block = veriloga(model_named(name)).partition("analog begin\n")[2]
    return [line.strip() for line in block.splitlines() if line.strip()[:2] not in ("//", "")]


@library
def test_va_out_is_current(name, root):
    for ending, text in generated(model_named(name)).texts().items():
        is_current = (root / "va_out" / f"{name}{ending}").read_bytes() == sealed(text)
        assert is_current, f"{name}{ending} is stale: run `make va_out`"


def test_va_out_holds_nothing_else(root):
    assert {path.stem for path in (root / "va_out").glob("*.*")} == set(builtin_names())


def test_the_bytes_do_not_depend_on_the_hash_seed(tmp_path, root):
    command = [sys.executable, "-m", "vaforge", "build", "--no-compile", "-o", tmp_path]
    subprocess.run(command, cwd=root, env=os.environ | {"PYTHONHASHSEED": "4711"}, check=True)
    for path in tmp_path.iterdir():
        is_same = path.read_bytes() == (root / "va_out" / path.name).read_bytes()
        assert is_same, path.name


@library
def test_every_variable_is_assigned_on_every_path_and_used(name):
    text, lines = veriloga(model_named(name)), analog_block(name)
    declared = set(", ".join(re.findall(r"^    real (.*);", text, re.MULTILINE)).split(", ")) - {""}
    assigned, forks, used = set(), [], set()
    for line in lines[:-2]:
        target, _, value = line.partition(" = ")
        reads = set(re.findall(r"\w+", re.sub(r'"[^"]*"', "", value or line))) & declared
        assert reads <= assigned, line
        used |= reads
        if line.startswith("if "):
            forks.append([set(assigned), None])
        elif line == "end else begin":
            forks[-1][1], assigned = assigned, set(forks[-1][0])
        elif line == "end":
            before, first_arm = forks.pop()
            assigned = before if first_arm is None else assigned & first_arm
        elif value:
            assigned.add(target)
    assert assigned == declared
    assert declared - used <= {output.name for output in model_named(name).declaration.outputs}


@library
def test_it_stays_inside_the_compact_modelling_subset(name):
    lines, declaration = analog_block(name), model_named(name).declaration
    assert not re.search(
        r"@|\banalysis\b|\$vt|\$mfactor|\bidt\b|(?<!f_)limexp|--", "\n".join(lines)
    )
    assert all(line.count(";") <= 1 for line in lines)
    potentials = [line for line in lines if re.match(r"(V|Temp)\(.*<\+", line)]
    joined = len(declaration.collapses) + sum(node.optional for node in declaration.nodes)
    assert [line.endswith("<+ 0.0;") for line in potentials] == [True] * joined
    assert all("<+" in line for line in lines if "ddt(" in line)
    module = load_osdi(compile_model(model_named(name)))
    assert module.nodes == [node.name for node in declaration.nodes], "OpenVAF added an unknown"
    assert all(each == each.lower() for each in module.variables)
    assert all(module.description(each) for each in declaration.parameters)
    assert declaration.reference


@library
def test_the_netlist_runs(name, root, tmp_path, ngspice):
    for ending in (".cir", ".lib"):
        (tmp_path / f"{name}{ending}").write_bytes(
            (root / "va_out" / f"{name}{ending}").read_bytes()
        )
    (tmp_path / f"{name}.osdi").write_bytes(compile_model(model_named(name)).read_bytes())
    log = run_netlist(tmp_path / f"{name}.cir", 60)
    rows = np.array(re.findall(r"^\d+\t(\S+)\t(\S+)\t(\S+)", log, re.MULTILINE), dtype=float)
    assert len(rows) >= 20 and "Transient op" not in log, log
    assert np.ptp(rows[:, 2]) > 0
    # Ohm's law on the series resistor, to the six digits that ngspice prints.
    np.testing.assert_allclose(rows[:, 0] - rows[:, 1], rows[:, 2], atol=1e-5 * np.abs(rows).max())


def test_a_population_is_one_call():
    module = numpy_module(model_named("rtd_schulman"))
    resonance, switch = np.linspace(0.1, 0.2, 6)[:, None, None], np.array([[0], [1]])
    volts, kelvin = np.linspace(-2, 2, 3001), np.array([[250], [350]])
    device = module.Device({"vc": resonance, "symmetric": switch}, kelvin)
    together = device.linearise({"a": volts, "c": 0})
    assert together.df["a", "a"].shape == (6, 2, 3001)
    for i, j, k in ((0, 0, 0), (5, 1, 17), (3, 1, 3000)):
        single = module.Device({"vc": resonance[i, 0, 0], "symmetric": j}, kelvin[j, 0])
        alone = single.linearise({"a": volts[k], "c": 0})
        assert together.f["a"][i, j, k] == pytest.approx(alone.f["a"], rel=1e-13)
        assert together.df["a", "a"][i, j, k] == pytest.approx(alone.df["a", "a"], rel=1e-13)


@pytest.mark.parametrize("name", ["nth_power_mos", "rtd_schulman"])
def test_parameter_derivatives_match_mpmath(name):
    declaration = model_named(name).declaration
    real = [each.name for each in declaration.parameters.values() if not each.integer]
    module, compared = numpy_module(model_named(name), real), 0
    for point in sample(declaration, 12):
        found = module.Device(point.parameters, point.temperature).sensitivities(point.x)
        for parameter in (each for each in real if point.parameters[each]):
            with mpmath.workdps(DIGITS):
                step = point.parameters[parameter] * mpmath.mpf("1e-30")
                changes = ({}, {parameter: point.parameters[parameter] + step})
                oracles = [
                    Oracle(declaration, point.parameters | c, point.temperature) for c in changes
                ]
                before, after = (oracle.rows(oracle.named(point.x)) for oracle in oracles)
                for (part, node), value in before.items():
                    exact = float((after[part, node] - value) / step)
                    slope = getattr(found, f"d{part}").get((node, parameter), 0)
                    assert slope == pytest.approx(exact, rel=1e-8, abs=1e-30)
                    compared += exact != 0
    assert compared > 50


@library
def test_the_symbol_netlists_its_pins_in_order_with_a_real_card(name, root):
    symbol, cards = ((root / "va_out" / f"{name}{end}").read_text() for end in (".sym", ".lib"))
    terminals = load_osdi(compile_model(model_named(name))).terminals
    assert re.findall(r"^B 5 .*\{name=(\w+) ", symbol, re.MULTILINE) == terminals
    card = re.search(r"model=(\w+)", symbol)[1]
    assert f".model {card} {name}\n" in cards

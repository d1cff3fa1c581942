"""The examples and the manual's code run, and its links and lists are whole."""

import importlib
import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from modelspec.functions import TABLE
from modelspec.library import builtin_names
from validation import Discrepancy, benches
from validation.simulation.engines.ngspice import run_netlist

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(
        r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def python_of(page):
    """PySpice's simulator is global state, so it has a test in a process of its own."""
    return [code for kind, code in blocks(page) if kind == "python" and "PySpice" not in code]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_an_example_passes_validation(cli, example):
    status, text = cli("validate", example, "--jobs", "1")
    assert status == 0, text


@pytest.mark.parametrize("page", [p for p in PAGES if python_of(p)], ids=lambda p: p.name)
def test_the_python_of_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    namespace = {}
    for code in python_of(page):
        exec(compile(code, page.name, "exec"), namespace)
    assert namespace


def follow(page, cli, folder):
    """Writes a page's files, runs its commands, looks for its outputs, and gives all printed."""
    printed = ""
    for kind, code in blocks(page):
        if named := re.match(r"[#*] (\w+\.(py|cir|csv))", code):
            with Path(named[1]).open("a", encoding="utf-8") as file:
                file.write(code)
        for program, *words in map(shlex.split, code.splitlines()) if kind == "sh" else ():
            status, text = (
                cli(*words) if program == "vaforge" else (0, run_netlist(folder / words[-1], 60))
            )
            assert status == 0, text
            printed += text
        for line in code.splitlines() if kind == "output" else ():
            assert line.rstrip(". ") in printed
    return printed


def test_the_tutorial_from_start_to_end(cli, ngspice, tmp_path):
    assert "PASSED" in follow(ROOT / "docs/tutorial.md", cli, tmp_path)


def test_the_walk_from_a_data_sheet_to_a_boost_converter(cli, ngspice, tmp_path):
    shutil.copytree(ROOT / "examples", "examples")
    printed = follow(ROOT / "docs/datasheets.md", cli, tmp_path)
    loss, junction = map(float, re.search(r"Loss (\S+) W, junction (\S+) C", printed).groups())
    assert float(re.search(r"vout *= *(\S+)", printed)[1]) == pytest.approx(400, rel=0.02)
    # 10 A for half the time. The sheet's VF rises from 1.5 V at 25 °C to 2 V at 175 °C, and faster
    # towards the end.
    assert 5 * 1.5 < loss < 5 * np.interp(junction, [25, 175], [1.5, 2])
    told = f"loses {loss:.1f} W, and its junction settles at {junction:.0f} °C"
    assert told in (ROOT / "docs/datasheets.md").read_text(encoding="utf-8")
    losses = [float(each) for each in re.findall(r"^loss *= *(\S+)", printed, re.MULTILINE)]
    assert losses[-1] == pytest.approx(losses[-2], rel=5e-3)


def test_the_readmes_declaration_gives_the_verilog_a_beside_it():
    from codegen import veriloga

    found, namespace = dict(blocks(ROOT / "README.md")), {}
    exec(found["python"], namespace)
    generated = [line.strip() for line in veriloga(namespace["diode"]).splitlines()]
    assert [
        line for line in map(str.strip, found["verilog"].splitlines()) if line not in generated
    ] == []


def test_the_readmes_fit_runs(cli):
    shutil.copytree(ROOT / "examples", "examples")
    (command,) = re.findall(
        r"^\S*vaforge (fit .*)", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE
    )
    status, text = cli(*shlex.split(command, comments=True), "--jobs", "1")
    assert status == 0, text
    assert 0.17 < float(re.search(r"(\S+) % of the largest", text)[1]) < 0.21
    assert "determine" not in text


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), anchor


def test_each_known_difference_is_documented():
    modules = [
        importlib.import_module(m.name)
        for m in pkgutil.walk_packages(benches.__path__, "validation.benches.")
    ]
    titles = {
        v.title for module in modules for v in vars(module).values() if isinstance(v, Discrepancy)
    }
    headings = re.findall(
        r"^### (.*)", (ROOT / "docs/misprints.md").read_text("utf-8"), re.MULTILINE
    )
    assert titles and titles <= set(headings)


def test_every_public_name_function_and_model_is_documented():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    packages = ("modelspec", "codegen", "validation", "vaforge.fitting", "vaforge.thermal")
    packages += ("vaforge.datasheet",)
    names = [name for package in packages for name in importlib.import_module(package).__all__]
    names += builtin_names() + [row.sympy.__name__ for row in TABLE if row.name != "limexpm1"]
    assert [name for name in names if not re.search(rf"\b{name}\b", manual)] == []

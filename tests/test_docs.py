"""The examples and the manual's code run, and its links and lists are whole."""

import importlib
import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import pytest

from modelspec.functions import TABLE
from modelspec.library import builtin_names
from validation import Discrepancy, benches
from validation.engines.ngspice import run_netlist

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


def test_the_tutorial_from_start_to_end(cli, ngspice, tmp_path):
    printed = ""
    for kind, code in blocks(ROOT / "docs/tutorial.md"):
        if named := re.match(r"[#*] (\w+\.(py|cir|csv))", code):
            with Path(named[1]).open("a", encoding="utf-8") as file:
                file.write(code)
        for program, *words in map(shlex.split, code.splitlines()) if kind == "sh" else ():
            status, text = (
                cli(*words) if program == "vaforge" else (0, run_netlist(tmp_path / words[-1], 60))
            )
            assert status == 0, text
            printed += text
        for line in code.splitlines() if kind == "output" else ():
            assert line.rstrip(". ") in printed
    assert "PASSED" in printed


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
    assert 0.4 < float(re.search(r"(\S+) % of the largest", text)[1]) < 0.5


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
    names = [name for package in packages for name in importlib.import_module(package).__all__]
    names += builtin_names() + [row.sympy.__name__ for row in TABLE if row.name != "limexpm1"]
    assert [name for name in names if not re.search(rf"\b{name}\b", manual)] == []

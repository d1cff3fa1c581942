"""The page as Chromium lays it out, with a script that acts as a reader would."""

import html
import json
import os
import re
import shutil

import numpy as np
import pytest

from codegen.tools import ToolError, fetched_folders, library_environment, run_tool
from validation import Check, Curve, Plot, Report
from validation.report import write_report

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --window-size=1200,800 --dump-dom"""
READER = """<script>
const seen = {}, shown = (selector) => all(selector).filter((each) => each.checkVisibility());
const names = () => shown(".check").map((each) => each.querySelector("summary").innerText);
const type = (field, text) => { field.value = text; field.dispatchEvent(new Event("input")); };
seen.first = [document.documentElement.scrollHeight, names(), shown("svg").length];
document.querySelector('nav a[href="#model-m7"]').click();
seen.bar = document.querySelector("nav").getBoundingClientRect().toJSON();
seen.model = [scrollY, document.getElementById("model-m7").getBoundingClientRect().top];
seen.leading = shown("#model-m7 svg").map((each) => each.textContent);
type(words, "M3 curve");
seen.filtered = [names(), count.value];
type(words, "");
type(outcome, "fail");
seen.failed = names();
document.body.textContent = JSON.stringify(seen);
</script>"""


def dumped(page, folder):
    fetched = [each / "usr/lib/chromium/chromium" for each in fetched_folders("chromium")]
    if not (program := shutil.which("chromium") or next(iter(fetched), None)):
        raise ToolError("There is no Chromium.")
    (path := folder / "page.html").write_text(page, encoding="utf-8")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    command = [program, *FLAGS.split(), *["--no-sandbox"] * is_root, f"--user-data-dir={folder}"]
    found = re.search(
        "<body>(.*)</body>",
        run_tool([*command, path.as_uri()], folder, 60, library_environment("chromium"))[1],
        re.DOTALL,
    )
    return html.unescape(found[1]) if found else ""


def checks_of(model):
    time = np.linspace(0, 4e-6, 50)
    wave = Plot("Time (s)", "Current (A)", [Curve("ours", time, 0.02 * np.sin(1e6 * time))])
    rounding = Plot("Magnitude", "Magnitude", wave.curves)
    yield Check("Rounding", "pass", "x", plot=rounding, model=model, bench="three paths")
    for at in range(20):
        yield Check(f"Curve {at}", "pass", "x", plot=wave, model=model, bench="recovery")
    if model == "m2":
        yield Check("Broken <i>", "fail", "x", "Why", plot=wave, model=model, bench="recovery")


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    try:
        works = (
            dumped("<body><p>x<script>document.body.textContent = 6 * 7</script>", folder) == "42"
        )
    except ToolError:
        works = False
    if not works:
        pytest.skip("no Chromium that runs; try scripts/fetch_tools.py chromium")
    checks = tuple(check for at in range(10) for check in checks_of(f"m{at}"))
    write_report(Report(checks, ("vacask",), 1.0), folder)
    page = (folder / "report.html").read_text(encoding="utf-8")
    return json.loads(dumped(page.replace("</body></html>\n", READER), folder))


def test_it_opens_on_what_failed_and_folds_the_rest(seen):
    height, (name,), plots = seen["first"]
    assert height < 1400 and "m2: Broken <i>" in name and plots == 1


def test_the_navigation_stays_in_view_and_leads_to_a_models_curves(seen):
    scrolled, top = seen["model"]
    assert scrolled > 0 and seen["bar"]["top"] == 0 and seen["bar"]["bottom"] - 2 <= top < 400
    assert len(seen["leading"]) == 2
    assert all("Time (µs)" in text and "Current (mA)" in text for text in seen["leading"])


def test_the_filter_takes_words_and_an_outcome(seen):
    names, count = seen["filtered"]
    assert len(names) == 20 and count == "20 of 211"
    assert len(seen["failed"]) == 1

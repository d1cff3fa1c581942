"""Checks judge honestly, and the three report files say the same."""

import json
import math
import multiprocessing
import os
import re
import signal
from xml.etree import ElementTree

import pytest

from modelspec import VAForgeError
from tests.helpers import conducting
from validation import (
    Curve,
    Discrepancy,
    Lab,
    Plot,
    bench,
    compare_curves,
    compare_values,
    differs,
    read_report,
    skipped,
    validate,
)
from validation.report import Report, write_report
from validation.report.plots import thinned
from validation.runner import run_bench

HOSTILE = '<script>alert("$x_{")</script> & \x01'


def curves(actual, expected, **more):
    return compare_curves(
        "c", [(actual, expected)], tolerance=1e-3, source="s", plot=Plot("x", "y"), **more
    )


def test_a_curve_is_judged_at_the_expected_points():
    expected = Curve("e", [0, 1, 2], [0.001, 1, 2])
    assert curves(Curve("a", [2, 0], [2, 0]), expected).error == pytest.approx(5e-4)
    assert curves(Curve("a", [2, 0], [2, 0]), expected, floor=0).error == 1


@pytest.mark.parametrize(
    "actual", [Curve("short", [0, 1], [1, 1]), Curve("nan", [0, 1, 2], [1, math.nan, 1])]
)
def test_a_short_or_nan_curve_fails(actual):
    assert curves(actual, Curve("e", [0, 1, 2], [1, 1, 1])).outcome == "fail"


def known_difference(ours, reason="It is a misprint."):
    return differs(
        "d",
        {"x": (ours, 5)},
        recorded={"x": 2},
        drift=0.01,
        discrepancy=Discrepancy("T", reason),
        source="s",
    )


def test_a_difference_needs_a_reason_and_fails_when_our_value_moves():
    assert [known_difference(v).outcome for v in (2.01, 2.1, math.nan)] == [
        "differs",
        "fail",
        "fail",
    ]
    with pytest.raises(VAForgeError, match="documented"):
        known_difference(2, reason="")


def test_thinning_keeps_a_spike():
    x, y = thinned(Curve("c", range(10_000), [float(k == 4321) for k in range(10_000)]))
    assert len(x) <= 600 and x[y.argmax()] == 4321


@pytest.mark.parametrize("function", [lambda lab: 1 / 0, lambda lab: [], lambda lab: [True]])
def test_a_bench_that_breaks_or_checks_nothing_fails(function):
    model = conducting(lambda m, v: v)
    (check,) = run_bench(bench(model)(function), Lab(model, []))
    assert check.outcome == "fail"


@pytest.fixture
def written(tmp_path):
    checks = [
        compare_values(HOSTILE, {HOSTILE: (1, 1)}, tolerance=0.1, source=HOSTILE, label=HOSTILE),
        compare_values("bad", {"v": (math.nan, 1)}, tolerance=0.1, source="s"),
        known_difference(2),
        skipped("absent", "No tool."),
    ]
    write_report(Report(tuple(checks), ("vacask",), 1.0), tmp_path)
    return tmp_path


def test_the_three_files_agree(written):
    stored = json.loads((written / "report.json").read_text())
    assert stored["verdict"] == "fail"
    assert stored["counts"] == {"pass": 1, "fail": 1, "differs": 1, "skipped": 1}
    junit = ElementTree.parse(written / "junit.xml").getroot()
    assert [junit.get(key) for key in ("tests", "failures", "skipped")] == ["4", "1", "2"]
    page = (written / "report.html").read_text()
    assert re.search(
        r"<body>\s*<div[^>]*><h1>Failed</h1><p>1 failed, 1 passed, 1 differ.*vacask", page
    )
    assert page.count("<svg") == 3


def test_the_page_is_self_contained_and_text_stays_text(written):
    page = (written / "report.html").read_text()
    assert page.count("<script") == 1 and page.rindex("<script") > page.rindex("</details>")
    assert not re.search(r'src=|href="[^#]|url\([^#]|https?:', page)


def test_a_stored_report_opens_whole(written, tmp_path_factory):
    again = tmp_path_factory.mktemp("again")
    write_report(read_report(written / "report.json"), again)
    assert (again / "report.json").read_text() == (written / "report.json").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('"format_version": 1', '"format_version": 2', "Upgrade"), ('"checks"', "checks", "no whole")],
)
def test_a_newer_or_broken_report_is_refused(written, old, new, message):
    path = written / "report.json"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(VAForgeError, match=message):
        read_report(path)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_terminated_run_leaves_the_report_so_far(jobs, tmp_path):
    model = conducting(lambda m, v: v)

    def terminate(done, count, title):
        if done == 2:
            os.kill(os.getpid(), signal.SIGTERM)

    with pytest.raises(KeyboardInterrupt):
        validate(model, tmp_path, jobs=jobs, progress=terminate)
    report = read_report(tmp_path / "report.json")
    assert report.interrupted and not report.passed and report.counts["skipped"] == 6
    assert report.counts["pass"] and "interrupted" in (tmp_path / "report.html").read_text()
    assert not multiprocessing.active_children()

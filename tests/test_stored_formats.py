"""Files that an earlier release wrote open whole. Never regenerate those in `stored/`: add more."""

import json
from dataclasses import asdict
from pathlib import Path

import pytest

from modelspec import load_file
from tests.helpers import current
from vaforge.datasheet.reader import read_part
from vaforge.fitting import read_fit, read_job
from vaforge.fitting.inputs.start_values import read_card_file
from validation import read_report

STORED = Path(__file__).parent / "stored"


def test_declaration_1():
    (model,) = load_file(STORED / "declaration_1.py")
    # kT/q is 25.852 mV at 300 K.
    assert current(model, 0.6) == pytest.approx(1e-14 * 2.718281828 ** (0.6 / 0.025852), rel=1e-4)
    assert model.declaration.card("stored_fast").values == {"isat": 2e-15, "rs": 0.5, "tt": 5e-9}


def test_report_1():
    report, raw = (
        read_report(STORED / "report_1.json"),
        json.loads((STORED / "report_1.json").read_text()),
    )
    assert report.counts == raw["counts"]
    for check, stored in zip(report.checks, raw["checks"], strict=True):
        assert (check.name, check.outcome, check.error) == (
            stored["name"],
            stored["outcome"],
            stored["error"],
        )
        assert {case: list(pair) for case, pair in check.values.items()} == stored["values"]
        assert [list(c.y) for c in check.plot.curves] == [c["y"] for c in stored["plot"]["curves"]]


def test_fit_1_and_card_1():
    found, raw = (
        asdict(read_fit(STORED / "fit_1.json")),
        json.loads((STORED / "fit_1.json").read_text()),
    )
    assert {each.pop("held") for each in found["estimates"].values()} == {False}
    assert {key: found[key] for key in raw if key in found} | {
        k: raw[k] for k in ("format", "format_version", "generator")
    } == raw
    card = read_card_file(STORED / "card_1.lib", "nth_power_mos")
    assert len(card) == 5
    assert card == {name: raw["parameters"][name] for name in card}


def test_job_1():
    job = read_job(STORED / "job_1.toml")
    assert (job["model"], job["card"], job["name"]) == ("pin_diode", "pin_a", "my_pin")
    assert [(each.temperature, each.circuit.split()[-3:]) for each in job["data"]] == [
        (301.7, ["dut", "a", "0"])
    ] * 2


def test_datasheet_1():
    part = read_part(STORED / "datasheet_1.toml")
    assert (part.name, part.model, part.vrrm) == ("Stored_1", "pin_diode_thermal", 1200)
    assert part.foster == [(0.2, 1e-3), (0.3, 1e-2)]
    recovery = ("recovery", 233.15, 30, 800, 5e8)
    wanted = [
        ("forward", 298.15, 30, 0, 0, "vf", 2),
        ("forward", 398.15, 0.5, 0, 0, "vf", 0.7),
        (*recovery, "irm", 22),
        (*recovery, "trr", 200e-9),
        (*recovery, "qrr", 2.2e-6),
        ("capacitance", 298.15, 0, 0, 0, "capacitance", 0.4e-9),
        ("leakage", 398.15, 0, 1200, 0, "leakage", 50e-6),
    ]
    found = [(*test, quantity, value) for test, quantity, value in part.figures]
    for row, expected in zip(found, wanted, strict=True):
        assert row[::5] == expected[::5]
        assert row[1:5] + row[6:] == pytest.approx(expected[1:5] + expected[6:], rel=1e-12, abs=0)

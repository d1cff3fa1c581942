"""Selections, steps, options with no effect, and what the card says of itself."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from benchmarks.synthetic import output_family, save
from modelspec import VAForgeError, load_model
from tests.helpers import conducting
from vaforge.fitting import Measurement, Step, fit, read_fit, read_job

VOLTS = np.linspace(0, 2, 41)


def bent():
    def law(m, v):
        g = m.parameter("g", 5.0, "S", "", above=0, typical=(0.1, 10))
        return g * v + m.parameter("k", 0.0, "A/V^3", "", typical=(-5, 5)) * v**3

    return conducting(law)


def kinked(folder, sign=1):
    """2 S up to 1 V, and something else beyond."""
    amperes = 2 * VOLTS + 30 * np.maximum(VOLTS - 1, 0)
    return save(folder / "iv.csv", "Synthetic", {"v": sign * VOLTS, "i": sign * amperes})


@pytest.mark.parametrize(
    ("sign", "select"),
    [(1, {"va": (0, 1)}), (1, {"v": (-np.inf, 1)}), (1, {"ia": (0, 2)}), (-1, {"ia": (0, 2)})],
)
def test_points_are_selected_by_bias_or_by_current(tmp_path, sign, select):
    result = fit(bent(), Measurement(kinked(tmp_path, sign), select=select), free=["g"], jobs=1)
    assert (result.points, result.parameters["g"]) == (21, pytest.approx(2))


def test_a_file_outside_the_selection_is_left_out_with_a_word(tmp_path):
    far = save(tmp_path / "far.csv", "Synthetic", {"v": VOLTS + 5, "i": VOLTS})
    data = [Measurement(path, select={"va": (0, 1)}) for path in (far, kinked(tmp_path))]
    result = fit(bent(), data, free=["g"], jobs=1)
    assert "far.csv: no point has va from 0 to 1. It is left out." in result.notes
    with pytest.raises(VAForgeError, match="Widen"):
        fit(bent(), data[0], jobs=1)


@pytest.mark.parametrize(
    "words",
    [
        "--power 3",
        "--sensitivity 2m",
        "--floor 1n",
        "--frequency 1meg",
        "--open iv.csv",
        "--ports a",
        "--select vg=0:1",
        "--bias va=1",
        "--drive ig",
        "--set vc=1 vc=2",
        "--start vc=0.1 --set vc=0.2",
    ],
)
def test_an_option_with_no_effect_is_an_error(cli, tmp_path, words):
    kinked(tmp_path)
    status, text = cli("fit", "rtd_schulman", "iv.csv", *words.split())
    assert status == 2 and "has no effect" in text and not Path("out").exists()


@pytest.mark.parametrize("words", ["--multiplier 2", "--card zth_csd04060", "--power 2"])
def test_so_it_is_in_a_thermal_fit(cli, words):
    Path("z.csv").write_text("t,Zth (K/W)\n1,1\n2,1.5\n3,1.7\n4,1.8\n")
    status, text = cli("fit", "thermal_layers", "z.csv", *words.split())
    assert status == 2 and "no effect" in text


def test_each_step_fits_its_own_parameters_to_its_own_points(tmp_path):
    path = save(tmp_path / "iv.csv", "Synthetic", {"v": VOLTS, "i": 2 * VOLTS + 0.5 * VOLTS**3})
    steps = [Step(["g"], select={"va": (0, 0.2)}), Step(["k"], select={"va": (1, 2)})]
    result = fit(bent(), path, steps=steps, jobs=1)
    low, high = VOLTS[:5], VOLTS[20:]
    g = 2 + 0.5 * np.sum(low**4) / np.sum(low**2)
    k = 0.5 + (2 - g) * np.sum(high**4) / np.sum(high**6)
    assert [result.parameters[name] for name in "gk"] == pytest.approx([g, k], rel=1e-5)
    assert result.points == 41 and result.card_check.passed


STEPS = """model = "nth_power_mos"
[[data]]
name = "all"
file = "mos180_power_ga.csv"
[[step]]
data = ["all"]
select = { vb = [0, 0] }
free = ["kc", "nc", "kv", "nv", "lambda0", "vt0"]
[[step]]
free = ["gamma", "phif", "lambda1"]
[[step.data]]
file = "mos180_power_ga.csv"
select = { vb = [-inf, -0.1] }
"""


def test_steps_in_a_job_file_recover_a_published_card(cli, tmp_path):
    output_family(tmp_path, "mos180_power_ga", 0, gates=(1, 2, 3), bodies=(0, -1, -2))
    Path("job.toml").write_text(STEPS)
    status, text = cli("fit", "job.toml", "--jobs", "1")
    assert status == 0 and "Step 2 fitted gamma, phif, lambda1 to 186 points" in text
    stored = read_fit("out/fit.json")
    truth = load_model("nth_power_mos").declaration.values("mos180_power_ga")
    assert stored.parameters == pytest.approx(truth, rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["all"]', '["al"]', "Did you mean 'all'"),
        ("vb = [-inf", "vq = [-inf", "--select vq has no effect"),
        ("vb = [0, 0]", "vb = [5, 6]", "Step 1: .*Widen"),
        ('"gamma"', '"gama"', "Did you mean 'gamma'"),
        ("[[data]]", 'free = ["kc"]\n[[data]]', "own free parameters"),
        ("[[data]]", "bounds = { w = [1, 2] }\n[[data]]", "no step frees it"),
    ],
)
def test_a_wrong_step_is_refused_before_the_work(tmp_path, old, new, message):
    output_family(tmp_path, "mos180_power_ga", 0, bodies=(0, -1))
    (tmp_path / "job.toml").write_text(STEPS.replace(old, new))
    with pytest.raises(VAForgeError, match=message):
        fit(**read_job(tmp_path / "job.toml"), progress=lambda *unused: 1 / 0, jobs=1)


def test_one_body_bias_leaves_the_body_effect_at_its_start(tmp_path):
    result = fit("nth_power_mos", output_family(tmp_path, "mos180_power_ga"), jobs=1)
    defaults = load_model("nth_power_mos").declaration.values()
    held = [name for name, each in result.estimates.items() if each.held]
    assert held == ["lambda1", "gamma", "phif"]
    assert [result.parameters[name] for name in held] == [defaults[name] for name in held]
    assert all(each.determined != each.held for each in result.estimates.values())
    assert result.rms_relative == pytest.approx(0.005, rel=0.15)


@pytest.mark.parametrize(
    ("threshold", "gain", "top"), [(3.6, 9, 8), (5.5, 0.55, 20), (-2.5, 0.05, 1)]
)
def test_ranges_reach_power_and_depletion_mosfets(tmp_path, threshold, gain, top):
    gates = np.linspace(threshold + 0.5, top, 6)
    vg, vd = (each.ravel() for each in np.meshgrid(gates, np.linspace(0, 20, 41), indexing="ij"))
    knee = np.minimum(vd, vg - threshold)
    amperes = gain * (vg - threshold - knee / 2) * knee * (1 + 0.01 * vd)
    result = fit(
        "nth_power_mos",
        save(tmp_path / "p.csv", "x", {"vgs": vg, "vds": vd, "id": amperes}),
        jobs=1,
    )
    assert [result.parameters[name] for name in ("vt0", "nc")] == pytest.approx(
        [threshold, 2], rel=1e-3
    )


def test_the_page_has_every_curve_both_axes_slopes_and_each_files_error(tmp_path):
    gates = np.linspace(1, 3, 21)
    result = fit(
        "nth_power_mos",
        output_family(tmp_path, "mos180_power_ga", gates=gates),
        tmp_path,
        free=["kc"],
        card="mos180_power_ga",
        jobs=1,
    )
    page = (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert re.findall("<h3>(.*?)</h3>", page) == ["Id", "Id, logarithmic", "Id, gds"]
    assert len(set(re.findall(r"hsl\(\d+", page))) == 21
    (error,) = result.errors
    assert error.facts == pytest.approx({"w": 1e-4, "l": 1.8e-7, "temperature": 300})
    assert "w=0.0001 l=1.8e-07 300 K" in page and "Id (mA)" in page


def test_a_folder_that_cannot_be_written_is_refused_before_the_work(tmp_path):
    path = kinked(tmp_path)
    with pytest.raises(VAForgeError, match=r"iv\.csv"):
        fit(bent(), path, path / "out", progress=lambda *unused: 1 / 0, jobs=1)


@pytest.mark.skipif(sys.platform != "linux", reason="it looks for the workers in /proc")
@pytest.mark.parametrize("stop", [signal.SIGTERM, 9])
def test_no_worker_outlives_a_fit_that_is_stopped(tmp_path, root, stop):
    path = output_family(tmp_path, "mos180_tanh_ga")
    command = [sys.executable, "-m", "vaforge", "fit", "nth_power_mos", path, "-o", tmp_path]
    command += ["--optimiser", "sa", "--runs", "2", "--budget", "100000000", "--jobs", "2"]

    def living():
        found = []
        for each in Path("/proc").glob("[0-9]*/cmdline"):
            try:
                found += [each] * (os.fsencode(path) in each.read_bytes())
            except OSError:
                continue
        return len(found)

    def reaches(count):
        deadline = time.monotonic() + 60
        while living() != count and time.monotonic() < deadline:
            time.sleep(0.1)
        return living() == count

    running = subprocess.Popen(command, cwd=root, stderr=subprocess.PIPE, text=True)
    assert reaches(3)
    running.send_signal(stop)
    assert reaches(0) and "Traceback" not in running.communicate()[1]


def test_a_pmos_over_vsg_and_vsd_has_its_body_at_the_source(tmp_path):
    path = output_family(tmp_path, "mos130_power_gsa", 0, bodies=(0,))
    vg, vd, _, milliamps = np.loadtxt(path, delimiter=",", skiprows=2).T
    save(
        path, "W = 100u, T = 125 °C, Vx = 1", {"Vsg": vg, "Vsd": vd, "Id (uA/um)": -10 * milliamps}
    )
    result = fit("nth_power_mos", path, free=["vt0", "kc"], jobs=1)
    assert [result.parameters[n] for n in ("vt0", "kc")] == pytest.approx(
        [0.4204, 8.5e-5], rel=1e-4
    )
    assert result.errors[0].facts["temperature"] == 398.15
    assert any("not used from its header: vx = 1" in note for note in result.notes)


def test_a_stored_fit_starts_the_next_one_at_its_own_tnom(tmp_path):
    data = Measurement(output_family(tmp_path, "mos130_power_gsa", 0), temperature=398.15)
    first = fit("nth_power_smooth", data, tmp_path, free=["kc"], jobs=1)
    assert any("for the measured 398.15 K" in note for note in first.notes)
    stored = json.loads((tmp_path / "fit.json").read_text())
    (tmp_path / "older.json").write_text(
        json.dumps({k: v for k, v in stored.items() if k != "given"})
    )
    for name in ("fit.json", "older.json"):
        again = fit("nth_power_smooth", data, card=tmp_path / name, free=["kc"], jobs=1)
        assert again.parameters["kc"] == pytest.approx(first.parameters["kc"])


def test_a_resistance_that_the_data_lacks_becomes_zero(tmp_path):
    # Up to 12 mA, at which the rounding of the file stands for less than a milliohm.
    volts = np.linspace(0.4, 0.9, 11)
    amperes = 1e-12 * np.expm1(volts / (1.5 * 0.025852))
    result = fit("sic_schottky", save(tmp_path / "iv.csv", "x", {"v": volts, "i": amperes}), jobs=1)
    assert result.parameters["rs"] == 0 and result.card_check.passed

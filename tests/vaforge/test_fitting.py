"""Fits to synthetic data from closed forms, where the truth is known."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

from benchmarks.synthetic import output_family, save
from modelspec import Model, VAForgeError, limexp
from tests.helpers import conducting, two_terminal
from vaforge.fitting import Measurement, fit, read_fit, read_job
from vaforge.fitting.searching.optimisers import OPTIMISERS
from vaforge.fitting.searching.workers import Workers, dask_executor
from validation.simulation.engines.ngspice import run_netlist

VOLTS = np.linspace(-1, 1, 41)


def cubic():
    def law(m, v):
        g = m.parameter("g", 5.0, "S", "", above=0, typical=(0.1, 10))
        return g * v + m.parameter("k", 0.0, "A/V^3", "", typical=(-5, 5)) * v**3

    return conducting(law)


def cubic_data(folder, noise=0.01, seed=0):
    amperes = 2 * VOLTS + 0.5 * VOLTS**3 + np.random.default_rng(seed).normal(0, noise, len(VOLTS))
    return save(folder / "iv.csv", "Synthetic", {"v": VOLTS, "i": amperes})


def diode():
    model, a, c, _ = two_terminal("junction")
    inner = model.node("inner")
    isat = model.parameter("isat", 1e-14, "A", "", above=0, typical=(1e-18, 1e-8))
    n = model.parameter("n", 1, "", "", above=0, typical=(0.9, 2.5))
    tt = model.parameter("tt", 0, "s", "", minimum=0, typical=(0, 1e-6))
    current = isat * (limexp(model.voltage(inner, c) / (n * model.vt)) - 1)
    model.branch(inner, c, current=current, charge=tt * current)
    model.resistor(a, inner, model.parameter("rs", 0, "Ohm", "", minimum=0, typical=(0, 100)))
    return model


def test_intervals_and_correlations_are_those_of_linear_regression(tmp_path):
    path = cubic_data(tmp_path)
    design, amperes = np.c_[VOLTS, VOLTS**3], np.loadtxt(path, delimiter=",", skiprows=2)[:, 1]
    best, (squares,), *_ = np.linalg.lstsq(design, amperes)
    covariance = squares / 39 * np.linalg.inv(design.T @ design)
    result = fit(cubic(), path, jobs=1)
    assert [result.parameters[name] for name in "gk"] == pytest.approx(best, rel=1e-6)
    usual = 2.0227 * np.sqrt(covariance[1, 1])
    assert 0.999 * usual <= result.estimates["k"].high - best[1] <= 1.3 * usual
    assert result.correlations["g"]["k"] == pytest.approx(
        covariance[0, 1] / np.sqrt(np.prod(np.diag(covariance)))
    )
    assert result.rms_relative == pytest.approx(np.sqrt(squares / 41) / np.abs(amperes).max())


def test_internal_nodes_log_weighting_and_several_temperatures(tmp_path):
    amperes, files = np.logspace(-11, 0, 45), []
    for celsius in (25, 125):
        vt = 1.380649e-23 * (celsius + 273.15) / 1.602176634e-19
        volts = 1.6 * vt * np.log1p(amperes / 3e-12) + 2.5 * amperes
        files.append(
            save(
                tmp_path / f"{celsius}.csv",
                f"Temp = {celsius} °C",
                {"Vf": volts, "If (mA)": 1e3 * amperes},
            )
        )
    result = fit(diode(), files, weighting="log", jobs=1)
    assert [result.parameters[k] for k in ("isat", "n", "rs")] == pytest.approx(
        [3e-12, 1.6, 2.5], rel=1e-4
    )
    assert any("cannot determine tt" in note for note in result.notes)
    assert result.card_check.passed, result.card_check


def test_what_the_data_cannot_tell_is_said(tmp_path):
    def law(m, v):
        a, b = (m.parameter(name, 1, "", "", above=0, typical=(0.1, 10)) for name in ("p", "q"))
        return a * b * v + m.parameter("k", 0, "", "", typical=(-1, 1)) * v**3

    result = fit(conducting(law), cubic_data(tmp_path), bounds={"k": (0, 0.2)}, jobs=1)
    assert result.warnings[0].startswith("The data cannot determine: p. Each stays at its start")
    assert (result.parameters["p"], result.estimates["p"].held) == (1, True)
    assert result.estimates["q"].determined
    assert result.warnings[-1] == "On a bound: k."
    assert result.correlations["p"]["q"] == pytest.approx(-1)


@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_each_optimiser_is_seeded_keeps_its_budget_and_finds_the_minimum(tmp_path, optimiser):
    model, path, budget = cubic(), cubic_data(tmp_path, noise=0), 2003
    first, again, other = (
        fit(model, path, optimiser=optimiser, budget=budget, seed=s, jobs=1) for s in (1, 1, 2)
    )
    assert first == again
    assert first.history != other.history
    assert first.evaluations <= budget
    assert [first.parameters[name] for name in "gk"] == pytest.approx([2, 0.5], abs=0.05)


def test_a_failed_candidate_costs_only_itself(tmp_path):
    model = cubic()
    model.branch(
        model["a"],
        model["c"],
        current=1e-9 * sympy.log(model["k"] + 1) * model.voltage(model["a"], model["c"]),
    )
    result = fit(model, cubic_data(tmp_path, noise=0), jobs=1)
    assert result.failed_evaluations > 100
    assert result.parameters["k"] == pytest.approx(0.5, rel=1e-4)


def test_every_executor_gives_the_same_fit(tmp_path):
    path = output_family(tmp_path, "mos180_power_ga")
    for options in ({"budget": 700}, {"optimiser": "pso", "budget": 200, "runs": 3}):
        fits = [fit("nth_power_mos", path, jobs=jobs, **options) for jobs in (1, 2)]
        with dask_executor("local", 1) as cluster:
            fits.append(fit("nth_power_mos", path, executor=cluster, **options))
        assert fits[0] == fits[1] == fits[2]
    assert len({run["cost"] for run in fits[0].runs}) == 3


def dying(folder, number):
    """Kills its worker once at 2, and always at 4."""
    marker = Path(folder, "died")
    if number == 4 or (number == 2 and not marker.exists()):
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return number**2


def test_a_lost_worker_loses_no_result(tmp_path):
    with Workers(tmp_path, jobs=2) as workers:
        assert list(workers.map(dying, [(n,) for n in range(7)])) == [0, 1, 4, 9, None, 25, 36]


def test_a_lost_dask_worker_loses_no_result(tmp_path):
    with dask_executor("local", 1) as cluster, Workers(tmp_path, cluster) as workers:
        assert list(workers.map(dying, [(n,) for n in range(4)])) == [0, 1, 4, 9]
    assert (tmp_path / "died").exists()


def test_any_executor_will_do(tmp_path):
    with ThreadPoolExecutor(2) as threads:
        assert fit(cubic(), cubic_data(tmp_path), executor=threads) == fit(
            cubic(), cubic_data(tmp_path), jobs=1
        )


def test_ctrl_c_keeps_the_best_so_far(tmp_path, root):
    command = [
        sys.executable,
        "-m",
        "vaforge",
        "fit",
        "nth_power_mos",
        output_family(tmp_path, "mos180_tanh_ga"),
    ]
    command += ["--optimiser", "sa", "--budget", "100000000", "-o", tmp_path]
    running = subprocess.Popen(
        command,
        cwd=root,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert "best" in running.stderr.readline()
    os.killpg(running.pid, signal.SIGINT)
    assert "Traceback" not in running.communicate(timeout=120)[1]
    assert running.returncode == 130
    stored = read_fit(tmp_path / "fit.json")
    assert stored.interrupted and stored.card_check.passed
    assert stored.rms_relative == pytest.approx(stored.history[-1][1])


def charging(time, start):
    """10 V through 1 kΩ into 2 µF with 4 kΩ across it."""
    return 8 * -np.expm1(-np.maximum(time - start, 0) / 1.6e-3)


LEAKY = """
from modelspec import Model
model = Model("leaky")
a, c = model.terminals("a", "c")
r = model.parameter("r", 1e4, "Ohm", "", above=0, typical=(100, 1e5))
cap = model.parameter("cap", 1e-7, "F", "", above=0, typical=(1e-8, 1e-4))
model.branch(a, c, current=model.voltage(a, c) / r, charge=cap * model.voltage(a, c))
"""
JOB = '''
format_version = 1
model = "leaky.py"
name = "mine"
[bounds]
r = ["1k", 1e4]
[[data]]
file = "scope.csv"
columns = { "v(a)" = "ch2" }
circuit = """
* A step into the device
V1 in 0 {drive}
R1 in a 1k
DUT a 0
"""
'''


@pytest.mark.parametrize("drive", ["PWL(0 0 1u 10)", "column ch1"])
def test_a_waveform_job_is_aligned_in_time(cli, drive):
    time = np.linspace(-4e-3, 8e-3, 601)
    ramp = np.clip((time + 1.02e-3) / 2e-5, 0, 1)
    save(
        Path("scope.csv"),
        "Synthetic",
        {"Time (ms)": 1e3 * time, "CH1": 10 * ramp, "CH2": charging(time, -1.01e-3)},
    )
    Path("leaky.py").write_text(LEAKY)
    Path("job.toml").write_text(JOB.replace("{drive}", drive))
    status, text = cli("fit", "job.toml", "--jobs", "2", "--budget", "70")
    assert status == 0, text
    stored = json.loads(Path("out/fit.json").read_text())
    assert stored["format_version"] == 1
    if "PWL" in drive:
        with dask_executor("local", 1) as cluster:
            assert fit(**read_job("job.toml"), budget=70, executor=cluster) == read_fit(
                "out/fit.json"
            )
    assert stored["parameters"] == pytest.approx({"r": 4e3, "cap": 2e-6}, rel=2e-3)


def foster(time, k, tau):
    return (np.array(k) * -np.expm1(-time[:, None] / np.array(tau))).sum(axis=1)


def test_zth_gives_foster_terms(tmp_path):
    time = np.logspace(-4, 2, 80)
    path = save(
        tmp_path / "zth.csv",
        "Synthetic",
        {"t": time, "Zth (°C/W)": foster(time, [2, 0.5, 1], [5, 1e-3, 0.05])},
    )
    result = fit("thermal_layers", path, structure={"layers": 3}, jobs=1)
    found = [result.parameters[f"{name}{q}"] for name in "kc" for q in (1, 2, 3)]
    assert found == pytest.approx([0.5, 1, 2, 2e-3, 0.05, 2.5], rel=1e-4)
    assert result.card_check.passed, result.card_check


@pytest.mark.parametrize("power", [0.01, 40])
def test_curves_at_several_ambients_give_the_laws(tmp_path, power):
    """Hapka's eq. 6.14 for two layers, integrated here by SciPy."""
    k, c, bl, bc = (
        np.array([1.0, 1.5]),
        np.array([2e-3, 0.4]),
        np.array([-1.4, 0.6]),
        np.array([0.5, -0.3]),
    )
    time, files = np.logspace(-4, 1, 60), []
    for ambient in (300, 375, 450, 525):

        def rates(t, drop, ambient=ambient):
            hot = (ambient + np.cumsum(drop[::-1])[::-1]) / 300
            conducted = 300 * (hot ** (bl + 1) - (hot - drop / 300) ** (bl + 1)) / (bl + 1) / k
            return (power - conducted) / (c * hot**bc)

        rise = solve_ivp(rates, (0, 10), [0, 0], "LSODA", time, rtol=1e-9, atol=1e-12).y.sum(axis=0)
        path = save(tmp_path / f"{ambient}.csv", f"Ta = {ambient} K", {"t": time, "rise": rise})
        files.append(Measurement(path, power=power))
    result = fit("thermal_layers", files, structure={"layers": 2}, jobs=1)
    p = result.parameters
    for q in (0, 1):
        for ratio in (1.1, 1.7):
            conduction, storage = (
                p[f"a{w}{q + 1}"] * ratio ** p[f"b{w}{q + 1}"] + p[f"d{w}{q + 1}"] for w in "lc"
            )
            assert p[f"k{q + 1}"] / conduction == pytest.approx(k[q] / ratio ** bl[q], rel=5e-3)
            assert p[f"c{q + 1}"] * storage == pytest.approx(c[q] * ratio ** bc[q], rel=5e-3)
    assert result.card_check.passed, result.card_check


def test_the_written_card_runs_in_a_users_netlist_and_starts_the_next_fit(cli, tmp_path, ngspice):
    path = output_family(tmp_path, "mos130_power_gsa", noise=0)
    assert cli("fit", "nth_power_mos", path, "--name", "mine", "--jobs", "1")[0] == 0
    Path("out/use.cir").write_text(
        "use\n.include mine.lib\nvd d 0 1\nvg g 0 2\nvb b 0 -0.5\nn1 d g 0 b mine\n"
        ".control\npre_osdi nth_power_mos.osdi\nop\nprint i(vd)\n.endc\n.end\n"
    )
    log = run_netlist(tmp_path / "out/use.cir", 30)
    assert float(log.split("i(vd) = ")[1].split()[0]) == pytest.approx(-0.10178156, rel=1e-4)
    stored = read_fit("out/fit.json")
    for card in ("out/mine.lib", "out/fit.json"):
        assert fit(
            "nth_power_mos", path, card=card, budget=1, jobs=1
        ).rms_relative == pytest.approx(stored.rms_relative, rel=1e-3)
    assert replace(stored, notes=[]) == replace(
        fit("nth_power_mos", path, name="mine", jobs=1), notes=[]
    )


def test_columns_can_be_chosen_and_polarity_follows_the_data(tmp_path):
    vg, vd, vb, milliamps = np.loadtxt(
        output_family(tmp_path, "mos130_power_gsa", 0), delimiter=",", skiprows=2
    ).T
    path = save(
        tmp_path / "p.csv",
        "Synthetic",
        {"SMU1": -vd, "Gate voltage": -vg, "vb": -vb, "Meter (mA)": milliamps},
    )
    data = Measurement(path, columns={"vd": "1", "id": "-meter"})
    result = fit("nth_power_mos", data, card="mos130_power_gsa", free=["kc"], jobs=1)
    assert (result.parameters["polarity"], result.parameters["kc"]) == (
        -1,
        pytest.approx(8.5e-5, rel=1e-5),
    )


def test_a_datasheet_gives_the_start(tmp_path):
    from modelspec import load_model
    from vaforge.fitting.inputs.start_values import datasheet_values

    values = datasheet_values(
        load_model("pin_diode"), {"forward_current": 10, "reverse_voltage": 600, "qrr": 5e-6}
    )
    assert values["tau"] == pytest.approx(5e-7)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("rtd_schulman", "no data"),
        ("rtd_schulman missing.csv", "no file missing.csv"),
        ("nth_power_mos iv.csv", "--column vd=NAME"),
        ("rtd_schulman iv.csv --column ia=nothing", "no column 'nothing'"),
        ("rtd_schulman iv.csv --column ig=i", "no role"),
        ("rtd_schulman iv.csv --set vc0=1", "Did you mean 'vc'"),
        ("rtd_schulman iv.csv --set area=-1", "(0, inf)"),
        ("rtd_schulman iv.csv --set vc=big", "not a number"),
        ("rtd_schulman iv.csv --free symmetric", "whole number"),
        ("rtd_schulman iv.csv --free cj", "No parameter is left"),
        ("rtd_schulman iv.csv --free vc --set vc=1", "both fixed and free"),
        ("rtd_schulman iv.csv --bounds vd=-1:1", "lie in (0, inf)"),
        ("rtd_schulman iv.csv --temperature 85", "85C or 85K"),
        ("rtd_schulman iv.csv --name My-Card", "cannot name a card"),
        ("rtd_schulman iv.csv --card iv.csv", "0 cards"),
        ("rtd_schulman iv.csv --datasheet qrr=1", "no route from a datasheet"),
        ("pin_diode iv.csv --datasheet qrr=1", "forward_current"),
        ("pin_diode wave.csv", "--circuit"),
        ("pin_diode wave.csv --circuit bad.cir", "Line 2 of the test circuit"),
        ("thermal_layers back.csv", "backwards on line 4"),
        ("thermal_layers wave.csv", "--sensitivity"),
        ("rtd_schulman huge.csv", "over the limit"),
    ],
)
def test_bad_input_gets_status_2_and_the_mend(cli, tmp_path, words, message):
    cubic_data(tmp_path)
    Path("wave.csv").write_text("time,v (V)\n1,1\n2,2\n3,3\n")
    Path("back.csv").write_text("time,rise\n1,1\n3,2\n2,3\n")
    Path("bad.cir").write_text("dut a 0\n.control\n")
    with Path("huge.csv").open("wb") as file:
        file.truncate(20_000_001)
    status, text = cli("fit", *words.split())
    assert status == 2
    assert message in text
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model = ", "not valid TOML"),
        ("format_version = 2", "Upgrade"),
        ('model = "x"', "'data' is missing"),
        ('modle = "x"', "Did you mean 'model'"),
        ('model = "x"\nseed = "one"', "whole number"),
        ('model = "x"\ndata = ["a.csv"]', r"\[\[data\]\]"),
    ],
)
def test_a_bad_job_file_is_refused(tmp_path, text, message):
    (tmp_path / "job.toml").write_text(text)
    with pytest.raises(VAForgeError, match=message):
        read_job(tmp_path / "job.toml")


LAYOUTS = {
    "differences to several terminals": ("Vgs,Vdg,Vsb,Id\n", "{g},{dg},0.5,{i}\n", {}),
    "differences to the drain": ("Vgd,Vsd,Vbd,Id\n", "{gd},-{d},{bd},{i}\n", {}),
    "labelled rows": (
        "Dimension1,9,9,9\nDataName,Vd,Vg,Id\n",
        "DataValue,{d},{g},{i}\n",
        {"vb": -0.5},
    ),
    "a curve per group of columns": (
        "DrainI(1),DrainV(1),GateV(1),DrainI(2),DrainV(2),GateV(2)\n",
        "{i},{d},{g},{i},{d},{g}\n",
        {"vb": -0.5},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_of_bias_gives_the_same_fit(tmp_path, layout):
    head, row, bias = LAYOUTS[layout]
    points = np.loadtxt(output_family(tmp_path, "mos130_power_gsa", 0), delimiter=",", skiprows=2)
    rows = [row.format(g=g, d=d, dg=d - g, gd=g - d, bd=b - d, i=i / 1e3) for g, d, b, i in points]
    (tmp_path / "laid.csv").write_text(head + "".join(rows))
    result = fit(
        "nth_power_mos", Measurement(tmp_path / "laid.csv", bias=bias), free=["vt0"], jobs=1
    )
    assert result.parameters["vt0"] == pytest.approx(0.4204, rel=1e-4)
    assert result.rms_relative < 1e-5


def test_the_notes_say_how_the_file_was_read(tmp_path):
    path = save(tmp_path / "iv.csv", "Synthetic", {"U": VOLTS, "I": -VOLTS, "spare": VOLTS})
    result = fit(cubic(), path, bounds={"k": (0, 1)}, jobs=1)
    assert "iv.csv: va from 'u', ia from 'i'; 300 K assumed; not used: spare." in result.notes
    assert result.is_poor and "--column ROLE=-NAME" in result.notes[-1]
    save(path, "Synthetic", {"U": VOLTS, "I": VOLTS, "T (°C)": 25 + VOLTS})
    assert "temperature from 't'" in fit(cubic(), path, jobs=1).notes[-1]


def test_a_standard_interface_is_fitted(tmp_path):
    """Upper case, an alias, a default that follows, a bound on another, µm, and tnom in °C."""
    model = Model("strip")
    a, c = model.terminals("a", "c")
    low = model.parameter("G1", 1e-3, "S/um", typical=(1e-5, 1), aliases="G")
    high = model.parameter("G3", 2 * low, "S/um", minimum=low)
    w, v = model.parameter("W", 1, "um", instance=True), model.voltage(a, c)
    warmth = model.temperature / model.nominal_temperature()
    model.branch(a, c, current=w * warmth * (low * v + high * v**3))
    rows = (f"{v},{5 * 0.02 * (v + 2 * v**3)}\n" for v in np.linspace(-1, 1, 11))
    (tmp_path / "iv.csv").write_text("w = 5um, temp = 85C\nv,i\n" + "".join(rows))
    found = fit(model, tmp_path / "iv.csv", free=["G"], jobs=1)
    assert found.card_check.passed and found.rms_relative < 1e-9
    wanted = {"g1": 0.02, "g3": 0.04, "w": 5, "tnom": 85}
    assert {name: found.parameters[name] for name in wanted} == pytest.approx(wanted)

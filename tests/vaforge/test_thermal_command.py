import json
from pathlib import Path

import numpy as np
import pytest

from modelspec import VAForgeError
from vaforge.thermal import junction_temperature, read_profile

STEP = "time,power\n0,21.4\n0.001,21.4\n0.01,21.4\n1,21.4\n"
ONE_LAYER = ".model foster thermal_layers k1=2 c1=500m\n"


@pytest.fixture
def thermal(cli):
    def run(*words, profile=STEP, card="zth_csd01060"):
        Path("p.csv").write_text(profile, encoding="utf-8")
        return cli("thermal", card, "p.csv", *words)

    return run


def written():
    return np.loadtxt("out/temperature.csv", delimiter=",", skiprows=1)


def test_it_writes_a_table_a_plot_and_a_summary(thermal):
    status, said = thermal("--ambient", "24.85C")
    assert status == 0
    assert "Peak 424.41" in said
    np.testing.assert_allclose(written()[:, 2] - 298, [0, 19.216, 77.975, 126.410], atol=0.01)
    np.testing.assert_array_equal(read_profile("out/temperature.csv"), written().T[:2])
    assert Path("out/temperature.png").read_bytes().startswith(b"\x89PNG")
    summary = json.loads(Path("out/temperature.json").read_text())
    assert (summary["format"], summary["mode"], summary["peak_time"]) == (1, "nonlinear", 1)


def test_it_replaces_only_its_own_unchanged_files(thermal):
    assert thermal()[0] == thermal("--mode", "ambient")[0] == 0
    Path("out/temperature.csv").write_text("mine")
    status, said = thermal()
    assert (status, Path("out/temperature.csv").read_text()) == (2, "mine")
    assert "--force" in said
    assert thermal("--force")[0] == 0


def test_it_says_when_the_laws_have_levelled_off(thermal):
    assert "level off" in thermal("--ambient", "0C")[1]
    assert "level off" not in thermal()[1]


def test_a_card_file_of_foster_terms(thermal):
    Path("cards.lib").write_text(ONE_LAYER)
    assert thermal("--set", "k2=1", "--set", "c2=1n", card="cards.lib")[0] == 0
    time, power, temperature = written().T
    wanted = 300 + power * (-2 * np.expm1(-time) + (time > 0))
    np.testing.assert_allclose(temperature, wanted, atol=1e-6)


@pytest.mark.parametrize(
    ("profile", "columns"),
    [
        ("0 1\n0.5 2\n", {}),
        ("Time (ms);V (V);Loss (mW)\n0;3;1000\n500,0;3;2000\n", {}),
        ("n,P_diss,t\n1,1,0\n2,2,0.5\n", {}),
        ("0,7,1\n0.5,7,2\n", {"time": "1", "power": "3"}),
        ("t,in (W),out (W)\n0,7,1\n0.5,7,2\n", {"power": "OUT"}),
        ("t,a,b\n0,7,1\n0.5,7,2\n", {"power": "3"}),
    ],
)
def test_the_columns_are_found(tmp_path, profile, columns):
    (tmp_path / "p.csv").write_text(profile)
    np.testing.assert_allclose(read_profile(tmp_path / "p.csv", **columns), [[0, 0.5], [1, 2]])


@pytest.mark.parametrize(
    ("profile", "words", "message"),
    [
        ("time,power\n0,1\n\n2,1\n1,1\n", (), "line 5: time goes backwards, from 2 to 1 s"),
        ("time,power\n0,1\n1,\n2,1\n", (), "line 3, column 'power': a value is missing"),
        ("time,power\n0,1\n,1\n2,1\n", (), "line 3, column 'time': a value is missing"),
        ("time,power\n0,1\n1,nan\n2,1\n", (), "line 3"),
        ("time,current\n0,1\n1,1\n", (), "line 1: there is no power column among time, current"),
        ("time\n0\n1\n", (), "line 1 on: there is no power column"),
        ("t,in (W),out (W)\n0,7,1\n1,7,2\n", (), "more than one power column"),
        ("t,u (V)\n0,7\n1,7\n", ("--power", "u"), "'u' is in V"),
        ("time,power\n0,1\n", (), "at least two rows"),
        ("time,power\n0,1e6\n1,1e6\n", (), "Check that it is in W"),
        (STEP, ("--power", "time"), "both time and power"),
        (STEP, ("--ambient", "85"), "85C or 85K"),
        (STEP, ("--ambient=-300C",), "above 0"),
        (STEP, ("--max-change", "0"), "0.001 K or more"),
        (STEP, ("--set", "k3=-1"), "k3 = -1 is outside its range"),
        (STEP, ("--set", "k5=1"), "needs both k5 and c5"),
        (STEP, ("--set", "c2=0"), "needs both k2 and c2 above 0"),
        (STEP, [f"--set=k{q}=0" for q in "1234"], "no layer with a resistance"),
        (STEP, ("--set", "k999999=1"), "at most 100 layers"),
        (STEP, ("--set", "r2=1"), "no parameter 'r2'"),
        (STEP, ("--set", "dl2=0.15"), "not positive at"),
        (STEP, ("--with", "conductivity=cubical"), "Did you mean 'cubic'"),
        (STEP, ("--with", "layers=3"), "has 4 layers"),
    ],
)
def test_bad_input_is_named(thermal, profile, words, message):
    status, said = thermal(*words, profile=profile)
    assert status == 2
    assert message in said
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("text", "card", "message"),
    [
        ("", "zth_csd0106", "Did you mean 'zth_csd01060'"),
        (".model d sic_schottky n=1\n", "cards.lib", "0 cards for thermal_layers"),
        (ONE_LAYER + "+ k2={x}\n", "cards.lib", "'{x}' is not a number"),
        (ONE_LAYER + "+ bl1=-1.3\n", "cards.lib", "--with conductivity=power"),
    ],
)
def test_a_bad_card_is_named(thermal, text, card, message):
    Path("cards.lib").write_text(text)
    status, said = thermal(card=card)
    assert status == 2
    assert message in said


@pytest.mark.parametrize(
    ("time", "power", "options", "message"),
    [
        ([0, 2, 1], [1, 1, 1], {}, r"time\[2\] goes back"),
        ([0, 1, 2], [1, None, 1], {}, r"power\[1\] is missing"),
        ([0, 1, 2], [1, 1], {}, "one value each"),
        ([0, 1], ["a", "b"], {}, "have to be numbers"),
        ([0, 1], [1, 1], {"order": 4}, "one of 1, 2, 3"),
        ([0, 1], [1, 1], {"mode": "linear"}, "nominal, ambient, nonlinear"),
    ],
)
def test_bad_arrays_are_named(time, power, options, message):
    with pytest.raises(VAForgeError, match=message):
        junction_temperature("zth_csd01060", time, power, **options)

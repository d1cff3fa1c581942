"""Tables of every shape become passive models, and bad ones get a clear error."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codegen import veriloga
from modelspec import VAForgeError
from modelspec.devices.rtd._rbf_training import checked_table, train
from modelspec.devices.rtd.rtd_rbf import MEASURED_CURRENTS, MEASURED_VOLTAGES, rtd_rbf
from tests.helpers import current
from validation import Circuit, OperatingPoint, simulate

V, I = np.array(MEASURED_VOLTAGES), np.array(MEASURED_CURRENTS)  # noqa: E741
FAR = np.concatenate([-np.logspace(-3, 4, 200), np.logspace(-3, 4, 200)])
EVEN = np.linspace(0, 1, 101)
TABLES = {
    "both signs": (np.r_[-V[:0:-1], V], np.r_[-I[:0:-1], I]),
    "negative only": (-V, -I),
    "no origin": (V[4:], I[4:]),
    "ends while falling": (V[:14], I[:14]),
    "millivolts and picoamperes": (V / 1000, I * 1e-9),
    "kilovolts and amperes": (V * 1000, I * 1000),
    "two peaks": (EVEN, EVEN * (1.2 + np.cos(15 * EVEN))),
    "a jump": (EVEN, np.where(EVEN < 0.5, EVEN, EVEN / 10)),
    "a junction": (EVEN, 1e-14 * np.expm1(EVEN / 0.04)),
    "logarithmic steps": (np.logspace(-6, 0, 40), np.tanh(5 * np.logspace(-6, 0, 40))),
    "five whole numbers": ([1, 2, 3, 4, 5], [1, 4, 2, 1, 3]),
}


@pytest.mark.parametrize("name", TABLES)
def test_any_table_is_followed_and_continued_passively(name):
    v, i = map(np.array, TABLES[name])
    model = rtd_rbf(*TABLES[name])
    assert np.abs(current(model, v) - i).max() <= 0.02 * np.abs(i).max()
    assert current(model, 0.0) == 0
    chords = current(model, FAR) / FAR
    assert np.isfinite(chords).all() and chords.min() >= 0


@settings(max_examples=12)
@given(st.lists(st.tuples(st.floats(0.02, 0.3), st.floats(0.01, 1)), min_size=5, max_size=9))
def test_random_tables_are_followed_with_no_overshoot(rows):
    v, i = np.cumsum([step for step, _ in rows]), np.array([level for _, level in rows])
    network = train(*checked_table(v, i), 0.0)
    assert np.abs(network.current(v) - i).max() <= 0.02 * i.max()
    assert network.current(np.linspace(0, v[-1], 5000)).max() <= 1.02 * i.max()


def test_the_order_of_the_points_does_not_matter():
    order = np.random.default_rng(0).permutation(len(V))
    assert veriloga(rtd_rbf(V[order], I[order])) == veriloga(rtd_rbf())


def test_noise_gets_a_warning_until_it_is_smoothed():
    v = np.linspace(0, 1, 400)
    noisy = v + 0.03 * np.random.default_rng(0).standard_normal(len(v))
    with pytest.warns(UserWarning, match="set `smoothing`"):
        rtd_rbf(v, noisy)
    with warnings.catch_warnings(action="error"):
        smoothed = current(rtd_rbf(v, noisy, smoothing=0.1), v)
    assert np.abs(smoothed - v).max() < 0.02 and np.diff(smoothed).min() > 0


@pytest.mark.parametrize("width", [1e-9, 0.01, 1.0])
def test_the_largest_table_takes_any_smoothing(width):
    v = np.linspace(0, 1, 20_000)
    assert np.abs(train(*checked_table(v, 2 * v), width).current(v) - 2 * v).max() < 0.02


def test_two_tables_share_a_circuit(engine):
    circuit = Circuit()
    circuit.voltage_source("v", "top", "0", 4.0)
    steps = np.arange(6.0)
    circuit.device("upper", rtd_rbf(steps, steps / 3000, name="upper"), ["top", "mid"])
    circuit.device("lower", rtd_rbf(steps, steps / 1000, name="lower"), ["mid", "0"])
    assert simulate(circuit, OperatingPoint(), engine)["v(mid)"][0] == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1, 2, 1, 4], [0, 1, 2, 3, 4]), "1 V is repeated, at points 2 and 4"),
        ((V[:4], I[:4]), "has 4 points.*Measure more"),
        (([], []), "has 0 points"),
        ((np.arange(20_001), np.arange(20_001)), "Thin the table"),
        ((V, np.where(V == 0.25, np.nan, I)), "`currents` holds nan at point 3"),
        ((np.r_[V[:-1], np.inf], I), "`voltages` holds inf at point 22"),
        ((V, I[:-1]), "22 voltages and 21 currents"),
        ((V, 0 * I), "all zero"),
        ((V, -I), "at 1.18 V.*Flip"),
        ((V, I + 2e-3), "at 0 V.*offset"),
        ((V, None), "Give both"),
        (("table.csv", I), "flat list"),
        ((V, 1j * I), "real numbers"),
        ((np.c_[V, V], I), "flat list"),
        ((V, I, -0.1), "width in V"),
        ((V, I, np.nan), "width in V"),
        ((V, I, "much"), "width in V"),
    ],
)
def test_a_bad_table_is_explained(arguments, message):
    with pytest.raises(VAForgeError, match=message):
        rtd_rbf(*arguments)


def test_a_table_comes_from_the_command_line(cli, tmp_path):
    table = "--with", "voltages=[0,1,2,3,4]", "--with", "currents=[0,2e-3,1e-3,2e-3,4e-3]"
    assert cli("build", "rtd_rbf", *table, "--no-compile", "-o", "out")[0] == 0
    assert "at 5 points" in (tmp_path / "out/rtd_rbf.va").read_text()
    _, text = cli("validate", "rtd_rbf", *table, "--only", "measured points", "-o", "report")
    assert "0 failed, 0 passed" in text and "1 skipped" in text
    status, text = cli("show", "rtd_rbf", "--with", "voltages=[0,1]", "--with", "currents=[0,1]")
    assert status == 2 and "Measure more points" in text

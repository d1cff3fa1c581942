import numpy as np
import pytest

from vaforge.fitting import fit
from validation import Ac, Circuit, OperatingPoint, Options, simulate
from validation.benches.thermal.parts import library


@pytest.mark.parametrize(
    ("card", "current"), [("sic_csd04060", 2), ("sic_csd01060", 0.01), ("sic_csd06060", 20)]
)
def test_with_no_cooling_it_solves_and_reads_as_runaway(engine, card, current):
    circuit = Circuit()
    circuit.current_source("i", "0", "a", current)
    circuit.device("d", library("sic_schottky"), ["a", "0", "tj"], card)
    result = simulate(circuit, OperatingPoint(), engine, options=Options())
    assert 1000 < result["v(tj)"][0] < 1e4


def test_with_no_cooling_and_no_loss_it_stays_at_ambient(engine):
    circuit = Circuit()
    circuit.voltage_source("v", "a", "0", 0.0)
    circuit.device("d", library("sic_schottky"), ["a", "0", "tj"], "sic_csd04060")
    assert simulate(circuit, OperatingPoint(), engine)["v(tj)"][0] == pytest.approx(0, abs=1e-6)


def test_the_capacitance_levels_off_at_cp(engine):
    circuit = Circuit()
    circuit.voltage_source("v", "c", "0", 399.0, ac=1)
    values = {"cj0": 400e-12, "cp": 15e-12, "area": 2}
    circuit.device("d", library("sic_schottky"), ["0", "c", "0"], values=values)
    result = simulate(circuit, Ac(1e6, 1e7, 1), engine)
    assert -result["i(v)"][0].imag / (2e6 * np.pi) == pytest.approx(2 * (20e-12 + 15e-12), 1e-6)


def test_a_fit_of_reverse_curves_finds_the_leakage(tmp_path):
    volts, kelvin = (each.ravel() for each in np.meshgrid(np.arange(100, 700, 50), [300, 423]))
    amperes = 3e-8 * np.expm1(volts / 110) * np.exp(0.25 / 8.617333e-5 * (1 / 300 - 1 / kelvin))
    table = np.column_stack([-volts, -amperes, kelvin])
    np.savetxt(tmp_path / "r.csv", table, delimiter=",", header="V,I,T (K)", comments="")
    found = fit("sic_schottky", tmp_path / "r.csv", weighting="log", budget=3000, jobs=1)
    assert found.card_check.passed
    wanted = {"irev": 3e-8, "vrev": 110, "erev": 0.25}
    assert {name: found.parameters[name] for name in wanted} == pytest.approx(wanted, rel=0.02)


def test_a_fit_of_forward_curves_leaves_the_leakage_off(tmp_path):
    amperes = np.geomspace(1e-3, 10, 20)
    table = np.column_stack([0.025852 * np.log(amperes / 1e-15) + 0.05 * amperes, amperes])
    np.savetxt(tmp_path / "f.csv", table, delimiter=",", header="V,I", comments="")
    found = fit("sic_schottky", tmp_path / "f.csv", budget=2000, jobs=1).parameters
    assert (found["irev"], found["bv"], found["rs"]) == (0, 0, pytest.approx(0.05, rel=1e-3))


@pytest.mark.parametrize("card", ["sic_design_600v", "sic_csd04060"])
def test_a_hot_blocking_diode_finds_its_cool_solution(engine, card):
    random = np.random.default_rng(1)
    for volts, ambient, rth in random.uniform([10, 380, 0.3], [600, 448, 10], (10, 3)):
        circuit = Circuit(ambient)
        circuit.voltage_source("v", "c", "0", volts)
        circuit.device("d", library("sic_schottky"), ["0", "c", "tj"], card)
        circuit.resistor("rth", "tj", "0", rth)
        # It leaks at most the sheet's 40 µA, and twice that is safe.
        rise = simulate(circuit, OperatingPoint(), engine, options=Options())["v(tj)"][0]
        assert 0 <= rise < 80e-6 * volts * rth

import numpy as np
import pytest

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

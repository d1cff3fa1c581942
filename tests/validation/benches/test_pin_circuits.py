"""The PiN diode in users' circuits: a part of the campaign in benchmarks/, and its measures."""

import numpy as np
import pytest

from benchmarks.pin_campaign import cold_start_faults, transient_faults
from benchmarks.pin_circuits import draw
from modelspec import VAForgeError, load_model
from validation import Options, Pulse, Result, Transient, simulate
from validation.benches.pin.circuits import (
    driven,
    measure_recovery,
    recovery_circuit,
    with_elements,
)
from validation.benches.pin.profiles import densities


@pytest.fixture(params=["ngspice", "vacask"])
def simulator(request):
    return request.getfixturevalue("ngspice") if request.param == "ngspice" else request.param


# The first six are each circuit under each method, and the last has 40 elements.
@pytest.mark.parametrize("number", [*range(6), 125, 24])
def test_a_converter_gives_a_physical_result(number, simulator):
    assert transient_faults(draw(number), simulator) == []


@pytest.mark.parametrize("number", range(3))
def test_dc_points_are_found_from_a_cold_start(number, simulator):
    assert cold_start_faults(draw(number), simulator) == []


def test_the_step_bound_resolves_a_recovery_that_one_step_could_span(simulator):
    def recover(qstep, step, options=None):
        circuit = recovery_circuit(with_elements(9), "pin_a", {"qstep": qstep})
        result = simulate(circuit, Transient(5e-6, step), simulator, options=options)
        return len(result.axis), measure_recovery(result).peak_voltage

    (few, _), (many, peak) = (recover(qstep, 1e-6, Options()) for qstep in (1e9, 0.005))
    assert many > 2 * few
    assert peak == pytest.approx(recover(1e9, 2e-9)[1], rel=0.01)


def test_the_campaign_sees_charge_that_is_not_conserved(monkeypatch):
    leaky = load_model("pin_diode")
    leaky.replace("irec", 0)
    monkeypatch.setattr("benchmarks.pin_circuits.with_elements", lambda count: leaky)
    assert "does not balance" in transient_faults(draw(1), "vacask")[0]


def test_a_hard_recovery_keeps_every_density_positive(simulator):
    circuit = recovery_circuit(with_elements(9), "pin_a", reverse=200, inductance=2e-6)
    p = densities(simulate(circuit, Transient(3e-6, 5e-9), simulator))
    assert p[:, -1].min() < 1e-3 * p[0, -1], "the n+ end should run empty"
    assert p.min() > -1e-3 * p.max()


def test_seconds_of_self_heating_take_few_steps(simulator):
    pulse = Pulse(0, 10, 1e-3, 5, 1e-3, delay=0.1)
    circuit = driven(load_model("pin_diode_thermal"), "pin_a", amperes=pulse)
    circuit.resistor("sink", "dt", "0", 5)
    circuit.capacitor("mass", "dt", "0", 0.1)
    result = simulate(circuit, Transient(5, 0.02), simulator, options=Options())
    assert result["v(dt)"][-1] == pytest.approx(5 * 10 * result["v(a)"][-1], rel=2e-3)
    assert len(result.axis) < 3000


def waveform(*points):
    time, current = np.array(points, float).T
    return Result("drawn", time, {"i(sense)": current, "v(a)": 7 * current})


def test_the_figures_of_a_triangular_recovery():
    found = measure_recovery(waveform((0, 4), (1, 4), (8, -10), (10, 0), (12, 0)))
    assert found == pytest.approx((4, 10, 25 + 9.9, 6.8, 70, 3))


@pytest.mark.parametrize("points", [[(0, 4), (1, 1)], [(0, 4), (1, -3)], [(0, -1), (1, 0)]])
def test_half_a_recovery_is_refused(points):
    with pytest.raises(VAForgeError, match="no whole reverse recovery"):
        measure_recovery(waveform(*points))

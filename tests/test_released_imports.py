import importlib

import pytest

from benchmarks.synthetic import output_family
from modelspec import load_model

RELEASED_DEVICES = """nth_power_mos nth_power_smooth pin_diode pin_diode_thermal rtd_miles
rtd_neculoiu rtd_rbf rtd_schulman sic_schottky thermal_layers thermal_surface""".split()  # noqa: SIM905


@pytest.mark.parametrize("name", RELEASED_DEVICES)
def test_a_device_is_found_at_its_released_path(name):
    module = importlib.import_module(f"modelspec.devices.{name}")
    assert getattr(module, name)().name == name
    assert module is importlib.import_module(module.__name__)


def test_the_released_forms_of_import_work():
    import modelspec.devices.rtd_rbf
    from modelspec.devices._pin_mesh import make_mesh

    from modelspec.devices import pin_diode

    assert modelspec.devices.rtd_rbf.MEASURED_VOLTAGES
    assert pin_diode.make_mesh is make_mesh


# Each moved module, and a name that it had.
MOVED = """
vaforge.fitting.bias_points:Sheet vaforge.fitting.bias_solver:BiasSolver
vaforge.fitting.calibration:read_sensitivity vaforge.fitting.card_check:check_card
vaforge.fitting.dc:agreed vaforge.fitting.foster:FosterProblem vaforge.fitting.job:read_job
vaforge.fitting.measurement:Measurement vaforge.fitting.measurement:Sheet
vaforge.fitting.netlist:read_netlist vaforge.fitting.objective:Objective
vaforge.fitting.optimisers:OPTIMISERS vaforge.fitting.page:fit_html vaforge.fitting.problem:Trace
vaforge.fitting.result:Estimate vaforge.fitting.run:Effort vaforge.fitting.search:Search
vaforge.fitting.sensitivity:sensitivities vaforge.fitting.space:Space vaforge.fitting.stages:Request
vaforge.fitting.start_values:read_card_file vaforge.fitting.thermal_curves:thermal_curve
vaforge.fitting.thermal_stages:thermal_stage vaforge.fitting.transient:TransientProblem
vaforge.fitting.uncertainty:estimates vaforge.fitting.workers:dask_executor
validation.analyses:Transient validation.circuit:Circuit validation.waveforms:Pwl
validation.collapsing:leaders validation.engines:simulate validation.engines.ngspice:run_netlist
validation.benches.pin_diode.circuits:recovery_circuit
validation.benches.cmos_circuits:ring validation.benches.nth_power_mos:level_6_card
validation.benches.smooth_mos.currents:bench validation.benches.rtd_schulman:bench
""".split()  # noqa: SIM905


def test_each_moved_module_is_found_at_its_released_path():
    for path, name in (each.split(":") for each in MOVED):
        assert hasattr(importlib.import_module(path), name), path


def test_a_moved_module_is_the_very_same_one():
    from validation.engines import ngspice

    import validation

    assert ngspice is validation.simulation.engines.ngspice
    assert validation.circuit.Circuit is validation.Circuit


def test_the_released_dc_problem_still_predicts(tmp_path):
    from vaforge.fitting.bias_points import bias_points
    from vaforge.fitting.dc import DcProblem
    from vaforge.fitting.measurement import Measurement, Sheet

    model, path = load_model("nth_power_mos"), output_family(tmp_path, "mos130_power_gsa", 0)
    values = model.declaration.values()
    (points,) = bias_points(Sheet(Measurement(path), []), model.declaration, {}, values)
    predicted = DcProblem(model, [points], values, ["kc"]).predict_one({"kc": 8.5e-5})
    assert points.terminal == "d" and predicted == pytest.approx(points.current, rel=1e-5, abs=1e-9)

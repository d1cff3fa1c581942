import importlib

import pytest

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

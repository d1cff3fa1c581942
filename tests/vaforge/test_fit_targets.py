"""The errors that default settings have to reach. The limits come from a separate script."""

import shutil

import numpy as np
import pytest

from benchmarks.synthetic import RECOVERY_CARD, recovery_waveforms, save
from codegen import numpy_module
from modelspec import load_model
from modelspec.devices.rtd.rtd_rbf import MEASURED_CURRENTS, MEASURED_VOLTAGES
from vaforge.data.quantities import read_cell
from vaforge.data.tables import read_table
from vaforge.fitting import Measurement, fit, read_job
from vaforge.fitting.inputs.calibration import read_sensitivity

# The files, what they do not say, and the least error of the power law and the tanh law in %.
DEVICES = {
    "IHP NMOS": ("ihp/*nmos*idvd*300K.mdm", {}, 1.248, 1.328),
    "IHP PMOS": ("ihp/*pmos*idvd*300K.mdm", {}, 0.930, 0.968),
    "sky130": ("sky130/*w7u*IDVD*", {"w": 7e-6, "l": 150e-9}, 0.907, 1.095),
}


@pytest.mark.parametrize("law", ["power", "tanh", "smooth"])
@pytest.mark.parametrize("device", DEVICES)
def test_measured_mosfets(measured, device, law):
    pattern, size, power, tanh = DEVICES[device]
    model = "nth_power_smooth" if law == "smooth" else "nth_power_mos"
    fixed = size | ({"tanh_law": 1} if law == "tanh" else {})
    result = fit(model, sorted(measured.glob(pattern)), fixed=fixed, jobs=1)
    assert (
        100 * result.rms_relative
        <= {"power": 1.02 * power, "tanh": 1.02 * tanh, "smooth": 0.6}[law]
    )
    assert result.card_check.passed, result.card_check
    assert result.card_check.rms_relative == pytest.approx(result.rms_relative, rel=1e-4)
    assert result.parameters["polarity"] == (-1 if "PMOS" in device else 1)
    assert result.parameters["w"] == pytest.approx(size.get("w", 10e-6))


def test_the_measured_cooling_curve(measured):
    sensitivity = read_sensitivity(measured / "pyrth/MOSFET_calibration.csv")
    assert sensitivity == pytest.approx(-2.324e-3, rel=1e-3)
    curve = Measurement(
        measured / "pyrth/MOSFET_tim.txt", sensitivity=sensitivity, window=(5e-4, 1e3)
    )
    result = fit("thermal_layers", curve, jobs=1)
    assert result.rms <= 0.023
    assert sum(result.parameters[f"k{q}"] for q in (1, 2, 3, 4)) == pytest.approx(5.59, abs=0.01)
    assert result.card_check.passed


def test_the_rtd_beats_its_published_card(tmp_path):
    volts, amperes = np.array(MEASURED_VOLTAGES), np.array(MEASURED_CURRENTS)
    path = save(
        tmp_path / "rtd.csv", "Bandeira, annex I", {"V": volts, "J (A/cm2)": amperes / 1e-7}
    )
    published = numpy_module(load_model("rtd_schulman")).Device(card="rtd_ingaas")
    error = published.values({"a": volts, "c": 0}).f["a"] - amperes
    result = fit("rtd_schulman", path, jobs=1)
    assert result.rms_relative < np.sqrt(np.mean(error**2)) / amperes.max()
    assert result.card_check.passed, result.card_check


def test_the_pin_diode_from_synthetic_recoveries(tmp_path):
    result = fit("pin_diode", recovery_waveforms(tmp_path), card="pin_a")
    truth = load_model("pin_diode").declaration.values(RECOVERY_CARD)
    assert list(result.estimates) == ["wb", "nb", "area", "tau", "h"]
    for name in ("wb", "area", "tau"):
        assert result.parameters[name] == pytest.approx(truth[name], rel=0.05)
    for name in ("nb", "h"):
        assert result.estimates[name].low <= truth[name] <= result.estimates[name].high
    assert result.rms_relative == pytest.approx(0.01, rel=0.1)
    assert result.card_check.passed, result.card_check


def test_one_card_for_a_junctions_currents_and_capacitances(measured, root):
    files = sorted(measured.glob("ihp_junction/*.mdm"))
    result = fit(root / "examples/junction_diode.py", files, weighting="log", jobs=1)
    capacitances = [each for each in result.errors if each.quantity == "C"]
    assert [each.facts["temperature"] for each in capacitances] == pytest.approx(
        [233.15, 300.15, 398.15]
    )
    assert max(each.rms_logarithmic for each in capacitances) < 0.01
    assert result.card_check.passed and not result.is_poor


def errors_by_size(values, files):
    """Each device's RMS error over its own largest current, worked out apart from the fit."""
    module, gaps, largest = numpy_module(load_model("nth_power_scaled")), {}, {}
    for table in map(read_table, files):
        size = tuple(read_cell(table.settings[name]) for name in "wl")
        device = module.Device(values | dict(zip("wl", size, strict=True)), 300.15)
        found = device.values({name: table.column(f"v{name}") for name in "dgsb"}).f["d"]
        gaps.setdefault(size, []).extend(found - table.column("id"))
        largest[size] = max(largest.get(size, 0), table.column("id").max())
    return [np.sqrt(np.mean(np.square(gaps[size]))) / largest[size] for size in gaps]


@pytest.mark.parametrize(
    "left_out", [(), ("W02u0_L2u0", "W10u0_L0u18"), ("W02u0_L0u13", "W0u6_L0u5")]
)
def test_one_card_for_ten_sizes(measured, left_out):
    files = sorted(measured.glob("ihp_geometry/*.mdm"))
    fitted = [path for path in files if not any(size in path.name for size in left_out)]
    result = fit("nth_power_scaled", fitted, jobs=1)
    errors = errors_by_size(result.parameters, files)
    assert len(errors) == 10 and max(errors) < 0.03 and result.card_check.passed


def test_the_librarys_card_for_all_sizes(measured):
    card = dict(load_model("nth_power_scaled").declaration.card("scaled_nmos").values)
    assert max(errors_by_size(card, measured.glob("ihp_geometry/*.mdm"))) < 0.03


def test_the_hbt_in_steps(measured, root, tmp_path):
    for path in [*measured.glob("ihp_hbt/*.mdm"), *(root / "examples").glob("[gh]*")]:
        shutil.copy(path, tmp_path)
    result = fit(**read_job(tmp_path / "hbt.toml"), folder=tmp_path / "out", jobs=1)
    assert [each.quantity for each in result.errors] == [
        "Ic",
        "Ib",
        "Ic",
        "Vb",
        "S11",
        "S12",
        "S21",
        "S22",
    ]
    assert result.card_check.passed and not result.is_poor
    page = (tmp_path / "out/fit.html").read_text(encoding="utf-8")
    assert all(
        text in page for text in ("<h3>Gummel plot", "<h3>fT", "Ib 0.00012", "RMS error over 22")
    )

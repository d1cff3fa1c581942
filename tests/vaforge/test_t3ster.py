import numpy as np
import pytest

from modelspec import VAForgeError
from vaforge.data.tables import read_table
from vaforge.fitting.inputs.calibration import read_sensitivity

HEADER = "# *T3Ster* TIME RESPONSE RECORD 1:1 1 0\n# 1-1-2020\n# 0\n# 1\n#  0\n#  1\n"
RECORD = HEADER + "# 2.0000e-005\n# 2.0e-003\n# 2.0\n# 3\n10 2000\n1000 2500\n10000000 3000\n"
POWER = (
    "; power settings file *T3STER*\n[before]\n;sources\nIe= 0.6\nU_DVM= 2.9\n"
    "[after]\nIe= 0.0\nU_DVM= 2.5\n[power]\nPower=1.75\n"
)


def test_a_record_is_in_seconds_and_volts_with_the_power_beside_it(tmp_path):
    (tmp_path / "a.raw").write_text(RECORD)
    (tmp_path / "a.pwr").write_text(POWER)
    table = read_table(tmp_path / "a.raw")
    assert table.column("time") == pytest.approx([1e-5, 1e-3, 10])
    assert np.diff(table.column("usens")) == pytest.approx([0.01, 0.01])
    assert table.settings == {"power": "1.75"}
    assert list(read_table(tmp_path / "a.pwr").column("ie")) == [0.6, 0]


def test_a_calibration_gives_its_slope(tmp_path):
    text = "# *T3Ster* THERMAL COEFFICIENT DATA\n# 1\n#-2.0e-003\n25.0\t2.05\n45.0\t2.01\n"
    (tmp_path / "a.tco").write_text(text)
    assert read_sensitivity(tmp_path / "a.tco") == pytest.approx(-2e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (RECORD.replace("1000 2500\n", ""), "header says 3"),
        (HEADER + "1 2\n3 4\n", "cut short"),
        (POWER.replace("Power=1.75", ""), r"\[power\]"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, text, cause):
    (tmp_path / "a.raw").write_text(text)
    with pytest.raises(VAForgeError, match=cause):
        read_table(tmp_path / "a.raw")


def test_the_measured_record_ends_at_its_ambient(measured):
    """The sensor cools to the 25 °C of the file's name, by its own calibration."""
    record = read_table(measured / "pyrth" / "T25_I-m5m-I-h600m_100s.raw")
    heat, volts = read_table(measured / "pyrth" / "calib.tco").values.T
    assert np.polyval(np.polyfit(volts, heat, 2), record.column("usens")[-1]) == pytest.approx(
        25, abs=5
    )
    assert record.column("time")[-1] == 100

"""Exports in instruments' layouts. All values are made up, and the right ones read off by eye."""

import random

import numpy as np
import pytest

from modelspec import VAForgeError, load_model
from vaforge.data.tables import read_table
from vaforge.fitting import Measurement
from vaforge.fitting.inputs.sheet import Sheet
from vaforge.fitting.problems.stage import Setup
from vaforge.fitting.problems.steady import dc

B1500 = """SetupTitle, Out
TestParameter, Channel.IName, Id, Is, Ig, Ib
TestParameter, Channel.VName, Vd, Vs, Vg, Vb
TestParameter, Channel.Mode, V, COMMON, V, V
TestParameter, Channel.Func, VAR1, CONST, VAR2, CONST
TestParameter, Measurement.Secondary.Start, 1
TestParameter, Measurement.Secondary.Step, 500m
TestParameter, Measurement.Primary.Compliance, 0.01
TestParameter, Measurement.Bias.Source, 0, 7, 0, {}
Dimension1, 2, 2
DataName, Vd, Id
DataValue, 1, 1E-3
DataValue, 2, 2E-3
DataValue, 1, 3E-3
DataValue, 2, 9.9999E-3
"""
MDM = """BEGIN_HEADER
 ICCAP_INPUTS
  vd V D GROUND SMU1 2m LIN 1 1 3 3 1
  vg V G GROUND SMU2 1n CON 2
 ICCAP_OUTPUTS
  id I D GROUND SMU1 B
END_HEADER
BEGIN_DB
 #vd id
 1 1e-3
 2 1.9e-3
 3 2e-3
END_DB
"""
EXPORTS = {
    "B1500, two runs": (
        B1500.format(-1) + B1500.format(-2).upper().replace("500M", "500m"),
        {"vs": [0] * 6, "vb": [-1] * 3 + [-2] * 3, "vg": [1, 1, 1.5] * 2, "vd": [1, 2, 1] * 2}
        | {"id": [1e-3, 2e-3, 3e-3] * 2},
    ),
    "KickStart, ragged steps": (
        '.Stepper;BASE\n"Index";"BASE = 10uACOL Voltage (V)";"BASE = 10uACOL Current (mA)";'
        '"BASE = 2e-05ACOL Voltage (V)";"BASE = 2e-05ACOL Current (mA)"\n'
        "1;0,5;1;0,5;2\n2;1,5;3;;\n\nMin;0,5;1;0,5;2\nCV;5%;5%;5%;5%\n",
        {"col voltage": [0.5, 1.5, 0.5], "col current": [1e-3, 3e-3, 2e-3]}
        | {"base current": [1e-5, 1e-5, 2e-5]},
    ),
    "2450, sourcing a current": (
        "Count,2\nReading,Unit,Range Digits,Value,Unit,Relative Time\n"
        "0.6,Volt DC,2,1e-3,Amp DC,0\n0.7,Volt DC,2,1e-2,Amp DC,0.5\n",
        {"voltage": [0.6, 0.7], "current": [1e-3, 1e-2], "relative time": [0, 0.5]},
    ),
    "Keysight, late samples": (
        "x-axis,2,4\nsecond,Volt,Ampere\n-1E-06,,\n+0E+00,+1E+00,2\n1E-06,3,4\n",
        {"time": [0, 1e-6], "ch2": [1, 3], "ch4": [2, 4]},
    ),
    "Rigol, from a later sample": (
        "X,CH3,Start,Increment,\nSequence,Volt,-1e-3,5e-4\n4,1,\n5,2,\n",
        {"time": [1e-3, 1.5e-3], "ch3": [1, 2]},
    ),
    "Tektronix, two channels": (
        "Record Length,2,,-1e-9,5,,Record Length,2,,-1e-9,7,\nSource,CH2,,0,6,,Source,CH4,,0,8,\n",
        {"time": [-1e-9, 0], "ch2": [5, 6], "ch4": [7, 8]},
    ),
    "LTspice, two steps": (
        "vce\tIc(Q1)\tV(b)\nStep Information: Ib=10µ Temp=85  (Run: 1/2)\n1\t2\t3\n"
        "Step Information: Ib=1m Temp=27  (Run: 2/2)\n4\t5\t6\n",
        {"ib": [1e-5, 1e-3], "temp": [85, 27], "vce": [1, 4], "ic": [2, 5], "v(b)": [3, 6]},
    ),
    "mdm at compliance": (MDM, {"vg": [2, 2], "vd": [1, 2], "id": [1e-3, 1.9e-3]}),
    "units twice": ("t (ms),U (V)\nms,V\n1,2\n3,4\n", {"t": [1e-3, 3e-3], "u": [2, 4]}),
    "least values": (
        "time_min,T_Max,Z_min\n1,2,3\n4,5,6\n",
        {"time": [60, 240], "t_max": [2, 5], "z_min": [3, 6]},
    ),
    "wrdata": (
        "x v(a) x i(v1)\n1 2 1 3\n4 5 4 6\n",
        {"x": [1, 4], "v(a)": [2, 5], "i(v1)": [3, 6]},
    ),
}


def saved(tmp_path, text):
    (path := tmp_path / "export.csv").write_text(text, encoding="utf-8")
    return path


def points(tmp_path, text, **given):
    notes, model = [], load_model("nth_power_smooth")
    sheet = Sheet(Measurement(saved(tmp_path, text), **given), notes)
    (found,) = dc.read(sheet, Setup(model, model.declaration.values(), {}, (), ""))
    sheet.note_reading()
    return found, " ".join(notes)


@pytest.mark.parametrize("layout", EXPORTS)
def test_an_export_loads_as_it_was_saved(layout, tmp_path):
    text, wanted = EXPORTS[layout]
    table = read_table(saved(tmp_path, text)).below_compliance()
    assert set(table.names) == set(wanted)
    for name, values in wanted.items():
        assert table.column(name) == pytest.approx(values, rel=1e-12, abs=1e-20)


@pytest.mark.parametrize("layout", EXPORTS)
def test_a_damaged_export_loads_or_is_refused(layout, tmp_path):
    chance, text, refused = random.Random(1), EXPORTS[layout][0], 0
    for _ in range(150):
        at = chance.randrange(len(text))
        damaged = text[:at] + chance.choice(',;\t\n"x0 ') + text[at + chance.randrange(12) :]
        try:
            assert np.isfinite(read_table(saved(tmp_path, damaged)).values).all()
        except VAForgeError:
            refused += 1
    assert 0 < refused < 150


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,c\n1,(2),3\n4,(5),6\n", r"line 2, column 'b': '\(2\)'"),
        ("t (ms),u\ns,V\n1,2\n3,4\n", "unknown or ambiguous"),
        ("x a x\n1 2 1\n4 5 3\n", "two columns named 'x'"),
        (B1500.format(0) + "stray\nDataValue, 3, 1E-3\n", "line 16: 'stray' stands among"),
    ],
)
def test_what_would_be_lost_is_refused(text, message, tmp_path):
    with pytest.raises(VAForgeError, match=message):
        _ = read_table(saved(tmp_path, text)).values


def test_a_title_keeps_its_units_and_is_printed(tmp_path):
    text = "# Vds = 20 mV W = 3 mm, L=2 um, card M: 4\nVgs,Id\n1,1e-3\n2,2e-3\n"
    found, notes = points(tmp_path, text)
    assert found.bias.potentials["d"] == pytest.approx(0.02) and list(found.values) == [1e-3, 2e-3]
    assert found.bias.conditions["w"] == pytest.approx(3e-3)
    assert all(each in notes for each in ("vds = 20 mV", "w = 3 mm", "l = 2 um"))


def test_points_that_are_left_out_are_counted(tmp_path):
    found, notes = points(tmp_path, MDM, window=(1.5, 5))
    assert list(found.values) == [1.9e-3]
    assert "1 points are left out, as id is at its compliance" in notes and "1 of 2 points" in notes


@pytest.mark.parametrize(
    ("gate", "drain", "sign"), [(0, -1, 1), (-2, -1, -1), (2, 9, 1), (0, 1, -1)]
)
def test_a_reverse_sweep_keeps_its_polarity(gate, drain, sign, tmp_path):
    found, notes = points(tmp_path, f"vg,vd,id\n{gate},{drain},1e-3\n{gate},{2 * drain},2e-3\n")
    assert found.bias.conditions["polarity"][0] == sign and f"polarity = {sign} is taken" in notes


def test_show_prints_what_was_read(cli, tmp_path):
    code, printed = cli("show", saved(tmp_path, B1500.format(-3)))
    assert code == 0 and "3 rows" in printed and "Vb = -3 is taken from the header" in printed


def test_a_fit_that_does_not_describe_the_data_exits_1(cli, tmp_path):
    zigzag = "va,ia\n" + "".join(f"{1 + at / 10},{(-1) ** at}\n" for at in range(12))
    code, printed = cli(
        "fit", "sic_schottky", saved(tmp_path, zigzag), "--budget", 100, "--jobs", 1
    )
    assert code == 1 and "does not follow this data" in printed

"""Excel workbooks and Touchstone files."""

import pickle

import numpy as np
import openpyxl
import pytest
import xlwt

from modelspec import VAForgeError
from vaforge.data.tables import read_table

RULE = ["=" * 34]
KITE = [
    ["Test Name", "vds-id#1@1"],
    ["Device Terminal", "Source", "Drain", "Gate", "Bulk"],
    ["Name", "SourceV", "DrainV", "GateV", "BulkV"],
    ["Forcing Function", "Common", "Voltage Sweep", "Voltage Step", "Voltage Bias"],
    ["Start/Level", "N/A", 0, 2, -1.5],
    ["Step", "N/A", 1, 0.5, "N/A"],
    ["Compliance", "N/A", 0.01, 0.1, 0.1],
]
CURVES = [
    ["DrainI(1)", "DrainV(1)", "DrainI(2)", "DrainV(2)", "IDSAT"],
    [0.001, 1, 0.004, 1, 0.0099],
    [0.002, 2, 0.0099999, 2],
]


def workbook(path, sheets):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    sheet.write(row, column, cell)
    else:
        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                cells = [openpyxl.cell.WriteOnlyCell(sheet, value) for value in row]
                for cell in (each for each in cells if each.data_type == "f"):
                    cell.data_type = "s"
                sheet.append(cells)
    book.save(path)
    return path


@pytest.fixture(params=["run.xls", "run.xlsx"])
def path(request, tmp_path):
    return tmp_path / request.param


def test_a_4200_takes_its_other_biases_from_the_settings(path):
    table = read_table(
        workbook(path, {"Data": CURVES, "Calc": [], "Settings": KITE})
    ).below_compliance()
    found = {name: list(table.column(name)) for name in table.names}
    assert found == {
        "sourcev": [0, 0, 0],
        "gatev": [2, 2, 2.5],
        "bulkv": [-1.5] * 3,
        "draini": [0.001, 0.002, 0.004],
        "drainv": [1, 2, 1],
    }
    assert table.units == ("V", "V", "V", "A", "V")
    assert all(word in " ".join(table.notes) for word in ("bulkv = -1.5", "idsat", "compliance"))


def test_each_run_of_clarius_has_its_own_settings(path):
    def block(name, amperes):
        table = [["Device Terminal", "Collector", "Base"], ["Name", "CollectorV", "BaseI"]]
        modes = ["Operation Mode", "Voltage Linear Sweep", "Current Bias"]
        return [RULE, [name], RULE, *table, modes, ["Start/Bias", 0, amperes]]

    run = [["CollectorV", "CollectorI"], [1, 0.001]]
    sheets = {"Run8": run, "Settings": block("Run8", 2e-6) + block("Run7", 1e-6), "Run7": run}
    table = read_table(workbook(path, sheets))
    assert list(table.column("basei")) == [2e-6, 1e-6] and "basei" in table.forced


def test_a_4200_workbook_is_fitted_with_no_option(cli, path):
    workbook(path, {"Data": CURVES, "Settings": KITE})
    text = cli("fit", "nth_power_mos", path, "--free", "kc", "--jobs", "1")[1]
    assert "vb from 'bulkv'" in text and "over 3 points" in text


def test_any_other_workbook_gives_its_table(path):
    rows = [["W = 3u"], [], ["Vd (mV)", "Id (A)"], [100, 1e-7], [200, 3.5e-7]]
    table = read_table(workbook(path, {"Cover": [["Lot", 7]], "Sweep": rows}))
    assert table.values.tolist() == [[0.1, 1e-7], [0.2, 3.5e-7]] and list(table.lines) == [4, 5]
    assert table.settings == {"w": "3u"} and "not Cover" in table.notes[0]


def test_a_damaged_workbook_is_refused(path):
    content = workbook(path, {"Data": CURVES}).read_bytes()
    path.write_bytes(content[: len(content) // 3])
    with pytest.raises(VAForgeError, match="cannot be read as a workbook"):
        read_table(path)


def test_touchstone_with_noise_rows_and_a_bias(tmp_path):
    rows = "".join(f"{f} 0.5 90 20 180 0.1 0 0.5 0\n" for f in (100, 200))
    (tmp_path / "a.S2P").write_text(f"! Vd = 1.2 V\n# MHz S MA R 50\n{rows}100 0.9 0.1 100 0.15\n")
    table = read_table(tmp_path / "a.S2P")
    found = [table.column(name)[1] for name in ("frequency", "s11_im", "s21_re", "s12_re")]
    assert found == pytest.approx([2e8, 0.5, -20, 0.1]) and table.settings == {"vd": "1.2 V"}
    assert "1 rows of noise" in table.notes[1]


@pytest.mark.parametrize(
    "text", ["# Hz S RI R 75\n1 0 0\n", "# Hz Z RI R 25\n1 3 0\n", "# Hz Y RI R 150\n1 2 0\n"]
)
def test_other_references_and_parameters_become_s_at_50_ohms(tmp_path, text):
    (tmp_path / "load.s1p").write_text(text)
    assert read_table(tmp_path / "load.s1p").column("s11_re") == pytest.approx(25 / 125)


@pytest.mark.parametrize(
    "content",
    [
        b"# Hz S RI R 50\n1 0 0 0 0 0 0 0\n",
        b"",
        b"# Hz S RI\n1 nan 0 0 0 0 0 0 0\n",
        pickle.dumps(np.pi, 0),
    ],
)
def test_a_broken_touchstone_file_is_refused(tmp_path, content):
    (tmp_path / "a.s2p").write_bytes(content)
    with pytest.raises(VAForgeError, match="no whole Touchstone"):
        read_table(tmp_path / "a.s2p")

import numpy as np
import pytest

from modelspec import VAForgeError
from vaforge.data.tables import read_table

CLEAN = "t,id\n0,0.0015\n0.000002,-0.25\n0.000004,1200\n"
FORMS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "carriage returns": CLEAN.replace("\n", "\r").encode(),
    "code page": "t [µs];Id (mA)\r\n0;1,5\r\n2;-250\r\n4;1200000\r\n".encode("cp1252"),
    "thousands": b"t;id\n0;0,0015\n2e-6;-0,25\n4,0E-006;1.200\n",
    "quoted commas": b'"t","id"\n"0","0,0015"\n"0,000002","-0,25"\n"0,000004","1200"\n',
    "titles": b"Run 7\nPoints,3\n\nT,ID,\n,,\n0,1.5e-3,\n\n2e-6,-.25,\n4e-6,1.2e3,\nEnd of data\n",
    "suffixes": b"t\tid\n0\t1.5m\n2u\t-250 mA\n4us\t1.2k\n",
    "capitals": b"T (US),ID (MA)\n0,1.5\n2,-250\n4,1.2e6\n",
    "units row with a dash": b"t,id\nus,-\n0,0.0015\n2,-0.25\n4,1200\n",
    "units row": b"t,id\nus,mA\n0,1.5\n2,-250\n4,1.2e6\n",
    "spaces": "DATA\n# t [ms]   Id [A]\n 0  0.0015\n 0.002  −0.25\n 0.004  1.2D3\n".encode(),
    "name_unit": b"t_ns,note,Id/uA\n0,first,1500\n2000,,-250000\n4000,last,1.2e9\n",
    "a gap elsewhere": b"t,ig,id\n0,1,0.0015\n2e-6,,-0.25\n4e-6,1,1200\n",
    "repeated header": b"t,id\n0,0.0015\nt,id\n2e-6,-0.25\n4e-6,1200",
    "mdm": b"! x\nBEGIN_HEADER\nEND_HEADER\nBEGIN_DB\n ICCAP_VAR T 0\n #ID\n 1.5e-003\nEND_DB\n"
    b"BEGIN_DB\n #id t ! order varies\n -0.25 2u\n 1200 4u\nEND_DB\n",
}


def read(tmp_path, content):
    (tmp_path / "data.txt").write_bytes(content)
    return read_table(tmp_path / "data.txt")


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(tmp_path, form):
    table = read(tmp_path, FORMS[form])
    np.testing.assert_allclose(table.column("t"), [0, 2e-6, 4e-6], rtol=1e-14)
    np.testing.assert_allclose(table.column("id"), [0.0015, -0.25, 1200], rtol=1e-14)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"t,id\n0,1\n1,\n2,3\n", "line 3.*missing"),
        (b"t,id\n0,\n1,2\n2,3\n", "line 2.*missing"),
        (b"t,id\n0,1\n1,NaN\n2,3\n", "line 3.*'NaN'"),
        (b"id,t\n0,1\n#N/A,1\n2,3\n", "line 3.*'#N/A'"),
        (b"t,id\n0,1\n1,9.91e37\n", "line 3.*overflow"),
        (b"t id\n0 1\n1\n2 3\n", "line 3.*missing"),
        (b"t,id\n0,1\n1,2,5\n2,3\n", "line 3.*too many"),
        (b"t,id\n0,5,1,5\n1,5,2,5\n", "line 2.*decimal commas"),
        (b"t;id\n1;1,234\n2;2,468\n", "line 2.*decimal mark or set off thousands"),
        (b"t;id\n0.5;1\n1.5;2,5\n", "line 3.*decimal mark"),
        (b"t,id\n0,1\n1,2\n2,2M\n", "line 4.*milli.*mega"),
        (b"t,id (furlong)\n0,1\n1,2\n", "furlong.*unknown"),
        (b"T,ID (MW)\n0,1\n1,2\n", "ambiguous"),
        (b"t,id,id\n0,1,2\n1,2,3\n", "two columns"),
        (b"t,id\n0,1\nsecond run\n1,2\n", "line 3.*among the rows"),
        (b"", "no rows"),
        (b"PK\x03\x04zipped", "not text"),
        (b"1," * 60_000, "line of over"),
        (b"BEGIN_DB\n#t id\n0 1\n", "line 3.*cut short"),
        (b"BEGIN_DB\n#t id\n0\nEND_DB\n", "line 3.*1 values"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(VAForgeError, match=message):
        read(tmp_path, content).column("id")


def test_a_letter_in_brackets_is_a_terminal_and_not_a_unit(tmp_path):
    table = read(tmp_path, b"V(s),I_c,V (mV),T (\xb0C)\n1,2,3,4\n")
    assert table.names == ("v(s)", "i_c", "v", "t")
    assert table.units == ("", "", "V", "°C")


def test_lines_are_counted_across_the_fast_and_the_slow_path(tmp_path):
    rows = [f"{index},{index / 7:.9f}" for index in range(150_000)]
    rows[149_000:149_000] = [""]
    table = read(tmp_path, "\n".join(["title", "t,p", *rows]).encode())
    assert [table.line_of(row) for row in (0, 148_999, 149_000)] == [3, 149_002, 149_004]
    assert np.array_equal(table.column("t"), np.arange(150_000))


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(1_000_000_001)
    with pytest.raises(VAForgeError, match="over the limit"):
        read_table(tmp_path / "huge.csv")


def test_every_measured_file_loads(measured):
    files = [path for path in measured.glob("*/*") if "LICENSE" not in path.name]
    tables = {path.name: read_table(path) for path in files}
    assert len(tables) >= 13
    assert all(np.isfinite(table.values).all() for table in tables.values())
    sky = tables["sky130_fd_pr__nfet_01v8_w7u_l0p15u_m1(8008_6_7_IDVD).mdm"]
    assert sky.values.shape == (444, 7)
    ihp = tables["SG13_pmos~W10u0_L0u13_S548_2~dc_idvd_vbmin~300K.mdm"]
    assert (ihp.settings["w"], ihp.settings["type"]) == ("10.00u", "-1")
    assert tables["MOSFET_tim.txt"].names == ("time", "usens")

import json
import shutil

import numpy as np
import pytest

from modelspec import DeclarationWarning, VAForgeError, load_file
from tests.helpers import module_text, read_text
from vaforge.data.cards import read_card, spice_number
from vaforge.fitting.searching.space import as_admitted


@pytest.fixture
def diode(root, tmp_path):
    return shutil.copy(root / "examples/leaky_diode.va", tmp_path)


def test_the_source_is_never_overwritten(cli, diode, tmp_path):
    before = (tmp_path / "leaky_diode.va").read_bytes()
    status, text = cli("build", diode, "-o", ".", "--force")
    assert status == 2 and "never overwritten" in text
    assert (tmp_path / "leaky_diode.va").read_bytes() == before
    assert cli("build", diode, "-o", "gen")[0] == 0 and "RS" in cli("show", diode)[1]


def test_claims_and_ranges_come_from_flags(cli, diode):
    flags = ["--claim", "passive", "--claim", "continuity=1", "--range", "voltage=-5:0.8"]
    status, text = cli("validate", diode, *flags, "--jobs", 1)
    assert status == 0 and "SKIPPED leaky_diode: Passive" not in text, text
    assert "for a FILE.va" in cli("build", "rtd_miles", "-D", "A")[1]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1M", 1e-3),
        ("2MEG", 2e6),
        ("10pF", 1e-11),
        ("3a", 3e-18),
        ("1.5V", 1.5),
        ("2mil", 50.8e-6),
        ("'1E+3'", 1e3),
    ],
)
def test_spices_numbers(text, value):
    assert spice_number(text) == pytest.approx(value, rel=1e-15, abs=0)


CARDS = """* A library
.LIB tt
.MODEL QN.1 NPN ( LEVEL=4 JS = 2F $ a comment
* between the lines

+ RB=1.5K, Tf=10pS VCEO=40 )
.model qp pnp is=1e-16
.ENDL
"""


def test_a_foundrys_card(root, tmp_path):
    (model,) = load_file(root / "tests/veriloga/bipolar.va")
    (path := tmp_path / "parts.lib").write_text(CARDS)
    with pytest.warns(DeclarationWarning, match="lacks them: vceo"):
        found = read_card(f"{path}:QN.1", model.declaration)
    assert found == ("qn.1", {"is": 2e-15, "rb": 1500, "tf": 1e-11, "type": 1})
    assert read_card(f"{path}:qp", model.declaration)[1]["type"] == -1
    with pytest.raises(VAForgeError, match=r"qn.1 \(npn\), qp \(pnp\) as parts.lib:NAME"):
        read_card(path, model.declaration)


@pytest.mark.parametrize("simulator", ["ngspice", "vacask"])
def test_a_fit_gives_a_card_for_the_original_module(cli, tmp_path, simulator, simulators):
    if simulator not in simulators:
        pytest.skip("no ngspice with OSDI")
    (tmp_path / "cubic.va").write_text(
        '`include "disciplines.vams"\nmodule Cubic(a, c); inout a, c; electrical a, c;\n'
        "parameter real G1 = 1m, G3 = 0;\n"
        "analog I(a, c) <+ `SIGN * (G1 * V(a, c) + G3 * pow(V(a, c), 3)); endmodule\n"
    )
    rows = "".join(f"{v},{2e-3 * v - 4e-7 * v**3}\n" for v in np.linspace(-20, 20, 21))
    (tmp_path / "iv.csv").write_text("v,i\n" + rows)
    for _ in range(2):
        words = ["-D", "SIGN=1", "--simulator", simulator, "--jobs", 1, "--free", "G1", "G3"]
        status, text = cli("fit", "cubic.va", "iv.csv", *words)
        assert status == 0, text
    found = json.loads((tmp_path / "out/fit.json").read_text())["parameters"]
    assert found == pytest.approx({"g1": 2e-3, "g3": -4e-7}, rel=1e-6)
    assert "model cubic_fit Cubic\n+ G1=" in (tmp_path / "out/cubic_fit.scs").read_text()


def test_a_search_keeps_to_the_sign_that_the_model_takes(tmp_path):
    stop = "if (g < 0) $finish; y = (g + h) * v;"
    model = read_text(tmp_path, module_text(stop, "parameter real g = 0, h = 1;"))
    declaration = model.declaration
    lows = [as_admitted(declaration, name, declaration.values()).low for name in "gh"]
    assert lows == [0, -float("inf")]

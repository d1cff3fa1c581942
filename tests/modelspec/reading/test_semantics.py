"""Verilog-A keeps its own meaning. Expected values are worked out by hand from the standard."""

import math

import numpy as np
import pytest

from codegen import numpy_module, veriloga
from modelspec import load_file, with_thermal_terminal
from tests.helpers import at, driven, module_text, read_text
from validation import Circuit, OperatingPoint, simulate

# Each sets y, at v = 2 and n = 7.
STATEMENTS = {
    "y = n / 2 + (-n) / 2 + 1 / 2 + n / 2.0;": 3.5,
    "y = n % 4 + 10 * (-n % 4) + 100 * (v + 3.5) % 4;": -27 + 2,
    "k = 2.5; y = k; k = -v - 0.5; y = y + 10 * k;": -27,
    "k = v * 1.3; y = k / 2;": 1,
    "y = log(100 * v / 2) + ln(exp(v));": 4,
    "y = -2 ** 2 + 2 * 3 ** 2 - 8 / 4 / 2 - 1 - 1;": 19,
    "y = 1k + 2m + 1M / 1_000 + 1.e1;": 2010.002,
    "y = z + v;": 2,
    "y = (v > 1) + (v > 1 && n < 3) + 2 * !(v == 3) + (n ? 10 : 20);": 13,
    "y = (1 << 3) + (6 & 3) + (v > 1 | v > 5) + (n << 1);": 25,
    "if (v > 3) y = 1; else if (v > 1) if (n < 0) y = 2; else y = 3;": 3,
    "case (n) 1: y = 1; default y = 2; 6, 7: y = 3; 7: y = 4; endcase": 3,
    "case (1) v > 5: y = 1; v > 1: y = 2; endcase": 2,
    "y = 1; begin : inner real y; y = 5; z = y; end y = y + z;": 6,
    "y = 1; repeat (n) y = y * v;": 128,
    "y = 0; for (k = 0; k < n; k = k + 1) for (z = 0; z < k; z = z + 1) y = y + v;": 42,
    "y = 1; z = 0; while (y < 20 * v) begin y = y * v; z = z + 1; end y = y + z;": 70,
    "for (k = 0; k < 3; k = k + 1) I(a, c) <+ k * v;": 6,
    "I(c, a) <+ v; I(a) <+ V(c, a); y = 10;": 6,
    "y = min(n, 3) / 2 + abs(-n) / 2 + max(v, 1) / 4 + floor(v / 3) + ceil(v / 3);": 5.5,
    "y = hypot(v, 1.5) + $ln(1) + pow(v, 3);": 10.5,
    "y = $vt(v * 150) * 1e2;": 2.5852,
    "y = limexp(50 * v) / 1e30;": 101 - 30 * math.log(10),
    "if (n < 0) y = v / z + ln(z); else y = 4;": 4,
    "@(initial_step) z = n; y = z;": 7,
}


@pytest.mark.parametrize("statements", STATEMENTS)
def test_statements_keep_their_meaning(statements, tmp_path):
    model = read_text(tmp_path, module_text(statements))
    assert at(model, 2.0)[:, 0] == pytest.approx([STATEMENTS[statements]] * 3, rel=1e-6)


def test_arrays_with_constant_indices(tmp_path):
    body = "for (g = 0; g < 3; g = g + 1) w[g] = g * v; y = w[1] + 10 * w[2];"
    model = read_text(tmp_path, module_text(body, "real w[0:2]; genvar g;"))
    assert at(model, 2.0) == pytest.approx(np.array([[42, 21]] * 3))


def test_macros_includes_and_definitions(tmp_path):
    (tmp_path / "far").mkdir()
    (tmp_path / "far" / "twice.h").write_text("`define TWICE(x) \\\n  (2 * (x)) // twice\n")
    (tmp_path / "near.h").write_text('`include "twice.h"\n`define SUM(a, b) `TWICE(a) + b\n')
    body = "`ifdef BIG y = 1; `elsif GAIN y = `GAIN * (`SUM(max(v, 1), `TWICE(3)));"
    body += "`else y = 2; `endif"
    text = '`include "near.h"\n`define BIG\n`undef BIG\n' + module_text(body)
    model = read_text(tmp_path, text, include=[tmp_path / "far"], define={"GAIN": "10"})
    assert at(model, 2.0)[:, 0] == pytest.approx([100] * 3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "latin-1", "utf-16"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_files_as_people_save_them(encoding, ending, tmp_path):
    text = "// 25 °C, 1 µm\n`define HALF(x) \\ \n x / 2\n" + module_text("y = `HALF(v);")
    (tmp_path / "a b.va").write_bytes(text.replace("\n", ending).encode(encoding))
    (model,) = load_file(tmp_path / "a b.va")
    assert numpy_module(model).Device().values({"a": 3, "c": 0}).f["a"] == 1.5


def test_assignments_keep_their_authors_names_and_lines(tmp_path):
    model = read_text(tmp_path, module_text("z = v * v;\nif (v > 0)\n z = z + 1;\ny = z * z;"))
    lines = {name: each.origin.line for name, each in model.declaration.definitions.items()}
    assert (lines["z_1"], lines["z"], lines["y"]) == (
        lines["v"] + 1,
        lines["v"] + 2,
        lines["v"] + 4,
    )
    changed = model.derive("changed")
    changed.replace("z", 3 * changed["z_1"])
    assert at(changed, 2.0) == pytest.approx(np.array([[144, 288]] * 3))
    assert model.declaration.original and not changed.declaration.original


def test_what_an_if_shares_stays_inside_it(tmp_path):
    body = "if (n > 9) begin x = ln(v); y = x + 1; z = x * x; end y = y + z;"
    written = veriloga(read_text(tmp_path, module_text(body, "real x;")))
    assert written.count("if (n > 9") == 1 and written.index("if (n > 9") < written.index("ln(v)")


def test_a_ddx_can_feed_a_current(tmp_path):
    model = read_text(tmp_path, module_text("z = v * v * v; y = ddx(z, V(a));"))
    assert at(model, 2.0) == pytest.approx(np.array([[12, 12]] * 3))


def test_a_model_that_was_read_can_be_placed_and_heated(tmp_path, engine):
    text = module_text("y = v * ($temperature + dtemp) / 3e5;", "parameter real dtemp = 0;")
    heated, circuit = with_thermal_terminal(read_text(tmp_path, text)), Circuit(300)
    circuit.voltage_source("v", "a", "0", 10)
    circuit.resistor("rth", "dt", "0", 600)
    circuit.device("x", heated, ["a", "0", "dt"], values={"dtemp": 20})
    # The rise is 0.2·T, so T = 320/0.8.
    assert simulate(circuit, OperatingPoint(), engine)["x.tj"] == pytest.approx([400])


@pytest.mark.parametrize("threshold", [0, 1000])
def test_a_branch_that_switches_by_parameter(threshold, root, engine):
    (model,) = load_file(root / "tests/veriloga/resistor.va")
    circuit = driven(model, 3.0, values={"rthresh": threshold, "law": 3})
    result = simulate(circuit, OperatingPoint(), engine)
    amperes = 3 / 1500 / math.sqrt(2 + math.tanh(3))
    assert (-result["i(v)"][0], result["x.inflow"][0]) == pytest.approx((amperes, amperes))

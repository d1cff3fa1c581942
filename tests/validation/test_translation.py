"""A model that was read is held to its original, and that check can fail."""

from dataclasses import replace

import pytest

from codegen import veriloga
from modelspec import load_file
from modelspec.reading import terms
from tests.helpers import module_text, read_text
from validation import validate


def outcomes(model, only="translation"):
    return {each.name: each for each in validate(model, only=only, jobs=1).checks}


def failures(checks):
    return [(name, each.detail) for name, each in checks.items() if each.outcome == "fail"]


def test_the_habits_of_bipolar_standards_are_read(root):
    checks = outcomes(root / "tests/veriloga/bipolar.va")
    assert failures(checks) == []
    assert checks["Translation: noise, with its correlations"].outcome == "pass"


def test_the_habits_of_resistor_standards_pass_the_whole_suite(root):
    checks = outcomes(root / "tests/veriloga/resistor.va", "")
    assert failures(checks) == []
    assert checks["Translation: noise, with its correlations"].outcome == "pass"
    assert checks["Dimensions agree"].outcome == checks["Passive"].outcome == "skipped"


@pytest.mark.parametrize("name", ["ekv_longchannel", "ekv", "asmhemt", "mvsg_cmc", "bsimimg"])
def test_a_standard_model_is_its_original(name, standard_model):
    checks = outcomes(standard_model(name))
    assert failures(checks) == [] and checks["Translation: current Jacobian"].outcome == "pass"


@pytest.mark.parametrize("name", ["bsimbulk", "bsimcmg", "hisim2"])
def test_a_larger_standard_model_is_read(name, standard_model):
    (model,) = load_file(standard_model(name))
    assert len(model.declaration.parameters) > 600


def test_a_misread_function_is_caught(tmp_path, monkeypatch):
    monkeypatch.setitem(terms.FUNCTIONS, "log", "log")
    checks = outcomes(
        read_text(tmp_path, module_text("if (n == 8) y = log(2 + v * v); else y = v;"))
    )
    assert "with n=8" in dict(failures(checks))["Translation: currents"]


@pytest.mark.parametrize(
    ("table", "caught"),
    [("_rules", "The translation takes"), ("_collapses", "stands for"), ("_branches", "noise")],
)
def test_a_lost_part_is_caught(table, caught, root):
    (model,) = load_file(root / "tests/veriloga/bipolar.va")
    original = model.declaration.original
    lost = [replace(each, noise=()) for each in model._branches] if table == "_branches" else []
    setattr(model, table, lost)
    model.card("hot", RTH=2e6) if table == "_rules" else None
    model._stands_for(original)
    model._finished = None
    assert caught in str(failures(outcomes(model)))


@pytest.mark.parametrize(
    "statements",
    [
        "z = 3 + v; y = (1 + 1 / z) * z;",
        "y = hypot(v, 2);",
        "y = 1; k = 0; while (k < 20 && k < n) begin y = y * v; k = k + 1; end",
    ],
)
def test_a_fault_of_openvaf_is_a_finding_and_no_failure(statements, tmp_path):
    checks = outcomes(read_text(tmp_path, module_text(statements)))
    assert failures(checks) == []
    assert checks["OpenVAF compiles the original as it is written"].outcome == "finding"


def test_a_finding_points_at_the_line_of_the_file(tmp_path):
    text = module_text("z = 1;\ny = exp(40 * v);")
    report = validate(read_text(tmp_path, text), only="equations")
    found = next(each for each in report.checks if each.outcome == "finding")
    line = text[: text.index("exp")].count("\n") + 1
    assert report.passed and f"dut.va:{line}: in 'y', exp" in found.detail


def test_work_that_several_arms_share_stays_under_its_switch(tmp_path):
    body = "y = v; if (n == 8) begin z = ln(2 + v * v); y = z * v; I(a) <+ z * z; end"
    model = read_text(tmp_path, module_text(body))
    assert failures(outcomes(model)) == []
    (line,) = (each for each in veriloga(model).splitlines() if "ln(" in each)
    assert line.startswith(" " * 12)


def test_a_printed_bias_is_no_warning(tmp_path):
    model = read_text(tmp_path, module_text('y = v; $strobe("y = %g", y);'))
    assert not model.declaration.rules


@pytest.mark.parametrize("body", ["y = v * ceil(n / 2.0);", "y = v; z = I(<a>);"])
def test_what_openvaf_cannot_take_as_written_is_still_proven(body, tmp_path):
    checks = outcomes(read_text(tmp_path, module_text(body)))
    assert failures(checks) == [] and checks["Translation: currents"].outcome == "pass"


def test_with_no_original_to_compare_there_is_no_pass(tmp_path):
    model = read_text(tmp_path, module_text("p[1] = v; y = p[1];", "real p[0:2];"))
    assert "not proven" in dict(failures(outcomes(model)))["Translation"]


def test_a_parameter_named_m_is_not_the_multiplier(tmp_path):
    model = read_text(tmp_path, module_text("y = M * v;", "parameter real M = 0.5, UNUSED = 1;"))
    checks = outcomes(model, "variants") | outcomes(model, "equations")
    (finding,) = (each for each in checks.values() if each.outcome in ("fail", "finding"))
    assert "'unused' reaches no" in finding.detail and "'m'" not in finding.detail

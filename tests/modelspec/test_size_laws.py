import numpy as np
import pytest

from benchmarks.synthetic import save
from codegen import numpy_module
from modelspec import DeclarationError, Model, load_file, with_size_laws
from vaforge.fitting import fit


def strip():
    model = Model("strip")
    a, c = model.terminals("a", "c")
    width = model.parameter("W", 1, "um", above=0, instance=True)
    g = model.parameter("g", 2.0, "S/um", above=0, typical=(0.1, 10))
    offset = model.parameter("offset", 0.1, "V", maximum=0.5, typical=(-1, 0.5))
    model.integer("count", 1)
    model.branch(a, c, current=g * width * (model.voltage(a, c) - offset))
    return model


def test_terms_multiply_a_positive_parameter_and_add_to_a_signed_one():
    sized = with_size_laws(strip(), {"g": "w lr", "offset": ["lw"]}, reference=(1e-6, 2e-6))
    values = {"g_w": 0.3, "g_lr": -1, "offset_lw": 0.8, "w": np.array([4, 0.1]), "l": 8e-6}
    found = numpy_module(sized).Device(values).values({"a": 1, "c": 0}).f["a"]
    wanted = 2 * np.exp([0.15 - 0.5, 6 - 0.5]) * [4 * (1 - 0.15), 0.1 * (1 - 0.5)]
    assert found == pytest.approx(wanted)


def test_a_model_that_was_read_takes_laws(root):
    (resistor,) = load_file(root / "examples/leaky_diode.va")
    name = next(n for n, p in resistor.declaration.parameters.items() if p.unit == "A")
    sized, bias = (
        with_size_laws(resistor, {name: "l"}),
        {n.name: 0.0 for n in resistor.declaration.nodes},
    )
    bias[resistor.declaration.nodes[-1].name] = 0.4
    doubled = {name: 2 * resistor.declaration.parameters[name].default}
    found = numpy_module(sized).Device({f"{name}_l": np.log(2)}).values(bias).f
    assert found == pytest.approx(numpy_module(resistor).Device(doubled).values(bias).f, abs=0)


@pytest.mark.parametrize(
    ("laws", "message"),
    [
        ({"gg": "l"}, "no parameter"),
        ({"g": "x"}, "no 'x'"),
        ({"count": "l"}, "whole"),
        ({"w": "l"}, "a size"),
    ],
)
def test_a_wrong_law_is_refused(laws, message):
    with pytest.raises(DeclarationError, match=message):
        with_size_laws(strip(), laws)


def test_each_size_counts_by_its_own_largest_current(tmp_path):
    volts, files = np.linspace(0, 1, 11), []
    for width in (0.5, 2, 500):
        amperes = 3 * np.exp(-0.4 / width) * width * (volts - 0.1)
        files.append(save(tmp_path / f"{width}.csv", f"W = {width}u", {"v": volts, "i": amperes}))
    assert fit(strip(), files, jobs=1).errors[0].rms_relative > 0.1
    result = fit(with_size_laws(strip(), {"g": "w"}), files, jobs=1)
    assert [result.parameters[name] for name in ("g", "g_w")] == pytest.approx([3, -0.4], rel=1e-4)
    assert result.card_check.passed and "w" not in result.estimates

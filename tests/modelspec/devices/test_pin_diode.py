"""The PiN diode's matrices, structure arguments and start values."""

import math

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from codegen import numpy_module
from modelspec import VAForgeError, load_model
from modelspec.devices.pin._device import _DENSITY_SCALE, _ROW_WEIGHT
from modelspec.devices.pin._mesh import MAX_ELEMENTS, assemble, element_matrices, make_mesh
from modelspec.devices.pin.pin_diode import card_from_datasheet
from validation.benches.pin.circuits import with_elements

A, L, D, TAU = sympy.symbols("A l D tau", positive=True)
ME = A * L / D * element_matrices().mass
KE = A / L * element_matrices().stiffness + ME / TAU


def printed(size):
    """Silva's eqs. 2.19 and 2.20, with the last entry of the stiffness put right."""
    beside = np.eye(size, k=1, dtype=int) + np.eye(size, k=-1, dtype=int)
    diagonal = np.diag([1, *[2] * (size - 2), 1])
    mass = A * L / (6 * D) * sympy.Matrix(2 * diagonal + beside)
    return mass, A / L * sympy.Matrix(diagonal - beside) + mass / TAU


@pytest.mark.parametrize("nodes", [2, 6])
def test_the_assembled_matrices_are_the_printed_ones(nodes):
    p = sympy.Matrix(sympy.symbols(f"p:{nodes}"))
    for element, expected in zip((ME, KE), printed(nodes), strict=True):
        rows = assemble(element * p[at : at + 2, :] for at in range(nodes - 1))
        assert (sympy.Matrix(rows).jacobian(p) - expected).expand().is_zero_matrix


def test_an_element_is_the_rc_network_of_eqs_2_28_and_2_29():
    ours = [sum(ME[0, :]), sum(ME[1, :]), -ME[0, 1], 1 / sum(KE[0, :]), -1 / KE[0, 1]]
    bridging = 6 * D * TAU * L / (6 * D * TAU * A - A * L**2)
    published = [*[A * L / (2 * D)] * 2, -A * L / (6 * D), 2 * D * TAU / (A * L), bridging]
    assert [sympy.simplify(a - b) for a, b in zip(ours, published, strict=True)] == [0] * 5


def linearised(model, **values):
    module = numpy_module(model)
    x = {node: 10.0 if node.startswith("x_p") else 0.0 for node in module.NODES}
    return module.Device(values).linearise(x | {"x_drive": 2.6})


def test_the_generated_rows_are_the_printed_matrices_at_high_injection():
    found = linearised(with_elements(9), nb=1e10, h=0)
    diffusivity = 2 * 25e-4 * 10e-4 / 35e-4
    scale = _ROW_WEIGHT * _DENSITY_SCALE * constants.e * diffusivity
    nodes = [f"x_p{at}" for at in range(1, 10)]
    for table, matrix in zip((found.dq, found.df), printed(10), strict=True):
        expected = np.array(matrix.subs({A: 4e-6, L: 1e-5, D: diffusivity, TAU: 1e-5}), float)
        ours = [[table.get((row, column), 0) / scale for column in nodes] for row in nodes]
        np.testing.assert_allclose(ours, expected[1:, 1:], rtol=1e-9)


def test_each_element_adds_the_same_few_jacobian_entries():
    one, two, three, nine = (len(linearised(with_elements(n)).df) for n in (1, 2, 3, 9))
    assert two - one == three - two == (nine - three) / 6 <= 7


def test_the_empty_base_has_the_resistance_of_its_parts():
    model = load_model("pin_diode", elements=2, areas=[1, 2], dopings=[1, 4])
    module = numpy_module(model)
    rd = module.Device(card="pin_a", temperature=301.717).outputs(dict.fromkeys(module.NODES, 0))
    # 14.6 Ω in all, at one area and one doping.
    whole = 90e-4 / (constants.e * 0.04 * 1e14 * 25 / 0.026)
    assert rd["rd"] == pytest.approx(whole * (1 / 2 + 1 / 16), rel=1e-5)


def test_a_graded_mesh_is_finest_at_both_ends():
    widths = [element.width for element in make_mesh(41, 8, None, None, None)]
    assert sum(widths) == pytest.approx(1)
    assert widths == pytest.approx(widths[::-1])
    assert widths[20] / widths[0] == pytest.approx(8, rel=0.06)


@pytest.mark.parametrize("name", ["pin_diode", "pin_diode_thermal"])
@pytest.mark.parametrize(
    ("structure", "words"),
    [
        *(({"elements": n}, "1 to 200") for n in (0, -3, MAX_ELEMENTS + 1, 10**12, 2.5, "9", True)),
        *(({"grading": each}, "grading") for each in (0, -1, math.nan, math.inf, "fine", [1])),
        *(({"areas": each}, "9 factors") for each in ([1, 2], 2, "123456789", range(10**12))),
        ({"elements": 2, "dopings": [1e14, 1e14]}, "ratio"),
        ({"elements": 2, "lifetimes": [1, None]}, "takes numbers"),
    ],
)
def test_a_bad_structure_is_refused(name, structure, words):
    with pytest.raises(VAForgeError, match=words):
        load_model(name, **structure)


def test_the_command_line_reaches_every_structure_argument(cli, tmp_path):
    given = ["elements=3", "grading=2", "areas=[1,2,3]", "dopings=[1,1,9]", "lifetimes=[.1,1,1]"]
    words = [word for each in given for word in ("--with", each)]
    assert cli("build", "pin_diode", *words, "-o", "out")[0] == 0
    text = (tmp_path / "out/pin_diode.va").read_text(encoding="utf-8")
    assert "x_p3" in text and "x_p4" not in text
    status, said = cli("build", "pin_diode", "--with", "elements=0", "-o", "out")
    assert status == 2 and "1 to 200" in said


def test_the_fitted_parameters_have_the_bounds_of_table_4_2():
    parameters = with_elements(9).declaration.parameters.values()
    per_si = {"wb": 1e2, "nb": 1e-20, "area": 1e4, "tau": 1, "h": 1e22}
    found = [end * per_si[each.name] for each in parameters for end in each.typical or ()]
    assert found == pytest.approx([0.005, 0.02, 0.02, 1.5, 0.02, 1.5, 1e-6, 2e-5, 0.1, 3])


def test_start_values_follow_section_4_2():
    # 100 µm breaks down at 1.65e6 · 0.01 / ln(1.07e6 · 0.01) = 1778.4 V.
    found = card_from_datasheet(15, 1778.4, qrr=30e-6, current_density=150e4, margin=1)
    expected = {"wb": 100e-6, "nb": 1e14 * 1e6, "area": 0.1e-4, "tau": 2e-6, "h": 1e-14 * 1e-8}
    assert found == pytest.approx(expected, rel=1e-4, abs=0)


@given(*[st.floats(-2, 2)] * 3, st.floats(1.001, 20))
def test_the_lifetime_solves_eq_4_5(current, peak, steepness, softness):
    forward, irm, slope = 10 * 10**current, 10 * 10**peak, 1e8 * 10**steepness
    t0, ta = forward / slope, irm / slope
    tau = card_from_datasheet(forward, 600, irm=irm, trr=softness * ta, slope=slope)["tau"]
    tail = (softness - 1) * ta / math.log(10)
    assert (tau / tail - 1) * -math.expm1(-(t0 + ta) / tau) == pytest.approx(ta / tail, rel=1e-8)


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        ({}, "needs `qrr`"),
        ({"irm": 5, "trr": 1e-7}, "needs `qrr`"),
        ({"qrr": -1e-6}, "`qrr` needs a positive"),
        ({"qrr": 1e-6, "forward_current": "10 A"}, "`forward_current`"),
        ({"qrr": 1e-6, "margin": math.nan}, "`margin`"),
        ({"qrr": 1e-6, "reverse_voltage": 30}, "thinner base"),
        ({"irm": 5, "trr": 1e-7, "slope": 100}, "longer than"),
    ],
)
def test_bad_datasheet_figures_are_refused(figures, words):
    with pytest.raises(VAForgeError, match=words):
        card_from_datasheet(**{"forward_current": 10, "reverse_voltage": 600} | figures)

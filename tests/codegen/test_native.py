"""The native back end: its functions against mpmath, its shapes, its cache and its fall-back."""

import os
import pickle
import subprocess
import sys

import mpmath
import numpy as np
import pytest
import sympy

from benchmarks.synthetic import output_family
from codegen import native_module, numpy_module
from codegen.driver import generated
from codegen.native.elementary import FUNCTIONS
from codegen.portable import Portable
from modelspec import VAForgeError, load_file, load_model
from modelspec.functions import BY_NAME, TABLE
from tests.helpers import conducting
from vaforge.fitting import fit
from vaforge.thermal import history, junction_temperature
from validation import Lab
from validation.crosscheck import three_paths

EDGES = np.array(
    [0.0, -0.0, 1, -1, 2, -2, 0.5, 3, -3, 5e-324, 1e-310, 1e308, 709.7, 710, -745, -746]
)
EDGES = np.append(EDGES, [np.inf, -np.inf, np.nan])


def kernel_of(op, name=None, arity=1):
    from codegen import ir
    from codegen.native.emit import emit_llvm
    from codegen.native.kernel import Kernel, prepare

    nodes = "ab"[:arity]
    root = ir.node(op, *(ir.node("probe", value=(each,)) for each in nodes), value=name)
    kernel = Kernel(emit_llvm([root]), nodes)
    return lambda *x: kernel(x, (*prepare({}, 300.0, 0.0), 0.0))[0]


def last_places(found, exact, *x):
    with mpmath.workdps(40):
        wanted = [exact(*map(mpmath.mpf, each)) for each in zip(*x, strict=True)]
        return max(
            abs(a - b) / np.spacing(abs(float(b))) for a, b in zip(found, wanted, strict=True)
        )


@pytest.mark.parametrize(
    ("name", "low", "high", "most"),
    [
        ("exp", -740, 709, 1),
        ("log", 0, 1e300, 1),
        ("log1p", -1, 1e300, 1.5),
        ("atan", -1e9, 1e9, 2),
        ("tanh", -50, 50, 3),
    ],
)
def test_a_vector_function_is_right_to_its_last_places(name, low, high, most):
    random = np.random.default_rng(0)
    x = np.concatenate(
        [
            random.uniform(-3, 3, 1500),
            10 ** random.uniform(-310, 300, 300),
            random.uniform(-745, 709, 500),
        ]
    )
    x = np.concatenate([x, -x, 1 + x * 1e-9])
    x = x[(x > low) & (x < high)]
    assert last_places(kernel_of("call", name)(x), BY_NAME[name].exact, x) <= most
    with np.errstate(all="ignore"):
        wanted = getattr(np, name)(EDGES)
    np.testing.assert_allclose(kernel_of("call", name)(EDGES), wanted, rtol=1e-15)


def test_a_power_is_right_to_its_last_places_and_at_its_edges():
    random, power = np.random.default_rng(0), kernel_of("pow", arity=2)
    x, y = 10 ** random.uniform(-40, 40, 2000), random.uniform(-4, 4, 2000)
    assert last_places(power(x, y), mpmath.power, x, y) <= 2.5
    x, y = np.meshgrid(EDGES[:11], [0, 1, -1, 2, 3, -3, 0.5, -0.5, np.nan])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(power(x, y), np.power(x, y), rtol=1e-15)


def test_every_function_of_the_table_has_a_native_form():
    assert [row.name for row in TABLE if not row.expansion and row.name not in FUNCTIONS] == []


def test_a_guard_keeps_a_nan_out_in_any_mix_of_lanes():
    def law(m, v):
        inner = sympy.log(v) * sympy.exp(sympy.sqrt(v)) + sympy.atan(sympy.log(v))
        return sympy.Piecewise((inner, v > 0), (sympy.log(1 - v) * sympy.tanh(v), True))

    volts = np.concatenate(
        [np.linspace(-2, -1, 70), np.linspace(1, 2, 70), np.tile([-1.5, 1.5], 35)]
    )
    found = native_module(conducting(law)).Device().values({"a": volts, "c": 0}).f["a"]
    size = np.abs(volts)
    above = np.log(size) * np.exp(np.sqrt(size)) + np.arctan(np.log(size))
    assert found == pytest.approx(
        np.where(volts > 0, above, np.log1p(size) * np.tanh(volts)), rel=1e-14
    )


@pytest.mark.parametrize(
    ("bias", "parameter", "kelvin"),
    [
        ((), (), ()),
        ((0,), (), ()),
        ((37,), (), ()),
        ((), (5,), ()),
        ((70,), (3, 1), (70,)),
        ((2051,), (3, 1), (2, 1, 1)),
        ((4, 1), (1,), (2500,)),
    ],
)
def test_it_broadcasts_as_the_numpy_module_does(bias, parameter, kelvin):
    model, random = load_model("nth_power_smooth"), np.random.default_rng(1)
    values = {"vt0": random.uniform(0.3, 0.6, parameter), "cov": random.uniform(0, 1e-9, parameter)}
    x = {"d": random.uniform(-1, 1, bias), "g": random.uniform(0, 1, bias), "s": 0, "b": -0.1}
    warmth = random.uniform(250, 400, kelvin)
    ours, reference = (
        m(model, ["vt0", "cox"]).Device(values, warmth) for m in (native_module, numpy_module)
    )
    for method in ("values", "linearise", "sensitivities", "outputs", "noise"):
        found, wanted = (getattr(each, method)(x) for each in (ours, reference))
        for a, b in zip(
            *((t,) if isinstance(t, dict) else t for t in (found, wanted)), strict=True
        ):
            assert list(a) == list(b)
            for key in b:
                size = np.abs(b[key]).max(initial=0)
                np.testing.assert_allclose(
                    a[key], b[key], rtol=1e-9, atol=1e-13 * size, strict=True
                )


def test_threads_give_the_same_bits_and_results_do_not_share_memory(monkeypatch):
    device = native_module(load_model("rtd_schulman")).Device(card="rtd_ingaas")
    volts, found = np.linspace(0, 2, 300_001), []
    for threads in "13":
        monkeypatch.setenv("VAFORGE_THREADS", threads)
        found.append(device.linearise({"a": volts, "ai": volts, "c": 0}).f["c"][::7])
        device.linearise({"a": volts, "ai": volts[::-1], "c": 0})
    assert np.array_equal(*found) and not found[0].flags.writeable
    assert np.array_equal(found[0], device.linearise({"a": volts[::7], "c": 0}).f["c"])


def test_refusals_defaults_and_collapses_are_those_of_the_numpy_module(root):
    module = native_module(load_file(root / "examples/gummel_poon.py")[0])
    device = module.Device({"rb": 7.0})
    assert device.parameters["rbm"] == 7 and ("b", "bi") not in device.collapsed()
    with pytest.raises(ValueError, match="leave no RB"):
        module.Device({"rb": 7.0, "trb1": -1}, 400)
    assert list(module.Device({"rb": 7, "trb1": [0, -1]}, 400, strict=False).refused) == [
        False,
        True,
    ]


def test_a_damaged_or_unwritable_cache_does_no_harm(tmp_path):
    code = (
        "from codegen import native_module; from modelspec import load_model;"
        "device = native_module(load_model('rtd_miles')).Device();"
        "print(device.values(dict(a=0, c=0, ai=3, well=0, x_lead=0)).f['ai'])"
    )

    def printed(cache):
        environment = os.environ | {"VAFORGE_CACHE": str(cache)}
        return float(
            subprocess.run(
                [sys.executable, "-c", code], env=environment, capture_output=True, check=True
            ).stdout
        )

    assert printed(tmp_path) == pytest.approx(3 / 600)
    kept = {path: path.read_bytes() for path in tmp_path.glob("native/*.o")}
    for path, content in kept.items():
        path.write_bytes(content[:-200])
    assert printed(tmp_path) == printed(next(iter(kept))) == pytest.approx(3 / 600)
    assert kept == {path: path.read_bytes() for path in kept}


def test_a_portable_module_is_native_elsewhere_or_else_falls_back(monkeypatch):
    packed = pickle.dumps(
        Portable(generated(load_model("rtd_schulman")).kernels(), ["values"], True)
    )
    there, without = pickle.loads(packed), pickle.loads(packed)
    found = there.module.Device().values({"a": 0.5, "c": 0}).f["a"]
    monkeypatch.setenv("VAFORGE_NATIVE", "0")
    assert without.module.Device().values({"a": 0.5, "c": 0}).f["a"] == pytest.approx(
        found, rel=1e-14
    )
    assert (there.is_native, without.is_native) == (True, False)


def test_with_no_native_code_a_fit_falls_back_and_the_check_is_skipped(tmp_path, monkeypatch):
    path = output_family(tmp_path, "mos130_power_gsa")
    native = fit("nth_power_smooth", path, free=["kc", "vt0"], jobs=1)
    monkeypatch.setenv("VAFORGE_NATIVE", "0")
    plain = fit("nth_power_smooth", path, free=["kc", "vt0"], jobs=1)
    assert plain.parameters == pytest.approx(native.parameters, rel=1e-6)
    assert ["NumPy does the work" in " ".join(each.notes) for each in (native, plain)] == [
        False,
        True,
    ]
    with pytest.raises(VAForgeError, match="VAFORGE_NATIVE"):
        native_module(conducting(lambda m, v: v))
    checks = {c.name: c.outcome for c in three_paths(Lab(conducting(lambda m, v: v**3), []))}
    assert checks["Native code against mpmath"] == "skipped"


def test_the_cross_check_finds_a_fault_that_only_native_code_has(monkeypatch):
    monkeypatch.setitem(FUNCTIONS, "atan", lambda x, true=FUNCTIONS["atan"]: true(x) * (1 + 1e-8))
    checks = three_paths(Lab(conducting(lambda m, v: sympy.atan(v)), []))
    assert [each.name for each in checks if each.outcome == "fail"] == [
        "Native code against mpmath"
    ]


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("is_even", [True, False])
def test_the_compiled_thermal_step_gives_what_numpy_settles_on(monkeypatch, order, is_even):
    random = np.random.default_rng(order)
    time = np.cumsum(1e-5 * (np.ones(20_000) if is_even else random.uniform(0.2, 2, 20_000)))
    power = 40 * np.sin(300 * time) ** 2 + 60 * (time > 0.17)
    given = {"mode": "nonlinear", "order": order, "start": "steady"}
    plain = junction_temperature("zth_csd01060", time, power, **given)
    monkeypatch.setattr(history, "_WORTH_COMPILING", 0)
    native = junction_temperature("zth_csd01060", time, power, **given)
    assert 0 < np.abs(native.temperature - plain.temperature).max() < 2e-5 and not native.notes
    monkeypatch.setenv("VAFORGE_NATIVE", "0")
    history.stepping.cache_clear()
    assert (
        "NumPy does the work"
        in junction_temperature("zth_csd01060", time[:9], power[:9], **given).notes[0]
    )


@pytest.mark.parametrize("module", [native_module, numpy_module])
def test_a_device_keeps_the_parameters_that_it_was_given(module):
    gains = np.array([1.0, 2.0])
    device = module(conducting(lambda m, v: m.parameter("g", 1) * v), "g").Device({"g": gains})
    gains *= 5
    assert list(device.values({"a": 1, "c": 0}).f["a"]) == list(device.parameters["g"]) == [1, 2]

"""Capacitances, S-parameters, forced currents and resistances, from closed forms and ngspice."""

import re
from pathlib import Path

import numpy as np
import pytest

from benchmarks.synthetic import save
from modelspec import Model, VAForgeError, load_file, load_model
from vaforge.data.tables import read_table
from vaforge.fitting import Measurement, fit
from vaforge.fitting.inputs.sheet import read_sheets
from vaforge.fitting.problems.electrical import at_start
from vaforge.fitting.problems.stage import Request
from validation import Ac, Circuit, Sweep, simulate

EXAMPLES = Path(__file__).parents[2] / "examples"
JUNCTION = EXAMPLES / "junction_diode.py"
VT = 1.380649e-23 * 300 / 1.602176634e-19
REVERSE = np.linspace(-5, 0, 11)
FARADS = 2e-12 / (1 - REVERSE / 0.8) ** 0.4


@pytest.fixture(scope="module")
def bipolar():
    return load_file(EXAMPLES / "gummel_poon.py")[0]


def values_of(result, *names):
    assert result.card_check.passed, result.card_check
    return [result.parameters[name] for name in names]


def touchstone(path, hertz, scattering, title=""):
    flat = np.reshape(np.transpose(scattering, (0, 2, 1)), (len(hertz), -1))
    rows = np.column_stack([hertz, *(part for s in flat.T for part in (s.real, s.imag))])
    np.savetxt(path, rows, "%.12g", header=f"! {title}\n# Hz S RI R 50", comments="")
    return path


def as_scattering(admittance):
    one = np.eye(admittance.shape[-1])
    return np.linalg.solve(one + 50 * admittance, one - 50 * admittance)


@pytest.mark.parametrize(
    "columns",
    [
        {"V": REVERSE, "C (pF)": FARADS * 1e12},
        {"VR (V)": -REVERSE, "Cj (F)": FARADS},
        {"Vbias": REVERSE, "Cp": FARADS, "Freq (kHz)": 0 * REVERSE + 100},
    ],
    ids=["plain", "over reverse voltage", "with a frequency"],
)
def test_a_junctions_capacitance(tmp_path, columns):
    path = save(tmp_path / "cv.csv", "Synthetic", columns)
    result = fit(JUNCTION, path, free=["cj0", "vj", "mj"], jobs=1)
    assert values_of(result, "cj0", "vj", "mj") == pytest.approx([2e-12, 0.8, 0.4], rel=1e-3, abs=0)
    assert (result.kind, result.unit) == ("capacitance", "F")


@pytest.mark.parametrize("heading", ["C (F)", "cap"])
def test_farads_are_never_fitted_as_amperes(tmp_path, heading):
    path = save(tmp_path / "cv.csv", "Synthetic", {"V": REVERSE, heading: FARADS})
    with pytest.raises(VAForgeError, match=r"is in F|named as a capacitance"):
        fit(JUNCTION, Measurement(path, columns={"ia": "2"}), jobs=1)


def test_current_and_capacitance_of_several_devices_give_one_card(tmp_path):
    amperes = np.logspace(-10, -2, 33)
    volts = 1.3 * VT * np.log1p(amperes / 4e-13) + 6 * amperes
    data = [
        save(tmp_path / "iv.csv", "At the cathode", {"vd": -volts, "id": -4 * amperes}),
        save(tmp_path / "cv.csv", "Synthetic", {"v": REVERSE, "c": 4 * FARADS}),
    ]
    free = ["isat", "n", "rs", "cj0", "vj", "mj"]
    data = [Measurement(path, multiplier=4) for path in data]
    result = fit(JUNCTION, data, free=free, fixed={"ikf": 1e9}, weighting="log", jobs=1)
    wanted = [4e-13, 1.3, 6, 2e-12, 0.8, 0.4]
    assert values_of(result, *free) == pytest.approx(wanted, rel=2e-3, abs=0)
    assert result.kind == "dc+capacitance" and "turned round" in " ".join(result.notes)


def test_a_breakdown_is_not_taken_for_a_forward_curve(tmp_path):
    volts = np.linspace(-6, 0, 31)
    path = save(tmp_path / "iv.csv", "Synthetic", {"v": volts, "i": -1e-12 * np.exp(-3 * volts)})
    result = fit(JUNCTION, path, free=["isat"], jobs=1)
    assert result.is_poor and "turned round" not in " ".join(result.notes)


def test_capacitances_between_any_terminals(tmp_path):
    model = Model("caps")
    d, g, s = model.terminals("d", "g", "s")
    for name, ends in (("kgs", (g, s)), ("kgd", (g, d)), ("kds", (d, s))):
        size, v = (
            model.parameter(name, 1e-10, "F", above=0, typical=(1e-12, 1e-8)),
            model.voltage(*ends),
        )
        model.branch(*ends, current=1e-9 * v, charge=size * (v + v**3 / 300))
    vd = np.linspace(0, 10, 11)
    gs, gd, ds = 1e-9 + 0 * vd, 5e-11 * (1 + vd**2 / 100), 3e-10 * (1 + vd**2 / 100)
    layouts = (
        {"Ciss": gs + gd, "Coss": ds + gd, "Crss": gd},
        {"cg_ds": gs + gd, "cdg": gd, "cds": ds},
    )
    for layout in layouts:
        result = fit(model, save(tmp_path / "cv.csv", "Synthetic", {"Vds": vd} | layout), jobs=1)
        assert values_of(result, "kgs", "kgd", "kds") == pytest.approx(
            [1e-9, 5e-11, 3e-10], rel=1e-4, abs=0
        )
    with pytest.raises(VAForgeError, match="between which terminals"):
        fit(model, save(tmp_path / "cv.csv", "Synthetic", {"Vds": vd, "C (F)": gd}), jobs=1)


def test_rtd_miles_is_recovered_from_a_touchstone_file(tmp_path):
    truth = {
        "rp": 2.0,
        "lp": 0.5e-9,
        "cp": 0.12e-12,
        "rb": 550,
        "gc": -1 / 750,
        "ca": 1.9e-12,
        "cw": 0.6e-12,
    }
    hertz = np.geomspace(45e6, 12e9, 101)
    p, s = truth, 2j * np.pi * hertz
    inner = p["gc"] + s * p["ca"] + 1 / (p["rb"] + 1 / (s * p["cw"]))
    admittance = s * p["cp"] + 1 / (p["rp"] + s * p["lp"] + 1 / inner)
    path = touchstone(tmp_path / "rtd.s1p", hertz, as_scattering(admittance[:, None, None]))
    result = fit("rtd_miles", path, jobs=1)
    assert values_of(result, *truth) == pytest.approx(list(truth.values()), rel=1e-5, abs=0)


CARD = {"is": 2e-16, "bf": 150, "vaf": 60, "rb": 30, "re": 2, "rc": 10}
CARD |= {"cje": 4e-14, "cjc": 1.5e-14, "tf": 4e-12}


def spice_transistor(base, collector, ac=""):
    circuit = Circuit(300.15)
    base(circuit)
    circuit.voltage_source("c", "c", "0", collector, ac=ac == "c")
    circuit.builtin("q", "npn", ["c", "b", "0"], CARD)
    return circuit


def padded_scattering(folder, vb):
    """ngspice's own transistor, behind leads and pads."""
    columns, analysis = [], Ac(1e9, 5e10, 6)
    for port in "bc":
        circuit = spice_transistor(
            lambda c, p=port: c.voltage_source("b", "b", "0", vb, ac=p == "b"), 1.5, port
        )
        result = simulate(circuit, analysis, "ngspice")
        columns.append([-result["i(b)"], -result["i(c)"]])
    s = 2j * np.pi * analysis.axis[:, None, None]
    pads, leads = (
        s * [[3e-14, -4e-15], [-4e-15, 2e-14]],
        [[2, 0.5], [0.5, 3]] + s * [[4e-11, 1e-11], [1e-11, 5e-11]],
    )
    whole = pads + np.linalg.inv(leads + np.linalg.inv(np.array(columns).T))
    files = {f"{vb}": whole, "open": pads, "short": pads + np.linalg.inv(leads)}
    title = f"Vb = {vb} V, Vc = 1.5 V, Temp = 27 C"
    return [
        touchstone(folder / f"{n}.s2p", analysis.axis, as_scattering(y), title)
        for n, y in files.items()
    ]


def test_s_parameters_over_bias_are_de_embedded(tmp_path, bipolar, ngspice):
    data = []
    for vb in (0.72, 0.82):
        path, pads, leads = padded_scattering(tmp_path, vb)
        data.append(Measurement(path, open=pads, short=leads))
    free = ["rb", "cje", "cjc", "tf"]
    fixed = {name: value for name, value in CARD.items() if name not in free}
    result = fit(bipolar, data, tmp_path / "out", free=free, fixed=fixed, jobs=1)
    assert values_of(result, *free) == pytest.approx([CARD[name] for name in free], rel=1e-4, abs=0)
    assert "fT (GHz)" in (tmp_path / "out/fit.html").read_text(encoding="utf-8")
    table = read_table(path)
    parts = [
        [table.column(f"s{a}{b}_re") + 1j * table.column(f"s{a}{b}_im") for b in "21"] for a in "21"
    ]
    swapped = touchstone(
        tmp_path / "cb.s2p", table.column("frequency"), np.moveaxis(parts, -1, 0), "Vb=0.82 Vc=1.5"
    )
    peaks = [
        re.search(
            r"peaks at \S+",
            " ".join(fit(bipolar, each, free=["tf"], start=CARD, budget=1, jobs=1).notes),
        )[0]
        for each in (Measurement(path), Measurement(swapped, ports=["c", "b"]))
    ]
    assert peaks[0] == peaks[1]
    with pytest.raises(VAForgeError, match="Swap --open and --short"):
        fit(bipolar, Measurement(path, open=leads, short=pads), free=free, jobs=1)


def forced_base(folder, has_voltage):
    parts = []
    for amperes in (1e-6, 2e-5, 1e-4):
        circuit = spice_transistor(lambda c, i=amperes: c.current_source("b", "0", "b", i), 0)
        result = simulate(circuit, Sweep("c", 0.1, 3, 15), "ngspice")
        parts.append([result.axis, 0 * result.axis + amperes, -result["i(c)"], result["v(b)"]])
    columns = dict(
        zip(["vce", "ib", "ic", "vbe"][: 3 + has_voltage], np.hstack(parts), strict=False)
    )
    return save(folder / "output.csv", "Temp = 27 C", columns)


@pytest.mark.parametrize("has_voltage", [False, True])
def test_a_base_that_is_driven_by_a_current(tmp_path, bipolar, ngspice, has_voltage):
    data = Measurement(forced_base(tmp_path, has_voltage), drive=["ib"] * has_voltage)
    free = ["bf", "vaf", "rc", *["is", "rb"] * has_voltage]
    fixed = {name: value for name, value in CARD.items() if name not in free}
    result = fit(bipolar, data, free=free, fixed=fixed, jobs=1)
    assert values_of(result, *free) == pytest.approx([CARD[name] for name in free], rel=2e-3, abs=0)
    assert [each.quantity for each in result.errors] == ["Ic", "Vb"][: 1 + has_voltage]


def thermistor():
    model = Model("ntc")
    a, c = model.terminals("a", "c")
    r = model.parameter("r25", 1e3, "Ohm", above=0, typical=(10, 1e6))
    tc = model.parameter("tc", 0, "1/K", typical=(-0.005, 0.005))
    v = model.voltage(a, c)
    model.branch(a, c, current=(v + v**3) / (r * (1 + tc * (model.temperature - 300))))
    return model


@pytest.mark.parametrize("bias", [{}, {"ia": 1e-3}])
def test_resistance_against_temperature(tmp_path, bias):
    kelvin = np.linspace(250, 400, 7)
    ohms = 470 * (1 + 0.0039 * (kelvin - 300))
    if bias:
        ohms = np.array([np.roots([1, 0, 1, -1e-3 * r])[-1].real for r in ohms]) / 1e-3
    path = save(
        tmp_path / "rt.csv", "Synthetic", {"T (°C)": kelvin - 273.15, "R (kOhm)": ohms / 1e3}
    )
    result = fit(thermistor(), Measurement(path, bias=bias), jobs=1)
    assert values_of(result, "r25", "tc") == pytest.approx([470, 0.0039], rel=1e-4)


def test_every_kind_has_the_derivatives_that_differences_give(tmp_path, bipolar, ngspice):
    network, pads, leads = padded_scattering(tmp_path, 0.85)
    data = [
        Measurement(network, open=pads, short=leads),
        Measurement(forced_base(tmp_path, True), drive=["ib"]),
        Measurement(
            save(tmp_path / "c.csv", "x", {"vb": REVERSE + 0.8, "cbb": FARADS}), frequency=1e9
        ),
        Measurement(
            save(tmp_path / "r.csv", "x", {"T (K)": [250, 350], "rce": [9, 9]}),
            bias={"ib": 1e-3, "ic": 1e-3},
        ),
    ]
    values = {
        name: float(value) for name, value in (CARD | {"ptf": 20, "xtf": 2, "mje": 0.3}).items()
    }
    request = Request(bipolar, read_sheets(data, []), values, {}, list(values), {}, "ngspice")
    problem, _ = at_start(request, list(values))
    assert problem.kind == "dc+resistance+capacitance+scattering"
    _, slopes = problem.linearise(values)
    for at, (name, value) in enumerate(values.items()):
        above, below = (problem.predict_one(values | {name: value * k}) for k in (1.0001, 0.9999))
        gap = slopes[:, at] * value - (above - below) / 2e-4
        assert np.abs(gap / problem.scale).max() < 1e-5, name


def test_a_gate_current_that_is_only_noise_is_not_fitted(tmp_path):
    vg = np.linspace(0.5, 1.2, 15)
    device = load_model("nth_power_mos")
    noise = np.random.default_rng(0).normal(0, 1e-5, 15)
    path = save(tmp_path / "m.csv", "vd = 1", {"vg": vg, "id": 0.06 * (vg - 0.42), "ig": noise})
    assert [each.quantity for each in fit(device, path, free=["kc"], jobs=1).errors] == ["Id"]

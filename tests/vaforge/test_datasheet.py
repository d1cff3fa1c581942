"""Written cards are measured in netlists of their own, which share nothing with the fit's tests."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from codegen import build, compile_model
from modelspec import load_model
from modelspec.devices.pin.pin_diode import card_from_datasheet
from modelspec.recipe import Part
from modelspec.recipe import Test as Conditions
from vaforge.datasheet import fit_datasheet
from vaforge.datasheet.measuring import Bench, read_recovery
from vaforge.datasheet.problem import QuietRunner
from vaforge.datasheet.reader import read_part
from vaforge.datasheet.subcircuit import emit_subcircuit
from vaforge.fitting import fit
from vaforge.fitting.inputs.start_values import read_card_file
from validation.simulation.engines.ngspice import run_netlist

PARTS = Path(__file__).parents[2] / "examples/datasheets"
SHARES = {"vf": 0.02, "capacitance": 0.1, "qrr": 0.1, "irm": 0.2, "trr": 0.2}


def sheet(name):
    return tomllib.loads((PARTS / f"{name}.toml").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """Fits an example when it is first asked for, and gives the folder."""
    folder = tmp_path_factory.mktemp("cards")

    def fitted(name):
        if not (folder / f"{name}.lib").exists():
            result = fit_datasheet(PARTS / f"{name}.toml", folder, jobs=1)
            assert result.passed, result.problems
        return folder

    return fitted


def spice(folder, library, module, circuit, commands, celsius=27):
    lines = ["test", f".include {library}.lib", circuit, f".temp {celsius}", ".control"]
    lines += [f"pre_osdi {module}.osdi", "set num_threads=1", commands, ".endc", ".end"]
    (folder / "test.cir").write_text("\n".join(lines))
    log = run_netlist(folder / "test.cir", 60)
    assert not re.search("error|transient op", log, re.IGNORECASE), log
    return {name: float(value) for name, value in re.findall(r"^(\w+) *= +(\S+)", log, re.M)}


def measured(folder, library, card, module, test):
    diode = f"nd a 0 {'0 ' * (module != 'pin_diode')}{card}\n"
    circuit, commands = {
        "forward": (f"i1 0 a {test.current}", "op\nlet vf = v(a)\nprint vf"),
        "leakage": (f"v1 a 0 -{test.voltage}", "op\nlet leakage = i(v1)\nprint leakage"),
        "capacitance": (
            f"v1 a 0 -{test.voltage} ac 1",
            "ac lin 1 1meg 1meg\nlet capacitance = -imag(i(v1)) / (2e6 * pi)\nprint capacitance",
        ),
        "recovery": (
            f"i1 0 top {test.current}\nvm top a 0\nl1 top x {test.voltage / (test.slope or 1)}\n"
            f"r1 top x 2k\ns1 x rail g 0 ideal\nv1 rail 0 -{test.voltage}\n"
            "vg g 0 pwl(0 0 10n 0 11n 1)\n.model ideal sw(vt=0.5 ron=1m roff=1g)",
            "tran 0.2n 1u\nmeas tran low min i(vm)\nmeas tran peak min_at i(vm)\n"
            "meas tran start when i(vm)=0 fall=1\nlet tenth = low / 10\n"
            "meas tran back when i(vm)=$&tenth rise=1 td=$&peak\n"
            "meas tran charge integ i(vm) from=$&start to=$&back\n"
            "let irm = -low\nlet trr = back - start\nlet qrr = -charge\nprint irm trr qrr",
        ),
    }[test.kind]
    return spice(folder, library, module, diode + circuit, commands, test.temperature - 273.15)


def assert_meets(part, folder, library, card):
    tests = {figure.test: None for figure in part.figures}
    found = {test: measured(folder, library, card, part.model, test) for test in tests}
    for test, quantity, value in part.figures:
        ratio = found[test][quantity] / value
        assert abs(ratio - 1) < SHARES[quantity] if quantity in SHARES else 0.5 < ratio < 2
    for kelvin, share in ((218.15, 1.1), (298.15, 1.1), (298.15, 1.5)):
        test = Conditions("leakage", kelvin, voltage=share * part.vrrm)
        leakage = measured(folder, library, card, part.model, test)["leakage"]
        assert (leakage < 1e-3) == (share < 1.5)
    return found


@pytest.mark.parametrize("name", ["fast_600v", "fast_1200v", "sic_600v"])
def test_the_written_card_meets_its_sheet_and_reports_what_it_achieves(written, ngspice, name):
    part, folder = read_part(PARTS / f"{name}.toml"), written(name)
    found = assert_meets(part, folder, name, name)
    stored = json.loads((folder / f"{name}.json").read_text())
    for figure, reported in zip(part.figures, stored["figures"], strict=False):
        wanted = found[figure.test][figure.quantity]
        assert reported["achieved"] == pytest.approx(wanted, rel=5e-3, abs=0)
    assert read_card_file(folder / f"{name}.lib", part.model) == stored["parameters"]
    plots = len({each.test if each.test.slope else each.quantity for each in part.figures})
    assert (folder / f"{name}.html").read_text(encoding="utf-8").count("<svg") == plots


@pytest.mark.parametrize(
    ("name", "card"),
    [
        ("sic_600v", "sic_design_600v"),
        ("fast_600v", "pin_design_600v"),
        ("fast_1200v", "pin_design_1200v"),
    ],
)
def test_a_design_card_of_the_library_meets_its_made_up_sheet(tmp_path, ngspice, name, card):
    part = read_part(PARTS / f"{name}.toml")
    model = load_model(part.model)
    build(model, tmp_path)
    assert_meets(part, tmp_path, part.model, card)
    assert "made-up" in model.declaration.card(card).description


@pytest.mark.parametrize(("card", "rating"), [("pin_design_600v", 600), ("pin_design_1200v", 1200)])
def test_a_design_card_stays_within_its_rating_in_a_double_pulse(tmp_path, ngspice, card, rating):
    build(load_model("pin_diode"), tmp_path)
    circuit = (
        "vbus p 0 400\nlloop p bus 40n\nrloop p bus 100\nlload bus sw 400u\n"
        f"nd sw bus {card}\nmq sw g 0 q\nrg drv g 47\n"
        "vg drv 0 pwl(0 0 1u 0 1.02u 12 11u 12 11.02u 0 16u 0 16.02u 12)\n"
        ".model q vdmos(rg=3 vto=4 rd=80m kp=12 cgdmax=1.2n cgdmin=20p cgs=2n cjo=600p)"
    )
    commands = "tran 10n 18u\nlet vr = v(bus, sw)\nmeas tran peak max vr from=16u to=18u"
    assert 395 < spice(tmp_path, "pin_diode", "pin_diode", circuit, commands)["peak"] < rating


def test_a_pin_diode_leaks_as_its_sheet_says(tmp_path, ngspice):
    rows = [("25C", "0.1u"), ("125C", "30u")]
    leakage = [{"voltage": 600, "temperature": t, "current": i} for t, i in rows]
    part = sheet("fast_600v") | {"leakage": leakage}
    assert fit_datasheet(part, tmp_path, jobs=1).passed
    assert_meets(read_part(part), tmp_path, "fast_600v", "fast_600v")


def test_a_silicon_schottky_diode(tmp_path, ngspice):
    forward = [(1, "25C", 0.38), (10, "25C", 0.52), (20, "25C", 0.62), (10, "125C", 0.43)]
    leakage = [(45, "25C", "30u"), (45, "125C", "12m"), (10, "125C", "5m")]
    part = {
        "name": "mbr",
        "model": "sic_schottky",
        "vrrm": 45,
        "forward": [{"current": i, "temperature": t, "voltage": v} for i, t, v in forward],
        "leakage": [{"voltage": v, "temperature": t, "current": i} for v, t, i in leakage],
    }
    assert "silicon" in fit_datasheet(part, tmp_path, jobs=1).notes[0]
    assert_meets(read_part(part), tmp_path, "mbr", "mbr")


def test_the_rating_binds_the_base(written):
    card = json.loads((written("fast_1200v") / "fast_1200v.json").read_text())["parameters"]
    # Tavares's eq. 4.7, in centimetres.
    assert 1.65e6 * 100 * card["wb"] / np.log(1.07e6 * 100 * card["wb"]) > 1.25 * 1200


@pytest.mark.parametrize("ambient", [-40, 125])
@pytest.mark.parametrize(
    ("name", "module", "amperes", "hot", "volts"),
    [
        ("fast_600v", "pin_diode_thermal", 15, 125, 1.4),
        ("sic_600v", "sic_schottky", 10, 175, 2.0),
    ],
)
def test_the_subcircuit_on_a_heat_sink(
    written, ngspice, ambient, name, module, amperes, hot, volts
):
    """In this air, the loss at the sheet's hot VF holds the junction at that temperature."""
    air = hot - (1 + 2) * amperes * volts
    circuit = f"i1 0 a {amperes}\nx1 a 0 tj tc {name}_thermal\nrsink tc air 2\nvair air 0 {air}"
    commands = "op\nlet heat = i(vair)\nprint a tj tc heat"
    found = spice(written(name), name, module, circuit, commands, ambient)
    assert found["a"] == pytest.approx(volts, rel=0.02)
    assert found["heat"] == pytest.approx(amperes * found["a"], rel=2e-3)
    assert found["tj"] - found["tc"] == pytest.approx(found["heat"], rel=1e-4)
    assert found["tj"] == pytest.approx(hot, abs=1.5)


@pytest.mark.parametrize(
    ("name", "module"), [("fast_600v", "pin_diode_thermal"), ("sic_600v", "sic_schottky")]
)
def test_the_subcircuit_has_the_foster_impedance(written, ngspice, name, module):
    times = [2e-4, 2e-3, 0.02, 0.2]
    circuit = f"x1 0 0 tj tc {name}_thermal\nvc tc 0 80\nip 0 tj pwl(0 0 1n 10)"
    commands = "tran 10u 0.2\n" + "\n".join(
        f"meas tran t{at} find v(tj) at={time}" for at, time in enumerate(times)
    )
    found = spice(written(name), name, module, circuit, commands)
    terms = read_part(PARTS / f"{name}.toml").foster
    wanted = [-10 * sum(r * np.expm1(-time / tau) for r, tau in terms) for time in times]
    assert [found[f"t{at}"] - 80 for at in range(4)] == pytest.approx(wanted, rel=2e-3)


@pytest.mark.parametrize("pins", ["tj tj", "j tj"])
@pytest.mark.parametrize(
    ("name", "module"), [("fast_600v", "pin_diode_thermal"), ("sic_600v", "sic_schottky")]
)
def test_in_a_chopper_the_subcircuit_heats_by_what_it_takes_in(
    written, ngspice, name, module, pins
):
    circuit = (
        f"i1 0 sw 10\nvd sw a 0\nx1 a bus {pins} {name}_thermal\nvbus bus 0 400\nvj tj 0 100\n"
        "mq sw g 0 q\n.model q vdmos(rg=25 vto=4 rd=80m kp=12 cgdmax=1.2n cgdmin=20p cgs=2n)\n"
        "vg g 0 pulse(0 12 1u 20n 20n 4.9u 10u)\nedrop drop 0 a bus 1"
    )
    commands = (
        "tran 20n 50u\nlet p = v(a, bus) * i(vd)\nmeas tran taken avg p from=10u to=50u\n"
        "meas tran heat avg i(vj) from=10u to=50u\nlet points = length(time)\nprint points\n"
        "meas tran vf find v(drop) at=0"
    )
    found = spice(written(name), name, module, circuit, commands)
    assert found["points"] < 2 * 50e-6 / 20e-9
    if pins == "tj tj":
        assert found["heat"] == pytest.approx(found["taken"], rel=0.02)
    else:
        # The ladder starts in balance with 10 A at DC, and its case lags by milliseconds.
        assert found["heat"] == pytest.approx(10 * found["vf"], rel=1e-3)


# So short a lifetime leaks enough for a second, hot solution.
LEAKY = {
    "wb": 3.9279e-05,
    "nb": 3.4535e20,
    "area": 1.2421e-05,
    "tau": 2.1962e-08,
    "h": 5.9878e-20,
    "hratio": 0.0015851,
    "dn": 0.0030784,
    "dp": 0.0012314,
    "ni": 1e16,
    "vsat": 70568.0,
    "rs": 0.0012399,
    "kbv": 0.96552,
    "mobile": 1.0,
    "xdn": -1.9005,
    "xdp": -1.7005,
    "xtau": 4.4781,
    "xh": -2.7225,
    "xbv": 0.35,
    "tnom": 298.15,
    "cvol": 0.0,
}
LARGE = {
    "wb": 0.00016247,
    "nb": 2.3364e19,
    "area": 4.2395e-05,
    "tau": 1.7584e-06,
    "h": 4.2487e-20,
    "hratio": 0.0023743,
    "dn": 0.0029746,
    "dp": 0.0011899,
    "rs": 0.0040637,
    "kbv": 0.77394,
    "xtau": 2.7435,
    "xh": -1.1432,
    "cvol": 0.0,
}


def on_a_cold_plate(folder, foster, values, circuit, commands, celsius=27):
    library = emit_subcircuit(Part("d", "pin_diode", foster=foster), "pin_diode_thermal", values)
    (folder / "d.lib").write_text(library, encoding="utf-8")
    shutil.copy(compile_model(load_model("pin_diode_thermal")), folder / "die.osdi")
    return spice(folder, "d", "die", f"{circuit}\nx1 a out tj tc d_thermal", commands, celsius)


@pytest.mark.parametrize("celsius", [-40, 27, 60, 85, 125, 175])
def test_a_blocking_subcircuit_finds_the_cool_solution(tmp_path, ngspice, celsius):
    foster = [(0.1, 3e-4), (0.3, 3e-3), (0.5, 0.03)]
    circuit = (
        "vin in 0 200\nl1 in sw 500u\nmq sw g 0 q\nls sw a 15n\nvo out 0 400\nvc tc 0 100\n"
        ".model q vdmos(rg=3 vto=4 rd=50m rs=10m kp=20 cgdmax=1.2n cgdmin=20p cgs=2n cjo=600p)\n"
        "vg g 0 0"
    )
    found = on_a_cold_plate(tmp_path, foster, LEAKY, circuit, "op\nprint tj", celsius)
    assert found["tj"] == pytest.approx(100, abs=1)


def test_a_subcircuit_that_sheds_no_heat_takes_long_steps(tmp_path, ngspice):
    foster = [(0.0234, 0.01), (0.1287, 0.02), (0.1248, 0.05), (0.1131, 0.1)]
    circuit = (
        "vdc p 0 900\nlst p out 40n\nrst p out 20\nll out sw 1m\nrl out sw 10k\nmq sw g 0 q\n"
        ".model q vdmos(rg=11 vto=5 rd=10m rs=2m kp=60 cgdmax=3n cgdmin=100p cgs=15n cjo=2n)\n"
        "vg g 0 pwl(0 -5 1u -5 1.05u 15)\nvd sw a 0\nvc tc 0 125"
    )
    commands = "tran 20n 8u\nlet points = length(time)\nprint points"
    assert on_a_cold_plate(tmp_path, foster, LARGE, circuit, commands)["points"] < 2 * 8e-6 / 20e-9


def test_a_leakage_that_no_figure_sets_is_told(written, ngspice):
    folder = written("fast_600v")
    notes = " ".join(json.loads((folder / "fast_600v.json").read_text(encoding="utf-8"))["notes"])
    value, prefix, celsius = re.search(r"card's is (\S+) (.)A at 600 V, (\d+) °C", notes).groups()
    test = Conditions("leakage", float(celsius) + 273.15, voltage=600)
    found = measured(folder, "fast_600v", "fast_600v", "pin_diode", test)["leakage"]
    assert float(value) * {"µ": 1e-6, "m": 1e-3}[prefix] == pytest.approx(found, rel=2e-3)


def test_vacask_alone_makes_a_self_heating_card(tmp_path, ngspice):
    part = sheet("fast_600v") | {"model": "pin_diode_thermal", "name": "UF15"}
    result = fit_datasheet(part, tmp_path, simulator="vacask", jobs=2)
    assert (result.passed, result.simulator) == (True, "vacask")
    assert_meets(read_part(part), tmp_path, "UF15", "uf15")


def test_what_a_sparse_sheet_leaves_open_is_physical():
    forward = [{"current": 10, "voltage": 1.3}]
    result = fit_datasheet(
        {"name": "d1", "model": "pin_diode", "vrrm": 600, "forward": forward}, jobs=1
    )
    card = result.parameters
    assert result.passed
    assert 40e-6 < card["wb"] < 100e-6 and 5e19 < card["nb"] < 3e20 and 20e-9 < card["tau"] < 5e-6
    assert 50e4 < 10 / card["area"] < 400e4
    assert card["xtau"] == pytest.approx(1.5, abs=1e-3)
    assert any(
        "usual values" in note and "lifetime over temperature" in note for note in result.notes
    )


def test_a_sheet_with_no_figures_gives_a_usual_diode(tmp_path):
    result = fit_datasheet({"name": "d1", "model": "sic_schottky"}, tmp_path, jobs=1)
    assert (result.passed, result.figures) == (True, [])
    assert "fitted to no figures" in (tmp_path / "d1.lib").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("voltage = 2.05 }", "voltage = 1.05 }", "contradicts VF = 1.05 V at 20 A, 25 °C"),
        # No barrier with a resistance bends upwards.
        ("voltage = 2.05 }", "voltage = 3.05 }", "VF = 3.05 V at 20 A, 25 °C is out of reach"),
    ],
)
def test_one_wrong_figure_is_named_and_spoils_no_other(cli, old, new, message):
    Path("p.toml").write_text((PARTS / "sic_600v.toml").read_text().replace(old, new))
    status, said = cli("datasheet", "p.toml", "--jobs", "1")
    assert status == 1
    assert message in said
    assert said.count("MISSED") == 1
    assert "does NOT meet" in " ".join(
        Path("out/sic_600v.lib").read_text().replace("*", "").split()
    )


def test_it_replaces_only_its_own_files(cli):
    Path("p.toml").write_text('name = "d1"\nmodel = "sic_schottky"\nvrrm = 650')
    assert cli("datasheet", "p.toml")[0] == cli("datasheet", "p.toml")[0] == 0
    Path("out/d1.lib").write_text("mine")
    assert (cli("datasheet", "p.toml")[0], Path("out/d1.lib").read_text()) == (2, "mine")


def test_a_triangle_gives_its_closed_form():
    time, current = np.array([0.0, 3, 7, 8]), np.array([2.0, -4, 0, 1])
    found = read_recovery(time, current, -time).values
    assert found == pytest.approx({"irm": 4, "trr": 5.6, "qrr": 12 - 0.08, "peak": 8})
    assert read_recovery(time[:2], current[:2], time[:2]).failure


@pytest.mark.parametrize(
    ("current", "rating", "slope", "qrr"),
    [(15, 600, 2e8, 95e-9), (30, 1200, 5e8, 2.2e-6), (10, 1200, 5e7, 20e-6)],
)
def test_start_values_recover_about_the_given_charge(current, rating, slope, qrr):
    card = card_from_datasheet(current, rating, qrr=qrr, slope=slope)
    test = Conditions("recovery", 300, current, 2 / 3 * rating, slope)
    bench = Bench(
        QuietRunner(load_model("pin_diode"), "vacask"), 0, {test: 2 * (qrr / slope) ** 0.5}
    )
    assert bench.measure([(test, card)])[0].values["qrr"] == pytest.approx(qrr, rel=0.2)


def test_a_dc_fit_keeps_what_the_datasheet_says_of_rating_and_recovery(tmp_path):
    (tmp_path / "vf.csv").write_text("V,I\n1.3,5\n1.55,10\n1.7,15\n2.0,30\n")
    figures = {"forward_current": 15, "reverse_voltage": 600, "qrr": 95e-9, "slope": 2e8}
    found = fit("pin_diode", tmp_path / "vf.csv", datasheet=figures, budget=20, jobs=1)
    start = card_from_datasheet(**figures)
    assert sorted(found.estimates) == ["area", "h", "nb"]
    assert [found.parameters[name] for name in ("wb", "tau")] == [start["wb"], start["tau"]]
    assert any("vaforge datasheet" in note for note in found.notes)

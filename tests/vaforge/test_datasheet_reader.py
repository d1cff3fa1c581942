from pathlib import Path

import pytest

from vaforge.datasheet.contradictions import contradictions
from vaforge.datasheet.reader import read_part

HEAD = 'name = "d1"\nmodel = "pin_diode"\n'
TEST = {"current": 15, "slope": 200e6, "voltage": 400}


def recovery(words):
    return HEAD + f"recovery = [{{ current = 15, voltage = 400, {words} }}]"


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("trr", "45ns", 45e-9),
        ("trr", "45 NS", 45e-9),
        ("trr", "0.045 µs", 45e-9),
        ("trr", "4.5e-8", 45e-9),
        ("qrr", "95nC", 95e-9),
        ("qrr", "1.5 mC", 1.5e-3),
        ("irm", "4 A", 4),
        ("irm", "400mA", 0.4),
        ("slope", "200 A/µs", 2e8),
        ("slope", "1.5kA/us", 1.5e9),
        ("slope", "1 A/ns", 1e9),
        ("slope", "200meg", 2e8),
        ("voltage", "0.4kV", 400),
        ("temperature", "−40 °C", 233.15),
        ("temperature", "125degC", 398.15),
        ("temperature", "125℃", 398.15),
    ],
)
def test_a_value_may_carry_its_unit(key, text, value):
    part = read_part(
        {"name": "d1", "model": "pin_diode", "recovery": [TEST | {"irm": 1, key: text}]}
    )
    found = part.figures[0].test._asdict() | {each.quantity: each.value for each in part.figures}
    assert found[key] == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows(tmp_path, encoding):
    text = HEAD + 'leakage = [{ voltage = 9, temperature = "125 °C", current = "5 µA" }]\n'
    text = text.replace("voltage = ", "voltage\xa0=\xa0")
    (tmp_path / "p.toml").write_text(text, encoding=encoding, newline="\r\n")
    ((test, _, value),) = read_part(tmp_path / "p.toml").figures
    assert (test.temperature, value) == (398.15, 5e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "foward = []", "Did you mean 'forward'?"),
        (f"```toml\n{HEAD}```", "Remove the lines with"),
        (HEAD + "vrrm = “600”", "straight quotes"),
        (HEAD + "vrrm = 1,200", "no grouping"),
        (HEAD + "VRRM = 600", "Did you mean 'vrrm'?"),
        (
            HEAD + "forward = [{ current = 1, vf = 1 }]",
            "row 1: there is no key 'vf' here. Did you mean 'voltage'?",
        ),
        (HEAD + "forward = [{ current = 1 }]", "the key 'voltage' is missing"),
        (HEAD + "forward = [1.7]", "write a table such as"),
        (HEAD + "forward = [{ current = 1, voltage = 1700 }]", 'write "1700mV"'),
        (HEAD + 'forward = [{ current = 1, voltage = "1,700" }]', "has a comma"),
        (HEAD + 'forward = [{ current = "1V", voltage = 1 }]', "'1V' is not in A"),
        (HEAD + "forward = [{ current = 1, voltage = 1, temperature = 25 }]", "25C or 25K"),
        (HEAD + "forward = [{ current = 1, voltage = 1, temperature = -40 }]", "-40C"),
        (HEAD + 'forward = [{ current = 1, voltage = 1, temperature = "25K" }]', "outside -100 to"),
        (HEAD + 'forward = [{ current = 1, voltage = 1, temperature = "77F" }]', "300K or 25C"),
        (HEAD + "forward = [" + "{ current = 1, voltage = 1 }," * 101 + "]", "at most 100"),
        (HEAD + "capacitance = [{ voltage = 1, capacitance = 25 }]", 'write "25pF"'),
        (HEAD + 'capacitance = [{ voltage = 1, capacitance = "25F" }]', "outside"),
        (HEAD + 'capacitance = [{ voltage = 1, capacitance = "25pH" }]', "is not in F"),
        (HEAD + "leakage = [{ voltage = 600, current = 10 }]", 'write "10uA"'),
        (HEAD + 'leakage = [{ voltage = -600, current = "1u" }]', "Give its size"),
        (recovery("slope = 200, irm = 4"), 'write "200A/us"'),
        (recovery('slope = "200M", irm = 4'), "Write m or meg"),
        (recovery('slope = "200V/us", irm = 4'), "is not in A/s"),
        (recovery("didt = 2e8, irm = 4"), "Did you mean 'slope'?"),
        (recovery("slope = 2e8, trr = 45"), 'write "45ns"'),
        (recovery("slope = 2e8, qrr = 95"), 'write "95nC"'),
        (recovery("slope = 2e8, trr = 45n"), 'in quotes, as in "45n"'),
        (recovery("slope = 2e8"), "at least one of irm, trr, qrr"),
        (recovery("slope = 2e8, irm = nan"), "is not a number"),
        (recovery("slope = 2e8, irm = true"), "is not a number"),
        (recovery("slope = 2e8, irm = [4, 7]"), "is not a number"),
        (HEAD + "foster = { r = [1, 2], tau = [1] }", "2 of r and 1 of tau"),
        (HEAD + "foster = { r = [0], tau = [1] }", "outside"),
        (HEAD + "foster = { r = [1], c = [1] }", "no key 'c'"),
        (HEAD + "[foster]\nr = [1]\ntau = [1]\nvrrm = 600", "Move it above"),
        (HEAD + "format_version = 2", "Upgrade VAForge"),
        (HEAD + 'format_version = "one"', "write format_version = 1"),
        ('name = "d1"', "the key 'model' is missing"),
        ('name = "d1"\nmodel = "pin"', "Choose from: pin_diode, pin_diode_thermal, sic_schottky"),
        ('name = "1N4007"\nmodel = "pin_diode"', 'Write name = "d1N4007"'),
        ('name = "../x\\n.end"\nmodel = "pin_diode"', 'Write name = "d___x__end"'),
        ('name = "pin_diode"\nmodel = "pin_diode"', 'Write name = "my_pin_diode"'),
        ('name = "NPN"\nmodel = "pin_diode"', 'Write name = "my_NPN"'),
    ],
)
def test_a_mistake_is_named_with_its_mend(cli, text, message):
    Path("p.toml").write_text(text, encoding="utf-8")
    status, said = cli("datasheet", "p.toml")
    assert status == 2
    assert message in said
    assert not Path("out").exists()


def rows(kind, *keys):
    return lambda *values: {kind: [dict(zip(keys, each, strict=True)) for each in values]}


forward = rows("forward", "current", "voltage")
capacitance = rows("capacitance", "voltage", "capacitance")
leakage = rows("leakage", "voltage", "temperature", "current")


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        (forward((10, 1.7), (20, 1.5)), "rises with the current"),
        (forward((10, 1.7), (10, 1.5)), "the test is the same"),
        (forward((10, 1.7), (10, 1.69), (20, 1.68)), None),
        (capacitance((1, "20p"), (100, "50p")), "falls with the voltage"),
        (leakage((600, "25C", "1m"), (600, "125C", "1u")), "rises with the temperature"),
        (leakage((600, "25C", "1m"), (100, "125C", "1u")), None),
        (leakage((700, "25C", "1u")), "above vrrm = 600 V"),
        ({"recovery": [TEST | {"irm": 20, "trr": "45n"}]}, "the 100 ns it takes to reach Irm"),
        ({"recovery": [TEST | {"irm": 20, "qrr": "95n"}]}, "the 1 µC that flows before"),
        ({"recovery": [TEST | {"irm": 4, "trr": "45n", "qrr": "1u"}]}, "Irm·trr, which is 180 nC"),
        ({"recovery": [TEST | {"trr": "40n", "qrr": "1u"}]}, "the 160 nC that this slope"),
        ({"recovery": [TEST | {"irm": 4, "trr": "45n", "qrr": "95n"}]}, None),
    ],
)
def test_figures_that_no_diode_could_meet_are_named(figures, message):
    found = contradictions(read_part({"name": "d1", "model": "pin_diode", "vrrm": 600, **figures}))
    assert [message in each for each in found] == [True] * bool(message)

"""The Gummel-Poon example against ngspice's own transistor. Every card here is made up."""

import re
from pathlib import Path

import numpy as np
import pytest

import codegen
from modelspec import load_file
from validation import (
    Ac,
    Circuit,
    Noise,
    OperatingPoint,
    Options,
    Pulse,
    Sweep,
    Transient,
    simulate,
)
from validation.simulation.engines.ngspice import run_netlist

(MODEL,) = load_file(Path(__file__).parent.parent / "examples/gummel_poon.py")

# ngspice's k/q is CODATA 2014's, 3.4e-7 below ours, which an exponent of 40 makes 1.4e-5 of a
# current. Its device therefore runs that much warmer, so that both have one thermal voltage.
WARMER = (1.380649e-23 / 1.602176634e-19) / (1.38064852e-23 / 1.6021766208e-19)
STEADY = 1e-5
SWITCHING = 5e-3
# A compiled model's charge is kept from before the last Newton step. At reltol=1e-5, what that
# drops of the stored charge moves the turn-off edge by 0.2 ns, or 2 % of full scale.
CONVERGED = Options(reltol=1e-7, vntol=1e-9)


def card(text):
    return {name: float(value) for name, value in re.findall(r"(\w+)=(\S+)", text)}


CARDS = {
    "defaults": {},
    "discrete": card("""
        IS=2e-14 BF=220 NF=1.01 VAF=90 IKF=0.15 ISE=5e-14 NE=1.6 BR=5 NR=1.02 VAR=20 IKR=0.05
        ISC=1e-13 NC=1.8 RB=40 RBM=8 IRB=3e-4 RE=0.4 RC=1.2 CJE=12e-12 VJE=0.72 MJE=0.35 CJC=5e-12
        VJC=0.6 MJC=0.4 XCJC=0.7 TF=4e-10 XTF=4 VTF=5 ITF=0.4 TR=4e-8 XTB=1.5 KF=2e-15 AF=1.1
        TNOM=25"""),
    "integrated": card("""
        IS=4e-17 BF=450 VAF=120 IKF=0.025 NKF=0.6 ISE=2e-17 NE=2 BR=15 VAR=4 IKR=2e-3 ISS=1e-17
        NS=1.1 RB=90 RBM=25 RE=4 RC=18 CJE=1e-12 VJE=0.95 MJE=0.25 CJC=6e-13 VJC=0.7 XCJC=0.4
        CJS=8e-13 VJS=0.6 MJS=0.3 FC=0.8 TF=1e-10 XTF=8 VTF=2 TR=1e-9 EG=1.04 XTI=3.5 XTB=-0.9
        TRB1=1.5e-3 TRB2=4e-6 TRM1=1e-3 TRM2=-2e-6 TRC1=2e-3 TRC2=5e-6 TRE1=-1e-3 TRE2=3e-6
        KF=3e-12 SUBS=1 TNOM=60"""),
    "aliases": card("""
        IS=1e-15 VA=50 VB=12 IK=0.02 NK=0.45 C2=30 C4=5 RB=25 RE=1 RC=6 TRB=2e-3 TRE=1e-3 TRC=3e-3
        CJE=3e-12 PE=0.8 ME=0.4 CJC=2e-12 PC=0.65 MC=0.5 CCS=2e-12 PS=0.7 MS=0.45 ISS=3e-16 TF=3e-10
        XTF=2 ITF=0 VTF=0 IKR=0 IRB=0 TR=1e-8 SUBS=-1 TREF=0"""),
}
TEMPERATURES = (-40, 27, 125)

each_card = pytest.mark.parametrize("name", CARDS)
each_polarity = pytest.mark.parametrize("sign", [1, -1], ids=["npn", "pnp"])
pytestmark = pytest.mark.usefixtures("ngspice")


def both(wire, analysis, values, sign=1, celsius=27, options=None, area=1):
    """Our result and that of ngspice's device, each alone in the circuit that `wire` completes."""
    ours, theirs = Circuit(celsius + 273.15), Circuit((celsius + 273.15) * WARMER)
    ours.device("q", MODEL, list("cbes"), values={**values, "polarity": sign, "AREA": area})
    lower = {name.lower(): value for name, value in values.items()}  # `builtin` takes no capitals.
    nominal = "tref" if "tref" in lower else "tnom"
    lower[nominal] = (lower.get(nominal, 27) + 273.15) * WARMER - 273.15
    theirs.builtin("q", "npn" if sign > 0 else "pnp", list("cbes"), lower, {"area": area})
    for circuit in (ours, theirs):
        wire(circuit, sign)
    return [simulate(circuit, analysis, "ngspice", options=options) for circuit in (ours, theirs)]


def held(**volts):
    """A source on each terminal. That of the base carries the AC signal."""

    def wire(circuit, sign):
        for node in "cbes":
            circuit.voltage_source(
                f"v{node}", node, "0", sign * volts.get(node, 0), ac=float(node == "b")
            )

    return wire


def stage(drive, values):
    """A common-emitter stage. Its substrate is reverse-biased, whichever region it meets."""

    def wire(circuit, sign):
        circuit.voltage_source("vin", "in", "0", drive(sign), ac=1)
        circuit.voltage_source("vcc", "cc", "0", 5 * sign)
        circuit.resistor("rb", "in", "b", 1e3)
        circuit.resistor("rc", "cc", "c", 1e3)
        circuit.resistor("re", "e", "0", 50)
        circuit.resistor("rs", "s", "0" if values.get("SUBS", sign) > 0 else "cc", 100)

    return wire


def relative(results, signals, least=0.0):
    ours, theirs = results
    return max(
        np.max(np.abs(ours[name] - theirs[name]) / np.maximum(np.abs(theirs[name]), least))
        for name in signals
    )


def fixed_base(values):
    """The card with a base resistance that does not follow the bias."""
    fixed = {name: value for name, value in values.items() if name not in ("RBM", "TRM1", "TRM2")}
    return fixed | {"TRM1": fixed.get("TRB1", fixed.get("TRB", 0)), "TRM2": fixed.get("TRB2", 0)}


def dc_error(values, sign, celsius):
    runs = [
        (held(c=3, s=-1), Sweep("vb", -1 * sign, 1 * sign, 41)),  # Forward Gummel plot
        (held(e=2, s=-1), Sweep("vb", -1 * sign, 1 * sign, 41)),  # Reverse
        (held(b=0.75), Sweep("vc", 0, 10 * sign, 101)),  # Out of saturation
        (held(b=0.2, c=0.1), Sweep("vs", -0.6 * sign, 0.9 * sign, 31)),  # Substrate diode
    ]
    # Rounding a few volts across 0.1 Ω leaves 1e-14 A, which is 1e-5 of 1 nA. With an abstol
    # far below that, Newton's method may never stop.
    options = Options(reltol=1e-9, abstol=3e-15, vntol=1e-12)
    currents = [f"i(v{node})" for node in "cbes"]
    return max(relative(both(*run, values, sign, celsius, options), currents, 1e-9) for run in runs)


def ac_error(values, sign, celsius, volts):
    results = both(
        stage(lambda sign: volts * sign, values), Ac(1e3, 1e10, 3), values, sign, celsius
    )
    return relative(results, ["v(c)", "v(b)", "v(e)"])


def noise_error(values, sign, celsius, volts):
    analysis = Noise(1, 1e10, 2, output="c")
    results = both(stage(lambda sign: volts * sign, values), analysis, values, sign, celsius)
    return relative(results, ["noise"])


def switching(values, sign, celsius):
    wire = stage(
        lambda sign: Pulse(-sign, 3 * sign, rise=5e-9, width=6e-8, fall=5e-9, delay=1e-8), values
    )
    return both(wire, Transient(3e-7, 5e-11), values, sign, celsius, options=CONVERGED)


def of_full_scale(results):
    ours, theirs = results
    return max(
        np.max(np.abs(ours.at(name, theirs.axis) - theirs[name])) / np.max(np.abs(theirs[name]))
        for name in ("v(c)", "v(b)", "v(e)")
    )


@each_card
@each_polarity
@pytest.mark.parametrize("celsius", TEMPERATURES)
class TestAgainstNgspice:
    def test_dc(self, name, sign, celsius):
        assert dc_error(CARDS[name], sign, celsius) < STEADY

    @pytest.mark.parametrize("volts", [0.9, 2.5], ids=["active", "saturated"])
    def test_ac_and_noise(self, name, sign, celsius, volts):
        values = fixed_base(CARDS[name])
        assert ac_error(values, sign, celsius, volts) < STEADY
        assert noise_error(values, sign, celsius, volts) < STEADY

    def test_switching(self, name, sign, celsius):
        assert of_full_scale(switching(CARDS[name], sign, celsius)) < SWITCHING


@pytest.mark.filterwarnings("ignore:.*is limited to")
@pytest.mark.parametrize("text", ["NKF=1.3 IKF=0.01", "FC=1 CJE=1e-12", "MJE=1.2 CJE=1e-12"])
def test_a_value_beyond_its_limit_is_cut_as_in_ngspice(text):
    assert ac_error(card(text), 1, 125, 0.9) < STEADY


@each_polarity
def test_the_outputs_are_the_hybrid_pi(sign):
    ours, _ = both(held(c=3, b=0.6), OperatingPoint(), card("IS=1e-15 VAF=50 TF=1e-9"), sign)
    vt = 1.380649e-23 * 300.15 / 1.602176634e-19
    ideal = 1e-15 * np.exp(0.6 / vt)
    early = 1 + 2.4 / 50
    expected = {
        "ic": ideal * early,
        "ib": ideal / 100,
        "gm": ideal * early / vt - ideal / 50,
        "go": ideal / 50,
        "gpi": ideal / 100 / vt,
        "cpi": 1e-9 * ideal * early / vt,
    }
    for name, value in expected.items():
        assert ours[f"q.{name}"] == pytest.approx(value, rel=1e-4, abs=0), name  # gmin adds 2e-5.


@pytest.mark.parametrize("name", ["discrete", "integrated"])
def test_switching_with_excess_phase(name):
    delayed = switching(CARDS[name] | {"PTF": 40}, 1, 27)
    assert of_full_scale(delayed) < SWITCHING
    assert of_full_scale([switching(CARDS[name], 1, 27)[0], delayed[1]]) > 2 * SWITCHING


def test_excess_phase_in_ac_is_the_bessel_filter_of_ngspices_delay():
    ours, theirs = both(held(c=3, b=0.7), Ac(1e6, 1e9), card("TF=1e-9 PTF=30"))
    delay = 2j * np.pi * ours.axis * np.radians(30) * 1e-9
    bessel_over_delay = np.exp(delay) / (1 + delay + delay**2 / 3)
    assert ours["i(vc)"] / theirs["i(vc)"] == pytest.approx(bessel_over_delay, rel=STEADY)


def test_ac_is_the_slope_of_ngspices_dc_curve_where_its_own_ac_is_not():
    wire, values = held(c=3, b=0.8), CARDS["discrete"]
    current = both(wire, Sweep("vb", 0.7999, 0.8001, 3), values)[1]["i(vc)"]
    slope = (current[2] - current[0]) / 2e-4
    ours, theirs = (each["i(vc)"][0].real for each in both(wire, Ac(1, 10, 1), values))
    assert ours == pytest.approx(slope, rel=STEADY)
    assert theirs == pytest.approx(0.96 * slope, rel=1e-3)


@each_card
def test_area_is_a_scaled_card(name):
    """ngspice's own AREA is no reference, since it squares it in the reverse current."""
    values = {"IS": 1e-16} | CARDS[name]
    powers = dict.fromkeys(["RB", "RBM", "RE", "RC"], -1) | dict.fromkeys(
        ["IS", "ISE", "ISC", "ISS", "IKF", "IK", "IKR", "IRB", "ITF", "CJE", "CJC", "CJS", "CCS"], 1
    )
    scaled = {key: value * 3.0 ** powers.get(key, 0) for key, value in values.items()}
    for volts in (0.9, 2.5):
        wire = stage(lambda sign, volts=volts: volts, values)
        for analysis, signal in ((Ac(1e3, 1e10), "v(c)"), (Noise(1, 1e10, output="c"), "noise")):
            results = both(wire, analysis, values, area=3)[0], both(wire, analysis, scaled)[0]
            assert relative(results, [signal]) < STEADY


VENDOR = """(Is=7.1f Xti=3 Eg=1.11 Vaf=70.5 Bf=380 Ne=1.27 Ise=7.1f Ikf=62.5m Xtb=1.5
+ Br=.81 Nc=2 Isc=0 Ikr=0 Rc=1.1 Cjc=3.5p Mjc=.31 Vjc=.75 Fc=.5 Cje=4.6p
+ Mje=.26 Vje=.75 Tr=220n Tf=310p Itf=.4 Vtf=4 Xtf=2 Rb=10 TNOM=25)"""


@pytest.mark.parametrize(("kind", "sign"), [("NPN", 1), ("PNP", -1)])
def test_a_model_line_as_vendors_write_it(kind, sign, tmp_path):
    netlist = tmp_path / "vendor.cir"
    netlist.write_text(
        f"""* One parameter list for both devices, with no substrate terminal
.MODEL THEIRS {kind}{VENDOR}
.MODEL OURS gummel_poon polarity={sign} {VENDOR}
.temp 85
.options reltol=1e-9
vcc cc 0 {9 * sign}
vin in 0 {0.7 * sign} ac 1
rb1 in b1 10k
rb2 in b2 10k
rc1 cc c1 1k
rc2 cc c2 1k
Q1 c1 b1 0 THEIRS
N2 c2 b2 0 OURS
.control
pre_osdi {codegen.compile_model(MODEL)}
set num_threads=1
set numdgt=12
op
print v(cc,c1) v(cc,c2)
ac lin 1 1meg 1meg
print vm(c1) vm(c2)
quit
.endc
.end
""",
        encoding="utf-8",
    )
    printed = re.findall(r"^v\S+ = (\S+)", run_netlist(netlist, 60), re.MULTILINE)
    their_drop, our_drop, their_gain, our_gain = map(float, printed)
    assert 1 < sign * their_drop < 8
    assert our_drop == pytest.approx(their_drop, rel=STEADY)
    assert our_gain == pytest.approx(their_gain, rel=STEADY)

"""The Gummel-Poon bipolar transistor, which takes a SPICE parameter list as it stands.

    .model q1 gummel_poon polarity=-1 (IS=2E-14 BF=180 VA=60 TNOM=25)
    n1 c b e q1 area=2

Keep a space before the parenthesis, or ngspice drops the first value.

The collector current is (If − Ir)/qb, where qb is the base's majority charge over its value at
rest. Parameters have ngspice's meanings, and tests/test_gummel_poon.py compares the two devices.
They differ on purpose in these places:

- The base resistance follows the signal in AC, as it does in DC and in transients. ngspice's AC
  and noise analyses hold it at its operating value. With RBM = RB there is no difference.
- Excess phase is one Bessel filter in every analysis. ngspice's AC analysis has a pure delay.
- AREA scales the reverse current Ir once. ngspice 46 scales it twice.
- The substrate diode conducts in AC too. ngspice's AC analysis has only its capacitance.
- A built-in voltage stays above 10 mV when hot. ngspice's passes zero, and the analysis fails.

At SPICE's default tolerances, the storage time of a compiled model comes out about 1 % long.
`.options reltol=1e-7 vntol=1e-9` removes that.

For `vaforge fit`, name the parameters with `--free`: one kind of data fixes only some of them.
"""

from sympy import Abs, Max, Min, Piecewise, cos, exp, log, pi, sin, sqrt

from modelspec import (
    BOLTZMANN,
    ELEMENTARY_CHARGE,
    Model,
    flicker_noise,
    function,
    level_below,
    limexp,
    quantity,
    shot_noise,
)
from validation import Circuit, Curve, Plot, Sweep, bench, compare_curves

AMPERE, ROOM = quantity(1, "A"), quantity(300.15, "K")

bjt = Model(
    "gummel_poon",
    "Bipolar transistor with SPICE's parameters.",
    reference="Gummel and Poon (1970); Massobrio and Antognetti (1993), chapter 2",
)
c, b, e = bjt.terminals("c", "b", "e", descriptions=["Collector", "Base", "Emitter"])
(s,) = bjt.terminals("s", optional=True, descriptions=["Substrate"])
ci = bjt.node("ci", "Inner collector")
bi = bjt.node("bi", "Inner base")
ei = bjt.node("ei", "Inner emitter")


def positive(name, default, unit, description, typical=None, *aliases):
    return bjt.parameter(
        name, default, unit, description, above=0, typical=typical, aliases=aliases
    )


def optional(name, default, unit, description, typical=None, *aliases):
    """A parameter that may be zero, which switches its effect off."""
    return bjt.parameter(
        name, default, unit, description, minimum=0, typical=typical, aliases=aliases
    )


SIGN = {"minimum": -1, "maximum": 1, "exclude": [0]}
polarity = bjt.integer("polarity", 1, "+1 for npn, -1 for pnp", **SIGN)
SUBS = bjt.integer("SUBS", polarity, "Substrate at the collector (+1) or the base (-1)", **SIGN)
AREA = bjt.parameter("AREA", 1, "", "Emitter area, over that of the card", above=0, instance=True)

IS = positive("IS", 1e-16, "A", "Transport saturation current", (1e-20, 1e-12))
BF = positive("BF", 100, "", "Ideal forward gain", (20, 2000))
NF = positive("NF", 1, "", "Forward emission coefficient", (0.95, 1.1))
VAF = optional("VAF", 0, "V", "Forward Early voltage; 0 is infinite", (10, 500), "VA")
IKF = optional("IKF", 0, "A", "Forward knee current; 0 is infinite", (1e-3, 3), "IK")
NKF = positive("NKF", 0.5, "", "Exponent of high injection", (0.4, 0.9), "NK")
ISE = optional("ISE", 0, "A", "Emitter leakage; above 1e-4, a multiple of IS", (1e-19, 1e-11), "C2")
NE = positive("NE", 1.5, "", "Its emission coefficient", (1.2, 2.5))
BR = positive("BR", 1, "", "Ideal reverse gain", (0.1, 100))
NR = positive("NR", 1, "", "Reverse emission coefficient", (0.95, 1.1))
VAR = optional("VAR", 0, "V", "Reverse Early voltage; 0 is infinite", (2, 100), "VB")
IKR = optional("IKR", 0, "A", "Reverse knee current; 0 is infinite", (1e-4, 1))
ISC = optional("ISC", 0, "A", "Collector leakage, given as ISE is", (1e-19, 1e-11), "C4")
NC = positive("NC", 2, "", "Its emission coefficient", (1.2, 2.5))
ISS = optional("ISS", 0, "A", "Substrate saturation current", (1e-20, 1e-13))
NS = positive("NS", 1, "", "Its emission coefficient", (0.95, 1.5))

RB = optional("RB", 0, "Ohm", "Base resistance at low current", (1, 1000))
RBM = optional("RBM", RB, "Ohm", "Base resistance at high current", (0.1, 100))
IRB = optional("IRB", 0, "A", "Base current half way to RBM; with 0, qb decides", (1e-6, 1e-2))
RE = optional("RE", 0, "Ohm", "Emitter resistance", (0.05, 30))
RC = optional("RC", 0, "Ohm", "Collector resistance", (0.1, 200))

CJE = optional("CJE", 0, "F", "Emitter capacitance at 0 V", (1e-15, 1e-10))
VJE = positive("VJE", 0.75, "V", "Its built-in voltage", (0.6, 1.1), "PE")
MJE = optional("MJE", 0.33, "", "Its grading exponent", (0.1, 0.5), "ME")
CJC = optional("CJC", 0, "F", "Collector capacitance at 0 V", (1e-15, 1e-10))
VJC = positive("VJC", 0.75, "V", "Its built-in voltage", (0.5, 0.9), "PC")
MJC = optional("MJC", 0.33, "", "Its grading exponent", (0.1, 0.5), "MC")
XCJC = bjt.parameter(
    "XCJC", 1, "", "Its share at the inner base", minimum=0, maximum=1, typical=(0.1, 1)
)
CJS = optional("CJS", 0, "F", "Substrate capacitance at 0 V", (1e-15, 1e-11), "CCS", "CSUB")
VJS = optional("VJS", 0.75, "V", "Its built-in voltage", (0.5, 0.9), "PS")
MJS = optional("MJS", 0, "", "Its grading exponent", (0, 0.5), "MS")
FC = optional("FC", 0.5, "", "Share of VJE and VJC above which capacitance is linear", (0.3, 0.9))

TF = optional("TF", 0, "s", "Ideal forward transit time", (3e-13, 1e-9))
XTF = optional("XTF", 0, "", "Its rise with bias", (0.1, 100))
VTF = optional("VTF", 0, "V", "Collector voltage of that rise; 0 is infinite", (1, 20))
ITF = optional("ITF", 0, "A", "Current of that rise", (1e-3, 3))
PTF = optional("PTF", 0, "", "Excess phase at 1/(2 pi TF), in degrees", (0, 60))
TR = optional("TR", 0, "s", "Reverse transit time", (1e-11, 1e-6))

KF = optional("KF", 0, "", "Flicker noise coefficient")
AF = optional("AF", 1, "", "Flicker noise exponent of the base current")

tnom = bjt.nominal_temperature(aliases="TREF")
EG = optional("EG", 1.11, "eV", "Energy gap of the saturation currents", (0.9, 1.25))
XTI = bjt.parameter("XTI", 3, "", "Temperature exponent of IS", typical=(1, 6))
XTB = bjt.parameter("XTB", 0, "", "Temperature exponent of the gains", typical=(-2, 2.5))

bjt.warning(NKF > 1, "NKF is limited to 1.")
bjt.warning(FC > 0.9999, "FC is limited to 0.9999.")
bjt.warning(Max(MJE, MJC, MJS) > 0.999, "MJE, MJC and MJS are limited to 0.999.")

# Temperature and area.
T, vt = bjt.temperature, bjt.vt
warmth = bjt.let("warmth", T / tnom, "")
growth = bjt.let("growth", (warmth - 1) * EG / vt + XTI * log(warmth), "", "ln(IS(T)/IS)")
gain = bjt.let("gain", warmth**XTB, "", "BF(T)/BF")
is_t = bjt.let("is_t", AREA * IS * exp(growth), "A")
iss_t = bjt.let("iss_t", AREA * ISS * exp(growth), "A")


def leakage(name, value, n):
    # SPICE2 gave the leakages as C2 and C4, in multiples of IS.
    amperes = Piecewise((value * IS / AMPERE, value > 1e-4), (value, True))
    return bjt.let(name, AREA * amperes * exp(growth / n) / gain, "A")


def resistance(name, ohms, stem, *aliases):
    """Declares a resistance's two temperature coefficients, and applies them."""
    first = bjt.parameter(
        f"{stem}1", 0, "1/K", f"Linear coefficient of {name.upper()}", aliases=aliases
    )
    second = bjt.parameter(f"{stem}2", 0, "1/K^2", f"Quadratic coefficient of {name.upper()}")
    factor = bjt.let(f"{name}_factor", 1 + first * (T - tnom) + second * (T - tnom) ** 2, "")
    bjt.error((ohms > 0) & (factor <= 0), f"{stem}1 and {stem}2 leave no {name.upper()}.")
    return bjt.let(f"{name}_t", ohms * factor / AREA, "Ohm")


@function
def band_gap(t):
    """Silicon's, after Varshni."""
    return quantity(1.16, "V") - quantity(7.02e-4, "V/K") * t**2 / (t + quantity(1108, "K"))


@function
def built_in(vj, t):
    """It follows the intrinsic density. That law would take it below zero in a hot junction."""
    ratio = t / tnom
    states = 3 * BOLTZMANN * t / ELEMENTARY_CHARGE * log(ratio)
    return Max(ratio * (vj - band_gap(tnom)) + band_gap(t) - states, 0.01)


@function
def widening(vj, grading, t):
    """A junction's capacitance at 0 V, over that at 27 °C."""
    lowering = 1 - built_in(vj, t) / built_in(vj, ROOM)
    return 1 + grading * (quantity(4e-4, "1/K") * (t - ROOM) + lowering)


def junction(name, cj, vj, mj):
    """The capacitance at 0 V, the built-in voltage and the grading exponent."""
    grading = bjt.let(f"mj{name}_t", Min(mj, 0.999), "")
    cj_t = AREA * cj * widening(vj, grading, T) / widening(vj, grading, tnom)
    return bjt.let(f"cj{name}_t", cj_t, "F"), bjt.let(f"vj{name}_t", built_in(vj, T), "V"), grading


ise_t, isc_t = leakage("ise_t", ISE, NE), leakage("isc_t", ISC, NC)
rb_t, rbm_t = resistance("rb", RB, "TRB", "TRB"), resistance("rbm", RBM, "TRM")
re_t, rc_t = resistance("re", RE, "TRE", "TRE"), resistance("rc", RC, "TRC", "TRC")
emitter, collector = junction("e", CJE, VJE, MJE), junction("c", CJC, VJC, MJC)
substrate = junction("s", CJS, VJS, MJS)


# Currents.
@function
def diode(v, nvt):
    """exp(x) − 1, with SPICE3's cubic approach to −1 below x = −3."""
    x = v / nvt
    return Piecewise((limexp(x) - 1, x >= -3), (-1 - 27 * exp(-3.0) / x**3, True))


def over(x, scale):
    """x/scale, where a scale of 0 stands for infinity."""
    return Piecewise((x / scale, scale > 0), (0, True))


vbe = bjt.limited("vbe", polarity * bjt.voltage(bi, ei), vt=NF * vt, saturation=is_t)
vbc = bjt.limited("vbc", polarity * bjt.voltage(bi, ci), vt=NR * vt, saturation=is_t)
forward = bjt.let("forward", is_t * diode(vbe, NF * vt), "A", "If")
reverse = bjt.let("reverse", is_t * diode(vbc, NR * vt), "A", "Ir")
ibe = bjt.let("ibe", forward / (BF * gain) + ise_t * diode(vbe, NE * vt) + bjt.gmin * vbe, "A")
ibc = bjt.let("ibc", reverse / (BR * gain) + isc_t * diode(vbc, NC * vt) + bjt.gmin * vbc, "A")

# The floors lie far outside any working bias. They keep qb positive wherever Newton's method goes.
q1 = bjt.let("q1", 1 / level_below(1 - over(vbc, VAF) - over(vbe, VAR), 0.01, 0.005), "", "Early")
q2 = bjt.let("q2", (over(forward, IKF) + over(reverse, IKR)) / AREA, "", "High injection")
root = level_below(1 + 4 * q2, 0.01, 0.005) ** Min(NKF, 1)
qb = bjt.output("qb", q1 * (1 + root) / 2, "", "Base charge, over that at rest")
transport = bjt.let("transport", (forward - reverse) / qb, "A")
ic = bjt.output("ic", transport - ibc, "A", "Collector current, with the sign of an npn's")
ib = bjt.output("ib", ibe + ibc, "A", "Base current, likewise")

# Excess phase, after Weil and McNamee (1978): If/qb passes 1/(1 + s·td + (s·td)²/3). The unknowns
# are what that adds to it, and td times the sum's rate, so both are zero at DC and with no PTF.
td = bjt.let("td", PTF * pi / 180 * TF, "s")
lag = bjt.unknown("lag", "A", "Delayed less undelayed forward current", scale=1e-3)
rate = bjt.unknown("rate", "A", "td times the rate of the delayed current", scale=1e-3)
bjt.equation(lag, lag, td * (forward / qb + lag + rate / 3))
bjt.equation(rate, rate + lag, td * rate / 3)


# Charges.
@function
def depletion(v, cj, vj, mj, fc):
    """The integral of cj/(1 − v/vj)^mj, which goes on as its tangent above fc·vj."""
    graded = vj * (1 - (1 - v / vj) ** (1 - mj)) / (1 - mj)
    knee = vj * (1 - (1 - fc) ** (1 - mj)) / (1 - mj)
    beyond = v - fc * vj
    tangent = beyond * (1 + mj * beyond / (2 * vj * (1 - fc))) / (1 - fc) ** mj
    return cj * Piecewise((graded, v < fc * vj), (knee + tangent, True))


fc = bjt.let("fc_t", Min(FC, 0.9999), "")
flow = bjt.let("flow", Max(forward, 0), "A")
onset = bjt.let("onset", Piecewise((flow / (flow + AREA * ITF), ITF > 0), (1, True)), "")
transit = bjt.let("transit", TF * (1 + XTF * onset**2 * limexp(over(vbc / 1.44, VTF))), "s")
vbx = polarity * bjt.voltage(b, ci)
qbe = bjt.let("qbe", transit * forward / qb + depletion(vbe, *emitter, fc), "C")
qbc = bjt.let("qbc", TR * reverse + XCJC * depletion(vbc, *collector, fc), "C")
qbx = bjt.let("qbx", (1 - XCJC) * depletion(vbx, *collector, fc), "C")

noise = [shot_noise(ib, "base"), flicker_noise(KF * Abs(ib / AMPERE) ** AF * AMPERE**2)]
bjt.branch(bi, ei, current=polarity * ibe, charge=polarity * qbe, noise=noise)
bjt.branch(bi, ci, current=polarity * ibc, charge=polarity * qbc)
bjt.branch(b, ci, charge=polarity * qbx)
bjt.branch(ci, ei, current=polarity * (transport + lag), noise=shot_noise(ic, "collector"))

# The substrate meets the collector of a vertical device, and the base of a lateral one.
for name, p_side, n_side, present in (("sc", s, ci, SUBS > 0), ("bs", bi, s, SUBS < 0)):
    v = bjt.limited(
        f"v{name}", polarity * bjt.voltage(p_side, n_side), vt=NS * vt, saturation=iss_t
    )
    current = Piecewise((iss_t * diode(v, NS * vt) + bjt.gmin * v, present), (0, True))
    charge = Piecewise((depletion(v, *substrate, 0), present), (0, True))
    bjt.branch(p_side, n_side, current=polarity * current, charge=polarity * charge)

# Current crowding. SPICE rounds 144/π² and 24/π² to these figures.
drive = bjt.let("drive", Max(over(ib / AREA, IRB), 1e-9), "")
z = bjt.let("z", 14.59025 / 2.4317 * sqrt(drive) / (1 + sqrt(1 + 14.59025 * drive)), "")
crowding = 3 * cos(z) * (sin(z) - z * cos(z)) / (z * sin(z) ** 2)
share = bjt.let("share", Piecewise((crowding, IRB > 0), (1 / qb, True)), "")
rbb = level_below(rbm_t + (rb_t - rbm_t) * share, rb_t / 1e4, rb_t / 2e4)
bjt.resistor(b, bi, bjt.output("rbb", rbb, "Ohm", "Base resistance"), collapse_when=RB == 0)
bjt.resistor(e, ei, re_t, collapse_when=RE == 0)
bjt.resistor(c, ci, rc_t, collapse_when=RC == 0)

# Small-signal elements of the hybrid π, which are positive in either polarity.
bjt.slope("gm", bjt.let("ice", polarity * transport, "A"), bi, "S", "Transconductance")
bjt.slope("go", bjt["ice"], ci, "S", "Output conductance")
bjt.slope("gpi", bjt.let("i_pi", polarity * ibe, "A"), bi, "S", "Input conductance")
bjt.slope("gmu", bjt.let("i_mu", polarity * ibc, "A"), bi, "S", "Feedback conductance")
bjt.slope("cpi", bjt.let("q_pi", -polarity * qbe, "C"), ei, "F", "Emitter capacitance")
bjt.slope("cmu", bjt.let("q_mu", polarity * qbc, "C"), bi, "F", "Inner collector capacitance")

bjt.claims(polarity=polarity)
bjt.operating_range(voltage=(-1, 1), temperature=(233.15, 398.15))

# Both are vertical. Without SUBS, a pnp is lateral, as in ngspice, and so no mirror of the npn.
# fmt: off
bjt.card(
    "small_signal", "A made-up small-signal npn, not a real part.",
    IS=2e-14, BF=220, VAF=90, IKF=0.15, ISE=5e-14, NE=1.6, BR=5, VAR=20, IKR=0.05, ISC=1e-13,
    RB=40, RBM=8, IRB=3e-4, RE=0.4, RC=1.2, CJE=12e-12, VJE=0.72, MJE=0.35, CJC=5e-12, VJC=0.6,
    XCJC=0.7, TF=4e-10, XTF=4, VTF=5, ITF=0.4, TR=4e-8, XTB=1.5, KF=2e-15, AF=1.1, TNOM=25,
    SUBS=1,
)
bjt.card(
    "sige_hbt", "A made-up SiGe HBT, not a real process.",
    IS=4e-18, BF=450, VAF=120, IKF=0.025, NKF=0.6, ISE=2e-17, NE=2, BR=15, VAR=4, IKR=2e-3,
    ISS=1e-18, RB=90, RBM=25, RE=4, RC=18, CJE=14e-15, VJE=0.95, MJE=0.25, CJC=6e-15, VJC=0.7,
    XCJC=0.4, CJS=8e-15, VJS=0.6, MJS=0.3, FC=0.8, TF=1.2e-12, XTF=8, VTF=2, ITF=0.04, PTF=30,
    TR=1e-10, EG=1.04, XTI=3.5, XTB=-0.9, TRB1=1.5e-3, TRM1=1.5e-3, TRC1=2e-3, KF=3e-10, AF=2,
    SUBS=1,
)
# fmt: on


@bench(bjt)
def gummel_plot(lab):
    """Leakage, the ideal range, high injection and the resistances, at 125 °C."""
    values = {"is": 2e-14, "ise": 5e-13, "ikf": 0.1, "vaf": 90, "rb": 40, "rbm": 8, "xtb": 1.5}
    circuit = Circuit(temperature=398.15)
    circuit.voltage_source("vb", "b", "0", 0)
    circuit.voltage_source("vc", "c", "0", 3)
    for name in ("ours", "ngspice"):
        circuit.voltage_source(f"c_{name}", "c", f"c_{name}", 0)
        circuit.voltage_source(f"b_{name}", "b", f"b_{name}", 0)
    circuit.device("q1", lab.model, ["c_ours", "b_ours", "0"], values=values)
    circuit.builtin("q2", "npn", ["c_ngspice", "b_ngspice", "0"], values)
    result = lab.run(circuit, Sweep("vb", 0.1, 1, 46), "ngspice")

    def curve(pin, name):
        return Curve(f"I{pin}, {name}", result.axis, result[f"i({pin}_{name})"])

    yield compare_curves(
        "Collector and base currents",
        [(curve(pin, "ours"), curve(pin, "ngspice")) for pin in "cb"],
        tolerance=1e-5,
        floor=0,
        source="ngspice's own transistor, whose k/q is 3.4e-7 lower",
        plot=Plot("Base voltage (V)", "Current (A)", log_y=True),
    )

"""The SPICE diode at its junction's own temperature, with cards for Cree's SiC Schottky diodes."""

from __future__ import annotations

from sympy import Abs, Eq, Expr, Piecewise, exp, log

from modelspec import Model, expm1, flicker_noise, limexp, log1p, quantity, shot_noise, softplus
from modelspec.levelling import level_below
from modelspec.self_heating import with_thermal_terminal

__all__ = ["sic_schottky"]

AMPERE = quantity(1, "A")
# The knee of breakdown is this share of its voltage wide.
_KNEE = 0.002
_ONSET = quantity(0.1, "V")
# With no path for its heat, the junction has no steady state. These give the node one, so far above
# the range of the laws that it reads as runaway. The sink has to outweigh the loss in any Newton
# step: at 1 W/K, ngspice misses a third of these solutions.
_RUNAWAY, _SINK, _LEAK = quantity(1500, "K"), quantity(1e6, "W/K"), quantity(1e-12, "W/K")

# Tables 7.3 and 7.4: is, rs, n, trs1, trs2.
_CARDS = {
    "csd01060": (22.008e-18, 0.34849, 1.0313, 3.719e-3, 3.53e-5),
    "csd04060": (1e-20, 0.128, 0.8164, 3.583e-3, 2.753e-5),
    "csd06060": (479.17e-6, 70.317e-3, 4.995, 9.514e-4, 2.577e-5),
}
# Table 7.5: the mean current at a case of 150 °C, and the repetitive peak, in A.
_RATINGS = {"csd01060": (1.4, 7), "csd04060": (4, 17.5), "csd06060": (6, 32)}
_PURPOSE = (
    "Cree {part}, a 600 V part for {mean:g} A, as in Hapka's thesis. It is for forward conduction "
    "and self-heating, up to peaks of {peak:g} A. It has no capacitance and no breakdown, and its "
    "reverse current is not the part's{leak}. For switching or blocking, take sic_design_600v "
    "or make a card with vaforge datasheet."
)
# What `vaforge datasheet examples/datasheets/sic_600v.toml` gives.
_DESIGN = {
    "is": 9.847e-12,
    "n": 1.3478,
    "rs": 0.05366,
    "trs1": 0.0043537,
    "trs2": 3.3335e-05,
    "eg": 1.3923,
    "xti": 2.6957,
    "tnom": 298.15,
    "cj0": 4.7398e-10,
    "vj": 1.2178,
    "mj": 0.46548,
    "cp": 6.0655e-12,
    "irev": 1.8623e-07,
    "vrev": 150.0,
    "erev": 0.069267,
    "bv": 750.0,
    "rbv": 3.0,
}
_DESIGN_PURPOSE = (
    "For circuit design: a made-up 600 V, 10 A SiC diode, and no real part. Fitted with vaforge "
    "datasheet to forward voltage up to 20 A, capacitance and leakage, from 25 to 175 °C."
)


def _band_gap(temperature: Expr) -> Expr:
    """Eq. 2.44. SPICE takes silicon's, whatever the material."""
    fall = quantity(7.02e-4, "V/K") * temperature**2 / (temperature + quantity(1108, "K"))
    return quantity(1.16, "V") - fall


def _kept_positive(diode: Model, name: str, factor: Expr) -> Expr:
    """A temperature factor is a fit that crosses zero far from `tnom`."""
    return level_below(diode.let(name, factor, ""), 0.1, 0.01)


def _depletion_charge(diode: Model, v: Expr, area: Expr) -> Expr:
    real, t, tnom = diode.parameter, diode.temperature, diode.tnom
    cj0 = real("cj0", 0.0, "F", "Junction capacitance at 0 V", minimum=0, typical=(0, 1e-9))
    vj = real("vj", 1.0, "V", "Junction potential", above=0, typical=(0.5, 2.5))
    mj = real("mj", 0.5, "", "Grading exponent M", above=0, below=1, typical=(0.3, 0.9))
    fc = real("fc", 0.5, "", "Share of vj above which the capacitance is linear", above=0, below=1)
    cp = real("cp", 0.0, "F", "Capacitance that does not fall with voltage", minimum=0)

    ratio = diode["ratio"]
    shift = _band_gap(t) - ratio * _band_gap(tnom) - 3 * diode.vt * log(ratio)
    vjt = diode.let(
        "vjt", vj * _kept_positive(diode, "vj_factor", ratio + shift / vj), "V", "Eq. 2.43"
    )
    growth = 1 + mj * (quantity(4e-4, "1/K") * (t - tnom) + 1 - vjt / vj)
    cjt = diode.let("cjt", area * cj0 * _kept_positive(diode, "cj_factor", growth), "F", "Eq. 2.42")

    is_linear = v > fc * vjt
    depleting = diode.let("vdep", Piecewise((fc * vjt, is_linear), (v, True)), "V")
    beyond = diode.let("vlin", v - depleting, "V")
    curved = -vjt * expm1((1 - mj) * log1p(-depleting / vjt)) / (1 - mj)
    straight = beyond * (1 + mj * beyond / (2 * vjt * (1 - fc))) / (1 - fc) ** mj
    return diode.let("qdep", cjt * (curved + straight) + area * cp * v, "C", "Depletion charge")


def _reverse_current(diode: Model, v: Expr, area: Expr) -> Expr:
    """From cathode to anode. The thesis has neither term, so both are off by default.

    Tunnelling through the barrier's top grows as exp(field²), which is exp(voltage).
    """
    real, ratio = diode.parameter, diode["ratio"]
    irev = real("irev", 0.0, "A", "Scale of the reverse leakage", minimum=0, typical=(1e-12, 1e-4))
    vrev = real(
        "vrev", 150.0, "V", "Reverse voltage per e-fold of the leakage", above=0, typical=(5, 2000)
    )
    erev = real("erev", 0.15, "V", "Activation voltage of the leakage", minimum=0, typical=(0, 0.8))
    bv = real("bv", 0.0, "V", "Breakdown voltage, or 0 for none", minimum=0)
    rbv = real("rbv", 1.0, "Ohm", "Resistance in breakdown, beside rs", above=0)
    xbv = real("xbv", 0.05, "", "Temperature exponent of the breakdown voltage")

    scale = area * irev * exp((ratio - 1) * erev / diode.vt)
    # It is exactly 0 in forward bias, so that a fit of forward curves leaves it off.
    reverse = diode.let("vr", v**2 / (_ONSET - v), "V", "Reverse voltage, rounded at 0")
    tunnelling = Piecewise((scale * (limexp(reverse / vrev) - 1), (irev > 0) & (v < 0)), (0, True))
    leakage = diode.output(
        "ileak", tunnelling, "A", "Reverse leakage beyond the saturation current"
    )
    depth = diode.let("bvt", bv * ratio**xbv, "V", "Breakdown voltage")
    excess = _KNEE * depth * softplus(-(v / depth + 1) / _KNEE)
    avalanche = Piecewise((area * excess / rbv, bv > 0), (0, True))
    return leakage + diode.output("iav", avalanche, "A", "Avalanche current")


def _isothermal() -> Model:
    diode = Model(
        "junction",
        "SiC Schottky diode with self-heating. Its loss flows out of dt; ground dt for none.",
        reference="Hapka (2009), eqs. 2.37 to 2.44 and tables 7.3 and 7.4",
    )
    a, c = diode.terminals("a", "c", descriptions=["Anode", "Cathode"])
    ai = diode.node("ai", "Behind the series resistance")
    real = diode.parameter
    area = real("area", 1.0, "", "Area, as a multiple of the card's", above=0, instance=True)
    isat = real("is", 1e-16, "A", "Saturation current", above=0, typical=(1e-22, 1e-3))
    n = real("n", 1.0, "", "Emission coefficient", above=0, typical=(0.8, 5))
    rs = real("rs", 0.1, "Ohm", "Series resistance", minimum=0, typical=(1e-3, 10))
    trs1 = real("trs1", 0.0, "1/K", "Linear coefficient α1 of rs", typical=(0, 1e-2))
    trs2 = real("trs2", 0.0, "1/K^2", "Quadratic coefficient α2 of rs", typical=(0, 1e-4))
    eg = real("eg", 1.11, "V", "Barrier voltage VG0", minimum=0, typical=(0.6, 1.8))
    xti = real("xti", 3.0, "", "Temperature exponent of the saturation current")
    tt = real("tt", 0.0, "s", "Transit time", minimum=0, typical=(0, 1e-8))
    kf = real("kf", 0.0, "A^2", "Flicker noise at 1 A and 1 Hz", minimum=0, typical=(0, 1e-12))
    af = real("af", 1.0, "", "Flicker noise exponent", above=0, maximum=4)

    diode.offer_tref()
    warming = diode.let("warming", diode.temperature - diode.tnom, "K")
    ratio = diode.let("ratio", diode.temperature / diode.tnom, "")
    nvt = diode.let("nvt", n * diode.vt, "V")
    ist = diode.let(
        "ist", area * isat * exp(xti / n * log(ratio) + (ratio - 1) * eg / nvt), "A", "Eq. 2.38"
    )
    factor = _kept_positive(diode, "rs_factor", 1 + trs1 * warming + trs2 * warming**2)
    rst = diode.output("rst", rs / area * factor, "Ohm", "Series resistance, eq. 2.39")

    v = diode.limited("vd", diode.voltage(ai, c), vt=nvt, saturation=ist)
    emitted = diode.let("iemit", ist * (limexp(v / nvt) - 1), "A", "Eq. 2.37")
    depletion = _depletion_charge(diode, v, area)
    current = diode.output(
        "id", emitted - _reverse_current(diode, v, area), "A", "Junction current"
    )
    charge = diode.output("qd", tt * emitted + depletion, "C", "Junction charge, eq. 2.41")
    flicker = flicker_noise(kf * area * Abs(current / (area * AMPERE)) ** af)
    noise = [shot_noise(current), flicker]
    diode.branch(ai, c, current=current + diode.gmin * v, charge=charge, noise=noise)
    diode.resistor(a, ai, rst, collapse_when=Eq(rs, 0))
    diode.slope("gd", current, ai, "S", "Junction conductance")
    diode.slope("cd", charge, ai, "F", "Junction capacitance")

    diode.claims(continuity=1, passive=True)
    diode.operating_range(voltage=(-2, 2), temperature=(220, 500), rise=(0, 200))
    for part, values in _CARDS.items():
        card = dict(zip(("is", "rs", "n", "trs1", "trs2"), values, strict=True))
        mean, peak = _RATINGS[part]
        leak = ": 0.46 mA at 25 °C, where such parts leak microamps" * (card["is"] > 1e-6)
        text = _PURPOSE.format(part=part.upper(), mean=mean, peak=peak, leak=leak)
        diode.card(f"sic_{part}", text, card)
    diode.card("sic_design_600v", _DESIGN_PURPOSE, _DESIGN)
    return diode


def sic_schottky() -> Model:
    diode = with_thermal_terminal(_isothermal(), "sic_schottky")
    rise = diode.rise(diode["dt"])
    beyond = Piecewise(((rise - _RUNAWAY) ** 2 / rise, rise > _RUNAWAY), (0, True))
    lost = diode.let(
        "prunaway", _LEAK * rise + _SINK * beyond, "W", "Bounds a rise with no cooling"
    )
    diode.heat(diode["dt"], power=lost)
    return diode

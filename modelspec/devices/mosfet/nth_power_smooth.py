"""The n-th power law made smooth and symmetric, with weak inversion, charges and noise.

Every quantity is an even or an odd analytic function of Vds. Source and drain are never exchanged,
so no derivative jumps at Vds = 0.
"""

from __future__ import annotations

from typing import Any

from sympy import Expr, sqrt

from modelspec import (
    BOLTZMANN,
    VOLT,
    Model,
    flicker_noise,
    quantity,
    smooth_abs,
    smooth_max,
    softplus,
    white_noise,
)

__all__ = ["nth_power_smooth"]

# (NMOS, PMOS), fitted to the DC measurements in IHP's Open PDK (SG13G2, Apache-2.0) at W = 10 µm
# and L = 130 nm. The PMOS takes the temperature coefficients of the NMOS.
_FITS = {
    "kc": (2.398e-4, 9.788e-5),
    "nc": (1.915, 2.104),
    "kv": (0.5653, 0.8232),
    "nv": (0.6333, 0.8539),
    "knee": (1.621, 1.037),
    "lambda0": (0.04932, 0.1315),
    "vt0": (0.4979, 0.4363),
    "gamma": (0.2152, 0.2727),
    "eta": (0.03766, 0.02897),
    "etab": (0.0808, 0.06225),
    "nsub": (1.396, 1.284),
    "theta": (2.04, 1.934),
    "thetab": (0.002787, 0.2799),
    "tcv": (2.272e-4, 2.272e-4),
    "bex": (-0.5639, -0.5639),
    "vex": (0.1717, 0.1717),
}

# Keeps the overdrive's powers and their slopes finite where softplus underflows.
_LEAST_OVERDRIVE = quantity(1e-30, "V")
_FORWARD_BIAS_WIDTH = quantity(0.05, "V")


def _add_parameters(mos: Model) -> None:
    real = mos.parameter

    def fitted(
        name: str, unit: str, text: str, typical: tuple[float, float], **bounds: Any
    ) -> None:
        real(name, _FITS[name][0], unit, text, typical=typical, instance=False, **bounds)

    real("w", 10e-6, "m", "Channel width", above=0, instance=True)
    real("l", 130e-9, "m", "Channel length", above=0, instance=True)
    mos.integer("polarity", 1, "+1 for NMOS, -1 for PMOS", minimum=-1, maximum=1, exclude=[0])
    fitted("kc", "A", "Current factor B", (1e-7, 3e-3), above=0)
    fitted("nc", "", "Current exponent n", (1, 2.6), above=0, maximum=4)
    fitted("kv", "V", "Saturation voltage factor K", (0.2, 2), above=0)
    fitted("nv", "", "Saturation voltage exponent m", (0.3, 1.3), above=0, maximum=4)
    fitted("knee", "", "Softness of the knee; 0 is the sharpest", (0, 4), minimum=0)
    fitted("lambda0", "1/V", "Length modulation", (0, 0.5), minimum=0)
    fitted("vt0", "V", "Threshold, positive for enhancement in both polarities", (0, 1.2))
    fitted("gamma", "V^0.5", "Body effect", (0, 1), minimum=0)
    real("phif", 0.4, "V", "Fermi potential", above=0)
    fitted("eta", "", "Drain-induced barrier lowering (DIBL)", (0, 0.2), minimum=0)
    fitted("etab", "V^-0.5", "Growth of DIBL with reverse body bias", (-0.05, 0.2))
    fitted("nsub", "", "Subthreshold slope factor", (1, 2), minimum=1)
    fitted("theta", "1/V", "Mobility loss with overdrive", (0, 4), minimum=0)
    fitted("thetab", "V^-0.5", "Mobility loss with the depletion charge", (0, 1.5), minimum=0)
    fitted("tcv", "V/K", "Fall of the threshold with temperature", (0, 2e-3))
    fitted("bex", "", "Temperature exponent of kc", (-2.5, 0))
    fitted("vex", "", "Temperature exponent of kv", (0, 1.5))
    real("cox", 0.013, "F/m^2", "Gate capacitance per area", above=0)
    real("cov", 3.5e-10, "F/m", "Gate overlap capacitance per width, on each side", minimum=0)
    real("cjw", 4e-10, "F/m", "Junction capacitance per width, on each side", minimum=0)
    real("excess", 1.0, "", "Thermal noise in saturation over the long-channel value", minimum=1)
    real("kf", 1e-24, "J", "Flicker noise: kf / (cox w l f^ef) in V^2/Hz at the gate", minimum=0)
    real("ef", 1.0, "", "Frequency exponent of flicker noise", above=0, maximum=2)


def _add_threshold(mos: Model) -> None:
    d, g, s, b = (mos[name] for name in "dgsb")
    polarity, let = mos["polarity"], mos.let
    vds = let("vds", polarity * mos.voltage(d, s), "V", "Voltages as an NMOS sees them")
    direction = let("direction", vds / smooth_abs(vds, mos.vt), "", "The sign of vds, smoothed")
    vdsx = let("vdsx", vds * direction, "V", "The size of vds, smoothed")
    shift = let("shift", (vdsx - vds) / 2, "V", "The lower end is the source")
    let("vgs", polarity * mos.voltage(g, s) + shift, "V")
    vbs = let("vbs", polarity * mos.voltage(b, s) + shift, "V")

    def root(bias: Expr | int) -> Expr:
        return sqrt(smooth_max(2 * mos["phif"] - bias, 0, _FORWARD_BIAS_WIDTH))

    depletion = let("depletion", root(vbs), "V^0.5", "The root of eq. 5, kept real in forward bias")
    body = let("body", depletion - root(0), "V^0.5")
    unbiased = let("vt0_t", mos["vt0"] - mos["tcv"] * (mos.temperature - mos.tnom), "V")
    dibl = let("dibl", (mos["eta"] + mos["etab"] * body) * vdsx, "V")
    mos.output("vth", unbiased + mos["gamma"] * body - dibl, "V", "Threshold voltage")


def _add_current(mos: Model) -> None:
    let = mos.let
    mos.offer_tref()
    warmth = let("warmth", mos.temperature / mos.tnom, "")
    beta = let("beta", mos["w"] / mos["l"] * mos["kc"] * warmth ** mos["bex"], "A")
    kv = let("kv_t", mos["kv"] * warmth ** mos["vex"], "V")
    onset = let(
        "onset",
        mos["nc"] * mos["nsub"] * mos.vt,
        "V",
        "Below threshold, vov^nc grows by e in nsub thermal voltages",
    )
    vov = let(
        "vov",
        onset * softplus((mos["vgs"] - mos["vth"]) / onset) + _LEAST_OVERDRIVE,
        "V",
        "Overdrive",
    )
    vdsat = mos.output(
        "vdsat", kv * (vov / VOLT) ** mos["nv"] + 2 * mos.vt, "V", "Saturation voltage"
    )
    scattering = let("scattering", 1 + mos["theta"] * vov + mos["thetab"] * mos["depletion"], "")
    modulation = let("modulation", 1 + mos["lambda0"] * mos["vdsx"], "")
    idsat = let("idsat", beta * (vov / VOLT) ** mos["nc"] * modulation / scattering, "A")
    ratio = let("ratio", mos["vds"] / vdsat, "")
    bend = let("bend", sqrt(1 + ratio**2 * (mos["knee"] + ratio**2)), "")
    pinch = let("pinch", ratio / sqrt(bend), "", "The ratio, smoothly held between -1 and 1")
    taper = let("taper", 2 - pinch * mos["direction"], "", "The factor 2 - r of eq. 2")
    ids = mos.output("ids", mos["polarity"] * idsat * taper * pinch, "A", "Drain current")
    mos.slope("gm", ids, mos["g"], "S", "Transconductance")
    mos.slope("gds", ids, mos["d"], "S", "Output conductance")
    mos.slope("gmb", ids, mos["b"], "S", "Body transconductance")


def _add_charges(mos: Model) -> None:
    """Each charge sits on a branch between two terminals, so the four sum to zero."""
    d, g, s, b = (mos[name] for name in "dgsb")
    polarity, vov, let = mos["polarity"], mos["vov"], mos.let
    drop = let("drop", vov * mos["pinch"], "V", "Channel charges over Cox: source less drain end")
    middle = let("middle", vov * mos["taper"] / 2, "V", "The mean of the two ends")
    bow = let("bow", drop / (2 * (middle + mos.vt)), "", "0 for diffusion, 1 for saturated drift")
    inversion = let("inversion", middle + drop * bow / 6, "V", "The mean along the channel")
    skew = let("skew", drop * (1 - bow**2 / 5) / 12, "V", "Ward and Dutton's partition")
    gate = let("cgate", mos["cox"] * mos["w"] * mos["l"], "F")
    overlap = let("coverlap", mos["cov"] * mos["w"], "F")
    junction = let("cjunction", mos["cjw"] * mos["w"], "F")
    for end, share in ((d, inversion / 2 - skew), (s, inversion / 2 + skew)):
        channel = let(f"qch_{end.name}", polarity * gate * share, "C")
        mos.branch(g, end, charge=channel + overlap * mos.voltage(g, end))
        # The junctions carry no current. gmin gives a cut-off node its DC path.
        across = mos.voltage(end, b)
        mos.branch(end, b, current=mos.gmin * across, charge=junction * across)
    bulk = let(
        "qbulk",
        gate * (1 - 1 / mos["nsub"]) * (mos.voltage(g, b) - polarity * inversion),
        "C",
        "The depletion layer in series with the oxide, until the channel screens it",
    )
    mos.branch(g, b, charge=bulk)


def _add_channel(mos: Model) -> None:
    conductance = mos.let(
        "gnoise",
        2 * mos["idsat"] / mos["vdsat"] * mos["inversion"] / mos["vov"],
        "S",
        "Gives Nyquist's noise at vds = 0, 2/3 of it in saturation, and shot noise below threshold",
    )
    heating = 1 + (mos["excess"] - 1) * mos["pinch"] ** 2
    gain = mos.let(
        "gflicker",
        mos["nc"] * mos["ids"] / (mos["vov"] + mos["onset"]),
        "S",
        "The power law's transconductance",
    )
    noise = [
        white_noise(4 * BOLTZMANN * mos.temperature * conductance * heating, "thermal"),
        flicker_noise(mos["kf"] * gain**2 / mos["cgate"], mos["ef"]),
    ]
    mos.branch(mos["d"], mos["s"], current=mos["ids"], noise=noise)


def nth_power_smooth() -> Model:
    mos = Model(
        "nth_power_smooth",
        "Smooth n-th power MOSFET for analog work: weak inversion, DIBL, charges and noise.",
        reference="Extends Pezhman, Rashedi and Hakimi (2014), eqs. 1 to 5, "
        "after Sakurai and Newton (1991)",
    )
    d, _, s, _ = mos.terminals("d", "g", "s", "b", descriptions=["Drain", "Gate", "Source", "Body"])
    _add_parameters(mos)
    _add_threshold(mos)
    _add_current(mos)
    _add_charges(mos)
    _add_channel(mos)
    mos.claims(continuity=3, passive=True, symmetric=(d, s), polarity=mos["polarity"])
    mos.operating_range(voltage=(-0.9, 0.9))
    for column, (kind, polarity) in enumerate((("NMOS", 1), ("PMOS", -1))):
        mos.card(
            f"smooth_{kind.lower()}",
            f"A 130 nm {kind}. DC fitted to measurements in IHP's Open PDK (Apache-2.0); "
            "capacitances and noise assumed.",
            {name: pair[column] for name, pair in _FITS.items()},
            polarity=polarity,
        )
    return mos

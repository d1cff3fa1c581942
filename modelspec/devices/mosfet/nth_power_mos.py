"""The n-th power law MOSFET, with the published saturation voltage and its tanh variant."""

from __future__ import annotations

from sympy import Max, Piecewise, sqrt, tanh

from modelspec import VOLT, Model

__all__ = ["nth_power_mos"]

_COLUMNS = ("kc", "nc", "kv", "nv", "lambda0", "lambda1", "vt0", "gamma", "phif")
# Table 2. The names of the last five columns are lost; their order follows the magnitudes.
_TABLE_2 = {
    "mos130_power_ga": (8.3e-5, 0.8697, 0.7293, 0.4513, 0.0967, 0.0035, 0.4198, 0.2180, 0.2357),
    "mos130_power_pso": (7.8e-5, 0.9145, 0.7472, 0.4422, 0.1037, 0.0034, 0.3972, 0.1732, 0.2982),
    "mos130_power_gsa": (8.5e-5, 0.8771, 0.7942, 0.4028, 0.0838, 0.0037, 0.4204, 0.2472, 0.2591),
    "mos180_power_ga": (7.1e-5, 1.0178, 0.7414, 0.3652, 0.0614, 0.0036, 0.4168, 0.2558, 0.2441),
    "mos180_power_pso": (7.0e-5, 0.9737, 0.6725, 0.4520, 0.0858, 0.0043, 0.4565, 0.2447, 0.2718),
    "mos180_power_gsa": (7.5e-5, 0.9406, 0.7184, 0.3555, 0.0685, 0.0043, 0.4602, 0.2616, 0.2349),
    "mos130_tanh_ga": (8.3e-5, 0.8689, 1.9546, 0.4140, 0.0956, 0.0045, 0.4054, 0.2462, 0.2553),
    "mos130_tanh_pso": (8.5e-5, 0.8671, 2.2732, 0.4307, 0.0921, 0.0045, 0.4380, 0.2474, 0.1986),
    "mos130_tanh_gsa": (8.3e-5, 0.9001, 1.5622, 0.4265, 0.0844, 0.0039, 0.4051, 0.2400, 0.2731),
    "mos180_tanh_ga": (6.8e-5, 1.0161, 1.8302, 0.4325, 0.0781, 0.0049, 0.4278, 0.2337, 0.2447),
    "mos180_tanh_pso": (7.0e-5, 0.9926, 1.5431, 0.5319, 0.0694, 0.0043, 0.4139, 0.2225, 0.2768),
    "mos180_tanh_gsa": (7.2e-5, 0.9698, 1.5503, 0.3789, 0.0719, 0.0041, 0.4691, 0.2774, 0.2807),
}


def _add_cards(mos: Model) -> None:
    for name, row in _TABLE_2.items():
        process, law, optimiser = name.removeprefix("mos").split("_")
        mos.card(
            name,
            f"Table 2: {process} nm, {law} law, fitted by {optimiser.upper()}.",
            dict(zip(_COLUMNS, row, strict=True)),
            tanh_law=law == "tanh",
            w=100e-6,
            l=float(f"{process}e-9"),
        )


def nth_power_mos() -> Model:
    mos = Model(
        "nth_power_mos",
        "Short-channel MOSFET by the n-th power law. DC only.",
        reference="Pezhman, Rashedi and Hakimi (2014), eqs. 1 to 6, "
        "after Sakurai and Newton (1991)",
    )
    d, g, s, b = mos.terminals("d", "g", "s", "b", descriptions=["Drain", "Gate", "Source", "Body"])
    real = mos.parameter
    width = real("w", 100e-6, "m", "Channel width", above=0, instance=True)
    length = real("l", 130e-9, "m", "Channel length", above=0, instance=True)
    polarity = mos.integer(
        "polarity", 1, "+1 for NMOS, -1 for PMOS", minimum=-1, maximum=1, exclude=[0]
    )
    tanh_law = mos.switch("tanh_law", False, "Saturation voltage by eq. 6, not by eq. 3")
    kc = real("kc", 8.5e-5, "A", "Current factor B", above=0, typical=(1e-6, 1e-3))
    nc = real("nc", 0.8771, "", "Current exponent n", above=0, typical=(0.5, 2.5))
    kv = real("kv", 0.7942, "V", "Saturation voltage factor K", above=0, typical=(0.1, 5))
    nv = real("nv", 0.4028, "", "Saturation voltage exponent m", above=0, typical=(0.1, 2))
    lambda0 = real("lambda0", 0.0838, "1/V", "Length modulation", minimum=0, typical=(0, 1))
    lambda1 = real("lambda1", 0.0037, "1/V^2", "Its change with body bias", typical=(-0.1, 0.1))
    vt0 = real("vt0", 0.4204, "V", "Threshold, positive for enhancement in both polarities",
               typical=(0.1, 1))  # fmt: skip
    gamma = real("gamma", 0.2472, "V^0.5", "Body effect", minimum=0, typical=(0, 1))
    phif = real("phif", 0.2591, "V", "Fermi potential", above=0, typical=(0.1, 0.6))

    vdsp = mos.let("vdsp", polarity * mos.voltage(d, s), "V", "Voltages as an NMOS sees them")
    vgsp = mos.let("vgsp", polarity * mos.voltage(g, s), "V")
    vbsp = mos.let("vbsp", polarity * mos.voltage(b, s), "V")
    reverse = vdsp < 0
    sense = mos.let(
        "sense",
        Piecewise((-polarity, reverse), (polarity, True)),
        "",
        "The lower end is the source",
    )
    vgs = mos.let("vgs", Piecewise((vgsp - vdsp, reverse), (vgsp, True)), "V")
    vbs = mos.let("vbs", Piecewise((vbsp - vdsp, reverse), (vbsp, True)), "V")
    vds = mos.let("vds", sense * mos.voltage(d, s), "V")

    phi = mos.let("phi", 2 * phif, "V")
    body = mos.let(
        "body",
        Piecewise((sqrt(phi - vbs), vbs < 0), (phi * sqrt(phi) / (phi + vbs / 2), True)),
        "V^0.5",
        "Under forward body bias the root goes on, with its slope, as a positive hyperbola",
    )
    vth = mos.output("vth", vt0 + gamma * (body - sqrt(phi)), "V", "Threshold voltage, eq. 5")
    vov = mos.let("vov", (vgs - vth) / VOLT, "", "Overdrive in volts")
    vdsat = mos.let(
        "vdsat",
        kv * Piecewise((tanh(nv * vov), tanh_law), (vov**nv, True)),
        "V",
        "Saturation voltage, eq. 6 or eq. 3",
    )
    idsat = mos.let("idsat", width / length * kc * vov**nc, "A", "Saturation current, eq. 4")
    clm = mos.let(
        "clm",
        Max(lambda0 - lambda1 * vbs, 0),
        "1/V",
        "Eq. 1. Below zero the channel would deliver power, and circuits gain false solutions",
    )
    modulation = mos.let("modulation", 1 + clm * vds, "")
    ratio = mos.let("ratio", vds / vdsat, "")
    saturated = mos.let("saturated", idsat * modulation, "A", "Eq. 1")
    conducting = Piecewise((saturated * (2 - ratio) * ratio, vds < vdsat), (saturated, True))
    channel = mos.let(
        "channel", Piecewise((conducting, vov > 0), (0, True)), "A", "Eq. 2, and cut-off"
    )
    ids = mos.output("ids", sense * channel, "A", "Drain current")
    mos.slope("gm", ids, g, "S", "Transconductance")
    mos.slope("gds", ids, d, "S", "Output conductance")
    mos.branch(d, s, current=ids)
    # The law has no junctions. gmin stands where they would be, so a cut-off node has a DC path.
    mos.branch(d, b, current=mos.gmin * mos.voltage(d, b))
    mos.branch(s, b, current=mos.gmin * mos.voltage(s, b))

    mos.claims(continuity=0, passive=True, symmetric=(d, s), polarity=polarity)
    mos.operating_range(voltage=(-1.5, 1.5))
    _add_cards(mos)
    return mos

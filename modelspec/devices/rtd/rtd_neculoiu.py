"""The resonant tunnelling diode of Neculoiu and Tebeanu, made of two diodes and a switch."""

from __future__ import annotations

import math

from sympy import Max, Piecewise, exp, log

from modelspec import (
    BOLTZMANN,
    ELEMENTARY_CHARGE,
    Model,
    VAForgeError,
    limexp,
    quantity,
    shot_noise,
    white_noise,
)

__all__ = ["card_from_peak_and_valley", "rtd_neculoiu"]

# A range cannot tie voff to von, so this keeps the switch's width above zero.
_NARROWEST_SWITCH = quantity(1e-3, "V")


def card_from_peak_and_valley(
    peak: tuple[float, float],
    valley: tuple[float, float],
    *,
    saturation: float = 1e-4,
    ideality: float = 2.0,
    temperature: float = 300.0,
) -> dict[str, float]:
    """The tunnel branch's parameter values, by Bandeira's eqs. 2.8 to 2.11.

    `peak` and `valley` are (voltage, current) in V and A, and the branch passes through both.
    `saturation` and `ideality` describe its diode. The thermionic branch is left as it is.
    """
    try:
        (vp, ip), (vv, iv) = peak, valley
        is_valid = all(
            0 < each < math.inf for each in (vp, ip, vv, iv, saturation, ideality, temperature)
        )
    except (TypeError, ValueError):
        is_valid = False
    if not is_valid:
        raise VAForgeError(
            "Give the peak and the valley as (voltage, current). They, the saturation current, the "
            "ideality and the temperature have to be finite numbers above 0."
        )
    if vv <= vp or iv >= ip:
        raise VAForgeError(
            f"The valley ({vv:g} V, {iv:g} A) needs more voltage and less current than the peak "
            f"({vp:g} V, {ip:g} A). Check their order."
        )
    slope = ideality * BOLTZMANN.value * temperature / ELEMENTARY_CHARGE.value
    von, voff = (v - slope * math.log1p(i / saturation) for v, i in ((vp, ip), (vv, iv)))
    if von <= 0:
        raise VAForgeError(
            f"At the peak current the diode alone takes {vp - von:.3g} V of the peak's {vp:g} V. "
            "Raise `saturation` or lower `ideality`."
        )
    if voff - von < _NARROWEST_SWITCH.value:
        raise VAForgeError("The peak and the valley are too close. A switch needs 1 mV to open.")
    switch = {"von": von, "ron": von / ip, "voff": voff, "roff": voff / iv}
    return {"istun": saturation, "ntun": ideality, **switch}


def rtd_neculoiu() -> Model:
    rtd = Model(
        "rtd_neculoiu",
        "Resonant tunnelling diode: a diode behind a switch, beside a diode behind a resistor.",
        reference="Bandeira (2009), section 2.2.3 and annex I.3, after Neculoiu and Tebeanu (1996)",
    )
    a, c = rtd.terminals("a", "c", descriptions=["Anode", "Cathode"])
    sw = rtd.node("sw", "Between the tunnel branch's diode and its switch")
    th = rtd.node("th", "Between the thermionic diode and its resistor")
    real = rtd.parameter
    istun = real("istun", 1e-4, "A", "Tunnel saturation current", above=0, typical=(1e-8, 1e-3))
    ntun = real("ntun", 2.0, "", "Tunnel ideality", above=0, typical=(1, 10))
    von = real("von", 1.0161, "V", "Switch voltage at the peak", above=0, typical=(0.05, 1.5))
    ron = real("ron", 299.0, "Ohm", "Switch resistance up to von", above=0, typical=(5, 2e3))
    voff = real("voff", 1.6073, "V", "Switch voltage at the valley", above=0, typical=(0.1, 2.5))
    roff = real("roff", 3220.0, "Ohm", "Switch resistance from voff", above=0, typical=(50, 1e5))
    isth = real(
        "isth", 1.257e-13, "A", "Thermionic saturation current", above=0, typical=(1e-19, 1e-6)
    )
    nth = real("nth", 4.225, "", "Thermionic ideality", above=0, typical=(1, 12))
    rser = real("rser", 5.0, "Ohm", "Thermionic series resistance", minimum=0, typical=(0, 50))
    cj = real("cj", 0.0, "F", "Capacitance", minimum=0, typical=(0, 1e-12))

    for name, node, saturation, ideality, text in (
        ("tun", sw, istun, ntun, "Tunnel current"),
        ("th", th, isth, nth, "Thermionic current"),
    ):
        across, slope = rtd.voltage(a, node), ideality * rtd.vt
        v = rtd.limited(f"v{name}", across, vt=slope, saturation=saturation)
        current = rtd.output(f"i{name}", saturation * (limexp(v / slope) - 1), "A", text)
        rtd.branch(a, node, current=current + rtd.gmin * v, noise=shot_noise(current))
    rtd.output("id", rtd["itun"] + rtd["ith"], "A", "Current")
    rtd.resistor(th, c, rser)

    vsw = rtd.let("vsw", rtd.voltage(sw, c), "V", "The switch's own voltage controls it")
    travel = rtd.let("travel", (vsw - von) / Max(voff - von, _NARROWEST_SWITCH), "")
    opening = rtd.let(
        "opening",
        Piecewise((0, travel < 0), (travel**2 * (3 - 2 * travel), travel < 1), (1, True)),
        "",
        "The logarithm of the resistance follows a cubic, which is level at both ends",
    )
    gsw = rtd.let("gsw", exp(opening * log(ron / roff)) / ron, "S")
    noise = white_noise(4 * BOLTZMANN * rtd.temperature * gsw, "switch")
    rtd.branch(sw, c, current=gsw * vsw, noise=noise)
    rtd.branch(a, c, charge=cj * rtd.voltage(a, c))

    rtd.claims(continuity=1, passive=True)
    rtd.operating_range(voltage=(-1.25, 1.25))
    rtd.card(
        "neculoiu_ingaas",
        "Table 4.1, the InGaAs/AlAs device. The thermionic diode is fitted to annex I.1's points.",
        {"istun": 1e-4, "ntun": 2, "von": 1.0161, "ron": 299, "voff": 1.6073, "roff": 3220},
        isth=1.257e-13,
        nth=4.225,
        rser=5,
    )
    rtd.card(
        "neculoiu_annex",
        "The netlist of annex I.3, with the switch's two voltages read as von and voff.",
        {"istun": 1e-6, "ntun": 2, "von": 0.2, "ron": 20, "voff": 0.4, "roff": 133},
        isth=1e-18,
        nth=1,
        rser=5,
    )
    return rtd

"""The small-signal equivalent circuit of a resonant tunnelling diode, by Miles et al."""

from __future__ import annotations

from sympy import Abs

from modelspec import BOLTZMANN, Model, white_noise

__all__ = ["rtd_miles"]

# Table 4.3: Rb, Rc, Ca and Cw at each bias in mV. At 0.5 V it gives only Rc < 50 Ω.
_TABLE_4_3 = {
    200: (1600, 600, 2.15e-12, 0.15e-12),
    500: (1200, 50, 1.8e-12, 0.58e-12),
    600: (0, -750, 1.52e-12, 2e-12),
    700: (550, 750, 1.9e-12, 0.2e-12),
}


def rtd_miles() -> Model:
    rtd = Model(
        "rtd_miles",
        "Resonant tunnelling diode at one bias, for small signals from 45 MHz to 12 GHz.",
        reference="Bandeira (2009), section 2.2.4 and tables 2.1 and 4.3, "
        "after Miles, Millington and Pollard (1991)",
    )
    a, c = rtd.terminals("a", "c", descriptions=["Anode", "Cathode"])
    ai = rtd.node("ai", "Behind the lead")
    lead = rtd.unknown("lead", "A", "Current in the lead", scale=1e-3)
    well = rtd.node("well", "Between the well's capacitance and the barrier")
    real = rtd.parameter
    rp = real("rp", 0.5, "Ohm", "Lead resistance", minimum=0, typical=(0.1, 10))
    lp = real("lp", 0.3e-9, "H", "Lead inductance", minimum=0, typical=(1e-11, 2e-9))
    cp = real("cp", 0.2e-12, "F", "Package capacitance", minimum=0, typical=(1e-14, 1e-12))
    rb = real("rb", 1600.0, "Ohm", "Cathode barrier's resistance", minimum=0, typical=(0, 5e3))
    # A conductance, since Rc takes either sign and passes through infinity, never through zero.
    gc = real("gc", 1 / 600, "S", "Conductance through the device, 1/Rc", typical=(-0.03, 0.03))
    ca = real("ca", 2.15e-12, "F", "Accumulation capacitance", minimum=0, typical=(1e-13, 5e-12))
    cw = real("cw", 0.15e-12, "F", "Well capacitance", minimum=0, typical=(1e-14, 5e-12))

    thermal = rtd.let("thermal_noise", 4 * BOLTZMANN * rtd.temperature, "J")
    rtd.equation(
        lead, rp * lead - rtd.voltage(a, ai), lp * lead, noise=white_noise(thermal * rp, "lead")
    )
    rtd.branch(a, ai, current=lead)
    rtd.branch(a, c, charge=cp * rtd.voltage(a, c))
    v = rtd.let("v", rtd.voltage(ai, c), "V")
    noise = white_noise(thermal * Abs(gc), "path")
    rtd.branch(ai, c, current=(gc + rtd.gmin) * v, charge=ca * v, noise=noise)
    rtd.branch(ai, well, charge=cw * rtd.voltage(ai, well))
    rtd.resistor(well, c, rb)

    rtd.claims(continuity=4)
    rtd.operating_range(voltage=(-0.05, 0.05))
    for bias, (barrier, path, accumulation, stored) in _TABLE_4_3.items():
        values = {"rb": barrier, "gc": 1 / path, "ca": accumulation, "cw": stored}
        rtd.card(f"miles_{bias}mv", f"Table 4.3 at {bias / 1000:g} V: Rc = {path} Ohm.", values)
    return rtd

"""A pn junction with SPICE's parameters, for I-V and C-V curves over temperature."""

from sympy import Piecewise, exp, log

from modelspec import Model, limexp, shot_noise

diode = Model("junction_diode", "A pn junction with depletion charge and temperature laws.")
a, c = diode.terminals("a", "c", descriptions=["Anode", "Cathode"])
ai = diode.node("ai", "Behind the series resistance")
real = diode.parameter

isat = real("isat", 1e-14, "A", "Saturation current", above=0, typical=(1e-18, 1e-9))
n = real("n", 1, "", "Emission coefficient", above=0, typical=(0.9, 2))
ikf = real("ikf", 1, "A", "Knee of high injection", above=0, typical=(1e-5, 10))
rs = real("rs", 1, "Ohm", "Series resistance", minimum=0, typical=(0.01, 100))
cj0 = real("cj0", 1e-12, "F", "Capacitance at 0 V", minimum=0, typical=(1e-14, 1e-9))
vj = real("vj", 0.75, "V", "Built-in voltage", above=0, typical=(0.4, 1.2))
mj = real("mj", 0.5, "", "Grading exponent", above=0, maximum=0.95, typical=(0.2, 0.6))
eg = real("eg", 1.11, "V", "Energy gap", above=0, typical=(0.6, 1.4))
xti = real("xti", 3, "", "Temperature exponent of isat", typical=(0, 6))
trs = real("trs", 0, "1/K", "Temperature coefficient of rs", typical=(-5e-3, 5e-3))
tcj = real("tcj", 0, "1/K", "Temperature coefficient of cj0", typical=(0, 2e-3))
tvj = real("tvj", 0, "1/K", "Temperature coefficient of vj", typical=(-5e-3, 0))

warmth = diode.let("warmth", diode.temperature / diode.tnom, "")
rise = diode.let("rise", diode.temperature - diode.tnom, "K")
growth = (warmth - 1) * eg / diode.vt + xti * log(warmth)
isat_t = diode.let("isat_t", isat * exp(growth / n), "A")
cj_t = diode.let("cj_t", cj0 * exp(tcj * rise), "F")
vj_t = diode.let("vj_t", vj * exp(tvj * rise), "V")

v = diode.limited("v", diode.voltage(ai, c), vt=n * diode.vt, saturation=isat_t)
ideal = diode.let("ideal", isat_t * limexp(v / (n * diode.vt)), "A")
i = diode.output("id", (ideal - isat_t) / (1 + ideal / ikf) ** 0.5, "A")

# Above half the built-in voltage, the capacitance goes on as its tangent.
beyond = diode.let("beyond", v - vj_t / 2, "V")
graded = vj_t * (1 - (1 - v / vj_t) ** (1 - mj)) / (1 - mj)
tangent = vj_t * (1 - 0.5 ** (1 - mj)) / (1 - mj) + 2**mj * beyond * (1 + mj * beyond / vj_t)
charge = cj_t * Piecewise((graded, beyond < 0), (tangent, True))

diode.branch(ai, c, current=i + diode.gmin * v, charge=charge, noise=shot_noise(i))
diode.resistor(a, ai, rs * exp(trs * rise), collapse_when=rs == 0)

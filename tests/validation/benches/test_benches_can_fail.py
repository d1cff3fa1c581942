"""The RTD and MOSFET benches reject a model with the fault that they look for."""

import sympy

from modelspec import load_model
from validation import Lab
from validation.benches.mosfet import currents
from validation.benches.rtd import miles, mobile
from validation.benches.rtd.family import SCHULMAN
from validation.runner import run_bench


def outcomes(bench, model, simulators):
    checks = run_bench(bench, Lab(model, simulators[:1]))
    assert all(check.source != "The bench has to finish" for check in checks)
    return [check.outcome for check in checks]


def test_the_published_law_fails_the_gummel_test():
    lab = Lab(load_model("nth_power_mos"), [])
    curve = currents.gummel_current(lab, "mos130_power_gsa", 1.2, "reference", 3e-3)
    assert currents.gummel_jumps(curve)[2] > 1e-3


def test_a_corner_in_the_third_derivative_fails_the_gummel_test(simulators):
    model = load_model("nth_power_smooth")
    model.replace("modulation", 1 + sympy.Abs(model["ratio"]) ** 3 / 10)
    assert outcomes(currents.gummel_symmetry, model, simulators) == ["fail", "fail"]


def test_a_shifted_curve_fails_the_load_lines(simulators):
    model = load_model("rtd_schulman")
    model.replace("vw", 1.02 * model["v"])
    assert outcomes(mobile.schulman_lines, model, simulators)[1:] == ["fail"] * 3


def test_a_latch_that_falls_the_wrong_way_fails(simulators):
    class Swapped(type(SCHULMAN)):
        def add(self, lab, circuit, name, anode, cathode, size=1):
            super().add(lab, circuit, name, anode, cathode, 1 / size)

    lab = Lab(load_model("rtd_schulman"), simulators[:1])
    waveforms, levels = mobile.mobile_latch(lab, Swapped(**vars(SCHULMAN)))
    assert waveforms.outcome == "pass" and levels.outcome == "fail" and levels.error > 0.5


def test_a_stray_femtofarad_fails_the_impedance(simulators):
    model = load_model("rtd_miles")
    model.branch(model["a"], model["c"], charge=1e-15 * model.voltage(model["a"], model["c"]))
    assert outcomes(miles.closed_form, model, simulators)[0] == "fail"

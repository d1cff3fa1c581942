"""The netlists of benchmarks/circuits/ in ngspice, and a part of the converter campaign."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import constants
from scipy.integrate import solve_ivp

from benchmarks.converter_campaign import SEED, diagnosis, faults, netlist
from benchmarks.converter_netlists import draw
from benchmarks.decks import circuit, run_deck
from codegen.driver import generated
from modelspec import load_model

pytestmark = pytest.mark.usefixtures("ngspice")

Q, EPS = constants.e, 11.7 * constants.epsilon_0
VT = constants.k * 300.15 / Q


@cache
def finished(name, *saved, edit=("", "")):
    assert edit[0] in circuit(name)
    text = circuit(name).replace(*edit).replace("threads=1", "threads=1\nset no_mem_check")
    outcome = run_deck(text, saved)
    assert not outcome.failure
    return outcome


@cache
def averaged_boost():
    """The mean output from 0.8 to 1 ms of a lossless boost, by state-space averaging."""

    def rates(_, state):
        i, v = state
        # Once the current runs dry, each cycle still delivers the charge of a triangle of 1 A.
        delivered = max(i / 2, 1e-3 * 1.0**2 / 2 / max(v - 200, 200) / 10e-6)
        return [(200 - v / 2) / 1e-3 * (i > 0 or v < 400), (delivered - v / 200) / 10e-6]

    found = solve_ivp(rates, (0, 1e-3), [1, 200], max_step=1e-6, dense_output=True)
    return found.sol(np.linspace(0.8e-3, 1e-3))[1].mean()


@pytest.mark.parametrize("step", ["20n", "100n", "200n", "500n", "1u", "2u", "5u"])
def test_a_self_heated_boost_starts_up_at_any_print_step(step):
    found = finished("selfheat_boost", edit=("tran 200n", f"tran {step}"))
    assert found.number("vout") == pytest.approx(averaged_boost(), rel=0.03)
    assert found.number("vsw") < 3 * 200 * 1.05
    # At the start it carries 1 A at about 1 V, through 2 K/W.
    assert 1.8 < found.number("tjmin") < found.number("tjmax") < 10


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        ("selfheat_dpt_1ns", "dpt_vdmos"),
        ("selfheat_rth_only", "dpt_vdmos"),
        ("dt_omitted", "dpt_vdmos"),
        ("pin_fine_step", "dpt_sw"),
    ],
)
def test_a_double_pulse_is_the_same_with_heat_or_a_fine_step(name, plain):
    found = finished(name)
    assert found.number("if") == pytest.approx(400 * 10e-6 / 400e-6, rel=0.02)
    assert found.number("voff") == pytest.approx(-400 + 0.1 * 13, abs=0.2)
    for figure in ("vf", "irm", "vrpk"):
        assert found.number(figure) == pytest.approx(finished(plain).number(figure), rel=0.015)


def test_the_die_holds_the_heat_when_the_network_has_no_capacity():
    time, i, anode, cathode, rise = finished(
        "selfheat_rth_only", "vd#branch", "a", "bus", "tj"
    ).signals.values()
    v = anode - cathode
    taken = np.sum((v[1:] + v[:-1]) * (i[1:] + i[:-1]) * np.diff(time)) / 4
    lost = np.trapezoid(rise, time) / 1.0
    # 0.04 cm² by 90 µm of silicon, at 2329 kg/m³ and 700 J/(kg·K).
    assert 4e-6 * 90e-6 * 2329 * 700 * rise[-1] == pytest.approx(taken - lost, rel=0.02)
    assert rise.min() > -1e-3


def test_a_plain_and_a_heated_diode_share_a_netlist():
    found = finished("card_name_clash", edit=("print v(a)", "print v(b) v(a)"))
    assert found.number("v(tj)") == pytest.approx(2 * 5 * found.number("v(b)"), rel=1e-3)
    assert found.number("v(a)") == pytest.approx(2 * found.number("v(b)"), rel=0.01)


def test_a_milliampere_has_about_full_shot_noise():
    found = finished("pin_noise").number("inoise_spectrum[0]")
    assert found == pytest.approx(np.sqrt(2 * Q * 1e-3), rel=0.1)


def test_two_rtds_in_series_settle_on_the_published_curve():
    def current(v, area):
        supply = np.logaddexp(0, (0.035 - 0.1472 + 0.115 * v) / VT)
        supply -= np.logaddexp(0, (0.035 - 0.1472 - 0.115 * v) / VT)
        window = np.pi / 2 + np.arctan((0.1472 - 0.115 * v) / 0.0052)
        return area * (1e8 * supply * window + 1411 * np.expm1(0.1201 * v / VT))

    top, middle = (finished("rtd_singular").number(f"v({n})[length(time)-1]") for n in "om")
    fed = 3.5e-3 + (6 - top) / 3e3
    assert [current(top - middle, 1e-11), current(middle, 1.2e-11)] == pytest.approx(
        [fed, fed], rel=5e-3
    )


@pytest.mark.parametrize(
    ("name", "figure", "expected", "tolerance"),
    [
        # The peak less two diodes, less half the ripple of I / (2·f·C).
        ("bridge_50hz", "vout", (325 - 1.7) * (1 - 1 / (4 * 50 * 470e-6 * 200) / 2), 0.02),
        ("multiplier", "vout", 8 * (300 - 0.8), 0.03),
        ("series_string", "vo", 2000 - 3 * 0.85, 1e-3),
        ("parallel_thermal", "i1", 15, 0.06),
    ],
)
def test_a_rectifier_gives_its_textbook_output(name, figure, expected, tolerance):
    assert finished(name).number(figure) == pytest.approx(expected, rel=tolerance)


def test_the_spike_of_a_three_phase_bridge_is_its_inductors_ringing_on_the_junctions():
    """From the snap-off on, a circuit of inductors and depletion layers alone has the same peak."""
    saved = ("@nua[qs]", "a", "p", "n", "o", "la#branch", "lb#branch", "ldc#branch")
    edit = ("tran 20u 100m", "tran 20u 8.8m")
    time, stored, a, p, n, o, *currents = finished(
        "three_phase", *saved, edit=edit
    ).signals.values()
    peak = np.argmax(p - n)
    start = np.flatnonzero(stored[:peak] > 1e-10)[-1] + 1
    area, nb, wb = 0.1892e-4, 0.6494e20, 141e-6

    def farads(volts):
        return EPS * area / min(np.sqrt(2 * EPS * (max(volts, 0) + 0.45) / (Q * nb)), wb)

    def rates(t, state):
        # Phase b conducts to p and phase c from n. `across` is on the diode from a to p.
        across, link, ia, ib, idc = state
        ea, eb = 325 * np.sin(100 * np.pi * t + np.radians([0, -120]))
        vp = (across + link) / 3
        upper, lower = farads(across), farads(link - across)
        matrix = [[-upper - lower, lower], [upper, 2 * farads(link)]]
        return [
            *np.linalg.solve(matrix, [ia, ib - idc]),
            (ea - 0.05 * ia - vp + across) / 300e-6,
            (eb - 0.05 * ib - vp) / 300e-6,
            (link - (o - n)[start]) / 2e-3,
        ]

    state = [(p - a)[start], (p - n)[start], *(each[start] for each in currents)]
    span = time[start], 2 * time[peak] - time[start]
    lumped = solve_ivp(rates, span, state, rtol=1e-8, atol=1e-9, max_step=2e-9).y[1].max()
    assert (p - n)[peak] == pytest.approx(lumped, rel=0.01)
    assert lumped > 3 * 325 * np.sqrt(3)


# The first release stops on each of these, which are not of the campaign's own seed.
@pytest.mark.parametrize("number", [45, 70, 226, 305, 134, 194, 214])
def test_a_seeded_circuit_gives_a_physical_result(number):
    assert faults(draw(number, seed=1)) == []


@pytest.mark.parametrize(("number", "stop"), [(191, 40e-6), (201, 3e-6), (256, 30e-6)])
def test_an_anode_on_an_inductor_bears_short_steps(number, stop):
    assert faults(replace(draw(number, SEED), stop=stop)) == []


@pytest.mark.parametrize(("number", "stop"), [(228, 10e-6), (288, 20e-6), (223, 20e-6)])
def test_a_cathode_on_a_metered_capacitor_bears_short_steps(number, stop):
    assert faults(replace(draw(number, seed=2), stop=stop)) == []


@pytest.mark.parametrize("number", [330, 417])
def test_a_snap_off_into_breakdown_stays_at_the_clamp(number):
    assert faults(draw(number, SEED)) == []


@pytest.mark.parametrize("number", [131, 216, 471])
def test_a_hot_blocking_diode_starts_at_its_cool_solution(number):
    """The other solution lies over 160 K above ambient."""
    run = draw(number, SEED)
    outcome = run_deck(netlist(replace(run, stop=10 * run.step)), ["tj"])
    assert 0 < outcome.signals["tj"][0] < 10


def test_an_idle_buck_seldom_cycles_in_the_last_bit_of_its_switch():
    """Which run does so is chance. With an exact barrier, most of these did."""
    drawn = [(8, 202), (8, 302), (10, 442), (11, 12), (13, 302), (14, 302), (15, 62), (19, 192)]
    runs = [draw(number, seed) for seed, number in drawn]
    # Each switch turns on after a twentieth of a period, and a run has two or more.
    started = [run_deck(netlist(replace(run, stop=run.stop / 30)), ["a"]) for run in runs]
    assert sum(bool(each.failure) for each in started) <= 2


def test_with_uic_a_diode_takes_only_its_depletion_charge():
    text = (
        "* A reverse start\n.include pin_diode.lib\nnd a 0 pin_a\nc1 a 0 1n\n.ic v(a)=-100\n"
        ".control\npre_osdi pin_diode.osdi\nset num_threads=1\ntran 0.1n 1u uic\n.endc\n.end"
    )
    left = -run_deck(text, ["a"]).signals["a"][-1]
    at_rest, at_end = (4e-6 * np.sqrt(2 * EPS * Q * 1e20 * (v + 0.47)) for v in (0, left))
    assert 1e-9 * (100 - left) == pytest.approx(at_end - at_rest, rel=0.02)


def test_the_campaign_sees_charge_that_is_not_conserved():
    leaky = load_model("pin_diode")
    leaky.replace("irec", 0)
    product, run = generated(leaky), draw(45, seed=1)

    def library(module):
        return product.compiled.path, product.ngspice_cards

    assert "charge balances" in faults(run, library)[0]
    assert "with abstol=1e-6, a miss" in diagnosis(run, library)

"""The recursion, against closed forms and Hapka's §7.2."""

import math
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import odeint

from vaforge.thermal import junction_temperature
from vaforge.thermal.sara import Steps, weights
from validation.benches.thermal.parts import PARTS, PrintedLayers
from validation.benches.thermal.responses import STEP_TIMES, STEPS

METHODS = ("single-level", "taylor", "newton")


def rise(card, time, power, **options):
    history = junction_temperature(card, time, power, **options)
    return history.temperature - history.ambient


def sine_squared_response(k, c, peak, omega, time):
    """Eq. 7.7, derived afresh."""
    turn, t = 2 * omega * k * c, time[:, None]
    fading = np.exp(-t / (k * c))
    ripple = (np.cos(2 * omega * t) + turn * np.sin(2 * omega * t) - fading) / (1 + turn**2)
    return peak / 2 * (1 - fading - ripple) @ k


def orders(errors):
    return np.log2(np.divide(errors[:-1], errors[1:]))


def printed_response(part, time, power, ambient=300.0):
    layers = PrintedLayers(part)

    def slopes(drops, now):
        hot = ambient + np.cumsum(drops[::-1])[::-1]
        flow = np.interp(now, time, power) - layers.conducted(hot, hot - drops)
        return flow / layers.capacities(hot)

    return odeint(slopes, np.zeros(4), time, tcrit=time, atol=1e-7, mxstep=10**5).sum(axis=1)


@pytest.mark.parametrize("z", [1e-12, 1e-7, 1e-3, 0.0999, 0.1001, 1, 30, 1e6])
def test_weights_are_table_5_1_without_its_cancellation(z):
    with mpmath.workdps(80):
        a, h = mpmath.mpf(-1), mpmath.mpf(z)
        x, phi = a * h, mpmath.exp(a * h)
        table = [
            [(phi - 1) / a],
            [(phi - 1 - x) / (a**2 * h), (phi * (x - 1) + 1) / (a**2 * h)],
            [
                -(2 * x**2 + 3 * x + 2 - phi * (x + 2)) / (2 * a**3 * h**2),
                (2 * x + 2 + phi * (x**2 - 2)) / (a**3 * h**2),
                -(x + 2 + phi * (x - 2)) / (2 * a**3 * h**2),
            ],
        ]
    for order, row in enumerate(table, 1):
        found = weights(Steps(z, 1.0), 1.0, order)[1]
        np.testing.assert_allclose(
            found, np.array(row, dtype=float), rtol=1e-11, atol=1e-16 * min(z, 1)
        )


@pytest.mark.parametrize("is_even", [True, False])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_each_order_converges_to_the_closed_form(order, is_even):
    k, c, omega, errors = np.array([1.5, 0.5]), np.array([2e-3, 0.1]), 300.0, []
    card = {"k1": k[0], "c1": c[0], "k2": k[1], "c2": c[1]}
    for count in (200, 400, 800):
        share = np.linspace(0, 1, count + 1)
        time = 0.03 * (share if is_even else share + 0.1 * np.sin(6 * share))
        found = rise(card, time, 50 * np.sin(omega * time) ** 2, order=order)
        errors.append(np.abs(found - sine_squared_response(k, c, 50, omega, time)).max())
    np.testing.assert_allclose(orders(errors), order, atol=0.06)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("order", [1, 2, 3])
def test_each_nonlinear_order_converges_to_a_closed_form(order, method):
    """If λ and cv follow one law, that law's integral over the drop obeys the linear equation."""
    k, c, b, omega, errors = np.array([3.0]), np.array([1e-3]), -1.33, 300.0, []
    card = {"k1": k[0], "c1": c[0], "bl1": b, "bc1": b}
    options = {"structure": {"conductivity": "power", "capacity": "power"}, "max_change": math.inf}
    for count in (400, 800, 1600):
        time = np.linspace(0, 0.03, count + 1)
        integral = sine_squared_response(k, c, 50, omega, time)
        exact = 300 * ((1 + (b + 1) * integral / 300) ** (1 / (b + 1)) - 1)
        power = 50 * np.sin(omega * time) ** 2
        found = rise(card, time, power, order=order, method=method, **options)
        errors.append(np.abs(found - exact).max())
    assert np.all(orders(errors) > order - 0.15)
    assert np.all(orders(errors) < order + 0.3)


def test_order_2_is_as_good_as_the_trapezoidal_rule_and_gear_2_is_worse():
    """§7.2.2, where Gear's method is about three times worse. Its error constant is four times."""
    layers, h, omega = PrintedLayers("csd02060"), 8e-6, 2 * np.pi * 5e3
    k, c = layers.resistances(300), layers.capacities(300)
    time = np.arange(251) * h
    power, z = 50 * np.sin(omega * time) ** 2, h / (k * c)
    trapezoid, gear = [np.zeros(4)], [np.zeros(4)] * 2
    for last, now in pairwise(power):
        trapezoid.append(((1 - z / 2) * trapezoid[-1] + z / 2 * k * (last + now)) / (1 + z / 2))
        gear.append((4 * gear[-1] - gear[-2] + 2 * z * k * now) / (3 + 2 * z))
    found = (
        rise("zth_csd02060", time, power, mode="ambient"),
        np.sum(trapezoid, 1),
        np.sum(gear, 1)[1:],
    )
    errors = np.abs(np.array(found) - sine_squared_response(k, c, 50, omega, time)).max(axis=1)
    assert errors[0] == pytest.approx(errors[1], rel=0.02)
    assert 2.5 < errors[2] / errors[0] < 4.5


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize(("step", "count", "half_period"), [(1e-4, 3000, 3000), (5e-5, 400, 10)])
def test_the_single_level_steps_follow_newton(method, step, count, half_period):
    """§7.2.3: a step of 25 W, and a square wave of 25 W at 1 kHz."""
    time, power = np.arange(count) * step, 25.0 * (np.arange(count) // half_period % 2 == 0)
    single, newton = (
        rise("zth_csd04060", time, power, method=each, max_change=math.inf)[1:]
        for each in (method, "newton")
    )
    errors = np.abs(single / newton - 1)
    assert 1e-7 < errors.max() < 1e-4
    assert errors[-1] < errors.max() / 10


def test_blocks_give_what_stepping_sample_by_sample_gives():
    """Eqs. 5.23, 5.25 and 5.26 with eqs. 5.13 to 5.15, in a plain loop."""
    k, c, h = 2.0, 1e-3, 4e-4
    card = {"k1": k, "c1": c, "bl1": -1.0, "bc1": 1.0}
    power = 30 + 20 * np.sin(np.arange(60) / 3)
    phi = math.exp(-h / (k * c))
    a0, a1 = k * (1 - k * c / h * (1 - phi)), k * (k * c / h * (1 - phi) - phi)
    drops, rate, earlier = [0.0], power[0], None
    for now in power[1:]:
        u, x = drops[-1], 1 + drops[-1] / 300
        flow, slopes = 300 * math.log(x) / k + x * rate, np.array([1 / (k * x) + rate / 300, x])
        by_drop, by_rate = slopes if earlier is None else 1.5 * slopes - 0.5 * earlier
        known = [now - flow + by_drop * u + by_rate * rate, phi * u + a1 * (u / k + rate)]
        drop, rate = np.linalg.solve([[by_drop, by_rate], [1 - a0 / k, -a0]], known)
        drops, earlier = [*drops, drop], slopes
    laws = {"conductivity": "power", "capacity": "power"}
    found = rise(card, np.arange(60) * h, power, structure=laws, max_change=math.inf)
    np.testing.assert_allclose(found, drops, atol=2e-5)


@pytest.mark.parametrize(("case", "computed"), STEPS.items())
def test_six_samples_give_the_computed_step_response(case, computed):
    part, power, ambient = case
    found = rise(f"zth_{part}", [0, *STEP_TIMES], [power] * 6, ambient=ambient)
    np.testing.assert_allclose(found[1:], computed, rtol=1e-4, atol=5e-4)


@pytest.mark.parametrize("step", [1e-4, 3e-3, 1, 60])
@pytest.mark.parametrize("part", PARTS[:2])
def test_any_sampling_rate_stays_within_a_thousandth(part, step):
    time, power = np.arange(25) * step, np.random.default_rng(0).uniform(0, 30, 25)
    wanted = printed_response(part, time, power)
    assert np.abs(rise(f"zth_{part}", time, power) - wanted).max() < 1e-3 * wanted.max()


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("mode", ["ambient", "nonlinear"])
def test_two_samples_at_one_time_are_a_jump(mode, order):
    options = {"mode": mode, "order": order}
    plain = rise("zth_csd01060", [0, 0.01, 1], [20, 20, 20], **options)
    late = rise("zth_csd01060", [-5, 7, 7, 7.01, 8], [0, 0, 20, 20, 20], **options)
    np.testing.assert_allclose(late, [0, 0, *plain], rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_nothing_is_lost_between_blocks(order):
    k, c, time = np.array([2.0]), np.array([0.05]), np.arange(30_000) * 1e-5
    found = rise({"k1": 2.0, "c1": 0.05}, time, 5 * np.sin(40 * time) ** 2, order=order)
    limit = {1: 1e-3, 2: 1e-7, 3: 1e-10}[order]
    assert np.abs(found - sine_squared_response(k, c, 5, 40, time)).max() < limit


@pytest.mark.parametrize(("mode", "number"), [("nominal", 0), ("ambient", 1), ("nonlinear", 2)])
def test_a_steady_start_stays_steady(mode, number):
    power = PrintedLayers("csd02060").steady_power(120, 350, number)
    found = rise("zth_csd02060", [0, 1e-3, 50], [power] * 3, ambient=350, mode=mode, start="steady")
    np.testing.assert_allclose(found, 120, rtol=1e-8)


@settings(max_examples=15)
@given(
    st.sampled_from(PARTS),
    st.floats(200, 800),
    st.lists(st.tuples(st.floats(-7, 3), st.floats(0, 40)), min_size=2, max_size=8),
)
def test_any_ambient_and_any_steps_stay_between_rest_and_the_steady_rise(part, ambient, samples):
    exponents, power = np.array(samples).T
    found = rise(f"zth_{part}", np.cumsum(10**exponents), power, ambient=ambient)
    steady = rise(f"zth_{part}", [0, 1], [power.max()] * 2, ambient=ambient, start="steady")[0]
    assert found.min() > -1e-2
    # A layer's resistance falls as the one beyond it warms, so the way up can overshoot a little.
    assert found.max() <= 1.2 * steady + 1e-9


def test_below_the_measured_range_it_matches_each_engine(engine):
    from modelspec import load_model
    from validation import Circuit, Options, Pwl, Transient, simulate

    time = np.linspace(0, 0.02, 11)
    power = np.array([0, 30, 30, 5, 40, 0, -5, 20, 20, 0, 10.0])
    circuit = Circuit(273.15)
    circuit.current_source("p", "0", "j", Pwl(list(zip(time, power, strict=True))))
    circuit.device("z", load_model("thermal_layers"), ["j", "0"], "zth_csd01060")
    options = Options(reltol=1e-5, abstol=1e-9, reference_reltol=1e-5)
    result = simulate(circuit, Transient(0.02, 2e-5), engine, options=options, signals=["v(j)"])
    found = rise("zth_csd01060", time, power, ambient=273.15)
    assert np.abs(found - result.at("v(j)", time)).max() < 1e-3 * found.max()

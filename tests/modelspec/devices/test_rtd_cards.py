"""The functions that turn physics, or a peak and a valley, into a card."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modelspec import VAForgeError, load_model
from modelspec.devices.rtd.rtd_neculoiu import card_from_peak_and_valley
from modelspec.devices.rtd.rtd_schulman import card_from_physics
from tests.helpers import driven
from validation import OperatingPoint, Sweep, simulate

Q, K, HBAR, M0 = 1.602176634e-19, 1.380649e-23, 1.054571817e-34, 9.1093837e-31
NECULOIU = load_model("rtd_neculoiu")


@pytest.mark.parametrize("temperature", [200.0, 300.0])
def test_a_card_from_physics_gives_eq_2_4(temperature):
    circuit = driven(
        load_model("rtd_schulman"), values=card_from_physics(0.04, 0.035, 0.15, 0.01, temperature)
    )
    circuit.temperature = temperature
    result = simulate(circuit, Sweep("v", 0.01, 0.6, 60))
    fermi, resonance, width, kt, half = (
        0.035 * Q,
        0.15 * Q,
        0.01 * Q,
        K * temperature,
        Q * result.axis / 2,
    )
    supply = np.log(
        (1 + np.exp((fermi - resonance + half) / kt))
        / (1 + np.exp((fermi - resonance - half) / kt))
    )
    window = np.pi / 2 + np.arctan((resonance - half) / (width / 2))
    density = Q * 0.04 * M0 * kt * width / (4 * np.pi**2 * HBAR**3) * supply * window
    np.testing.assert_allclose(result["x.id"], 1e-11 * density, rtol=1e-7)


def test_a_card_from_physics_needs_a_width():
    with pytest.raises(VAForgeError, match="above 0"):
        card_from_physics(0.04, 0.035, 0.15, 0)


@settings(max_examples=15)
@given(
    st.floats(0.5, 2),
    st.floats(1e-4, 1e-2),
    st.floats(0.3, 1),
    st.floats(2, 10),
    st.floats(250, 350),
)
def test_the_tunnel_branch_meets_any_peak_and_valley(vp, ip, gap, ratio, temperature):
    points = (vp, ip), (vp + gap, ip / ratio)
    card = card_from_peak_and_valley(
        *points, saturation=1e-5, ideality=1.5, temperature=temperature
    )
    for voltage, current in points:
        circuit = driven(NECULOIU, voltage, values=card)
        circuit.temperature = temperature
        assert simulate(circuit, OperatingPoint())["x.itun"][0] == pytest.approx(current, rel=1e-6)


@pytest.mark.parametrize(
    ("peak", "valley", "message"),
    [
        ((1.7, 0.5e-3), (1.2, 3.4e-3), "Check their order"),
        ((1.2, 0.5e-3), (1.7, 3.4e-3), "less current"),
        ((1.2, math.nan), (1.7, 0.5e-3), "finite numbers"),
        ((1.2, 3.4e-3), (1.7, 0), "above 0"),
        (1.2, (1.7, 0.5e-3), r"as \(voltage, current\)"),
        ((0.14, 4e-3), (0.33, 0.4e-3), "Raise `saturation`"),
        ((1.2, 3.4e-3), (1.2005, 3.39e-3), "too close"),
    ],
)
def test_an_impossible_peak_or_valley_is_explained(peak, valley, message):
    with pytest.raises(VAForgeError, match=message):
        card_from_peak_and_valley(peak, valley)

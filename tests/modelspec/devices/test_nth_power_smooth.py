"""What analog design leans on, over the whole bias range of both cards."""

import numpy as np
import pytest

from codegen import numpy_module
from modelspec import load_model

MODULE = numpy_module(load_model("nth_power_smooth"))
CARDS = {"smooth_nmos": 1, "smooth_pmos": -1}


def grid(sign):
    d, g, b = np.meshgrid(
        np.linspace(0.002, 1.35, 150), np.linspace(-0.3, 1.35, 56), np.linspace(-1.2, 0.3, 6)
    )
    return {"d": sign * d, "g": sign * g, "s": 0.0, "b": sign * b}


@pytest.mark.parametrize("temperature", [230, 300, 400])
@pytest.mark.parametrize("card", CARDS)
def test_conductances_and_own_capacitances_are_positive(card, temperature):
    found = MODULE.Device(card=card, temperature=temperature).linearise(grid(CARDS[card]))
    assert found.df["d", "d"].min() > 0 and found.df["d", "g"].min() > 0
    assert all(found.dq[node, node].min() > 0 for node in "dgsb")


@pytest.mark.parametrize("card", CARDS)
def test_heat_raises_the_leakage_and_lowers_the_drive(card):
    sign = CARDS[card]
    device = MODULE.Device(card=card, temperature=np.array([[300], [400]]))
    cool, hot = sign * device.values({"d": sign, "g": [0, 1.2 * sign], "s": 0, "b": 0}).f["d"]
    assert hot[0] > 10 * cool[0] and hot[1] < 0.95 * cool[1]


def test_a_card_at_its_own_temperature_needs_no_coefficients():
    x, changed = grid(1), {"tcv": 2e-3, "bex": -2, "vex": 1}
    first, second = (MODULE.Device({"tnom": 350, **p}, 350).values(x) for p in ({}, changed))
    np.testing.assert_array_equal(first.f["d"], second.f["d"])


@pytest.mark.parametrize(
    ("card", "pattern"),
    [
        ("smooth_nmos", "*nmos*idvd*300K*"),
        ("smooth_nmos", "*nmos*idvd*398K*"),
        ("smooth_pmos", "*pmos*idvd*"),
    ],
)
def test_the_cards_follow_the_measurements(measured, card, pattern):
    from vaforge.data.tables import read_table

    tables = [read_table(path) for path in (measured / "ihp").glob(pattern)]
    d, g, b, i = (
        np.concatenate([t.column(name) for t in tables]) for name in ("vd", "vg", "vb", "id")
    )
    device = MODULE.Device(card=card, temperature=398.15 if "398" in pattern else 300.15)
    error = device.values({"d": d, "g": g, "s": 0, "b": b}).f["d"] - i
    assert np.sqrt(np.mean(error**2)) < 0.003 * np.abs(i).max()

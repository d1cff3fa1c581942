"""The Miles RTD: each card's impedance and noise against the closed form."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import constants

from validation import Ac, Check, Circuit, Curve, Lab, Noise, Plot, bench, compare_curves

MODEL = "rtd_miles"
BAND = (45e6, 12e9, 40)
# Table 4.3: Rb and Rc in Ω, then Ca and Cw in pF.
TABLE_4_3 = {
    "miles_200mv": (1600, 600, 2.15, 0.15),
    "miles_500mv": (1200, 50, 1.8, 0.58),
    "miles_600mv": (0, -750, 1.52, 2),
    "miles_700mv": (550, 750, 1.9, 0.2),
}


def impedance(card: str, frequency: Any) -> Any:
    """With table 2.1's Rp, Lp and Cp."""
    rb, rc, ca, cw = TABLE_4_3[card]
    s = 2j * np.pi * frequency
    inner = 1 / (1 / rc + s * ca * 1e-12 + 1 / (rb + 1 / (s * cw * 1e-12)))
    return 1 / (s * 0.2e-12 + 1 / (0.5 + s * 0.3e-9 + inner))


def _pairs(
    lab: Lab, card: str, analysis: Ac, signal: str, wanted: Any
) -> list[tuple[Curve, Curve]]:
    circuit = Circuit()
    circuit.current_source("probe", "0", "a", 0.0, ac=1)
    circuit.device("rtd", lab.model, ["a", "0"], card)
    expected = Curve("closed form", analysis.axis, wanted, group=card)
    results = lab.run_all(circuit, analysis)
    return [(Curve(e, r.axis, r[signal], group=card), expected) for e, r in results.items()]


@bench(MODEL)
def closed_form(lab: Lab) -> Iterator[Check]:
    band, noise = Ac(*BAND), Noise(*BAND, output="a")
    impedances, densities = [], []
    for card in TABLE_4_3:
        z = impedance(card, band.axis)
        impedances += _pairs(lab, card, band, "v(a)", z)
        if TABLE_4_3[card][1] > 0:
            densities += _pairs(lab, card, noise, "noise", 4 * constants.k * 300 * z.real)
    yield compare_curves(
        "Impedance of the four cards, 45 MHz to 12 GHz",
        impedances,
        tolerance=1e-6,
        floor=0,
        source="The closed form of the assumed topology, with Bandeira's tables 2.1 and 4.3",
        plot=Plot("Frequency (Hz)", "|Z| (Ω)", log_x=True, log_y=True),
        detail="The complex values are compared.",
    )
    yield compare_curves(
        "Noise of the three passive cards",
        densities,
        tolerance=1e-5,
        floor=0,
        source="Nyquist's theorem: 4kT times the real part of the closed-form impedance",
        plot=Plot("Frequency (Hz)", "V²/Hz", log_x=True, log_y=True),
    )

"""The Neculoiu RTD: table 4.1, and both cards against the circuit solved branch by branch."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from modelspec.devices.rtd.rtd_neculoiu import card_from_peak_and_valley
from validation import (
    Ac,
    Check,
    Circuit,
    Curve,
    Discrepancy,
    Lab,
    Noise,
    Options,
    Plot,
    Sweep,
    bench,
    compare_curves,
    compare_values,
    differs,
)
from validation.benches.rtd.family import NECULOIU, driven, neculoiu_current

PEAK, VALLEY = (1.2, 3.4e-3), (1.7, 0.5e-3)
TABLE_4_1 = {"von": 1.0161, "ron": 299.0, "voff": 1.6073, "roff": 3220.0}
NO_GMIN = Options(reltol=1e-9, abstol=1e-15, vntol=1e-12, gmin=1e-18)

SATURATION_CURRENT = Discrepancy(
    "Table 4.1 needs a saturation current of 100 µA",
    "The table prints 10 µA, but eqs. 2.8 to 2.11 give its four results only with 100 µA.",
)


@bench(NECULOIU.model)
def table_4_1(lab: Lab) -> Iterator[Check]:
    source = "Bandeira, table 4.1"
    card = card_from_peak_and_valley(PEAK, VALLEY)
    # The tolerances are one unit in the last printed digit.
    for kind, label, tolerance in (("v", "Voltage (V)", 1e-4), ("r", "Resistance (Ω)", 3.3e-3)):
        yield compare_values(
            f"Table 4.1, {label.split()[0].lower()}s",
            {name: (card[name], value) for name, value in TABLE_4_1.items() if name[0] == kind},
            tolerance=tolerance,
            source=source,
            label=label,
        )
    printed = card_from_peak_and_valley(PEAK, VALLEY, saturation=10e-6)
    yield differs(
        "Table 4.1 with its printed saturation current",
        {name: (printed[name], value) for name, value in TABLE_4_1.items()},
        recorded={"von": 0.89847, "ron": 264.26, "voff": 1.49671, "roff": 2993.4},
        drift=1e-4,
        discrepancy=SATURATION_CURRENT,
        source=source,
        label="V, or Ω",
    )
    ends = Sweep("v", PEAK[0], VALLEY[0], 2)
    yield compare_values(
        "The tunnel branch meets the peak and the valley",
        {
            f"{title}, {engine}": (result["rtd.itun"][at], point[1])
            for engine, result in lab.run_all(driven(lab, None, card), ends).items()
            for at, (title, point) in enumerate({"peak": PEAK, "valley": VALLEY}.items())
        },
        tolerance=1e-6,
        source="The points that eqs. 2.8 to 2.11 start from",
        label="I (A)",
    )


@bench(NECULOIU.model)
def published_curves(lab: Lab) -> Iterator[Check]:
    annex = partial(
        neculoiu_current, diode=(1e-6, 2), on=(0.2, 20), off=(0.4, 133), thermionic=(1e-18, 1)
    )
    for card, direct, end in (
        (NECULOIU.card, NECULOIU.current, 2.5),
        ("neculoiu_annex", annex, 1),
    ):
        sweep = Sweep("v", -0.2 * end, end, 241)
        results = lab.run_all(driven(lab, card), sweep, options=NO_GMIN)
        expected = Curve("direct solution", sweep.axis, direct(sweep.axis))
        yield compare_curves(
            f"I-V curve, {card}",
            [(Curve(engine, r.axis, -r["i(v)"]), expected) for engine, r in results.items()],
            tolerance=1e-6,
            floor=1e-3,
            source="The circuit of Bandeira's annex I.3, solved branch by branch",
            plot=Plot("V (V)", "I (A)"),
        )


@bench(NECULOIU.model)
def parasitics(lab: Lab) -> Iterator[Check]:
    circuit = Circuit()
    circuit.voltage_source("v", "in", "0", 2.5, ac=1)
    circuit.resistor("source", "in", "a", 50, noisy=False)
    circuit.device("rtd", lab.model, ["a", "0"], NECULOIU.card, {"cj": 1e-13})
    yield lab.agreement("Small signal, with cj", circuit, Ac(1e8, 1e12), ["v(a)"], label="Gain")
    noise = Noise(1e8, 1e12, output="a")
    yield lab.agreement("Shot and thermal noise", circuit, noise, ["noise"], label="V²/Hz")

"""Silva's twelve turn-on cases."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from validation import (
    Check,
    Discrepancy,
    Lab,
    OperatingPoint,
    Options,
    Pwl,
    Transient,
    bench,
    compare_values,
    differs,
    holds,
)
from validation.benches.pin.circuits import MODEL, driven
from validation.benches.pin.profiles import densities_at, snapshots

SLOW_SETTLING = Discrepancy(
    "Settling times of diode A",
    "Silva's own equations, solved by a separate script, also settle 3 to 4 times later than his "
    "table 4.3 says, while they give those of diode B.",
)


class Case(NamedTuple):
    """In A, A/µs, V and µs. `physical` is Vj + Rd·I, computed by a separate script."""

    current: float
    slope: float
    forward: float
    peak: float
    settling: float
    physical: float


CASES = {
    "pin_a": [
        Case(10, 2, 0.893, 14.7, 0.65, 0.922),
        Case(10, 5, 0.894, 14.8, 0.49, 0.922),
        Case(20, 5, 0.913, 14.8, 0.47, 0.955),
        Case(20, 10, 0.913, 14.8, 0.37, 0.955),
        Case(30, 10, 0.924, 14.7, 0.37, 0.977),
        Case(30, 15, 0.924, 14.7, 0.31, 0.977),
    ],
    "pin_b": [
        Case(10, 2, 0.867, 14.8, 1.98, 1.323),
        Case(10, 5, 0.867, 14.7, 1.04, 1.323),
        Case(20, 5, 0.876, 14.7, 0.97, 1.388),
        Case(20, 10, 0.876, 14.7, 0.67, 1.388),
        Case(30, 10, 0.887, 14.7, 0.63, 1.435),
        Case(30, 15, 0.887, 14.7, 0.52, 1.435),
    ],
}
RECORDED_SETTLING = (2.342, 1.199, 1.782, 1.083, 1.345, 0.999)
RUN = Transient(6e-6, 1e-8)


def _ramp(case: Case) -> Pwl:
    return Pwl([(0, 0), (1e-6 * case.current / case.slope, case.current)])


@bench(MODEL)
def published_turn_on(lab: Lab) -> Iterator[Check]:
    forward, peak, physical, engine = {}, {}, {}, lab.engines[-1]
    settling: dict[str, dict[str, tuple[float, float]]] = {}
    for card, cases in CASES.items():
        settling[card] = {}
        for case in cases:
            name = f"{card[-1].upper()}, {case.current:g} A, {case.slope:g} A/µs"
            steady = lab.run(driven(lab.model, card, amperes=case.current), OperatingPoint())
            result = lab.run(driven(lab.model, card, amperes=_ramp(case)), RUN, engine)
            # The tables add Rd to Vj as though the current were 1 A.
            (final,), wave = (each["d.vj"] + each["d.rd"] for each in (steady, result))
            miss = np.abs(wave / final - 1)
            last = np.flatnonzero(miss > 0.05)[-1]
            settled = np.interp(0.05, miss[[last + 1, last]], result.axis[[last + 1, last]])
            forward[name] = final, case.forward
            peak[name] = wave.max(), case.peak
            settling[card][name] = 1e6 * settled, case.settling
            physical[name] = steady["v(a)"][0], case.physical
    tables, time = "Silva's tables 4.3 and 4.6", "Settling to 5 % (µs)"
    for title, values, tolerance, label in (
        ("Final value", forward, 0.015, "VF (V)"),
        ("Overshoot", peak, 0.03, "Vp (V)"),
        ("Diode B's settling time", settling["pin_b"], 0.08, time),
    ):
        name = f"{title} of Vj + Rd·(1 A)"
        yield compare_values(name, values, tolerance=tolerance, source=tables, label=label)
    yield differs(
        "Diode A's settling time of Vj + Rd·(1 A)",
        settling["pin_a"],
        recorded=dict(zip(settling["pin_a"], RECORDED_SETTLING, strict=True)),
        drift=0.03,
        discrepancy=SLOW_SETTLING,
        source=tables,
        label=time,
    )
    source = "Vj + Rd·I from Silva's equations, computed by a separate script"
    yield compare_values("Forward voltage", physical, tolerance=0.025, source=source, label="V")


@bench(MODEL)
def forward_recovery(lab: Lab) -> Iterator[Check]:
    circuit = driven(lab.model, "pin_a", amperes=_ramp(CASES["pin_a"][3]))
    results = lab.run_all(circuit, RUN, options=Options(reltol=1e-6))
    yield lab.agreement(
        "Turn-on at 10 A/µs, pin_a", circuit, RUN, ["v(a)"], label="V", results=results
    )
    result, times = results["reference"], [0.25e-6, 0.5e-6, 1e-6, 1.5e-6, 2e-6, 4e-6]
    profiles = densities_at(result, times)
    lowest, rise = profiles.argmin(axis=1) / (profiles.shape[1] - 1), np.diff(profiles, axis=0)
    yield holds(
        "Carrier profile through turn-on, pin_a",
        bool(rise.min() > 0 and ((lowest >= 0.5) & (lowest < 1)).all()),
        source="The base fills from both ends, and faster from the p⁺ end, since Dn > Dp",
        detail=f"Every density rises. The lowest lies {lowest.min():.2f} to {lowest.max():.2f} of "
        "the way to the n⁺ emitter.",
        plot=snapshots(result, lab.model.declaration.values("pin_a")["wb"], times),
    )

"""The radial network: the measured points, noisy data, and the thesis's comparison of models."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modelspec import load_model
from modelspec.devices.rtd.rtd_rbf import MEASURED_CURRENTS, MEASURED_VOLTAGES, rtd_rbf
from validation import Check, Curve, Lab, Plot, Sweep, bench, compare_curves, holds
from validation.benches.rtd.family import FAMILY, RBF, Rtd, bench_of, driven, schulman_current

MEASURED = Curve("measured", np.array(MEASURED_VOLTAGES), np.array(MEASURED_CURRENTS), "points")
# Steps of 5 mV land on every measured voltage.
OVER_THE_POINTS = Sweep("v", 0, 2.5, 501)
AXES = Plot("V (V)", "I (A)")


def _curves(lab: Lab, card: str | None, sweep: Sweep) -> list[Curve]:
    results = lab.run_all(driven(lab, card), sweep, signals=["rtd.id"])
    return [Curve(engine, sweep.axis, result["rtd.id"]) for engine, result in results.items()]


def _curve(lab: Lab, card: str | None, label: str) -> Curve:
    result = lab.run(driven(lab, card), OVER_THE_POINTS, lab.simulators[0], signals=["rtd.id"])
    return Curve(label, result.axis, result["rtd.id"])


def measured_points(lab: Lab, rtd: Rtd) -> Iterator[Check]:
    curves = _curves(lab, rtd.card, OVER_THE_POINTS)
    yield compare_curves(
        "The 22 measured points",
        [(curve, MEASURED) for curve in curves],
        tolerance=0.02,
        source="Bandeira, annex I.1",
        plot=AXES,
    )
    # The points start with two zeros, where the slope has no sign to speak of.
    slope = np.diff(curves[0].y)[OVER_THE_POINTS.axis[1:] > MEASURED_VOLTAGES[1]]
    turns = np.count_nonzero(np.diff(np.sign(slope)))
    yield holds(
        "One peak and one valley",
        turns == 2,
        source="Bandeira, annex I.1: the points turn twice",
        detail=f"The curve turns {turns} times between the points.",
    )


def three_models(lab: Lab, _: Rtd) -> Iterator[Check]:
    curves, errors, rms = [MEASURED], [], {}
    for rtd in FAMILY:
        curve = _curve(replace(lab, model=load_model(rtd.model)), rtd.card, rtd.model)
        error = (np.interp(MEASURED.x, curve.x, curve.y) - MEASURED.y) / MEASURED.y.max()
        rms[rtd.model] = float(np.sqrt(np.mean(error**2))), float(np.abs(error).max())
        label = f"{rtd.model.removeprefix('rtd_')}, {rms[rtd.model][0]:.1%} RMS"
        curves.append(replace(curve, label=label))
        # The first point is the origin, where every model is exact.
        errors.append(Curve(label, MEASURED.x[1:], np.abs(error[1:])))
    figures = "; ".join(
        f"{name} {mean:.1%} RMS, {most:.1%} at most" for name, (mean, most) in rms.items()
    )
    yield holds(
        "The three large-signal models on the measured points",
        sorted(rms, key=rms.__getitem__) == ["rtd_rbf", "rtd_schulman", "rtd_neculoiu"],
        source="Bandeira, figure 4.4 and section 5.1: the network is closest, the circuit furthest",
        detail=f"As shares of the peak current: {figures}.",
        plot=replace(AXES, curves=curves, errors=errors),
    )


points_bench, comparison_bench = bench_of(RBF, measured_points), bench_of(RBF, three_models)


@bench(RBF.model)
def outside_the_table(lab: Lab) -> Iterator[Check]:
    reach = 6 * lab.model.declaration.operating_range.voltage[1]
    sweep = Sweep("v", -reach, reach, 600)
    yield lab.agreement("I-V curve", driven(lab, None), sweep, ["rtd.id"], label="I (A)")
    chords = np.array([c.y / c.x for c in _curves(lab, None, Sweep("v", -1e4, 1e4, 200))])
    yield holds(
        "Passive and finite out to ±10 kV",
        bool(chords.min() >= 0 and np.isfinite(chords).all()),
        source="A device with no source of energy has I/V ≥ 0",
        detail=f"I/V stays between {chords.min():.3g} and {chords.max():.3g} S.",
    )


@bench(RBF.model)
def smoothing(lab: Lab) -> Iterator[Check]:
    v = OVER_THE_POINTS.axis
    clean = schulman_current(v)
    noise = 0.02 * clean.max() * np.random.default_rng(1).standard_normal(len(v))
    model = rtd_rbf(v, clean + noise, smoothing=0.02, name="rtd_smoothed")
    curve = _curve(replace(lab, model=model), None, "smoothing = 20 mV")
    left = float(np.sqrt(np.mean((curve.y - clean) ** 2) / np.mean(noise**2)))
    noisy = Curve("synthetic, 2 % noise", v[::2], (clean + noise)[::2], "points")
    yield holds(
        "Smoothing removes more than half of the noise",
        left < 0.5,
        source="Synthetic data: Bandeira's eqs. 2.5 to 2.7 with seeded Gaussian noise",
        detail=f"The RMS distance from the clean curve is {left:.0%} of the noise's.",
        plot=replace(AXES, curves=[noisy, Curve("clean", v, clean), curve]),
    )

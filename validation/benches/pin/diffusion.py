"""The finite elements against solutions of the diffusion equation that use none."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modelspec import Model, load_model
from validation import (
    Check,
    Curve,
    Lab,
    OperatingPoint,
    Plot,
    Pwl,
    Transient,
    bench,
    compare_curves,
    compare_values,
)
from validation.benches.pin.circuits import MODEL, driven, with_elements
from validation.benches.pin.oracles import fourier_profiles, steady_profile
from validation.benches.pin.profiles import AXES, PER_CM3, densities, densities_at
from validation.simulation.analyses import Array

# The closed forms hold far above the doping, so these benches lower it.
UNDOPED = {"nb": 1e17}
COUNTS = (9, 18, 36)
CURRENT = 10.0


def _steady(lab: Lab, model: Model, card: str) -> tuple[Array, float]:
    """The densities, and the width of the neutral base."""
    result = lab.run(driven(model, card, UNDOPED, amperes=CURRENT), OperatingPoint())
    return densities(result)[0], result["d.wn"][0]


def _pair(x: Array, ours: Array, exact: Array, label: str, group: str) -> tuple[Curve, Curve]:
    return (
        Curve("finite elements", 1e6 * x, PER_CM3 * ours, "points", group),
        Curve(label, 1e6 * x, PER_CM3 * exact, group=group),
    )


@bench(MODEL)
def diffusion_equation(lab: Lab) -> Iterator[Check]:
    source = "The cosh and sinh profile, with both emitters"
    orders, curves, pairs = {}, [], []
    for card in ("pin_a", "pin_b"):
        values, errors = lab.model.declaration.values(card), []
        for count in COUNTS:
            p, width = _steady(lab, with_elements(count), card)
            x = np.linspace(0, width, count + 1)
            exact = steady_profile(values, CURRENT, x)
            errors.append(np.abs(p - exact).max() / exact.max())
        pairs.append(_pair(x, p, exact, "closed form", card))
        curves.append(Curve(card, COUNTS, errors))
        for count, order in zip(COUNTS[1:], -np.diff(np.log2(errors)), strict=True):
            orders[f"{card}, {count // 2} to {count}"] = order, 2.0
    name = f"Steady profile at 10 A, {COUNTS[-1]} elements"
    yield compare_curves(name, pairs, tolerance=2e-3, source=source, plot=AXES)
    check = compare_values("Second-order convergence", orders, tolerance=0.05, source=source)
    yield replace(check, plot=Plot("Elements", "Largest error over the peak", curves, True, True))

    current = Pwl([(0, 2), (1e-6, 20), (2e-6, 20), (3e-6, 4)])
    times = np.array([0.5, 1, 2, 2.5, 3]) * 1e-6
    for card in ("pin_a", "pin_b"):
        circuit = driven(with_elements(COUNTS[-1]), card, UNDOPED, amperes=current)
        result = lab.run(circuit, Transient(3e-6, 1e-7))
        values = lab.model.declaration.values(card)
        x = np.linspace(0, values["wb"], COUNTS[-1] + 1)
        series = fourier_profiles(values, current.at, times, x)
        pairs = [
            _pair(x, ours, exact, "Fourier series", f"{time * 1e6:g} µs")
            for time, ours, exact in zip(times, densities_at(result, times), series, strict=True)
        ]
        yield compare_curves(
            f"Profile under a current of 2, 20 and 4 A, {card}",
            pairs,
            tolerance=5e-3,
            source="The Fourier series of Tavares's eqs. 2.26 to 2.29",
            plot=AXES,
        )


@bench(MODEL)
def uneven_base(lab: Lab) -> Check:
    half, grading = 8, 3
    model = load_model(
        MODEL,
        elements=2 * half,
        grading=grading,
        areas=[1] * half + [2] * half,
        lifetimes=[0.1] * half + [1] * half,
    )
    p, width = _steady(lab, model, "pin_a")
    rising = grading ** (np.arange(half) / half)
    x = np.cumsum([0, *rising, *rising[::-1]]) * width / (2 * rising.sum())
    values = model.declaration.values("pin_a")
    exact = steady_profile(values, CURRENT, x, [(0.5, 1, 0.1), (0.5, 2, 1)])
    return compare_curves(
        "Graded mesh, with a step in area and lifetime",
        [_pair(x, p, exact, "closed form", "")],
        tolerance=2e-3,
        source="cosh and sinh in each half, joined in density and flow",
        plot=AXES,
    )

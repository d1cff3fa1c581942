"""The layers outside their measured range, the Cauer form, and the surface."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import constants

from codegen import numpy_module
from modelspec.thermal_networks import cauer_ladder, foster_to_cauer
from validation import Ac, Check, Circuit, Curve, Lab, Plot, Sweep, bench, compare_curves, holds
from validation.benches.thermal.parts import PARTS, T0, PrintedLayers, has_cards, layer_values
from validation.simulation.analyses import Array


@bench("thermal_layers")
@has_cards
def cold_and_hot(lab: Lab) -> Iterator[Check]:
    wide, measured = np.linspace(200, 800, 601), np.linspace(298, 573, 56)
    module, pairs, curves = numpy_module(lab.model), [], []
    for part in PARTS:
        printed, group = PrintedLayers(part), part.upper()
        wanted = printed.k / printed.resistances(measured[:, None])
        wanted = np.hstack([wanted, printed.capacities(measured[:, None]) / printed.c])
        k, c = layer_values(module, part, wide)
        for ours, law in zip(
            [*(printed.k[:, None] / k), *(c / printed.c[:, None])], wanted.T, strict=True
        ):
            curves.append(Curve("ours", wide, ours, group=group))
            pairs.append((curves[-1], Curve("as printed", measured, law, group=group)))
    plot = Plot("Temperature (K)", "λ/λ0 and cv/cv0", log_y=True)
    source = "Hapka's eqs. 6.1 and 6.2 with tables 6.5 to 6.8"
    name = "The laws are as printed from 298 to 573 K"
    yield compare_curves(name, pairs, tolerance=1e-12, floor=0, source=source, plot=plot)
    least = min(curve.y.min() for curve in curves)
    yield holds(
        "The laws stay positive from 200 to 800 K",
        least > 0,
        source="The second law of thermodynamics",
        detail=f"The least of the {len(curves)} laws falls to {least:.3f} of its nominal value.",
    )

    for ambient in (200, 273.15, 800):
        circuit, signals = Circuit(ambient), {}
        circuit.voltage_source("rise", "j", "0", 0.0)
        for part in PARTS:
            circuit.voltage_source(part, "j", part, 0.0)
            circuit.device(f"z_{part}", lab.model, [part, "0"], f"zth_{part}")
            signals[f"i({part})"] = part.upper()
        name, sweep = f"Steady power at {ambient:g} K", Sweep("rise", 600, 5, 18)
        check = lab.agreement(name, circuit, sweep, signals, label="Power (W)")
        yield replace(check, plot=check.plot and replace(check.plot, x_label="Rise (K)"))


@bench("thermal_layers")
@has_cards
def cauer_form(lab: Lab) -> Iterator[Check]:
    printed, circuit = PrintedLayers("csd04060"), Circuit(T0)
    k, c = printed.resistances(T0), printed.capacities(T0)
    circuit.device("layers", lab.model, ["foster", "0"], "zth_csd04060")
    circuit.device("ladder", cauer_ladder(*foster_to_cauer(k, c)), ["cauer", "0"])
    forms, analysis = ("foster", "cauer"), Ac(1e-2, 1e4, 5)
    for form in forms:
        circuit.current_source(form, "0", form, 0.0, ac=1)
    exact = 1 / (1 + 2j * np.pi * analysis.axis[:, None] * k * c) @ k
    expected = {form: Curve("closed form", analysis.axis, exact, group=form) for form in forms}
    yield compare_curves(
        "Small-signal impedance of the layers and of their Cauer ladder",
        [
            (Curve(engine, result.axis, result[f"v({form})"], group=form), expected[form])
            for engine, result in lab.run_all(circuit, analysis).items()
            for form in forms
        ],
        tolerance=1e-9,
        floor=0,
        source="The sum of K/(1 + jωKC) over the layers",
        plot=Plot("Frequency (Hz)", "Impedance (K/W)", log_x=True, log_y=True),
    )


@bench("thermal_surface")
def convection_and_radiation(lab: Lab) -> Iterator[Check]:
    circuit, sweep, area = Circuit(T0), Sweep("rise", -95, 495, 60), 2e-3
    rise, hot = sweep.axis, T0 + sweep.axis
    laws: dict[str, tuple[dict[str, float], Array]] = {
        "forced": ({"h0": 4, "h1": 0.02}, (4 + 0.02 * hot) * rise),
        "natural": ({"hn": 3}, 3 * np.abs(rise) ** 0.25 * rise),
        "radiation": ({"emissivity": 0.8}, 0.8 * constants.sigma * (hot**4 - T0**4)),
    }
    circuit.voltage_source("rise", "j", "0", 0.0)
    for name, (values, _) in laws.items():
        circuit.voltage_source(name, "j", name, 0.0)
        alone = {"area": area, "h0": 0, "emissivity": 0} | values
        circuit.device(f"s_{name}", lab.model, [name, "0"], values=alone)
    results, pairs = lab.run_all(circuit, sweep), []
    for name, (_, flux) in laws.items():
        expected = Curve("closed form", rise, area * flux, group=name)
        pairs += [
            (Curve(e, rise, r[f"i({name})"], group=name), expected) for e, r in results.items()
        ]
    yield compare_curves(
        "Each law of cooling",
        pairs,
        tolerance=1e-7,
        floor=0,
        source="Hapka's eqs. 2.21, 2.22 and 2.24",
        plot=Plot("Rise (K)", "Power (W)"),
    )

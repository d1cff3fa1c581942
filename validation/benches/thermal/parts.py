"""What the thermal benches share: their circuits' parts, and the thesis's equations in SciPy."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, wraps
from itertools import pairwise
from types import ModuleType

import numpy as np
from scipy import constants
from scipy.optimize import brentq, fsolve
from sympy import Max

from modelspec import Model, load_model
from validation import Check, Circuit, Curve, Lab, Options, Plot, Result, compare_curves, skipped
from validation.lab import TRANSIENT_TOLERANCE
from validation.simulation.analyses import Array

T0 = 300.0
PARTS = ("csd01060", "csd02060", "csd04060", "csd06060")
# The thesis has no electrical card for CSD02060.
DIODES = ("csd01060", "csd04060", "csd06060")
# The thermal models that the thesis compares, and the `mode` of each.
MODES = {"linear at T0": 0, "linear at ambient": 1, "nonlinear": 2}
# Power circuits: a picoampere is below the rounding of their currents, and the trapezoidal rule
# rings at every edge.
SWITCHING = Options(abstol=1e-6, vntol=1e-4, method="gear", reference_reltol=1e-4)


@cache
def library(name: str) -> Model:
    return load_model(name)


@cache
def power_switch() -> Model:
    """The square-law transistor of §7.5.1, with Up = 0.8 V and B = 12 A/V²."""
    switch = Model("power_switch", "Square-law power transistor.")
    d, g, s = switch.terminals("d", "g", "s")
    threshold = switch.parameter("up", 0.8, "V", "Threshold")
    gain = switch.parameter("b", 12.0, "A/V^2", "Gain")
    source_end, drain_end = (Max(switch.voltage(g, end) - threshold, 0) for end in (s, d))
    channel = gain / 2 * (source_end**2 - drain_end**2)
    switch.branch(d, s, current=channel + switch.gmin * switch.voltage(d, s))
    return switch


def add_diode(
    circuit: Circuit,
    name: str,
    nodes: tuple[str, str],
    part: str,
    mode: int | None,
    **values: float,
) -> None:
    """A diode on its own thermal layers, with its rise at `NAME_dt`. No `mode` is isothermal."""
    dt = "0" if mode is None else f"{name}_dt"
    circuit.device(name, library("sic_schottky"), [*nodes, dt], f"sic_{part}", values)
    if mode is not None:
        layers = library("thermal_layers")
        circuit.device(f"{name}_zth", layers, [dt, "0"], f"zth_{part}", {"mode": mode})


def means(result: Result, signal: Array, edges: Array) -> Array:
    """A signal's mean between each two of the times in `edges`."""
    areas = np.diff(result.axis) * (signal[1:] + signal[:-1]) / 2
    return np.diff(np.interp(edges, result.axis, np.append(0, np.cumsum(areas)))) / np.diff(edges)


class PrintedLayers:
    """Eqs. 6.1, 6.2 and 6.12 as printed, with no floor and nothing from the generators."""

    def __init__(self, part: str) -> None:
        card = library("thermal_layers").declaration.card(f"zth_{part}").values
        self.k, self.c, self.al, self.bl, self.dl, self.ac, self.bc, self.dc = (
            np.array([card[f"{name}{q}"] for q in range(1, 5)])
            for name in ("k", "c", "al", "bl", "dl", "ac", "bc", "dc")
        )

    def resistances(self, temperature: float | Array) -> Array:
        return self.k / (self.al * (temperature / T0) ** self.bl + self.dl)

    def capacities(self, temperature: float | Array) -> Array:
        return self.c * (self.ac * (temperature / T0) ** self.bc + self.dc)

    def conducted(self, hot: float | Array, cold: float | Array) -> Array:
        b = self.bl + 1
        curved = self.al * T0 / b * ((hot / T0) ** b - (cold / T0) ** b)
        return (curved + self.dl * (hot - cold)) / self.k

    def steady_power(self, rise: float, ambient: float, mode: int) -> float:
        """The power that holds the junction at this rise."""
        linear = rise / self.resistances(ambient if mode else T0).sum()
        if mode < 2:
            return float(linear)

        def imbalance(x: Array) -> Array:
            edges = ambient + np.array([rise, *x[1:], 0])
            return self.conducted(edges[:-1], edges[1:]) - x[0]

        start = linear * np.array([1, *np.cumsum(self.resistances(ambient)[::-1])[-2::-1]])
        return float(fsolve(imbalance, start, xtol=1e-12)[0])


def printed_voltage(part: str, current: float, temperature: float) -> float:
    """Eqs. 2.37 to 2.40, solved for the voltage."""
    p = library("sic_schottky").declaration.values(f"sic_{part}")
    vt, warming = constants.k * temperature / constants.e, temperature - T0
    growth = np.exp(warming / T0 * p["eg"] / (p["n"] * vt))
    saturation = p["is"] * (temperature / T0) ** (p["xti"] / p["n"]) * growth
    resistance = p["rs"] * (1 + p["trs1"] * warming + p["trs2"] * warming**2)
    return float(p["n"] * vt * np.log1p(current / saturation) + current * resistance)


def printed_current(part: str, rise: float, ambient: float, mode: int) -> float:
    """The current whose loss holds the junction at this rise."""
    power = PrintedLayers(part).steady_power(rise, ambient, mode)
    return brentq(lambda i: i * printed_voltage(part, i, ambient + rise) - power, 0, 1e3)


def layer_values(module: ModuleType, part: str, temperatures: Array) -> tuple[Array, Array]:
    """Each layer's small-signal K and C in the generated nonlinear model, by temperature."""
    rest = dict.fromkeys(module.NODES, 0.0)
    found = module.Device(card=f"zth_{part}", temperature=temperatures).linearise(rest)
    sides = list(pairwise(["hot", "t1", "t2", "t3", "cold"]))
    rates = {hot: f"x_rate{q}" for q, (hot, _) in enumerate(sides, 1)}
    resistances = [-1 / found.df[hot, cold] for hot, cold in sides]
    capacities = [-found.df[h, x] / found.df[x, x] * found.dq[x, h] for h, x in rates.items()]
    return np.array(resistances), np.array(capacities)


def has_cards(function: Callable[[Lab], Iterator[Check]]) -> Callable[[Lab], Iterator[Check]]:
    """The published cards exist only for four layers with the thesis's laws."""

    @wraps(function)
    def guarded(lab: Lab) -> Iterator[Check]:
        if f"zth_{PARTS[0]}" in lab.model.declaration.cards:
            yield from function(lab)
        else:
            title = function.__name__.replace("_", " ").capitalize()
            yield skipped(title, "The published cards need four layers with the thesis's laws.")

    return guarded


def simulators_match(name: str, curves: list[Curve], label: str) -> Check:
    """For a run too long for the reference solver. Each curve's label is its simulator."""
    first = {curve.group: curve for curve in curves if curve.label == curves[0].label}
    pairs = [(curve, first[curve.group]) for curve in curves if curve.label != curves[0].label]
    if not pairs:
        return skipped(name, "It compares two simulators, and this run has one.")
    source, plot = f"The same circuit in {curves[0].label}", Plot("Time (s)", label)
    return compare_curves(name, pairs, tolerance=TRANSIENT_TOLERANCE, source=source, plot=plot)

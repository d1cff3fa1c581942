"""Hapka's nonlinear thermal impedance: layers in series, each carrying the whole power."""

from __future__ import annotations

import csv
from importlib.resources import files

from sympy import Piecewise, S

from modelspec import Model, VAForgeError, quantity
from modelspec.devices.thermal._continued_law import ContinuedLaw, Window
from modelspec.devices.thermal._material_laws import Law, material

__all__ = ["thermal_layers"]

MAX_LAYERS = 100
MODES = ("nominal", "ambient", "nonlinear")
THESIS_LAW = "offset_power"
RATE_SCALE = 100.0
# Of a layer's time constant. With no lag, the rate is the drop's rounding times C0/step, and a
# switch's femtosecond steps never converge. It adds that share of the resistance in series, so a
# network built with constant capacities, which has to be Foster's exactly, goes without.
_RATE_LAG = 5e-8
# The rounding goes with the rise, so at rest there is no lag.
_SLIGHT_RISE = quantity(1e-3, "K")

_ANY_RESISTANCE, _NO_CAPACITY = quantity(1, "K/W"), quantity(0, "J/K")
_COLUMNS = {
    "K0": "k",
    "C0": "c",
    **{f"{letter}_lambda": f"{letter}l" for letter in "abd"},
    **{f"{letter}_c": f"{letter}c" for letter in "abd"},
}
# The diodes were measured from 298 to 573 K. The thesis simulates beyond that, so two cards keep
# their laws further, up to where the first of them has fallen to about a fifth.
_HOTTEST = {"CSD01060": 710.0, "CSD02060": 573.0, "CSD04060": 573.0, "CSD06060": 650.0}


def published_cards() -> dict[str, dict[str, float]]:
    """Tables 6.5 to 6.8."""
    cards: dict[str, dict[str, float]] = {}
    table = files(__package__).joinpath("thermal_layers.csv").read_text(encoding="utf-8")
    for row in csv.DictReader(table.splitlines()):
        window = {"tmin": 298.0, "tmax": _HOTTEST[row["diode"]]}
        values = cards.setdefault(f"zth_{row['diode'].lower()}", window)
        values |= {name + row["layer"]: float(row[column]) for column, name in _COLUMNS.items()}
    return cards


def thermal_layers(
    layers: int = 4, conductivity: str | Law = THESIS_LAW, capacity: str | Law = THESIS_LAW
) -> Model:
    """Layer 1 is at the junction. A law is a name, or a function of (t, t0, p) in sympy."""
    if type(layers) is not int or not 1 <= layers <= MAX_LAYERS:
        raise VAForgeError(f"`layers` is a whole number from 1 to {MAX_LAYERS}, not {layers!r}.")
    laws = material(conductivity, "conductivity"), material(capacity, "capacity")
    zth = Model(
        "thermal_layers",
        "Thermal impedance of layers whose conductivity and heat capacity follow temperature.",
        reference="Hapka (2009), eqs. 6.1, 6.2 and 6.14",
    )
    hot, cold = zth.thermal_terminals(
        "hot", "cold", descriptions=["Where the heat enters", "The side that is cooled"]
    )
    inner = [zth.thermal_node(f"t{q}", f"The cold side of layer {q}") for q in range(1, layers)]
    nodes = [hot, *inner, cold]
    real = zth.parameter
    text = "0: linear at tnom; 1: linear at ambient; 2: nonlinear"
    mode = zth.integer("mode", 2, text, minimum=0, maximum=2)
    is_nonlinear = mode > 1
    tmin = real("tmin", 250.0, "K", "The laws level off below this temperature", minimum=1)
    tmax = real("tmax", 600.0, "K", "The laws level off above this temperature", minimum=1)

    window = Window(zth, tmin, tmax)
    zth.offer_tref()
    frozen = Piecewise((zth.tnom - zth.temperature, mode < 1), (S.Zero, True))
    fixed = window.place("fixed", zth.let("fixed", frozen, "K", "Where linear modes read the laws"))
    places = [window.place(node.name, zth.rise(node)) for node in nodes]
    warm = zth.let("warm", 1 - 1 / (1 + (zth.rise(hot) / _SLIGHT_RISE) ** 2), "")
    lag = 0 if capacity == "constant" else _RATE_LAG * warm
    for q in range(1, layers + 1):
        title, spread = f"Layer {q}", 10 ** (3 * (q - 1) / max(layers - 1, 1))
        text = f"{title}: resistance K0, or 0 for no such layer"
        given = real(f"k{q}", 0.0, "K/W", text, minimum=0, typical=(1e-3, 100))
        is_there = given > 0
        k = zth.let(f"kused{q}", Piecewise((given, is_there), (_ANY_RESISTANCE, True)), "K/W")
        c = real(
            f"c{q}", 1e-3 * spread, "J/K", f"{title}: capacity C0", minimum=0, typical=(1e-5, 1e3)
        )
        lam = ContinuedLaw(window, laws[0], f"lambda{q}", f"l{q}", f"{title}: conductivity law")
        cv = ContinuedLaw(window, laws[1], f"cv{q}", f"c{q}", f"{title}: capacity law")
        k_linear = zth.let(f"klin{q}", k / lam.at(fixed, "fixed"), "K/W", "Eq. 6.1")
        c_linear = zth.let(f"clin{q}", c * cv.at(fixed, "fixed"), "J/K", "Eq. 6.2")

        drop = zth.let(f"drop{q}", zth.rise(nodes[q - 1], nodes[q]), "K")
        conducted = zth.let(
            f"pcond{q}", lam.integral(places[q], places[q - 1], drop) / k, "W", "Eq. 6.12"
        )
        # cv(Th)·dΔT/dt is no derivative of a stored energy, so the rate is an unknown.
        # An absent layer has no drop, and this unknown carries its power. A collapse could not do
        # that for a layer that lies between the two terminals.
        text = "C0 times the drop's rate of change, or the power through an absent layer"
        rate = zth.unknown(f"rate{q}", "W", text, scale=RATE_SCALE)
        held = Piecewise((c, is_there), (_NO_CAPACITY, True))
        lagged = held * (lag * k * rate - drop)
        zth.equation(rate, Piecewise((rate, is_there), (drop / k, True)), lagged)
        is_linear = ~is_nonlinear & is_there
        zth.collapse(zth[f"x_rate{q}"], None, when=is_linear)
        stored = zth.let(f"pstore{q}", cv.at(places[q - 1], "hot") * rate, "W", "Eq. 6.13")
        zth.heat(
            nodes[q - 1],
            nodes[q],
            power=Piecewise(
                (drop / k_linear, is_linear), (conducted + stored, is_there), (rate, True)
            ),
            energy=Piecewise((c_linear, is_linear), (_NO_CAPACITY, True)) * drop,
        )
    zth.output("thot", zth.temperature + zth.rise(hot), "K", "Temperature of the hot side")

    zth.claims(continuity=1, passive=True)
    zth.operating_range(temperature=(200, 600), rise=(0, 300))
    if (layers, conductivity, capacity) == (4, THESIS_LAW, THESIS_LAW):
        for name, values in published_cards().items():
            text = (
                f"Hapka's fit of a Cree {name[4:].upper()} on a large heat sink, from junction to "
                "ambient, for reproducing the thesis. Measured from 298 to 573 K. For a design, "
                "give your data sheet's Foster terms and your own heat sink."
            )
            zth.card(name, text, values)
    else:
        even = {f"k{q}": 1.0 for q in range(1, layers + 1)}
        zth.card("thermal_layers_default", "A placeholder of 1 K/W in each layer.", even)
    return zth

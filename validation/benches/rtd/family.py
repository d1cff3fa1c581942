"""The three large-signal models of the InGaAs device, each with its curve in closed form."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import constants
from scipy.optimize import brentq

from modelspec.devices.rtd._rbf_training import Network, checked_table, train
from modelspec.devices.rtd.rtd_rbf import MEASURED_CURRENTS, MEASURED_VOLTAGES
from validation import Check, Circuit, Lab, bench, skipped
from validation.lab import Bench

THERMAL_VOLTAGE = constants.k * 300 / constants.e


def schulman_current(v: Any) -> Any:
    """Eqs. 2.5 to 2.7 with the values of annex I.2, on 1e-7 cm²."""
    upper, lower = ((0.035 - 0.1472 + sign * 0.115 * v) / THERMAL_VOLTAGE for sign in (1, -1))
    supply = np.log((1 + np.exp(upper)) / (1 + np.exp(lower)))
    tunnel = 1e4 * supply * (np.pi / 2 + np.arctan((0.1472 - 0.115 * v) / 0.0052))
    return 1e-7 * (tunnel + 0.1411 * np.expm1(0.1201 * v / THERMAL_VOLTAGE))


def _behind_diode(v: float, saturation: float, ideality: float, load: Callable[..., Any]) -> float:
    """The current through a diode in series with a load whose current is `load(voltage)`."""

    def surplus(across: float) -> float:
        diode = saturation * math.expm1((v - across) / (ideality * THERMAL_VOLTAGE))
        return float(diode - load(across))

    return float(load(brentq(surplus, min(v, 0) - 1e-3, max(v, 0) + 1e-3, xtol=1e-18)))


def neculoiu_current(
    v: Any,
    diode: tuple[float, float] = (1e-4, 2),
    on: tuple[float, float] = (1.0161, 299),
    off: tuple[float, float] = (1.6073, 3220),
    thermionic: tuple[float, float] = (1.257e-13, 4.225),
) -> Any:
    """Annex I.3's circuit, by default with table 4.1's switch. `on` and `off` are (V, Ω)."""

    def switch(across: float) -> float:
        centred = min(max((across - (on[0] + off[0]) / 2) / (off[0] - on[0]), -0.5), 0.5)
        exponent = 1.5 * centred - 2 * centred**3
        return float(across / (math.sqrt(on[1] * off[1]) * (off[1] / on[1]) ** exponent))

    def both(at: float) -> float:
        return _behind_diode(at, *diode, switch) + _behind_diode(at, *thermionic, lambda u: u / 5)

    return np.vectorize(both)(v)


@cache
def _network() -> Network:
    return train(*checked_table(MEASURED_VOLTAGES, MEASURED_CURRENTS), 0.0)


def rbf_current(v: Any) -> Any:
    return _network().current(np.ravel(v)).reshape(np.shape(v))


@dataclass(frozen=True)
class Rtd:
    """`current` shares nothing with the declaration or the generators. `basis` says what it is."""

    model: str
    card: str
    current: Callable[[Any], Any]
    basis: str

    def add(
        self, lab: Lab, circuit: Circuit, name: str, anode: str, cathode: str, size: float = 1
    ) -> None:
        circuit.device(name, lab.model, [anode, cathode], self.card, multiplicity=size)

    def conductance(self, v: float) -> float:
        return float(self.current(v + 1e-5) - self.current(v - 1e-5)) / 2e-5


SCHULMAN = Rtd("rtd_schulman", "rtd_ingaas", schulman_current, "Bandeira's eqs. 2.5 to 2.7")
NECULOIU = Rtd(
    "rtd_neculoiu", "neculoiu_ingaas", neculoiu_current, "the circuit of Bandeira's annex I.3"
)
RBF = Rtd("rtd_rbf", "rbf_ingaas", rbf_current, "the trained network in plain NumPy")
FAMILY = (SCHULMAN, NECULOIU, RBF)


def bench_of(rtd: Rtd, function: Callable[[Lab, Rtd], Iterable[Check]]) -> Bench:
    """A bench that needs the InGaAs card, which a network of another table does not have."""

    def run(lab: Lab) -> Iterator[Check]:
        if rtd.card in lab.model.declaration.cards:
            yield from function(lab, rtd)
        else:
            title = function.__name__.replace("_", " ").capitalize()
            yield skipped(title, "It holds for the thesis's measured points only.")

    run.__name__ = function.__name__
    return bench(rtd.model)(run)


def driven(lab: Lab, card: str | None, values: dict[str, float] | None = None) -> Circuit:
    """One device across the source `v`."""
    circuit = Circuit()
    circuit.voltage_source("v", "a", "0", 0.0)
    circuit.device("rtd", lab.model, ["a", "0"], card, values)
    return circuit


class Equilibrium(NamedTuple):
    voltage: float
    is_stable: bool


def crossings(v: Any, outflow: Any) -> list[Equilibrium]:
    """Where the current out of a node changes sign. A node is stable if more leaves as it rises."""
    before = np.flatnonzero((outflow[:-1] < 0) != (outflow[1:] < 0))
    slopes = np.diff(outflow)[before] / np.diff(v)[before]
    zeros = v[before] - outflow[before] / slopes
    return [Equilibrium(float(at), bool(g > 0)) for at, g in zip(zeros, slopes, strict=True)]


def equilibria(outflow: Callable[[Any], Any], supply: float) -> list[Equilibrium]:
    """Every equilibrium between the rails, from the lowest."""
    grid, step = np.linspace(0, supply, 400, retstep=True)
    return [
        Equilibrium(brentq(outflow, at - step, at + step, xtol=1e-12), is_stable)
        for at, is_stable in crossings(grid, outflow(grid))
    ]

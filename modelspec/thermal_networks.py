"""Linear thermal networks: Foster to Cauer and back, and the Cauer ladder as a model.

A Foster network is a series of parallel R and C, as in data sheets and in `thermal_layers`. Its
inner nodes are no real places. A Cauer ladder has each C to ambient, so its end can be put on a
heat sink. Both are listed from the junction outward, in K/W and J/K.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import mpmath

from modelspec.errors import VAForgeError
from modelspec.model import Model

__all__ = ["cauer_ladder", "cauer_to_foster", "foster_to_cauer"]

MAX_STAGES = 32
# Foster terms whose time constants are closer than this are one term.
_SAME = 1e-12


class Network(NamedTuple):
    resistances: tuple[float, ...]
    capacitances: tuple[float, ...]


def _stages(resistances: Iterable[float], capacitances: Iterable[float]) -> list[tuple[Any, Any]]:
    try:
        stages = [(float(r), float(c)) for r, c in zip(resistances, capacitances, strict=True)]
    except (TypeError, ValueError):
        stages = []
    if not stages or not all(0 < value < math.inf for stage in stages for value in stage):
        raise VAForgeError(
            "A thermal network needs as many capacitances as resistances, each a number above 0."
        )
    if len(stages) > MAX_STAGES:
        raise VAForgeError(f"A thermal network has at most {MAX_STAGES} stages. Merge some.")
    return [(mpmath.mpf(r), mpmath.mpf(c)) for r, c in stages]


def _network(stages: Iterable[tuple[Any, Any]]) -> Network:
    resistances, capacitances = zip(*stages, strict=True)
    return Network(tuple(map(float, resistances)), tuple(map(float, capacitances)))


def _precision(stages: list[tuple[Any, Any]]) -> Any:
    """Each stage can cancel as many digits as a double has."""
    return mpmath.workdps(40 + 20 * len(stages))


def foster_to_cauer(resistances: Iterable[float], capacitances: Iterable[float]) -> Network:
    """The ladder of the same impedance. Terms of one time constant make one stage."""
    stages = _stages(resistances, capacitances)
    with _precision(stages):
        terms: dict[Any, Any] = {}
        for r, c in stages:
            tau = next((each for each in terms if abs(each / (r * c) - 1) < _SAME), r * c)
            terms[tau] = terms.get(tau, 0) + r
        # Z(s) = top/bottom, with the coefficients in rising powers of s.
        top: list[Any] = []
        bottom = [mpmath.mpf(1)]
        for tau, r in terms.items():
            top = [
                a + tau * b + r * d for a, b, d in zip([*top, 0], [0, *top], bottom, strict=True)
            ]
            bottom = [a + tau * b for a, b in zip([*bottom, 0], [0, *bottom], strict=True)]
        ladder = []
        while top:
            c = bottom[-1] / top[-1]
            bottom = [a - c * b for a, b in zip(bottom, [0, *top], strict=True)][:-1]
            r = top[-1] / bottom[-1]
            top = [a - r * b for a, b in zip(top, bottom, strict=True)][:-1]
            ladder.append((r, c))
        return _network(ladder)


def cauer_to_foster(resistances: Iterable[float], capacitances: Iterable[float]) -> Network:
    """The Foster terms of a ladder that ends at ambient, the fastest first."""
    stages = _stages(resistances, capacitances)
    with _precision(stages):
        rates = mpmath.zeros(len(stages))
        for at, (r, c) in enumerate(stages):
            rates[at, at] += 1 / (r * c)
            if at + 1 < len(stages):
                beyond = stages[at + 1][1]
                rates[at + 1, at + 1] += 1 / (r * beyond)
                rates[at, at + 1] = rates[at + 1, at] = -1 / (r * mpmath.sqrt(c * beyond))
        poles, shapes = mpmath.eigsy(rates)
        sizes = [stages[0][1] / shapes[0, at] ** 2 for at in range(len(stages))]
        return _network([(1 / (pole * c), c) for pole, c in zip(poles, sizes, strict=True)][::-1])


def cauer_ladder(
    resistances: Iterable[float], capacitances: Iterable[float], name: str = "cauer_ladder"
) -> Model:
    """A model with the terminals `hot` and `cold`, and these values as `r1`, `c1`, `r2` and on."""
    stages = _stages(resistances, capacitances)
    ladder = Model(name, "Thermal ladder in Cauer form, with each heat capacity to ambient.")
    hot, cold = ladder.thermal_terminals("hot", "cold")
    nodes = [hot, *(ladder.thermal_node(f"t{q}") for q in range(1, len(stages))), cold]
    for q, (resistance, capacitance) in enumerate(stages, 1):
        r = ladder.parameter(f"r{q}", float(resistance), "K/W", f"Stage {q}: resistance", above=0)
        c = ladder.parameter(f"c{q}", float(capacitance), "J/K", f"Stage {q}: capacity", minimum=0)
        ladder.heat(nodes[q - 1], nodes[q], power=ladder.rise(nodes[q - 1], nodes[q]) / r)
        ladder.heat(nodes[q - 1], energy=c * ladder.rise(nodes[q - 1]))
    ladder.claims(continuity=4, passive=True)
    return ladder

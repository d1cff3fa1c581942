"""The documented function behind `vaforge thermal`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from codegen.native.machine import FALLS_BACK
from codegen.tools import ToolError
from modelspec import VAForgeError
from modelspec.devices.thermal.thermal_layers import MODES
from vaforge.thermal.cards import card_values
from vaforge.thermal.compiled import stepping
from vaforge.thermal.layers import make_layers
from vaforge.thermal.linear import LinearChain
from vaforge.thermal.nonlinear import BLOCK, METHODS, NonlinearChain
from validation.simulation.analyses import Array

STARTS = ("ambient", "steady")
SMALLEST_MAX_CHANGE = 1e-3
# NumPy takes about as long for so many samples as loading the compiler does.
_WORTH_COMPILING = 100_000


@dataclass(frozen=True)
class History:
    """Junction temperature in K at each sample. Outside `window`, nonlinear laws level off."""

    time: Array
    power: Array
    temperature: Array
    ambient: float
    window: tuple[float, float]
    settings: Mapping[str, Any]
    notes: tuple[str, ...] = ()

    @property
    def peak(self) -> tuple[float, float]:
        """The time and the temperature of the hottest sample."""
        at = int(np.argmax(self.temperature))
        return float(self.time[at]), float(self.temperature[at])


def _check_choice(name: str, value: object, choices: Sequence[object]) -> None:
    if value not in choices:
        raise VAForgeError(f"`{name}` is one of {', '.join(map(str, choices))}, not {value!r}.")


def _samples(time: ArrayLike, power: ArrayLike) -> tuple[Array, Array]:
    try:
        times, powers = np.asarray(time, dtype=float), np.asarray(power, dtype=float)
    except (TypeError, ValueError) as error:
        raise VAForgeError(f"`time` and `power` have to be numbers: {error}.") from None
    if times.ndim != 1 or times.shape != powers.shape or len(times) < 2:
        raise VAForgeError("`time` and `power` need one value each for two or more samples.")
    for name, values in (("time", times), ("power", powers)):
        if not (is_finite := np.isfinite(values)).all():
            raise VAForgeError(f"{name}[{np.argmin(is_finite)}] is missing or not finite. Mend it.")
    if (at := first_step_back(times)) is not None:
        raise VAForgeError(f"time[{at}] goes back from {times[at - 1]} to {times[at]}. Sort it.")
    return times, powers


def first_step_back(times: Array) -> int | None:
    is_back = times[1:] < times[:-1]
    return int(np.argmax(is_back)) + 1 if is_back.any() else None


def _blocks(count: int, longest: int) -> Iterator[slice]:
    """The first ones are short, since a compiled block runs again when a table has to grow."""
    at = 1
    while at < count:
        size = min(max(BLOCK, at // 2), longest)
        yield slice(at, at + size)
        at += size


def _why_not_compiled(layers: int, order: int) -> tuple[str, ...]:
    try:
        stepping(layers, order)
    except ToolError as error:
        return (FALLS_BACK.format(error),)
    return ()


def junction_temperature(
    card: str | Path | Mapping[str, float],
    time: ArrayLike,
    power: ArrayLike,
    *,
    ambient: float = 300.0,
    mode: str | None = None,
    order: int = 2,
    method: str = "single-level",
    start: str = "ambient",
    max_change: float = 1.0,
    values: Mapping[str, float] | None = None,
    structure: Mapping[str, Any] | None = None,
) -> History:
    """The temperature of a `thermal_layers` card under a power in W, sampled at times in s.

    Steps may be uneven, and two samples at one time make a jump.

    card: a library card's name, a card file, a `fit.json`, or values such as
        `{"k1": 1.2, "c1": 0.01}`.
    ambient: the cold side's temperature, in K.
    mode: `nominal` (linear at tnom), `ambient` (linear at ambient) or `nonlinear`, if not the
        card's own.
    order: 1 holds each sample over the step before it, 2 joins the samples by straight lines, and
        3 by parabolas.
    method: the nonlinear step: `single-level` (eq. 5.25), `taylor` (eq. 5.24) or `newton`.
    start: at `ambient`, or `steady` at the first sample's power.
    max_change: the nonlinear model splits steps that move the junction by more than about this
        many K. `math.inf` keeps the given steps.
    values, structure: changes to the card, and the laws that it is for.
    """
    _check_choice("order", order, (1, 2, 3))
    _check_choice("method", method, METHODS)
    _check_choice("start", start, STARTS)
    if not (isinstance(ambient, numbers.Real) and 0 < float(ambient) < math.inf):
        raise VAForgeError(f"`ambient` is a temperature in K, above 0, not {ambient!r}.")
    if not (isinstance(max_change, numbers.Real) and float(max_change) >= SMALLEST_MAX_CHANGE):
        raise VAForgeError(
            f"The largest change is {SMALLEST_MAX_CHANGE} K or more, not {max_change}."
        )
    given = card_values(card) | dict(values or {})
    if mode is not None:
        _check_choice("mode", mode, MODES)
        given["mode"] = MODES.index(mode)
    times, powers = _samples(time, power)
    layers, shared = make_layers(given, structure or {}, float(ambient))

    opening = layers, int(order), powers[0], powers[0] * (start == "steady")
    is_linear = all(layer.is_linear for layer in layers)
    pays = not is_linear and method == "single-level" and len(times) >= _WORTH_COMPILING
    notes = _why_not_compiled(len(layers), int(order)) if pays else ()
    chain = (
        LinearChain(*opening)
        if is_linear
        else NonlinearChain(*opening, method, max_change, pays and not notes)
    )
    temperature = np.empty(len(times))
    temperature[0] = chain.rise
    for block in _blocks(len(times), 8 * BLOCK if pays and not notes else BLOCK):
        temperature[block] = chain.advance(
            np.diff(times[block.start - 1 : block.stop]), powers[block]
        )
    cold = float(ambient) + shared["dtemp"]
    temperature += cold

    settings = {"mode": MODES[int(shared["mode"])], "order": int(order), "start": start}
    if not is_linear:
        settings |= {"method": method, "max_change": None if max_change == math.inf else max_change}
    window = (0.0, math.inf) if is_linear else (shared["tmin"], shared["tmax"])
    return History(times, powers, temperature, cold, window, settings | {"card": given}, notes)

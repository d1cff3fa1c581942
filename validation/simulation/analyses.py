"""What to ask of a circuit, and the form of the answer."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from modelspec import VAForgeError
from modelspec.errors import suggestion

Array = NDArray[Any]


@dataclass(frozen=True)
class OperatingPoint:
    """`guess` holds node voltages to start from, which picks one of several solutions."""

    guess: Mapping[str, float] = field(default_factory=dict, kw_only=True)


@dataclass(frozen=True)
class Sweep(OperatingPoint):
    """Each point starts from the one before it."""

    source: str
    start: float
    stop: float
    points: int = 101

    def __post_init__(self) -> None:
        if self.points < 2 or self.start == self.stop:
            raise VAForgeError("A sweep needs two different ends and at least 2 points.")

    @property
    def axis(self) -> Array:
        return np.linspace(self.start, self.stop, self.points)


@dataclass(frozen=True)
class Ac(OperatingPoint):
    """Frequencies from `start`, `per_decade` to a decade, up to the first at or above `stop`."""

    start: float
    stop: float
    per_decade: int = 10

    def __post_init__(self) -> None:
        if not 0 < self.start < self.stop or self.per_decade < 1:
            raise VAForgeError("A frequency sweep needs 0 < start < stop.")

    @property
    def axis(self) -> Array:
        steps = math.ceil(self.per_decade * math.log10(self.stop / self.start) - 1e-9)
        return self.start * 10 ** (np.arange(steps + 1) / self.per_decade)


@dataclass(frozen=True)
class Noise(Ac):
    """Gives the signal `noise`: the density at the node `output`, in V²/Hz."""

    output: str = field(kw_only=True)


@dataclass(frozen=True)
class Transient(OperatingPoint):
    """`step` is the longest time step. `initial` holds nodes while the first point is found."""

    stop: float
    step: float | None = None
    initial: Mapping[str, float] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        if not 0 < self.longest_step <= self.stop:
            raise VAForgeError("A transient needs 0 < step <= stop.")

    @property
    def longest_step(self) -> float:
        return self.stop / 1000 if self.step is None else self.step


Analysis = OperatingPoint


@dataclass(frozen=True)
class Options:
    """The defaults are SPICE's. The reference solver's transients use `reference_reltol`.

    `iterations` is a simulator's most Newton iterations in one time step.
    """

    reltol: float = 1e-3
    abstol: float = 1e-12
    vntol: float = 1e-6
    gmin: float = 1e-12
    method: Literal["trap", "gear"] = "trap"
    time_limit: float = 120.0
    reference_reltol: float = 1e-6
    iterations: int | None = None


# SPICE's defaults hide errors of 1e-4.
PRECISE_DC = Options(reltol=1e-9, abstol=1e-15, vntol=1e-12)
PRECISE_TRANSIENT = Options(reltol=1e-5)


@dataclass(frozen=True)
class Result:
    """Signals are `v(node)`, `i(source or inductor)`, `v(device.node)` and `device.output`."""

    engine: str
    axis: Array
    signals: Mapping[str, Array]

    def __getitem__(self, name: str) -> Array:
        if name not in self.signals:
            hint = suggestion(name, self.signals)
            raise VAForgeError(f"{self.engine} gave no signal '{name}'. {hint}")
        return self.signals[name]

    def at(self, name: str, where: Any) -> Any:
        """A signal, interpolated along the axis."""
        order = np.argsort(self.axis, kind="stable")
        return np.interp(where, self.axis[order], self[name][order])


class SimulationError(VAForgeError):
    """A run gave no result to trust. The message says where its netlist and log are kept."""

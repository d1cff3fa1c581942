"""The free parameters, mapped to the unit cube that the optimisers search."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from modelspec import VAForgeError, nominal
from modelspec.records import Declaration, Parameter, Span
from modelspec.rules import admits
from validation.simulation.analyses import Array

# Keeps a candidate off an open bound, and a series resistance from collapsing.
_INSIDE = 1e-9
_ON_LIMIT = 1e-4


@dataclass(frozen=True)
class Axis:
    """Global stages search from `low` to `high`. Least squares may go on as far as `limits`.

    Limits that are only a guess may give way, as far as `allowed`.
    """

    name: str
    low: float
    high: float
    limits: Span
    is_logarithmic: bool
    unit: str = ""
    allowed: Span | None = None
    may_be_zero: bool = False

    def widened(self) -> Axis:
        (low, high), (least, most) = self.limits, self.allowed or self.limits
        if self.is_logarithmic:
            low, high = low / 1e3, high * 1e3
        else:
            low, high = low - 2 * (high - low), high + 2 * (high - low)
        return replace(self, limits=(max(low, least), min(high, most)))

    def position(self, value: float) -> float:
        if self.is_logarithmic:
            return math.log(max(value, 1e-300) / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def value(self, position: Array) -> Array:
        if self.is_logarithmic:
            return self.low * np.exp(np.minimum(position * math.log(self.high / self.low), 600))
        return self.low + position * (self.high - self.low)

    def slope(self, value: float) -> float:
        return (
            value * math.log(self.high / self.low) if self.is_logarithmic else self.high - self.low
        )


def as_admitted(declaration: Declaration, name: str, values: Mapping[str, float]) -> Parameter:
    """With zero as its bound, if the model's own error refuses a negative value."""
    parameter = declaration.parameter(name)
    negative = {**values, name: -(values[name] or _INSIDE)}
    is_positive = (
        parameter.origin.is_read and values[name] >= 0 > parameter.low and not parameter.integer
    )
    if is_positive and admits(declaration, values) and not admits(declaration, negative):
        return replace(parameter, low=0.0)
    return parameter


def check_fittable(parameter: Parameter) -> None:
    if parameter.integer:
        raise VAForgeError(
            f"'{parameter.name}' is a whole number, and cannot be fitted. Fix it with --set."
        )


def axis_of(parameter: Parameter, start: float, bounds: Span | None) -> Axis:
    name = parameter.name
    if bounds:
        low, high = bounds
        if not parameter.low <= low < high <= parameter.high or math.isinf(high - low):
            raise VAForgeError(
                f"The bounds of '{name}' have to be finite, rise, and "
                f"lie in {parameter.range_text}."
            )
        return Axis(name, low, high, bounds, high > 3 * low > 0, parameter.unit)
    if not parameter.typical and start == 0:
        raise VAForgeError(f"'{name}' has no typical range, and starts at 0. Give it --bounds.")
    low, high = parameter.typical or sorted((start / 10, start * 10))
    low, high = max(low, parameter.low), min(high, parameter.high)
    is_logarithmic = high > 3 * low > 0 and parameter.low >= 0
    # A file's default says less of where a value lies than a typical range does.
    far = 1e5 if parameter.origin.is_read and not parameter.typical else 10
    reach = (low / far, high * far) if is_logarithmic else (2 * low - high, 2 * high - low)
    if start > 0 or not is_logarithmic:
        reach = min(reach[0], start), max(reach[1], start)
    limits = max(reach[0], parameter.low), min(reach[1], parameter.high)
    allowed = parameter.low, parameter.high
    return Axis(
        name, low, high, limits, is_logarithmic, parameter.unit, allowed, parameter.allows(0)
    )


def axis_around_zero(parameter: Parameter, reach: float) -> Axis:
    """For a parameter that starts at 0 and has no typical range, by its effect on the data."""
    axis = axis_of(replace(parameter, typical=(-reach, reach)), 0.0, None)
    return replace(
        axis, limits=(max(-100 * reach, parameter.low), min(100 * reach, parameter.high))
    )


def default_free(declaration: Declaration) -> list[str]:
    """Those with a typical range, or if there are none, each real model parameter that is not 0."""
    real = [p for p in declaration.parameters.values() if not p.integer and not p.instance]
    return [p.name for p in real if p.typical] or [
        p.name for p in real if p.default and p.name not in nominal.NAMES and p.default_by is None
    ]


class Space:
    """`held` holds parameters that have no axis, and follow those that do in each set of values."""

    def __init__(self, axes: Sequence[Axis], held: Mapping[str, float] | None = None) -> None:
        self.axes, self.held = tuple(axes), dict(held or {})
        self.names = [axis.name for axis in axes]
        ends = np.array([[axis.position(limit) for limit in axis.limits] for axis in axes])
        self.lower, self.upper = ends.reshape(-1, 2).T + np.array([[_INSIDE], [-_INSIDE]])

    def position(self, values: Mapping[str, float]) -> Array:
        return np.clip([a.position(values[a.name]) for a in self.axes], self.lower, self.upper)

    def columns(self, positions: Array) -> dict[str, Array]:
        inside = np.clip(positions, self.lower, self.upper)
        found = {axis.name: axis.value(inside[..., at]) for at, axis in enumerate(self.axes)}
        return found | {k: np.full(inside.shape[:-1], v) for k, v in self.held.items()}

    def at_limits(self, position: Array) -> Array:
        return np.minimum(position - self.lower, self.upper - position) < _ON_LIMIT

    def values(self, position: Array) -> dict[str, float]:
        return {name: float(value) for name, value in self.columns(position).items()}

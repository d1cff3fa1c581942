"""A material law inside the window where it was measured, and its continuation outside.

At a distance x beyond an edge, a law of value v and outward slope s there goes on as
v + change·(1 − 1/(1 + x/w)²), with change = s·w/2. The width w keeps the change under half of v.
So the law keeps its value and slope at the edge, stays positive, and has a rational integral.
"""

from __future__ import annotations

from typing import NamedTuple

import sympy
from sympy import Max, Piecewise, sqrt

from modelspec import Model, quantity
from modelspec.devices.thermal._material_laws import (
    LOG_RATIO,
    T0,
    WIDTH,
    Material,
    X,
    integral,
    log_ratio,
)
from modelspec.levelling import level_below

_WIDEST = quantity(300, "K")
# A card may have a law that reaches zero inside its own window. It then levels off from here.
SMALLEST_VALUE, _FLOOR = 0.01, 0.001


class Place(NamedTuple):
    """A rise above ambient, and the same rise held to each of the three stretches."""

    rise: sympy.Expr
    below: sympy.Expr
    inside: sympy.Expr
    above: sympy.Expr
    ratio: sympy.Expr


class Window:
    """Its edges are rises above ambient, so that a small drop is never a difference of two 300s."""

    def __init__(self, model: Model, lowest: sympy.Expr, highest: sympy.Expr) -> None:
        self.model, self.edges = model, (lowest, model.let("ttop", Max(lowest, highest), "K"))
        self.low = model.let("rise_min", self.edges[0] - model.temperature, "K")
        self.high = model.let("rise_max", self.edges[1] - model.temperature, "K")

    def place(self, name: str, rise: sympy.Expr) -> Place:
        model, low, high = self.model, self.low, self.high
        # Min and Max would each give a slope of 0 at a tie, and the layer no conductance.
        below = model.let(f"{name}_below", Piecewise((rise, rise < low), (low, True)), "K")
        held = Piecewise((low, rise < low), (high, rise > high), (rise, True))
        inside = model.let(f"{name}_inside", held, "K")
        above = model.let(f"{name}_above", Piecewise((rise, rise > high), (high, True)), "K")
        ratio = model.let(f"{name}_ratio", (model.temperature + inside) / model.tnom, "")
        return Place(rise, below, inside, above, ratio)


class _Tail(NamedTuple):
    value: sympy.Expr
    change: sympy.Expr
    width: sympy.Expr

    def mean(self, first: sympy.Expr, second: sympy.Expr) -> sympy.Expr:
        """The law's mean between two distances from the edge."""
        left = 1 / ((1 + first / self.width) * (1 + second / self.width))
        return self.value + self.change * (1 - left)


class ContinuedLaw:
    """One layer's law. It declares the law's coefficients, each name followed by `suffix`."""

    def __init__(self, window: Window, law: Material, name: str, suffix: str, title: str) -> None:
        self.window, self.name, self.law = window, name, law.expression
        model = window.model
        self.symbols = {T0: model.tnom} | {
            key: model.parameter(
                each.name + suffix,
                each.default,
                each.unit,
                f"{title}, coefficient {each.name}",
                typical=each.typical,
            )
            for key, each in law.coefficients.items()
        }
        self.is_constant = not self.law.has(X)
        if not self.is_constant:
            self.cold = self._tail(f"{name}_min", window.edges[0], -1)
            self.hot = self._tail(f"{name}_max", window.edges[1], 1)

    def at(self, place: Place, label: str) -> sympy.Expr:
        printed = self._bound(self.law, place.ratio)
        if self.is_constant:
            return printed
        low, high, rise = self.window.low, self.window.high, place.rise
        value = Piecewise(
            (self.cold.mean(low - rise, low - rise), rise < low),
            (self.hot.mean(rise - high, rise - high), rise > high),
            (printed, True),
        )
        named = self.window.model.let(f"{self.name}_{label}", value, "")
        return level_below(named, SMALLEST_VALUE, _FLOOR)

    def integral(self, cold: Place, hot: Place, drop: sympy.Expr) -> sympy.Expr:
        """Over temperature, in K."""
        if self.is_constant:
            return self._bound(self.law, hot.ratio) * drop
        model, low, high = self.window.model, self.window.low, self.window.high
        width = model.let(f"{self.name}_span", (hot.inside - cold.inside) / model.tnom, "")
        inside, ends = integral(self.law), {WIDTH: width}
        if inside.has(LOG_RATIO):
            ends[LOG_RATIO] = model.let(f"{self.name}_log", log_ratio(cold.ratio, width), "")
        below = (hot.below - cold.below) * self.cold.mean(low - hot.below, low - cold.below)
        above = (hot.above - cold.above) * self.hot.mean(hot.above - high, cold.above - high)
        parts = {
            "below": Piecewise((below, (hot.rise < low) | (cold.rise < low)), (0, True)),
            "inside": model.tnom * self._bound(inside, cold.ratio).xreplace(ends),
            "above": Piecewise((above, (hot.rise > high) | (cold.rise > high)), (0, True)),
        }
        named = [model.let(f"{self.name}_{key}", part, "K") for key, part in parts.items()]
        total = model.let(f"{self.name}_integral", sympy.Add(*named), "K")
        mean = level_below(total / drop, SMALLEST_VALUE, _FLOOR)
        # With no drop there is no mean to floor, and the slope is the floored law's own.
        return Piecewise(
            (self.at(cold, "level") * drop, sympy.Abs(drop) < 1e-300),
            (mean * drop, total * drop < SMALLEST_VALUE * drop**2),
            (total, True),
        )

    def _bound(self, expression: sympy.Expr, ratio: sympy.Expr) -> sympy.Expr:
        return sympy.sympify(expression.xreplace(self.symbols | {X: ratio}))

    def _tail(self, name: str, edge: sympy.Expr, outward: int) -> _Tail:
        model = self.window.model
        ratio = edge / model.tnom
        value = model.let(name, self._bound(self.law, ratio), "")
        gradient = outward * self._bound(self.law.diff(X), ratio) / model.tnom
        slope = model.let(f"{name}_slope", gradient, "1/K")
        steepness = slope * _WIDEST / Max(value, SMALLEST_VALUE)
        width = model.let(f"{name}_width", _WIDEST / sqrt(1 + steepness**2), "K")
        return _Tail(value, model.let(f"{name}_change", slope * width / 2, ""), width)

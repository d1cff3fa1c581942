"""Seeded points over bias, temperature and parameters, from the declaration alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from modelspec.records import Declaration, Node, Parameter, Span

SEED = 2009


@dataclass(frozen=True)
class Point:
    x: dict[str, float]
    parameters: dict[str, float]
    temperature: float

    def describe(self, declaration: Declaration) -> str:
        """Enough to reproduce the point: parameters at their defaults are left out."""
        defaults = declaration.values()
        changed = {k: v for k, v in self.parameters.items() if v != defaults[k]}
        bias, values = (
            ", ".join(f"{name}={value:.6g}" for name, value in each.items())
            for each in (self.x, changed)
        )
        return f"{bias} at {self.temperature:.6g} K" + (f" with {values}" if values else "")


def node_span(declaration: Declaration, node: Node) -> Span:
    ranges = declaration.operating_range
    return node.span or (ranges.rise if node.kind == "thermal" else ranges.voltage)


def choices(parameter: Parameter) -> list[int]:
    """An integer parameter's values near its default."""
    near = range(int(parameter.default) - 3, int(parameter.default) + 4)
    return [value for value in near if parameter.allows(value)]


def is_logarithmic(span: Span) -> bool:
    return span[0] > 0 and span[1] > 20 * span[0]


def away_from_zero(parameter: Parameter) -> float:
    """A value that switches on what a default of zero leaves off."""
    if parameter.typical:
        low, high = parameter.typical
        return high if abs(high) >= abs(low) else low
    return 10.0 if parameter.name == "dtemp" else 0.0


def _varied(parameter: Parameter, value: float, random: np.random.Generator) -> float:
    if parameter.integer:
        return int(random.choice(choices(parameter)))
    if value == 0:
        varied = away_from_zero(parameter) * random.uniform(0.1, 1) * (random.random() < 0.7)
    else:
        varied = value * random.uniform(0.9, 1.1)
    return float(varied) if parameter.allows(varied) else value


def sample(declaration: Declaration, count: int, seed: int = SEED) -> list[Point]:
    """Takes the cards in turn. The first round is as published, and later ones vary each value."""
    random = np.random.default_rng(seed)
    cards = [*declaration.cards, None]
    points = []
    for index in range(count):
        values = declaration.values(cards[index % len(cards)])
        if index >= min(len(cards), count // 2):
            values = {k: _varied(declaration.parameters[k], v, random) for k, v in values.items()}
        x = {n.name: float(random.uniform(*node_span(declaration, n))) for n in declaration.nodes}
        temperature = float(random.uniform(*declaration.operating_range.temperature))
        points.append(Point(x, values, temperature))
    return points

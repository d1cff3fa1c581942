"""Seeded points over bias, temperature and parameters, from the declaration alone."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from modelspec import nominal
from modelspec.parameters import Unset
from modelspec.records import Declaration, Parameter, Span, connected_flag
from modelspec.rules import admits, all_rules
from validation.simulation.analyses import Array

T = TypeVar("T")

SEED = 2009
GMIN = 1e-12
FREQUENCY = 37.0
WIDEST = 1e4
WIDEST_TEMPERATURE = (200.0, 800.0)
FULL_EFFORT = 5000
_RULED_CORNERS = 60
# A small value of each kind, for a parameter that is off by default and says nothing more.
_SMALL = {"F": 1e-12, "F/m": 1e-10, "F/m^2": 1e-3, "s": 1e-9, "H": 1e-9, "Ohm": 1.0, "S": 1e-6}
_SMALL |= {"A": 1e-12, "A^2": 1e-15, "C": 1e-15, "K/W": 1.0, "J/K": 1e-6}


def afforded(declaration: Declaration, count: int, least: int) -> int:
    """So many points for a model of ordinary size, and fewer for a larger one."""
    # A model that was read has many more thresholds for its size, and a proof of its own.
    weight = declaration.size * (4 if declaration.is_read else 1)
    return min(count, max(least, count * FULL_EFFORT // weight))


def spread(items: list[T], most: int) -> list[T]:
    """Evenly from the first to the last."""
    return [
        items[at]
        for at in np.unique(np.linspace(0, len(items) - 1, most if items else 0).astype(int))
    ]


def changes_in(values: Mapping[str, float], usual: Mapping[str, float]) -> dict[str, float]:
    """To give a parameter its default is a change too, where the model can tell."""
    return {
        name: value
        for name, value in values.items()
        if not isinstance(value, Unset) and (value != usual[name] or isinstance(usual[name], Unset))
    }


@dataclass(frozen=True)
class Point:
    x: dict[str, float]
    parameters: dict[str, float]
    temperature: float

    def describe(self, declaration: Declaration) -> str:
        """Enough to reproduce the point: parameters at their defaults are left out."""
        defaults = declaration.values()
        changed = changes_in(self.parameters, defaults)
        bias, values = (
            ", ".join(f"{name}={value:.6g}" for name, value in each.items())
            for each in (self.x, changed)
        )
        return f"{bias} at {self.temperature:.6g} K" + (f" with {values}" if values else "")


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
    if parameter.name == "dtemp":
        return 10.0
    is_share = parameter.unit in ("", "1/V") and parameter.low == 0
    small = 1e-3 if is_share else _SMALL.get(parameter.unit, 0.0)
    return small if parameter.allows(small) else 0.0


def _cards(declaration: Declaration) -> dict[str, dict[str, float]]:
    titled = {f"the card {name}": declaration.values(name) for name in declaration.cards}
    return titled or {"the defaults": declaration.values()}


def as_many_as(
    changes: dict[str, float], is_allowed: Callable[[dict[str, float]], bool]
) -> dict[str, float]:
    """Of changes that are not allowed all together, as many as are, found by halving."""
    found, names = dict[str, float](), list(changes)
    pending = [names[len(names) // 2 :], names[: len(names) // 2]]
    while pending:
        names = pending.pop()
        if is_allowed(trial := found | {name: changes[name] for name in names}):
            found = trial
        elif len(names) > 1:
            pending += [names[len(names) // 2 :], names[: len(names) // 2]]
    return found


def _admitted(
    declaration: Declaration,
    base: dict[str, float],
    wanted: dict[str, float],
    kelvin: float = 300.0,
) -> dict[str, float]:
    """As many of the changes from `base` as the model's rules allow."""
    if admits(declaration, wanted, kelvin):
        return wanted
    changes = {name: value for name, value in wanted.items() if value is not base[name]}
    return base | as_many_as(changes, lambda some: admits(declaration, base | some, kelvin))


def _settings(declaration: Declaration, random: np.random.Generator) -> dict[str, float]:
    """A netlist can leave off only the last terminals."""
    found = {
        name: _varied(each, each.default, random) for name, each in declaration.settings.items()
    }
    optional = [connected_flag(node.name) for node in declaration.terminals if node.optional]
    connected = random.integers(len(optional) + 1) if found else 0
    return found | {name: int(at < connected) for at, name in enumerate(optional) if name in found}


def all_on(declaration: Declaration) -> dict[str, dict[str, float]]:
    """By their titles: the first card with its zeros switched on, then in its other polarity."""
    title, values = next(iter(_cards(declaration).items()))
    idle = [
        p
        for p in declaration.parameters.values()
        if not p.integer and not values[p.name] and p.default_by is None and away_from_zero(p)
        # A file that was read says nothing of how large its zeros may be.
        if not declaration.is_read
    ]
    on = values | {each.name: away_from_zero(each) for each in idle if each.name != "dtemp"}
    on = declaration.values(None, _admitted(declaration, values, on))
    signs = [p.name for p in declaration.parameters.values() if p.integer and choices(p) == [-1, 1]]
    polarity, found = declaration.claims.polarity, {}
    flipped = (on | (declaration.mirrored(on) if n == polarity else {n: -on[n]}) for n in signs)
    for changed in (on, *(each for each in flipped if admits(declaration, each))):
        changes = ", ".join(f"{k}={v:g}" for k, v in changes_in(changed, values).items())
        found[f"{title} with {changes}" if changes else title] = changed
    return found


def variants(declaration: Declaration) -> dict[str, dict[str, float]]:
    """The first card, what `all_on` makes of it, and the other cards."""
    cards = _cards(declaration)
    return dict(list(cards.items())[:1]) | all_on(declaration) | cards


def _varied(parameter: Parameter, value: float, random: np.random.Generator) -> float:
    if parameter.integer:
        return int(random.choice(choices(parameter) or [int(value)]))
    if parameter.origin.is_read:
        # A default may stand for "not given". The proof of the translation varies these.
        return value
    if value == 0:
        varied = away_from_zero(parameter) * random.uniform(0.1, 1) * (random.random() < 0.7)
    else:
        varied = value * random.uniform(0.9, 1.1)
    return float(varied) if parameter.allows(varied) else value


def sample(
    declaration: Declaration, count: int, seed: int = SEED, *, keeps_twins: bool = False
) -> list[Point]:
    """Takes the cards in turn. The first round is as published, and later ones vary each value.

    With `keeps_twins`, equal values stay equal, as those of a drain and a source have to.
    """
    random = np.random.default_rng(seed)
    cards = [*declaration.cards, None]
    published, points = [declaration.values(card) for card in cards], []
    polarity = declaration.claims.polarity
    for index in range(count):
        card = published[index % len(cards)]
        values = dict(card)
        if index >= min(len(cards), count // 2):
            drawn: dict[object, float] = {}
            for name, each in declaration.parameters.items():
                value = values[name]
                kind = (value, each.unit, each.integer, each.low, each.high, each.typical)
                varied = _varied(each, value, random)
                if name in declaration.watched and isinstance(value, Unset):
                    varied = value if keeps_twins or random.random() < 0.5 else varied
                twin = drawn.setdefault(kind, varied)
                values[name] = twin if keeps_twins and each.allows(twin) else varied
            if polarity and values[polarity] != card[polarity]:
                values |= declaration.mirrored(values | {polarity: card[polarity]})
            values |= _settings(declaration, random)
        x = {n.name: float(random.uniform(*declaration.span_of(n))) for n in declaration.nodes}
        temperature = float(random.uniform(*declaration.operating_range.temperature))
        points.append(Point(x, _admitted(declaration, card, values, temperature), temperature))
    return points


@dataclass(frozen=True)
class Cloud:
    """Many points as arrays, for one call of the NumPy module. NaN is a value not given."""

    x: dict[str, Array]
    parameters: dict[str, Array]
    temperature: Array

    @staticmethod
    def of(points: list[Point]) -> Cloud:
        x, parameters = (
            {name: np.array([_or_nan(each[name]) for each in tables]) for name in tables[0]}
            for tables in ([p.x for p in points], [p.parameters for p in points])
        )
        return Cloud(x, parameters, np.array([point.temperature for point in points]))

    def point(self, at: int) -> Point:
        x, parameters = (
            {k: _or_unset(v[at]) for k, v in each.items()} for each in (self.x, self.parameters)
        )
        return Point(x, parameters, float(self.temperature[at]))

    def device(self, module: Any) -> Any:
        return module.Device(self.parameters, self.temperature, GMIN, strict=False)


def _or_nan(value: float) -> float:
    return math.nan if isinstance(value, Unset) else value


def _or_unset(value: float) -> float:
    return Unset(value) if math.isnan(value) else float(value)


def _extremes(parameter: Parameter) -> list[float]:
    if parameter.integer:
        return [*choices(parameter)]
    ends = [*(parameter.typical or ()), parameter.low, parameter.high]
    return [end for end in ends if parameter.allows(end) and parameter.name not in nominal.NAMES]


def corners(declaration: Declaration, count: int) -> dict[str, Array]:
    """The cards, with none, a few or many values moved to the ends of their ranges."""
    random = np.random.default_rng(SEED)
    cards = [declaration.values(card) for card in (None, *declaration.cards)]
    chosen, share = random.integers(len(cards), size=count), random.choice([0, 0.15, 0.7], count)
    values = {}
    for name, parameter in declaration.parameters.items():
        values[name] = np.array([_or_nan(card[name]) for card in cards], dtype=float)[chosen]
        if ends := _extremes(parameter):
            values[name] = np.where(
                random.random(count) < share, random.choice(ends, count), values[name]
            )
    values |= {name: np.full(count, each.default) for name, each in declaration.settings.items()}
    if not any(rule.is_error for rule in all_rules(declaration)):
        return values
    # Each row is held to the rules in mpmath, so a few rows serve many times.
    rows = min(count, afforded(declaration, _RULED_CORNERS, 6))
    drawn = Cloud({}, values, np.zeros(count))
    mended = [
        _admitted(declaration, cards[chosen[at]], drawn.point(at).parameters) for at in range(rows)
    ]
    return {name: np.resize([_or_nan(row[name]) for row in mended], count) for name in values}


def wide_cloud(declaration: Declaration, parameters: dict[str, Array], count: int) -> Cloud:
    """Each node lies in its range, far outside it, at zero, or level with another node."""
    random = np.random.default_rng(SEED + 1)
    is_tame = random.random(count) < 0.3
    x: dict[str, Array] = {}
    last = np.zeros(count)
    for node in declaration.nodes:
        wild = random.choice([-WIDEST, WIDEST], count) * 10 ** np.minimum(
            random.uniform(-7, 1, count), 0
        )
        options = [random.uniform(*declaration.span_of(node), count), wild, 0 * last, last]
        pick = np.where(is_tame, 0, random.choice(4, count, p=[0.3, 0.4, 0.15, 0.15]))
        last = x[node.name] = np.choose(pick, options) * (np.arange(count) % 20 != 0)
    temperature = np.clip(random.uniform(100, 900, count), *WIDEST_TEMPERATURE)
    return Cloud(x, parameters, temperature)

"""Points that random sampling would miss: zero bias, the range's edges, thresholds and knees."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, combinations, islice, product, zip_longest

import mpmath
import numpy as np

from codegen.driver import Generated
from modelspec.parameters import Unset
from modelspec.records import Declaration, Definition
from validation.boundaries import Boundary, knees, thresholds
from validation.oracle import DIGITS, Oracle, formula
from validation.sampling import (
    FULL_EFFORT,
    WIDEST,
    Cloud,
    Point,
    afforded,
    corners,
    sample,
    spread,
    variants,
)
from validation.simulation.analyses import Array

MAX_LANDMARKS = 300
_BASES, _BISECTIONS, _MOST_PAIRS, _BIASED = 6, 70, 16, 3
# Beside a threshold, as a share of the node's span, and beside a knee, in units of its argument.
_BESIDE_THRESHOLD, _BESIDE_KNEE = 1e-6, 1.9


@dataclass(frozen=True)
class Landmark:
    """A point that was found along `node`. With `is_tie`, it lies exactly on a boundary."""

    point: Point
    node: str
    is_tie: bool = False


def is_in_range(declaration: Declaration, point: Point) -> bool:
    spans = ((declaration.span_of(node), point.x[node.name]) for node in declaration.nodes)
    return all(min(low, 0) <= level <= max(high, 0) for (low, high), level in spans)


def _key(values: dict[str, float]) -> tuple[float | None, ...]:
    return tuple(None if isinstance(each, Unset) else each for each in values.values())


def at_rest(declaration: Declaration, count: int) -> list[Point]:
    """Exactly zero bias, for the cards, and for values at the ends of their ranges."""
    rest = dict.fromkeys((node.name for node in declaration.nodes), 0.0)
    drawn = corners(declaration, 20 * count)
    cloud = Cloud({}, drawn, np.zeros(20 * count))
    extreme = [cloud.point(at).parameters for at in range(20 * count)]
    usual = list(variants(declaration).values())
    in_turn = (each for each in chain(*zip_longest(usual, extreme)) if each is not None)
    distinct = {_key(values): values for values in in_turn}
    return [Point(rest, values, 300.0) for values in list(distinct.values())[:count]]


def _edges(declaration: Declaration) -> Iterator[Landmark]:
    bases = sample(declaration, 4)
    for at, node in enumerate(declaration.terminals):
        for side, level in enumerate(declaration.span_of(node)):
            base, kelvin = bases[(2 * at + side) % 4], declaration.operating_range.temperature
            x = dict.fromkeys(base.x, 0.0) | {node.name: level}
            yield Landmark(Point(x, base.parameters, kelvin[(at + side + 1) % 2]), node.name)


def _level_pairs(declaration: Declaration) -> Iterator[Landmark]:
    """Two nodes at one potential, as a channel's ends are, with the others off, on and between."""
    if len(declaration.nodes) < 3:
        return
    terminals = combinations((node.name for node in declaration.terminals), 2)
    pairs = {frozenset(p): p for p in (*terminals, *(e.nodes for e in declaration.probes.values()))}
    bases, spans = (
        sample(declaration, 2),
        {n.name: declaration.span_of(n) for n in declaration.nodes},
    )
    for pair in islice(pairs.values(), _MOST_PAIRS):
        for base, side in product(bases, (0, 1)):
            others = ({n: span[side] for n, span in spans.items()}, base.x)[base is bases[1]]
            level = 0.0 if side or len(pair) == 1 else spans[pair[0]][1]
            yield Landmark(replace(base, x=others | dict.fromkeys(pair, level)), pair[0], True)


def _level_reader(declaration: Declaration, found: list[Boundary]) -> Callable[[Cloud], Array]:
    """All levels at many points at once. The generator only picks the points; it judges nothing."""
    named = {n: replace(each, output=False) for n, each in declaration.definitions.items()}
    for at, each in enumerate(found):
        name = f"level {at}"
        named[name] = Definition(name, each.level, None, "", each.origin, output=True)
    bare = replace(declaration, definitions=named, slopes=(), branches=(), collapses=(), rules=())
    module = Generated(bare).module

    def read(cloud: Cloud) -> Array:
        device = module.Device(cloud.parameters, cloud.temperature, strict=False)
        return np.array(list(device.outputs(cloud.x).values()))

    return read


def _moved(lines: list[Landmark], levels: Array) -> Cloud:
    """Each line's point, with its node at each of that line's levels."""
    cloud = Cloud.of([line.point for line in lines])
    x = {
        name: np.where(np.array([[line.node == name] for line in lines]), levels, fixed[:, None])
        for name, fixed in cloud.x.items()
    }
    parameters = {name: values[:, None] for name, values in cloud.parameters.items()}
    return Cloud(x, parameters, cloud.temperature[:, None])


def _brackets(
    declaration: Declaration, read: Callable[[Cloud], Array]
) -> Iterator[tuple[int, Landmark, float, float]]:
    """For each level, a sign change with the other nodes at rest, and some with them biased."""
    rest = dict.fromkeys((node.name for node in declaration.nodes), 0.0)
    resting = [Point(rest, each, 300.0) for each in islice(variants(declaration).values(), _BASES)]
    bases = [*resting, *sample(declaration, 2 * _BASES)[_BASES:]]
    lines = [Landmark(base, node.name) for base in bases for node in declaration.nodes]
    spans = np.array([declaration.span_of(node) for node in declaration.nodes] * len(bases))
    wide = np.geomspace(1e-3, WIDEST, 29)
    far = np.broadcast_to([*-wide, *wide], (len(lines), 2 * len(wide)))
    grid = np.sort(np.hstack([np.linspace(spans[:, 0], spans[:, 1], 24).T, far]))
    remoteness = np.maximum(np.maximum(spans[:, :1] - grid[:, 1:], grid[:, :-1] - spans[:, 1:]), 0)
    base_of = np.arange(len(lines))[:, None] // len(declaration.nodes)
    is_biased = base_of >= len(resting)
    for index, signs in enumerate(np.sign(read(_moved(lines, grid)))):
        crosses = (signs[:, 1:] * signs[:, :-1] <= 0) & (signs[:, 1:] != signs[:, :-1])
        thirds = (is_biased & (base_of % _BIASED == k) for k in range(_BIASED))
        for wanted in (crosses & each for each in (~is_biased, *thirds)):
            if wanted.any():
                cost = np.where(wanted, remoteness, np.inf)
                nearest = np.argwhere(cost == cost.min())
                line, at = nearest[index % len(nearest)]
                yield index, lines[line], grid[line, at], grid[line, at + 1]


def _is_exactly_on(declaration: Declaration, boundary: Boundary, point: Point) -> bool:
    with mpmath.workdps(DIGITS):
        oracle = Oracle(declaration, point.parameters, point.temperature)
        values = oracle.named(point.x, only=oracle.needed_by(boundary.level))
        return bool(formula(boundary.level)(values) == 0)


def _crossings(declaration: Declaration) -> list[list[Landmark]]:
    """For each crossing of a boundary, the points on it and on both sides of it.

    Every boundary has its first crossing before any has a second.
    """
    sharp, bends = thresholds(declaration), knees(declaration)
    if declaration.size > FULL_EFFORT:
        most = afforded(declaration, MAX_LANDMARKS, 40) // 4
        sharp, bends = spread(sharp, most), spread(bends, most // 2)
    if not (found := sharp + bends):
        return []
    read = _level_reader(declaration, found)
    if not (brackets := list(_brackets(declaration, read))):
        return []
    indices, lines, *ends = map(list, zip(*brackets, strict=True))
    low, high = map(np.array, ends)

    def level(at: Array) -> Array:
        return read(_moved(lines, at[:, None]))[indices, np.arange(len(lines)), 0]

    first = np.sign(level(low))
    for _ in range(_BISECTIONS):
        middle = np.where((low < 0) & (high > 0), 0, (low + high) / 2)
        is_before = (np.sign(level(middle)) == first) & (first != 0)
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    nodes = {node.name: node for node in declaration.nodes}
    width = np.array([np.ptp(declaration.span_of(nodes[line.node])) for line in lines])
    beside = _BESIDE_THRESHOLD * np.maximum(width, np.abs(high))
    with np.errstate(all="ignore"):
        steepness = np.abs(level(high + beside) - level(high - beside)) / (2 * beside)
        bent = np.fmin(_BESIDE_KNEE / steepness, width / 20)
    offsets = np.where(np.array(indices) < len(sharp), beside, bent)
    groups = []
    for index, line, root, offset, is_zero in zip(
        indices, lines, high.tolist(), offsets.tolist(), level(high) == 0, strict=True
    ):
        on, *around = (
            replace(line.point, x=line.point.x | {line.node: root + side * offset})
            for side in (0, 1, -1)
        )
        group = [Landmark(each, line.node) for each in around]
        if is_zero and _is_exactly_on(declaration, found[index], on):
            group.append(Landmark(on, line.node, is_tie=True))
        groups.append(group)
    turns = [indices[:at].count(index) for at, index in enumerate(indices)]
    return [groups[at] for at in np.argsort(turns, kind="stable")]


@lru_cache(maxsize=16)
def landmarks(declaration: Declaration) -> list[Landmark]:
    distinct: dict[tuple[object, ...], Landmark] = {}
    for each in chain(_edges(declaration), _level_pairs(declaration), *_crossings(declaration)):
        place = (f"{level:.9g}" for level in each.point.x.values())
        distinct.setdefault((each.node, *place, _key(each.point.parameters)), each)
    if declaration.size > FULL_EFFORT:
        return spread(list(distinct.values()), afforded(declaration, MAX_LANDMARKS, 24))
    return list(distinct.values())[:MAX_LANDMARKS]

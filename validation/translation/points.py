"""Seeded sets of parameter values that turn a model's switches, and biases for each."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

import numpy as np
import sympy
from sympy.core.relational import Relational

from modelspec.records import Declaration
from validation.sampling import SEED, Point, choices
from validation.simulation.collapsing import declared_leaders

Values = dict[str, float]


def switches(declaration: Declaration) -> dict[str, list[float]]:
    """Each parameter that is whole or is compared with numbers, and its values on each side."""
    found: dict[str, list[float]] = {}
    tests = {test for _, each, _ in declaration.expressions() for test in each.atoms(Relational)}
    for test in sorted(tests, key=sympy.default_sort_key):
        for side, other in (test.args, test.args[::-1]):
            if side.is_Symbol and side.name in declaration.parameters and other.is_Number:
                mark, default = float(other), declaration.parameters[side.name].default
                is_whole = declaration.parameters[side.name].integer or isinstance(
                    test, sympy.Eq | sympy.Ne
                )
                near = (
                    [mark - 1, mark + 1] if is_whole and mark.is_integer() else [2 * mark, mark / 2]
                )
                found.setdefault(side.name, []).extend(
                    [mark, *near, *[1e-3, 1.0] * (not mark and not default)]
                )
    for name, each in declaration.parameters.items():
        found[name] = [*(choices(each) if each.integer else ()), *found.get(name, [])]
    allowed = {
        n: [v for v in dict.fromkeys(vs) if declaration.parameters[n].allows(v)]
        for n, vs in found.items()
    }
    return {name: values for name, values in allowed.items() if len(values) > 1}


def value_sets(declaration: Declaration) -> Iterator[Values]:
    """The defaults and the cards, then without end sets with a few or many changes."""
    random, turned = np.random.default_rng(SEED), switches(declaration)
    bases = [declaration.given(card) for card in (None, *declaration.cards)]
    yield from bases
    real = [each for each in declaration.parameters.values() if not each.integer]
    for index in count():
        values, share = dict(bases[index % len(bases)]), (0.1, 0.5, 0.25)[index % 3]
        for each in (each for each in real if random.random() < share):
            # Nothing says how large a parameter is whose default is zero.
            usual = values.get(each.name, each.default) or 10 ** random.uniform(-16, -3)
            if each.allows(value := usual * random.uniform(0.9, 1.1)):
                values[each.name] = value
        for name, options in turned.items():
            is_whole = declaration.parameters[name].integer
            if random.random() < (share if is_whole else min(share, 5 / len(turned))):
                values[name] = declaration.parameters[name].checked(random.choice(options))
        for name, each in declaration.settings.items():
            if not each.integer:
                values[name] = each.default * random.choice([1, 2])
        yield values


def biases(declaration: Declaration, values: Values, number: int, seed: int) -> list[Point]:
    """Joined nodes are level. In every other point, so nearly are those that a branch connects."""
    random = np.random.default_rng([SEED, seed])
    kelvin = float(random.uniform(*declaration.operating_range.temperature))
    leaders, points = declared_leaders(declaration, values, kelvin), []
    pairs = [each.nodes for each in declaration.collapses if len(each.nodes) == 2]
    spellings = declaration.original.spellings if declaration.original else {}
    for index in range(number):
        x = {
            n.name: random.uniform(*declaration.span_of(n)) * (n.name in spellings)
            for n in declaration.nodes
        }
        order = list(x)
        for first, second in (sorted(pair, key=order.index) for pair in pairs * 2 * (index % 2)):
            x[second] = x[first] + random.uniform(-0.01, 0.01)
        levels = {name: float(x[leader]) if (leader := leaders[name]) else 0.0 for name in x}
        points.append(Point(levels, declaration.values(None, values), kelvin))
    return points

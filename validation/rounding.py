"""How far doubles may stray from the exact value, by the declaration's own terms.

The expressions are worked out again with every sum, product and link of the chain rule disturbed
by a seeded rounding error. What cancels in the formula then shows as spread, and what would cancel
only in a generator's own form does not.
"""

from __future__ import annotations

import copy
import random
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import mpmath
import sympy

from modelspec.constants import Quantity
from modelspec.evaluation import goes_on, pass_of
from modelspec.functions import BY_SYMPY
from modelspec.records import Declaration, symbol
from modelspec.routines import Call, inlined
from validation.oracle import Entries, Oracle, Table, Values, formula, operation_of, real_result
from validation.sampling import FREQUENCY, GMIN, SEED, Point

# The allowance is this many times the largest spread that the trials have shown.
MARGIN = 64
_TRIALS, _DIGITS, _STEP = 12, 80, "1e-30"
_LAST_PLACE = 2.0**-52
# Generated code builds functions and powers from several operations, exp(a·ln x) for one.
_PLACES_IN_A_FUNCTION = 64


class _Dual(NamedTuple):
    value: Any
    slopes: dict[str, Any]


def _partial(e: sympy.Basic, values: list[Any], at: int) -> Any:
    if e.is_Mul:
        return mpmath.fprod(values[:at] + values[at + 1 :])
    if e.is_Pow and values[0] == 0:
        return int(at == 0 and values[1] == 1)
    step = (abs(values[at]) or 1) * mpmath.mpf(_STEP)
    moved = [*values[:at], values[at] + step, *values[at + 1 :]]
    slope = (real_result(operation_of(e), *moved) - real_result(operation_of(e), *values)) / step
    return slope if mpmath.isfinite(slope) else 0


class _Trial:
    """One evaluation. Given a `plain` one to follow, it is disturbed, and takes its branches."""

    def __init__(
        self, oracle: Oracle, point: Point, columns: Sequence[str], seed: int, plain: _Trial | None
    ) -> None:
        self.declaration = declaration = oracle.declaration
        self.plain, self._random = plain, random.Random(seed)
        self.exact: Values = plain.exact if plain else oracle.named(point.x)
        self.known: dict[sympy.Basic, _Dual] = {}
        self._loops: dict[object, tuple[list[_Dual], list[_Trial]]] = {}
        columns = [
            *columns,
            *(e.slope_by.name for e in declaration.definitions.values() if e.slope_by),
        ]
        for key, probe in declaration.probes.items():
            signs = zip(probe.nodes, (1, -1), strict=False)
            slopes = {node: sign for node, sign in signs if node in columns}
            self.known[key] = _Dual(self._rounded(self.exact[key.name]), slopes)
        for name, each in declaration.definitions.items():
            found = self(each.expression)
            self.known[symbol(name)] = (
                _Dual(mpmath.mpf(found.slopes.get(each.slope_by.name, 0)), {})
                if each.slope_by
                else found
            )
        self.entries = self._entries(oracle)

    def __call__(self, e: sympy.Basic) -> _Dual:
        if e not in self.known:
            self.known[e] = self._dual(e)
        return self.known[e]

    def _rounded(self, value: Any, places: int = 1) -> Any:
        if self.plain is None:
            return value
        size = self._random.uniform(0.5, 1) * self._random.choice((-places, places))
        return value + value * (size * _LAST_PLACE)

    def _chained(self, value: Any, links: list[tuple[Any, _Dual]]) -> _Dual:
        slopes: dict[str, Any] = {}
        for partial, inner in links:
            factor = self._rounded(mpmath.mpf(partial))
            for node, slope in inner.slopes.items():
                slopes[node] = slopes.get(node, 0) + factor * slope
        return _Dual(value, slopes)

    def _sum(self, terms: list[tuple[int, _Dual]]) -> _Dual:
        total = mpmath.fsum(self._rounded(sign * term.value) for sign, term in terms)
        return self._chained(total, terms)

    def _dual(self, e: sympy.Basic) -> _Dual:
        if e.is_Atom:
            value = formula(e)(self.exact)
            is_double = isinstance(e, sympy.Symbol | sympy.Integer | Quantity)
            return _Dual(value if is_double else self._rounded(value), {})
        if isinstance(e, Call):
            return self._looped(e) if e.routine.passes else self(inlined(e))
        if isinstance(e, sympy.Piecewise):
            return self(next(arm for arm, test in e.args if formula(test)(self.exact)))
        args = [self(each) for each in e.args]
        if e.is_Add:
            return self._sum([(1, each) for each in args])
        values = around = [each.value for each in args]
        if (row := BY_SYMPY.get(e.func)) and row.corner and self.plain:
            # Rounding may carry a point over a corner close by. One right on it has no such excuse.
            exact = [self.plain(each).value for each in e.args]
            levels = [row.corner(*each) for each in combinations(exact, row.arity)]
            around = values if all(levels) else exact
        if e.is_Pow and self.plain and self.plain(e.base).value == 0:
            # A power of zero jumps with its exponent, and a jump is no rounding.
            around = [self.plain(each).value for each in e.args]
            values = [values[0], around[1]]
        elif e.is_Pow and self.plain and values[0] < 0:
            # A negative base has whole powers only.
            values = around = [values[0], self.plain(e.exp).value]
        value = real_result(operation_of(e), *(around if e.func is sympy.sign else values))
        links = [
            (0 if e.func is sympy.sign else _partial(e, around, at), each)
            for at, each in enumerate(args)
            if each.slopes
        ]
        places = len(args) if e.is_Mul else _PLACES_IN_A_FUNCTION
        return self._chained(self._rounded(value, places), links)

    def _looped(self, e: Call) -> _Dual:
        """Each pass is a trial of its own, on the names inside the loop."""
        routine, count = e.routine, len(e.routine.results)
        if (key := (routine, e.args)) not in self._loops:
            duals, exact = list(map(self, e.args)), [formula(each)(self.exact) for each in e.args]
            passes: list[_Trial] = []
            while len(passes) < routine.passes and goes_on(routine, exact):
                inner = copy.copy(self)
                inner.plain = self.plain and self.plain._loops[key][1][len(passes)]
                inner.exact = inner.plain.exact if inner.plain else pass_of(routine, exact)
                inner.known, inner._loops = dict(zip(routine.arguments, duals, strict=True)), {}
                for name, value in routine.locals:
                    inner.known[name] = inner(value)
                duals[:count] = map(inner, routine.results)
                exact[:count] = [formula(each)(inner.exact) for each in routine.results]
                passes.append(inner)
            self._loops[key] = duals, passes
        return self._loops[key][0][e.index]

    def _entries(self, oracle: Oracle) -> Entries:
        declaration, found = self.declaration, Entries()
        terms: dict[tuple[str, str], list[tuple[int, _Dual]]] = {}
        for branch in (b for b in declaration.branches if not oracle.is_collapsed(b, self.exact)):
            for node, sign in zip(branch.nodes, (1, -1), strict=False):
                terms.setdefault(("f", node), []).append((sign, self(branch.static)))
                terms.setdefault(("q", node), []).append((sign, self(branch.stored)))
            for each in branch.noise:
                exponent = 0 if each.exponent is None else self(each.exponent).value
                found["noise", each.name] = self(each.density).value / FREQUENCY**exponent
        for key, row in terms.items():
            found[key], slopes = self._sum(row)
            found |= {(*key, node): slope for node, slope in slopes.items()}
        for name in (name for name, each in declaration.definitions.items() if each.output):
            found["output", name] = self(symbol(name)).value
        for slope in declaration.slopes:
            of = self(declaration.definitions[slope.of].expression)
            found["output", slope.name] = of.slopes.get(slope.node.name, 0)
        return found


def allowances(
    declaration: Declaration, point: Point, columns: Sequence[str] = ()
) -> Iterator[Table]:
    """Each entry's allowance after one more trial. Stop as soon as it is enough."""
    with mpmath.workdps(_DIGITS):
        oracle = Oracle(declaration, point.parameters, point.temperature, GMIN)
        plain = _Trial(oracle, point, columns, SEED, None)
    allowed = dict.fromkeys(plain.entries, 0.0)
    for count in range(_TRIALS):
        with mpmath.workdps(_DIGITS):
            for key, value in _Trial(oracle, point, columns, SEED + count, plain).entries.items():
                if mpmath.isfinite(spread := abs(value - plain.entries[key])):
                    allowed[key] = max(allowed[key], MARGIN * float(spread))
        yield allowed

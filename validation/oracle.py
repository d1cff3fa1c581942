"""Evaluates a declaration in mpmath, straight from its sympy expressions.

It shares neither the IR nor the table's derivatives with the generators: Jacobians are finite
differences, at enough digits to be exact in a double.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import mpmath
import sympy

from modelspec.evaluation import (
    DIGITS,
    Formula,
    Values,
    formula,
    names_in,
    operation_of,
    real_result,
)
from modelspec.records import AMBIENT, GMIN, Branch, Declaration

__all__ = [
    "DIGITS",
    "Entries",
    "Formula",
    "Oracle",
    "Table",
    "Values",
    "flattened",
    "formula",
    "operation_of",
    "real_result",
]

_STEP = "1e-70"
# Wider, since a slope may be differentiated again.
_SLOPE_STEP = mpmath.mpf(2) ** -150

Entries = dict[tuple[str, ...], Any]
# Keys are ("f" or "q", row[, column]), ("output", name) and ("noise", name).
Table = dict[tuple[str, ...], float]


class Oracle:
    """One declaration at fixed parameters. Call its methods inside `mpmath.workdps(DIGITS)`."""

    def __init__(
        self,
        declaration: Declaration,
        parameters: Mapping[str, float],
        temperature: float,
        gmin: float = 0.0,
    ) -> None:
        self.declaration = declaration
        given = {**declaration.resolved(parameters), AMBIENT.name: temperature, GMIN.name: gmin}
        self._fixed = {name: mpmath.mpf(value) for name, value in given.items()}
        self._last: tuple[int, Values | None] = 0, None

    def needed_by(self, expression: sympy.Basic) -> set[str]:
        """The names that an expression rests on, directly or not."""
        return self.declaration.needed_by(expression)

    def named(
        self,
        x: Mapping[str, Any],
        near: Values | None = None,
        only: set[str] | None = None,
        held: Values | None = None,
    ) -> Values:
        """Every symbol's value. What is unchanged from `near` is not worked out again, and
        nor is what is `held`."""
        # What needs no bias is the same at every point, so the last full evaluation serves.
        if near is None and held is None and self._last[0] == mpmath.mp.prec:
            near = self._last[1]
        values = {**(near or self._fixed), **(held or {})}
        for symbol, probe in self.declaration.probes.items():
            first, *second = (mpmath.mpf(x[node]) for node in probe.nodes)
            values[symbol.name] = first - sum(second)
        moved = [*(symbol.name for symbol in self.declaration.probes), *(held or ())]
        changed = {name for name in moved if not near or values[name] != near[name]}
        beside: dict[str, tuple[Values, set[str], int]] = {}
        for name, each in self.declaration.definitions.items():
            is_stale = not near or not changed.isdisjoint(names_in(each.expression))
            if is_stale and (only is None or name in only) and not (held and name in held):
                values[name] = formula(each.expression)(values)
                if node := each.slope_by:
                    values[name] = (
                        self._beside(x, node.name, values, name, beside) - values[name]
                    ) / _SLOPE_STEP
                changed.add(name)
        if only is None and not held:
            self._last = mpmath.mp.prec, values
        return values

    def _beside(
        self,
        x: Mapping[str, Any],
        node: str,
        values: Values,
        slope: str,
        done: dict[str, tuple[Values, set[str], int]],
    ) -> Any:
        """What a slope is taken of, with the node a step higher. `done` keeps how far each node's
        evaluation has come, so that further slopes go on from there."""
        definitions, moved = self.declaration.definitions, {**x, node: _SLOPE_STEP + x[node]}
        of = definitions[slope].expression
        if not self.declaration.after_slopes.isdisjoint(names_in(of)):
            return formula(of)(self.named(moved, only=self.needed_by(of), held={}))
        if node not in done:
            probes = (each for each in self.declaration.probes.items() if node in each[1].nodes)
            own = {
                key.name: values[key.name]
                + (_SLOPE_STEP if probe.nodes[0] == node else -_SLOPE_STEP)
                for key, probe in probes
            }
            done[node] = own, set(own), 0
        own, changed, start = done[node]
        view, end = ChainMap(own, values), self._order.index(slope)
        for name in self._order[start:end]:
            if (
                name in self._sloped
                and name in values
                and not changed.isdisjoint(names_in(definitions[name].expression))
            ):
                own[name] = formula(definitions[name].expression)(view)  # type: ignore[arg-type]
                changed.add(name)
        done[node] = own, changed, end
        return formula(of)(view)  # type: ignore[arg-type]

    @cached_property
    def _order(self) -> list[str]:
        return list(self.declaration.definitions)

    @cached_property
    def _sloped(self) -> set[str]:
        slopes = (
            each.expression for each in self.declaration.definitions.values() if each.slope_by
        )
        return self.declaration.needed_by(*slopes) - self.declaration.after_slopes

    def is_collapsed(self, branch: Branch, values: Values) -> bool:
        collapse = self.declaration.collapse_of(branch)
        return bool(collapse and formula(collapse.when)(values))

    def terms(self, values: Values) -> list[Any]:
        """The static and then the stored term of each branch."""
        return [
            0 if self.is_collapsed(branch, values) else formula(term)(values)
            for branch in self.declaration.branches
            for term in (branch.static, branch.stored)
        ]

    def rows(self, values: Values) -> Entries:
        """f and q of each node."""
        rows: Entries = {(p, n.name): mpmath.mpf(0) for p in "fq" for n in self.declaration.nodes}
        places = [(part, branch) for branch in self.declaration.branches for part in "fq"]
        for (part, branch), value in zip(places, self.terms(values), strict=True):
            for node, sign in zip(branch.nodes, (1, -1), strict=False):
                rows[part, node] += sign * value
        return rows

    def linearise(
        self, x: Mapping[str, Any], columns: Iterable[str] | None = None, step: Any = _STEP
    ) -> tuple[Entries, Values]:
        """The rows and their derivatives by `columns`, keyed as in the IR, and the outputs."""
        step = mpmath.mpf(step)
        values = self.named(x)
        rows = self.rows(values)
        entries = dict(rows)
        outputs = {
            name: values[name] for name, d in self.declaration.definitions.items() if d.output
        }
        for node in x if columns is None else columns:
            moved = self.named({**x, node: x[node] + step}, values, self.declaration.in_flows)
            for key, value in self.rows(moved).items():
                entries[*key, node] = (value - rows[key]) / step
            for slope in self.declaration.slopes:
                if slope.node.name == node:
                    outputs[slope.name] = (moved[slope.of] - values[slope.of]) / step
        return entries, outputs

    def noise(self, x: Mapping[str, float], frequency: float) -> Values:
        values, densities = self.named(x), {}
        for branch in self.declaration.branches:
            is_gone = self.is_collapsed(branch, values)
            for each in branch.noise:
                exponent = 0 if each.exponent is None else formula(each.exponent)(values)
                density = 0 if is_gone else formula(each.density)(values)
                densities[each.name] = density / mpmath.mpf(frequency) ** exponent
        return densities


def flattened(entries: Entries, outputs: Values) -> Entries:
    return entries | {("output", name): value for name, value in outputs.items()}

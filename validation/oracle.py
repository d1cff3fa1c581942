"""Evaluates a declaration in mpmath, straight from its sympy expressions.

It shares neither the IR nor the table's derivatives with the generators: Jacobians are finite
differences, at enough digits to be exact in a double.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

import mpmath
import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom

from modelspec.constants import Quantity, written_divisor
from modelspec.functions import BY_SYMPY
from modelspec.records import AMBIENT, GMIN, Branch, Declaration

DIGITS = 150
_CONSTANT_BITS = int(3.32 * DIGITS)
_STEP = "1e-70"
_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}

Values = dict[str, Any]
Formula = Callable[[Values], Any]
Entries = dict[tuple[str, ...], Any]
# Keys are ("f" or "q", row[, column]), ("output", name) and ("noise", name).
Table = dict[tuple[str, ...], float]


def real_result(operation: Callable[..., Any], *args: Any) -> Any:
    """NaN where the result is not a real number, as in a simulator."""
    try:
        result = operation(*args)
    except (ZeroDivisionError, ValueError, OverflowError, MemoryError):
        return mpmath.nan
    return mpmath.nan if isinstance(result, mpmath.mpc) else result


def _sum(*terms: Any) -> Any:
    """What is left of p·(1/p) − 1 is this arithmetic's own rounding, and may be below zero."""
    total = mpmath.fsum(terms)
    if total and mpmath.isfinite(total):
        largest = max(mpmath.mag(term) for term in terms)
        if mpmath.mag(total) < largest - min(mpmath.mp.prec, _CONSTANT_BITS) + 16:
            return mpmath.mp.zero
    return total


def operation_of(expression: sympy.Basic) -> Callable[..., Any]:
    if isinstance(expression, Relational):
        return _RELATIONS[expression.rel_op]
    structure: dict[type, Callable[..., Any]] = {
        sympy.Add: _sum,
        sympy.Mul: lambda *factors: mpmath.fprod(factors),
        sympy.Pow: operator.pow,
        sympy.And: lambda *tests: all(tests),
        sympy.Or: lambda *tests: any(tests),
        sympy.Not: operator.not_,
        sympy.ITE: lambda test, then, otherwise: then if test else otherwise,
    }
    return structure.get(expression.func) or BY_SYMPY[expression.func].exact


@cache
def formula(expression: sympy.Basic) -> Formula:
    """The expression as a function of the values of its symbols, by name."""
    constant: Any = None
    with mpmath.workdps(DIGITS):
        if isinstance(expression, Quantity):
            constant = mpmath.mpf(expression.value)
        elif isinstance(expression, BooleanAtom):
            constant = bool(expression)
        elif expression.is_Float and (divisor := written_divisor(float(expression))):
            constant = 1 / mpmath.mpf(divisor)
        elif expression.is_Atom and expression.is_number:
            constant = expression._to_mpmath(mpmath.mp.prec)
    if constant is not None:
        return lambda values: constant
    if isinstance(expression, sympy.Symbol):
        return operator.itemgetter(expression.name)
    if isinstance(expression, sympy.Piecewise):
        cases = [(formula(value), formula(test)) for value, test in expression.args]
        return lambda values: next(value(values) for value, test in cases if test(values))
    operation, args = operation_of(expression), [formula(each) for each in expression.args]
    return lambda values: real_result(operation, *[each(values) for each in args])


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
        given = {**parameters, AMBIENT.name: temperature, GMIN.name: gmin}
        self._fixed = {name: mpmath.mpf(value) for name, value in given.items()}

    def needed_by(self, expression: sympy.Basic) -> set[str]:
        """The names that an expression rests on, directly or not."""
        needed = set(_names_in(expression))
        for name, each in reversed(list(self.declaration.definitions.items())):
            if name in needed:
                needed |= _names_in(each.expression)
        return needed

    def named(
        self, x: Mapping[str, Any], near: Values | None = None, only: set[str] | None = None
    ) -> Values:
        """Every symbol's value. What is unchanged from `near` is not worked out again."""
        values = dict(near or self._fixed)
        for symbol, probe in self.declaration.probes.items():
            first, *second = (mpmath.mpf(x[node]) for node in probe.nodes)
            values[symbol.name] = first - sum(second)
        changed = {name for name, value in values.items() if not near or value != near[name]}
        for name, each in self.declaration.definitions.items():
            is_stale = not near or not changed.isdisjoint(_names_in(each.expression))
            if is_stale and (only is None or name in only):
                values[name] = formula(each.expression)(values)
                changed.add(name)
        return values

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
            moved = self.named({**x, node: x[node] + step}, values)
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


@cache
def _names_in(expression: sympy.Basic) -> frozenset[str]:
    return frozenset(symbol.name for symbol in expression.free_symbols)

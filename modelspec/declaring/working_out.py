"""Values that take more than a formula: derivatives, iterations and roots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import sympy

from modelspec import names
from modelspec.calculus import derivative
from modelspec.completion import in_order_of_use
from modelspec.declaring.intermediates import Intermediates
from modelspec.errors import DeclarationError
from modelspec.evaluation import names_in
from modelspec.expressions import checked_condition, checked_expression
from modelspec.records import Derivation, Node, Value, symbol
from modelspec.routines import MAX_PASSES, formal, make_routine, traced


def _check_passes(times: object, name: str) -> int:
    if isinstance(times, bool) or not isinstance(times, int) or not 1 <= times <= MAX_PASSES:
        raise DeclarationError(
            f"`times` of '{name}' is a whole number from 1 to {MAX_PASSES}, not {times}. "
            "To stop earlier by a parameter, use `until`."
        )
    return times


class WorkingOut(Intermediates):
    def derivative(
        self,
        name: str,
        of: Value,
        by: Node | sympy.Symbol,
        unit: str | None = None,
        description: str = "",
    ) -> sympy.Symbol:
        """A named derivative, which equations can use. It sees through `let`.

        `by` is a node, an unknown, a parameter or an intermediate. A voltage or a rise stands for
        its first node, with all others held.
        """
        expression, scale = self._expression(of, f"'{name}'"), sympy.S.One
        variable: Node | str
        if isinstance(by, Node):
            self._check_ends(by, None, by.kind)
            variable = by
        elif not isinstance(by, sympy.Symbol):
            raise DeclarationError(f"'{name}' needs a node or one symbol to derive by, not {by}.")
        elif by in self._unknowns:
            variable = self._unknowns[by]
            scale = self._scale_of(by)
        elif by in self._probes:
            variable = self._probes[by].positive
        elif by.name in self._parameters or by.name in self._definitions:
            variable = by.name
        else:
            raise DeclarationError(
                f"'{name}' cannot derive by {by}, which this model does not declare."
            )
        result = self.let(name, 0, unit, description)
        self._derive(Derivation(name, expression, variable, scale, ()))
        return result

    def iterate(
        self,
        name: str | Sequence[str],
        step: Callable[..., Any],
        start: Value | Sequence[Value],
        *,
        times: int,
        until: Callable[..., sympy.Basic] | None = None,
        unit: str | None = None,
    ) -> Any:
        """`step` applied to `start` so many times, or until a condition on the value holds.

        With several names, `step` takes and gives that many values, and so does the result.
        """
        is_one = isinstance(name, str)
        labels = [name] if isinstance(name, str) else list(name)
        owner = f"the iteration of '{labels[0]}'"
        states = traced(step, owner)
        stepped = step(*states)
        firsts, nexts = ([start], [stepped]) if is_one else (start, stepped)
        if not all(
            isinstance(e, list | tuple) and len(e) == len(labels) for e in (states, firsts, nexts)
        ):
            raise DeclarationError(
                f"{owner} has {len(labels)} names. Give that many start values, and a step that "
                "takes and returns that many."
            )
        known = self._symbols | set(states)
        results = [checked_expression(each, known, owner) for each in nexts]
        condition = ~checked_condition(until(*states), known, owner) if until else sympy.true
        passes = _check_passes(times, labels[0])
        title = names.check_local_name(labels[0], "a value")
        loop = make_routine(f"iterate_{title}", states, results, (), condition, passes)
        values = loop.applied([self._expression(each, owner) for each in firsts])  # type: ignore[union-attr]
        found = tuple(self.let(n, value, unit) for n, value in zip(labels, values, strict=True))
        return found[0] if is_one else found

    def solve(
        self,
        name: str,
        residual: Callable[[sympy.Symbol], Value],
        start: Value,
        unit: str | None = None,
        description: str = "",
        *,
        tolerance: Value = 1e-9,
        largest_step: Value | None = None,
        times: int = 50,
    ) -> sympy.Symbol:
        """The root of `residual`, by Newton's method from `start`.

        It stops after a step below `tolerance`, and then takes one more, which makes the
        derivatives those of the root itself. `tolerance` and `largest_step` are in the root's unit.
        """
        owner = f"the equation of '{names.check_local_name(name, 'a value')}'"
        x, *more = traced(residual, owner)
        if more:
            raise DeclarationError(f"{owner} takes one argument. For a system, use `unknown`.")
        gap = checked_expression(residual(x), self._symbols | {x}, owner)
        if (slope := derivative(gap, {x: sympy.S.One})) == 0:
            raise DeclarationError(f"{owner} does not depend on its argument. Use it there.")
        newton, least = gap / slope, self._expression(tolerance, owner)
        if largest_step is not None:
            reach = self._expression(largest_step, owner)
            newton = sympy.Max(sympy.Min(newton, reach), -reach)
        step, last, count = formal("step"), formal("last_step"), formal("count")
        # The second pass clears what the start has left in the derivatives, even from the root.
        loop = make_routine(
            f"solve_{name}",
            [x, last, count],
            [x - step, step, count + 1],
            [(step, newton)],
            (sympy.Abs(last) > least) | (count < 2),
            _check_passes(times, name),
        )
        first = [self._expression(start, owner), 0, 0]
        near = self.let(self._unused(f"{name}_near"), loop.applied(first)[0], unit)
        final = self.let(self._unused(f"{name}_step"), newton.xreplace({x: near}), unit)
        self._solved[name] = sympy.Abs(final) <= least
        return self.let(name, near - final, unit, description)

    def _scale_of(self, unknown: sympy.Symbol) -> sympy.Expr:
        probe = self._probe(self._unknowns[unknown], None, "unknown")
        return self._definitions[unknown.name].expression.xreplace({probe: sympy.S.One})

    def _unused(self, wish: str) -> str:
        wish = wish[: names.MAX_NAME_LENGTH - 5]
        tables = (self._definitions, self._parameters, self._nodes, self._slopes, self._aliases)
        options = (wish + (f"_{at}" if at else "") for at in range(10_000))
        return next(each for each in options if not any(each in table for table in tables))

    def _needed_by(self, expression: sympy.Basic) -> set[str]:
        needed = set(names_in(expression))
        for name, each in reversed(self._definitions.items()):
            if name in needed:
                needed |= names_in(each.expression)
        return needed

    def _derive(self, wanted: Derivation) -> None:
        """Gives its definition the derivative, after one for each named value on the way."""
        by, result = wanted.by, self._definitions.pop(wanted.name)
        changes: dict[sympy.Basic, sympy.Expr] = (
            {symbol(by): sympy.S.One} if isinstance(by, str) else {}
        )
        for key, probe in self._probes.items():
            if by in (probe.positive, probe.negative):
                per_unit = 1 / wanted.scale
                changes[key] = per_unit if by == probe.positive else -per_unit
        needed, parts = self._needed_by(wanted.of), []
        if slopes := [
            n for n in needed if n in self._definitions and self._definitions[n].slope_by
        ]:
            raise DeclarationError(
                f"'{wanted.name}' would derive the ddx '{min(slopes)}'. Replace that first."
            )
        for name, each in list(self._definitions.items()):
            if (
                name in needed
                and name != by
                and (change := derivative(each.expression, changes)) != 0
            ):
                if not change.is_Atom:
                    parts.append(self._unused(f"d{name}_d{getattr(by, 'name', by)}"))
                    change = self._define(parts[-1], change, None, "")
                    self._definitions[parts[-1]] = replace(
                        self._definitions[parts[-1]], origin=each.origin
                    )
                changes[symbol(name)] = change
        value = self._expression(derivative(wanted.of, changes), f"'{wanted.name}'")
        self._definitions[wanted.name] = replace(result, expression=value)
        self._derivations[wanted.name] = replace(wanted, parts=tuple(parts))

    def _derive_again(self, replaced: str) -> None:
        """A derivative follows the equation that has been replaced."""
        self._derivations.pop(replaced, None)
        for each in list(self._derivations.values()):
            if replaced in self._needed_by(each.of):
                for part in each.parts:
                    self._definitions.pop(part)
                self._derive(each)
                self._definitions = in_order_of_use(self._definitions)

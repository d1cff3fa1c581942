"""Derivatives as expressions, by the chain rule through named values, functions and loops."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce

import sympy
from sympy import Piecewise, S

from modelspec.functions import BY_SYMPY
from modelspec.routines import Call, Routine, formal, inlined, make_routine, plain_name

Changes = Mapping[sympy.Basic, sympy.Expr]


def _scaled(slope: sympy.Expr, change: sympy.Expr) -> sympy.Expr:
    """A slope that picks a side picks the change too, so a NaN on the other side stays out."""
    if slope.is_Piecewise and change != 0:
        return Piecewise(*((arm * change, test) for arm, test in slope.args))
    return slope * change


def _of_power(e: sympy.Pow, by_base: sympy.Expr, by_exponent: sympy.Expr) -> sympy.Expr:
    base, order = e.args
    slope = order * base ** (order - 1)
    total = slope * by_base + (e * sympy.log(base) * by_exponent if by_exponent != 0 else 0)
    if total == 0 or order.is_Integer or order.is_negative or base.is_positive:
        return total
    # A root's argument rests at zero while it is clipped, where the chain rule would form 0·∞.
    at_zero = (
        0 if order.is_number else Piecewise((by_base, sympy.Abs(order - 1) < 1e-15), (0, True))
    )
    return Piecewise((total, sympy.Abs(base) > 0), (at_zero, True))


def _with_changes(loop: Routine, moves: tuple[bool, ...]) -> Routine:
    """The loop, carrying the change of each state along. `moves` marks the other arguments."""
    count = len(loop.results)
    moving = [
        *loop.arguments[:count],
        *(a for a, m in zip(loop.arguments[count:], moves, strict=True) if m),
    ]
    changes: dict[sympy.Basic, sympy.Expr] = {
        each: formal(f"d{plain_name(each)}") for each in moving
    }
    carried, steps = list(changes.values()), []
    for name, value in loop.locals:
        steps.append((name, value))
        if (change := derivative(value, changes)) != 0:
            changes[name] = formal(f"d{plain_name(name)}")
            steps.append((changes[name], change))
    own = [*loop.arguments[:count], *carried[:count], *loop.arguments[count:], *carried[count:]]
    results = [*loop.results, *(derivative(each, changes) for each in loop.results)]
    return make_routine(f"d{loop.name}", own, results, steps, loop.condition, loop.passes)


def derivative(expression: sympy.Expr, changes: Changes) -> sympy.Expr:
    """`changes` holds the derivative of each symbol that moves."""
    known: dict[sympy.Basic, sympy.Expr] = dict(changes)

    def of(e: sympy.Expr) -> sympy.Expr:
        if e not in known:
            known[e] = S.Zero if changes.keys().isdisjoint(e.free_symbols) else worked_out(e)
        return known[e]

    def worked_out(e: sympy.Expr) -> sympy.Expr:
        if e.is_Piecewise:
            return Piecewise(*((of(arm), test) for arm, test in e.args))
        if isinstance(e, sympy.Max | sympy.Min) and len(e.args) > 2:
            return of(reduce(lambda a, b: e.func(a, b, evaluate=False), e.args))
        inner = [of(each) for each in e.args]
        if e.is_Add:
            return sympy.Add(*inner)
        if e.is_Mul:
            others = (sympy.Mul(*e.args[:at], *e.args[at + 1 :]) for at in range(len(inner)))
            return sympy.Add(*(rest * change for rest, change in zip(others, inner, strict=True)))
        if e.is_Pow:
            return _of_power(e, *inner)
        if isinstance(e, Call):
            count = len(e.routine.results)
            loop = _with_changes(e.routine, tuple(each != 0 for each in inner[count:]))
            moved = [each for each in inner[count:] if each != 0]
            args = [*e.args[:count], *inner[:count], *e.args[count:], *moved]
            return loop.applied(args)[count + e.index]
        slopes = map(sympy.sympify, BY_SYMPY[e.func].slopes(*e.args, e))
        return sympy.Add(*(_scaled(slope, d) for slope, d in zip(slopes, inner, strict=True)))

    return of(inlined(expression))

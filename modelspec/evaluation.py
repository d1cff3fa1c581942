"""Works a sympy expression out in mpmath, with nothing of the generators in between."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, reduce
from typing import Any

import mpmath
import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom

from modelspec.constants import Quantity, written_divisor
from modelspec.functions import BY_SYMPY
from modelspec.routines import Call, Routine

DIGITS = 150
_CONSTANT_BITS = int(3.32 * DIGITS)
RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}

_POWERS: dict[sympy.Expr, Callable[[Any], Any]] = {
    sympy.S(2): lambda x: x * x,
    sympy.S(-1): lambda x: 1 / x,
    sympy.S.Half: mpmath.sqrt,
    -sympy.S.Half: lambda x: 1 / mpmath.sqrt(x),
}
Values = dict[str, Any]
Formula = Callable[[Values], Any]


def real_result(operation: Callable[..., Any], *args: Any) -> Any:
    """NaN where the result is not a real number, as in a simulator."""
    try:
        result = operation(*args)
    except (ZeroDivisionError, ValueError, OverflowError, MemoryError):
        return mpmath.nan
    return mpmath.nan if isinstance(result, mpmath.mpc) else result


def _sum(*terms: Any) -> Any:
    """What is left of p·(1/p) − 1 is this arithmetic's own rounding, and may be below zero."""
    total = terms[0] + terms[1] if len(terms) == 2 else mpmath.fsum(terms)
    if type(total) is mpmath.mpf and (found := total._mpf_)[1]:
        largest = max(map(mpmath.mag, terms))
        if found[2] + found[3] < largest - min(mpmath.mp.prec, _CONSTANT_BITS) + 16:
            return mpmath.mp.zero
    return total


def pass_of(routine: Routine, args: Sequence[Any]) -> Values:
    """The values inside a routine, for one pass through it."""
    values = {formal.name: each for formal, each in zip(routine.arguments, args, strict=True)}
    for name, expression in routine.locals:
        values[name.name] = formula(expression)(values)
    return values


def goes_on(routine: Routine, args: Sequence[Any]) -> bool:
    values = {formal.name: each for formal, each in zip(routine.arguments, args, strict=True)}
    return bool(formula(routine.condition)(values))


@lru_cache(maxsize=64)
def _called(routine: Routine, args: tuple[Any, ...], precision: int) -> tuple[Any, ...]:
    count = len(routine.results)
    for _ in range(routine.passes or 1):
        if not goes_on(routine, args):
            break
        values = pass_of(routine, args)
        args = (*(formula(each)(values) for each in routine.results), *args[count:])
    return args[:count]


def operation_of(expression: sympy.Basic) -> Callable[..., Any]:
    if isinstance(expression, Relational):
        return RELATIONS[expression.rel_op]
    if isinstance(expression, Call):
        return lambda *args: _called(expression.routine, args, mpmath.mp.prec)[expression.index]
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
    # The commonest forms take the shortest way, since a large model has tens of thousands.
    if expression.is_Mul:
        return reduce(lambda a, b: lambda values: a(values) * b(values), args)
    if expression.is_Add:
        return lambda values: _sum(*[each(values) for each in args])
    if expression.is_Pow and expression.exp in _POWERS:
        operation, args = _POWERS[expression.exp], args[:1]
    return lambda values: real_result(operation, *[each(values) for each in args])


@cache
def names_in(expression: sympy.Basic) -> frozenset[str]:
    return frozenset(symbol.name for symbol in expression.free_symbols)

"""A user's function and a bounded loop. Both stay one piece of code in the Verilog-A."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, wraps
from itertools import count
from typing import Any, ClassVar

import sympy

from modelspec.constants import Quantity
from modelspec.errors import DeclarationError, Origin, caller

MAX_PASSES = 10_000
# No declared name holds this mark, so a routine's own symbols collide with none.
FORMAL_MARK = "@"
_serials = count()


class Call(sympy.Function):
    """One result of a routine. Each routine has a subclass for each of its results."""

    routine: ClassVar[Routine]
    index: ClassVar[int]
    is_real = True
    is_number = False

    def _eval_derivative(self, variable: sympy.Symbol) -> sympy.Expr | None:
        return None if self.routine.passes else inlined(self).diff(variable)

    def _eval_evalf(self, prec: int) -> None:
        return None


@dataclass(frozen=True, eq=False)
class Routine:
    """A function has one result. A loop makes up to `passes` passes while `condition` holds, and
    its results are the next values of its first arguments.

    The first `own` arguments are the routine's own. The others are values of the model, which it
    uses under their names. `locals` are named values of one pass, each after those it uses.
    """

    name: str
    arguments: tuple[sympy.Symbol, ...]
    results: tuple[sympy.Expr, ...]
    own: int
    origin: Origin
    locals: tuple[tuple[sympy.Symbol, sympy.Expr], ...] = ()
    condition: sympy.Basic = sympy.true
    passes: int = 0

    @cached_property
    def _calls(self) -> list[type[Call]]:
        several = len(self.results) > 1
        return [
            type(
                f"{self.name}_{at}" if several else self.name,
                (Call,),
                {"routine": self, "index": at},
            )
            for at in range(len(self.results))
        ]

    def applied(self, arguments: Sequence[Any]) -> list[sympy.Expr]:
        """Its results, for its own arguments or for all."""
        return [each(*arguments, *self.arguments[len(arguments) :]) for each in self._calls]

    @property
    def parts(self) -> list[sympy.Basic]:
        return [*(value for _, value in self.locals), *self.results, self.condition]


def formal(name: str) -> sympy.Symbol:
    return sympy.Symbol(f"{name}{FORMAL_MARK}{next(_serials):08d}", real=True)


def plain_name(symbol: sympy.Symbol) -> str:
    return str(symbol.name).partition(FORMAL_MARK)[0]


def make_routine(
    name: str,
    own: Sequence[sympy.Symbol],
    results: Sequence[sympy.Expr],
    locals: Sequence[tuple[sympy.Symbol, sympy.Expr]] = (),
    condition: sympy.Basic = sympy.true,
    passes: int = 0,
) -> Routine:
    """Whatever else the parts use becomes a further argument."""
    parts = [*results, *(value for _, value in locals), condition]
    used = set[sympy.Symbol]().union(*(each.free_symbols for each in parts))
    used -= {*own, *(local for local, _ in locals)}
    captured = sorted((each for each in used if not isinstance(each, Quantity)), key=str)
    return Routine(
        name,
        (*own, *captured),
        tuple(results),
        len(own),
        caller(),
        tuple(locals),
        condition,
        passes,
    )


def traced(body: Callable[..., Any], owner: str) -> list[sympy.Symbol]:
    """A symbol for each argument of a Python function."""
    try:
        parameters = list(inspect.signature(body).parameters.values())
    except (TypeError, ValueError):
        parameters = []
    if not parameters or any(
        p.kind not in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) for p in parameters
    ):
        raise DeclarationError(f"{owner} needs a Python function of plain, named arguments.")
    return [formal(each.name) for each in parameters]


def as_expression(value: object, owner: str) -> sympy.Expr:
    if isinstance(value, bool) or not isinstance(value, int | float | sympy.Expr):
        raise DeclarationError(
            f"{owner} has to be one sympy expression, not a {type(value).__name__}."
        )
    return sympy.sympify(value)


def function(body: Callable[..., Any]) -> Callable[..., sympy.Expr]:
    """Marks a Python function of symbols, so that the Verilog-A holds it once, as a function."""
    name = getattr(body, "__name__", "")
    name = name if name.isidentifier() else "helper"
    own = traced(body, "`function`")
    routine = make_routine(name, own, [as_expression(body(*own), f"the result of '{name}'")])
    signature = inspect.signature(body)

    @wraps(body)
    def call(*arguments: Any, **named: Any) -> sympy.Expr:
        bound = signature.bind(*arguments, **named)
        bound.apply_defaults()
        return routine.applied([as_expression(v, f"an argument of '{name}'") for v in bound.args])[
            0
        ]

    return call


@cache
def inlined(expression: sympy.Basic) -> sympy.Basic:
    """With each function written out. Loops stay."""
    if not expression.has(Call):
        return expression
    args = [inlined(each) for each in expression.args]
    if isinstance(expression, Call) and not expression.routine.passes:
        routine = expression.routine
        return inlined(routine.results[0]).xreplace(dict(zip(routine.arguments, args, strict=True)))
    return expression.func(*args)


def routines_in(expressions: Sequence[sympy.Basic]) -> list[Routine]:
    """Each once, after those that it calls."""
    found: dict[Routine, None] = {}
    for expression in expressions:
        for part in sympy.preorder_traversal(expression):
            if isinstance(part, Call) and part.routine not in found:
                found |= dict.fromkeys([*routines_in(part.routine.parts), part.routine])
    return list(found)

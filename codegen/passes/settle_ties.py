"""Makes all tests of one quantity take the same side where it is exactly zero.

At v = 0, sign(v)·|v|, max(v, 0) + min(v, 0) and a Piecewise with arms for v > 0 and v < 0 each
mix both sides, and get a slope that neither has. Every AC analysis of an unbiased device happens
there. A test moves its tie to the other side only where the value stays the same. Where that cannot
be proved, both values are worked out and compared.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import reduce

from codegen import ir
from codegen.ir import Expr, Program
from codegen.passes.bounds import Bounds, Interval
from codegen.passes.crossings import Crossings
from codegen.passes.guard_edges import TINY
from modelspec.functions import BY_NAME

# A power of zero is doubtful if its exponent may be negative.
_UNDEFINED, _DOUBTFUL = ir.node("undefined"), ir.node("doubtful")


def _test_in(expr: Expr) -> Expr | None:
    """The comparison by which a node picks its slope."""
    if expr.static:
        return None
    if expr.op in ("<", "<=", ">", ">="):
        return expr
    if expr.op == "call" and expr.value in ("abs", "sign"):
        return ir.node("<", expr.args[0], ir.ZERO)
    if expr.op == "call" and expr.value in ("max", "min"):
        return ir.node(">" if expr.value == "max" else "<", *expr.args)
    return None


def _margin(test: Expr) -> Expr:
    """What is positive where the test holds."""
    return ir.sub(*test.args[:: 1 if test.op[0] == ">" else -1])


class _AtTie:
    """Simplifies expressions at one place."""

    def __init__(self, crossings: Crossings, place: Hashable) -> None:
        self.crossings, self.place = crossings, place
        self._known: dict[Expr, Expr] = {}

    def __call__(self, expr: Expr) -> Expr:
        return ir.evaluate(expr, self._known, self._value)

    def agree(self, first: Expr, second: Expr) -> bool:
        values = self(first), self(second)
        return {_UNDEFINED, _DOUBTFUL}.isdisjoint(values) and self._is_zero(ir.sub(*values))

    def _is_zero(self, expr: Expr) -> bool:
        return self.crossings(expr).place in ((), self.place)

    def _value(self, expr: Expr, args: list[Expr]) -> Expr:
        if expr.op == "select" and args[0] in (ir.TRUE, ir.FALSE):
            return ir.select(*args)
        if _UNDEFINED in args or (expr.op == "/" and args[1] is ir.ZERO):
            return _UNDEFINED
        if _DOUBTFUL in args:
            return _DOUBTFUL
        if self._is_zero(expr):
            return ir.ZERO
        if expr.op in ("let", "limit"):
            return args[0]
        if expr.op == "pow" and args[0] in (ir.ZERO, ir.ONE):
            order = self.crossings.bounds(expr.args[1])
            if args[0] is ir.ONE or order.is_positive:
                return args[0]
            return ir.node("pow", *args) if order.low >= 0 else _DOUBTFUL
        if expr.op == "call" and all(each.op == "number" for each in args):
            row = BY_NAME[expr.value]
            is_inside = row.domain[0] <= args[0].value <= row.domain[1]
            value = float(row.exact(*(each.value for each in args))) if is_inside else math.nan
            return ir.number(value) if math.isfinite(value) else _UNDEFINED
        is_unity = expr.op == "/" and args[0] is args[1]
        return ir.ONE if is_unity else self._decided(expr, args) or ir.rebuilt(expr, tuple(args))

    def _decided(self, expr: Expr, args: list[Expr]) -> Expr | None:
        """A comparison, or the choice of `max` or `min`, if it is known at the tie."""
        if len(args) < 2 or not (test := _test_in(expr)):
            return None
        if self._is_zero(_margin(test)):
            margin = Interval(0, 0)
        else:
            margin = self.crossings.bounds(_margin(ir.node(test.op, *args)))
        if expr.op == "call":
            return args[0] if margin.low >= 0 else args[1] if margin.high <= 0 else None
        if margin.is_positive or ("=" in expr.op and margin.low >= 0):
            return ir.TRUE
        is_false = margin.negated().is_positive or ("=" not in expr.op and margin.high <= 0)
        return ir.FALSE if is_false else None


class _Tie:
    """The nodes that test one quantity. `side` is +1 or −1, by the first one's own sense."""

    def __init__(self, crossings: Crossings, users: list[Expr]) -> None:
        self.crossings, self.users = crossings, users
        first = crossings(_margin(_test_in(users[0]) or users[0]))
        self.place = first.place
        self._shared = [each for each in first.factors if crossings.bounds(each).is_nonzero]

    def strays(self, side: int) -> list[Expr]:
        return [each for each in self.users if self._sided(each, each, side) is not each]

    def _holds_at_tie(self, test: Expr, side: int) -> Expr:
        crossing = self.crossings(_margin(test))
        factors = list(crossing.factors)
        for each in self._shared:
            (factors.remove if each in factors else factors.append)(each)
        if not factors:
            return ir.TRUE if crossing.sign == side else ir.FALSE
        sense = reduce(ir.mul, factors, ir.number(crossing.sign * side))
        # A factor of zero makes a tie of every bias, and then the test stays as it was written.
        return ir.node(">=" if "=" in test.op else ">", sense, ir.ZERO)

    def _sided(self, user: Expr, expr: Expr, side: int) -> Expr:
        """`expr`, which is `user` on other arguments, with its tie on that side."""

        def moved(written: Expr, test: Expr) -> Expr:
            strict, loose = (ir.node(test.op[0] + end, *test.args) for end in ("", "="))
            holds = self._holds_at_tie(written, side)
            return loose if holds is ir.TRUE else ir.either(strict, ir.both(loose, holds))

        written, test = _test_in(user), _test_in(expr)
        if written is None or test is None:
            return expr
        sided, a, b = moved(written, test), expr.args[0], expr.args[-1]
        if expr.value == "sign":
            above = moved(*(ir.node(">", *each.args) for each in (written, test)))
            rest = ir.ONE if sided.op in ir.COMPARISONS else ir.select(above, ir.ONE, ir.ZERO)
            return ir.select(sided, ir.MINUS_ONE, rest)
        if expr is test or sided is test:
            return sided if expr is test else expr
        return ir.select(sided, ir.neg(a), a) if expr.value == "abs" else ir.select(sided, a, b)

    def settled(self, program: Program, side: int) -> tuple[dict[Expr, Expr], bool]:
        """Each node's replacement, and whether every root provably keeps its value."""
        new: dict[Expr, Expr] = {}
        sided: dict[Expr, Expr] = {}
        at_tie, roots = _AtTie(self.crossings, self.place), set(program.differentiated)
        is_proved = True
        for expr in ir.walk(program.roots):
            new[expr] = kept = ir.rebuilt(expr, tuple(new[each] for each in expr.args))
            args = tuple(sided.get(each, new[each]) for each in expr.args)
            other = ir.rebuilt(expr, args)
            other = self._sided(expr, other, side) if expr in self.users else other
            if other is kept:
                continue
            if expr.op == "let":
                kept, other = kept.args[0], args[0]
            elif expr.op not in ir.CONDITIONS and at_tie.agree(kept, other):
                new[expr] = other
                continue
            is_proved &= expr not in roots
            if expr in roots and at_tie(other) is not _UNDEFINED:
                is_same = ir.node("<", ir.call("abs", ir.sub(kept, other)), TINY)
                chosen = ir.select(is_same, other, kept)
                new[expr] = ir.let(expr.value, chosen) if expr.op == "let" else chosen
            else:
                sided[expr] = other
        return new, is_proved


def _settle(program: Program, tie: _Tie) -> dict[Expr, Expr]:
    """On the side that moves the fewest tests, unless only the other one can be proved."""
    attempts = []
    for side in sorted((1, -1), key=lambda each: len(tie.strays(each))):
        new, is_proved = tie.settled(program, side)
        if is_proved:
            return new
        attempts.append(new)
    return attempts[0]


def settle_ties(program: Program) -> Program:
    crossings = Crossings(Bounds(program.declaration.inputs))
    by_place: dict[Hashable, list[Expr]] = {}
    for expr in ir.walk(program.differentiated):
        if test := _test_in(expr):
            by_place.setdefault(crossings(_margin(test)).place, []).append(expr)
    groups = [users for users in by_place.values() if len(users) > 1]
    while groups:
        tie = _Tie(crossings, groups.pop(0))
        if tie.strays(1) and tie.strays(-1):
            new = _settle(program, tie)
            program = program.replaced(new)
            groups = [[new.get(each, each) for each in users] for users in groups]
    return program

"""Builds a product again in an order that stays in range.

sympy holds a product as a constant and a flat list of powers, so (a/b)**12 has become
a**12·b**-12, and (1e-30·x)**12 has become 1e-360·x**12.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from itertools import accumulate
from typing import Any

import mpmath

from codegen import ir
from codegen.ir import Expr
from modelspec.constants import written_divisor

Power = tuple[Expr, float]
Decade = Callable[[Expr], float]

# A constant beyond this decade is taken to have come out of a power.
_PULLED_OUT = 60
# A partial product beyond this decade leaves too little room for a card's values and the bias.
_CROWDED = 150


def _grouped(above: list[Expr], below: list[Expr]) -> Expr:
    """What depends on parameters alone is multiplied first, so that it is worked out once."""

    def product(group: list[Expr], static: bool) -> Expr:
        return reduce(ir.mul, (each for each in group if each.static == static), ir.ONE)

    factor, divisor = product(above, True), product(below, True)
    moving = product(above, False)
    if factor in (ir.ONE, ir.MINUS_ONE):
        scaled = ir.div(ir.mul(factor, moving), divisor)
    else:
        scaled = ir.mul(ir.div(factor, divisor), moving)
    return ir.div(scaled, product(below, False))


def _is_crowded(above: list[Expr], below: list[Expr], decade: Decade) -> bool:
    groups = [
        [sign * decade(each) for each in side if each.static == static]
        for static in (True, False)
        for sign, side in ((1, above), (-1, below))
    ]
    partial = [total for group in (*groups, map(sum, groups)) for total in accumulate(group)]
    return len(above) + len(below) > 2 and max(map(abs, partial)) > _CROWDED


def _balanced(above: list[Expr], below: list[Expr], decade: Decade) -> Expr:
    """Each step takes the factor that leaves the product nearest to 1."""
    left = [(each, 1) for each in above[1:]] + [(each, -1) for each in below]
    result = above[0] if above else ir.ONE
    while left:
        now = decade(result)
        factor, sign = chosen = min(left, key=lambda f: abs(now + f[1] * decade(f[0])))
        left.remove(chosen)
        result = (ir.mul if sign > 0 else ir.div)(result, factor)
    return result


def _multiplied(powers: list[Power], decade: Decade) -> Expr:
    """Whole powers share their exponent as far as they can: a¹³/b¹² is (a/b)¹²·a."""
    whole = [(base, n) for base, n in powers if abs(n) >= 2 and n.is_integer()]
    if len(whole) > 1:
        order = min(abs(n) for _, n in whole)
        inside = _multiplied([(base, float(int(n / order))) for base, n in whole], decade)
        rest = [(base, n - order * int(n / order) * ((base, n) in whole)) for base, n in powers]
        powers = [*rest, (inside, order)]
    above = [ir.power(base, ir.number(n)) for base, n in powers if n > 0]
    below = [ir.power(base, ir.number(-n)) for base, n in powers if n < 0]
    if _is_crowded(above, below, decade):
        return _balanced(above, below, decade)
    return _grouped(above, below)


def product(constant: Any, powers: list[Power], decade: Decade) -> Expr:
    """`constant` is an mpmath number, since it may lie far outside the range of a double."""
    size = float(mpmath.log10(abs(constant)))
    if abs(size) > _PULLED_OUT:
        # The power whose own size the constant offsets is the one that it came from.
        high = [each for each in powers if abs(each[1]) > 1]
        if high:
            base, order = source = min(
                high, key=lambda p: (abs(size + p[1] * decade(p[0])), -abs(p[1]))
            )
            root = float(abs(constant) ** (1 / mpmath.mpf(order)))
            if 1e-300 < root < 1e300:
                taken = ir.mul(ir.number(root), base), order
                powers = [taken if each is source else each for each in powers]
                constant, size = mpmath.sign(constant), 0
    if divisor := written_divisor(float(constant)):
        return _multiplied([*powers, (ir.number(divisor), -1.0)], decade)
    pieces = 1 + int(abs(size) / 300)
    piece = ir.number(float(mpmath.root(abs(constant), pieces)))
    signed = piece if constant > 0 else ir.neg(piece)
    return _multiplied([(signed, 1.0), *[(piece, 1.0)] * (pieces - 1), *powers], decade)

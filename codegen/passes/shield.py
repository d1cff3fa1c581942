"""Hides from OpenVAF the forms that its simplifier gets wrong.

It takes asin(sin x) and its like for x, and √(x·x) too. It multiplies the terms of a sum where it
should add them, so (1 + 1/x)·x becomes x. And it multiplies two literals of a product first, also
where that underflows. It does not look through `max`, so max(x, −1e308) stands for x there.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain, permutations

from codegen import ir
from codegen.ir import Expr, Program

_UNDONE = {"asin": "sin", "acos": "cos", "atan": "tan", "acosh": "cosh"}
_LOWEST, _TINY_LITERAL = ir.number(-1e308), 1e-150
# As deep as OpenVAF looks.
_DEPTH = 3


def _shielded(expr: Expr) -> Expr:
    return ir.call("max", expr, _LOWEST)


def _simplifies(a: Expr, b: Expr, depth: int = _DEPTH) -> bool:
    """Whether OpenVAF may find a·b among the values that it has already."""
    if ir.ONE in (a, b) or a.op == b.op == "number" or (a is b and a.value == "sqrt"):
        return True
    for first, second in ((a, b), (b, a)) if depth else ():
        if first.op == "/" and first.args[1] is second:
            return True
        inner = (_simplifies(each, second, depth - 1) for each in first.args if each.args)
        if (first.op == "*" and any(inner)) or _spreads(first, second, depth - 1):
            return True
    return False


def _spreads(total: Expr, factor: Expr, depth: int = _DEPTH) -> bool:
    return total.op == "+" and all(_simplifies(term, factor, depth) for term in total.args)


def _factors(expr: Expr, depth: int = _DEPTH) -> list[Expr]:
    inner = (_factors(each, depth - 1) for each in expr.args if expr.op in ("*", "neg") and depth)
    return [expr, *chain(*inner)]


def _misread_sums(products: Iterable[Expr]) -> set[Expr]:
    """The slope of x + ln x is such a sum too, and the product rule multiplies it by x."""
    found = set()
    for product in products:
        for total, other in permutations(_factors(product)[1:], 2):
            logarithm = ir.call("log", other)
            if _spreads(total, other) or (total.op == "+" and logarithm in total.args):
                found.add(total)
    return found


def shield(program: Program) -> Program:
    bare = ir.rewrite(program.roots, lambda e, a: a[0] if e.op == "let" else ir.rebuilt(e, a))
    misread = _misread_sums(each for each in ir.walk(bare.values()) if each.op == "*")

    def rule(expr: Expr, args: tuple[Expr, ...]) -> Expr:
        result, seen = ir.rebuilt(expr, args), [bare[each] for each in expr.args]
        is_tiny = any(each.op == "number" and abs(each.value) < _TINY_LITERAL for each in seen)
        if (expr.op == "+" and bare[expr] in misread) or (expr.op == "*" and is_tiny):
            return _shielded(result)
        if expr.op == "call":
            is_square = seen[0].op == "*" and seen[0].args[0] is seen[0].args[1]
            is_undone = seen[0].op == "call" and seen[0].value == _UNDONE.get(expr.value)
            if is_undone or (is_square and expr.value == "sqrt"):
                return ir.call(expr.value, _shielded(args[0]))
        return result

    return program.rewritten(rule)

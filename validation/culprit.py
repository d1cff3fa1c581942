"""Finds the expression behind a value or a derivative that has gone wrong at a point."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import mpmath
import sympy
from sympy.core.relational import Relational

from modelspec.completion import bias_dependent
from modelspec.errors import Origin, short
from modelspec.functions import BY_SYMPY, logistic
from modelspec.records import Declaration
from modelspec.routines import Call, inlined
from validation.oracle import DIGITS, Oracle, Values, formula
from validation.sampling import Point

_LARGEST_DOUBLE = 1.7e308
_STEEP = "has an infinite slope. Keep its argument off that edge, as smooth_max does"

Part = tuple[sympy.Expr, str, Origin]


def _live_parts(oracle: Oracle, values: Values) -> Iterator[Part]:
    """What the point really evaluates, innermost first."""
    declaration = oracle.declaration
    seen: set[sympy.Basic] = set()

    def inner(e: sympy.Basic, owner: str, origin: Origin) -> list[Part]:
        if isinstance(e, sympy.Symbol) and (named := declaration.definitions.get(e.name)):
            return [(named.expression, f"'{named.name}'", named.origin)]
        if isinstance(e, Call) and not e.routine.passes:
            return [(inlined(e), owner, origin)]
        if isinstance(e, sympy.Piecewise):
            return [(next(v for v, test in e.args if formula(test)(values)), owner, origin)]
        return [(argument, owner, origin) for argument in e.args]

    def visit(*root: Any) -> Iterator[Part]:
        """With no recursion, since a chain of named values may be thousands long."""
        pending: list[tuple[Any, bool]] = [(root, False)]
        while pending:
            part, is_ready = pending.pop()
            if is_ready:
                yield part
            elif part[0] not in seen:
                seen.add(part[0])
                pending += [(part, True)] * bool(part[0].args)
                pending += ((each, False) for each in reversed(inner(*part)))

    for branch in declaration.branches:
        if not oracle.is_collapsed(branch, values):
            for term in (branch.static, branch.stored, *(each.density for each in branch.noise)):
                yield from visit(term, f"the branch ({', '.join(branch.nodes)})", branch.origin)
    for each in declaration.definitions.values():
        if each.output:
            yield from visit(each.expression, f"'{each.name}'", each.origin)


class _Suspects:
    def __init__(self, declaration: Declaration, point: Point) -> None:
        oracle = Oracle(declaration, point.parameters, point.temperature)
        with mpmath.workdps(DIGITS):
            self._values = oracle.named(point.x)
            self.parts = list(_live_parts(oracle, self._values))
        self._moving = bias_dependent(declaration)

    def value(self, e: sympy.Basic) -> Any:
        with mpmath.workdps(DIGITS):
            return formula(e)(self._values)

    def is_steep(self, e: sympy.Expr) -> bool:
        if self._moving.isdisjoint(e.args[0].free_symbols):
            return False
        if e.is_Pow:
            return bool(self.value(e.base) == 0 and 0 < self.value(e.exp) < 1)
        return e.func in BY_SYMPY and self.value(e.args[0]) in BY_SYMPY[e.func].domain

    def loses_its_argument(self, e: sympy.Expr) -> bool:
        """As log(1 + tanh(x)) does, where tanh has levelled off."""
        total = e.args[0] if e.func is sympy.log or (e.is_Pow and e.exp.is_negative) else e
        if total is e or not total.is_Add or not total.has(sympy.tanh, logistic):
            return False
        return bool(abs(self.value(total)) < 1e-16 * max(abs(self.value(t)) for t in total.args))

    def is_on_a_corner(self, e: sympy.Expr) -> bool:
        tests = [each.lhs - each.rhs for each in e.atoms(Relational)] if e.is_Piecewise else []
        levels = [e.args[0]] if e.func is sympy.sign else tests
        return any(each.free_symbols & self._moving and self.value(each) == 0 for each in levels)

    def first(self, tests: Mapping[str, Callable[[sympy.Expr], bool]]) -> str | None:
        for problem, test in tests.items():
            for expression, owner, origin in self.parts:
                if test(expression):
                    return f"{origin}: in {owner}, {short(expression)} {problem}."
        return None


def culprit(declaration: Declaration, point: Point) -> str | None:
    """Of a value or a derivative that is not finite."""
    at = _Suspects(declaration, point)
    tests: dict[str, Callable[[sympy.Expr], bool]] = {
        "takes a sum that cancels to nothing in doubles. Write it with softplus or logistic": (
            at.loses_its_argument
        ),
        "is undefined. Guard it with Piecewise or smooth_max, or narrow a parameter's range": (
            lambda e: not mpmath.isfinite(at.value(e))
        ),
        "overflows. Use limexp, softplus or logistic": (
            lambda e: abs(at.value(e)) > _LARGEST_DOUBLE and not _is_part_of_a_product(e, at)
        ),
        _STEEP: at.is_steep,
        "is so large or small that its derivative overflows. Bound it": (
            lambda e: not 1e-150 < abs(at.value(e) or 1) < 1e150
        ),
    }
    return at.first(tests)


def _is_part_of_a_product(e: sympy.Expr, at: _Suspects) -> bool:
    """A factor that sympy has split from its constant overflows only if the product does."""
    products = (part for part, _, _ in at.parts if part.is_Mul and e in part.args)
    return any(abs(part.as_coeff_Mul()[0]) < 1e-26 for part in products)


def is_steep(declaration: Declaration, point: Point) -> bool:
    at = _Suspects(declaration, point)
    return at.first({_STEEP: at.is_steep}) is not None


def lost_slope(declaration: Declaration, point: Point) -> str | None:
    """Of a slope that the chain rule cannot find."""
    at = _Suspects(declaration, point)
    corner = "takes a case of its own at this very bias. Let one side's formula cover the point"
    return at.first({_STEEP: at.is_steep, corner: at.is_on_a_corner})


def cancellation(declaration: Declaration, point: Point) -> str:
    """The sum that loses the most digits."""
    at = _Suspects(declaration, point)

    def kept(part: Part) -> Any:
        if not (part[0].is_Add and at.value(part[0])):
            return 1
        return abs(at.value(part[0])) / max(abs(at.value(term)) for term in part[0].args)

    if not at.parts or kept(worst := min(at.parts, key=kept)) > 1e-6:
        return "Large terms cancel."
    expression, owner, origin = worst
    return (
        f"{origin}: in {owner}, {short(expression)} cancels to {float(kept(worst)):.1g} of its "
        "terms. Write the difference in a form that does not subtract them."
    )

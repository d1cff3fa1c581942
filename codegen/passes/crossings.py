"""Recognises expressions that pass through zero together, such as v, −2·v/vt and tanh(v)."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from codegen import ir
from codegen.ir import Expr
from codegen.passes.bounds import Bounds
from modelspec.functions import BY_NAME

_LONGEST_FORM = 8
_UNDERFLOWING = ("exp", "limexp", "softplus", "logistic")

# The weight of each node's potential, of each other term, and under None the constant.
Form = dict[Expr | str | None, float]


class Crossing(NamedTuple):
    """Expressions with one `place` are zero together. Beside it, one has the sign of the product
    of `sign`, its `factors`, and the distance from the place."""

    place: Hashable
    sign: int
    factors: tuple[Expr, ...]


def _combined(*parts: tuple[float, Form]) -> Form:
    total: Form = {}
    for scale, form in parts:
        for term, weight in form.items():
            total[term] = total.get(term, 0.0) + scale * weight
    return {term: weight for term, weight in total.items() if weight}


def _form(expr: Expr, args: list[Form]) -> Form:
    found: Form = {expr: 1.0}
    if expr.op == "number":
        found = _combined((expr.value, {None: 1.0}))
    elif expr.op == "probe":
        found = dict(zip(expr.value, (1.0, -1.0), strict=False))
    elif expr.op in ("let", "limit", "neg"):
        found = _combined((-1 if expr.op == "neg" else 1, args[0]))
    elif expr.op in ("+", "-"):
        found = _combined((1, args[0]), (1 if expr.op == "+" else -1, args[1]))
    elif expr.op in ("*", "/") and list(args[1]) == [None]:
        found = _combined((args[1][None] if expr.op == "*" else 1 / args[1][None], args[0]))
    elif expr.op == "*" and list(args[0]) == [None]:
        found = _combined((args[0][None], args[1]))
    return found if len(found) <= _LONGEST_FORM else {expr: 1.0}


class Crossings:
    def __init__(self, bounds: Bounds) -> None:
        self.bounds = bounds
        self._forms: dict[Expr, Form] = {}
        self._ranks: dict[Expr | str | None, int] = {}

    def form(self, expr: Expr) -> Form:
        return ir.evaluate(expr, self._forms, _form)

    def __call__(self, expr: Expr) -> Crossing:
        sign, factors = 1, list[Expr]()
        while len(form := self.form(expr)) == 1:
            ((term, weight),) = form.items()
            if not isinstance(term, Expr) or not (parts := self._split(term)):
                break
            expr, factor = parts
            sign *= 1 if weight > 0 else -1
            if self.bounds(factor).negated().is_positive:
                sign = -sign
            elif not self.bounds(factor).is_positive:
                factors.append(factor)
        ranked = sorted((self._ranks.setdefault(t, len(self._ranks)), w) for t, w in form.items())
        lead = ranked[0][1] if ranked else 1.0
        place = tuple((rank, float(f"{weight / lead:.14g}")) for rank, weight in ranked)
        return Crossing(place, sign if lead > 0 else -sign, tuple(factors))

    def _split(self, term: Expr) -> tuple[Expr, Expr] | None:
        """The part that passes through zero, and a factor whose sign does not follow the bias."""
        if term.static:
            return None
        if term.op == "call" and BY_NAME[term.value].keeps_sign:
            return term.args[0], ir.ONE
        for part, factor in {"*": (term.args, term.args[::-1]), "/": (term.args,)}.get(term.op, ()):
            if not part.static and (factor.static or self._stays_above_zero(factor)):
                return part, factor
        return None

    def _stays_above_zero(self, factor: Expr) -> bool:
        """Unless it underflows. One that vanishes with its partner would hide the side."""
        bounds = self.bounds(factor)
        if bounds.is_positive or bounds.low < 0:
            return bounds.is_positive
        if factor.op == "call":
            return factor.value in _UNDERFLOWING
        parts = (each for each in factor.args if not each.static)
        return factor.op in ("let", "*", "/") and all(map(self._stays_above_zero, parts))

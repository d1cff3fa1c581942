"""Respells the forms that overflow or cancel in doubles. Each rule is an identity."""

from __future__ import annotations

import math
from itertools import permutations

import sympy

from modelspec.functions import (
    expm1,
    limexp,
    limexpm1,
    log1p,
    logistic,
    plain_lambert,
    softplus,
    wright_omega,
)

_LESS_ONE = {sympy.exp: expm1, limexp: limexpm1}
# Beyond e^60, a factor is taken for a constant that sympy has pulled out of an exponent.
_EXTREME_LOGARITHM = 60
_LEAST_SCALE = 1e-200

X = sympy.Symbol("x", real=True)
# Beyond 40, cosh(x) is exp(|x|)/2 to the last bit.
_SIZE, _IS_NEAR = sympy.Abs(X), sympy.Abs(X) < 40
LOG_COSH = sympy.Piecewise((sympy.log(sympy.cosh(X)), _IS_NEAR), (_SIZE - math.log(2), True))
_RECIPROCALS = {
    sympy.cosh: sympy.Piecewise((1 / sympy.cosh(X), _IS_NEAR), (2 * sympy.exp(-_SIZE), True)),
    expm1: sympy.Piecewise((1 / expm1(X), X < 40), (sympy.exp(-X), True)),
}


def _exponent_of(term: sympy.Expr) -> sympy.Expr | None:
    """x, if the term is exp(x) times a positive number at most."""
    factor, rest = term.as_coeff_Mul()
    return rest.args[0] + sympy.log(factor) if rest.func is sympy.exp and factor > 0 else None


def _beside_one(expression: sympy.Expr) -> sympy.Expr | None:
    """u, if the expression is 1 + u."""
    constant, rest = expression.as_coeff_Add()
    return rest if expression.is_Add and float(constant) == 1 else None


def _one_exponential(product: sympy.Expr) -> sympy.Expr:
    """sympy holds exp(x)/exp(y) as exp(x)·exp(−y), and exp(x − 800.0) as 3.7e-348·exp(x)."""
    exponents = [factor.args[0] for factor in product.args if factor.func is sympy.exp]
    others = [factor for factor in product.args if factor.func is not sympy.exp]
    if exponents and others and others[0].is_Number:
        logarithm = sympy.log(sympy.Float(abs(others[0]), 30))
        if abs(logarithm) > _EXTREME_LOGARITHM:
            exponents.append(logarithm)
            others[0] = sympy.sign(others[0])
    if len(exponents) < 2:
        return product
    return sympy.Mul(*others, sympy.exp(sympy.Add(*exponents), evaluate=False), evaluate=False)


def _as_logistic(product: sympy.Expr) -> sympy.Expr:
    """exp(x)/(1 + exp(x)) is ∞/∞ for large x."""
    for growth, divisor in permutations(product.args, 2):
        if growth.func is sympy.exp and divisor.is_Pow and divisor.exp.is_negative:
            rest = _beside_one(divisor.base)
            if rest is not None and (scale := rest / growth).is_Number and scale > 0:
                return product * divisor.base / rest * logistic(_exponent_of(rest))
    return product


def _offsets_exponent(scale: sympy.Expr) -> bool:
    """Whether scale·exp(x) is still an ordinary number where exp(x) alone overflows."""
    constant, factors = scale.as_coeff_mul(rational=False)
    return bool(abs(constant) < _LEAST_SCALE) or any(each.func is sympy.exp for each in factors)


def _undistributed(total: sympy.Expr) -> sympy.Expr:
    """sympy spreads a number over a sum, so k·(a − b) would round twice before it cancels."""
    constant, rest = total.as_coeff_Add()
    groups: dict[float, list[sympy.Expr]] = {}
    for term in sympy.Add.make_args(rest):
        groups.setdefault(abs(float(term.as_coeff_Mul()[0])), []).append(term)
    terms, is_changed = [], False
    for size, group in groups.items():
        # A power of two scales without rounding.
        is_worth = math.frexp(size)[0] != 0.5 and 1e-25 < size < 1e25
        inner = [sympy.sign(factor) * rest for factor, rest in (t.as_coeff_Mul() for t in group)]
        if is_worth and len(groups) == 1 and constant.is_Float and abs(float(constant)) != 1:
            offset = float(f"{float(constant) / size:.10g}")
            if offset * size == float(constant):
                inner, constant = [*inner, sympy.Float(offset)], sympy.S.Zero
        if is_worth and len(inner) > 1:
            group, is_changed = [sympy.Mul(size, sympy.Add(*inner), evaluate=False)], True
        terms += group
    return sympy.Add(*terms, *[constant][: constant != 0], evaluate=False) if is_changed else total


def _without_cancellation(total: sympy.Expr) -> sympy.Expr:
    """k·exp(x) − k becomes k·expm1(x)."""
    terms = list(total.args)
    for term in total.args:
        factors = sympy.Mul.make_args(term)
        growth = next((factor for factor in factors if factor.func in _LESS_ONE), None)
        if growth is None or term not in terms:
            continue
        scale = sympy.Mul(*(factor for factor in factors if factor is not growth))
        partner = next((other for other in terms if (other + scale).is_zero), None)
        if partner is not None and not _offsets_exponent(scale):
            terms.remove(partner)
            terms[terms.index(term)] = scale * _LESS_ONE[growth.func](growth.args[0])
    return total if len(terms) == len(total.args) else sympy.Add(*terms)


def _as_omega(lambert: sympy.Expr) -> sympy.Expr:
    """W(k·exp(x)) is an ordinary number long after its argument has overflowed."""
    factors = sympy.Mul.make_args(lambert.args[0])
    if not (exponents := [each.args[0] for each in factors if each.func is sympy.exp]):
        return lambert
    scale = sympy.Mul(*(each for each in factors if each.func is not sympy.exp))
    constant, rest = scale.as_coeff_Mul()
    rest *= sympy.sign(constant)
    if rest.is_number and rest < 0:
        return lambert
    shift = sympy.Add(*exponents, sympy.log(sympy.Float(abs(constant), 30)))
    safe = wright_omega(shift + sympy.log(rest))
    return sympy.Piecewise((safe, rest > 0), (plain_lambert(lambert.args[0]), True))


def stabilise(expression: sympy.Basic) -> sympy.Basic:
    """Rewrites the top of an expression only; lowering calls it at each level."""
    if expression.is_Mul:
        return _one_exponential(_as_logistic(expression))
    if expression.is_Add:
        total = _without_cancellation(expression)
        return _undistributed(total) if total.is_Add else stabilise(total)
    if expression.func is sympy.log and (rest := _beside_one(expression.args[0])) is not None:
        exponent = _exponent_of(rest)
        return log1p(rest, evaluate=False) if exponent is None else softplus(exponent)
    if expression.func is log1p and (exponent := _exponent_of(expression.args[0])) is not None:
        return softplus(exponent)
    if expression.func is sympy.LambertW:
        return _as_omega(expression)
    return expression


def safe_reciprocal(base: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """1/base as a formula in X, and what X stands for, if the base overflows where that is 0."""
    rest = _beside_one(base)
    if rest is not None and (exponent := _exponent_of(rest)) is not None:
        return logistic(X), -exponent
    growth = _without_cancellation(base) if base.is_Add else base
    return (_RECIPROCALS[growth.func], growth.args[0]) if growth.func in _RECIPROCALS else None

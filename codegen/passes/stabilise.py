"""Respells the forms that overflow or cancel in doubles. Each rule is an identity."""

from __future__ import annotations

import math

import sympy

from modelspec.functions import expm1, limexp, limexpm1, log1p, logistic, softplus

_LESS_ONE = {sympy.exp: expm1, limexp: limexpm1}
# Beyond e^60, a factor is taken for a constant that sympy has pulled out of an exponent.
_EXTREME_LOGARITHM = 60
_LEAST_SCALE = 1e-200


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


def stabilise(expression: sympy.Basic) -> sympy.Basic:
    """Rewrites the top of an expression only; lowering calls it at each level."""
    if expression.is_Mul:
        return _one_exponential(expression)
    if expression.is_Add:
        total = _without_cancellation(expression)
        return _undistributed(total) if total.is_Add else stabilise(total)
    if expression.func is sympy.log and (rest := _beside_one(expression.args[0])) is not None:
        exponent = _exponent_of(rest)
        return log1p(rest, evaluate=False) if exponent is None else softplus(exponent)
    if expression.func is log1p and (exponent := _exponent_of(expression.args[0])) is not None:
        return softplus(exponent)
    if is_logistic(expression):
        return logistic(-_exponent_of(_beside_one(expression.base)))  # type: ignore[operator]
    return expression


def is_logistic(expression: sympy.Basic) -> bool:
    """Whether it is 1/(1 + exp(x)), whose derivative as written is ∞/∞ for large x."""
    if not (expression.is_Pow and expression.exp == -1):
        return False
    rest = _beside_one(expression.base)
    return rest is not None and _exponent_of(rest) is not None

"""Laws of conductivity and heat capacity against temperature, and their integrals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import sympy
from sympy import Piecewise, exp

from modelspec import VAForgeError, expm1, log1p
from modelspec.errors import suggestion
from modelspec.records import Span

# (T, T0, coefficient) -> the property over its nominal value.
# coefficient(name, default, unit="", typical=None) declares a parameter of each layer.
Law = Callable[[sympy.Expr, sympy.Expr, Callable[..., sympy.Expr]], sympy.Expr]

_SLOPE = (-1e-3, 1e-3)

# Hapka's eqs. 6.3, 2.10, 2.11, 2.12 and 2.19, 2.17, 2.18. At their defaults all are constant.
LAWS: dict[str, Law] = {
    "offset_power": lambda t, t0, p: (
        p("a", 0.0, "", (-0.1, 1)) * (t / t0) ** p("b", 1.0, "", (-3, 3)) + p("d", 1.0)
    ),
    "power": lambda t, t0, p: (t / t0) ** p("b", 0.0, "", (-2, 1)),
    "linear": lambda t, t0, p: 1 + p("a", 0.0, "1/K", _SLOPE) * (t - t0),
    "exponential": lambda t, t0, p: exp(p("a", 0.0, "1/K", (-5e-3, 3e-3)) * (t - t0)),
    "cubic": lambda t, t0, p: (
        p("a", 1.0)
        + p("b", 0.0, "1/K", (-5e-4, 1e-3)) * t
        + p("c", 0.0, "1/K^2", (-5e-7, 1e-6)) * t**2
        + p("d", 0.0, "1/K^3", (-5e-10, 1e-9)) * t**3
    ),
    "inverse_square": lambda t, t0, p: (
        p("a", 1.0) + p("b", 0.0, "1/K", _SLOPE) * t + p("c", 0.0, "K^2", (-2e4, 2e4)) / t**2
    ),
    "constant": lambda t, t0, p: 1,
}

# X is T/T0. An integral runs from X to X + WIDTH, and LOG_RATIO is ln(1 + WIDTH/X).
X, T0 = sympy.symbols("$x $t0", positive=True)
WIDTH, LOG_RATIO = sympy.symbols("$width $log_ratio", real=True)


class Coefficient(NamedTuple):
    name: str
    default: float
    unit: str = ""
    typical: Span | None = None


@dataclass(frozen=True)
class Material:
    """A law as an expression in X, T0 and a placeholder for each coefficient."""

    expression: sympy.Expr
    coefficients: dict[sympy.Symbol, Coefficient]


def material(law: str | Law, argument: str) -> Material:
    if isinstance(law, str) and law in LAWS:
        law = LAWS[law]
    if not callable(law):
        raise VAForgeError(f"There is no {argument} law {law!r}. {suggestion(law, LAWS)}")
    coefficients: dict[sympy.Symbol, Coefficient] = {}

    def coefficient(*given: Any, **named: Any) -> sympy.Symbol:
        record = Coefficient(*given, **named)
        placeholder = sympy.Symbol(f"$coefficient_{record.name}", real=True)
        coefficients.setdefault(placeholder, record)
        return placeholder

    try:
        expression = sympy.sympify(law(X * T0, T0, coefficient), strict=True)
    except (TypeError, sympy.SympifyError) as error:
        raise VAForgeError(
            f"The {argument} law has to take (t, t0, p) and give a sympy expression: {error}."
        ) from error
    return Material(expression, coefficients)


def _relative_growth(z: sympy.Expr) -> sympy.Expr:
    """(exp(z) − 1)/z, which is 1 at z = 0."""
    series = 1 + z * (1 + z * (1 + z * (1 + z * (1 + z / 6) / 5) / 4) / 3) / 2
    return Piecewise((series, abs(z) < 0.01), (expm1(z) / z, True))


def _increase(term: sympy.Expr) -> sympy.Expr:
    """term(X + WIDTH) − term(X), without the subtraction where the term's form allows."""
    factor, shape = term.as_independent(X, as_Add=False)
    shape = sympy.powsimp(shape)
    plain = shape.subs(X, X + WIDTH) - shape
    if shape.is_rational_function(X):
        return factor * sympy.factor(plain)
    if shape == sympy.log(X):
        return factor * LOG_RATIO
    # The antiderivative's 1/(b + 1) or 1/α cancels here, and with it the pole.
    if shape.is_Pow and shape.base == X and not shape.exp.has(X):
        growth = LOG_RATIO * _relative_growth(shape.exp * LOG_RATIO)
        return sympy.cancel(factor * shape.exp) * shape * growth
    if shape.func is exp and not (rate := shape.args[0].diff(X)).has(X):
        return sympy.cancel(factor * rate) * shape * WIDTH * _relative_growth(rate * WIDTH)
    return factor * plain


@cache
def integral(law: sympy.Expr) -> sympy.Expr:
    """The law's integral over X, from X to X + WIDTH."""
    antiderivative = sympy.integrate(law, X, conds="none")
    if antiderivative.has(sympy.Integral):
        raise VAForgeError(
            "sympy finds no closed integral of the conductivity law. "
            "Write it as a sum of powers and exponentials."
        )
    terms = sympy.Add.make_args(sympy.expand_mul(antiderivative, deep=False))
    return sympy.Add(*map(_increase, terms))


def log_ratio(start: sympy.Expr, width: sympy.Expr) -> sympy.Expr:
    return log1p(width / start)

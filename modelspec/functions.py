"""The table of supported functions. Adding a function is adding a row."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import mpmath
import sympy
from sympy import Piecewise, exp, sqrt
from sympy.codegen.cfunctions import expm1, hypot, log1p, log10

from modelspec import special

LIMEXP_KNEE = 80.0


class _RealFunction(sympy.Function):
    """A function that sympy leaves alone, so that no rewriting undoes its safe form."""

    nargs = 1
    is_real = True

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return BY_SYMPY[type(self)].slopes(self.args[0], self)[0]

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if not self.args[0].is_number:
            return None
        with mpmath.workprec(prec):
            value = BY_SYMPY[type(self)].exact(self.args[0]._to_mpmath(prec))
        return sympy.Float(value, precision=prec)


class limexp(_RealFunction):
    """exp(x), continued as a straight line above x = 80 so that it cannot overflow."""


class limexpm1(_RealFunction):
    """limexp(x) − 1, with no cancellation near zero."""


class softplus(_RealFunction):
    """ln(1 + exp(x)), with no overflow or cancellation."""


class logistic(_RealFunction):
    """1 / (1 + exp(−x)), with no overflow."""


class softramp(_RealFunction):
    """(x + √(x² + 4)) / 2: positive everywhere, near x above zero and near −1/x below it."""


class wright_omega(_RealFunction):
    """LambertW(exp(x)), with no overflow."""


class plain_lambert(_RealFunction):
    """LambertW, for the generators to keep it from being rewritten again."""


@dataclass(frozen=True)
class Function:
    """One row.

    `slopes` takes the arguments and the function's own value, and gives the derivative by each
    argument. `veriloga` is a built-in's name, or else `veriloga_body` lists the statements of an
    analog function of `x`, and `z` if it has two arguments, that assign `y`; they may use the real
    `s` and the integer `k`. `numpy` is a format string over the arguments, which may call what
    `numpy_bodies` define, or else `expansion` writes the function in simpler ones. `corner` is
    zero where the function changes branch. `units` says how dimensions pass through, and `sign`
    what is known of its doubles. With `keeps_sign`, the value has the sign of the argument. The
    checks sample around `knees`.
    """

    name: str
    sympy: Any
    exact: Callable[..., Any]
    slopes: Callable[..., tuple[Any, ...]]
    numpy: str = ""
    veriloga: str = ""
    veriloga_body: tuple[str, ...] = ()
    domain: tuple[float, float] = (-mpmath.inf, mpmath.inf)
    arity: int = 1
    units: Literal["none", "same", "any"] = "none"
    sign: Literal["any", "not negative", "positive"] = "any"
    expansion: Callable[[Any], Any] | None = None
    corner: Callable[..., Any] | None = None
    keeps_sign: bool = False
    knees: tuple[float, ...] = ()
    numpy_bodies: tuple[str, ...] = ()


def _either(condition: Any, then: Any, otherwise: Any) -> Any:
    return Piecewise((then, condition), (otherwise, True))


def _builtin(name: str, slope: Callable[..., Any], numpy: str = "", **more: Any) -> Function:
    """A function of one argument that sympy, mpmath and Verilog-A all know by this name."""
    return Function(
        name,
        getattr(sympy, name),
        getattr(mpmath, name),
        lambda x, y: (slope(x, y),),
        f"np.{numpy or name}({{0}})",
        more.pop("veriloga", name),
        **more,
    )


def _exact_limexpm1(x: Any) -> Any:
    if x < LIMEXP_KNEE:
        return mpmath.expm1(x)
    return mpmath.exp(LIMEXP_KNEE) * (1 + x - LIMEXP_KNEE) - 1


def _exact_softramp(x: Any) -> Any:
    return mpmath.exp(mpmath.asinh(x / 2))


def _decay(x: Any) -> Any:
    return exp(-sympy.Abs(x))


def _expm1(x: Any) -> Any:
    series = x * (1 + x * (0.5 + x * (1 / 6 + x * (1 / 24 + x / 120))))
    return _either(sympy.Abs(x) < 1e-3, series, exp(x) - 1)


def _limited(x: Any, below: Any) -> Any:
    tail = sympy.Mul(float(_KNEE_SLOPE), x - (LIMEXP_KNEE - 1), evaluate=False)
    return Piecewise((below, x < LIMEXP_KNEE), (tail, True), evaluate=False)


def _limited_slope(x: Any, y: Any) -> tuple[Any]:
    return (_either(x < LIMEXP_KNEE, exp(x), float(_KNEE_SLOPE)),)


def _softramp(x: Any) -> Any:
    twice = sympy.Abs(x) + sqrt(x**2 + 4)
    return _either(x > 0, sympy.Mul(0.5, twice, evaluate=False), 2 / twice)


def _stair(name: str, sympy_form: Any, **spelling: Any) -> Function:
    """The sine changes sign at each whole number."""
    return Function(
        name,
        sympy_form,
        getattr(mpmath, name),
        lambda x, y: (0,),
        f"np.{name}({{0}})",
        corner=lambda x: sympy.sin(sympy.pi * x),
        **spelling,
    )


def _over(above: Any, below: Any) -> Any:
    return _either(below > 0, above / below, 0)


def _bell(x: Any) -> Any:
    return 2 / sqrt(sympy.pi) * exp(-(x**2))


def _branches(condition: str, then: str, otherwise: str, opening: str = "if") -> tuple[str, ...]:
    return f"{opening} ({condition})", f"    y = {then};", "else", f"    y = {otherwise};"


_POSITIVE = (0.0, mpmath.inf)
_KNEE_SLOPE = "5.54062238439351e+34"  # exp(80)
_LINEAR_TAIL = f"{_KNEE_SLOPE} * (x - {LIMEXP_KNEE - 1})"

# fmt: off
TABLE = (
    _builtin("exp", lambda x, y: y, sign="not negative", knees=(0,)),
    _builtin("log", lambda x, y: 1 / x, veriloga="ln", domain=_POSITIVE),
    _builtin("sin", lambda x, y: sympy.cos(x)),
    _builtin("cos", lambda x, y: -sympy.sin(x)),
    _builtin("tan", lambda x, y: 1 + y**2),
    _builtin("asin", lambda x, y: 1 / sqrt(1 - x**2), "arcsin", domain=(-1, 1), keeps_sign=True),
    _builtin("acos", lambda x, y: -1 / sqrt(1 - x**2), "arccos", domain=(-1, 1)),
    _builtin("atan", lambda x, y: 1 / (1 + x**2), "arctan", keeps_sign=True, knees=(0,)),
    _builtin("sinh", lambda x, y: sympy.cosh(x), keeps_sign=True, knees=(0,)),
    _builtin("cosh", lambda x, y: sympy.sinh(x), sign="positive"),
    # The slope 1 − tanh², which compilers take, cancels where the function levels off.
    _builtin("tanh", lambda x, y: 4 * _decay(2 * x) / (1 + _decay(2 * x)) ** 2, veriloga="",
             keeps_sign=True, knees=(0, 4, 20),
             veriloga_body=("if (x > 4.0)",
                            "    y = 2.0 / (1.0 + exp(-2.0 * x)) - 1.0;",
                            *_branches("x < -4.0", "1.0 - 2.0 / (1.0 + exp(2.0 * x))", "tanh(x)",
                                       opening="else if"))),
    _builtin("asinh", lambda x, y: 1 / sqrt(x**2 + 1), "arcsinh", keeps_sign=True, knees=(0,)),
    _builtin("acosh", lambda x, y: 1 / sqrt(x**2 - 1), "arccosh", domain=(1, mpmath.inf)),
    _builtin("atanh", lambda x, y: 1 / (1 - x**2), "arctanh", domain=(-1, 1), keeps_sign=True),
    # sympy holds a square root as a power, so only the generators meet this row.
    Function("sqrt", sqrt, mpmath.sqrt, lambda x, y: (0.5 / y,), "np.sqrt({0})", "sqrt",
             domain=_POSITIVE),
    Function("log10", log10, mpmath.log10, lambda x, y: (1 / (x * sympy.log(10)),),
             "np.log10({0})", "log", domain=_POSITIVE),
    # At a tie, the slopes are those that OpenVAF takes.
    Function("abs", sympy.Abs, abs, lambda x, y: (_either(x < 0, -1, 1),), "abs({0})", "abs",
             units="same", corner=lambda x: x),
    Function("max", sympy.Max, max, lambda a, b, y: (_either(a > b, 1, 0), _either(a > b, 0, 1)),
             "np.maximum({0}, {1})", "max", arity=2, units="same", corner=lambda a, b: a - b),
    Function("min", sympy.Min, min, lambda a, b, y: (_either(a < b, 1, 0), _either(a < b, 0, 1)),
             "np.minimum({0}, {1})", "min", arity=2, units="same", corner=lambda a, b: a - b),
    Function("sign", sympy.sign, mpmath.sign, lambda x, y: (0,), "np.sign({0})",
             veriloga_body=_branches("x > 0.0", "1.0", "(x < 0.0) ? -1.0 : 0.0"),
             units="any", corner=lambda x: x),
    Function("expm1", expm1, mpmath.expm1, lambda x, y: (exp(x),), expansion=_expm1,
             keeps_sign=True, knees=(0,),
             veriloga_body=_branches(
                 "abs(x) < 1.0e-3",
                 "x * (1.0 + x * (1.0 / 2.0 + x * (1.0 / 6.0 + x * (1.0 / 24.0 + x / 120.0))))",
                 "exp(x) - 1.0")),
    Function("log1p", log1p, mpmath.log1p, lambda x, y: (1 / (1 + x),), "np.log1p({0})",
             veriloga_body=_branches(
                 "abs(x) < 1.0e-3",
                 "x * (1.0 - x * (1.0 / 2.0 - x * (1.0 / 3.0 - x * (1.0 / 4.0 - x / 5.0))))",
                 "ln(1.0 + x)"),
             domain=(-1, mpmath.inf), keeps_sign=True, knees=(0,)),
    # Verilog-A's own limexp remembers past iterations, and differs between simulators.
    Function("limexp", limexp,
             lambda x: mpmath.exp(x) if x < LIMEXP_KNEE else _exact_limexpm1(x) + 1,
             _limited_slope, expansion=lambda x: _limited(x, exp(x)), sign="not negative",
             knees=(0, LIMEXP_KNEE),
             veriloga_body=_branches(f"x < {LIMEXP_KNEE}", "exp(x)", _LINEAR_TAIL)),
    Function("limexpm1", limexpm1, _exact_limexpm1,
             _limited_slope, expansion=lambda x: _limited(x, _expm1(x)),
             keeps_sign=True, knees=(0, LIMEXP_KNEE),
             veriloga_body=_branches(f"x < {LIMEXP_KNEE}", "f_expm1(x)", _LINEAR_TAIL)),
    Function("softplus", softplus, lambda x: mpmath.log1p(mpmath.exp(x)),
             lambda x, y: (logistic(x),), sign="not negative", knees=(0,),
             expansion=lambda x: sympy.Max(x, 0) + log1p(_decay(x), evaluate=False),
             veriloga_body=_branches("x > 0.0", "x + f_log1p(exp(-x))", "f_log1p(exp(x))")),
    Function("logistic", logistic, lambda x: 1 / (1 + mpmath.exp(-x)),
             lambda x, y: (_decay(x) / (1 + _decay(x)) ** 2,), sign="not negative", knees=(0,),
             expansion=lambda x: _either(x > 0, 1, _decay(x)) / (1 + _decay(x)),
             veriloga_body=_branches("x > 0.0", "1.0 / (1.0 + exp(-x))",
                                     "exp(x) / (1.0 + exp(x))")),
    Function("softramp", softramp, _exact_softramp, lambda x, y: (y / sqrt(x**2 + 4),),
             expansion=_softramp, sign="positive", knees=(0,),
             veriloga_body=_branches("x > 0.0", "0.5 * (x + sqrt(x * x + 4.0))",
                                     "2.0 / (sqrt(x * x + 4.0) - x)")),
    _stair("floor", sympy.floor, veriloga="floor"),
    # OpenVAF crashes on its own `ceil`.
    _stair("ceil", sympy.ceiling, veriloga_body=("y = -floor(-x);",)),
    # OpenVAF's own slopes of these two are wrong.
    Function("hypot", hypot, mpmath.hypot, lambda a, b, y: (_over(a, y), _over(b, y)),
             "np.hypot({0}, {1})", arity=2, units="same", sign="not negative",
             veriloga_body=("s = max(abs(x), abs(z));",
                            *_branches("s > 1.0e+100 || (s < 1.0e-100 && s > 0.0)",
                                       "s * sqrt((x / s) * (x / s) + (z / s) * (z / s))",
                                       "(s > 0.0) ? sqrt(x * x + z * z) : 0.0"))),
    Function("atan2", sympy.atan2, mpmath.atan2,
             lambda a, b, y: (_over(b, a**2 + b**2), _over(-a, a**2 + b**2)),
             "np.arctan2({0} + 0.0, {1} + 0.0)", arity=2, units="any", corner=lambda a, b: a,
             veriloga_body=("s = (x < 0.0) ? -3.141592653589793 : 3.141592653589793;",
                            "if (abs(x) > abs(z))",
                            "    y = 0.5 * s - atan(z / x);",
                            "else if (z < 0.0)",
                            "    y = s + atan(x / z);",
                            *_branches("z > 0.0", "atan(x / z)", "0.0", opening="else if"))),
    Function("erf", sympy.erf, mpmath.erf, lambda x, y: (_bell(x),), "_erf({0})", keeps_sign=True,
             knees=(0, 1.5), veriloga_body=special.ERF_VERILOGA, numpy_bodies=(special.ERF_NUMPY,)),
    Function("erfc", sympy.erfc, mpmath.erfc, lambda x, y: (-_bell(x),), "_erf({0}, True)",
             sign="not negative", knees=(0, 1.5), veriloga_body=special.ERFC_VERILOGA,
             numpy_bodies=(special.ERF_NUMPY,)),
    Function("omega", wright_omega, special.exact_omega, lambda x, y: (y / (1 + y),), "_omega({0})",
             sign="not negative", knees=(0, -40), veriloga_body=special.OMEGA_VERILOGA,
             numpy_bodies=(special.OMEGA_NUMPY,)),
    Function("lambertw", sympy.LambertW, mpmath.lambertw, lambda x, y: (exp(-y) / (1 + y),),
             "_lambertw({0})", domain=(-0.3678794411714423, mpmath.inf), keeps_sign=True,
             knees=(0, 1), veriloga_body=special.LAMBERT_VERILOGA,
             numpy_bodies=(special.OMEGA_NUMPY, special.LAMBERT_NUMPY)),
)
# fmt: on

BY_NAME = {row.name: row for row in TABLE}
BY_SYMPY = {row.sympy: row for row in TABLE}
BY_SYMPY[plain_lambert] = BY_NAME["lambertw"]

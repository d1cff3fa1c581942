"""The table's functions on whole vectors, to within about one unit in the last place.

Compilers' own vector libraries are missing on most systems, and less accurate where they exist.
Zeros, infinities, NaN and subnormal numbers give what they give in NumPy.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from functools import cache

import mpmath

from codegen.native.code import Value

# ln 2, with so few digits in its first part that a product with an exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
# Adding this rounds a double to a whole number, which then stands in its last bits.
_ROUNDER = 1.5 * 2.0**52
_ONE_BITS, _ROOT_HALF_BITS, _FRACTION_BITS = 0x3FF << 52, 0x3FE6A09E667F3BCD, (1 << 52) - 1
_QUARTER_PI_LOW = 3.061616997868383e-17

# What is left of each function after its first terms, the range of that, and its number of terms.
_REMAINDERS: dict[str, tuple[Callable[[mpmath.mpf], mpmath.mpf], tuple[float, float], int]] = {
    "exp": (lambda r: mpmath.hyp1f1(1, 3, r) / 2, (-0.3466, 0.3466), 11),
    "log": (lambda z: 2 * (mpmath.atanh(z**0.5) / z**0.5 - 1) / z, (0, 0.02944), 7),
    "atan": (lambda z: (mpmath.atan(z**0.5) / z**0.5 - 1) / z, (0, 0.1716), 11),
}
_C_LIBRARY = "sin cos tan asin acos sinh cosh asinh acosh atanh log10 hypot erf erfc"


@cache
def _coefficients(name: str) -> list[float]:
    remainder, span, count = _REMAINDERS[name]
    with mpmath.workdps(30):
        return [float(each) for each in reversed(mpmath.chebyfit(remainder, span, count))]


def _plus_product(c: Value | float, a: Value, b: Value | float) -> Value:
    return a.code.intrinsic("fmuladd", a, b, c)


def _polynomial(x: Value, terms: Sequence[Value | float]) -> Value:
    """By Estrin's scheme, whose steps do not wait for each other."""
    while len(terms) > 1:
        pairs = [_plus_product(a, x, b) for a, b in zip(terms[::2], terms[1::2], strict=False)]
        terms = [*pairs, *terms[2 * len(pairs) :]]
        x = x * x if len(terms) > 1 else x
    return x.code.value(terms[0])


def _within(x: Value, low: float, high: float) -> Value:
    x = (x < low).pick(low, x)
    return (x > high).pick(high, x)


def _two_to(whole: Value) -> Value:
    return ((whole + (_ROUNDER + 1023)).bits << 52).real


def _reduced(x: Value) -> tuple[Value, Value]:
    """k and p, with exp(x) = 2^k·(1 + p)."""
    k = _plus_product(_ROUNDER, x, 1 / math.log(2)) - _ROUNDER
    r = _plus_product(_plus_product(x, k, -_LN2_HIGH), k, -_LN2_LOW)
    return k, _plus_product(r, r * r, _polynomial(r, _coefficients("exp")))


def _exp(x: Value) -> Value:
    k, p = _reduced(_within(x, -746, 710))
    # In two halves, so that the result overflows or fades as it should.
    half = _plus_product(_ROUNDER, k, 0.5) - _ROUNDER
    return (1 + p) * _two_to(half) * _two_to(k - half)


def _tanh(x: Value) -> Value:
    k, p = _reduced(_within(-2 * abs(x), -80, 0))
    scale = _two_to(k)
    less_one = _plus_product(scale - 1, scale, p)
    return x.code.intrinsic("copysign", less_one / (less_one + 2), x)


def _log_parts(x: Value) -> tuple[Value, Value, Value]:
    """Three terms of falling size, for a positive and finite x. The first two are exact."""
    is_tiny = x < sys.float_info.min
    bits = is_tiny.pick(x * 2.0**54, x).bits + (_ONE_BITS - _ROOT_HALF_BITS)
    k = ((bits >> 52) | (0x433 << 52)).real - is_tiny.pick(2.0**52 + 1077, 2.0**52 + 1023)
    f = ((bits & _FRACTION_BITS) + _ROOT_HALF_BITS).real - 1
    s, square = f / (f + 2), 0.5 * f * f
    z = s * s
    series = _plus_product(square, z, _polynomial(z, _coefficients("log")))
    return k * _LN2_HIGH, f, _plus_product(k * _LN2_LOW, s, series) - square


def _log_or_edge(x: Value, usual: Value) -> Value:
    edge = x.equals(0).pick(-math.inf, (x < 0).pick(math.nan, x))
    return ((x > 0) & (x < math.inf)).pick(usual, edge)


def _log(x: Value) -> Value:
    first, second, third = _log_parts(x)
    return _log_or_edge(x, first + (second + third))


def _log1p(x: Value) -> Value:
    first, second, third = _log_parts(u := 1 + x)
    return _log_or_edge(u, first + (second + (third + (x - (u - 1)) / u)))


def _sum_and_error(large: Value, small: Value) -> tuple[Value, Value]:
    total = large + small
    return total, small - (total - large)


def power(x: Value, y: Value) -> Value:
    """The logarithm is carried in two doubles, since y multiplies its error."""
    code, size = x.code, abs(x)
    first, second, third = _log_parts(size)
    rough, error = _sum_and_error(first, second)
    high, low = _sum_and_error(rough, error + third)
    product = y * _log_or_edge(size, high)
    rest = _plus_product(code.intrinsic("fma", y, high, -product), y, low)
    found = _exp(product) * (1 + (abs(product) < 750).pick(rest, 0))
    is_odd = (code.intrinsic("floor", 0.5 * y) * 2 + 1).equals(y) & (abs(y) < 2.0**53)
    is_real = ~(x < 0) | code.intrinsic("floor", y).equals(y) | x.equals(-math.inf)
    found = is_real.pick(is_odd.pick(code.intrinsic("copysign", found, x), found), math.nan)
    return (y.equals(0) | x.equals(1)).pick(1, found)


def _atan(x: Value) -> Value:
    size = abs(x)
    is_far, is_near = size > 1 + math.sqrt(2), size < math.sqrt(2) - 1
    t = is_near.pick(size, is_far.pick(-1, size - 1)) / is_near.pick(1, is_far.pick(size, size + 1))
    quarters, z = is_near.pick(0, is_far.pick(2, 1)), t * t
    rest = _plus_product(quarters * _QUARTER_PI_LOW, t * z, _polynomial(z, _coefficients("atan")))
    return x.code.intrinsic("copysign", _plus_product(t + rest, quarters, math.pi / 4), x)


def _omega(x: Value) -> Value:
    """By the steps of `modelspec.special`, as is Lambert's function."""
    w = (x > 0).pick(x, 0) + _log1p(_exp(-abs(x)))
    w = w * (1 - _log1p(w) / (2 + w))
    for _ in range(4):
        w = w + w / (1 + w) * (x - w - _log(w))
    return (x < -40).pick(_exp(x), w)


def _lambertw(x: Value) -> Value:
    w = x.code.intrinsic("sqrt", 2 + 2 * math.e * x)
    w = w / (1 + w / 3) - 1
    for _ in range(7):
        w = (w * w + x * _exp(-w)) / (1 + w)
    return (x > 1).pick(_omega(_log(x)), w)


def _intrinsic(name: str) -> Callable[..., Value]:
    return lambda x: x.code.intrinsic(name, x)


def _from_c(name: str) -> Callable[..., Value]:
    return lambda *given: given[0].code.lane_by_lane(name, *given)


# Those of the table that have an expansion never get here.
FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: _from_c(name) for name in _C_LIBRARY.split()},
    **{name: _intrinsic(name) for name in ("sqrt", "floor", "ceil")},
    "exp": _exp,
    "log": _log,
    "log1p": _log1p,
    "tanh": _tanh,
    "atan": _atan,
    "omega": _omega,
    "lambertw": _lambertw,
    "abs": abs,
    "max": lambda a, b: ((a > b) | a.differs(a)).pick(a, b),
    "min": lambda a, b: ((a < b) | a.differs(a)).pick(a, b),
    "sign": lambda x: (x > 0).pick(1, (x < 0).pick(-1, abs(x))),
    "atan2": lambda a, b: a.code.lane_by_lane("atan2", a + 0, b + 0),
}

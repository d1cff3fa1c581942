"""The error function and Lambert's W, which neither Verilog-A nor NumPy has.

Each is worked out in a fixed number of steps, so a compiler's own derivative of it is right too.
"""

from __future__ import annotations

from typing import Any

import mpmath

# Below this the series serves, and above it the continued fraction. Both reach 1e-14 there.
_ERF_SPLIT, _ERF_TERMS = 1.5, 100
_ROOT_PI = "1.772453850905516"


def _lines(text: str) -> tuple[str, ...]:
    return tuple(text.strip("\n").splitlines())


ERF_SERIES = _lines("""
s = 1.0;
for (k = 30; k > 0; k = k - 1)
    s = 1.0 + s * x * x / (k + 0.5);
""")
ERF_VERILOGA = (
    f"if (abs(x) < {_ERF_SPLIT}) begin",
    *(f"    {line}" for line in ERF_SERIES),
    f"    y = 2.0 * x * s * exp(-x * x) / {_ROOT_PI};",
    "end else begin",
    "    s = abs(x);",
    f"    for (k = {_ERF_TERMS}; k > 0; k = k - 1)",
    "        s = abs(x) + 0.5 * k / s;",
    f"    s = 1.0 - exp(-x * x) / ({_ROOT_PI} * s);",
    "    y = (x > 0.0) ? s : -s;",
    "end",
)
ERFC_VERILOGA = (
    f"if (x < {_ERF_SPLIT}) begin",
    "    y = 1.0 - f_erf(x);",
    "end else begin",
    "    s = x;",
    f"    for (k = {_ERF_TERMS}; k > 0; k = k - 1)",
    "        s = x + 0.5 * k / s;",
    f"    y = exp(-x * x) / ({_ROOT_PI} * s);",
    "end",
)
ERF_NUMPY = f"""
def _erf(x, is_complement=False):
    size, series, fraction = abs(x), 1.0, abs(x)
    for k in range(30, 0, -1):
        series = 1.0 + series * x * x / (k + 0.5)
    for k in range({_ERF_TERMS}, 0, -1):
        fraction = size + 0.5 * k / fraction
    bell = np.exp(-x * x) / {_ROOT_PI}
    near, tail = 2.0 * x * series * bell, bell / fraction
    if is_complement:
        return np.where(size < {_ERF_SPLIT}, 1.0 - near, np.where(x > 0, tail, 2.0 - tail))[()]
    return np.where(size < {_ERF_SPLIT}, near, np.sign(x) * (1.0 - tail))[()]
"""

# Newton's method on w + ln w = x, from Winitzki's (2003) approximation, which is within 2 %.
OMEGA_VERILOGA = _lines("""
if (x < -40.0) begin
    y = exp(x);
end else begin
    s = f_softplus(x);
    s = s * (1.0 - f_log1p(s) / (2.0 + s));
    for (k = 0; k < 4; k = k + 1)
        s = s + s / (1.0 + s) * (x - s - ln(s));
    y = s;
end
""")
OMEGA_NUMPY = """
def _omega(x):
    w = np.logaddexp(0.0, x)
    w = w * (1.0 - np.log1p(w) / (2.0 + w))
    for _ in range(4):
        w = w + w / (1.0 + w) * (x - w - np.log(w))
    return np.where(x < -40.0, np.exp(x), w)[()]
"""
# Below 1, Newton's method on w·exp(w) = x, from the expansion at the branch point.
LAMBERT_VERILOGA = _lines("""
if (x > 1.0) begin
    y = f_omega(ln(x));
end else begin
    s = sqrt(2.0 + 5.43656365691809 * x);
    s = s / (1.0 + s / 3.0) - 1.0;
    for (k = 0; k < 7; k = k + 1)
        s = (s * s + x * exp(-s)) / (1.0 + s);
    y = s;
end
""")
LAMBERT_NUMPY = """
def _lambertw(x):
    w = np.sqrt(2.0 + 5.43656365691809 * x)
    w = w / (1.0 + w / 3.0) - 1.0
    for _ in range(7):
        w = (w * w + x * np.exp(-w)) / (1.0 + w)
    return np.where(x > 1.0, _omega(np.log(x)), w)[()]
"""


def exact_omega(x: Any) -> Any:
    return mpmath.lambertw(mpmath.exp(x))

"""The standard headers, for a file that does not bring its own."""

from __future__ import annotations

import math

_MATHEMATICAL = {
    "M_E": math.e,
    "M_LOG2E": math.log2(math.e),
    "M_LOG10E": math.log10(math.e),
    "M_LN2": math.log(2),
    "M_LN10": math.log(10),
    "M_PI": math.pi,
    "M_TWO_PI": math.tau,
    "M_PI_2": math.pi / 2,
    "M_PI_4": math.pi / 4,
    "M_1_PI": 1 / math.pi,
    "M_2_PI": 2 / math.pi,
    "M_2_SQRTPI": 2 / math.sqrt(math.pi),
    "M_SQRT2": math.sqrt(2),
    "M_SQRT1_2": math.sqrt(0.5),
    "P_C": 2.99792458e8,
    "P_U0": 4e-7 * math.pi,
    "P_CELSIUS0": 273.15,
}
# The standard's four sets of q, k, h and ε0. A macro chooses, and the last is the default.
_NAMES = ("P_Q", "P_K", "P_H", "P_EPS0")
_SETS = {
    "SPICE": (1.60219e-19, 1.38062e-23, 6.62620e-34, 8.854214871e-12),
    "OLD": (1.6021918e-19, 1.3806226e-23, 6.6260755e-34, 8.85418792394420013968e-12),
    "NIST2010": (1.602176565e-19, 1.3806488e-23, 6.62606957e-34, 8.854187817e-12),
    "NIST1998": (1.602176462e-19, 1.3806503e-23, 6.62606876e-34, 8.854187817e-12),
}
# What OpenVAF's $vt multiplies by the temperature.
BOLTZMANN_OVER_CHARGE = _SETS["NIST2010"][1] / _SETS["NIST2010"][0]


def _constants() -> str:
    lines = [f"`define {name} {value!r}" for name, value in _MATHEMATICAL.items()]
    for title, values in _SETS.items():
        lines += [f"`define {name}_{title} {v!r}" for name, v in zip(_NAMES, values, strict=True)]
    for at, title in enumerate(_SETS, 1):
        test = f"{'`ifdef' if at == 1 else '`elsif'} PHYSICAL_CONSTANTS_{title}"
        lines += [
            test if at < len(_SETS) else "`else",
            *(f"`define {n} `{n}_{title}" for n in _NAMES),
        ]
    return "\n".join([*lines, "`endif"])


# The electrical and thermal disciplines are built into the reader.
HEADERS = dict.fromkeys(("disciplines.vams", "disciplines.va", "discipline.h", "disciplines.h"), "")
HEADERS |= dict.fromkeys(("constants.vams", "constants.va", "constants.h"), _constants())

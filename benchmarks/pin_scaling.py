"""How the PiN diode's generation, compilation and size grow with its element count."""

from __future__ import annotations

import math
from functools import partial

from sympy.core.cache import clear_cache

from benchmarks.lines import Line, fastest, report
from codegen.driver import generated
from codegen.openvaf import compile_source
from modelspec import load_model
from validation.osdi import load_osdi

COUNTS = (9, 30, 90)
# A power of 1 is linear growth, and 2 quadratic. The margin is for the noise of a timing.
LINEAR = 1.15


def _generate(count: int) -> None:
    clear_cache()
    generated(load_model("pin_diode", elements=count)).texts()


def _growth(work: str, values: list[float], unit: str, target: float | None) -> Line:
    power = math.log(values[-1] / values[0]) / math.log(COUNTS[-1] / COUNTS[0])
    detail = ", ".join(f"{v:.4g}{unit} at {n}" for v, n in zip(values, COUNTS, strict=True))
    return Line(
        f"PiN {work}: power of the element count", "9 elements", power, target, True, detail
    )


def measure() -> list[Line]:
    products = [generated(load_model("pin_diode", elements=count)) for count in COUNTS]
    generation = fastest([partial(_generate, count) for count in COUNTS], rounds=2)
    compilers = [partial(compile_source, "pin_diode", p.veriloga, fresh=True) for p in products]
    compilation = fastest(compilers, rounds=1)
    entries = [load_osdi(each.compiled.path).descriptor.entry_count for each in products]
    return [
        _growth("generation time", generation, " s", LINEAR),
        _growth("Verilog-A size", [len(p.veriloga.text) / 1e3 for p in products], " kB", LINEAR),
        _growth("NumPy size", [len(p.numpy_source()) / 1e3 for p in products], " kB", LINEAR),
        _growth("Jacobian entries", entries, "", LINEAR),
        _growth("OpenVAF time", compilation, " s", None),
        Line(
            "PiN, 90 elements: seconds to generate and compile",
            "",
            generation[-1] + compilation[-1],
            30,
        ),
    ]


if __name__ == "__main__":
    report(measure())

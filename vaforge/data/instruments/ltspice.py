"""LTspice's text export: a header of traces, and a line before each run of a `.step`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TextIO

from modelspec import VAForgeError
from vaforge.data.instruments.cells import Gathered
from vaforge.data.layout import split
from vaforge.data.quantities import tidy
from vaforge.data.table import Table

_STEP = "Step Information:"
_PIN_CURRENT = re.compile(r"(I[a-z])\(\w+\)")


def matches(head: str) -> bool:
    return bool(re.match(rf"Freq\.\t|[^\n]*(\tI[bcdegs]?\([A-Za-z]\w*\d\w*\)|\n\s*{_STEP})", head))


def _headings(traces: list[str]) -> list[str]:
    """`Id(M1)` is id, unless another transistor's drain current is there too."""
    pins = [match[1] if (match := _PIN_CURRENT.fullmatch(each)) else "" for each in traces]
    found = []
    for trace, pin in zip(traces, pins, strict=True):
        is_probe = "(" in trace or re.fullmatch(r"[vi]\d+", trace)
        unit = "s" if trace == "time" else is_probe and {"v": "V", "i": "A"}.get(trace[0].lower())
        name = pin if pin and pins.count(pin) == 1 else trace
        found.append(f"{name} [{unit}]" if unit else name)
    return found


def read(path: Path, file: TextIO) -> Table:
    found, step = Gathered(path), dict[str, str]()
    headings = _headings([each for each in split(file.readline(), "\t") if each])
    if headings[:1] == ["Freq."]:
        raise VAForgeError(
            f"{path} is an AC analysis, whose traces are no device's own. Give its S-parameters "
            "as a Touchstone file, or its capacitance as a column."
        )
    for line, text in enumerate(file, 2):
        if text.lstrip().startswith(_STEP):
            step = dict(re.findall(r"(\w+)=(\S+)", tidy(text)))
            said = ", ".join(f"{name} = {value}" for name, value in step.items())
            found.notes.append(f"{said} is taken from line {line}.")
            # SPICE's temperature is in °C.
            step = {f"{n} [°C]" if n.lower() == "temp" else n: v for n, v in step.items()}
        elif cells := split(text, "\t"):
            found.add(line, [*step, *headings], [*step.values(), *cells])
    return found.table()

"""Rigol MSO5000 and DHO with no time column: the header ends in `t0 = …, tInc = …`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TextIO

from vaforge.data.instruments.cells import GAP, Gathered, header_number, refusal, rows_of
from vaforge.data.table import Table


def matches(head: str) -> bool:
    return bool(re.match(rf"(?i)\W*(CH|MATH)\d.*{GAP} *t0 *=.*{GAP} *tInc *=", head))


def read(path: Path, file: TextIO) -> Table:
    (first, header), *body = rows_of(file, r"[\w.]")
    base = dict(each.lower().replace(" ", "").split("=", 1) for each in header if "=" in each)
    if not {"t0", "tinc"} <= set(base):
        raise refusal(path, first, "the header lacks t0 or tInc")
    start, step = (
        header_number(path, first, base[key].removesuffix("s")) for key in ("t0", "tinc")
    )
    channels = [
        re.sub(r"(?i)(?<=\d)([VAW])$", r" [\1]", each) for each in header if "=" not in each
    ]
    found = Gathered(path)
    found.notes.append(f"Its times start at {start:g} s and step by {step:g} s, by the header.")
    for count, (line, cells) in enumerate(body):
        found.add(line, ["time [s]", *channels], [f"{start + step * count:.15g}", *cells])
    return found.table()

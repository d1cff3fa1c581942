"""The one reader of measured files."""

from __future__ import annotations

import re
from pathlib import Path

from vaforge.data.decoding import MAX_BYTES, open_text
from vaforge.data.delimited import read_delimited
from vaforge.data.instruments import LAYOUTS
from vaforge.data.mdm import read_mdm
from vaforge.data.t3ster import is_t3ster, read_t3ster
from vaforge.data.table import Table


def read_table(path: str | Path, max_bytes: int = MAX_BYTES) -> Table:
    """Read an IC-CAP `.mdm` file, an instrument's own export, or delimited text."""
    path = Path(path)
    with open_text(path, max_bytes) as file:
        head = file.read(20_000)
        file.seek(0)
        if re.search(r"(?im)^\s*BEGIN_(HEADER|DB)\s*$", head):
            return read_mdm(path, file)
        for layout in LAYOUTS:
            if layout.matches(head):
                return layout.read(path, file)
        return read_t3ster(path, file) if is_t3ster(head) else read_delimited(path, file)

"""The one reader of measured files."""

from __future__ import annotations

import re
from pathlib import Path

from vaforge.data.decoding import MAX_BYTES, open_text
from vaforge.data.delimited import read_delimited
from vaforge.data.mdm import read_mdm
from vaforge.data.table import Table


def read_table(path: str | Path, max_bytes: int = MAX_BYTES) -> Table:
    """Read an IC-CAP `.mdm` file, or CSV, TSV or space-separated text."""
    path = Path(path)
    with open_text(path, max_bytes) as file:
        is_mdm = re.search(r"(?im)^\s*BEGIN_(HEADER|DB)\s*$", file.read(20_000))
        file.seek(0)
        return read_mdm(path, file) if is_mdm else read_delimited(path, file)

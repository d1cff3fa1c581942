"""Excel workbooks, old and new, as sheets of text cells."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from modelspec import VAForgeError
from vaforge.data.instruments.cells import Row

MAX_UNPACKED_BYTES, MAX_CELLS = 100_000_000, 2_000_000
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_Sheets = Iterator[tuple[str, Iterable[Iterable[object]]]]


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        mark = file.read(4)
    return mark == _COMPOUND or (mark == _ZIP and path.suffix.lower().startswith(".xl"))


def _new(content: bytes) -> _Sheets:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to over {MAX_UNPACKED_BYTES:,} bytes")
    for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True):
        # Instruments do not always state a sheet's size rightly.
        sheet.reset_dimensions()
        yield sheet.title, sheet.iter_rows(values_only=True)


def _old(content: bytes) -> _Sheets:
    import xlrd

    def value(cell: xlrd.sheet.Cell) -> object:
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
    for sheet in book.sheets():
        yield sheet.name, (map(value, row) for row in sheet.get_rows())


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else " ".join(str(value).split())


def read_workbook(path: Path) -> dict[str, list[Row]]:
    """The rows that hold something, of each sheet that has any."""
    content, found, count = path.read_bytes(), dict[str, list[Row]](), 0
    try:
        with warnings.catch_warnings(action="ignore"):
            for name, rows in (_new if content.startswith(_ZIP) else _old)(content):
                for number, row in enumerate(rows, 1):
                    cells = list(map(_text, row))
                    if (count := count + len(cells) + 1) > MAX_CELLS:
                        raise ValueError(f"it has over {MAX_CELLS:,} cells")
                    while cells and not cells[-1]:
                        cells.pop()
                    if cells:
                        found.setdefault(name, []).append((number, cells))
    # The libraries raise all kinds of errors on a damaged file.
    except Exception as error:
        problem = str(error)[:200] or type(error).__name__
        raise VAForgeError(
            f"{path} cannot be read as a workbook: {problem}. Save it as CSV."
        ) from None
    if not found:
        raise VAForgeError(f"{path} has only empty sheets. Export it again.")
    return found

"""Opens a user's text file in whatever encoding it was saved."""

from __future__ import annotations

import codecs
import os
from pathlib import Path
from typing import TextIO

from modelspec import VAForgeError

MAX_BYTES = 1_000_000_000
MAX_LINE = 100_000

_SAMPLE_BYTES = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTAINERS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.45 * len(head):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Numbers are the same in every code page, and a unit that comes out wrong is refused.
        return "cp1252"
    return "utf-8"


def check_file(path: Path, max_bytes: int) -> None:
    if not path.is_file():
        raise VAForgeError(f"There is no file {path}. Check the path.")
    if path.stat().st_size > max_bytes:
        raise VAForgeError(f"{path} is over the limit of {max_bytes:,} bytes. Thin or split it.")
    if not os.access(path, os.R_OK):
        raise VAForgeError(f"Cannot read {path}. Check its permissions.")


def open_text(path: Path, max_bytes: int = MAX_BYTES) -> TextIO:
    check_file(path, max_bytes)
    try:
        with path.open("rb") as file:
            head = file.read(_SAMPLE_BYTES)
    except OSError as error:
        raise VAForgeError(f"Cannot read {path}: {error.strerror}.") from error
    encoding = _encoding(head)
    text = head.decode(encoding, errors="replace")
    if head.startswith(_CONTAINERS) or "\0" in text.rstrip("\0"):
        raise VAForgeError(f"{path} is not text. Unpack it, or save the sheet as CSV.")
    if max(map(len, text.splitlines()), default=0) > MAX_LINE:
        raise VAForgeError(f"{path} has a line of over {MAX_LINE:,} characters. Put a row on each.")
    return path.open(encoding=encoding, errors="replace")

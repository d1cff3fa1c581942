"""A Verilog-A file as tokens, each of which knows where it was written."""

from __future__ import annotations

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from modelspec.errors import DeclarationError, Origin, VAForgeError

MAX_FILE_BYTES = 5_000_000

_TOKEN = re.compile(
    r"""(?P<space>[^\S\n]+|\x1a)
    |(?P<continued>\\[^\S\n]*\n|//[^\n]*\\[^\S\n]*\n)
    |(?P<newline>\n)
    |(?P<comment>//[^\n]*|/\*.*?\*/)
    |(?P<name>[A-Za-z_][\w$]*|\\\S+)
    |(?P<number>(?:\d[\d_]*(?:\.[\d_]*)?|\.\d+)(?:[eE][-+]?\d+|[TGMKkmunpfa])?(?![\w']))
    |(?P<system>\$\w+)
    |(?P<directive>`\w+)
    |(?P<string>"(?:[^"\\\n]|\\.)*")
    |(?P<sign><\+|\(\*(?!\))|\*\)|\*\*|<<|>>|[<>=!]=|&&|\|\||(?!/\*)[-+*/%<>=!&|^~?:;,.()\[\]{}@\#])
    |(?P<stray>/\*|[\w']+|.)""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_STRAYS = {
    "/*": "this comment has no end. Close it with */",
    '"': "this string has no end. Close it",
}


class Place(NamedTuple):
    """Where a token stands. One from a `macro` stands where that was used."""

    file: str
    line: int
    macro: str = ""

    @property
    def origin(self) -> Origin:
        return Origin(self.file, self.line, is_read=True)

    def refuse(self, problem: str) -> DeclarationError:
        return DeclarationError(
            f"in {self.macro}, {problem}" if self.macro else problem, self.origin
        )


class Token(NamedTuple):
    """`is_glued` says that no space comes before it, as before a macro's arguments."""

    kind: str
    text: str
    place: Place
    is_glued: bool = False


def read_text(path: Path) -> str:
    try:
        if not path.is_file():
            raise VAForgeError(f"There is no file {path}. Check the path.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise VAForgeError(f"{path} is over the limit of {MAX_FILE_BYTES:,} bytes. Split it.")
        content = path.read_bytes()
    except OSError as error:
        raise VAForgeError(f"Cannot read {path}: {error.strerror}.") from error
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    if "\0" in text:
        raise VAForgeError(f"{path} is not text. Give the Verilog-A source.")
    return re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")


def tokenise(text: str, file: str) -> list[Token]:
    """Line ends stay, since they end a `define. What is no token is refused only if it is used."""
    tokens, place, is_glued = list[Token](), Place(file, 1), False
    for found in _TOKEN.finditer(text):
        kind, word = found.lastgroup or "", found[0]
        is_kept = kind not in ("space", "continued", "comment")
        if is_kept:
            tokens.append(
                Token(kind, word.removeprefix("\\") if kind == "name" else word, place, is_glued)
            )
        if word == "/*":
            raise refused(tokens[-1])
        if "\n" in word:
            place = Place(file, place.line + word.count("\n"))
        is_glued = is_kept
    return tokens


def refused(stray: Token) -> DeclarationError:
    usual = (
        f"{stray.text[:40]!r} is no name, decimal number or operator that can be read. Rewrite it"
    )
    return stray.place.refuse(f"{_STRAYS.get(stray.text, usual)}.")

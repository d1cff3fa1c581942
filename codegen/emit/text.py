"""What the back ends share: spellings of names, numbers and users' text, and infix printing."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Hashable, Iterable

from codegen.files import MARK
from codegen.ir import Expr
from modelspec.records import Declaration


def _transliterated(letter: str) -> str:
    if letter.isascii():
        return letter
    plain = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    words = unicodedata.name(letter, "").lower().split()
    if words[:1] == ["greek"] or letter == "µ":
        return "mu" if letter == "µ" else words[-1].replace("lamda", "lambda")
    return plain or {"−": "-", "·": "*", "–": "-", "°": "deg "}.get(letter, f"u{ord(letter):04x}")


def ascii_line(text: str) -> str:
    """Printable ASCII on one line, which every simulator's parser takes."""
    spelled = "".join(map(_transliterated, " ".join(text.split())))
    return "".join(letter if letter.isprintable() else " " for letter in spelled)


def comment(leader: str, text: str, width: int = 96) -> list[str]:
    """Comment lines. A backslash could join lines, and a backtick could expand a macro."""
    safe = ascii_line(text).replace("\\", "/").replace("`", "'").replace("*/", "* /")
    lines = textwrap.wrap(safe.replace("/*", "/ *"), width, break_on_hyphens=False)
    return [f"{leader} {line}" for line in lines]


def header(leader: str, declaration: Declaration) -> list[str]:
    lines = [f"{leader} {MARK}. Change the declaration, not this file.", leader]
    lines += comment(leader, f"{declaration.name}: {declaration.description}")
    if declaration.reference:
        lines += comment(leader, f"Reference: {declaration.reference}")
    return lines


def real_literal(value: float) -> str:
    """The shortest text that reads back as the same double, and never as an integer."""
    text = repr(float(value))
    mantissa, mark, exponent = text.partition("e")
    return text if "." in mantissa else f"{mantissa}.0{mark}{exponent}"


class Namer:
    """Gives each key one lower-case ASCII name that collides with no other and no reserved word."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self._taken = set(reserved)
        self._names: dict[Hashable, str] = {}

    def copy(self) -> Namer:
        copied = Namer(self._taken)
        copied._names = dict(self._names)
        return copied

    def numbered(self, key: Hashable, letter: str) -> str:
        return self(key, f"{letter}{len(self._names)}")

    def __call__(self, key: Hashable, wish: str) -> str:
        if key not in self._names:
            stem = re.sub(r"\W", "_", ascii_line(wish).lower()).lstrip("_")
            stem = stem if stem[:1].isalpha() else f"v{stem}"
            name, count = stem, 0
            while name in self._taken:
                count += 1
                name = f"{stem}_{count}"
            self._taken.add(name)
            self._names[key] = name
        return self._names[key]


SUM, PRODUCT, UNARY, ATOM = range(1, 5)
Printed = tuple[str, int]


def wrapped(printed: Printed, at_least: int) -> str:
    text, strength = printed
    return text if strength >= at_least else f"({text})"


def arithmetic(expr: Expr, args: list[Printed]) -> Printed | None:
    """Numbers and the four operations, in the order of evaluation that the IR holds."""
    if expr.op == "number":
        return real_literal(expr.value), ATOM if expr.value >= 0 else SUM
    if expr.op == "neg":
        return f"-{wrapped(args[0], PRODUCT)}", SUM
    if expr.op in ("+", "-", "*", "/"):
        strength = SUM if expr.op in "+-" else PRODUCT
        return f"{wrapped(args[0], strength)} {expr.op} {wrapped(args[1], strength + 1)}", strength
    return None

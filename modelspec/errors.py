"""The errors that users see, and the line of their own code that each one points at."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from types import FrameType

_LANGUAGE_FOLDERS = (Path(__file__).parent, Path(__file__).parent / "declaring")


class VAForgeError(Exception):
    """Bad input or a missing tool. The message names the cause and the mend."""


@dataclass(frozen=True)
class Origin:
    """Where something was declared. With `is_read`, that was in Verilog-A."""

    file: str
    line: int
    is_read: bool = False

    def __str__(self) -> str:
        return f"{Path(self.file).name}:{self.line}"


def caller() -> Origin:
    """The nearest line on the stack that is not the language's own, or sympy's."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        # A dataclass's own methods have no file, but their module has.
        is_generated = frame.f_code.co_filename == "<string>"
        is_sympy = str(frame.f_globals.get("__name__")).startswith("sympy.")
        file = frame.f_globals.get("__file__") if is_generated else frame.f_code.co_filename
        if Path(file or "").parent not in _LANGUAGE_FOLDERS and not is_sympy:
            return Origin(frame.f_code.co_filename, frame.f_lineno)
        frame = frame.f_back
    return Origin("<unknown>", 0)


class DeclarationError(VAForgeError):
    """A mistake in a declaration."""

    def __init__(self, problem: str, origin: Origin | None = None) -> None:
        self.problem = problem
        self.origin = origin or caller()
        super().__init__(f"{self.origin}: {problem}")

    def __reduce__(self) -> tuple[type, tuple[str, Origin]]:
        return type(self), (self.problem, self.origin)


class DeclarationWarning(UserWarning):
    """Something in a declaration that builds, and is most likely not what its author meant."""


def short(expression: object) -> str:
    """An expression as a message quotes it."""
    text = str(expression)
    return text if len(text) <= 120 else f"{text[:117]}..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest of the known names, or lists them."""
    names = list(known)
    if close := get_close_matches(str(name).lower(), names, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "There are none."

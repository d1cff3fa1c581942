"""The whole route from a Verilog-A file to models."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from modelspec.errors import VAForgeError
from modelspec.model import Model
from modelspec.reading.analog import Analog
from modelspec.reading.hidden_state import check_for_hidden_state
from modelspec.reading.interface import Interface, disciplines_in
from modelspec.reading.parse import parse
from modelspec.reading.preprocess import Preprocessor
from modelspec.reading.statements import MAX_STEPS, TooLong
from modelspec.reading.translate import Translation
from modelspec.records import Original


@contextmanager
def _deep_recursion() -> Iterator[None]:
    """Each level of the file's nesting takes several calls."""
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, 5000))
    try:
        yield
    finally:
        sys.setrecursionlimit(usual)


def _translated(interface: Interface) -> Translation:
    analog = Analog(interface)
    try:
        analog.run_all()
        check_for_hidden_state(interface)
        return Translation(analog)
    except TooLong:
        problem = (
            f"the analog block takes over {MAX_STEPS:,} statements, with its functions written out."
        )
    except RecursionError:
        problem = "statements, calls or sums of ddt are nested too deep."
    raise analog.place.refuse(f"{problem} Simplify it.")


def read_veriloga(
    file: str | Path, include: Sequence[str | Path] = (), define: Mapping[str, str] | None = None
) -> list[Model]:
    """A model for each module. `include` names further folders to look in, and `define` macros."""
    path, folders = Path(file).absolute(), tuple(Path(each).absolute() for each in include)
    if missing := [each for each in folders if not each.is_dir()]:
        raise VAForgeError(f"There is no folder {missing[0]} to include from. Check the path.")
    preprocessor, models = Preprocessor(folders, define or {}), []
    preprocessor.read(path)
    with _deep_recursion():
        tree = parse(preprocessor.tokens)
        for module in (each for each in tree.children if each.data == "module"):
            translation = _translated(interface := Interface(module, disciplines_in(tree)))
            files, notes = tuple(dict.fromkeys(preprocessor.files)), tuple(translation.analog.notes)
            original = Original(
                interface.name,
                files,
                folders,
                dict(define or {}),
                translation.spellings,
                notes,
                translation.shorts,
            )
            translation.model._stands_for(original)
            models.append(translation.model)
    if not models:
        raise VAForgeError(
            f"{file} holds no module. Name the file that has `module`, or check its macros."
        )
    return models

"""`.model` lines, as foundries and vendors write them."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import NamedTuple

from codegen.emit.cards import CARD_FORMAT
from modelspec import DeclarationWarning, VAForgeError
from modelspec.records import Declaration
from vaforge.data.decoding import open_text

MAX_BYTES = 20_000_000

_NUMBER = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[ed]([-+]?\d+))?(meg|mil|[tgkmuµμnpfa])?[a-zω]*"
)
_DECADES = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "n": -9, "p": -12, "f": -15, "a": -18}
_DECADES |= dict.fromkeys("uµμ", -6)
_PAIR = re.compile(
    r"""([a-z_][\w.]*)(?:\s*=\s*|\s+)(\{[^}]*\}|'[^']*'|"[^"]*"|[^\s,()=]+)|([^\s,()]+)"""
)
# SPICE's own kinds of device, with the polarity that each stands for.
_KINDS = {"nmos": 1, "pmos": -1, "npn": 1, "pnp": -1, "njf": 1, "pjf": -1, "d": 0, "r": 0, "c": 0}
_POLARITIES = {"n": 1, "p": -1} | _KINDS
_FOR_THE_SIMULATOR = ("level", "version")


class ModelLine(NamedTuple):
    name: str
    kind: str
    words: dict[str, str]


def spice_number(text: str) -> float:
    """As SPICE reads it: M is milli, and letters after the suffix are a unit."""
    if not (found := _NUMBER.fullmatch(text.lower().strip("{}'\" "))):
        raise ValueError(f"'{text[:40]}' is not a number")
    decade = int(found[2] or 0) + _DECADES.get(found[3] or "", 0)
    return float(f"{found[1]}e{decade}") * (25.4e-6 if found[3] == "mil" else 1)


def _lines(path: Path) -> list[tuple[str, str, str]]:
    with open_text(path, MAX_BYTES) as file:
        text = file.read().lower()
    if (version := re.search(r"card format (\d+)", text)) and int(version[1]) > CARD_FORMAT:
        raise VAForgeError(f"{path} has card format {version[1]}. Upgrade VAForge.")
    bare = re.sub(r"(?m)^[ \t]*\*.*$|(?:;|\$|//).*$", "", text)
    joined = re.sub(r"\n\s*\+|\\[ \t]*\n\s*\+?", " ", re.sub(r"\n\s*\n", "\n", bare))
    card = re.compile(r"(?m)^[ \t]*\.?model[ \t]+(\S+)[ \t]+(\w+)(.*)$")
    # A subcircuit's own cards count only if the file has no other.
    outside = re.sub(r"(?ms)^[ \t]*\.subckt\b.*?(^[ \t]*\.ends\b|\Z)", "", joined)
    return card.findall(outside) or card.findall(joined)


def model_line(path: Path, modules: set[str], name: str = "") -> ModelLine:
    """The card of that name, or the file's one card for the module, or for one of SPICE's kinds."""
    every = _lines(path)
    cards = [each for each in every if (each[0] == name.lower() if name else each[1] in modules)]
    cards = cards or [each for each in every if each[1] in _KINDS and not name]
    if len(cards) != 1:
        listed = ", ".join(f"{card} ({kind})" for card, kind, _ in every[:12])
        mend = f"Choose one of {listed} as {path.name}:NAME." if every else "Give a file with one."
        raise VAForgeError(f"{path} has {len(cards)} cards for {name or min(modules)}. {mend}")
    (title, kind, rest), words = cards[0], {}
    for key, value, stray in _PAIR.findall(rest):
        if stray:
            raise VAForgeError(
                f"{path}: in the card {title}, '{stray[:40]}' stands alone. Write NAME=VALUE."
            )
        words[key] = value
    return ModelLine(title, kind, words)


def numbers_of(line: ModelLine, path: Path) -> dict[str, float]:
    try:
        return {
            key: _POLARITIES[word] if key == "type" and word in _POLARITIES else spice_number(word)
            for key, word in line.words.items()
        }
    except ValueError as problem:
        raise VAForgeError(
            f"{path}: in the card {line.name}, {problem}. Write NAME=VALUE, with no formula."
        ) from None


def read_card(text: str | Path, declaration: Declaration) -> tuple[str, dict[str, float]]:
    """A card's name and values, from `FILE` or `FILE:NAME`."""
    file, _, name = str(text).rpartition(":")
    path, name = (Path(file), name) if file and not Path(text).exists() else (Path(text), "")
    original = declaration.original
    line = model_line(
        path, {declaration.name, *([original.module.lower()] if original else ())}, name
    )
    known = {*declaration.parameters, *declaration.aliases}
    strangers = [key for key in line.words if key not in known]
    if line.kind in _KINDS or declaration.is_read:
        if said := [key for key in strangers if key not in _FOR_THE_SIMULATOR]:
            problem = f"{path}: left out, as {declaration.name} lacks them: {', '.join(said)}."
            warnings.warn(problem, DeclarationWarning, stacklevel=2)
        line = line._replace(words={key: word for key, word in line.words.items() if key in known})
    values = numbers_of(line, path)
    polarity = declaration.claims.polarity or ("type" if "type" in known else "")
    if polarity and _KINDS.get(line.kind):
        values.setdefault(polarity, _KINDS[line.kind])
    elif _KINDS.get(line.kind) == -1 and not values.keys() & _KINDS.keys():
        raise VAForgeError(
            f"{path}: the card {line.name} is a {line.kind}, and {declaration.name} has no `type`. "
            f"Write {declaration.name} in its place, and set the model's own switch."
        )
    try:
        return line.name, declaration.given(None, values)
    except VAForgeError as problem:
        raise VAForgeError(f"{path}: in the card {line.name}, {problem}") from None

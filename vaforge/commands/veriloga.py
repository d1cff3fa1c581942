"""The flags for a Verilog-A file, which say what the file itself does not."""

from __future__ import annotations

import argparse
import re
from typing import TYPE_CHECKING, Any

from vaforge.commands.values import named, span

if TYPE_CHECKING:
    from modelspec import Model

_FLAGS = {
    "include": "-I",
    "define": "-D",
    "cards": "--card",
    "claim": "--claim",
    "range": "--range",
    "module": "--module",
}


def _macro(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not name.isidentifier():
        raise argparse.ArgumentTypeError(f"write '{text}' as NAME or NAME=TEXT")
    return name, value if equals else "1"


def add_reading(parser: argparse.ArgumentParser, cards: bool = False, claims: bool = False) -> None:
    group = parser.add_argument_group("for a FILE.va")
    many: dict[str, Any] = {"action": "append", "default": []}
    group.add_argument(
        "-I", dest="include", metavar="DIR", help="a folder of included files", **many
    )
    group.add_argument(
        "-D", dest="define", metavar="NAME[=TEXT]", type=_macro, help="define a macro", **many
    )
    group.add_argument("--module", metavar="NAME", help="take this one of the file's modules")
    if cards:
        group.add_argument(
            "--card", dest="cards", metavar="FILE[:NAME]", help="add a .model card", **many
        )
    if claims:
        text = "passive, rests_at_zero, bistable, continuity=N, polarity=PARAMETER or symmetric=A,B"
        group.add_argument("--claim", metavar="CLAIM", help=text, **many)
        text = "voltage, temperature in K, or rise (default: ±1 V, 250 to 400 K, 0 to 100 K)"
        group.add_argument("--range", metavar="WHAT=LOW:HIGH", type=named(span), help=text, **many)


def _claim(model: Model, texts: list[str]) -> None:
    from modelspec import VAForgeError

    claims: dict[str, Any] = {"rests_at_zero": False}
    for name, _, value in (text.partition("=") for text in texts):
        if name in ("passive", "rests_at_zero", "bistable", "negative_capacitance") and not value:
            claims[name] = True
        elif name == "continuity" and value.isdecimal():
            claims[name] = int(value)
        elif name == "polarity" and value:
            claims[name] = model[value]
        elif name == "symmetric" and value.count(",") == 1:
            claims[name] = tuple(model[each] for each in value.split(","))
        else:
            raise VAForgeError(f"'{name}={value}' is no claim. See `vaforge validate --help`.")
    model.claims(**claims)


def _add_card(model: Model, text: str) -> None:
    from modelspec.names import VERILOGA_WORDS
    from vaforge.data.cards import read_card

    name, values = read_card(text, model.declaration)
    name = re.sub(r"\W", "_", name, flags=re.ASCII)[:50]
    is_usable = name[0].isalpha() and name not in {model.name, *VERILOGA_WORDS}
    model.card(name if is_usable else f"card_{name}", "", values)


def with_files_read(targets: list[str], arguments: argparse.Namespace) -> list[Any]:
    """The targets, with each Verilog-A file replaced by its models."""
    from modelspec import DeclarationError, VAForgeError, load_file
    from modelspec.library import is_veriloga

    flags = {key: getattr(arguments, key, None) or [] for key in _FLAGS}
    if (given := [key for key in flags if flags[key]]) and not any(map(is_veriloga, targets)):
        raise VAForgeError(f"{_FLAGS[given[0]]} is for a FILE.va. Leave it out.")
    if strangers := dict(flags["range"]).keys() - {"voltage", "temperature", "rise"}:
        raise VAForgeError(f"--range takes voltage, temperature or rise, not '{min(strangers)}'.")
    found: list[Any] = []
    for target in targets:
        if not is_veriloga(target):
            found.append(target)
            continue
        models = load_file(target, include=flags["include"], define=dict(flags["define"]))
        wanted = str(arguments.module).lower()
        chosen = [m for m in models if not arguments.module or m.name in (wanted, f"{wanted}_va")]
        if not chosen:
            raise VAForgeError(
                f"{target} has the modules {', '.join(m.name for m in models)}. Name one."
            )
        for model in chosen:
            try:
                if flags["claim"]:
                    _claim(model, flags["claim"])
                model.operating_range(**dict(flags["range"]))
                for text in flags["cards"]:
                    _add_card(model, text)
            except DeclarationError as error:
                raise (error if error.origin.is_read else VAForgeError(error.problem)) from None
        found += chosen
    return found

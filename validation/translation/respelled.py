"""The original's own text, respelled by identities so that OpenVAF's known faults cannot reach it.

It starts from OpenVAF's own expansion and changes tokens alone, so it owes nothing to the
translation that it is to judge.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

from codegen.emit.veriloga import Source
from codegen.emit.veriloga_functions import table_functions
from modelspec.reading.tokens import tokenise

_NO_VALUE = {"<", ">", "<=", ">=", "==", "!=", "&&", "||", ","}
_NOISES = {"white_noise", "flicker_noise"}
_OPERATORS = {"ddt", "inf", *_NOISES}
_UNDONE = ("sqrt", "asin", "acos", "atan", "acosh")
_FAULTY = {"hypot", "atan2", "ceil"}
_OPEN, _CLOSE = "max(", ", -1.0e+308)"


def _end(words: list[str], start: int) -> tuple[int, set[str]]:
    """Where the expression from here ends, and its words outside any brackets."""
    depth, outer = 0, set[str]()
    for at in range(start, len(words)):
        depth += (words[at] in "([") - (words[at] in ")]")
        if depth < 0 or (not depth and words[at] == ";"):
            return at, outer
        if not depth:
            outer.add(words[at])
    return len(words), outer


def _integers(words: list[str]) -> set[str]:
    found = set[str]()
    for at in (at for at, word in enumerate(words) if word in ("integer", "genvar")):
        listed = words[at + 1 : _end(words, at)[0]]
        found |= {listed[0]} if words[at - 1] in ("parameter", "localparam") else set(listed)
    return found


def respelled(original: Source, module: str, quiet_nodes: Iterable[str], probe: str) -> Source:
    """`probe` is some potential of the module, and `quiet_nodes` carry noise alone."""
    tokens = [each for each in tokenise(original.expansion, module) if each.kind != "newline"]
    words = [each.text for each in tokens]
    new, integers = list(words), _integers(words)
    is_inside = is_function = is_analog = False
    carriers: list[str] = []
    header_end = _end(words, list(pairwise(words)).index(("module", module)))[0]

    def carry_noise(assignment: int) -> None:
        """A source that is held in a variable gets a node, or it is lost when used twice."""
        end = _end(words, assignment + 1)[0]
        for k in (k for k in range(assignment, end) if words[k] in _NOISES):
            carriers.append(node := f"carrier_of_noise_{len(carriers)}")
            close = _end(words, k + 2)[0] + 1
            feed = f"begin I({node}) <+ -{' '.join(words[k:close])}; "
            new[k:close] = [f"V({node})", *[""] * (close - k - 1)]
            new[assignment - 1], new[end] = feed + new[assignment - 1], new[end] + " end"

    def hide(start: int, end: int) -> None:
        inner = range(start, end)
        is_real = any(
            (tokens[k].kind == "name" and words[k] not in integers)
            or (tokens[k].kind == "number" and not words[k].isdigit())
            for k in inner
        )
        if is_real and _OPERATORS.isdisjoint(words[start:end]):
            new[start] = _OPEN + new[start]
            new[end - 1] += _CLOSE

    for at, word in enumerate(words):
        before, after = words[at - 1], words[(at + 1) % len(words)]
        is_inside = after == module if word == "module" else is_inside
        if word == "analog" and is_inside:
            is_function, is_analog = after == "function", after != "function"
        elif word in ("endfunction", "endmodule"):
            is_function = is_analog = False
        if word == "endmodule" and is_inside:
            kept = "".join(f"analog I({node}) <+ 1.0e-100;\n" for node in quiet_nodes)
            kept += "".join(f"analog I({node}) <+ V({node}) + 1.0e-100;\n" for node in carriers)
            new[header_end] += "".join(f" electrical {node};" for node in carriers)
            helpers = (text for text, _ in table_functions(_FAULTY.intersection(words)))
            new[at] = "\n".join([*helpers, kept, word])
        if not (is_analog or is_function):
            continue
        if word == "=":
            carry_noise(at)
        if word in _FAULTY and after == "(":
            new[at] = new[at].replace(word, f"f_{word}")
        elif word in ("while", "for") and is_analog:
            start = at + 2 if word == "while" else _end(words, at + 2)[0] + 1
            end = _end(words, start)[0]
            new[start - 1] += f" !({probe} > 1.0e+308) && ("
            new[end] = ")" + new[end]
        elif word == "=" or (word == "(" and (tokens[at - 1].kind == "sign" or before in _UNDONE)):
            end, outer = _end(words, at + 1)
            if ("+" in outer or before in _UNDONE) and outer.isdisjoint(_NO_VALUE):
                hide(at + 1, end)
    text = " ".join(word + "\n" * word.endswith(";") for word in new)
    return Source(text, folder=original.folder, is_quick=True)

"""Includes, macros and conditional text."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from modelspec.reading.headers import HEADERS
from modelspec.reading.tokens import Place, Token, read_text, refused, tokenise

MAX_INCLUDE_DEPTH, MAX_INCLUDES, MAX_MACRO_DEPTH, MAX_TOKENS = 20, 500, 50, 500_000

_PREDEFINED = {"__VAMS_ENABLE__": "1", "__VAMS_COMPACT_MODELING__": "1", "__OPENVAF__": "1"}
_CONDITIONALS = ("`ifdef", "`ifndef", "`elsif", "`else", "`endif")
_WITHOUT_EFFECT = (
    "`timescale",
    "`default_transition",
    "`resetall",
    "`celldefine",
    "`endcelldefine",
)
_BRACKETS = {"(": 1, "[": 1, "{": 1, "(*": 1, ")": -1, "]": -1, "}": -1, "*)": -1}


class _Macro(NamedTuple):
    arguments: list[str] | None
    body: list[Token]
    place: Place


class _Stream:
    def __init__(self, tokens: Sequence[Token]) -> None:
        self.tokens, self.at = tokens, 0

    def __iter__(self) -> Iterator[Token]:
        while self.at < len(self.tokens):
            self.at += 1
            yield self.tokens[self.at - 1]

    def line(self) -> list[Token]:
        found = []
        for token in self:
            if token.kind == "newline":
                break
            found.append(token)
        return found

    def operand(self, directive: Token, kind: str) -> Token:
        token = next(iter(self), None)
        if token is None or token.kind != kind:
            raise directive.place.refuse(f"{directive.text} needs a {kind} after it. Add one.")
        return token

    def arguments(self, use: Token) -> list[list[Token]]:
        found, depth = [list[Token]()], 0
        for token in (each for each in self if each.kind != "newline"):
            before, depth = (
                depth,
                depth + (_BRACKETS.get(token.text, 0) if token.kind == "sign" else 0),
            )
            if not before and token.text != "(":
                break
            if not depth:
                return found
            if depth == 1 and token.text == ",":
                found.append([])
            elif before:
                found[-1].append(token)
        raise use.place.refuse(f"{use.text} needs its arguments, in balanced parentheses.")


class Preprocessor:
    """`tokens` gathers the result, and `files` all that was read."""

    def __init__(self, folders: Sequence[Path], defines: Mapping[str, str]) -> None:
        self.folders, self.tokens, self.files = folders, list[Token](), list[Path]()
        self._macros = {
            f"`{name}": _Macro(None, tokenise(str(text), f"-D {name}"), Place(f"-D {name}", 1))
            for name, text in {**_PREDEFINED, **defines}.items()
        }
        self._including: list[Path] = []
        self._work = 0

    def read(self, path: Path) -> None:
        self.files.append(path)
        self._including.append(path)
        self._expand(tokenise(read_text(path), str(path)), 0)
        self._including.pop()

    def _expand(self, tokens: Sequence[Token], depth: int) -> None:
        self._work += len(tokens) + 5
        if self._work > 2 * MAX_TOKENS and tokens:
            raise tokens[0].place.refuse(
                f"the text expands to over {MAX_TOKENS:,} tokens. Split it."
            )
        # For each open `ifdef: where it is, whether this part counts, and whether one has.
        stream, open_tests, is_on = _Stream(tokens), list[tuple[Token, bool, bool]](), True
        for token in stream:
            if token.text in _CONDITIONALS and token.kind == "directive":
                self._conditional(token, stream, open_tests)
                is_on = all(counts for _, counts, _ in open_tests)
            elif not is_on:
                if token.text == "`define":
                    stream.line()
            elif token.kind == "directive":
                self._directive(token, stream, depth)
            elif token.kind == "stray":
                raise refused(token)
            elif token.kind != "newline":
                self.tokens.append(token)
        if open_tests:
            raise open_tests[-1][0].place.refuse(
                f"this {open_tests[-1][0].text} has no `endif. Add it."
            )
        if len(self.tokens) > MAX_TOKENS:
            raise self.tokens[-1].place.refuse(
                f"the text expands to over {MAX_TOKENS:,} tokens. Split it."
            )

    def _conditional(
        self, token: Token, stream: _Stream, open_tests: list[tuple[Token, bool, bool]]
    ) -> None:
        opening, has_counted = token, False
        if not token.text.startswith("`if"):
            if not open_tests:
                raise token.place.refuse(f"this {token.text} has no `ifdef before it. Delete it.")
            opening, _, has_counted = open_tests.pop()
        elif len(open_tests) >= MAX_MACRO_DEPTH:
            raise token.place.refuse(f"`ifdef is nested over {MAX_MACRO_DEPTH} deep. Flatten it.")
        if token.text != "`endif":
            holds = (
                token.text == "`else" or f"`{stream.operand(token, 'name').text}" in self._macros
            )
            counts = holds != (token.text == "`ifndef") and not has_counted
            open_tests.append((opening, counts, counts or has_counted))

    def _directive(self, token: Token, stream: _Stream, depth: int) -> None:
        if token.text == "`define":
            name = stream.operand(token, "name")
            self._macros[f"`{name.text}"] = self._macro(name, stream.line())
        elif token.text == "`undef":
            self._macros.pop(f"`{stream.operand(token, 'name').text}", None)
        elif token.text == "`include":
            self._include(stream.operand(token, "string"))
        elif token.text in self._macros:
            self._use(token, stream, depth)
        elif token.text in _WITHOUT_EFFECT:
            stream.line()
        else:
            raise token.place.refuse(
                f"the macro {token.text} is not defined. Include its file, or define it with -D."
            )

    @staticmethod
    def _macro(name: Token, line: list[Token]) -> _Macro:
        if not line or line[0].text != "(" or not line[0].is_glued:
            return _Macro(None, line, name.place)
        stream = _Stream(line)
        listed = [each for each in stream.arguments(name) if each]
        if any(len(each) > 1 or each[0].kind != "name" for each in listed):
            raise name.place.refuse(f"the arguments of `{name.text} have to be plain names.")
        return _Macro([each[0].text for each in listed], line[stream.at :], name.place)

    def _use(self, use: Token, stream: _Stream, depth: int) -> None:
        macro = self._macros[use.text]
        if depth >= MAX_MACRO_DEPTH:
            raise use.place.refuse(
                f"macros are nested over {MAX_MACRO_DEPTH} deep at {use.text}. One may use itself."
            )
        given = [] if macro.arguments is None else stream.arguments(use)
        names = macro.arguments or []
        if len(given) != len(names) and (names or any(given)):
            raise use.place.refuse(
                f"{use.text} takes {len(names)} arguments, and has {len(given)}."
            )
        values, body = dict(zip(names, given, strict=False)), list[Token]()
        place = use.place._replace(macro=f"the macro {use.text} of {macro.place.origin}")
        for kind, text, _, is_glued in macro.body:
            if kind == "name" and text in values:
                body += values[text]
                if len(body) > MAX_TOKENS:
                    break
            else:
                body.append(Token(kind, text, place, is_glued))
        if len(body) > MAX_TOKENS:
            raise use.place.refuse(f"the text expands to over {MAX_TOKENS:,} tokens. Split it.")
        self._expand(body, depth + 1)

    def _include(self, named: Token) -> None:
        name = named.text[1:-1].replace("\\", "/")
        if len(self._including) > MAX_INCLUDE_DEPTH or len(self.files) > MAX_INCLUDES:
            raise named.place.refuse(
                f"includes are nested over {MAX_INCLUDE_DEPTH} deep, or are more than "
                f"{MAX_INCLUDES}. A file may include itself."
            )
        folders = [self._including[-1].parent, self._including[0].parent, *self.folders]
        if path := next((each / name for each in folders if os.path.isfile(each / name)), None):  # noqa: PTH113
            self.read(path)
        elif name in HEADERS:
            self._expand(tokenise(HEADERS[name], name), 0)
        else:
            raise named.place.refuse(
                f"there is no file {name[:200]} to include. Put it beside this one, or name its "
                "folder with -I."
            )

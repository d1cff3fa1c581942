"""From tokens to a tree, by `grammar.lark`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import lark

from modelspec.reading.tokens import Place, Token

MAX_NESTING = 200

# A node of the tree, whose children are nodes and tokens as `grammar.lark` lists them.
Tree: TypeAlias = Any
_OUTSIDE = {
    "#": "an instance of another module",
    ".": "a hierarchical name or a named port",
    "[": "a bus or an array here",
    "{": "an array",
    "always": "digital behaviour",
    "assign": "digital behaviour",
    "paramset": "a paramset",
    "generate": "generate",
}


@cache
def _parser() -> tuple[lark.Lark, dict[str, str]]:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    parser = lark.Lark(grammar, parser="lalr", lexer="basic")
    return parser, {each.pattern.value: each.name for each in parser.terminals}


def place_of(node: Any) -> Place:
    """That of its first token. Each token carries its place in the field `line`."""
    pending = [node]
    while pending:
        if isinstance(first := pending.pop(), lark.Token):
            return first.line  # type: ignore[return-value]
        pending += reversed(first.children) if first else ()
    return Place("<unknown>", 0)


def _check_nesting(tree: Tree) -> None:
    pending = [(tree, 0)]
    while pending:
        node, depth = pending.pop()
        if depth > MAX_NESTING:
            raise place_of(node).refuse(f"this is nested over {MAX_NESTING} deep. Flatten it.")
        pending += [(each, depth + 1) for each in node.children if isinstance(each, lark.Tree)]


def _unexpected(tokens: Sequence[Token], at: int, expected: set[str]) -> Exception:
    token, spellings = tokens[at], {name: text for text, name in _parser()[1].items()}
    before = [each.text for each in tokens[max(at - 2, 0) : at]]
    words = [token.text, *filter(str.isalpha, before)]
    if construct := next((_OUTSIDE[word] for word in words if word in _OUTSIDE), None):
        return token.place.refuse(f"{construct} is outside the subset that is read. Rewrite it.")
    if token.text == "(" and "SEMICOLON" in expected and tokens[at - 2].kind == "name":
        return token.place.refuse(
            f"{_OUTSIDE['#']} is outside the subset that is read. Use `place`."
        )
    if token.text == "=" and before[-1:] == [")"]:
        return token.place.refuse("a branch cannot be assigned. Contribute to it with <+.")
    wanted = sorted(
        f"'{spellings[each]}'" if each in spellings else f"a {each.lower()}" for each in expected
    )
    mend = (
        f"Expected: {', '.join(wanted)}"
        if len(wanted) < 7
        else "A ';', a bracket or an 'end' may be missing before it"
    )
    return token.place.refuse(f"syntax error at '{token.text[:40]}'. {mend}.")


def parse(tokens: Sequence[Token]) -> Tree:
    parser, terminals = _parser()
    state, at = parser.parse_interactive(), 0
    try:
        for at, (kind, text, place, _) in enumerate(tokens):
            terminal = terminals.get(text, "NAME") if kind in ("name", "sign") else kind.upper()
            if kind == "sign" and text not in terminals:
                raise _unexpected(tokens, at, set(state.accepts()))
            state.feed_token(lark.Token(terminal, text, line=place))  # type: ignore[call-overload]
    except lark.UnexpectedToken as error:
        raise _unexpected(tokens, at, error.expected) from None
    try:
        tree: Tree = state.feed_eof()
    except lark.UnexpectedToken:
        raise tokens[-1].place.refuse(
            "the file ends too early. An `end` or `endmodule` is missing."
        ) from None
    _check_nesting(tree)
    return tree

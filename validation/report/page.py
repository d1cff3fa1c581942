"""The frame and the parts of a self-contained page. Every argument is text unless it says HTML."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from codegen.files import MARK


def page(title: str, body_html: Iterable[str], script: str = "") -> str:
    """`script` names a file beside this one."""
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    head = [
        "<!DOCTYPE html>",
        f"<!-- {MARK} -->",
        '<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>\n{style}</style></head><body>",
    ]
    code = script and Path(__file__).with_name(script).read_text(encoding="utf-8")
    return "\n".join(
        [*head, *body_html, f"<script>\n{code}</script>" * bool(code) + "</body></html>\n"]
    )


def banner(tone: str, headline: str, text: str) -> str:
    return f'<div class="verdict {tone}"><h1>{escape(headline)}</h1><p>{escape(text)}</p></div>'


def table(heads: Sequence[str], rows_html: Iterable[Sequence[str]]) -> str:
    head = "".join(f"<th>{escape(text)}</th>" for text in heads)
    rows = ("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows_html)
    return f"<table><tr>{head}</tr>{''.join(rows)}</table>"

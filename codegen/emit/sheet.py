"""The model sheet, in Markdown with LaTeX."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from codegen.files import MARK
from modelspec.latex import equations_markdown, markdown_text
from modelspec.records import Declaration, Node


def _table(title: str, heads: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    body = [f"| {' | '.join(row)} |" for row in rows]
    head = [f"| {' | '.join(heads)} |", "|" + " --- |" * len(heads)]
    return [f"## {title}", "", *head, *body, ""] if body else []


def _code(text: str | None) -> str:
    return f"`{text}`" if text else ""


def _role(node: Node) -> str:
    absent = f", {'open' if node.floats else 'grounded'} if left off"
    return "terminal" + absent * node.optional if node.terminal else "internal"


def _validity(declaration: Declaration) -> list[str]:
    ranges, claims = declaration.operating_range, declaration.claims
    kinds = {node.kind for node in declaration.terminals}
    spans = [
        ("Terminal potentials", ranges.voltage, "V", "electrical" in kinds),
        ("Thermal terminals' rise", ranges.rise, "K", "thermal" in kinds),
        ("Ambient temperature", ranges.temperature, "K", True),
    ]
    facts = [f"{what}: {low:g} to {high:g} {unit}" for what, (low, high), unit, has in spans if has]
    facts += [
        f"Continuous to order {claims.continuity} across its branch boundaries"
    ] * claims.are_stated
    facts += ["Passive at DC"] * claims.passive + ["Bistable"] * claims.bistable
    facts += [f"Symmetric in `{pins[0]}` and `{pins[1]}`" for pins in [claims.symmetric] if pins]
    facts += [f"Mirrored by `{name}`" for name in [claims.polarity] if name]
    return ["## Valid range", "", *(f"- {fact}." for fact in facts), ""]


def emit_sheet(declaration: Declaration) -> str:
    text = markdown_text
    lines = [
        f"<!-- {MARK} -->",
        "",
        f"# `{declaration.name}`",
        "",
        text(declaration.description),
        "",
    ]
    if declaration.reference:
        lines += [f"Reference: {text(declaration.reference)}.", ""]
    nodes = [(_code(n.name), _role(n), n.kind, text(n.description)) for n in declaration.nodes]
    lines += _table("Terminals and nodes", ("Name", "Role", "Kind", "Description"), nodes)
    parameters = [
        (
            ", ".join(map(_code, [p.written or p.name, *p.aliases])),
            f"{p.default:g}" if p.default_by is None else _code(p.default_text.replace("|", "or")),
            _code(p.unit) or text(p.unit_text),
            _code(p.range_text.replace("|", "or")),
            ("instance" if p.instance else "model")
            + ", integer" * p.integer
            + ", flips with the polarity" * p.flips,
            text(p.description),
        )
        for p in declaration.parameters.values()
    ]
    lines += _table(
        "Parameters", ("Name", "Default", "Unit", "Range", "Kind", "Description"), parameters
    )
    rules = [
        ("error" if r.is_error else "warning", text(str(r.when)), text(r.message))
        for r in declaration.rules
    ]
    lines += _table("Messages", ("Kind", "When", "Text"), rules)
    outputs = [(_code(o.name), _code(o.unit), text(o.description)) for o in declaration.outputs]
    lines += _table("Outputs", ("Name", "Unit", "Description"), outputs)
    cards = [
        (_code(c.name), text(c.description), " ".join(f"`{k}={v:g}`" for k, v in c.values.items()))
        for c in declaration.cards.values()
    ]
    lines += _table("Cards", ("Name", "Description", "Values"), cards)
    return "\n".join(
        [*lines, *_validity(declaration), "## Equations", "", equations_markdown(declaration), ""]
    )

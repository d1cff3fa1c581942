"""Names a value that its author did not: after its form if that is short, else its use."""

from __future__ import annotations

from collections.abc import Mapping

from codegen import ir
from codegen.ir import Expr
from modelspec.routines import FORMAL_MARK

_LONGEST = 30
_JOINS = {"+": "plus", "-": "minus", "*": "times", "/": "over", "pow": "to"}
_ROLES = {
    "+": "term",
    "-": "term",
    "*": "factor",
    "pow": "base",
    "select": "case",
    "/": "numerator",
}
_NUMBERS = {0.5: "half", 2.0: "twice", 0.25: "quarter"}


def _leaf(expr: Expr) -> str | None:
    match expr.op:
        case "let" | "parameter" | "argument" | "input":
            return str(expr.value).partition(FORMAL_MARK)[0].lstrip("$")
        case "probe":
            return "v " + " ".join(expr.value)
        case "constant":
            return str(expr.value[0][0]) if expr.value[0][1] == "_" else None
        case "number":
            return f"{expr.value:g}" if expr.value.is_integer() and 0 <= expr.value < 1000 else None
    return {"ambient": "ambient", "gmin": "gmin"}.get(expr.op)


def _form(expr: Expr, depth: int = 2) -> str | None:
    """It reads from left to right, so only a left operand may be a compound."""
    if (leaf := _leaf(expr)) or not expr.args or not depth:
        return leaf
    first, last = expr.args[0], expr.args[-1]
    if expr.op == "limit":
        return f"{_leaf(first)} limited"
    if expr.op == "*" and first.op == "number" and (rest := _form(last, depth)):
        return f"{_NUMBERS[first.value]} {rest}" if first.value in _NUMBERS else f"{rest} scaled"
    if expr.op == "/" and first.op == "number" and (rest := _leaf(last)):
        return f"inv {rest}" if first is ir.ONE else f"inv {rest} scaled"
    left, right = _form(first, depth - 1), _leaf(last)
    if expr.op in ("call", "neg") and len(expr.args) == 1:
        return left and f"{expr.value or 'neg'} {left}"
    if expr.op == "*" and first is last:
        return left and f"{left} sq"
    is_plain = (
        _leaf(first)
        or first.op == expr.op
        or expr.op in ("+", "-")
        or (first.op == "*" and first.args[0].op != "number")
    )
    if left and right and is_plain and (expr.op in _JOINS or expr.op == "call"):
        return (
            f"{expr.value} {left} {right}"
            if expr.op == "call"
            else f"{left} {_JOINS[expr.op]} {right}"
        )
    return None


class Titles:
    """`roots` says what each root is, such as the current of a branch."""

    def __init__(self, roots: Mapping[Expr, str]) -> None:
        self._uses: dict[Expr, tuple[str, str]] = {root: (name, "") for root, name in roots.items()}
        # The last to write is the first user in the file.
        for expr in reversed(ir.walk(roots)):
            owner, role = (_leaf(expr) or "", "") if expr.op == "let" else self._uses[expr]
            for at, argument in enumerate(expr.args):
                inner = f"{expr.value} arg" if expr.op == "call" else _ROLES.get(expr.op, role)
                if at and expr.op in ("/", "pow"):
                    inner = "divisor" if expr.op == "/" else "exponent"
                if expr.op == "limit":
                    inner = ("", "vt", "critical")[at]
                if argument not in roots:
                    self._uses[argument] = owner, "margin" if expr.op in ir.COMPARISONS else inner

    def __call__(self, expr: Expr) -> str:
        form, (owner, role) = _form(expr), self._uses[expr]
        if form and len(form) <= _LONGEST and not form[0].isdigit():
            return form
        return f"{owner} {expr.value if expr.op == 'call' else role}".strip()

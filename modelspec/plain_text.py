"""A declaration's equations as plain text, as one would write them on paper."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from modelspec.records import Branch, Declaration


class _Printer(StrPrinter):
    def _print_Piecewise(self, expr: sympy.Piecewise) -> str:
        return "{" + "; ".join(_cases(expr)) + "}"

    def _print_Float(self, expr: sympy.Float) -> str:
        return f"{float(expr):.6g}"

    def _print_Relational(self, expr: Any) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"


def _text(expression: sympy.Basic) -> str:
    return str(_Printer().doprint(expression)).replace("**", "^")


def _cases(expression: sympy.Piecewise) -> list[str]:
    return [
        f"{_text(value)} otherwise" if test is sympy.true else f"{_text(value)} if {_text(test)}"
        for value, test in expression.args
    ]


def _balance(branch: Branch) -> tuple[str, list[str]]:
    flow = {"electrical": "I", "thermal": "P"}.get(branch.positive.kind)
    terms = [_text(branch.static)] * (branch.static != 0)
    terms += [f"d/dt({_text(branch.stored)})"] * (branch.stored != 0)
    return f"{flow}({', '.join(branch.nodes)})" if flow else "0", [" + ".join(terms) or "0"]


def equations_text(declaration: Declaration) -> Iterator[tuple[str, list[str]]]:
    """Each left side, with its right side or the cases of that."""
    for name, each in declaration.definitions.items():
        is_choice = isinstance(each.expression, sympy.Piecewise)
        if each.slope_by:
            yield name, [f"d{each.expression}/dV({each.slope_by.name})"]
        else:
            yield name, _cases(each.expression) if is_choice else [_text(each.expression)]
    yield from map(_balance, declaration.branches)

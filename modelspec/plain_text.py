"""A declaration's equations as plain text, as one would write them on paper."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from modelspec.records import Branch, Declaration
from modelspec.routines import Routine, plain_name, routines_in


class _Printer(StrPrinter):
    def _print_Piecewise(self, expr: sympy.Piecewise) -> str:
        return "{" + "; ".join(_cases(expr)) + "}"

    def _print_Symbol(self, expr: sympy.Symbol) -> str:
        return plain_name(expr)

    def _print_Float(self, expr: sympy.Float) -> str:
        return f"{float(expr):.6g}"

    def _print_Relational(self, expr: Any) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"


def _text(expression: sympy.Basic) -> str:
    return str(_Printer().doprint(expression)).replace("**", "^").replace(" )", ")")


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


def _routine(routine: Routine) -> Iterator[tuple[str, list[str]]]:
    head = f"{routine.name}({', '.join(map(plain_name, routine.arguments))})"
    steps = [f"{plain_name(name)} := {_text(value)}" for name, value in routine.locals]
    if not routine.passes:
        yield head, [_text(routine.results[0]), *(f"with {step}" for step in steps)]
        return
    states = zip(routine.arguments, routine.results, strict=False)
    steps += [f"next {plain_name(state)} := {_text(value)}" for state, value in states]
    loop = f"a loop of up to {routine.passes} passes, while {_text(routine.condition)}"
    yield head, [f"{loop}; _0, _1 and so on are its states", *steps]


def equations_text(declaration: Declaration) -> Iterator[tuple[str, list[str]]]:
    """Each left side, with its right side or the cases of that."""
    for routine in routines_in([each for _, each, _ in declaration.expressions()]):
        yield from _routine(routine)
    for name, each in declaration.definitions.items():
        is_choice = isinstance(each.expression, sympy.Piecewise)
        if each.slope_by:
            yield name, [f"d{each.expression}/dV({each.slope_by.name})"]
        else:
            yield name, _cases(each.expression) if is_choice else [_text(each.expression)]
    for branch in declaration.branches:
        left, right = _balance(branch)
        for noise in branch.noise:
            slope = "" if noise.exponent is None else f" / f^{_text(noise.exponent)}"
            right.append(f"+ noise '{noise.name}' of density {_text(noise.density)}{slope}")
        yield left, right
    for collapse in declaration.written.collapses:
        yield f"V({', '.join(collapse.nodes)})", [f"0 if {_text(collapse.when)}"]

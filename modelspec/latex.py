"""A model's equations as LaTeX, for Jupyter and the model sheet."""

from __future__ import annotations

import re

import sympy
from sympy.printing.conventions import split_super_sub
from sympy.printing.latex import LatexPrinter, greek_letters_set

from modelspec.records import AMBIENT, GMIN, Branch, Declaration, Definition, Probe, symbol
from modelspec.routines import Call, Routine, plain_name, routines_in


def markdown_text(text: str) -> str:
    """A user's text on one line, with no markup left in it."""
    return re.sub(r"([\\`*_\[\]<>|$&#~!])", r"\\\1", " ".join(text.split()))


class _Printer(LatexPrinter):
    def _print_Symbol(self, expr: sympy.Symbol, style: str = "plain") -> str:
        if expr in (AMBIENT, GMIN):
            return r"T_\mathrm{amb}" if expr == AMBIENT else r"g_\mathrm{min}"
        access, bracket, nodes = expr.name.partition("(")
        if access.startswith("$"):
            return rf"\mathrm{{{expr.name[1:].replace('_', ' ')}}}"
        if bracket:
            letter = "V" if access == "V" else r"\Delta T"
            return rf"{letter}_\mathrm{{{nodes[:-1].replace('_', ' ')}}}"
        stem, _, subscripts = split_super_sub(plain_name(expr).replace("__", "_").strip("_") or "x")
        if stem in greek_letters_set:
            stem = "\\" + stem
        elif len(stem) > 1:
            stem = rf"\mathit{{{stem}}}"
        return stem + (rf"_\mathrm{{{','.join(subscripts)}}}" if subscripts else "")

    def _print_Function(self, expr: sympy.Function, exp: str | None = None) -> str:
        if not isinstance(expr, Call):
            return str(super()._print_Function(expr, exp))
        listed = ", ".join(map(self._print, expr.args[: expr.routine.own]))
        text = rf"\mathrm{{{expr.func.__name__.replace('_', ' ')}}}\left({listed}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


def _latex(expression: sympy.Basic) -> str:
    return str(_Printer({"mul_symbol": "dot", "ln_notation": True}).doprint(expression))


def _balance(branch: Branch) -> str:
    terms = [_latex(branch.static)] if branch.static != 0 or branch.stored == 0 else []
    if branch.stored != 0:
        terms.append(rf"\frac{{d}}{{dt}}\left({_latex(branch.stored)}\right)")
    flow = {"electrical": "I", "thermal": "P"}.get(branch.positive.kind)
    ends = r" \to ".join(branch.nodes).replace("_", " ")
    return (rf"{flow}_\mathrm{{{ends}}}" if flow else "0") + " = " + " + ".join(terms)


def _value(each: Definition) -> str:
    text = _latex(each.expression)
    by = each.slope_by and _latex(Probe(each.slope_by, None).symbol)
    return rf"\frac{{\partial {text}}}{{\partial {by}}}" if by else text


def _routine(routine: Routine) -> list[tuple[str, str]]:
    if not routine.passes:
        call = routine.applied(routine.arguments)[0]
        return [(f"{_latex(call)} = {_latex(routine.results[0])}", "A function")]
    steps = [f"{_latex(name)} = {_latex(value)}" for name, value in routine.locals]
    pairs = zip(routine.arguments, routine.results, strict=False)
    steps += [rf"{_latex(state)} \leftarrow {_latex(value)}" for state, value in pairs]
    if routine.condition is not sympy.true:
        steps[-1] += rf" \quad \mathrm{{while}} \quad {_latex(routine.condition)}"
    note = f"{routine.name} repeats this up to {routine.passes} times"
    return [(step, note * (not at)) for at, step in enumerate(steps)]


def equations(declaration: Declaration) -> list[tuple[str, str]]:
    """Each equation's LaTeX and its description."""
    routines = routines_in([each for _, each, _ in declaration.expressions()])
    lines = [line for routine in routines for line in _routine(routine)]
    lines += [
        (f"{_latex(symbol(each.name))} = {_value(each)}", each.description)
        for each in declaration.definitions.values()
    ]
    for branch in declaration.branches:
        collapses = declaration.collapse_of(branch)
        note = f"Unless {collapses.when}, which joins the nodes" if collapses else ""
        lines.append((_balance(branch), note))
        if branch.initial is not None:
            lines.append(
                (f"{_latex(branch.stored)} = {_latex(branch.initial)}", "At DC, in its place")
            )
        for noise in branch.noise:
            density = _latex(noise.density)
            if noise.exponent is not None:
                density = rf"\frac{{{density}}}{{f^{{{_latex(noise.exponent)}}}}}"
            lines.append((f"S = {density}", f"Noise '{noise.name}'"))
    return lines


def equations_markdown(declaration: Declaration) -> str:
    return "\n\n".join(
        (f"{markdown_text(note)}:\n\n" if note else "") + f"$${line}$$"
        for line, note in equations(declaration)
    )

"""A model's equations as LaTeX, for Jupyter and the model sheet."""

from __future__ import annotations

import re

import sympy
from sympy.printing.conventions import split_super_sub
from sympy.printing.latex import LatexPrinter, greek_letters_set

from modelspec.records import AMBIENT, GMIN, Branch, Declaration, symbol


def markdown_text(text: str) -> str:
    """A user's text on one line, with no markup left in it."""
    return re.sub(r"([\\`*_\[\]<>|$&#~!])", r"\\\1", " ".join(text.split()))


class _Printer(LatexPrinter):
    def _print_Symbol(self, expr: sympy.Symbol, style: str = "plain") -> str:
        if expr in (AMBIENT, GMIN):
            return r"T_\mathrm{amb}" if expr == AMBIENT else r"g_\mathrm{min}"
        access, bracket, nodes = expr.name.partition("(")
        if bracket:
            letter = "V" if access == "V" else r"\Delta T"
            return rf"{letter}_\mathrm{{{nodes[:-1].replace('_', ' ')}}}"
        stem, _, subscripts = split_super_sub(expr.name.replace("__", "_").strip("_") or "x")
        if stem in greek_letters_set:
            stem = "\\" + stem
        elif len(stem) > 1:
            stem = rf"\mathit{{{stem}}}"
        return stem + (rf"_\mathrm{{{','.join(subscripts)}}}" if subscripts else "")


def _latex(expression: sympy.Basic) -> str:
    return str(_Printer({"mul_symbol": "dot", "ln_notation": True}).doprint(expression))


def _balance(branch: Branch) -> str:
    terms = [_latex(branch.static)] if branch.static != 0 or branch.stored == 0 else []
    if branch.stored != 0:
        terms.append(rf"\frac{{d}}{{dt}}\left({_latex(branch.stored)}\right)")
    flow = {"electrical": "I", "thermal": "P"}.get(branch.positive.kind)
    ends = r" \to ".join(branch.nodes).replace("_", " ")
    return (rf"{flow}_\mathrm{{{ends}}}" if flow else "0") + " = " + " + ".join(terms)


def equations(declaration: Declaration) -> list[tuple[str, str]]:
    """Each equation's LaTeX and its description."""
    lines = [
        (f"{_latex(symbol(each.name))} = {_latex(each.expression)}", each.description)
        for each in declaration.definitions.values()
    ]
    for branch in declaration.branches:
        collapses = declaration.collapse_of(branch)
        note = f"Unless {collapses.when}, which joins the nodes" if collapses else ""
        lines.append((_balance(branch), note))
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

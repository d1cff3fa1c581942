"""The checks that need the whole model, made once it is finished."""

from __future__ import annotations

from collections.abc import Mapping

import sympy

from modelspec.errors import DeclarationError
from modelspec.evaluation import names_in
from modelspec.records import Declaration, Definition
from modelspec.routines import inlined


def _uses(definition: Definition, definitions: Mapping[str, Definition]) -> list[str]:
    symbols = sympy.Tuple(definition.expression, *(definition.limit or ())).free_symbols
    return sorted(each.name for each in symbols if each.name in definitions)


def in_order_of_use(definitions: Mapping[str, Definition]) -> dict[str, Definition]:
    """The declared order, except that a replaced equation follows what it uses."""
    ordered: dict[str, Definition] = {}
    for first in definitions:
        path = [first]
        while path:
            current = definitions[path[-1]]
            waiting = next((n for n in _uses(current, definitions) if n not in ordered), None)
            if waiting is None:
                ordered[path.pop()] = current
            elif waiting in path:
                loop = " -> ".join([*path[path.index(waiting) :], waiting])
                raise DeclarationError(
                    f"'{waiting}' depends on itself ({loop}). "
                    "An implicit relation needs `unknown` and `equation`."
                )
            else:
                path.append(waiting)
    return ordered


def bias_dependent(declaration: Declaration) -> set[sympy.Symbol]:
    """The probes, and every intermediate that follows one."""
    moving, names = set(declaration.probes), {each.name for each in declaration.probes}
    for each in declaration.definitions.values():
        if not names.isdisjoint(names_in(each.expression)):
            moving.add(sympy.Symbol(each.name, real=True))
            names.add(each.name)
    return moving


def _check_conditions(declaration: Declaration) -> None:
    moving = bias_dependent(declaration)
    for collapse in declaration.collapses:
        if culprits := collapse.when.free_symbols & moving:
            raise DeclarationError(
                f"a collapse cannot depend on bias, as '{min(map(str, culprits))}' does. "
                "Give a condition on parameters alone, such as `collapse_when=Eq(rs, 0)`.",
                collapse.origin,
            )
    for rule in declaration.rules:
        if culprits := rule.when.free_symbols & moving:
            raise DeclarationError(
                f"a message cannot depend on bias, as '{min(map(str, culprits))}' does: "
                "Newton's method may pass any bias. Test parameters and temperature alone.",
                rule.origin,
            )
    for owner, expression, origin in declaration.expressions():
        for test in () if origin.is_read else inlined(expression).atoms(sympy.Eq, sympy.Ne):
            if test.free_symbols & moving:
                raise DeclarationError(
                    f"{owner} tests {test}, an equality that depends on bias, so its derivative "
                    "would be wrong at that point. Use < or >.",
                    origin,
                )
    for branch in declaration.branches:
        for noise in branch.noise:
            if noise.exponent is not None and noise.exponent.free_symbols & moving:
                raise DeclarationError(
                    f"the exponent of the noise '{noise.name}' depends on bias. "
                    "Use a parameter or a number.",
                    branch.origin,
                )


def check_complete(declaration: Declaration) -> None:
    if not declaration.terminals or not declaration.branches:
        raise DeclarationError(
            f"{declaration.name} has no {'branch' if declaration.terminals else 'terminals'}. "
            "Declare `terminals`, and a `branch` or `heat` between them.",
            declaration.origin,
        )
    conducting = {
        n for b in declaration.branches if b.static != 0 or b.initial is not None for n in b.nodes
    }
    for node in declaration.nodes:
        if (node.terminal and not node.floats) or node.name in conducting or node.origin.is_read:
            continue
        if node.kind == "unknown":
            problem = f"the unknown '{node.name}' has no equation with a static part."
            raise DeclarationError(f"{problem} Give it one with `equation`.", node.origin)
        raise DeclarationError(
            f"the node '{node.name}' has no DC path. Connect it with a branch that conducts.",
            node.origin,
        )
    _check_conditions(declaration)

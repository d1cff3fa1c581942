"""Refuses, at declaration, any expression that a back end could not carry."""

from __future__ import annotations

import math
from collections.abc import Container

import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean, BooleanAtom, BooleanFunction

from modelspec.constants import Quantity
from modelspec.errors import DeclarationError
from modelspec.functions import BY_SYMPY, TABLE
from modelspec.routines import FORMAL_MARK, Call, inlined, plain_name

MAX_SIZE = 20_000
MAX_DEPTH = 60

_STRUCTURE = (sympy.Add, sympy.Mul, sympy.Pow, Relational, sympy.And, sympy.Or, sympy.Not)
_COMPLEX_PARTS = (sympy.re, sympy.im, sympy.arg, sympy.atan2)


def _check_extent(expression: sympy.Basic, owner: str) -> None:
    """Walks without recursion and stops at the limit, so a runaway expression costs nothing."""
    pending = [(expression, 1)]
    for _ in range(MAX_SIZE):
        if not pending:
            return
        node, depth = pending.pop()
        if depth > MAX_DEPTH:
            raise DeclarationError(
                f"{owner} is nested more than {MAX_DEPTH} deep. Name parts of it with `let`."
            )
        pending.extend((argument, depth + 1) for argument in node.args)
    raise DeclarationError(f"{owner} has more than {MAX_SIZE} terms. Name parts of it with `let`.")


def _check_number(number: sympy.Expr, owner: str, may_be_extreme: bool) -> None:
    value = sympy.N(number, 20)
    if not value.is_Number or not value.is_finite:
        kind = "complex" if value.is_finite and not value.is_real else "not finite"
        raise DeclarationError(
            f"{owner} holds the constant {number}, which is {kind}. Use finite real numbers."
        )
    if math.isinf(float(value)) and not may_be_extreme:
        raise DeclarationError(f"{owner} holds {sympy.N(value, 3)}, too large for a double.")


def _takes_back(product: sympy.Expr) -> bool:
    """Whether a factor can take back the constant that sympy has pulled out of it.

    exp(x + 800.0) has become 2.7e347·exp(x), and (x/1e-30)**12 has become 1e360·x**12.
    """
    constant, *factors = product.args
    orders = [abs(each.exp) for each in factors if each.is_Pow and each.exp.is_Number]
    has_exponential = any(each.func is sympy.exp for each in factors)
    return has_exponential or any(math.isfinite(abs(constant) ** (1.0 / n)) for n in orders)


def _without_complex_parts(expression: sympy.Basic) -> sympy.Basic:
    """sympy writes Abs(exp(x)) as exp(re(x)) if it doubts that x is real. Here all is real."""

    def real(part: sympy.Basic) -> sympy.Basic:
        is_angle = part.func is sympy.arg or (part.func is sympy.atan2 and part.args[0] == 0)
        if is_angle or part.func is sympy.im:
            return sympy.S.Zero
        if not part.has(*_COMPLEX_PARTS):
            return part
        return real(part.args[0]) if part.func is sympy.re else part.func(*map(real, part.args))

    if not expression.has(*_COMPLEX_PARTS):
        return expression
    return expression.replace(lambda e: e.func is sympy.exp or e.is_Pow, real)


def _as_condition(test: sympy.Basic) -> sympy.Basic:
    """sympy lets a bare symbol stand as a condition. It means that the value is not zero."""
    if isinstance(test, sympy.And | sympy.Or | sympy.Not | sympy.ITE):
        return test.func(*map(_as_condition, test.args))
    return sympy.Ne(test, 0) if test.is_Symbol else test


def _with_plain_conditions(expression: sympy.Basic) -> sympy.Basic:
    tests = {test for each in expression.atoms(sympy.Piecewise) for _, test in each.args}
    if bare := {test for test in tests if _as_condition(test) != test}:
        return expression.replace(
            lambda e: e.is_Piecewise and not bare.isdisjoint(test for _, test in e.args),
            lambda e: sympy.Piecewise(*((arm, _as_condition(test)) for arm, test in e.args)),
        )
    return _as_condition(expression) if isinstance(expression, BooleanFunction) else expression


def _check_node(node: sympy.Basic, known: Container[sympy.Symbol], owner: str) -> None:
    if isinstance(node, Quantity | BooleanAtom):
        return
    if isinstance(node, sympy.Symbol):
        if node not in known and FORMAL_MARK in node.name:
            raise DeclarationError(
                f"{owner} uses '{plain_name(node)}', which exists only inside another loop or "
                "function. Loops cannot be nested: make one loop with both states."
            )
        if node not in known:
            raise DeclarationError(
                f"{owner} uses the symbol '{node}', which this model has not declared. "
                "Use the symbol that `parameter`, `voltage` or `let` returned."
            )
        return
    arguments = node.args
    if isinstance(node, sympy.Piecewise):
        if node.args[-1].cond != sympy.true:
            raise DeclarationError(
                f"{owner} has a Piecewise with no last case. End it with `(value, True)`."
            )
        arguments = tuple(part for pair in node.args for part in pair.args)
    elif isinstance(node, Call):
        if not node.routine.passes:
            _check_extent(inlined(node), owner)
            arguments = (*arguments, inlined(node))
    elif node.func is sympy.LambertW and len(arguments) > 1:
        raise DeclarationError(
            f"{owner} asks for a branch of LambertW. Only the principal one is there."
        )
    elif isinstance(node, sympy.Expr) and node.is_number and (node.is_Atom or node.is_Pow):
        return _check_number(node, owner, may_be_extreme=False)
    elif node.is_Mul and node.args[0].is_Number and _takes_back(node):
        _check_number(node.args[0], owner, may_be_extreme=True)
        arguments = node.args[1:]
    elif not isinstance(node, (*_STRUCTURE, sympy.ITE)) and node.func not in BY_SYMPY:
        raise DeclarationError(
            f"{owner} uses {node.func.__name__}, which is not supported. Write it with Piecewise, "
            f"powers and: {', '.join(row.sympy.__name__ for row in TABLE)}."
        )
    for argument in arguments:
        _check_node(argument, known, owner)
    if isinstance(node, sympy.Expr) and node.func in BY_SYMPY and node.is_number:
        _check_number(node, owner, may_be_extreme=False)
    return None


def _checked(value: object, known: Container[sympy.Symbol], owner: str, kind: type) -> sympy.Basic:
    try:
        # Strict, because sympy would run a string as code.
        expression = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        expression = None
    if not isinstance(expression, kind) or (
        kind is Boolean and isinstance(expression, sympy.Symbol)
    ):
        wanted = "a comparison, such as `Eq(rs, 0)`" if kind is Boolean else "a sympy expression"
        raise DeclarationError(f"{owner} needs {wanted}, not {type(value).__name__} {value!s:.60}.")
    _check_extent(expression, owner)
    expression = _with_plain_conditions(_without_complex_parts(expression))
    _check_node(expression, known, owner)
    return expression


def checked_expression(value: object, known: Container[sympy.Symbol], owner: str) -> sympy.Expr:
    return _checked(value, known, owner, sympy.Expr)


def checked_condition(value: object, known: Container[sympy.Symbol], owner: str) -> sympy.Basic:
    return _checked(value, known, owner, Boolean)

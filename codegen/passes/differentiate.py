"""Exact derivatives by the chain rule, through the named intermediates and only where non-zero."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache

import sympy

from codegen import ir
from codegen.ir import Body, Expr
from codegen.passes.lower import Lowering
from modelspec.functions import BY_NAME
from modelspec.routines import FORMAL_MARK

Gradient = dict[Expr, Expr]


@cache
def _slope_formulas(function: str) -> tuple[tuple[sympy.Symbol, ...], tuple[sympy.Expr, ...]]:
    row = BY_NAME[function]
    placeholders = sympy.symbols(f"x:{row.arity + 1}", real=True)
    return placeholders, tuple(map(sympy.sympify, row.slopes(*placeholders)))


def scaled(slope: Expr, change: Expr) -> Expr:
    """A slope that picks a side picks the change too, so a NaN on the other side stays out."""
    if slope.op == "select" and all(arm.op == "number" for arm in slope.args[1:]):
        condition, then, otherwise = slope.args
        return ir.select(condition, ir.mul(then, change), ir.mul(otherwise, change))
    return ir.mul(slope, change)


def slopes(expr: Expr) -> tuple[Expr, ...]:
    """The derivative of one operation by each of its arguments."""
    a, b = expr.args[0], expr.args[-1]
    match expr.op:
        case "+":
            return ir.ONE, ir.ONE
        case "-":
            return ir.ONE, ir.MINUS_ONE
        case "neg":
            return (ir.MINUS_ONE,)
        case "*":
            return b, a
        case "pow":
            logarithm = ir.select(ir.node(">", a, ir.ZERO), ir.call("log", a), ir.ZERO)
            return ir.mul(b, ir.power(a, ir.sub(b, ir.ONE))), ir.mul(expr, logarithm)
        case "limit":
            return ir.ONE, ir.ZERO, ir.ZERO
    placeholders, formulas = _slope_formulas(expr.value)
    lowered = Lowering(dict(zip(placeholders, (*expr.args, expr), strict=True)), as_written=True)
    return tuple(map(lowered, formulas))


def named_derivative(of: str, by: str, value: Expr) -> Expr:
    """A sign stays outside the name, where the next sum takes it up for nothing."""
    if value.op == "neg":
        return ir.neg(named_derivative(of, f"{by} neg", value.args[0]))
    return ir.let(f"d{of} d{by}", value) if value.args and value.op != "let" else value


def _moved_states(body: Body, inner: list[Gradient]) -> list[dict[Expr, None]]:
    """For each argument of a loop, the variables that move it in some pass."""
    leaves = set(body.arguments)
    reached: dict[Expr, frozenset[Expr]] = {}
    for expr in ir.walk(body.results):
        below = () if expr.op in ir.CONDITIONS else (reached[each] for each in expr.args)
        reached[expr] = frozenset({expr} & leaves).union(*below)
    moved = {leaf: dict.fromkeys(each) for leaf, each in zip(body.arguments, inner, strict=True)}
    count = -1
    while count < (count := sum(map(len, moved.values()))):
        for state, result in zip(body.arguments, body.results, strict=False):
            for leaf in (each for each in body.arguments if each in reached[result]):
                moved[state] |= moved[leaf]
    return list(moved.values())


def _through_loop(expr: Expr, inner: list[Gradient], labels: Mapping[Expr, str]) -> Gradient:
    """A second loop carries the derivatives of the states along with them. For each variable, this
    gives a node that holds that loop, and the place of each state's derivative in its results."""
    body, count = expr.value, len(expr.value.results)
    pairs = [(at, v) for at, moved in enumerate(_moved_states(body, inner)) for v in moved]
    seeds: dict[Expr, Gradient] = {leaf: {} for leaf in body.arguments}
    for number, (at, v) in enumerate(pairs):
        stem, _, serial = body.arguments[at].value.partition(FORMAL_MARK)
        name = f"d{stem} d{labels[v]}{FORMAL_MARK}{serial} {body.name} {number}"
        seeds[body.arguments[at]][v] = ir.node("argument", value=name)
    gradients = differentiate(body.results, labels, seeds)
    carried = [(at, v) for at, v in pairs if at < count]
    leaves = [seeds[body.arguments[at]][v] for at, v in pairs]
    firsts = [inner[at].get(v, ir.ZERO) for at, v in pairs]
    nexts = [gradients[body.results[at]].get(v, ir.ZERO) for at, v in carried]

    def in_order(own: tuple[Expr, ...], changes: list[Expr]) -> tuple[Expr, ...]:
        return (*own[:count], *changes[: len(carried)], *own[count:], *changes[len(carried) :])

    arguments, results = in_order(body.arguments, leaves), (*body.results, *nexts)
    longer = Body(f"d{body.name}", arguments, results, body.condition, body.passes)
    loop = ir.node("routine", *in_order(expr.args, firsts), value=longer)
    places: dict[Expr, list[tuple[int, int]]] = {}
    for place, (at, v) in enumerate(carried, count):
        places.setdefault(v, []).append((at, place))
    return {v: ir.node("places", loop, value=tuple(each)) for v, each in places.items()}


def _chained(expr: Expr, inner: list[Gradient], labels: Mapping[Expr, str]) -> Gradient:
    if expr.op == "routine":
        return _through_loop(expr, inner, labels)
    if expr.op == "item":
        found = (
            (v, each.args[0], dict(each.value).get(expr.value)) for v, each in inner[0].items()
        )
        return {v: ir.node("item", loop, value=at) for v, loop, at in found if at is not None}
    variables = list({variable: None for gradient in inner for variable in gradient})
    changes = {v: [gradient.get(v, ir.ZERO) for gradient in inner] for v in variables}
    if expr.op == "let":
        return {v: named_derivative(expr.value, labels[v], d) for v, (d,) in changes.items()}
    if expr.op == "select":
        return {v: ir.select(expr.args[0], a, b) for v, (_, a, b) in changes.items()}
    if expr.op == "/":
        # (da − y·db)/b cannot overflow where y itself does not, as da/b − a·db/b² can.
        return {
            v: ir.div(ir.sub(da, ir.mul(expr, db)), expr.args[1]) for v, (da, db) in changes.items()
        }
    if expr.op == "*" and expr.args[0] is expr.args[1]:
        return {v: ir.mul(ir.add(*expr.args), d) for v, (d, _) in changes.items()}
    partials = slopes(expr)
    gradient = dict.fromkeys(variables, ir.ZERO)
    for variable in variables:
        for slope, change in zip(partials, changes[variable], strict=True):
            gradient[variable] = ir.add(gradient[variable], scaled(slope, change))
    return gradient


def differentiate(
    roots: Iterable[Expr], labels: Mapping[Expr, str], seeds: Mapping[Expr, Gradient] | None = None
) -> dict[Expr, Gradient]:
    """Each node's derivatives by the leaves in `labels`, which also names them.

    Inside a loop, `seeds` holds those of its arguments.
    """
    gradients: dict[Expr, Gradient] = {}
    for expr in ir.walk(roots):
        inner = [gradients[argument] for argument in expr.args]
        if seeds and expr in seeds:
            gradients[expr] = seeds[expr]
        elif expr in labels:
            gradients[expr] = {expr: ir.ONE}
        elif expr.op in ir.CONDITIONS or not any(inner):
            gradients[expr] = {}
        else:
            found = _chained(expr, inner, labels)
            gradients[expr] = {v: d for v, d in found.items() if d is not ir.ZERO}
    return gradients


def by_node(gradient: Gradient) -> dict[str, Expr]:
    """Turns derivatives by probe into derivatives by node."""
    columns: dict[str, Expr] = {}
    for probe, slope in gradient.items():
        for name, combine in zip(probe.value, (ir.add, ir.sub), strict=False):
            columns[name] = combine(columns.get(name, ir.ZERO), slope)
    return {name: slope for name, slope in columns.items() if slope is not ir.ZERO}


def probe_labels(roots: Iterable[Expr]) -> dict[Expr, str]:
    return {e: "v" + "".join(e.value) for e in ir.walk(roots) if e.op == "probe"}

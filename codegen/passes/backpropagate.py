"""One expression's derivatives in a single pass from its result back to its inputs.

That is cheaper than going forwards when there are many inputs and few results. What flows back
out of an arm is masked where it leaves that arm, so a NaN in an arm not taken stays inside it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from codegen import ir
from codegen.ir import Expr
from codegen.passes.analyse import Guard, outermost
from codegen.passes.differentiate import Gradient, named_derivative, scaled, slopes

Scope = tuple[Guard, ...]
Flows = list[tuple[Scope, Expr]]


def _masked(flows: Flows, depth: int) -> Expr:
    """The sum of flows that share their first `depth` guards, each under its further ones."""
    total, arms = ir.ZERO, dict[Expr, tuple[Flows, Flows]]()
    for scope, flow in flows:
        if len(scope) == depth:
            total = ir.add(total, flow)
        else:
            condition, outcome = scope[depth]
            arms.setdefault(condition, ([], []))[not outcome].append((scope, flow))
    for condition, both in arms.items():
        total = ir.add(total, ir.select(condition, *(_masked(arm, depth + 1) for arm in both)))
    return total


def _passed_back(expr: Expr, flow: Expr) -> Iterator[tuple[Expr, Guard | None, Expr]]:
    """Each argument, the guard under which it counts, and its share of the flow."""
    first, last = expr.args[0], expr.args[-1]
    if expr.op == "let":
        yield first, None, flow
    elif expr.op == "select":
        yield expr.args[1], (first, True), flow
        yield last, (first, False), flow
    elif expr.op == "/":
        yield first, None, (share := ir.div(flow, last))
        yield last, None, ir.neg(ir.mul(share, expr))
    elif expr.op == "*" and first is last:
        yield first, None, ir.mul(ir.add(first, first), flow)
    else:
        for argument, slope in zip(expr.args, slopes(expr), strict=True):
            if slope.op == "select" and ir.ZERO in slope.args[1:]:
                condition, then, otherwise = slope.args
                yield (
                    argument,
                    (condition, then is not ir.ZERO),
                    ir.mul(ir.add(then, otherwise), flow),
                )
            else:
                yield argument, None, scaled(slope, flow)


def backpropagate(root: Expr, labels: Mapping[Expr, str]) -> Gradient:
    order, active = ir.walk([root]), set(labels)
    for expr in order:
        if expr.op not in ir.CONDITIONS and not active.isdisjoint(expr.args):
            active.add(expr)
    title = next((expr.value for expr in reversed(order) if expr.op == "let"), "f")
    pending: dict[Expr, Flows] = {root: [((), ir.ONE)]}
    for expr in reversed(order):
        flows = pending.get(expr, []) if expr in active and expr.args else []
        for home in outermost([scope for scope, _ in flows]):
            flow = _masked([each for each in flows if each[0][: len(home)] == home], len(home))
            if expr.op == "let":
                flow = named_derivative(title, expr.value, flow)
            for argument, guard, share in _passed_back(expr, flow):
                if share is not ir.ZERO:
                    scope = home if guard is None or guard in home else (*home, guard)
                    pending.setdefault(argument, []).append((scope, share))
    found = {
        leaf: _masked(pending[leaf], 0) for leaf in order if leaf in labels and leaf in pending
    }
    return {leaf: slope for leaf, slope in found.items() if slope is not ir.ZERO}

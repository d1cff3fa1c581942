"""Sums the contributions into a row per node, and forms the sparse Jacobians."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from codegen import ir
from codegen.ir import Contribution, Expr, Program
from codegen.passes.backpropagate import backpropagate
from codegen.passes.differentiate import Gradient, by_node, differentiate, probe_labels

# A key is ("f" or "q", row) for a value, and (…, row, column) for a derivative.
Entries = dict[tuple[str, ...], Expr]
_LARGE, _FEW = 5000, 3


def unless_collapsed(contribution: Contribution, term: Expr) -> Expr:
    condition = contribution.collapses_when
    return term if condition is None else ir.select(condition, ir.ZERO, term)


def _terms(program: Program) -> list[tuple[str, Contribution, Expr]]:
    return [
        (part, each, unless_collapsed(each, term))
        for each in program.contributions
        for part, term in (("f", each.static), ("q", each.stored))
    ]


def _summed(program: Program, columns: Callable[[Expr], Mapping[tuple[str, ...], Expr]]) -> Entries:
    entries: Entries = {}
    for part, contribution, term in _terms(program):
        for column, value in columns(term).items():
            for row, combine in zip(contribution.nodes, (ir.add, ir.sub), strict=False):
                key = (part, row, *column)
                entries[key] = combine(entries.get(key, ir.ZERO), value)
    return {key: entries[key] for key in sorted(entries) if entries[key] is not ir.ZERO}


def _gradients(roots: list[Expr], labels: Mapping[Expr, str]) -> dict[Expr, Gradient]:
    """Forwards or backwards, whichever takes fewer operations."""

    def cost(gradients: dict[Expr, Gradient]) -> int:
        slopes = [slope for root in roots for slope in gradients[root].values()]
        return sum(not each.static and each.op != "let" for each in ir.walk([*roots, *slopes]))

    forwards = differentiate(roots, labels)
    if any(each.op == "routine" for each in forwards):
        return forwards
    # Trying both ways costs seconds on a large model, and few inputs favour going forwards.
    if len(forwards) > _LARGE and len(labels) <= _FEW * sum(len(forwards[r]) > 1 for r in roots):
        return forwards
    if sum(len(forwards[root]) > 1 for root in roots) > len(labels):
        return forwards
    return min(forwards, {root: backpropagate(root, labels) for root in roots}, key=cost)


def rows(program: Program) -> Entries:
    return _summed(program, lambda term: {(): term})


def jacobians(program: Program) -> Entries:
    roots = [term for _, _, term in _terms(program)]
    gradients = _gradients(roots, probe_labels(roots))
    return _summed(program, lambda term: {(n,): d for n, d in by_node(gradients[term]).items()})


def sensitivities(program: Program, parameters: Iterable[str]) -> Entries:
    labels = {ir.node("parameter", value=name): name for name in parameters}
    gradients = _gradients([term for _, _, term in _terms(program)], labels)
    return _summed(program, lambda term: {(labels[p],): d for p, d in gradients[term].items()})


def outputs(program: Program) -> Entries:
    return {(output.value,): output for output in program.outputs}


def write_out_slopes(program: Program) -> Program:
    """Each `ddx` becomes its derivative, the innermost first."""
    while slopes := [each for each in ir.walk(program.roots) if each.op == "ddx"]:
        nested: dict[Expr, bool] = {}
        ready = [
            e
            for e in slopes
            if not ir.evaluate(e.args[0], nested, lambda e, below: e.op == "ddx" or any(below))
        ]
        sloped = [each.args[0] for each in ready]
        gradients = differentiate(sloped, probe_labels(sloped))
        new = {each: by_node(gradients[each.args[0]]).get(each.value, ir.ZERO) for each in ready}
        program = program.rewritten(lambda e, args, new=new: new.get(e) or ir.rebuilt(e, args))  # type: ignore[misc]
    return program

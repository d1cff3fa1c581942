"""Lets a junction's limited voltage reach the currents, and nothing else.

A simulator corrects a current for the limiter's change, and iterates until there is none. It does
not correct the charge that it stores: ngspice starts a transient with the limiter's memory cleared
and keeps the first charge that it gets. OpenVAF's `ddx` also mistakes the sign of a limited
V(b, a). So charges, noise and outputs are worked out from the voltage itself.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce

from codegen import ir
from codegen.ir import Expr, Program

SUFFIX = " limited"
NEVER = ir.number(1e300)

# A limiter, and the condition under which its junction uses it.
Use = tuple[Expr, Expr]


def _uses(value: Expr, condition: Expr = ir.TRUE) -> Iterator[Use]:
    if value.op == "limit":
        yield value, condition
    elif value.op == "select":
        test, then, otherwise = value.args
        yield from _uses(then, ir.both(condition, test))
        yield from _uses(otherwise, ir.both(condition, ir.negation(test)))


def _is_constant(condition: Expr) -> bool:
    """Verilog-A allows a limiter under a condition only if that names parameters alone."""
    plain = {"parameter", "number", "neg", *ir.CONDITIONS}
    return all(e.op in plain and "$" not in str(e.value) for e in ir.walk([condition]))


def _tightest(uses: list[Use]) -> Expr:
    """One limiter for several junctions of one direction."""
    if len(uses) == 1:
        return uses[0][0]

    def least(at: int) -> Expr:
        values = dict.fromkeys(ir.select(when, limit.args[at], NEVER) for limit, when in uses)
        return reduce(lambda a, b: ir.call("min", a, b), values)

    return ir.node("limit", uses[0][0].args[0], least(1), least(2))


def _shared(uses: list[Use]) -> dict[Expr, Expr]:
    """OpenVAF keeps one memory for a pair of nodes, so its junctions need one limiter between
    them. Where they face both ways, it acts for the first one's way."""
    probe = uses[0][0].args[0]
    forward = [each for each in uses if each[0].args[0] is probe]
    backward = [each for each in uses if each not in forward]
    voltage = _tightest(forward)
    if backward:
        has_forward = reduce(ir.either, (when for _, when in forward))
        voltage = ir.select(has_forward, voltage, ir.neg(_tightest(backward)))
    named = ir.let(f"v {' '.join(probe.value)}{SUFFIX}", voltage)
    return {limit: named if limit.args[0] is probe else ir.neg(named) for limit, _ in uses}


def _limiters(currents: list[Expr], plain: Mapping[Expr, Expr]) -> dict[Expr, Expr]:
    """What stands for each limiter. Its own settings come from unlimited voltages."""
    settled = {
        e: ir.node("limit", *(plain[each] for each in e.args))
        for e in ir.walk(currents)
        if e.op == "limit"
    }
    by_pair: dict[frozenset[str], dict[str, list[Use]]] = {}
    merged: dict[Expr, Expr] = {}
    for junction in (e for e in ir.walk(currents) if e.op == "let"):
        for limit, when in _uses(junction.args[0]):
            junctions = by_pair.setdefault(frozenset(limit.args[0].value), {})
            if _is_constant(when):
                junctions.setdefault(junction.value, []).append((settled[limit], when))
            else:
                merged[settled[limit]] = limit.args[0]
    for junctions in (each for each in by_pair.values() if len(each) > 1):
        merged |= _shared([use for uses in junctions.values() for use in uses])
    return {limit: merged.get(new, new) for limit, new in settled.items()}


def _unlimited(expr: Expr, args: tuple[Expr, ...]) -> Expr:
    return args[0] if expr.op == "limit" else ir.rebuilt(expr, args)


def limit_currents(program: Program) -> Program:
    plain, unlimited = ir.rewrite(program.roots, _unlimited), program.rewritten(_unlimited)
    currents = [each.static for each in program.contributions]
    limiters = _limiters(currents, plain)
    others = [term for each in unlimited.contributions for term in each.terms[1:]]
    settings = [each for limiter in limiters.values() for each in limiter.args]
    named_elsewhere = set(
        ir.walk([*others, *unlimited.outputs, *settings, *(c for _, c in unlimited.rules)])
    )

    def rule(expr: Expr, args: tuple[Expr, ...]) -> Expr:
        result = limiters.get(expr) or ir.rebuilt(expr, args)
        is_second = (
            expr.op == "let" and result is not plain[expr] and plain[expr] in named_elsewhere
        )
        return ir.let(expr.value + SUFFIX, args[0]) if is_second else result

    limited = ir.rewrite(currents, rule)
    pairs = zip(unlimited.contributions, currents, strict=True)
    return replace(
        unlimited, contributions=tuple(replace(each, static=limited[old]) for each, old in pairs)
    )

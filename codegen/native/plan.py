"""Orders a kernel's operations into segments, each of which is skipped where no lane needs it."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

from codegen import ir
from codegen.ir import Expr
from codegen.passes.analyse import Guard, guards

# In plain operations. A test on the bias may be mispredicted, and one on parameters never is.
_WORTH_A_STATIC_TEST, _WORTH_A_TEST = 8, 40
_CHEAP_CALLS = ("abs", "max", "min", "sign", "floor", "ceil")
# LLVM's time grows faster than the length of a function.
_LONGEST = 1500


@dataclass(frozen=True)
class Segment:
    """It runs if `mask` holds in some lane, or if there is none."""

    mask: Expr | None
    steps: list[Expr]


def cost(expr: Expr) -> int:
    if expr.op == "routine":
        return 200
    if expr.op == "pow":
        return 90
    if expr.op == "/" or (expr.op == "call" and expr.value == "sqrt"):
        return 6
    return 30 if expr.op == "call" and expr.value not in _CHEAP_CALLS else 1


def _is_worth(mask: Expr, saved: int) -> bool:
    return saved >= (_WORTH_A_STATIC_TEST if mask.static else _WORTH_A_TEST)


def _mask(scope: Sequence[Guard]) -> Expr | None:
    """A condition may be stale where one further out is false, which the `and` hides.

    The nodes carry a value, so that none is one of the model's own, which may be skipped.
    """
    tests = [test if outcome else ir.node("not", test, value="mask") for test, outcome in scope]
    tests.sort(key=lambda test: not test.static)
    return reduce(lambda a, b: ir.node("and", a, b, value="mask"), tests) if tests else None


def _masks(roots: list[Expr]) -> dict[Expr, Expr | None]:
    scopes = {
        expr: tuple(guard for guard in scope if guard[0].static or not expr.static)
        for expr, scope in guards(roots).items()
        if expr.args
    }
    saved = Counter[Guard]()
    for expr, scope in scopes.items():
        for guard in scope:
            saved[guard] += cost(expr)
    masks = {
        scope: _mask([guard for guard in scope if _is_worth(guard[0], saved[guard])])
        for scope in set(scopes.values())
    }
    return {expr: masks[scope] for expr, scope in scopes.items()}


def _in_runs(steps: list[Expr], masks: dict[Expr, Expr | None]) -> Iterator[Segment]:
    """Stays under one mask while anything there is ready, and otherwise keeps the order."""
    place = {expr: at for at, expr in enumerate(steps)}
    users: list[list[int]] = [[] for _ in steps]
    waiting = [0] * len(steps)
    for at, expr in enumerate(steps):
        for needed in {*expr.args, masks.get(expr)}:
            if needed in place:
                users[place[needed]].append(at)
                waiting[at] += 1
    ready: dict[Expr | None, list[int]] = {}
    for at in (at for at, count in enumerate(waiting) if not count):
        ready.setdefault(masks.get(steps[at]), []).append(at)
    while ready:
        mask = min(ready, key=lambda each: ready[each][0])
        run, heap = [], ready[mask]
        while heap:
            run.append(steps[at := heapq.heappop(heap)])
            for user in users[at]:
                waiting[user] -= 1
                if not waiting[user]:
                    heapq.heappush(ready.setdefault(masks.get(steps[user]), []), user)
        del ready[mask]
        yield Segment(mask if mask and _is_worth(mask, sum(map(cost, run))) else None, run)


def _in_functions(segments: Iterator[Segment]) -> list[list[Segment]]:
    functions, size = [list[Segment]()], 0
    for segment in segments:
        functions[-1].append(piece := Segment(segment.mask, []))
        for expr in segment.steps:
            if size > _LONGEST:
                functions.append([piece := Segment(segment.mask, [])])
                size = 0
            piece.steps.append(expr)
            size += cost(expr)
    return functions


def plan(roots: list[Expr]) -> tuple[list[list[Segment]], list[list[Segment]]]:
    """The functions that need no bias, and those that do."""
    masks = _masks(roots)
    tests = dict.fromkeys(masks[expr] for expr in ir.walk(roots) if expr.args)
    steps = [each for each in ir.walk([*roots, *filter(None, tests)]) if each.args]
    fixed, moving = ([e for e in steps if e.static == is_static] for is_static in (True, False))
    return _in_functions(_in_runs(fixed, masks)), _in_functions(_in_runs(moving, masks))

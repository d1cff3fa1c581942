"""Prints one kernel as two LLVM functions over a scratch area: `prepare`, and `evaluate`.

The area has a slot of one vector for each input, each result, and each value that leaves its
segment. `prepare` does the work that needs no bias.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from codegen import ir
from codegen.ir import Expr
from codegen.native.code import REAL, TRUTH, Code, Value
from codegen.native.elementary import FUNCTIONS, power
from codegen.native.plan import Segment, cost, plan
from codegen.tools import ToolError

_AREA = "%area"
_LITERALS = ("number", "constant")
# A short kernel takes two vectors at once, since each step waits for the one before it.
_SHORT, _LANES = 1500, 8


@dataclass(frozen=True)
class Listing:
    """A kernel as text, for any processor. Its inputs, and then its results, take the first slots.

    An input is (op, value) of its leaf. Each of `needs` has a bit for each input behind a result.
    """

    text: str
    lanes: int
    slots: int
    inputs: list[tuple[str, object]]
    needs: list[int]
    truths: list[bool]
    cost: int


def _bare(expr: Expr, args: tuple[Expr, ...]) -> Expr:
    if expr.op in ("let", "limit"):
        return args[0]
    if expr.op == "probe" and len(expr.value) > 1:
        return ir.node("-", *(ir.node("probe", value=(name,)) for name in expr.value))
    return ir.node(expr.op, *args, value=expr.value)


def _kind(expr: Expr) -> str:
    return TRUTH if expr.op in ir.CONDITIONS else REAL


class _Printer:
    def __init__(self, lanes: int, places: dict[Expr, int]) -> None:
        self.code, self.places, self.slots = Code(lanes), places, len(places)
        self._spare: list[int] = []
        self._states: dict[Expr, int] = {}

    def _fresh(self, count: int = 1) -> int:
        self.slots += count
        return self.slots - count

    def _load(self, slot: int, kind: str = REAL) -> Value:
        return self.code.load(_AREA, slot * self.code.lanes, kind)

    def _store(self, value: Value, slot: int) -> None:
        self.code.store(value, _AREA, slot * self.code.lanes)

    def _literal(self, expr: Expr) -> Value:
        return self.code.value(expr.value[1] if expr.op == "constant" else expr.value)

    def _straight(self, roots: Sequence[Expr], known: dict[Expr, Value]) -> list[Value]:
        for expr in ir.walk(roots):
            if expr.op in _LITERALS:
                known[expr] = self._literal(expr)
            elif expr not in known:
                known[expr] = self._computed(expr, known.__getitem__)
        return [known[root] for root in roots]

    def _loop(self, expr: Expr, given: list[Value]) -> None:
        """Each lane leaves the loop by itself, and then keeps its states."""
        body, code, count = expr.value, self.code, len(expr.value.results)
        first = self._states[expr] = self._fresh(count)
        for at, value in enumerate(given[:count]):
            self._store(value, first + at)
        known: dict[Expr, Value] = {}

        def goes_on() -> str:
            states = [self._load(first + at) for at in range(count)]
            known.update(zip(body.arguments, [*states, *given[count:]], strict=True))
            return code.any(self._straight([body.condition], known)[0])

        with code.counting(0, body.passes, goes_on=goes_on):
            for at, new in enumerate(self._straight(body.results, known)):
                self._store(known[body.condition].pick(new, known[body.arguments[at]]), first + at)

    def _computed(self, expr: Expr, value_of: Callable[[Expr], Value]) -> Value:
        if expr.op == "item":
            return self._load(self._states[expr.args[0]] + expr.value)
        given = [value_of(each) for each in expr.args]
        match expr.op:
            case "routine":
                self._loop(expr, given)
                return self.code.value(0.0)
            case "let" | "limit":
                return given[0]
            case "result":
                return given[0].pick(1, 0) if given[0].kind == TRUTH else given[0]
            case "neg":
                return -given[0]
            case "not":
                return ~given[0]
            case "select":
                return given[0].pick(*given[1:])
            case "pow":
                return power(*given)
            case "call" if expr.value not in FUNCTIONS:
                raise ToolError(f"The function {expr.value} has no native form. Use numpy_module.")
            case "call":
                return FUNCTIONS[expr.value](*given)
        return self.code.binary({"and": "&", "or": "|"}.get(expr.op, expr.op), *given)

    def _segment(
        self, segment: Segment, held: dict[Expr, Value], last_far: dict[Expr, Expr | None]
    ) -> None:
        """`held` has the values in registers. `last_far` is as `_last_far_uses` gives it."""

        def value_of(expr: Expr) -> Value:
            if expr.op in _LITERALS:
                return self._literal(expr)
            return held[expr] if expr in held else self._load(self.places[expr], _kind(expr))

        def steps() -> None:
            for expr in segment.steps:
                held[expr] = self._computed(expr, value_of)
                for done in dict.fromkeys(each for each in expr.args if last_far.get(each) is expr):
                    self._spare.append(self.places[done])
                if expr in last_far:
                    is_lasting = last_far[expr] is None or not self._spare
                    self.places[expr] = self._fresh() if is_lasting else self._spare.pop()
                if expr in self.places:
                    self._store(held[expr], self.places[expr])

        if segment.mask is None:
            steps()
            return
        with self.code.only_if(self.code.any(value_of(segment.mask))):
            steps()
        for expr in segment.steps:
            del held[expr]

    def part(
        self, name: str, functions: list[list[Segment]], last_far: dict[Expr, Expr | None]
    ) -> None:
        area = [f"ptr noalias align 64 {_AREA}"]
        for at, segments in enumerate(functions):
            held: dict[Expr, Value] = {}
            with self.code.function(f"{name}{at}", area):
                for segment in segments:
                    self._segment(segment, held, last_far)
        with self.code.function(name, area):
            self.code.lines += [
                f"call void @{name}{at}(ptr {_AREA})" for at in range(len(functions))
            ]


def _last_far_uses(functions: list[list[Segment]]) -> dict[Expr, Expr | None]:
    """For each value that needs a slot, the step after which that is free, or None for never."""
    home: dict[Expr, object] = {}
    found: dict[Expr, Expr | None] = {}
    for function in functions:
        for segment in function:
            for expr in segment.steps:
                home[expr] = segment if segment.mask else function
                for each in (*expr.args, segment.mask):
                    is_near = each not in home or home[each] is function or home[each] is segment
                    if each and not is_near and each.op != "routine" and found.get(each, expr):
                        is_lasting = each is segment.mask or each.static != expr.static
                        found[each] = None if is_lasting else expr
    return found


def emit_llvm(roots: Sequence[Expr]) -> Listing:
    bare = ir.rewrite(roots, _bare)
    results = [ir.node("result", bare[root], value=at) for at, root in enumerate(roots)]
    order = ir.walk(results)
    leaves = [each for each in order if not each.args and each.op not in _LITERALS]
    needs = {leaf: 1 << at for at, leaf in enumerate(leaves)}
    for expr in order:
        for argument in expr.args:
            needs[expr] = needs.get(expr, 0) | needs.get(argument, 0)
    fixed, moving = plan(results)
    work = sum(cost(each) for each in order if each.args and not each.static)
    lanes = _LANES * (2 if 0 < work < _SHORT else 1)
    printer = _Printer(lanes, {expr: at for at, expr in enumerate([*leaves, *results])})
    last_far = _last_far_uses([*fixed, *moving])
    printer.part("prepare", fixed, last_far)
    printer.part("evaluate", moving, last_far)
    return Listing(
        printer.code.text,
        lanes,
        printer.slots,
        [(leaf.op, leaf.value) for leaf in leaves],
        [needs[each] for each in results],
        [_kind(each.args[0]) == TRUTH for each in results],
        work,
    )

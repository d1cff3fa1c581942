"""Orders the graph into statements and if-blocks, for a language whose branches are lazy.

Work stays inside the guard that needs it: an unnamed expression is never lifted out of one, and a
named value that only one arm uses moves into that arm, so that the other arm skips it. A choice and
a limiter each stand alone on the right of an assignment, since some compilers misread them inside
an expression.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import cast

from codegen import ir
from codegen.ir import Expr
from codegen.passes.analyse import Guard, guarded_arguments, outermost
from codegen.passes.statements import Assign, Branching, Report, Statement, Switched, variable
from codegen.passes.statements import merged as merged
from codegen.passes.titles import Titles
from modelspec.records import Rule
from modelspec.routines import FORMAL_MARK

Scope = tuple[Hashable, ...]

# In operations. A statement may run over a few lines, and a `?:` keeps to one.
_LONGEST_STATEMENT, _LONGEST_CHOICE = 60, 5
_STANDING_ALONE = ("select", "limit")


def _is_costly(expr: Expr) -> bool:
    if expr.op in {"let", "tuple", *ir.CONDITIONS}:
        return False
    return expr.op in ("call", "pow", "/", "routine") or any(map(_is_costly, expr.args))


def _limits(expr: Expr) -> bool:
    return expr.op == "limit" or (expr.op in ("select", "neg") and any(map(_limits, expr.args)))


def _is_under_bias(scope: Scope) -> bool:
    """A step of a scope is an arm of a choice, or the nodes of a collapse."""
    choices = (step[0] for step in scope if isinstance(step, tuple))
    return any(not (isinstance(each, Expr) and each.static) for each in choices)


def _is_within(scope: Scope, outer: Scope) -> bool:
    return scope[: len(outer)] == outer


def _common(scopes: Sequence[Scope]) -> Scope:
    shared = scopes[0]
    while not all(_is_within(scope, shared) for scope in scopes):
        shared = shared[:-1]
    return shared


@dataclass
class Schedule:
    """Call `value` for each root in its scope; the statements gather in `blocks`.

    Work that needs no bias comes first, and what is `hoistable` leaves its guard to join it.
    OpenVAF runs that once, but repeats whatever stands under or after a test on bias, so the
    messages of `rules` come first too. `meanings` says what each root is, to name its parts by.
    `switches` holds the tests on parameters that each value is needed under. A value that several
    arms share has to stand before them, and gets these tests again there.
    """

    roots: Sequence[tuple[Expr, Scope]]
    rank: Mapping[str, int]
    hoistable: Container[Expr]
    meanings: Mapping[Expr, str]
    rules: Sequence[tuple[Rule, Expr]] = ()
    switches: Mapping[Expr, Sequence[Guard]] = field(default_factory=dict)
    blocks: dict[Scope, list[Statement]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._homes: dict[Expr, list[Scope]] = {}
        self._uses: Counter[tuple[Expr, Scope]] = Counter()
        self._named: dict[Scope, list[Expr]] = {}
        self._done: dict[tuple[Expr, Scope], tuple[Expr, int]] = {}
        self._fixed: list[Expr] = []
        self._temporaries = 0
        self._is_set_up = False
        self._placed: set[Expr] = set()
        self._outputs: dict[Expr, tuple[Expr, ...]] = {}
        self._titles = Titles({root: self.meanings.get(root, "test") for root, _ in self.roots})
        needed: dict[Expr, list[Scope]] = {}
        for root, scope in self.roots:
            needed.setdefault(root, []).append(scope)
        for expr in reversed(ir.walk(list(needed))):
            scopes = needed[expr]
            is_declared = (
                expr.value in self.rank
                if expr.op == "let"
                else expr.op == "select" and bool(expr.value)
            )
            self._homes[expr] = [_common(scopes)] if is_declared else outermost(scopes)
            if expr.op == "let" and _limits(expr.args[0]):
                # The limiter keeps state, so it runs on every iteration.
                self._homes[expr] = [()]
            is_worth = expr.op not in {"neg", "tuple", "pick", *ir.CONDITIONS} and any(
                map(_is_under_bias, scopes)
            )
            if is_worth and expr in self.hoistable:
                self._homes[expr] = [()]
                self._uses[expr, ()] += 1
            self._uses.update((expr, self._home(expr, scope)) for scope in scopes)
            for home in self._homes[expr]:
                if expr.op == "let":
                    self._named.setdefault(home, []).append(expr)
                for argument, guard in guarded_arguments(expr):
                    if not expr.static and argument.static and _is_costly(argument):
                        self._fixed.append(argument)
                    inner = (*home, (expr, guard[1])) if guard else home
                    needed.setdefault(argument, []).append(inner)

    def open(self, scope: Scope) -> list[Statement]:
        """Starts a block with the named values that live in it, in the declared order."""
        block = self.blocks.setdefault(scope, [])
        named = self._named.get(scope, [])[::-1]
        declared = sorted(
            (e for e in named if e.value in self.rank), key=lambda e: self.rank[e.value]
        )
        static = [e for e in declared if e.static]
        static += [e for e in named if e.static and e.value not in self.rank]
        if not scope:
            unnamed = [e for e in reversed(self._fixed) if self._homes[e] == [()]]
            unnamed += [e for e in self._homes if e.op == "gmin"]
            # A second use earns each a variable of its own.
            self._uses.update((expr, scope) for expr in unnamed)
            static += unnamed
        for expr in static:
            self.value(expr, scope)
        for rule, condition in () if scope else self.rules:
            block.append(Report(self.value(condition, scope), rule))
        self._is_set_up |= not scope
        for expr in declared:
            self.value(expr, scope)
        return block

    def value(self, expr: Expr, scope: Scope) -> Expr:
        """What to print for an expression, once the statements that it needs are in place."""
        return self._sized(expr, scope)[0]

    def _home(self, expr: Expr, scope: Scope) -> Scope:
        return next(home for home in self._homes[expr] if _is_within(scope, home))

    def _sized(self, expr: Expr, scope: Scope, name: Expr | None = None) -> tuple[Expr, int]:
        if expr.op == "gmin":
            # A simulator looks gmin up by its name, so that is done once.
            if (expr, ()) not in self._done:
                self._done[expr, ()] = self._assigned(variable("gmin "), expr, ())
            return self._done[expr, ()]
        if not expr.args:
            return expr, 0
        home = self._home(expr, scope)
        # A long sum leans left, so going down its spine first keeps the recursion shallow.
        spine = [expr]
        while (first := spine[-1].args[0]).op in ("+", "-", "*") and spine[-1].op != "let":
            if (first, self._home(first, home)) in self._done:
                break
            spine.append(first)
        for each in reversed(spine):
            key = each, self._home(each, home)
            if key not in self._done:
                self._done[key] = self._computed(*key, name if each is expr else None)
                self._switch_off(*key)
        return self._done[expr, home]

    def _switch_off(self, expr: Expr, home: Scope) -> None:
        """Puts the statement that has just assigned a value under the tests that it needs."""
        block, (value, _) = self.blocks[home], self._done[expr, home]
        # A name may stand for a value that was assigned before, and that others need too.
        is_new = block and value in block[-1].targets and value not in self._placed
        self._placed.update(block[-1].targets if is_new else ())
        if not (is_new and self._is_set_up) or _limits(expr):
            return
        passed = {(s[0].args[0], s[1]) for s in home if isinstance(s, tuple) and s[-1] in (0, 1)}
        for condition, outcome in (g for g in self.switches.get(expr, ()) if g not in passed):
            if test := self._if_known(condition):
                test, last = test if outcome else ir.negation(test), block.pop()
                if not (block and isinstance(block[-1], Switched) and block[-1].condition is test):
                    block.append(Switched(test, [], [], ()))
                cast(Switched, block[-1]).then.append(last)
                return

    def _if_known(self, test: Expr) -> Expr | None:
        if test.op in ir.CONDITIONS:
            parts = list(map(self._if_known, test.args))
            return ir.node(test.op, *filter(None, parts), value=test.value) if all(parts) else None
        known, size = self._done.get((test, ()), (None, 0)) if test.args else (test, 0)
        return None if size or test.op == "gmin" else known

    def _computed(self, expr: Expr, home: Scope, name: Expr | None) -> tuple[Expr, int]:
        if expr.op == "let":
            target = variable(expr.value)
            value, _ = self._sized(expr.args[0], home, target)
            return self._assigned(target, value, home)
        if expr.op == "pick":
            self._sized(expr.args[0], home)
            return variable(expr.args[0].value[expr.value]), 0
        if expr.op == "select" and expr.value:
            return self._all_selected(expr, home), 0
        if expr.op == "select":
            value, size = self._selected(expr, home, name)
        else:
            parts = [self._sized(argument, home) for argument in expr.args]
            value = ir.node(expr.op, *(part for part, _ in parts), value=expr.value)
            size = 1 + sum(size for _, size in parts)
        if expr.op == "item":
            results = self._outputs.get(parts[0][0])
            value = (
                results[expr.args[0].value.returned.index(expr.value)] if results else parts[0][0]
            )
            size -= 1
        if expr.op == "routine" and len(expr.value.returned) > 1:
            return self._called(value, home), 0
        shared = self._uses[expr, home] > 1 and not (expr.op == "neg" and size == 1)
        is_apart = shared or size >= _LONGEST_STATEMENT or expr.op in _STANDING_ALONE
        if size and expr.op not in ir.CONDITIONS and is_apart:
            return self._assigned(name or self._temporary(expr), value, home)
        return value, size

    def _selected(self, expr: Expr, home: Scope, name: Expr | None) -> tuple[Expr, int]:
        condition, size = self._sized(expr.args[0], home)
        target, blocks, arms = name or self._temporary(expr), [], []
        for arm, outcome in zip(expr.args[1:], (True, False), strict=True):
            scope = (*home, (expr, outcome))
            blocks.append(self.open(scope))
            is_own = arm.op in _STANDING_ALONE and self._uses[arm, scope] == 1
            value, arm_size = self._sized(arm, scope, target if is_own else None)
            arms.append(value)
            size += arm_size
        if not any(blocks) and size < _LONGEST_CHOICE:
            return self._assigned(target, ir.node("select", condition, *arms), home)
        for arm, outcome in zip(arms, (True, False), strict=True):
            self._assigned(target, arm, (*home, (expr, outcome)))
        self.blocks[home].append(Branching(condition, blocks[0], blocks[1], (target,)))
        return target, 0

    def _all_selected(self, expr: Expr, home: Scope) -> Expr:
        """A choice between two tuples, whose value holds the names of their members."""
        condition, targets, blocks = (
            self.value(expr.args[0], home),
            tuple(map(variable, expr.value)),
            [],
        )
        for arm, outcome in zip(expr.args[1:], (True, False), strict=True):
            blocks.append(self.open(scope := (*home, (expr, outcome))))
            for target, member in zip(targets, arm.args, strict=True):
                is_own = member.op in _STANDING_ALONE and self._uses[member, scope] == 1
                self._assigned(
                    target, self._sized(member, scope, target if is_own else None)[0], scope
                )
        self.blocks[home].append(Branching(condition, blocks[0], blocks[1], targets))
        return targets[0]

    def _called(self, call: Expr, home: Scope) -> Expr:
        states = (call.value.arguments[at].value for at in call.value.returned)
        first, *others = (self._fresh(f"{name.partition(FORMAL_MARK)[0]} last") for name in states)
        whole = ir.node("routine", *call.args, *others, value=call.value)
        self.blocks[home].append(Assign(first, whole, tuple(others)))
        self._outputs[first] = first, *others
        return first

    def _temporary(self, expr: Expr) -> Expr:
        return self._fresh(self._titles(expr))

    def _fresh(self, title: str) -> Expr:
        self._temporaries += 1
        return variable(f"{title}{FORMAL_MARK}t{self._temporaries}")

    def _assigned(self, target: Expr, value: Expr, home: Scope) -> tuple[Expr, int]:
        if value is not target:
            self.blocks[home].append(Assign(target, value))
        return target, 0

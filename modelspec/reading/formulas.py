"""Terms as sympy expressions and named values, in the order of operations that the file has."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import sympy

from modelspec.functions import BY_NAME
from modelspec.reading.network import reached
from modelspec.reading.terms import COMPARISONS, CONDITIONS, LIMEXP_TOP, Loop, Term
from modelspec.reading.tokens import Place
from modelspec.records import AMBIENT, Definition, Node, symbol
from modelspec.routines import formal, function, make_routine

MAX_PASSES = 100_000
# A part that is deeper, or that is used twice and is larger, gets a name.
_DEEPEST, _LARGEST_COPY = 16, 6
_RELATIONS = dict(
    zip(COMPARISONS, (sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge, sympy.Eq, sympy.Ne), strict=True)
)
_RAW: dict[str, Any] = {"evaluate": False}
# Zero, in a form that nothing folds. An undefined constant, such as 1/0, rests on it.
_LATE_ZERO = sympy.Min(AMBIENT, 0, **_RAW)


def _choice(test: sympy.Basic, then: sympy.Expr, otherwise: sympy.Expr) -> sympy.Expr:
    return sympy.Piecewise((then, test), (otherwise, True), **_RAW)


@function
def limited_exp(x: sympy.Expr) -> sympy.Expr:
    knee = math.log(LIMEXP_TOP)
    return _choice(x > knee, sympy.Mul(LIMEXP_TOP, x + (1 - knee), **_RAW), sympy.exp(x))


def _negated(e: sympy.Expr) -> sympy.Expr:
    return -e if e.is_Number else sympy.Mul(sympy.S.NegativeOne, e, **_RAW)


def _as_value(e: sympy.Basic, term: Term) -> sympy.Expr:
    return _choice(e, sympy.S.One, sympy.S.Zero) if term.op in CONDITIONS else e


def operation(term: Term, parts: list[Any]) -> Any:
    """The term's own operation, on the expressions of its arguments."""
    op = term.op
    if op == "number":
        is_whole = term.value.is_integer() and abs(term.value) < 1e6
        return sympy.Integer(int(term.value)) if is_whole else sympy.Float(term.value)
    if op in ("and", "or", "not"):
        return {"and": sympy.And, "or": sympy.Or, "not": sympy.Not}[op](*parts, **_RAW)
    args = [_as_value(part, each) for part, each in zip(parts, term.args, strict=True)]
    if op == "select":
        return _choice(parts[0], *args[1:])
    if op not in ("as", "named") and (
        args[-1].is_zero if op == "/" and args[-1].is_Number else all(e.is_Number for e in args)
    ):
        args[-1] = sympy.Add(args[-1], _LATE_ZERO, **_RAW)
    a, b = args[0], args[-1]
    if op in COMPARISONS:
        if a.is_Symbol and a.name.startswith("$p") and op == "!=" and b == 0:
            return sympy.Gt(a, b, **_RAW)
        return _RELATIONS[op](a, b, **_RAW)
    match op:
        case "as" | "named":
            return a
        case "+" | "-":
            return sympy.Add(a, b if op == "+" else _negated(b), **_RAW)
        case "*" | "/":
            return sympy.Mul(a, b if op == "*" else sympy.Pow(b, -1, **_RAW), **_RAW)
        case "neg":
            return _negated(a)
        case "pow" | "sqrt":
            return sympy.Pow(a, b if op == "pow" else sympy.S.Half, **_RAW)
        case "limexp":
            return limited_exp(a)
        case "max" | "min" if term.args[1].moves:
            # sympy sorts the arguments of Max, and their order decides the slope at a tie.
            return _choice((sympy.Gt if op == "max" else sympy.Lt)(a, b, **_RAW), a, b)
    return BY_NAME[op].sympy(*args, **_RAW)


def _loop_of(term: Term) -> Loop | None:
    return max(term.formals, key=lambda each: each.value[2]).value[0] if term.formals else None


class Formulas:
    """`leaf` gives the symbol of an input or a probe, and `node` a node by its name in the file.

    The last value of a variable has its plain name, and earlier ones are numbered. `taken` holds
    the names in use.
    """

    def __init__(
        self,
        roots: list[Term],
        leaf: Callable[[Term], sympy.Expr],
        node: Callable[[str], Node],
        taken: set[str],
        place: Place,
    ) -> None:
        self.definitions: dict[str, Definition] = {}
        self._leaf, self._node, self._taken = leaf, node, taken
        self._known: dict[Term, Any] = {}
        self._locals: dict[Loop, list[tuple[sympy.Symbol, sympy.Expr]]] = {}
        self._results: dict[Loop, Mapping[int, sympy.Expr]] = {}
        self._counts: Counter[str] = Counter()
        self._order = order = reached(roots)
        self._live = set(order)
        self._names = self._choose_names(self._to_name(roots), place)
        for term in order:
            self._known[term] = self._formula(term)

    def __call__(self, term: Term) -> sympy.Expr:
        return _as_value(self._known[term], term)

    def test(self, term: Term) -> sympy.Basic:
        return sympy.true if term.op == "number" and term.value else self._known[term]

    def _users(self, roots: list[Term]) -> dict[Term, list[Term | None]]:
        users: dict[Term, list[Term | None]] = {term: [] for term in self._order}
        for term in roots:
            users[term].append(None)
        for term in self._order:
            parts = term.args
            if term.op == "formal":
                loop, at = term.value[0], term.value[0].formals.index(term)
                parts = loop.firsts[at], loop.nexts[at], loop.condition
            for each in parts:
                users[each].append(term)
        return users

    def _to_name(self, roots: list[Term]) -> dict[Term, None]:
        self._used_by = users = self._users(roots)
        found, sizes, depths, choices = (
            dict[Term, None](),
            dict[Term, int](),
            dict[Term, int](),
            set[Term](),
        )
        for term in self._order:
            own = [each for each in term.args if each not in found]
            size, depth = (
                1 + sum(sizes[e] for e in own),
                1 + max((depths[e] for e in own), default=0),
            )
            mine, is_test = users[term], term.op in CONDITIONS
            if term.op in ("select", "max", "min") or any(
                e in choices or e.op in CONDITIONS for e in own
            ):
                choices.add(term)
            # sympy would fold a choice inside a comparison out, at any cost.
            is_compared = any(each and each.op in (*COMPARISONS, "max", "min") for each in mine)
            is_wanted = term.op in ("ddx", "limit") or any(
                each and each.op == "ddx" for each in mine
            )
            is_large = depth > _DEEPEST or (len(mine) > 1 and size > _LARGEST_COPY)
            if term.op == "named":
                is_wanted |= is_large or is_compared or not self._is_an_arm(term)
            elif is_test:
                choices.discard(term)
                is_wanted = is_compared or size > 200 or depth > 2 * _DEEPEST
            elif term.args:
                is_wanted |= is_large or (term in choices and is_compared)
                is_wanted &= (
                    term.op in ("ddx", "limit")
                    or len(mine) > 1
                    or not mine[0]
                    or mine[0].op != "named"
                )
            if is_wanted:
                found[term] = None
            sizes[term], depths[term] = size, depth
        return found

    def _is_an_arm(self, term: Term) -> bool:
        """An assignment under an `if` that only the variable's merged value uses."""
        users = self._used_by[term]
        if term.value.merged or len(users) > 1 or not users[0] or users[0].op != "select":
            return False
        outer = self._used_by[users[0]][0]
        return bool(outer and outer.op == "named" and outer.value.name == term.value.name)

    def _choose_names(
        self, wanted: dict[Term, None], place: Place
    ) -> dict[Term, tuple[str, Place]]:
        stems: dict[Term | None, tuple[str, Place]] = {None: ("flow", place)}
        for term in reversed(self._order):
            owner = next(
                (stems[each] for each in self._used_by[term] if each in stems), stems[None]
            )
            stems[term] = (
                (term.value.name.replace("$", "_")[:50], term.value.place)
                if term.op == "named"
                else owner
            )
        last = {stems[each][0]: each for each in wanted if each.op == "named" and not each.formals}
        plain = {term: name for name, term in last.items() if name not in self._taken}
        self._taken |= last.keys()
        return {
            term: (plain.get(term) or next(self._numbered(stems[term][0], term)), stems[term][1])
            for term in wanted
        }

    def _numbered(self, stem: str, term: Term) -> Iterator[str]:
        stem += "" if term.op == "named" else "_slope" if term.op == "ddx" else "_part"
        while True:
            self._counts[stem] += 1
            if (name := f"{stem}_{self._counts[stem]}") not in self._taken:
                self._taken.add(name)
                yield name

    def _formula(self, term: Term) -> Any:
        parts, more = [self._known[each] for each in term.args], dict[str, Any]()
        if term.op in ("input", "probe", "flow"):
            value = self._leaf(term)
        elif term.op == "formal":
            value = formal(term.value[1].replace("$", "_"))
        elif term.op == "item":
            value = self._looped(term.value[0])[term.value[1]]
        elif term.op == "ddx":
            value, more = parts[0], {"slope_by": self._node(term.value[0])}
        elif term.op == "limit":
            value, more = parts[0], {"limit": tuple(map(self, term.args[1:]))}
        elif term.op in CONDITIONS and any(self._is_named_test(each) for each in term.args):
            value = self._over_named_tests(term, parts)
        else:
            value = operation(term, parts)
        if term not in self._names:
            return value
        (name, place), loop = self._names[term], _loop_of(term)
        named = formal(name) if loop else symbol(name)
        if loop:
            self._locals.setdefault(loop, []).append((named, _as_value(value, term)))
        else:
            self.definitions[name] = Definition(
                name, _as_value(value, term), None, "", place.origin, **more
            )
        return sympy.Gt(named, 0, **_RAW) if term.op in CONDITIONS else named

    def _is_named_test(self, term: Term) -> bool:
        return term.op in CONDITIONS and term in self._names

    def _over_named_tests(self, term: Term, parts: list[Any]) -> Any:
        if term.op not in COMPARISONS:
            return operation(term, parts)
        sides = (
            part.lhs if each.op in CONDITIONS else part
            for part, each in zip(parts, term.args, strict=True)
        )
        return _RELATIONS[term.op](*sides, **_RAW)

    def _looped(self, loop: Loop) -> Mapping[int, sympy.Expr]:
        if loop not in self._results:
            states = [at for at, each in enumerate(loop.formals) if each in self._live]
            own, nexts = ([self(each[at]) for at in states] for each in (loop.formals, loop.nexts))
            steps, name = self._locals.get(loop, []), f"loop_at_{loop.place.line}"
            # The condition is tested before a pass, so it cannot use the names of one.
            condition = self.test(loop.condition)
            for local, value in reversed(steps):
                if condition.has(local):
                    with sympy.evaluate(False):
                        condition = condition.xreplace({local: value})
            routine = make_routine(name, own, nexts, steps, condition, MAX_PASSES)
            routine = replace(routine, origin=loop.place.origin)
            values = routine.applied([self(loop.firsts[at]) for at in states])
            self._results[loop] = dict(zip(states, values, strict=True))
        return self._results[loop]

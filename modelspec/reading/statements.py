"""Runs statements on terms. Where a test is no number, both arms run and their results merge."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import lark

from modelspec.reading import terms
from modelspec.reading.expressions import Expressions, Variable, binary, outside
from modelspec.reading.interface import Function, Interface
from modelspec.reading.parse import Tree, place_of
from modelspec.reading.terms import Loop, Naming, Path, Term, test_of
from modelspec.reading.tokens import Place

MAX_STEPS, MAX_UNROLLED = 100_000, 1000

Work = Callable[[], Any]


class TooLong(Exception):
    """The block takes more than MAX_STEPS statements."""


class _NeedsUnrolling(Exception):
    def __init__(self, refusal: Exception) -> None:
        self.refusal = refusal


class Statements(Expressions):
    """`values` holds the variables that have been assigned, and `path` the tests passed so far."""

    unrolls = False

    def __init__(self, interface: Interface) -> None:
        super().__init__()
        self.interface, self.scopes = interface, [interface.scopes[0]]
        self.values: dict[Variable, Term] = {}
        self.path: Path = ()
        self.loops: list[Loop] = []
        self.steps = 0
        self.place = interface.place
        # For each arm that is running, what the variables that it has assigned held before.
        self._journals: list[dict[Variable, Term | None]] = [{}]
        self._block_scopes: dict[int, dict[str, Any]] = {}
        self._calling: list[str] = []

    def run(self, statement: Tree) -> None:
        self.steps += 1
        if self.steps > MAX_STEPS:
            raise TooLong
        getattr(self, f"_{statement.data}")(*statement.children)

    def read(self, variable: Variable, name: Any) -> Term:
        return self.values.get(variable) or terms.number(0, variable.is_integer)

    def assign(self, variable: Variable, value: Term, place: Place, merged: bool = False) -> None:
        value = terms.rounded(value) if variable.is_integer else terms.typed(value, False)
        self._set(variable, terms.named(Naming(variable.name, place, merged), value))

    def not_constant(self, node: Any, construct: str) -> Exception:
        """In a loop whose count is a constant, it may be one in each pass."""
        refusal = outside(node, construct)
        return _NeedsUnrolling(refusal) if self.loops else refusal

    def _set(self, variable: Variable, value: Term) -> None:
        self._journals[-1].setdefault(variable, self.values.get(variable))
        self.values[variable] = value

    def aside(self, work: Work, *tests: tuple[Term, bool]) -> dict[Variable, Term]:
        """What the work assigns, after which all is as it was."""
        path, self.path = self.path, (*self.path, *tests)
        self._journals.append({})
        try:
            work()
            return {variable: self.values[variable] for variable in self._journals[-1]}
        finally:
            self.path = path
            for variable, before in self._journals.pop().items():
                self.values.pop(variable)
                self.values |= {variable: before} if before else {}

    def either(self, test: Term, then: Work, otherwise: Work, place: Place) -> None:
        if test.op == "number":
            (then if test.value else otherwise)()
            return
        arms = self.aside(then, (test, True)), self.aside(otherwise, (test, False))
        for variable in arms[0] | arms[1]:
            before = self.values.get(variable) or terms.number(0, variable.is_integer)
            self.assign(
                variable,
                terms.select(test, *(arm.get(variable, before) for arm in arms)),
                place,
                True,
            )

    def _target(self, node: Tree) -> Variable:
        if node.data not in ("name", "element"):
            raise place_of(node).refuse("an output argument needs a variable.")
        name = node.children[0]
        found = self.element(*node.children) if node.data == "element" else self.meaning(name)
        if not isinstance(found, Variable):
            raise place_of(name).refuse(
                f"'{name}' is no real or integer variable, so it cannot be assigned."
            )
        return found

    def _declare(
        self, scope: dict[str, Any], declarations: Sequence[Any]
    ) -> list[tuple[Variable, Any]]:
        found = []
        for each in declarations:
            if each.data == "variables":
                found += self.interface.variables(scope, *each.children)
            elif each.data == "parameters":
                raise outside(each, "a parameter inside a block", "Move it to the module")
        return found

    def _nothing(self) -> None:
        pass

    def _attributed(self, *parts: Tree) -> None:
        self.run(parts[-1])

    def _assignment(self, target: Tree, expression: Tree) -> None:
        self.place = place_of(target)
        self.assign(self._target(target), self.value(expression), self.place)

    def _block(self, *parts: Tree) -> None:
        has_label = bool(parts) and parts[0].data == "label"
        if has_label:
            # A block's variables last from one evaluation to the next, but a function's do not.
            if self._calling or id(parts[0]) not in self._block_scopes:
                scope = self._block_scopes[id(parts[0])] = {}
                for variable, start in self._declare(scope, parts[0].children[1:]):
                    if start:
                        self.assign(variable, self.value(start), place_of(start))
            self.scopes.append(self._block_scopes[id(parts[0])])
        try:
            for statement in parts[has_label:]:
                self.run(statement)
        finally:
            del self.scopes[len(self.scopes) - has_label :]

    def _choice(self, condition: Tree, then: Tree, otherwise: Tree | None = None) -> None:
        other = partial(self.run, otherwise) if otherwise else self._nothing
        self.either(
            test_of(self.value(condition)), partial(self.run, then), other, place_of(condition)
        )

    def _cases(self, subject: Tree, *arms: Tree) -> None:
        value, work = self.value(subject), self._nothing
        for arm in (each for each in arms if each.data == "default_arm"):
            work = partial(self.run, arm.children[0])
        for *labels, statement in (each.children for each in reversed(arms) if each.data == "arm"):
            tests = (binary("==", value, self.value(label)) for label in labels)
            test = reduce(partial(terms.joined, "or"), tests)
            work = partial(
                self.either, test, partial(self.run, statement), work, place_of(labels[0])
            )
        work()

    def _for_loop(self, first: Tree, condition: Tree, step: Tree, body: Tree) -> None:
        self.run(first)
        self._while_loop(condition, lark.Tree("block", [lark.Tree("block", [body]), step]))

    def _repeat_loop(self, times: Tree, body: Tree) -> None:
        left, place = Variable("passes_left", True), place_of(times)
        self.assign(left, self.value(times), place)

        def one_pass() -> None:
            self.run(body)
            self.assign(left, binary("-", self.values[left], terms.ONE), place)

        self._loop(lambda: binary(">", self.values[left], terms.ZERO), one_pass, place)

    def _while_loop(self, condition: Tree, body: Tree) -> None:
        self._loop(
            lambda: test_of(self.value(condition)), partial(self.run, body), place_of(condition)
        )

    def _loop(self, test: Callable[[], Term], one_pass: Work, place: Place) -> None:
        refusal, passes = None, 0
        while not terms.is_number(first := test(), 0):
            if self.unrolls or (refusal and first.op == "number" and passes < MAX_UNROLLED):
                if first.op != "number":
                    raise TooLong
                one_pass()
                passes += 1
            elif refusal:
                raise _NeedsUnrolling(refusal) if self.loops else refusal
            else:
                try:
                    return self._as_loop(test, one_pass, place)
                except _NeedsUnrolling as need:
                    refusal = need.refusal

    def _as_loop(self, test: Callable[[], Term], one_pass: Work, place: Place) -> None:
        """The body runs on stand-ins for its variables, until it shows no further variable."""
        variables: list[Variable] = []
        while True:
            loop = Loop(
                place,
                firsts=[
                    self.values.get(each) or terms.number(0, each.is_integer) for each in variables
                ],
            )
            self.loops.append(loop)
            try:
                found = self.aside(partial(self._one_pass, loop, variables, test, one_pass))
            finally:
                self.loops.pop()
            if len(found) == len(variables):
                break
            variables = list(found)
        loop.nexts = [found[each] for each in variables]
        for at, variable in enumerate(variables):
            self.assign(variable, loop.item(at), place)

    def _one_pass(
        self, loop: Loop, variables: list[Variable], test: Callable[[], Term], one_pass: Work
    ) -> None:
        for variable in variables:
            formal = Term("formal", (), (loop, variable.name, len(self.loops)), variable.is_integer)
            formal.formals = frozenset([formal])
            loop.formals.append(formal)
            self._set(variable, formal)
        # NumPy runs both arms of a choice, and should not spin in the one that is not taken.
        loop.condition = terms.joined("and", terms.holds(self.path), test())
        self.path = ()
        one_pass()

    def call_function(self, name: Any, function: Function, arguments: list[Tree]) -> Term:
        if name in self._calling:
            raise outside(name, f"the recursion of {name}")
        if len(arguments) != len(function.arguments):
            raise place_of(name).refuse(f"{name} takes {len(function.arguments)} arguments.")
        place, result = place_of(name), Variable(f"{name}_value", function.is_integer)
        scope: dict[str, Any] = {str(name): result}
        self._declare(scope, function.declarations)
        for head in (each for each in function.declarations if each.data == "directions"):
            is_integer = "integer" in head.scan_values(lambda _: True)
            for each in head.children[-1].children:
                scope.setdefault(each, Variable(str(each), is_integer))
        if not all(isinstance(scope[each], Variable) for each, _ in function.arguments):
            raise outside(name, "an array or a string as an argument")
        pairs = [
            (scope[each], way, given)
            for (each, way), given in zip(function.arguments, arguments, strict=True)
        ]
        inputs = [(own, self.value(given)) for own, way, given in pairs if way != "output"]
        outer, self.scopes = self.scopes, [self.scopes[0], scope]
        self._calling.append(name)
        self.steps += 2

        def body() -> None:
            for own, value in inputs:
                self._set(
                    own, terms.rounded(value) if own.is_integer else terms.typed(value, False)
                )
            for statement in function.statements:
                self.run(statement)

        try:
            found = self.aside(body)
        finally:
            self.scopes = outer
            self._calling.pop()
        if shared := [each for each in found if outer[0].get(each.name) is each]:
            raise outside(name, f"a function that assigns the module's variable '{shared[0].name}'")
        for own, _, given in (each for each in pairs if each[1] != "input"):
            self.assign(self._target(given), found.get(own, terms.ZERO), place)
        return found.get(result) or terms.number(0, function.is_integer)

"""The intermediate representation: one immutable graph of expressions for a whole model.

Equal expressions are one object, so sharing is free and `is` compares them. A `let` node keeps an
intermediate's name. A `select` evaluates only the arm that it takes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from modelspec.errors import Origin
from modelspec.records import Declaration
from modelspec.records import Rule as Message

T = TypeVar("T")

COMPARISONS = {"<", "<=", ">", ">=", "==", "!="}
CONDITIONS = COMPARISONS | {"and", "or", "not"}


@dataclass(frozen=True, eq=False, slots=True, weakref_slot=True, repr=False)
class Expr:
    """`op` is an arithmetic or comparison sign, or one of the words below.

    Leaves: number, constant, parameter, probe, ambient, gmin, and inside a `Body`, argument and
    input. Others: let, call, pow, neg, select, and, or, not, limit, ddx, routine, which calls a
    body, and item, which takes one of its results.
    `static` means that bias does not move the value.
    """

    op: str
    args: tuple[Expr, ...]
    value: Any
    static: bool


_interned: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()


def node(op: str, *args: Expr, value: Any = None) -> Expr:
    key = (op, value, *map(id, args))
    found = _interned.get(key)
    if found is None:
        static = op not in ("probe", "argument")
        for argument in args:
            static = static and argument.static
        found = _interned[key] = Expr(op, args, value, static)
    return found


def number(value: float) -> Expr:
    return node("number", value=float(value) + 0.0)


ZERO, ONE, MINUS_ONE = number(0), number(1), number(-1)
TRUE, FALSE = node("<", ZERO, ONE), node("<", ONE, ZERO)


def _folded(a: Expr, b: Expr, operation: Callable[[float, float], float]) -> Expr | None:
    if a.op == b.op == "number" and b is not ZERO:
        result = operation(a.value, b.value)
        return number(result) if math.isfinite(result) else None
    return None


def is_negated(a: Expr) -> bool:
    return a.op == "neg" or (a.op == "number" and a.value < 0)


def neg(a: Expr) -> Expr:
    if a.op == "number":
        return number(-a.value)
    return a.args[0] if a.op == "neg" else node("neg", a)


def add(a: Expr, b: Expr) -> Expr:
    if a is ZERO or b is ZERO:
        return b if a is ZERO else a
    if is_negated(b):
        return sub(a, neg(b))
    if is_negated(a):
        return sub(b, neg(a))
    return _folded(a, b, float.__add__) or node("+", a, b)


def sub(a: Expr, b: Expr) -> Expr:
    if a is b:
        return ZERO
    if a is ZERO or b is ZERO:
        return neg(b) if a is ZERO else a
    if is_negated(b):
        return add(a, neg(b))
    if a.op == "neg":
        return neg(add(a.args[0], b))
    return _folded(a, b, float.__sub__) or node("-", a, b)


def mul(a: Expr, b: Expr) -> Expr:
    if a is ZERO or b is ZERO:
        return ZERO
    if a is ONE or b is ONE:
        return b if a is ONE else a
    if is_negated(a) or is_negated(b):
        return neg(mul(neg(a), b) if is_negated(a) else mul(a, neg(b)))
    return _folded(a, b, float.__mul__) or node("*", a, b)


def div(a: Expr, b: Expr) -> Expr:
    if a is ZERO or b is ONE:
        return a
    if is_negated(a) or is_negated(b):
        return neg(div(neg(a), b) if is_negated(a) else div(a, neg(b)))
    return _folded(a, b, float.__truediv__) or node("/", a, b)


def call(function: str, *args: Expr) -> Expr:
    return node("call", *args, value=function)


def power(base: Expr, exponent: Expr) -> Expr:
    """Whole powers become products, which hold for a negative base and at zero."""
    if base is ONE:
        return ONE
    is_whole = exponent.op == "number" and exponent.value.is_integer()
    if not is_whole and (square := unnamed(base)).op == "*" and square.args[0] is square.args[1]:
        # A root of x² has the slope of |x| at zero, which the chain rule would lose.
        return power(call("abs", square.args[0]), mul(number(2), exponent))
    if exponent.op != "number":
        return node("pow", base, exponent)
    order: float = exponent.value
    if order < 0:
        return div(ONE, power(base, neg(exponent)))
    if order == 0.5:
        return call("sqrt", base)
    if not order.is_integer() or order > 64:
        return node("pow", base, exponent)
    if order <= 1:
        return base if order else ONE
    half = power(base, number(order // 2))
    return mul(mul(half, half), base if order % 2 else ONE)


def select(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    if then.op == "select" and then.args[0] is condition:
        then = then.args[1]
    if otherwise.op == "select" and otherwise.args[0] is condition:
        otherwise = otherwise.args[2]
    if condition is TRUE or then is otherwise:
        return then
    return otherwise if condition is FALSE else node("select", condition, then, otherwise)


def negation(a: Expr) -> Expr:
    if a in (TRUE, FALSE):
        return FALSE if a is TRUE else TRUE
    return a.args[0] if a.op == "not" else node("not", a)


def both(a: Expr, b: Expr) -> Expr:
    if a is FALSE or b is TRUE or a is b:
        return a
    return b if a is TRUE or b is FALSE else node("and", a, b)


def either(a: Expr, b: Expr) -> Expr:
    if a is TRUE or b is FALSE or a is b:
        return a
    if a is FALSE or b is TRUE:
        return b
    return TRUE if a is negation(b) else node("or", a, b)


def let(name: str, value: Expr) -> Expr:
    return node("let", value, value=name)


def unnamed(expr: Expr) -> Expr:
    while expr.op == "let":
        expr = expr.args[0]
    return expr


_BUILDERS: dict[str, Callable[..., Expr]] = {
    "+": add,
    "-": sub,
    "*": mul,
    "/": div,
    "neg": neg,
    "select": select,
    "not": negation,
    "and": both,
    "or": either,
}


def rebuilt(expr: Expr, args: tuple[Expr, ...]) -> Expr:
    """The same operation on other arguments."""
    if args == expr.args:
        return expr
    builder = None if expr.value else _BUILDERS.get(expr.op)
    return builder(*args) if builder else node(expr.op, *args, value=expr.value)


def walk(roots: Iterable[Expr]) -> list[Expr]:
    """Every node once, after its arguments. No recursion, since chains grow with a mesh."""
    seen: dict[Expr, None] = {}
    path, pending = list[Expr](), [iter(roots)]
    while pending:
        for expr in pending[-1]:
            if expr in seen:
                continue
            if expr.args:
                path.append(expr)
                pending.append(iter(expr.args))
                break
            seen[expr] = None
        else:
            pending.pop()
            if path:
                seen[path.pop()] = None
    return list(seen)


def evaluate(root: Expr, known: dict[Expr, T], rule: Callable[[Expr, list[T]], T]) -> T:
    """A property of a node from those of its arguments. `known` keeps them between calls."""
    pending = [root]
    while root not in known:
        expr = pending[-1]
        if waiting := [each for each in expr.args if each not in known]:
            pending += waiting
        elif pending.pop() not in known:
            known[expr] = rule(expr, [known[each] for each in expr.args])
    return known[root]


Rule = Callable[[Expr, tuple[Expr, ...]], Expr]


def rewrite(roots: Iterable[Expr], rule: Rule) -> dict[Expr, Expr]:
    """Each node's replacement. `rule` gets the old node and its new arguments."""
    new: dict[Expr, Expr] = {}
    for expr in walk(roots):
        new[expr] = rule(expr, tuple([new[argument] for argument in expr.args]))
    return new


@dataclass(frozen=True, eq=False)
class Body:
    """A function, or with `passes` a loop whose results are the next values of its first arguments.

    An `argument` leaf may follow the bias, and an `input` leaf does not.
    """

    name: str
    arguments: tuple[Expr, ...]
    results: tuple[Expr, ...]
    condition: Expr = TRUE
    passes: int = 0
    returned: tuple[int, ...] = (0,)

    @property
    def roots(self) -> list[Expr]:
        return [*self.results, self.condition]

    def replaced(self, new: Mapping[Expr, Expr]) -> Body:
        results = tuple(new[each] for each in self.results)
        return replace(self, results=results, condition=new[self.condition])


@dataclass(frozen=True)
class NoiseTerm:
    name: str
    density: Expr
    exponent: Expr | None


@dataclass(frozen=True)
class Contribution:
    """static + d/dt stored, from the first node to the second or to the reference."""

    nodes: tuple[str, ...]
    static: Expr
    stored: Expr
    noise: tuple[NoiseTerm, ...]
    collapses_when: Expr | None
    origin: Origin
    initial: Expr | None = None

    @property
    def terms(self) -> list[Expr]:
        noise = [e for each in self.noise for e in (each.density, each.exponent) if e]
        return [self.static, self.stored, *noise, *filter(None, [self.initial])]


@dataclass(frozen=True)
class Program:
    declaration: Declaration
    contributions: tuple[Contribution, ...]
    collapses: tuple[tuple[tuple[str, ...], Expr], ...]
    outputs: tuple[Expr, ...]
    rules: tuple[tuple[Message, Expr], ...] = ()
    # By a parameter's name and "default", "low" or "high". No pass touches them.
    formulas: Mapping[tuple[str, str], Expr] = field(default_factory=dict)

    @property
    def roots(self) -> list[Expr]:
        terms = [term for each in self.contributions for term in each.terms]
        conditions = [each[1] for pairs in (self.collapses, self.rules) for each in pairs]
        return [*conditions, *terms, *self.outputs]

    @property
    def differentiated(self) -> list[Expr]:
        """The roots whose slopes by bias are taken."""
        terms = [term for each in self.contributions for term in (each.static, each.stored)]
        return [*terms, *(e.args[0] for e in walk(self.roots) if e.op == "ddx")]

    def rewritten(self, rule: Rule) -> Program:
        return self.replaced(rewrite(self.roots, rule))

    def replaced(self, new: Mapping[Expr, Expr]) -> Program:
        def moved(each: Contribution) -> Contribution:
            noise = tuple(
                NoiseTerm(n.name, new[n.density], n.exponent and new[n.exponent])
                for n in each.noise
            )
            condition = each.collapses_when and new[each.collapses_when]
            static, stored = new[each.static], new[each.stored]
            initial = each.initial and new[each.initial]
            return Contribution(each.nodes, static, stored, noise, condition, each.origin, initial)

        return replace(
            self,
            contributions=tuple(map(moved, self.contributions)),
            collapses=tuple((nodes, new[condition]) for nodes, condition in self.collapses),
            rules=tuple((rule, new[condition]) for rule, condition in self.rules),
            outputs=tuple(new[output] for output in self.outputs),
        )

"""Verilog-A's expressions, with its own rules for integers, as terms."""

from __future__ import annotations

import operator
from dataclasses import dataclass
from typing import Any

from modelspec.errors import suggestion
from modelspec.reading import terms
from modelspec.reading.parse import Tree, place_of
from modelspec.reading.terms import FUNCTIONS, Term, apply, number, select, test_of

_SCALES = {
    "T": 12,
    "G": 9,
    "M": 6,
    "K": 3,
    "k": 3,
    "m": -3,
    "u": -6,
    "n": -9,
    "p": -12,
    "f": -15,
    "a": -18,
}
_LEVELS = ("||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %", "**")
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs.split()}
_BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_ARITY = {"pow": 2, "min": 2, "max": 2, "atan2": 2, "hypot": 2}
_LARGEST_INTEGER = 2**31 - 1


def outside(node: Any, construct: str, mend: str = "Rewrite the model without it") -> Exception:
    return place_of(node).refuse(f"{construct} is outside the subset that is read. {mend}.")


def text_of(node: Any) -> str | None:
    """A string's characters, if the node is one."""
    if getattr(node, "data", None) != "text":
        return None
    return str(node.children[0][1:-1]).replace("\\n", " ").replace("\\t", " ").replace('\\"', '"')


def _literal(token: Any) -> Term:
    text = token.replace("_", "")
    value = float(f"{text[:-1]}e{_SCALES[text[-1]]}" if text[-1] in _SCALES else text)
    if value == float("inf"):
        raise place_of(token).refuse(f"{text[:40]} is too large for a double.")
    return number(value, text.isdigit() and value <= _LARGEST_INTEGER)


def _bitwise(sign: Any, a: Term, b: Term) -> Term:
    if a.is_integer and b.is_integer and b.op == "number":
        if (
            sign in ("<<", ">>")
            and 0 <= b.value < 31
            and (sign == "<<" or (a.op == "number" and a.value >= 0))
        ):
            scaled = apply("*" if sign == "<<" else "/", a, number(2**b.value))
            return terms.typed(scaled if sign == "<<" else apply("floor", scaled), True)
        if sign in _BITWISE and a.op == "number":
            return number(_BITWISE[sign](int(a.value), int(b.value)), True)
    if sign in _BITWISE and all(
        each.op in terms.CONDITIONS or each in (terms.ZERO, terms.ONE) for each in (a, b)
    ):
        return (
            apply("!=", a, b) if sign == "^" else terms.joined("and" if sign == "&" else "or", a, b)
        )
    raise outside(sign, f"'{sign}' on other than constants or comparisons")


def binary(sign: Any, a: Term, b: Term) -> Term:
    is_integer = a.is_integer and b.is_integer
    if sign in ("+", "-", "*") or sign in terms.COMPARISONS:
        return apply(str(sign), a, b, is_integer=is_integer)
    if sign == "/":
        return terms.truncated(apply("/", a, b)) if is_integer else apply("/", a, b)
    if sign == "%":
        return apply(
            "-", a, apply("*", b, terms.truncated(apply("/", a, b))), is_integer=is_integer
        )
    if sign == "**":
        return apply("pow", a, b)
    if sign in ("&&", "||"):
        return terms.joined("and" if sign == "&&" else "or", test_of(a), test_of(b))
    return _bitwise(sign, a, b)


@dataclass(eq=False)
class Variable:
    name: str
    is_integer: bool


class Expressions:
    """`scopes` give each name's meaning, the innermost last: a term, a variable, or an array."""

    def __init__(self) -> None:
        self.scopes: list[dict[str, Any]] = [{}]

    def value(self, node: Tree) -> Term:
        return getattr(self, f"_{node.data}")(*node.children)

    def read(self, variable: Variable, name: Any) -> Term:
        raise place_of(name).refuse(f"'{name}' is a variable, and only parameters can stand here.")

    def call(self, name: Any, arguments: list[Tree]) -> Term:
        """What is no mathematical function."""
        raise outside(name, f"{name} in a parameter's declaration")

    def meaning(self, name: Any) -> Any:
        for scope in reversed(self.scopes):
            if name in scope:
                return scope[name]
        hint = suggestion(name, [each for scope in self.scopes for each in scope][:2000])
        mend = hint if hint.startswith("Did") else "Declare it before this line."
        raise place_of(name).refuse(f"'{name}' is not declared. {mend}")

    def element(self, name: Any, index: Tree) -> Variable:
        array, at = self.meaning(name), self.value(index)
        if at.op != "number":
            raise self.not_constant(name, "an index that is not a constant")
        if not isinstance(array, dict) or at.value not in array:
            raise place_of(name).refuse(
                f"'{name}' has no element {at.value:g}. Check its declaration."
            )
        return array[at.value]

    def not_constant(self, node: Any, construct: str) -> Exception:
        return outside(node, construct)

    def _number(self, token: Any) -> Term:
        return _literal(token)

    def _text(self, token: Any) -> Term:
        raise outside(token, "a string as a value")

    def _list(self, first: Tree, *others: Tree) -> Term:
        raise outside(first, "an array as a value")

    def _port_flow(self, name: Any) -> Term:
        raise place_of(name).refuse(f"<{name}> belongs in a probe, such as I(<{name}>).")

    def _name(self, name: Any) -> Term:
        found = self.meaning(name)
        if isinstance(found, Variable):
            return self.read(found, name)
        if not isinstance(found, Term):
            raise outside(name, f"'{name}', a string or a whole array, as a value")
        return found

    def _element(self, name: Any, index: Tree) -> Term:
        return self.read(self.element(name, index), name)

    def _unary(self, sign: Any, operand: Tree) -> Term:
        value = self.value(operand)
        if sign == "!":
            return terms.negation(test_of(value))
        negated = apply("neg", value, is_integer=value.is_integer)
        return value if sign == "+" else negated if sign == "-" else binary("-", negated, terms.ONE)

    def _ternary(self, condition: Tree, then: Tree, otherwise: Tree) -> Term:
        return select(test_of(self.value(condition)), self.value(then), self.value(otherwise))

    def _chain(self, first: Tree, *rest: Any) -> Term:
        values, signs = [self.value(first)], list[Any]()
        for at in range(0, len(rest) + 1, 2):
            level = _PRECEDENCE[rest[at]] if at < len(rest) else -1
            while signs and _PRECEDENCE[signs[-1]] >= level:
                values[-2:] = [binary(signs.pop(), *values[-2:])]
            if at < len(rest):
                signs.append(rest[at])
                values.append(self.value(rest[at + 1]))
        return values[0]

    def _system(self, name: Any, *arguments: Tree) -> Term:
        return self._call(name, *arguments)

    def _call(self, name: Any, *arguments: Tree) -> Term:
        plain = name.removeprefix("$")
        if plain not in (*FUNCTIONS, *_ARITY, "abs", "limexp") or name in self.scopes[0]:
            return self.call(name, list(arguments))
        if len(arguments) != _ARITY.get(plain, 1):
            raise place_of(name).refuse(f"{name} takes {_ARITY.get(plain, 1)} arguments.")
        args = [self.value(each) for each in arguments]
        is_integer = plain in ("abs", "min", "max") and all(each.is_integer for each in args)
        return apply(FUNCTIONS.get(plain, plain), *args, is_integer=is_integer)

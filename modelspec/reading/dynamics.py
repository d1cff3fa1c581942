"""Takes ddt and noise out of a term, since the language keeps them apart from the flow."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from modelspec.reading import terms
from modelspec.reading.terms import ZERO, Term, apply, select


class Linear(NamedTuple):
    """`rest`, plus each ddt or noise source times its factor."""

    rest: Term
    factors: dict[Term, Term]

    def mapped(self, change: Callable[[Term], Term]) -> Linear:
        return Linear(
            change(self.rest), {atom: change(each) for atom, each in self.factors.items()}
        )


def _combined(a: Linear, b: Linear, join: Callable[[Term, Term], Term]) -> Linear:
    factors = {
        atom: join(a.factors.get(atom, ZERO), b.factors.get(atom, ZERO))
        for atom in a.factors | b.factors
    }
    return Linear(join(a.rest, b.rest), factors)


class Dynamics:
    """A ddt or a source that does not enter linearly becomes an unknown. `unknowns` lists those."""

    def __init__(self) -> None:
        self.unknowns: dict[Term, Term] = {}
        self._known: dict[Term, Linear] = {}

    def unknown(self, atom: Term) -> Term:
        return self.unknowns.setdefault(atom, Term("flow", (), atom))

    def plain(self, term: Term) -> Term:
        total, factors = self.linear(term)
        for atom, factor in factors.items():
            total = apply("+", total, apply("*", factor, self.unknown(atom)))
        return total

    def linear(self, term: Term) -> Linear:
        if not term.is_dynamic:
            return Linear(term, {})
        if term not in self._known:
            self._known[term] = self._split(term)
        return self._known[term]

    def _split(self, term: Term) -> Linear:
        op, args = term.op, term.args
        if op in ("ddt", "noise"):
            return Linear(ZERO, {term: terms.ONE})
        if op == "item":
            raise term.value[0].place.refuse(
                "a ddt or a noise source enters this loop. Keep it outside."
            )
        if op in ("named", "as"):
            rest, factors = self.linear(args[0])
            return Linear(terms.named(term.value, rest) if op == "named" else rest, factors)
        if op in ("+", "-"):
            return _combined(
                self.linear(args[0]), self.linear(args[1]), lambda a, b: apply(op, a, b)
            )
        if op == "select":
            test = self.plain(args[0])
            return _combined(
                self.linear(args[1]), self.linear(args[2]), lambda a, b: select(test, a, b)
            )
        if op == "neg":
            return self.linear(args[0]).mapped(lambda each: apply(op, each))
        if op in ("*", "/") and not args[1].is_dynamic:
            return self.linear(args[0]).mapped(
                lambda each: ZERO if terms.is_number(each, 0) else apply(op, each, args[1])
            )
        if op == "*" and not args[0].is_dynamic:
            return self.linear(args[1]).mapped(lambda each: apply(op, args[0], each))
        return Linear(Term(op, tuple(map(self.plain, args)), term.value, term.is_integer), {})

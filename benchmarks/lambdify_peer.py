"""A model as a sympy user would run it: flat expressions through `lambdify(cse=True)`.

The card's numbers go in first, so switches and unused effects fold away. The tuned peer also keeps
sympy from multiplying out its branches. The `plain` one does not, and on the larger models sympy
then takes too long to build it.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import sympy
from sympy import Add, Mul, Piecewise, exp
from sympy.codegen.numpy_nodes import logaddexp

from modelspec import Model, functions
from modelspec.constants import Quantity
from modelspec.records import AMBIENT, GMIN, symbol

IN_SYMPY = {
    functions.limexp: lambda x: Piecewise((exp(x), x < 80), (math.exp(80) * (x - 79), True)),
    functions.softplus: lambda x: logaddexp(0, x),
    functions.logistic: lambda x: 1 / (1 + exp(-x)),
    functions.softramp: functions.BY_NAME["softramp"].expansion,
}
# These go as opaque calls of the NumPy functions that sympy would print.
OPAQUE = {
    **{"<": "less", "<=": "less_equal", ">": "greater", ">=": "greater_equal"},
    logaddexp: "logaddexp",
    **{sympy.And: "logical_and", sympy.Or: "logical_or", sympy.Heaviside: "heaviside"},
    **{sympy.Max: "maximum", sympy.Min: "minimum", sympy.Abs: "absolute", sympy.sign: "sign"},
}


class _Flattener:
    """sympy's own diff of the flat form takes many minutes. The chain rule gives the same."""

    def __init__(self, x: dict[str, sympy.Symbol]) -> None:
        self.values = {each: each for each in x.values()}
        self.slopes = {each: {node: sympy.S.One} for node, each in x.items()}

    def substituted(self, e: sympy.Basic) -> sympy.Basic:
        if not e.args:
            return self.values.get(e, e)
        if isinstance(e, Piecewise):
            result = self.substituted(e.args[-1].expr)
            for value, test in reversed(e.args[:-1]):
                result = sympy.Function("branch")(*map(self.substituted, (test, value)), result)
            return result
        args = [self.substituted(each) for each in e.args]
        if name := OPAQUE.get(getattr(e, "rel_op", e.func)):
            return sympy.Function(f"np_{name}")(*args)
        # Evaluating would have sympy query the whole tree at every level.
        return e.func(*args, evaluate=False)

    def __call__(self, e: sympy.Basic) -> tuple[sympy.Basic, dict]:
        if isinstance(e, Piecewise):
            # As in sympy's diff, the guard stays outside.
            test, branch = self.substituted(e.args[0].cond), sympy.Function("branch")
            (a, first), (b, rest) = self(e.args[0].expr), self(Piecewise(*e.args[1:]))
            slopes = {n: branch(test, first.get(n, 0), rest.get(n, 0)) for n in first | rest}
            return branch(test, a, b), slopes
        terms: dict[str, list] = {}
        for inner in sorted(e.free_symbols, key=str):
            # A partial derivative is meant, which a declaration's own symbols would refuse.
            alone = sympy.Dummy(real=True)
            partial = self.substituted(
                e.xreplace({inner: alone}).diff(alone).xreplace({alone: inner})
            )
            for node, slope in self.slopes[inner].items() if partial != 0 else ():
                factors = [each for each in (partial, slope) if each != 1]
                terms.setdefault(node, []).append(Mul(*factors, evaluate=False))
        return self.substituted(e), {n: Add(*each, evaluate=False) for n, each in terms.items()}


class _Substituter(_Flattener):
    """Plain substitution and `diff`."""

    def __call__(self, e: sympy.Basic) -> tuple[sympy.Basic, dict]:
        flat = e.xreplace(self.values)
        return flat, {each.name.removeprefix("x_"): flat.diff(each) for each in flat.free_symbols}


def lambdified(
    model: Model, card: str, nodes: list[str], temperature: float, gmin: float, is_plain: bool
) -> tuple[list, Callable]:
    """The keys of the rows and their derivatives, and the function of the nodes that gives them."""
    declaration = model.declaration
    numbers = {symbol(name): sympy.Float(v) for name, v in declaration.values(card).items()}
    numbers |= {AMBIENT: sympy.Float(temperature), GMIN: sympy.Float(gmin)}
    x = {node: symbol(f"x_{node}") for node in nodes}
    flat = (_Substituter if is_plain else _Flattener)(x)

    def plain(e: sympy.Basic) -> sympy.Basic:
        e = e.xreplace(numbers | {q: sympy.Float(q.value) for q in e.atoms(Quantity)})
        for function, formula in IN_SYMPY.items():
            e = e.replace(function, formula)
        return e

    joined = {c.nodes[1]: c.nodes[0] for c in declaration.collapses if plain(c.when) == sympy.true}
    for key, probe in declaration.probes.items():
        first, *second = (x[joined.get(node, node)] for node in probe.nodes)
        flat.values[key], flat.slopes[key] = flat(first - sum(second))
    for name, each in declaration.definitions.items():
        if (e := plain(each.expression)).is_number:
            numbers[symbol(name)] = e.evalf()
        else:
            flat.values[symbol(name)], flat.slopes[symbol(name)] = flat(e)
    entries: dict[tuple, list] = {}
    for branch in declaration.branches:
        ends = [joined.get(node, node) for node in branch.nodes]
        terms = {"f": branch.static, "q": branch.stored} if len(set(ends)) == len(ends) else {}
        for part, term in terms.items():
            value, gradient = flat(plain(term))
            columns = {(): value} | {(node,): slope for node, slope in gradient.items()}
            for column, each in columns.items() if not value.is_Number else ():
                for node, signed in zip(ends, (each, Mul(-1, each, evaluate=False)), strict=False):
                    entries.setdefault((part, node, *column), []).append(signed)
    calls = {f"np_{name}": getattr(np, name) for name in OPAQUE.values()}
    calls["branch"] = lambda test, a, b: np.select([test, True], [a, b], np.nan)
    # sympy prints some conditions as numbers, which NumPy's select refuses.
    calls["select"] = lambda tests, *a, **k: np.select(
        [np.asarray(t, bool) for t in tests], *a, **k
    )
    sums = [Add(*terms, evaluate=False) for terms in entries.values()]
    options = {"cse": True, "docstring_limit": 0, "use_imps": False}
    return list(entries), sympy.lambdify(list(x.values()), sums, [calls, "numpy"], **options)

"""A model under `jax.jit`, with every care taken for it.

It gets our optimised equations, with the card's numbers folded in and its switches resolved. Its
derivatives come from JAX, forwards or backwards, or are our own. The benchmark takes the fastest.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping

import jax
import jax.numpy as jnp
import numpy as np

from codegen import ir
from codegen.driver import generated
from modelspec import Model

jax.config.update("jax_enable_x64", True)

_OPERATORS = {"+": "add", "-": "sub", "*": "mul", "/": "truediv", "neg": "neg", "pow": "pow"}
_OPERATORS |= {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_OPERATORS |= {"and": "and_", "or": "or_", "not": "invert"}
_NAMES = {"max": "maximum", "min": "minimum"}


def _evaluated(roots: list[ir.Expr], given: Mapping, x: Mapping) -> list:
    def rule(expr: ir.Expr, args: list) -> object:
        library = jnp if any(isinstance(each, jax.Array) for each in args) else np
        match expr.op:
            case "number" | "constant":
                return np.float64(expr.value if expr.op == "number" else expr.value[1])
            case "parameter" | "ambient" | "gmin":
                return np.float64(given[expr.value or expr.op])
            case "probe":
                return x[expr.value[0]] - sum(x[name] for name in expr.value[1:])
            case "let" | "limit":
                return args[0]
            case "select":
                return (
                    jnp.where(*args) if isinstance(args[0], jax.Array) else args[2 - bool(args[0])]
                )
            case "call":
                return getattr(library, _NAMES.get(expr.value, expr.value))(*args)
        return getattr(operator, _OPERATORS[expr.op])(*args)

    known: dict = {}
    with np.errstate(all="ignore"):
        return [ir.evaluate(root, known, rule) for root in roots]


def variants(model: Model, card: str, temperature: float, gmin: float) -> dict[str, Callable]:
    """Functions from the potentials to a table of rows and derivatives."""
    given = model.declaration.resolved(model.declaration.given(card))
    given, kernels = given | {"ambient": temperature, "gmin": gmin}, generated(model).kernels()
    (whole, entries), (roots, rows) = kernels["linearise"], kernels["values"]

    def values(x: dict) -> list:
        shape = jnp.broadcast_shapes(*(each.shape for each in x.values()))
        return [jnp.broadcast_to(each, shape) for each in _evaluated(roots, given, x)]

    def with_slopes(found: list, slope: Callable) -> dict:
        return {k: found[rows[k]] if len(k) == 2 else slope(rows[k[:2]], k[2]) for k in entries}

    def forwards(x: dict) -> dict:
        found, change = jax.linearize(values, x)
        ones = {n: change({k: jnp.full_like(v, k == n) for k, v in x.items()}) for n in x}
        return with_slopes(found, lambda row, node: ones[node][row])

    def backwards(x: dict) -> dict:
        x = dict(zip(x, jnp.broadcast_arrays(*x.values()), strict=True))
        slopes = [jax.grad(lambda x, at=at: values(x)[at].sum())(x) for at in range(len(roots))]
        return with_slopes(values(x), lambda row, node: slopes[row][node])

    def ours(x: dict) -> dict:
        found = _evaluated(whole, given, x)
        return {key: found[at] for key, at in entries.items()}

    def once_each(table: Callable) -> Callable:
        """Equal entries share one array, as ours do."""
        firsts = {at: key for key, at in reversed(entries.items())}
        compiled = jax.jit(
            lambda x: {key: v for key, v in table(x).items() if key in firsts.values()}
        )
        return lambda x: jax.block_until_ready(compiled(x))

    named = {"forwards": forwards, "backwards": backwards, "our derivatives": ours}
    return {name: once_each(table) for name, table in named.items()}

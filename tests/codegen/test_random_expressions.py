"""Expressions from the function table agree in mpmath, NumPy and the compiled file."""

import math

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from modelspec import DeclarationError, Model
from modelspec.functions import TABLE
from tests.helpers import at, conducting
from validation.crosscheck import TOLERANCE, compare_paths
from validation.sampling import sample


def inside(row, x):
    """Maps any real number well into a function's domain, and away from overflow and poles."""
    low, high = row.domain
    if math.isinf(low):
        return sympy.atan(x) * 0.9 if row.name == "tan" else 3 * sympy.sin(x) + 0.1
    return low + 0.5 + x**2 if math.isinf(high) else 0.9 * sympy.sin(x)


def expression(data, model, leaves, depth):
    def child():
        return expression(data, model, leaves, depth - 1)

    if depth == 0:
        return data.draw(st.sampled_from(leaves)) * data.draw(
            st.sampled_from([1, -1, 0.37, sympy.S(2) / 3])
        )
    kind = data.draw(
        st.sampled_from(["call", "call", "call", "+", "*", "/", "**", "^", "if", "let"])
    )
    if kind == "call":
        row = data.draw(st.sampled_from(TABLE))
        return row.sympy(*(inside(row, child()) + k / 7 for k in range(row.arity)))
    first = child()
    if kind == "let":
        leaves.append(model.let(f"n{len(leaves)}", first))
        return leaves[-1]
    if kind == "^":
        return (first + 0.3) ** data.draw(st.integers(2, 5))
    if kind == "if":
        test = model.let(f"test{len(leaves)}", first - 0.05)
        leaves.append(test)
        return sympy.Piecewise((sympy.log(test) + test ** leaves[2], test > 0), (child(), True))
    second = child()
    return {
        "+": first + second,
        "*": first * second,
        "/": first / (1.5 + second**2),
        "**": (0.5 + first**2) ** sympy.sin(second),
    }[kind]


@settings(max_examples=40)
@given(st.data())
def test_three_paths_agree(data):
    model = Model("random")
    a, b, c = model.terminals("a", "b", "c")
    leaves = [model.voltage(a, c), model.voltage(b, c), model.parameter("p", 0.8, "", "", above=0)]
    leaves.append(model.integer("k", 2, "", minimum=1, maximum=3))
    try:
        current, charge = (expression(data, model, leaves, 3) + leaves[0] for _ in range(2))
        model.branch(a, c, current=current, charge=charge)
    except DeclarationError as error:
        # sympy may fold a tree into a function that is not in the table.
        assume("not supported" not in str(error))
        raise
    worst = max(compare_paths(model, sample(model.declaration, 4)), key=lambda each: each.error)
    assert worst.error <= TOLERANCE, (worst, current, charge)


@pytest.mark.parametrize("row", TABLE, ids=lambda row: row.name)
def test_each_row_over_its_domain(row):
    model = conducting(lambda m, v: row.sympy(*[v, 0.25][: row.arity]))
    low, high = row.domain
    for volts in (-300, -30, -2, -0.3, -9e-4, -1e-9, 1e-9, 9e-4, 2e-3, 0.3, 1.2, 30, 79.5, 81, 300):
        if low < volts < high and not (row.name == "ceil" and volts % 1 == 0):
            exact, *generated = at(model, volts)
            # Slopes such as 1 − tanh² are exact only to the rounding of the value.
            floor = [0, 1e-15 * abs(exact[0])]
            assert (np.abs(generated - exact) <= 1e-11 * np.abs(exact) + floor).all(), volts

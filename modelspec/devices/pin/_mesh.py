"""Linear finite elements: their matrices from the shape functions, the mesh, and assembly."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from numbers import Integral, Real
from typing import Any, NamedTuple

import sympy

from modelspec import VAForgeError

MAX_ELEMENTS = 200
MAX_FACTOR = 1e4

Profile = Sequence[float] | None


class ElementMatrices(NamedTuple):
    """Integrals over an element of length 1: N·Nᵀ, and N′·N′ᵀ."""

    mass: sympy.Matrix
    stiffness: sympy.Matrix


@cache
def element_matrices() -> ElementMatrices:
    s = sympy.Symbol("s")
    shapes = sympy.Matrix([1 - s, s])
    slopes = shapes.diff(s)

    def integral(entry: sympy.Expr) -> sympy.Expr:
        primitive = sympy.Poly(entry, s).integrate()
        return primitive(1) - primitive(0)

    return ElementMatrices(*((each * each.T).applyfunc(integral) for each in (shapes, slopes)))


def assemble(vectors: Iterable[Sequence[Any]]) -> list[sympy.Expr]:
    """One value per node, from each element's values at its left and right node."""
    nodes = [sympy.S.Zero]
    for left, right in vectors:
        nodes[-1] += left
        nodes.append(right)
    return nodes


@dataclass(frozen=True)
class Element:
    """`start` and `width` are shares of the base. The rest multiply `area`, `nb` and `tau`."""

    start: float
    width: float
    area: float
    doping: float
    lifetime: float


def _factor(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise VAForgeError(f"`{name}` takes numbers, not {value!r:.40}.")
    if not 1 / MAX_FACTOR <= value <= MAX_FACTOR:  # type: ignore[operator]
        raise VAForgeError(
            f"`{name}` holds {value!r:.40}. It is a ratio: keep it from {1 / MAX_FACTOR:g} to "
            f"{MAX_FACTOR:g}."
        )
    # A whole 1 vanishes from sympy's products, and 1.0 does not.
    return 1 if value == 1 else float(value)


def _profile(name: str, values: Any, count: int) -> list[float]:
    if values is None:
        return [1] * count
    try:
        fits = not isinstance(values, str | dict | set) and len(values) == count
    except TypeError:
        fits = False
    if not fits:
        raise VAForgeError(
            f"`{name}` needs a list of {count} factors, one for each element from the anode on. "
            "Change the list or `elements`."
        )
    return [_factor(name, value) for value in values]


def make_mesh(
    elements: int, grading: float, areas: Profile, dopings: Profile, lifetimes: Profile
) -> list[Element]:
    is_whole = isinstance(elements, Integral) and not isinstance(elements, bool)
    if not is_whole or not 1 <= elements <= MAX_ELEMENTS:
        raise VAForgeError(
            f"`elements` is a whole number from 1 to {MAX_ELEMENTS}, not {elements!r:.40}."
        )
    ratio = _factor("grading", grading)
    sizes = [ratio ** -(abs(2 * at + 1 - elements) / elements) for at in range(elements)]
    widths = [size / math.fsum(sizes) for size in sizes]
    named = {"areas": areas, "dopings": dopings, "lifetimes": lifetimes}
    profiles = [_profile(name, values, elements) for name, values in named.items()]
    starts = [0, *accumulate(widths[:-1])]
    return [Element(*each) for each in zip(starts, widths, *profiles, strict=True)]

"""Linear finite elements in one dimension: a mesh, the element matrices, and assembly."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from numbers import Integral, Real
from typing import Any, NamedTuple

import sympy

from modelspec.errors import DeclarationError
from modelspec.records import Value

MAX_ELEMENTS = 200

Coefficient = Value | Sequence[Value]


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
class Mesh:
    """Elements in a row. A width may be an expression, and `a + b` joins two meshes.

    A field is a list of one value for each node. A coefficient is one value, or one per element.
    """

    widths: Sequence[Any]

    def __post_init__(self) -> None:
        if not isinstance(self.widths, list | tuple) or not 1 <= len(self.widths) <= MAX_ELEMENTS:
            raise DeclarationError(f"a mesh needs a list of 1 to {MAX_ELEMENTS} widths.")
        for width in self.widths:
            if (
                not isinstance(width, Real | sympy.Expr)
                or sympy.sympify(width).is_positive is False
            ):
                raise DeclarationError(
                    f"the width of an element has to be above 0, not {width!r:.40}."
                )

    @staticmethod
    def graded(length: Value, elements: int, grading: float = 1) -> Mesh:
        """Elements that shrink towards both ends, there to about 1/`grading` of the middle one."""
        is_whole = isinstance(elements, Integral) and not isinstance(elements, bool)
        if not is_whole or not 1 <= elements <= MAX_ELEMENTS:
            raise DeclarationError(
                f"`elements` is a whole number from 1 to {MAX_ELEMENTS}, not {elements!r:.40}."
            )
        if not isinstance(grading, Real) or not 0 < float(grading) < math.inf:
            raise DeclarationError(f"`grading` is a number above 0, not {grading!r:.40}.")
        sizes = [
            float(grading) ** -(abs(2 * at + 1 - elements) / elements) for at in range(elements)
        ]
        return Mesh([length * (size / math.fsum(sizes)) for size in sizes])

    def __add__(self, other: Mesh) -> Mesh:
        return Mesh([*self.widths, *other.widths])

    def __len__(self) -> int:
        return len(self.widths)

    @property
    def positions(self) -> list[Value]:
        """Of each node, from the first."""
        return [0, *accumulate(self.widths)]

    def means(self, field: Sequence[Value]) -> list[sympy.Expr]:
        """The field in the middle of each element, for a coefficient that depends on it."""
        return [(left + right) / 2 for left, right in self._pairs(field)]

    def stiffness(self, coefficient: Coefficient, field: Sequence[Value]) -> list[sympy.Expr]:
        """K·u for −(c·u′)′: what flows out of each node into the mesh."""
        column = element_matrices().stiffness[:, 0]
        # The difference stays one factor, so that it is taken before anything rounds.
        flows = zip(self._spread(coefficient), self.widths, self._pairs(field), strict=True)
        return assemble(column * (c * (left - right) / width) for c, width, (left, right) in flows)

    def mass(
        self, coefficient: Coefficient, field: Sequence[Value], *, lumped: bool = False
    ) -> list[sympy.Expr]:
        """M·u for c·u: what each node holds. A `lumped` matrix never undershoots after a step."""
        matrix = sympy.eye(2) / 2 if lumped else element_matrices().mass
        parts = zip(self._spread(coefficient), self.widths, self._pairs(field), strict=True)
        return assemble(matrix * sympy.Matrix(pair) * (c * width) for c, width, pair in parts)

    def load(self, density: Coefficient) -> list[sympy.Expr]:
        """Each node's share of a source that is spread over the elements."""
        return self.mass(density, [1] * (len(self) + 1))

    def _pairs(self, field: Sequence[Value]) -> list[tuple[Any, Any]]:
        if not isinstance(field, list | tuple) or len(field) != len(self) + 1:
            raise DeclarationError(
                f"a field needs a list of {len(self) + 1} values, one for each node."
            )
        return list(pairwise(field))

    def _spread(self, coefficient: Coefficient) -> list[Any]:
        if not isinstance(coefficient, list | tuple):
            return [coefficient] * len(self)
        if len(coefficient) != len(self):
            raise DeclarationError(
                f"a coefficient is one value, or a list of {len(self)}, one for each element."
            )
        return list(coefficient)

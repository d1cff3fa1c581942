"""The base's mesh, and the profiles of area, doping and lifetime along it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from numbers import Real
from typing import Any

from modelspec import VAForgeError
from modelspec.mesh import MAX_ELEMENTS, Mesh, assemble, element_matrices

__all__ = ["MAX_ELEMENTS", "Element", "Profile", "assemble", "element_matrices", "make_mesh"]

MAX_FACTOR = 1e4

Profile = Sequence[float] | None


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
    widths = Mesh.graded(1, elements, _factor("grading", grading)).widths
    named = {"areas": areas, "dopings": dopings, "lifetimes": lifetimes}
    profiles = [_profile(name, values, elements) for name, values in named.items()]
    starts = [0, *accumulate(widths[:-1])]
    return [Element(*each) for each in zip(starts, widths, *profiles, strict=True)]

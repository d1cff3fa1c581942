"""Noise sources, to pass to `Model.branch`."""

from __future__ import annotations

import sympy

from modelspec.constants import ELEMENTARY_CHARGE
from modelspec.records import Noise, Value


def white_noise(density: Value, name: str = "white") -> Noise:
    """A flat current noise, in A²/Hz."""
    return Noise(name, density, None)


def flicker_noise(density: Value, exponent: Value = 1.0, name: str = "flicker") -> Noise:
    """A current noise of density / f^exponent, where `density` is in A²."""
    return Noise(name, density, exponent)


def shot_noise(current: Value, name: str = "shot") -> Noise:
    """2·q·|current|."""
    return white_noise(2 * ELEMENTARY_CHARGE * sympy.Abs(current), name)

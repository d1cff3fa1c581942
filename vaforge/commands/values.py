"""Reads the values of flags. The readers load when first used, so that `--help` is instant."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from typing import Any


def _checked(read: Callable[[str], float], text: str) -> float:
    try:
        return read(text)
    except ValueError as problem:
        raise argparse.ArgumentTypeError(str(problem)) from None


def number(text: str) -> float:
    from vaforge.data.quantities import read_number

    return _checked(read_number, text)


def temperature(text: str) -> float:
    from vaforge.data.quantities import read_temperature

    return _checked(read_temperature, text)


def span(text: str) -> tuple[float, float]:
    low, colon, high = text.partition(":")
    if not colon:
        raise argparse.ArgumentTypeError(f"write '{text}' as LOW:HIGH")
    return number(low) if low else -math.inf, number(high) if high else math.inf


def named(read: Callable[[str], Any]) -> Callable[[str], tuple[str, Any]]:
    def pair(text: str) -> tuple[str, Any]:
        name, equals, value = text.partition("=")
        if not equals:
            raise argparse.ArgumentTypeError(f"write '{text}' as NAME=VALUE, after the files")
        return name.strip().lower(), read(value)

    return pair

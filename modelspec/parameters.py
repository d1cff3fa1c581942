"""A parameter's record, and how it is built from the words that users write."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import sympy

from modelspec.errors import DeclarationError, Origin, VAForgeError, caller
from modelspec.units import check_unit

Span: TypeAlias = tuple[float, float]


class Unset(float):
    """The value of a parameter that was not given, where the model can tell. Passed on, it still
    counts as not given, and a default that depends on others is worked out again."""

    is_unset = True


@dataclass(frozen=True)
class Parameter:
    """`default_by`, `low_by` and `high_by` are expressions in other parameters. `default` is then
    the value at their defaults. With `flips`, it changes sign with the polarity."""

    name: str
    default: float
    unit: str
    description: str
    origin: Origin
    integer: bool = False
    instance: bool = False
    low: float = -math.inf
    high: float = math.inf
    low_open: bool = True
    high_open: bool = True
    exclude: tuple[float, ...] = ()
    typical: Span | None = None
    has_unit: bool = True
    unit_text: str = ""
    written: str = ""
    aliases: tuple[str, ...] = ()
    flips: bool = False
    default_by: sympy.Expr | None = None
    low_by: sympy.Expr | None = None
    high_by: sympy.Expr | None = None

    @property
    def default_text(self) -> str:
        return f"{self.default:g}" if self.default_by is None else str(self.default_by)

    @property
    def formulas(self) -> list[sympy.Expr]:
        return [each for each in (self.default_by, self.low_by, self.high_by) if each is not None]

    @property
    def range_text(self) -> str:
        low = f"{self.low:g}" if self.low_by is None else self.low_by
        high = f"{self.high:g}" if self.high_by is None else self.high_by
        text = f"{'(['[not self.low_open]}{low}, {high}{')]'[not self.high_open]}"
        return text + "".join(f" except {value:g}" for value in self.exclude)

    def allows(self, value: float) -> bool:
        """By the bounds that are numbers. The others are among the declaration's rules."""
        above = value > self.low if self.low_open else value >= self.low
        below = value < self.high if self.high_open else value <= self.high
        whole = not self.integer or float(value).is_integer()
        return above and below and whole and math.isfinite(value) and value not in self.exclude

    def checked(self, value: object) -> float:
        """The value as a plain number, or an error that gives the range."""
        if not isinstance(value, numbers.Real | sympy.Number):
            raise VAForgeError(f"'{self.name}' needs a number, not {value!r}.")
        number = float(value)
        if not self.allows(number):
            kind = "a whole number" if self.integer else "a value"
            raise VAForgeError(
                f"{self.name} = {number:g} is outside its range. Give {kind} in {self.range_text}."
            )
        return int(number) if self.integer else number


def check_text(text: object, owner: str) -> str:
    if not isinstance(text, str):
        raise DeclarationError(f"the description of '{owner}' has to be text, not {text!r}.")
    return text


def check_span(span: object, owner: str) -> Span:
    match span:
        case (numbers.Real() as first, numbers.Real() as second):
            low, high = float(first), float(second)
            if math.isfinite(low) and math.isfinite(high) and low < high:
                return low, high
    raise DeclarationError(f"{owner} needs two finite numbers, the lower first, not {span!r}.")


def _bound(name: str, closed: float | None, opened: float | None, absent: float) -> float:
    if closed is not None and opened is not None:
        raise DeclarationError(f"'{name}' has two bounds on one side. Keep one.")
    value = next((each for each in (closed, opened) if each is not None), absent)
    if not isinstance(value, numbers.Real):
        raise DeclarationError(f"a bound of '{name}' has to be a number, not {value!r}.")
    return float(value)


def make_parameter(
    name: str,
    default: float,
    unit: str | None,
    description: str,
    *,
    integer: bool = False,
    instance: bool = False,
    minimum: float | None = None,
    maximum: float | None = None,
    above: float | None = None,
    below: float | None = None,
    exclude: Sequence[float] = (),
    typical: Span | None = None,
) -> Parameter:
    low, high = _bound(name, minimum, above, -math.inf), _bound(name, maximum, below, math.inf)
    parameter = Parameter(
        name,
        default,
        "" if unit is None else check_unit(unit, name),
        check_text(description, name),
        caller(),
        integer=integer,
        instance=instance,
        low=low,
        high=high,
        low_open=minimum is None or math.isinf(low),
        high_open=maximum is None or math.isinf(high),
        exclude=tuple(exclude),
        has_unit=unit is not None,
        typical=None if typical is None else check_span(typical, f"`typical` of '{name}'"),
    )
    try:
        for end in parameter.typical or ():
            parameter.checked(end)
        return replace(parameter, default=parameter.checked(default))
    except VAForgeError as error:
        raise DeclarationError(str(error)) from None

"""Builds a parameter's record from the words that users write."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import replace

from modelspec.errors import DeclarationError, VAForgeError, caller
from modelspec.records import Parameter, Span
from modelspec.units import check_unit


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
    unit: str,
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
        check_unit(unit, name),
        check_text(description, name),
        caller(),
        integer=integer,
        instance=instance,
        low=low,
        high=high,
        low_open=minimum is None or math.isinf(low),
        high_open=maximum is None or math.isinf(high),
        exclude=tuple(exclude),
        typical=None if typical is None else check_span(typical, f"`typical` of '{name}'"),
    )
    try:
        for end in parameter.typical or ():
            parameter.checked(end)
        return replace(parameter, default=parameter.checked(default))
    except VAForgeError as error:
        raise DeclarationError(str(error)) from None

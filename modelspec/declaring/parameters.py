"""Parameters, and what else a netlist or the simulator sets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy

from modelspec import names
from modelspec.declaring.nodes import Nodes
from modelspec.parameters import make_parameter
from modelspec.records import (
    GMIN,
    Span,
)


class Parameters(Nodes):
    def parameter(
        self,
        name: str,
        default: float,
        unit: str,
        description: str,
        *,
        minimum: float | None = None,
        maximum: float | None = None,
        above: float | None = None,
        below: float | None = None,
        typical: Span | None = None,
        instance: bool = False,
    ) -> sympy.Symbol:
        """A real parameter. `typical` is where real devices lie: checks and fits search there."""
        bounds: dict[str, Any] = dict(minimum=minimum, maximum=maximum, above=above, below=below)  # noqa: C408
        names.check_parameter_name(name)
        return self._add_parameter(
            make_parameter(
                name, default, unit, description, typical=typical, instance=instance, **bounds
            )
        )

    def integer(
        self,
        name: str,
        default: int,
        description: str,
        *,
        minimum: int | None = None,
        maximum: int | None = None,
        exclude: Sequence[int] = (),
        instance: bool = False,
    ) -> sympy.Symbol:
        """A whole-number parameter, such as a count or a choice among laws."""
        bounds: dict[str, Any] = {"minimum": minimum, "maximum": maximum, "exclude": exclude}
        names.check_parameter_name(name)
        return self._add_parameter(
            make_parameter(
                name, default, "", description, integer=True, instance=instance, **bounds
            )
        )

    def switch(
        self, name: str, default: bool, description: str, *, instance: bool = False
    ) -> sympy.Basic:
        """A parameter that is 0 or 1. Returns the condition that it is on, for Piecewise."""
        return self.integer(name, default, description, minimum=0, maximum=1, instance=instance) > 0

    @property
    def gmin(self) -> sympy.Symbol:
        """The simulator's minimum conductance, to put across junctions."""
        return GMIN

"""What flows between nodes, and the equations of unknowns."""

from __future__ import annotations

from collections.abc import Sequence

import sympy

from modelspec import names
from modelspec.constants import BOLTZMANN, quantity
from modelspec.declaring.intermediates import Intermediates
from modelspec.errors import DeclarationError, caller
from modelspec.expressions import checked_condition
from modelspec.noise import white_noise
from modelspec.records import (
    Collapse,
    Node,
    Noise,
    Span,
    Value,
)
from modelspec.units import check_unit


class Branches(Intermediates):
    def branch(
        self,
        positive: Node,
        negative: Node | None = None,
        *,
        current: Value = 0,
        charge: Value = 0,
        noise: Noise | Sequence[Noise] = (),
    ) -> None:
        """current + d/dt charge flows from `positive` to `negative` through the device."""
        self._check_ends(positive, negative, "electrical")
        self._add_branch(positive, negative, current, charge, noise)

    def heat(
        self, hot: Node, cold: Node | None = None, *, power: Value = 0, energy: Value = 0
    ) -> None:
        """power + d/dt energy flows from `hot` to `cold`. A source that heats `hot` is negative."""
        self._check_ends(hot, cold, "thermal")
        self._add_branch(hot, cold, power, energy, ())

    def unknown(
        self,
        name: str,
        unit: str,
        description: str = "",
        *,
        scale: Value = 1.0,
        span: Span = (-1.0, 1.0),
    ) -> sympy.Symbol:
        """A quantity that an `equation` fixes.

        The simulator solves for quantity / scale, which should be about 1, on the node `x_NAME`.
        `scale` is in `unit`; a bare number takes that unit. `span` is in multiples of `scale`.
        """
        names.check_public_name(name, "an unknown")
        size = self._expression(scale, f"the scale of '{name}'")
        if size.is_number:
            size = quantity(float(size), check_unit(unit, name))
        node = self._add_node(f"x_{name}", "unknown", False, description, span)
        value = self.let(name, size * self._probe(node, None, "unknown"), unit, description)
        self._unknowns[value] = node
        return value

    def equation(
        self,
        unknown: sympy.Symbol,
        static: Value,
        stored: Value = 0,
        *,
        noise: Noise | Sequence[Noise] = (),
    ) -> None:
        """static + d/dt stored = 0 fixes the unknown.

        Simulators hold the residual to their current tolerance, so keep its terms near 1 or below.
        """
        if unknown not in self._unknowns:
            raise DeclarationError(f"`equation` needs what `unknown` returned, not {unknown}.")
        node = self._unknowns[unknown]
        if any(branch.positive == node for branch in self._branches):
            raise DeclarationError(f"'{unknown}' has an equation already. Add the terms to it.")
        self._add_branch(node, None, static, stored, noise)

    def collapse(self, positive: Node, negative: Node | None, *, when: sympy.Basic) -> None:
        """While a condition on parameters holds, join two nodes and drop their branches."""
        self._check_ends(positive, negative, getattr(positive, "kind", "electrical"))
        collapse = Collapse(
            positive, negative, checked_condition(when, self._symbols, "a collapse"), caller()
        )
        if positive.terminal and (negative is None or negative.terminal):
            raise DeclarationError("simulators cannot collapse terminals. Make one end internal.")
        if any(set(other.nodes) == set(collapse.nodes) for other in self._collapses):
            raise DeclarationError("these nodes collapse already. Join the conditions with `|`.")
        self._finished = None
        self._collapses.append(collapse)

    def resistor(
        self,
        positive: Node,
        negative: Node,
        resistance: Value,
        *,
        collapse_when: sympy.Basic | None = None,
        temperature: Value | None = None,
    ) -> None:
        """A series resistance with thermal noise. It collapses at zero, or at `collapse_when`."""
        ohms = self._expression(resistance, "a resistor")
        kelvin = self.temperature if temperature is None else temperature
        noise = white_noise(4 * BOLTZMANN * kelvin / ohms, "thermal")
        self.branch(
            positive, negative, current=self.voltage(positive, negative) / ohms, noise=noise
        )
        when = sympy.Eq(ohms, 0) if collapse_when is None else collapse_when
        if when != sympy.false and not (positive.terminal and negative.terminal):
            self.collapse(positive, negative, when=when)

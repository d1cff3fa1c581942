"""What flows between nodes, and the equations of unknowns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy

from modelspec import names
from modelspec.constants import BOLTZMANN, quantity
from modelspec.declaring.working_out import WorkingOut
from modelspec.errors import DeclarationError, caller
from modelspec.expressions import checked_condition
from modelspec.noise import white_noise
from modelspec.records import (
    Branch,
    Collapse,
    Node,
    Noise,
    Span,
    Value,
)
from modelspec.units import check_unit


class Branches(WorkingOut):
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
        initial: Value | None = None,
    ) -> sympy.Symbol:
        """A quantity that an `equation` fixes.

        The simulator solves for quantity / scale, which should be about 1, on the node `x_NAME`.
        `scale` is in `unit`; a bare number takes that unit. `span` is in multiples of `scale`.
        A state with an `initial` value is held there at DC, and a transient starts from it.
        """
        name = names.folded(name, "an unknown")
        size = self._expression(scale, f"the scale of '{name}'")
        if size.is_number:
            size = quantity(float(size), check_unit(unit, name))
        node = self._add_node(f"x_{name}", "unknown", False, description, span)
        value = self.let(name, size * self._probe(node, None, "unknown"), unit, description)
        self._unknowns[value] = node
        if initial is not None:
            first = self._static(initial, f"the initial value of '{name}'")
            self._initials[node] = (
                quantity(float(first), unit) if first.is_number else first
            ) / size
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
        if node in self._initials:
            self._branches.append(self._held(unknown, self._branches.pop()))

    def current(
        self,
        name: str,
        positive: Node,
        negative: Node | None = None,
        description: str = "",
        *,
        scale: float = 1.0,
    ) -> sympy.Symbol:
        """The current of a new branch. Its voltage is 0, as an ammeter's, or set by `source`."""
        across = self.voltage(positive, negative)
        flow = self.unknown(name, "A", description, scale=scale)
        self.branch(positive, negative, current=flow)
        self.equation(flow, -across)
        self._currents[flow] = self._branches[-1]
        return flow

    def source(
        self,
        current: sympy.Symbol,
        *,
        voltage: Value = 0,
        flux: Value = 0,
        noise: Noise | Sequence[Noise] = (),
    ) -> None:
        """voltage + d/dt flux stands across the branch of a `current`. Noise is in V²/Hz."""
        if not isinstance(current, sympy.Symbol) or current not in self._currents:
            raise DeclarationError(f"`source` needs what `current` returned, not {current}.")
        before, owner = self._currents[current], f"the source of '{current}'"
        static = before.static + self._expression(voltage, owner)
        stored = before.stored + self._expression(flux, owner)
        sources = [*before.noise, *(noise if isinstance(noise, list | tuple) else [noise])]
        self._branches.remove(before)
        self._add_branch(before.positive, None, static, stored, sources)
        self._currents[current] = self._branches[-1]

    def inductor(
        self, name: str, positive: Node, negative: Node | None, inductance: Value
    ) -> sympy.Symbol:
        """Gives its current, under this name. At an inductance of 0 it is a short."""
        flow = self.current(name, positive, negative)
        self.source(flow, flux=self._expression(inductance, f"'{name}'") * flow)
        return flow

    def noise(self, name: str, source: Noise | Sequence[Noise], unit: str = "A") -> sympy.Symbol:
        """A noise signal, with its density in unit²/Hz. All that use it are correlated."""
        signal = self.unknown(name, unit, "A noise signal")
        self.equation(signal, signal, noise=source)
        return signal

    def _moves(self, expression: sympy.Basic) -> set[str]:
        """The potentials that it rests on."""
        return self._needed_by(expression) & {probe.name for probe in self._probes}

    def _static(self, value: Value, owner: str) -> sympy.Expr:
        expression = self._expression(value, owner)
        if moving := self._moves(expression):
            raise DeclarationError(f"{owner} depends on {min(moving)}. Use parameters alone.")
        return expression

    def _held(self, state: sympy.Symbol, branch: Branch) -> Branch:
        """In the form rate + d/dt potential = 0, which Verilog-A's `idt` takes."""
        probe = self._probe(branch.positive, None, "unknown")
        factor = sympy.cancel(branch.stored / state) if branch.stored.has(state) else state
        if branch.noise or probe.name in self._needed_by(factor):
            raise DeclarationError(
                f"'{state}' has an initial value, so its equation stores a multiple of it, and has "
                f"no noise. Write it as `equation({state}, -rate, {state})`."
            )
        size = self._static(factor, f"the factor of '{state}'") * self._scale_of(state)
        initial = self._initials[branch.positive]
        return replace(branch, static=branch.static / size, stored=probe, initial=initial)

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

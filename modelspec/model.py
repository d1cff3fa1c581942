"""The declaration language: a `Model` collects nodes, parameters and equations."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import sympy

from modelspec import names
from modelspec.builder import Builder
from modelspec.completion import in_order_of_use
from modelspec.constants import BOLTZMANN, ELEMENTARY_CHARGE, quantity
from modelspec.errors import DeclarationError, VAForgeError, caller, suggestion
from modelspec.expressions import checked_condition
from modelspec.noise import white_noise
from modelspec.parameters import check_span, check_text, make_parameter
from modelspec.pitfalls import watch
from modelspec.records import (
    AMBIENT,
    GMIN,
    Card,
    Claims,
    Collapse,
    Multiplicity,
    Node,
    Noise,
    Slope,
    Span,
    Value,
    symbol,
)
from modelspec.units import check_multiplicity, check_unit

if TYPE_CHECKING:
    from modelspec.placement import Placed

LANGUAGE_VERSION = 1
_LEAST_SATURATION = quantity(1e-100, "A")


class Model(Builder):
    """One device. `language` is the version of this language that the declaration is written in."""

    def __init__(
        self, name: str, description: str = "", *, reference: str = "", language: int = 1
    ) -> None:
        if language not in range(1, LANGUAGE_VERSION + 1):
            raise DeclarationError(
                f"this release reads language version {LANGUAGE_VERSION}, not {language!r}. "
                "Upgrade VAForge."
            )
        super().__init__(name, description, reference)

    # Nodes

    def terminals(self, *terminal_names: str) -> tuple[Node, ...]:
        """Electrical terminals. Netlists list all terminals in the order of declaration."""
        return tuple(self._add_node(name, "electrical", True) for name in terminal_names)

    def thermal_terminals(self, *terminal_names: str, optional: bool = False) -> tuple[Node, ...]:
        """Terminals that carry the rise above the simulator's temperature, in K.

        A netlist may leave `optional` ones off. They then stay at the simulator's temperature.
        """
        return tuple(
            self._add_node(name, "thermal", True, optional=optional) for name in terminal_names
        )

    def node(self, name: str, description: str = "", *, span: Span | None = None) -> Node:
        """An internal node. Checks sample it over `span`, or else over the operating range."""
        return self._add_node(name, "electrical", False, description, span)

    def thermal_node(self, name: str, description: str = "", *, span: Span | None = None) -> Node:
        return self._add_node(name, "thermal", False, description, span)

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

    def voltage(self, positive: Node, negative: Node | None = None) -> sympy.Symbol:
        """The voltage of one electrical node over another, or over ground."""
        return self._probe(positive, negative, "electrical")

    def rise(self, hot: Node, cold: Node | None = None) -> sympy.Symbol:
        """The temperature of one thermal node over another, or over ambient."""
        return self._probe(hot, cold, "thermal")

    # Parameters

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
    def temperature(self) -> sympy.Symbol:
        """The device's temperature in K: the simulator's, plus the instance parameter `dtemp`."""
        if "tdev" not in self._definitions:
            offset = self._shared_parameter("dtemp")
            self.let("tdev", AMBIENT + offset, "K", "Device temperature")
        return symbol("tdev")

    @property
    def tnom(self) -> sympy.Symbol:
        """The parameter `tnom`: the temperature at which the card was measured, in K."""
        return self._shared_parameter("tnom")

    @property
    def vt(self) -> sympy.Symbol:
        """The thermal voltage at the device's temperature."""
        if "phit" not in self._definitions:
            value = BOLTZMANN * self.temperature / ELEMENTARY_CHARGE
            self.let("phit", value, "V", "Thermal voltage")
        return symbol("phit")

    @property
    def gmin(self) -> sympy.Symbol:
        """The simulator's minimum conductance, to put across junctions."""
        return GMIN

    # Equations

    def let(
        self, name: str, expression: Value, unit: str | None = None, description: str = ""
    ) -> sympy.Symbol:
        """A named intermediate. It keeps its name in the generated code."""
        return self._define(names.check_local_name(name, "a value"), expression, unit, description)

    def output(
        self,
        name: str,
        expression: Value,
        unit: str,
        description: str = "",
        *,
        multiplicity: Multiplicity | None = None,
    ) -> sympy.Symbol:
        """A named intermediate that simulators also report at the operating point.

        `multiplicity` says how it scales with instances in parallel, if its unit does not.
        """
        names.check_public_name(name, "an output")
        unit = check_unit(unit, name)
        scaling = check_multiplicity(multiplicity, unit, name)
        return self._define(name, expression, unit, description, output=True, multiplicity=scaling)

    def step_bound(self, name: str, seconds: Value, description: str = "") -> sympy.Symbol:
        """An output that simulators take as the longest next time step, through `$bound_step`.

        It is for an event that the model sees coming, and has to be above 0 at every bias.
        """
        names.check_public_name(name, "an output")
        return self._define(name, seconds, "s", description, output=True, bounds_step=True)

    def slope(
        self,
        name: str,
        of: sympy.Symbol,
        by: Node,
        unit: str,
        description: str = "",
        *,
        multiplicity: Multiplicity | None = None,
    ) -> None:
        """An output that is an intermediate's derivative by a node's potential, such as gm."""
        self._reserve(names.check_public_name(name, "an output"))
        if getattr(of, "name", None) not in self._definitions:
            raise DeclarationError(f"'{name}' needs a value from `let` or `output`, not {of}.")
        self._check_ends(by, None, getattr(by, "kind", "electrical"))
        unit, description = check_unit(unit, name), check_text(description, name)
        scaling = check_multiplicity(multiplicity, unit, name)
        self._slopes[name] = Slope(name, of.name, by, unit, description, caller(), scaling)

    def limited(
        self,
        name: str,
        voltage: sympy.Symbol,
        *,
        vt: Value,
        saturation: Value | None = None,
        critical: Value | None = None,
    ) -> sympy.Symbol:
        """A junction's voltage, with SPICE's limit on each Newton step. Solutions are unchanged.

        `voltage` comes from `voltage`, perhaps times a ±1 parameter, or is an unknown of scale 1.
        `vt` is the voltage per e-fold. Give the junction's `saturation` current, or the
        `critical` voltage itself.
        """
        voltage = self._oriented(voltage)
        if voltage in self._unknowns:
            probe = self._probe(self._unknowns[voltage], None, "unknown")
            if self._definitions[voltage.name].expression == quantity(1, "V") * probe:
                voltage = probe
        if not self._is_limitable(voltage):
            raise DeclarationError(
                f"'{name}' cannot limit {voltage}. Give what `voltage` returned, that times a "
                "parameter that is +1 or -1, or an unknown of scale 1 V."
            )
        if (saturation is None) == (critical is None):
            raise DeclarationError(f"'{name}' needs one of `saturation` and `critical`.")
        slope = self._expression(vt, f"'{name}'")
        if saturation is not None:
            # A card may switch the junction off, and simulators start at the critical voltage.
            current = sympy.Max(self._expression(saturation, f"'{name}'"), _LEAST_SATURATION)
            knee = sympy.sqrt(2) * current * quantity(1, "Ohm")
            critical = slope * sympy.log(1 + slope / knee)
        limit = slope, self._expression(critical, f"'{name}'")
        names.check_local_name(name, "a value")
        return self._define(name, voltage, "V", "Junction voltage", limit=limit)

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

    # Cards and claims

    def card(
        self,
        name: str,
        description: str = "",
        values: Mapping[str, float] | None = None,
        /,
        **more: float,
    ) -> None:
        """A named set of parameter values. A name such as `is` goes in the `values` mapping."""
        names.check_public_name(name, "a card")
        if name in self._cards or name == self.name:
            raise DeclarationError(f"the name '{name}' is taken. Give the card another.")
        checked = {}
        for key, value in {**(values or {}), **more}.items():
            if key not in self._parameters:
                hint = suggestion(key, self._parameters)
                raise DeclarationError(f"the card '{name}' sets '{key}', no parameter. {hint}")
            try:
                checked[key] = self._parameters[key].checked(value)
            except VAForgeError as error:
                raise DeclarationError(f"in the card '{name}', {error}") from None
        self._finished = None
        self._cards[name] = Card(name, check_text(description, name), checked)

    def claims(
        self,
        *,
        continuity: int = 0,
        passive: bool = False,
        symmetric: tuple[Node, Node] | None = None,
        polarity: sympy.Symbol | None = None,
        rests_at_zero: bool = True,
        negative_capacitance: bool = False,
    ) -> None:
        """What validation should hold the model to.

        `continuity` is the highest derivative that is continuous across every branch boundary.
        `symmetric` names two terminals that can be exchanged, and `polarity` a ±1 parameter that
        mirrors every voltage and current. A source, such as a solar cell, does not rest at zero.
        With `negative_capacitance`, a node may store less as it rises.
        """
        if continuity not in range(5):
            raise DeclarationError(f"`continuity` is an order from 0 to 4, not {continuity!r}.")
        if polarity is not None and getattr(polarity, "name", None) not in self._parameters:
            raise DeclarationError(f"`polarity` needs a parameter of this model, not {polarity}.")
        pins = None
        if symmetric is not None:
            first, second = symmetric
            self._check_ends(first, second, getattr(first, "kind", "electrical"))
            pins = first.name, second.name
        self._finished = None
        sign = None if polarity is None else polarity.name
        self._claims = Claims(continuity, passive, pins, sign, rests_at_zero, negative_capacitance)

    def operating_range(
        self,
        *,
        voltage: Span | None = None,
        temperature: Span | None = None,
        rise: Span | None = None,
    ) -> None:
        """Where the model is meant to hold: terminal voltages, ambient in K, and thermal rise."""
        given = {"voltage": voltage, "temperature": temperature, "rise": rise}
        spans = {key: check_span(span, f"`{key}`") for key, span in given.items() if span}
        self._finished = None
        self._range = dataclasses.replace(self._range, **spans)

    # Reuse

    def place(
        self,
        inner: Model,
        prefix: str,
        terminals: Mapping[str, Node | None],
        *,
        card: str | None = None,
        parameters: Mapping[str, Value] | None = None,
        temperature: Value | None = None,
    ) -> Placed:
        """Put a copy of another model inside this one.

        `terminals` connects each of its terminals to a node here, or to ground with None. Its
        names gain `prefix_`, unless the prefix is empty. Its parameters become this model's, with
        defaults from `card`, except those that `parameters` binds to an expression.
        `temperature` replaces its device temperature.
        """
        from modelspec.placement import place

        return place(self, inner, prefix, terminals, card, parameters or {}, temperature)

    def derive(self, name: str, description: str | None = None) -> Model:
        """A copy under a new name, to extend or to `replace` equations in."""
        derived = Model(name, description or self.description, reference=self.reference)
        own = {"name", "description", "_origin", "_finished"}
        vars(derived).update({k: copy.copy(v) for k, v in vars(self).items() if k not in own})
        return derived

    def replace(self, name: str, expression: Value) -> None:
        """Give a named intermediate a new equation. All that uses it follows."""
        if name not in self._definitions:
            hint = suggestion(name, self._definitions)
            raise DeclarationError(f"{self.name} has no equation '{name}'. {hint}")
        changed = dataclasses.replace(
            self._definitions[name],
            expression=self._expression(expression, f"'{name}'"),
            origin=caller(),
            limit=None,
        )
        self._definitions = in_order_of_use(self._definitions | {name: changed})
        self._finished = None

    def remove(self, *parameter_names: str) -> None:
        """Drop parameters that no equation uses any more, from the cards too."""
        used = {s.name for _, e, _ in self.declaration.expressions() for s in e.free_symbols}
        for name in parameter_names:
            if name not in self._parameters or name in used or name == self._claims.polarity:
                raise DeclarationError(
                    f"'{name}' is in use or no parameter, so it cannot be removed."
                )
            del self._parameters[name]
            self._symbols.remove(symbol(name))
        for key, card in self._cards.items():
            kept = {k: v for k, v in card.values.items() if k in self._parameters}
            self._cards[key] = dataclasses.replace(card, values=kept)
        self._finished = None

    def __getitem__(self, name: str) -> Any:
        """The symbol of a parameter or an intermediate, or the node, of that name."""
        watch(self)
        if name in self._nodes:
            return self._nodes[name]
        if name in self._parameters or name in self._definitions:
            return symbol(name)
        hint = suggestion(name, [*self._nodes, *self._parameters, *self._definitions])
        raise DeclarationError(f"{self.name} declares no '{name}'. {hint}")

    def __repr__(self) -> str:
        return f"<Model {self.name}>"

    def _repr_markdown_(self) -> str:
        from modelspec.latex import equations_markdown

        return equations_markdown(self.declaration)

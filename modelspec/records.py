"""What a declaration holds, as immutable records. Generators and checks read only these."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

import sympy

from modelspec.errors import Origin, VAForgeError, suggestion
from modelspec.names import FOREIGN_WORDS, HIDDEN_OUTPUTS

Value: TypeAlias = sympy.Expr | float
Span: TypeAlias = tuple[float, float]
Multiplicity: TypeAlias = Literal["multiply", "divide", "none"]

# The simulator's own quantities. No declared name can start with `$`.
AMBIENT = sympy.Symbol("$temperature", real=True)
GMIN = sympy.Symbol("$gmin", real=True)


def symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


@dataclass(frozen=True)
class Node:
    """A terminal, an internal node, or the carrier of a scaled unknown.

    A netlist may leave an `optional` terminal off, which grounds it.
    """

    name: str
    kind: Literal["electrical", "thermal", "unknown"]
    terminal: bool
    description: str
    origin: Origin = field(compare=False)
    span: Span | None = None
    optional: bool = False


@dataclass(frozen=True)
class Probe:
    """The potential of one node over another, or over the reference."""

    positive: Node
    negative: Node | None

    @property
    def nodes(self) -> tuple[str, ...]:
        return tuple(node.name for node in (self.positive, self.negative) if node)

    @property
    def symbol(self) -> sympy.Symbol:
        access = "Temp" if self.positive.kind == "thermal" else "V"
        return symbol(f"{access}({', '.join(self.nodes)})")


@dataclass(frozen=True)
class Parameter:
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

    @property
    def range_text(self) -> str:
        text = f"{'(['[not self.low_open]}{self.low:g}, {self.high:g}{')]'[not self.high_open]}"
        return text + "".join(f" except {value:g}" for value in self.exclude)

    def allows(self, value: float) -> bool:
        above = value > self.low if self.low_open else value >= self.low
        below = value < self.high if self.high_open else value <= self.high
        whole = not self.integer or float(value).is_integer()
        return above and below and whole and value not in self.exclude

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


@dataclass(frozen=True)
class Definition:
    """A named intermediate. With `limit` = (vt, critical), it is a limited junction voltage."""

    name: str
    expression: sympy.Expr
    unit: str | None
    description: str
    origin: Origin
    output: bool = False
    limit: tuple[sympy.Expr, sympy.Expr] | None = None
    bounds_step: bool = False
    multiplicity: Multiplicity = "none"


@dataclass(frozen=True)
class Slope:
    """An operating-point output: the derivative of an intermediate by a node's potential."""

    name: str
    of: str
    node: Node
    unit: str
    description: str
    origin: Origin
    multiplicity: Multiplicity = "none"


@dataclass(frozen=True)
class Noise:
    """A white source, or with `exponent` a flicker source."""

    name: str
    density: sympy.Expr
    exponent: sympy.Expr | None


@dataclass(frozen=True)
class Branch:
    """static + d/dt stored, flowing from `positive` to `negative` through the device."""

    positive: Node
    negative: Node | None
    static: sympy.Expr
    stored: sympy.Expr
    noise: tuple[Noise, ...]
    origin: Origin

    @property
    def nodes(self) -> tuple[str, ...]:
        return Probe(self.positive, self.negative).nodes


@dataclass(frozen=True)
class Collapse:
    """While `when` holds, the nodes are one and the branches between them are gone."""

    positive: Node
    negative: Node | None
    when: sympy.Basic
    origin: Origin

    @property
    def nodes(self) -> tuple[str, ...]:
        return Probe(self.positive, self.negative).nodes


@dataclass(frozen=True)
class Card:
    name: str
    description: str
    values: Mapping[str, float]


@dataclass(frozen=True)
class Claims:
    """What the author says of the model, for the checks to hold it to."""

    continuity: int = 0
    passive: bool = False
    symmetric: tuple[str, str] | None = None
    polarity: str | None = None
    rests_at_zero: bool = True
    negative_capacitance: bool = False


@dataclass(frozen=True)
class OperatingRange:
    voltage: Span = (-1.0, 1.0)
    temperature: Span = (250.0, 400.0)
    rise: Span = (0.0, 100.0)


@dataclass(frozen=True, eq=False)
class Declaration:
    """A finished model. Terminals come first in `nodes`; a definition follows those it uses."""

    name: str
    description: str
    reference: str
    origin: Origin
    nodes: tuple[Node, ...]
    parameters: Mapping[str, Parameter]
    probes: Mapping[sympy.Symbol, Probe]
    definitions: Mapping[str, Definition]
    slopes: tuple[Slope, ...]
    branches: tuple[Branch, ...]
    collapses: tuple[Collapse, ...]
    cards: Mapping[str, Card]
    claims: Claims
    operating_range: OperatingRange
    unresolved: Declaration | None = None
    # Lines that Python or sympy may have read otherwise than their author.
    doubts: tuple[str, ...] = ()

    @property
    def written(self) -> Declaration:
        """With its collapses as the author gave them, not as `resolve_collapses` has them."""
        return self.unresolved or self

    @cached_property
    def terminals(self) -> tuple[Node, ...]:
        return tuple(node for node in self.nodes if node.terminal)

    @cached_property
    def outputs(self) -> tuple[Definition | Slope, ...]:
        return (*(each for each in self.definitions.values() if each.output), *self.slopes)

    @cached_property
    def driven_terminals(self) -> tuple[Node, ...]:
        """The electrical terminals, or the thermal ones if there are no others."""
        return tuple(node for node in self.terminals if node.kind == "electrical") or self.terminals

    @cached_property
    def working_bias(self) -> dict[str, float]:
        """For any model: the first terminal is high, and so is a control terminal after it."""
        shares = (0.6, 0.8, 0.05) if len(self.driven_terminals) > 2 else (0.6,)
        pairs = zip(self.driven_terminals, shares, strict=False)
        return {node.name: share * self.span_of(node)[1] for node, share in pairs}

    @cached_property
    def respelled(self) -> dict[str, str]:
        """The Verilog-A's name for each node, parameter and output that cannot keep its own."""
        outputs = [each.name for each in self.outputs]
        public = [*(node.name for node in self.nodes), *self.parameters, *outputs]
        awkward, spellings = FOREIGN_WORDS | HIDDEN_OUTPUTS.intersection(outputs), {}
        for name in (name for name in public if name in awkward):
            spellings[name] = f"{name}_"
            while spellings[name] in public:
                spellings[name] += "_"
        return spellings

    def spelled(self, name: str) -> str:
        return self.respelled.get(name, name)

    def span_of(self, node: Node) -> Span:
        ranges = self.operating_range
        return node.span or (ranges.rise if node.kind == "thermal" else ranges.voltage)

    def collapse_of(self, branch: Branch) -> Collapse | None:
        return next((c for c in self.collapses if set(c.nodes) == set(branch.nodes)), None)

    def expressions(self) -> Iterator[tuple[str, sympy.Basic, Origin]]:
        """Every expression, with what a message should call it."""
        for each in self.definitions.values():
            for expression in (each.expression, *(each.limit or ())):
                yield f"'{each.name}'", expression, each.origin
        for branch in self.branches:
            noise = [e for n in branch.noise for e in (n.density, n.exponent) if e is not None]
            for expression in (branch.static, branch.stored, *noise):
                yield f"the branch ({', '.join(branch.nodes)})", expression, branch.origin
        for collapse in self.collapses:
            yield f"the collapse of ({', '.join(collapse.nodes)})", collapse.when, collapse.origin

    def parameter(self, name: str) -> Parameter:
        if name not in self.parameters:
            hint = suggestion(name, self.parameters)
            raise VAForgeError(f"{self.name} has no parameter '{name}'. {hint}")
        return self.parameters[name]

    def card(self, name: str) -> Card:
        if name not in self.cards:
            raise VAForgeError(f"{self.name} has no card '{name}'. {suggestion(name, self.cards)}")
        return self.cards[name]

    def values(
        self, card: str | None = None, changes: Mapping[str, float] | None = None
    ) -> dict[str, float]:
        """Every parameter's value: the defaults, then the card, then the changes."""
        given = {**(self.card(card).values if card else {}), **(changes or {})}
        checked = {name: self.parameter(name).checked(value) for name, value in given.items()}
        return {name: each.default for name, each in self.parameters.items()} | checked

"""What a declaration holds, as immutable records. Generators and checks read only these."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, TypeAlias

import mpmath
import sympy

from modelspec.errors import Origin, VAForgeError, suggestion
from modelspec.evaluation import formula, names_in
from modelspec.names import (
    CONTESTED_PARAMETERS,
    FOREIGN_WORDS,
    HELPERS,
    HIDDEN_OUTPUTS,
    VERILOGA_WORDS,
)
from modelspec.parameters import Parameter, Span, Unset
from modelspec.routines import Call, routines_in
from modelspec.units import Multiplicity

Value: TypeAlias = sympy.Expr | float

# The simulator's own quantities. No declared name can start with `$`.
AMBIENT = sympy.Symbol("$temperature", real=True)
GMIN = sympy.Symbol("$gmin", real=True)
MULTIPLIER = "$mfactor"


def given_flag(parameter: str) -> str:
    return f"$param_given({parameter})"


def connected_flag(terminal: str) -> str:
    return f"$port_connected({terminal})"


def symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


@dataclass(frozen=True)
class Node:
    """A terminal, an internal node, or the carrier of a scaled unknown.

    A netlist may leave an `optional` terminal off, which grounds it, unless it `floats`.
    """

    name: str
    kind: Literal["electrical", "thermal", "unknown"]
    terminal: bool
    description: str
    origin: Origin = field(compare=False)
    span: Span | None = None
    optional: bool = False
    floats: bool = False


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
class Definition:
    """A named intermediate. With `limit` = (vt, critical), it is a limited junction voltage.

    With `slope_by`, it is the derivative of its expression, a symbol, by that node's potential.
    """

    name: str
    expression: sympy.Expr
    unit: str | None
    description: str
    origin: Origin
    output: bool = False
    limit: tuple[sympy.Expr, sympy.Expr] | None = None
    bounds_step: bool = False
    multiplicity: Multiplicity = "none"
    slope_by: Node | None = None


@dataclass(frozen=True)
class Slope:
    """An operating-point output: the derivative of an intermediate by a node's potential."""

    name: str
    of: str
    node: Node
    unit: str | None
    description: str
    origin: Origin
    multiplicity: Multiplicity = "none"


@dataclass(frozen=True)
class Derivation:
    """The intermediate `name` is the derivative of `of`, which `parts` lead up to.

    `by` is a node, or the name of a parameter or an intermediate. It is None in a placed model.
    """

    name: str
    of: sympy.Expr
    by: Node | str | None
    scale: sympy.Expr
    parts: tuple[str, ...]


@dataclass(frozen=True)
class Rule:
    """While `when` holds, the model warns, or with `is_error` refuses to run."""

    when: sympy.Basic
    message: str
    is_error: bool
    origin: Origin


@dataclass(frozen=True)
class Noise:
    """A white source, or with `exponent` a flicker source."""

    name: str
    density: sympy.Expr
    exponent: sympy.Expr | None


@dataclass(frozen=True)
class Branch:
    """static + d/dt stored, flowing from `positive` to `negative` through the device.

    With `initial`, the node is held there at DC, and `stored` is its potential.
    """

    positive: Node
    negative: Node | None
    static: sympy.Expr
    stored: sympy.Expr
    noise: tuple[Noise, ...]
    origin: Origin
    initial: sympy.Expr | None = None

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
    bistable: bool = False
    # Verilog-A has no way to state any.
    are_stated: bool = True


@dataclass(frozen=True)
class OperatingRange:
    voltage: Span = (-1.0, 1.0)
    temperature: Span = (250.0, 400.0)
    rise: Span = (0.0, 100.0)


@dataclass(frozen=True)
class Original:
    """The Verilog-A module that a model was read from. The first of `files` includes the others.

    `spellings` holds its names for the nodes and outputs, and `notes` what was left out.
    `shorts` are the nodes of each potential that is worked out, and comes to 0.
    """

    module: str
    files: tuple[Path, ...]
    folders: tuple[Path, ...]
    macros: Mapping[str, str]
    spellings: Mapping[str, str]
    notes: tuple[str, ...]
    shorts: Mapping[frozenset[str], Origin]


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
    rules: tuple[Rule, ...] = ()
    # What the simulator sets, such as the multiplier. They take values as parameters do.
    settings: Mapping[str, Parameter] = field(default_factory=dict)
    # The parameters of which the model asks whether they were given.
    asked: frozenset[str] = frozenset()
    derivations: tuple[Derivation, ...] = ()
    # For each intermediate that an iteration solves for, the condition that it has converged.
    solved: Mapping[str, sympy.Basic] = field(default_factory=dict)
    # Only for as long as the equations are those of the file.
    original: Original | None = None
    sources: tuple[Path, ...] = ()

    @property
    def is_read(self) -> bool:
        """Some of it comes from Verilog-A, which states no units and no claims."""
        return bool(self.sources)

    @cached_property
    def after_slopes(self) -> frozenset[str]:
        """The intermediates that are slopes, or rest on one."""
        found: set[str] = set()
        for name, each in self.definitions.items():
            if each.slope_by or (found and not found.isdisjoint(names_in(each.expression))):
                found.add(name)
        return frozenset(found)

    @cached_property
    def in_flows(self) -> set[str]:
        """The names that currents, charges, collapses and reported slopes rest on."""
        terms = [term for each in self.branches for term in (each.static, each.stored)]
        others = [each.when for each in self.collapses] + [symbol(each.of) for each in self.slopes]
        return self.needed_by(*terms, *others)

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
        awkward = FOREIGN_WORDS | HELPERS | HIDDEN_OUTPUTS.intersection(outputs)
        spellings = {
            name: self.parameters[name].written
            for name in VERILOGA_WORDS.intersection(self.parameters)
        }
        for name in (name for name in public if name in awkward):
            spellings[name] = f"{name}_"
            while spellings[name] in public:
                spellings[name] += "_"
        return spellings

    def spelled(self, name: str) -> str:
        return self.respelled.get(name, name)

    @cached_property
    def aliases(self) -> dict[str, str]:
        """The parameter behind each other name that a card may use."""
        found = {alias: name for name, each in self.parameters.items() for alias in each.aliases}
        taken = {*self.parameters, *(n.name for n in self.nodes), *(o.name for o in self.outputs)}
        contested = sorted(CONTESTED_PARAMETERS.intersection(self.parameters))
        return {f"{name}_": name for name in contested if f"{name}_" not in taken} | found

    @cached_property
    def watched(self) -> tuple[str, ...]:
        """The parameters for which it matters whether they were given."""
        pairs = self.parameters.items()
        return tuple(n for n, each in pairs if n in self.asked or each.default_by is not None)

    @cached_property
    def inputs(self) -> dict[str, Parameter]:
        """All that equations may use and bias does not move, beside temperature and gmin."""
        flag = Parameter("", 0, "", "", self.origin, True, False, 0, 1, False, False)
        flags = {given_flag(name): flag for name in self.watched}
        return {**self.parameters, **self.settings, **flags}

    @cached_property
    def has_held_state(self) -> bool:
        return any(branch.initial is not None for branch in self.branches)

    @cached_property
    def has_routines(self) -> bool:
        return any(each.has(Call) for _, each, _ in self.expressions())

    @cached_property
    def size(self) -> int:
        """The symbols, numbers and operations in all equations."""
        expressions = [each for _, each, _ in self.expressions()]
        expressions += [part for routine in routines_in(expressions) for part in routine.parts]
        return sum(1 for each in expressions for _ in sympy.preorder_traversal(each))

    def needed_by(self, *expressions: sympy.Basic) -> set[str]:
        """The names that some expressions rest on, directly or not."""
        needed = set[str]().union(*map(names_in, expressions))
        for name, each in reversed(list(self.definitions.items())):
            if name in needed:
                needed |= names_in(each.expression)
        return needed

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
            held = [] if branch.initial is None else [branch.initial]
            for expression in (branch.static, branch.stored, *noise, *held):
                yield f"the branch ({', '.join(branch.nodes)})", expression, branch.origin
        for collapse in self.collapses:
            yield f"the collapse of ({', '.join(collapse.nodes)})", collapse.when, collapse.origin
        for rule in self.rules:
            yield f"the {'error' if rule.is_error else 'warning'}", rule.when, rule.origin

    def parameter(self, name: str) -> Parameter:
        """By its name or an alias, in any letter case."""
        key = str(name).lower()
        found = self.parameters.get(self.aliases.get(key, key)) or self.settings.get(name)
        if not found:
            hint = suggestion(name, self.parameters)
            raise VAForgeError(f"{self.name} has no parameter '{name}'. {hint}")
        return found

    def card(self, name: str) -> Card:
        if name not in self.cards:
            raise VAForgeError(f"{self.name} has no card '{name}'. {suggestion(name, self.cards)}")
        return self.cards[name]

    def given(
        self, card: str | None = None, changes: Mapping[str, float] | None = None
    ) -> dict[str, float]:
        """What a card and then the changes set, checked, under the parameters' own names."""
        found = dict(self.card(card).values) if card else {}
        spelled: dict[str, str] = {}
        for name, value in (changes or {}).items():
            if not isinstance(value, Unset):
                parameter = self.parameter(name)
                other = spelled.setdefault(parameter.name, name)
                if other != name and other != parameter.name:
                    raise VAForgeError(f"'{other}' and '{name}' are one parameter. Give one.")
                found[parameter.name] = parameter.checked(value)
        return found

    def resolved(self, values: Mapping[str, float]) -> dict[str, float]:
        """Each of `inputs`, from values that need no check."""
        given = {name: value for name, value in values.items() if not isinstance(value, Unset)}
        found = {name: each.default for name, each in self.inputs.items()} | given
        for name in self.watched:
            found[given_flag(name)] = int(name in given)
            if name not in given:
                rule = self.parameters[name].default_by
                if rule is not None:
                    known = {used: mpmath.mpf(found[used]) for used in names_in(rule)}
                    found[name] = float(formula(rule)(known))
                found[name] = Unset(found[name])
        return found

    def values(
        self, card: str | None = None, changes: Mapping[str, float] | None = None
    ) -> dict[str, float]:
        """Every parameter's value: the defaults, then the card, then the changes."""
        found = self.resolved(self.given(card, changes))
        return {name: found[name] for name in (*self.parameters, *self.settings)}

    def mirrored(self, values: Mapping[str, float]) -> dict[str, float]:
        """The changes that give these values' other polarity."""
        whole, polarity = self.values(None, values), self.claims.polarity
        changes = {
            n: -whole[n] + 0 for n, each in self.parameters.items() if n == polarity or each.flips
        }
        following = self.resolved({**values, **{n: v for n, v in changes.items() if n == polarity}})
        # A default may follow the polarity. It is given only where it would come out otherwise.
        for name in self.watched:
            if isinstance(whole[name], Unset) and name != polarity:
                changes.setdefault(name, +whole[name])
                if following[name] == changes[name]:
                    del changes[name]
        return changes

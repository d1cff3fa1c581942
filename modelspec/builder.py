"""The tables behind a `Model`, and the checks that each entry passes on its way in."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from itertools import permutations
from pathlib import Path
from typing import Any, Literal

import sympy

from modelspec import names
from modelspec.completion import check_complete
from modelspec.errors import DeclarationError, caller
from modelspec.expressions import checked_expression
from modelspec.joining import resolve_collapses
from modelspec.nominal import TEXT, with_tref
from modelspec.parameters import check_span, check_text, make_parameter
from modelspec.pitfalls import watch
from modelspec.records import (
    AMBIENT,
    GMIN,
    Branch,
    Card,
    Claims,
    Collapse,
    Declaration,
    Definition,
    Derivation,
    Node,
    Noise,
    OperatingRange,
    Original,
    Parameter,
    Probe,
    Rule,
    Slope,
    Span,
    Value,
    symbol,
)
from modelspec.rules import check_cards
from modelspec.units import check_unit

MAX_NAMES = 50_000

NodeKind = Literal["electrical", "thermal", "unknown"]


class Builder:
    def __init__(self, name: str, description: str, reference: str) -> None:
        self.name = names.check_module_name(name)
        self.description = check_text(description, name)
        self.reference = check_text(reference, name)
        self._origin = caller()
        self._nodes: dict[str, Node] = {}
        self._parameters: dict[str, Parameter] = {}
        self._probes: dict[sympy.Symbol, Probe] = {}
        self._definitions: dict[str, Definition] = {}
        self._slopes: dict[str, Slope] = {}
        self._unknowns: dict[sympy.Symbol, Node] = {}
        self._branches: list[Branch] = []
        self._collapses: list[Collapse] = []
        self._cards: dict[str, Card] = {}
        self._doubts: list[str] = []
        self._rules: list[Rule] = []
        self._aliases: dict[str, Parameter] = {}
        self._settings: dict[str, Parameter] = {}
        self._asked: set[str] = set()
        self._derivations: dict[str, Derivation] = {}
        self._solved: dict[str, sympy.Basic] = {}
        self._initials: dict[Node, sympy.Expr] = {}
        self._currents: dict[sympy.Symbol, Branch] = {}
        self._offers_tref = False
        self._sources: tuple[Path, ...] = ()
        self._original: tuple[Original, list[object]] | None = None
        self._claims = Claims()
        self._range = OperatingRange()
        self._symbols = {AMBIENT, GMIN}
        self._finished: Declaration | None = None

    @property
    def declaration(self) -> Declaration:
        """The model as it stands, checked and immutable."""
        if self._finished is None:
            finished = with_tref(self._as_declared(), self._offers_tref)
            check_cards(finished)
            # A file's collapses stay as its author wrote them.
            is_own = any(not each.origin.is_read for each in finished.collapses)
            self._finished = resolve_collapses(finished) if is_own else finished
        return self._finished

    def _as_declared(self) -> Declaration:
        declared = Declaration(
            self.name,
            self.description,
            self.reference,
            self._origin,
            tuple(sorted(self._nodes.values(), key=lambda node: not node.terminal)),
            dict(self._parameters),
            dict(self._probes),
            dict(self._definitions),
            tuple(self._slopes.values()),
            tuple(self._branches),
            tuple(self._collapses),
            dict(self._cards),
            self._claims,
            self._range,
            doubts=tuple(dict.fromkeys(self._doubts)),
            rules=tuple(self._rules),
            settings=dict(self._settings),
            asked=frozenset(self._asked),
            derivations=tuple(self._derivations.values()),
            solved=dict(self._solved),
            original=self._original[0] if self._original and self._is_as_read() else None,
            sources=self._sources,
        )
        check_complete(declared)
        return declared

    def _equations(self) -> list[object]:
        tables: tuple[Mapping[str, Any], ...] = (
            self._nodes,
            self._parameters,
            self._definitions,
            self._slopes,
        )
        named = (each for table in tables for each in table.values())
        return [self.name, *named, *self._branches, *self._collapses, *self._rules]

    def _stands_for(self, original: Original) -> None:
        self._original, self._sources = (original, self._equations()), original.files

    def _is_as_read(self) -> bool:
        now, then = self._equations(), self._original[1] if self._original else []
        return len(now) == len(then) and all(map(operator.is_, now, then))

    def _reserve(self, name: str) -> None:
        tables: tuple[Mapping[str, Any], ...] = (
            self._nodes,
            self._parameters,
            self._definitions,
            self._slopes,
            self._aliases,
        )
        for table in tables:
            if name in table:
                raise DeclarationError(
                    f"'{name}' is declared already, at {table[name].origin}. Choose another name."
                )
        if sum(map(len, tables)) >= MAX_NAMES:
            raise DeclarationError(f"a model holds at most {MAX_NAMES} names. Split it.")
        self._finished = None
        watch(self)

    def _add_node(
        self,
        name: str,
        kind: NodeKind,
        terminal: bool,
        description: str = "",
        span: Span | None = None,
        optional: bool | Literal["open"] = False,
    ) -> Node:
        if optional not in (True, False, "open"):
            raise DeclarationError(f"`optional` is True, False or 'open', not {optional!r}.")
        if terminal and not optional and any(each.optional for each in self._nodes.values()):
            raise DeclarationError(
                f"the terminal '{name}' follows an optional one, and a netlist can leave off only "
                "the last. Declare the optional terminals last."
            )
        self._reserve(name := names.folded(name, "a node"))
        span = None if span is None else check_span(span, f"the span of '{name}'")
        self._nodes[name] = Node(
            name,
            kind,
            terminal,
            check_text(description, name),
            caller(),
            span,
            bool(optional),
            optional == "open",
        )
        return self._nodes[name]

    def _add_parameter(self, parameter: Parameter) -> sympy.Symbol:
        self._reserve(parameter.name)
        self._parameters[parameter.name] = parameter
        for alias in parameter.aliases:
            self._reserve(alias)
            self._aliases[alias] = parameter
        self._symbols.add(symbol(parameter.name))
        return symbol(parameter.name)

    def _add_setting(self, setting: Parameter) -> sympy.Symbol:
        if (first := self._settings.setdefault(setting.name, setting)).default != setting.default:
            raise DeclarationError(
                f"{setting.name} has the default {first.default:g} at {first.origin}. Use that one."
            )
        self._finished = None
        self._symbols.add(symbol(setting.name))
        return symbol(setting.name)

    def _shared_parameter(self, name: str) -> sympy.Symbol:
        if name == "dtemp" and name not in self._parameters:
            text = "Offset from the simulator's temperature"
            self._add_parameter(make_parameter(name, 0.0, "K", text, instance=True))
        elif name not in self._parameters:
            # The lower bound refuses a value typed in degrees Celsius by habit.
            self._add_parameter(make_parameter(name, 300.0, "K", TEXT, minimum=60))
        return symbol(name)

    def _expression(self, value: object, owner: str) -> sympy.Expr:
        return checked_expression(value, self._symbols, owner)

    def _define(
        self, name: str, expression: Value, unit: str | None, description: str, **more: Any
    ) -> sympy.Symbol:
        self._reserve(name)
        self._definitions[name] = Definition(
            name,
            self._expression(expression, f"'{name}'"),
            None if unit is None else check_unit(unit, name),
            check_text(description, name),
            caller(),
            **more,
        )
        self._symbols.add(symbol(name))
        return symbol(name)

    def _check_ends(self, positive: Node, negative: Node | None, kind: NodeKind) -> None:
        for node in (positive,) if negative is None else (positive, negative):
            if not isinstance(node, Node) or self._nodes.get(node.name) != node:
                raise DeclarationError(
                    f"{getattr(node, 'name', node)!r} is not a node of {self.name}. "
                    "Pass what `terminals` or `node` returned."
                )
            if node.kind != kind:
                raise DeclarationError(
                    f"the node '{node.name}' is {node.kind}, not {kind}. Electrical nodes take "
                    "`voltage` and `branch`; thermal nodes take `rise` and `heat`."
                )
        if positive == negative:
            raise DeclarationError(f"both ends are '{positive.name}'. Give two different nodes.")

    def _probe(self, positive: Node, negative: Node | None, kind: NodeKind) -> sympy.Symbol:
        self._check_ends(positive, negative, kind)
        probe = Probe(positive, negative)
        self._probes[probe.symbol] = probe
        self._symbols.add(probe.symbol)
        return probe.symbol

    def _oriented(self, voltage: Any) -> Any:
        """polarity·V(a, b) as a choice between V(a, b) and V(b, a), which simulators can limit."""
        if (
            isinstance(voltage, sympy.Mul)
            and (ends := self._probes.get(-voltage))
            and ends.negative
        ):
            return self._probe(ends.negative, ends.positive, ends.positive.kind)
        for sign, probe in (
            permutations(voltage.args)
            if isinstance(voltage, sympy.Mul) and len(voltage.args) == 2
            else ()
        ):
            ends, parameter = self._probes.get(probe), self._parameters.get(str(sign))
            is_sign = parameter and parameter.integer and not parameter.allows(0)
            if (
                ends
                and ends.negative
                and parameter
                and is_sign
                and (parameter.low, parameter.high) == (-1, 1)
            ):
                back = self._probe(ends.negative, ends.positive, ends.positive.kind)
                return sympy.Piecewise((probe, sign > 0), (back, True))
        return voltage

    def _is_limitable(self, voltage: Any) -> bool:
        arms = (
            [arm for arm, _ in voltage.args] if isinstance(voltage, sympy.Piecewise) else [voltage]
        )
        return all(arm in self._probes for arm in arms)

    def _add_branch(
        self,
        positive: Node,
        negative: Node | None,
        static: Value,
        stored: Value,
        noise: Noise | Sequence[Noise],
    ) -> None:
        ends = Probe(positive, negative).nodes
        owner = f"the branch ({', '.join(ends)})"
        taken = {source.name for branch in self._branches for source in branch.noise}
        sources = []
        for source in noise if isinstance(noise, list | tuple) else [noise]:
            if not isinstance(source, Noise):
                raise DeclarationError(
                    f"the noise of {owner} has to come from white_noise, flicker_noise or "
                    f"shot_noise, not be {source}."
                )
            # Simulators treat sources of one name as one correlated source.
            name = names.check_local_name(source.name, "a noise source")
            while name in taken:
                name = "_".join([name, *ends])
            taken.add(name)
            exponent = None if source.exponent is None else self._expression(source.exponent, owner)
            sources.append(Noise(name, self._expression(source.density, owner), exponent))
        terms = self._expression(static, owner), self._expression(stored, owner)
        self._finished = None
        self._branches.append(Branch(positive, negative, *terms, tuple(sources), caller()))

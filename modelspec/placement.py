"""Copies one model into another, by substitution, so that the result is one flat module."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import sympy

from modelspec import names
from modelspec.constants import quantity
from modelspec.declaring.branches import Branches
from modelspec.errors import DeclarationError, VAForgeError, suggestion
from modelspec.evaluation import names_in
from modelspec.records import (
    Collapse,
    Declaration,
    Node,
    Noise,
    Parameter,
    Value,
    connected_flag,
    given_flag,
    symbol,
)
from modelspec.rules import all_rules


@dataclass(frozen=True)
class Placed:
    """A model inside another. Index it by the inner model's names.

    `power` is the electrical power that its conduction currents dissipate, in W.
    """

    _members: Mapping[str, Any]
    power: sympy.Expr

    def __getitem__(self, name: str) -> Any:
        name = name if name in self._members else str(name).lower()
        if name not in self._members:
            hint = suggestion(name, self._members)
            raise DeclarationError(f"the placed model declares no '{name}'. {hint}")
        return self._members[name]


class _Placement:
    def __init__(self, outer: Branches, inner: Declaration, prefix: str) -> None:
        self.outer, self.inner, self.prefix = outer, inner, prefix
        self.nodes: dict[str, Node | None] = {}
        self.symbols: dict[sympy.Symbol, sympy.Expr] = {}

    def renamed(self, name: str) -> str:
        return f"{self.prefix}_{name}" if self.prefix else name

    def moved(self, expression: Any, symbols: Mapping[Any, Any] | None = None) -> Any:
        # What was read from Verilog-A keeps its order of operations.
        with sympy.evaluate(False) if self.inner.is_read else nullcontext():
            return None if expression is None else expression.xreplace(symbols or self.symbols)

    def ends(self, positive: Node, negative: Node | None) -> tuple[Any, Node | None, int]:
        """The outer nodes and a sign, which is 0 if the two ends have become one."""
        first, second = self.nodes[positive.name], negative and self.nodes[negative.name]
        if first == second:
            return None, None, 0
        return (first, second, 1) if first else (second, None, -1)

    def potential(self, positive: Node, negative: Node | None) -> sympy.Expr:
        first, second, sign = self.ends(positive, negative)
        return sign * self.outer._probe(first, second, positive.kind) if sign else sympy.S.Zero

    def connect(self, terminals: Mapping[str, Node | None]) -> None:
        wanted = [node.name for node in self.inner.terminals]
        needed = [node.name for node in self.inner.terminals if not node.optional]
        terminals = {str(name).lower(): node for name, node in terminals.items()}
        if not set(needed) <= set(terminals) <= set(wanted):
            raise DeclarationError(
                f"{self.inner.name} has the terminals {', '.join(wanted)}. Connect each one, "
                "to a node or to None."
            )
        for node in self.inner.nodes:
            if not node.terminal or (node.floats and node.name not in terminals):
                self.nodes[node.name] = self.outer._add_node(
                    self.renamed(node.name), node.kind, False, node.description, node.span
                )
                if node.origin.is_read:
                    read = replace(self.outer._nodes[self.renamed(node.name)], origin=node.origin)
                    self.nodes[node.name] = self.outer._nodes[read.name] = read
                continue
            self.nodes[node.name] = target = terminals.get(node.name)
            if target is not None:
                self.outer._check_ends(target, None, node.kind)
        for name, setting in self.inner.settings.items():
            terminal = next((n for n in wanted if connected_flag(n) == name), None)
            if terminal is None:
                self.symbols[symbol(name)] = self.outer._add_setting(setting)
            elif (target := terminals.get(terminal)) and target.optional:
                self.symbols[symbol(name)] = self.outer.connected(target).lhs
            else:
                self.symbols[symbol(name)] = sympy.Integer(terminal in terminals)
        for key, probe in self.inner.probes.items():
            self.symbols[key] = self.potential(probe.positive, probe.negative)

    def bind(self, card: str | None, bound: Mapping[str, Value]) -> None:
        try:
            bound = {self.inner.parameter(name).name: value for name, value in bound.items()}
            given = self.inner.given(
                card, {k: v for k, v in bound.items() if isinstance(v, int | float)}
            )
        except VAForgeError as error:
            raise DeclarationError(str(error)) from None
        values = self.inner.values(None, given)
        for name, parameter in self.inner.parameters.items():
            if name in bound:
                value = self.outer._expression(bound[name], f"'{name}'")
                if value.is_number and parameter.unit:
                    value = quantity(float(value), parameter.unit)
            elif name in ("dtemp", "tnom"):
                value = self.share(name, +values[name])
            else:
                value = self.copied(parameter, +values[name], name in given)
            self.symbols[symbol(name)] = value
            if name in self.inner.asked:
                is_given = name in given or name in bound
                flag = sympy.S.One if is_given else self.outer.given(value).lhs
                self.symbols[symbol(given_flag(name))] = flag

    def copied(self, parameter: Parameter, default: float, is_given: bool) -> sympy.Symbol:
        """Its bounds that depend on others are among the rules, since those may be bound."""
        rule, owner = None if is_given else self.moved(parameter.default_by), parameter.name
        if rule is not None and not parameter.origin.is_read:
            rule = self.outer._formula(rule, f"the default of '{owner}'", parameter.instance)
        written = self.renamed(parameter.name if self.prefix else parameter.written or owner)
        name = written.lower() if parameter.origin.is_read else names.check_parameter_name(written)
        copy = replace(
            parameter,
            name=name,
            written=written * (written != name),
            default=default,
            aliases=tuple(map(self.renamed, parameter.aliases)),
            default_by=rule,
            low_by=None,
            high_by=None,
        )
        return self.outer._add_parameter(copy)

    def share(self, name: str, default: float) -> sympy.Symbol:
        """One module has one `dtemp` and one `tnom`, so the parts have to agree on them."""
        parameters = self.outer._parameters
        if name not in parameters:
            return self.outer._add_parameter(replace(self.inner.parameters[name], default=default))
        if (unit := self.inner.parameters[name].unit) != parameters[name].unit and name == "tnom":
            raise DeclarationError(
                f"{self.inner.name} has {name} in {unit}, and {self.outer.name} in "
                f"{parameters[name].unit}. Bind it with `parameters={{'{name}': ...}}`."
            )
        if parameters[name].default != default:
            raise DeclarationError(
                f"{self.inner.name} needs {name} = {default:g}, and {self.outer.name} has "
                f"{parameters[name].default:g}. Bind it with `parameters={{'{name}': ...}}`."
            )
        return symbol(name)

    def define(self, temperature: Value | None) -> None:
        for name, each in self.inner.definitions.items():
            key, new_name = symbol(name), self.renamed(name)
            expression = self.moved(each.expression)
            if name == "tdev" and temperature is not None:
                expression = self.outer._expression(temperature, "the temperature")
                if each.origin.is_read and "dtemp" in self.inner.parameters:
                    # The file adds its own `dtemp`, which the given temperature holds already.
                    expression -= self.symbols[symbol("dtemp")]
            if each.slope_by and not self.nodes[each.slope_by.name]:
                expression = sympy.S.Zero
            if name in ("tdev", "phit", "tnom_k") and not self.prefix:
                # Those names belong to the outer model's own temperature.
                new_name = f"{self.inner.name}_{name}"
            limit = None
            if each.limit and self.outer._is_limitable(expression):
                limit = tuple(map(self.moved, each.limit))
            self.symbols[key] = self.outer._define(
                new_name, expression, each.unit, each.description, output=each.output, limit=limit
            )
            copied = self.outer._definitions
            copied[new_name] = replace(
                copied[new_name],
                origin=each.origin,
                bounds_step=each.bounds_step,
                slope_by=each.slope_by and self.nodes[each.slope_by.name],
                multiplicity=each.multiplicity,
            )
        for slope in self.inner.slopes:
            if node := self.nodes[slope.node.name]:
                of = self.symbols[symbol(slope.of)]
                name, text = self.renamed(slope.name), slope.description
                self.outer.slope(name, of, node, slope.unit, text, multiplicity=slope.multiplicity)

    def unheated(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The symbols for the rules. These cannot follow the bias, so they take no self-heating."""
        needed = self.inner.needed_by(*(rule.when for rule in all_rules(self.inner)))
        symbols, warm = dict(self.symbols), {"tdev"}
        if "tdev" not in needed or not self.outer._moves(symbols[symbol("tdev")]):
            return symbols
        for name, each in self.inner.definitions.items():
            if name in needed and (name == "tdev" or warm & names_in(each.expression)):
                warm.add(name)
                cold = self.outer._unused(f"{self.renamed(name)}_unheated")
                symbols[symbol(name)] = self.outer._define(
                    cold, self.moved(each.expression, symbols), each.unit, ""
                )
                self.outer._definitions[cold] = replace(
                    self.outer._definitions[cold], origin=each.origin
                )
        return symbols

    def carry_over(self) -> None:
        """What the inner model says about its values."""
        symbols = self.unheated()
        for rule in all_rules(self.inner):
            message = f"{self.prefix}: {rule.message}" if self.prefix else rule.message
            if (when := self.moved(rule.when, symbols)) != sympy.false:
                self.outer._rules.append(replace(rule, when=when, message=message))
        for name, condition in self.inner.solved.items():
            self.outer._solved[self.renamed(name)] = self.moved(condition)
        for each in self.inner.derivations:
            name = self.renamed(each.name)
            self.outer._derivations[name] = replace(
                each, name=name, of=self.moved(each.of), by=None
            )

    def contribute(self) -> sympy.Expr:
        """Adds the branches and collapses, and gives the dissipated power."""
        power = sympy.S.Zero
        for branch in self.inner.branches:
            first, second, sign = self.ends(branch.positive, branch.negative)
            if not sign:
                continue
            static, stored = self.moved(branch.static), self.moved(branch.stored)
            noise = [
                Noise(self.renamed(each.name), self.moved(each.density), self.moved(each.exponent))
                for each in branch.noise
            ]
            self.outer._add_branch(first, second, sign * static, sign * stored, noise)
            self.outer._branches[-1] = replace(
                self.outer._branches[-1], origin=branch.origin, initial=self.moved(branch.initial)
            )
            if branch.positive.kind == "electrical":
                loss = static * self.potential(branch.positive, branch.negative)
                if collapse := self.inner.collapse_of(branch):
                    loss = sympy.Piecewise((0, self.moved(collapse.when)), (loss, True))
                power += loss
        # Terminals that are wired together can bring two collapses onto one pair of nodes.
        pairs: dict[frozenset[Node | None], tuple[Node, Node | None, sympy.Basic]] = {}
        for collapse in self.inner.collapses:
            first, second, sign = self.ends(collapse.positive, collapse.negative)
            if sign:
                key = frozenset((first, second))
                earlier = pairs[key][2] if key in pairs else sympy.false
                pairs[key] = first, second, earlier | self.moved(collapse.when)
        for first, second, when in pairs.values():
            if self.inner.is_read:
                self.outer._collapses.append(Collapse(first, second, when, self.inner.origin))
            else:
                self.outer.collapse(first, second, when=when)
        return power


def place(
    outer: Branches,
    inner: Branches,
    prefix: str,
    terminals: Mapping[str, Node | None],
    card: str | None,
    parameters: Mapping[str, Value],
    temperature: Value | None,
) -> Placed:
    if not isinstance(inner, Branches) or inner is outer:
        raise DeclarationError(f"`place` needs another Model, not {inner!r}.")
    if prefix:
        names.check_public_name(prefix, "a placed model")
    placement = _Placement(outer, inner._as_declared(), prefix)
    outer._doubts += placement.inner.doubts
    outer._sources += inner._sources
    outer._offers_tref |= inner._offers_tref
    placement.connect(terminals)
    placement.bind(card, parameters)
    placement.define(temperature)
    placement.carry_over()
    power = placement.contribute()
    members = {key.name: value for key, value in placement.symbols.items()}
    return Placed(members | placement.nodes, power)

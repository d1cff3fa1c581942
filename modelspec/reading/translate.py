"""Declares a model from what its analog block has done."""

from __future__ import annotations

import re
from typing import Any

import sympy

from modelspec import names
from modelspec.errors import DeclarationError
from modelspec.model import Model
from modelspec.reading import terms
from modelspec.reading.analog import Analog, Branch
from modelspec.reading.formulas import Formulas
from modelspec.reading.network import Flow, Network, reached
from modelspec.reading.parameters import further_refusals, record
from modelspec.reading.terms import Term
from modelspec.reading.tokens import Place
from modelspec.records import (
    AMBIENT,
    GMIN,
    Claims,
    Collapse,
    Definition,
    Node,
    Noise,
    Rule,
    given_flag,
    symbol,
)
from modelspec.records import Branch as BranchRecord
from modelspec.units import read_unit

_TEMPERATURE = "tdev"


def _module_name(written: str) -> str:
    name = re.sub(r"\W", "_", written.lower(), flags=re.ASCII)[:60]
    try:
        return names.check_module_name(name)
    except DeclarationError:
        return names.check_module_name(f"{name}_va" if name[0].isalpha() else f"va_{name}")


class Translation:
    """`spellings` holds the file's name for each node and output."""

    def __init__(self, analog: Analog) -> None:
        self.analog, self.interface = analog, analog.interface
        interface, self.spellings = self.interface, dict[str, str]()
        self.model = model = Model(_module_name(interface.name), interface.description)
        model._origin = interface.place.origin
        model._claims = Claims(rests_at_zero=False, are_stated=False)
        self._taken = {_TEMPERATURE, "phit", "tnom_k"}
        self._nodes: dict[Any, Node] = {}
        outputs = {v: analog.values.get(v, terms.ZERO) for v in interface.outputs}
        network = Network(analog, list(outputs.values()))
        outputs = {v: network.dynamics.linear(term).rest for v, term in outputs.items()}
        rules = [
            (terms.holds(m.path), m.text or "The model stops.", m.stops, m.place)
            for m in analog.messages
        ]
        for each in interface.parameters.values():
            rules += (
                (test, f"{each.name} is outside its range.", True, each.place)
                for test in further_refusals(each)
            )
        rules = [each for each in rules if not terms.is_number(each[0], 0)]
        bounds = [(network.dynamics.linear(term).rest, place) for term, place in analog.step_bounds]
        roots = [term for flow in network.flows for term in flow.terms] + list(outputs.values())
        roots += (
            [each[1] for each in network.collapses.values()]
            + [each[0] for each in rules]
            + [each[0] for each in bounds]
        )
        self._declare_parameters()
        self._declare_nodes(network, reached(roots))
        self._check_noise_tests([each for flow in network.flows for each in flow.terms[:2]])
        titles = {variable: self._public(variable.name) for variable in outputs}
        self.formulas = formulas = Formulas(
            roots, self._leaf, self._nodes.__getitem__, self._taken, interface.place
        )
        model._definitions = {
            _TEMPERATURE: Definition(
                _TEMPERATURE, AMBIENT, "K", "Device temperature", model._origin
            )
        } | formulas.definitions
        for variable, term in outputs.items():
            self._output(titles[variable], term, *interface.outputs[variable])
            self.spellings[titles[variable]] = variable.name
        for term, place in bounds:
            name = self._public("longest_step")
            model._definitions[name] = Definition(
                name, formulas(term), "s", "", place.origin, True, bounds_step=True
            )
        model._symbols |= set(map(symbol, model._definitions))
        self._declare_flows(network.flows)
        for (first, second), test, place in network.collapses.values():
            model._collapses.append(
                Collapse(
                    self._nodes[first],
                    self._nodes[second] if second else None,
                    formulas.test(test),
                    place.origin,
                )
            )
        self.shorts = {
            frozenset(self._nodes[name].name for name in ends if name): place.origin
            for ends, place in analog.worked_out_shorts.items()
            if self._nodes.keys() >= set(filter(None, ends))
        }
        model._rules = [
            Rule(formulas.test(test), text, stops, place.origin)
            for test, text, stops, place in rules
        ]

    def _public(self, written: str) -> str:
        name = re.sub(r"\W", "_", written.lower(), flags=re.ASCII)[:60]
        name = name if name[0].isalpha() else f"n{name}"
        while name in self._taken or name in names.VERILOGA_WORDS:
            name += "_"
        self._taken.add(name)
        return name

    def _declare_parameters(self) -> None:
        model, defaults = (
            self.model,
            {f"$simparam({k})": v for k, v in self.interface.settings.items()},
        )
        for each in self.interface.parameters.values():
            parameter = record(each, self._leaf, defaults | {"$mfactor": 1})
            for name in (parameter.name, *parameter.aliases):
                if name in self._taken or not re.fullmatch(r"[a-z_]\w{0,63}", name, re.ASCII):
                    raise each.place.refuse(
                        f"'{name}' cannot name a parameter here: it is no plain name, or is taken "
                        "in some letter case, to which netlists are blind. Rename it."
                    )
                self._taken.add(name)
            model._add_parameter(parameter)
            defaults[parameter.name] = parameter.default

    def _declare_nodes(self, network: Network, used: list[Term]) -> None:
        interface = self.interface
        asked = [
            each.value[1] for each in used if each.op == "input" and each.value[0] == "connected"
        ]
        wanted = {
            name
            for flow in network.flows
            if not isinstance(flow.ends, Branch | Term)
            for name in flow.ends
        }
        wanted |= {name for pair in network.collapses for name in pair}
        wanted |= {name for each in used if each.op in ("probe", "ddx") for name in each.value}
        is_optional, has_pins = (
            False,
            any(interface.nodes[p][0] == "electrical" for p in interface.ports),
        )
        for at, name in enumerate(
            [
                *interface.ports,
                *(n for n in interface.nodes if n in wanted and n not in interface.ports),
            ]
        ):
            (kind, place), is_port = interface.nodes[name], name in interface.ports
            is_heat = has_pins and all(
                interface.nodes[each][0] == "thermal" for each in interface.ports[at:]
            )
            is_optional = is_port and (is_optional or name in asked or is_heat)
            self._add_node(name, name, kind, place, is_port, is_optional)
        for unknown, place in network.unknowns.items():
            if isinstance(unknown, Branch):
                title = (
                    unknown.name
                    if unknown.name and unknown.ends
                    else ",".join(filter(None, unknown.ends or [f"<{unknown.name}>"]))
                )
                self._add_node(unknown, f"x_i_{title.strip('<>')}", "unknown", place)
                self.spellings[self._nodes[unknown].name] = f"flow({title})"
            else:
                self._add_node(unknown, f"x_{unknown.op}_{place.line}", "unknown", place)
                del self.spellings[self._nodes[unknown].name]

    def _add_node(
        self,
        key: Any,
        written: str,
        kind: Any,
        place: Place,
        is_port: bool = False,
        is_optional: bool = False,
    ) -> None:
        name = self._public(written)
        span = (-1e-3, 1e-3) if kind == "unknown" else None
        node = Node(name, kind, is_port, "", place.origin, span, is_optional, is_optional)
        self._nodes[key] = self.model._nodes[name] = node
        self.spellings[name] = written

    def _check_noise_tests(self, flows: list[Term]) -> None:
        for each in reached(flows):
            if each.op == "input" and each.value[0] == "noise analysis":
                raise each.value[1].refuse(
                    'a current or a charge depends on analysis("noise"), which is outside the '
                    "subset that is read. Keep noise sources alone under that test."
                )

    def _leaf(self, term: Term) -> sympy.Expr:
        model = self.model
        if term.op == "flow":
            return model._probe(self._nodes[term.value], None, "unknown")
        if term.op == "probe":
            first, second = (name and self._nodes[name] for name in term.value)
            return model._probe(first, second, first.kind)
        kind, name = term.value
        match kind:
            case "parameter":
                return symbol(name.lower())
            case "given":
                model._asked.add(name.lower())
                model._symbols.add(flag := symbol(given_flag(name.lower())))
                return flag
            case "connected":
                return model.connected(self._nodes[name]).lhs
            case "option":
                return model.simulator_parameter(name, self.interface.settings[name])
        fixed = {"gmin": GMIN, "temperature": symbol(_TEMPERATURE), "noise analysis": sympy.S.One}
        return model.multiplier if kind == "setting" else fixed[kind]

    def _output(self, name: str, term: Term, attributes: dict[str, str], place: Place) -> None:
        scaling: Any = attributes.get("multiplicity")
        self.model._definitions[name] = Definition(
            name,
            self.formulas(term),
            read_unit(attributes.get("units")),
            attributes.get("desc", ""),
            (term.value.place if term.op == "named" else place).origin,
            output=True,
            multiplicity=scaling if scaling in ("multiply", "divide") else "none",
        )

    def _declare_flows(self, flows: list[Flow]) -> None:
        formulas, titles = self.formulas, set[str]()
        for flow in (each for each in flows if not all(terms.is_number(t, 0) for t in each.terms)):
            sources = []
            for title, density, exponent in flow.noise:
                name = re.sub(r"\W|^(?=\d)", "_", title, flags=re.ASCII)[:40]
                name = next(
                    n
                    for at in range(len(titles) + 1)
                    if (n := f"{name}_{at}" if at else name) not in titles
                )
                titles.add(name)
                sources.append(Noise(name, formulas(density), exponent and formulas(exponent)))
            is_unknown = isinstance(flow.ends, Branch | Term)
            first, second = (flow.ends, None) if is_unknown else flow.ends
            ends = self._nodes[first], self._nodes[second] if second else None
            self.model._branches.append(
                BranchRecord(
                    *ends,
                    formulas(flow.static),
                    formulas(flow.stored),
                    tuple(sources),
                    flow.place.origin,
                )
            )

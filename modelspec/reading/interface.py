"""What a module declares: its nodes, branches, parameters, variables and functions."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import lark

from modelspec.reading import terms
from modelspec.reading.expressions import Expressions, Variable, outside, text_of
from modelspec.reading.parse import Tree, place_of
from modelspec.reading.terms import Term
from modelspec.reading.tokens import Place

MAX_ARRAY = 1000
ACCESS = {"V": "electrical", "I": "electrical", "Temp": "thermal", "Pwr": "thermal"}

Ends = tuple[str, str | None]


class Span(NamedTuple):
    """An end that is None is infinite."""

    low: Term | None
    high: Term | None
    low_open: bool
    high_open: bool


@dataclass
class Declared:
    """A parameter as its file has it. `term` stands for it in the equations."""

    name: str
    place: Place
    term: Term
    default: Term
    attributes: dict[str, str]
    within: list[Span] = field(default_factory=list)
    outside: list[Span] = field(default_factory=list)
    aliases: list[str] = field(default_factory=list)


class Function(NamedTuple):
    name: str
    is_integer: bool
    arguments: list[tuple[str, str]]
    declarations: list[Tree]
    statements: list[Tree]


def attributes_of(trees: list[Any]) -> dict[str, str]:
    pairs = (each.children for each in trees if getattr(each, "data", None) == "attribute")
    return {str(name): text_of(value[0]) or "" if value else "" for name, *value in pairs}


def disciplines_in(tree: Tree) -> dict[str, str]:
    """Each discipline's kind, by the access function of its potential."""
    found, access = (
        {"electrical": "electrical", "thermal": "thermal"},
        {"Voltage": "V", "Temperature": "Temp"},
    )
    for each in tree.children:
        name, *rest = each.children
        if each.data == "nature":
            settings: dict[Any, Any] = {
                s.children[0]: s.children[1] for s in rest if isinstance(s, lark.Tree)
            }
            if "access" in settings:
                access[name] = str(settings["access"].children[0])
        elif each.data == "discipline" and "potential" in rest[:-1] and "flow" in rest:
            nature = rest[rest.index("potential") + 1]
            if kind := ACCESS.get(access.get(nature, "")):
                found[str(name)] = kind
    return found


class Interface(Expressions):
    def __init__(self, module: Tree, disciplines: dict[str, str]) -> None:
        super().__init__()
        attributes, name, ports, *items = module.children
        self.name, self.place, self._disciplines = str(name), place_of(name), disciplines
        self.description = attributes_of(attributes.children).get("desc", "")
        self.ports = [str(port.children[-1]) for port in ports.children]
        self.nodes: dict[str, tuple[str, Place]] = {}
        self.grounds: set[str] = set()
        self.branches: dict[str, tuple[Any, Any]] = {}
        self.parameters: dict[str, Declared] = {}
        self.outputs: dict[Variable, tuple[dict[str, str], Place]] = {}
        self.starts: dict[Variable, Term] = {}
        self.settings: dict[str, float] = {}
        self.blocks: list[Tree] = []
        self.notes: dict[str, None] = {}
        # Each instance parameter as a model parameter sees it.
        self._on_the_card: dict[str, Term] = {}
        self._port_nets(ports)
        for item in items:
            attributes, declaration = item.children
            self._attributes = attributes_of(attributes.children)
            getattr(self, f"_declare_{declaration.data}")(*declaration.children)
        if missing := [port for port in self.ports if port not in self.nodes]:
            raise self.place.refuse(
                f"the port '{missing[0]}' has no discipline. Declare it `electrical`."
            )
        if (
            len(set(self.ports)) < len(self.ports)
            or not self.ports
            or self.grounds & set(self.ports)
        ):
            raise self.place.refuse(f"{self.name} needs ports, each once and none of them ground.")

    def call(self, name: Any, arguments: list[Tree]) -> Term:
        if name == "$param_given":
            return Term("input", (), ("given", self.parameter_in(name, arguments).name), True)
        if name == "$mfactor":
            return Term("input", (), ("setting", "$mfactor"))
        if name != "$simparam":
            return super().call(name, arguments)
        option = text_of(arguments[0]) if 0 < len(arguments) < 3 else None
        usual = {"tnom": 27, "scale": 1}.get(option or "", 0)
        default = self.value(arguments[1]) if len(arguments) == 2 else terms.number(usual)
        if not option or not option.isidentifier() or default.op != "number":
            raise outside(name, "$simparam with other than a name and a constant")
        if option == "gmin":
            return Term("input", (), ("gmin", ""))
        if self.settings.setdefault(option, default.value) != default.value:
            raise place_of(name).refuse(f"'{option}' has another default earlier. Use one.")
        return Term("input", (), ("option", option))

    def parameter_in(self, function: Any, arguments: list[Tree]) -> Declared:
        name = (
            arguments[0].children[0] if len(arguments) == 1 and arguments[0].data == "name" else ""
        )
        for each in (self.parameters.get(name), *self.parameters.values()):
            if each and name in (each.name, *each.aliases):
                return each
        raise place_of(function).refuse(f"{function} needs the name of a parameter.")

    def variables(
        self, scope: dict[str, Any], kind: Tree, *declared: Tree
    ) -> list[tuple[Variable, Tree | None]]:
        """Adds them to the scope, and gives each with the expression that it starts from."""
        word, found = kind.children[0], []
        for name, span, start in (each.children for each in declared):
            if word == "string":
                scope[name] = None
            elif span:
                ends = [self.value(each) for each in span.children]
                if (
                    any(e.op != "number" for e in ends)
                    or abs(ends[0].value - ends[1].value) > MAX_ARRAY
                ):
                    raise outside(
                        name, f"an array of other than up to {MAX_ARRAY} elements by constants"
                    )
                low, high = sorted(int(each.value) for each in ends)
                scope[name] = {
                    at: Variable(f"{name}_{abs(at)}", word != "real") for at in range(low, high + 1)
                }
            else:
                self._reserve(scope, name, variable := Variable(str(name), word != "real"))
                found.append((variable, start))
        return found

    def _reserve(self, scope: dict[str, Any], name: Any, meaning: Any) -> None:
        if name in scope or (
            scope is self.scopes[0] and (name in self.nodes or name in self.branches)
        ):
            raise place_of(name).refuse(f"'{name}' is declared twice. Rename one.")
        scope[str(name)] = meaning

    def _port_nets(self, ports: Tree) -> None:
        """In `module m(inout electrical a, b)`, a discipline holds until the next direction."""
        discipline = None
        for _, *parts in (port.children for port in ports.children):
            words = [each for each in parts if isinstance(each, lark.Token)]
            discipline = words[0] if len(words) == 2 else discipline if len(parts) == 1 else None
            if discipline:
                self._declare_nets(discipline, lark.Tree("names", [words[-1]]))

    def _declare_directions(self, direction: Tree, *rest: Any) -> None:
        if len(rest) == 2 and isinstance(rest[0], lark.Token):
            self._declare_nets(*rest)

    def _declare_nets(self, discipline: Any, names: Tree) -> None:
        if discipline not in self._disciplines:
            raise outside(discipline, f"'{discipline}'", "Nodes have to be electrical or thermal")
        for name in names.children:
            if name in self.scopes[0]:
                raise place_of(name).refuse(f"'{name}' is declared twice. Rename one.")
            self.nodes[str(name)] = self._disciplines[discipline], place_of(name)

    def _declare_ground(self, *parts: Any) -> None:
        if len(parts) == 2:
            self._declare_nets(*parts)
        self.grounds |= set(map(str, parts[-1].children))

    def _declare_branches(self, first: Any, *rest: Any) -> None:
        for name in rest[-1].children:
            self.branches[str(name)] = first, rest[0] if len(rest) == 2 else None

    def _declare_variables(self, *parts: Any) -> None:
        for variable, start in self.variables(self.scopes[0], *parts):
            if start:
                self.starts[variable] = self.value(start)
            if self._attributes.keys() & {"desc", "units"}:
                self.outputs[variable] = self._attributes, place_of(parts[0])

    def _span(self, interval: Tree) -> Span:
        opening, low, _, high, closing = interval.children
        ends = [
            None if "inf" in each.scan_values(lambda _: True) else self.value(each)
            for each in (low, high)
        ]
        return Span(ends[0], ends[1], opening == "(", closing == ")")

    def _declare_parameters(self, level: Tree, kind: Tree | None, *declared: Tree) -> None:
        for name, expression, *limits in (each.children for each in declared):
            if (kind and kind.children[0] == "string") or text_of(expression) is not None:
                self._reserve(self.scopes[0], name, None)
                continue
            is_instance = (
                self._attributes.get("type") == "instance" or level.children[0] == "localparam"
            )
            self.scopes[1:] = [] if is_instance else [self._on_the_card]
            default = self.value(expression)
            if not is_instance and (
                used := self._on_the_card.keys() & set(expression.scan_values(lambda _: True))
            ):
                self.notes[
                    f"{place_of(name).origin}: the model parameter {name} takes {min(used)} at its "
                    "default, as it does in OpenVAF where that is given on an instance."
                ] = None
            is_integer = kind.children[0] == "integer" if kind else default.is_integer
            default = terms.rounded(default) if is_integer else terms.typed(default, False)
            if level.children[0] == "localparam":
                self._reserve(self.scopes[0], name, default)
                continue
            term = Term("input", (), ("parameter", str(name)), is_integer)
            self._reserve(self.scopes[0], name, term)
            found = self.parameters[str(name)] = Declared(
                str(name), place_of(name), term, default, self._attributes
            )
            for limit in limits:
                if limit.data == "apart":
                    found.outside.append(
                        Span(value := self.value(limit.children[0]), value, False, False)
                    )
                else:
                    getattr(found, limit.data).append(self._span(limit.children[0]))
            if is_instance:
                self.scopes[1:] = [self._on_the_card]
                self._on_the_card[name] = terms.typed(self.value(expression), is_integer)
        del self.scopes[1:]

    def _declare_alias(self, alias: Any, name: Any) -> None:
        if name not in self.parameters:
            raise outside(alias, f"an alias of {name}, which is no parameter of the module,")
        self.parameters[name].aliases.append(str(alias))

    def _declare_function(self, kind: Tree | None, name: Any, *parts: Tree) -> None:
        heads = [each for each in parts if each.data in ("directions", "variables", "parameters")]
        arguments = [
            (str(argument), str(each.children[0].children[0]))
            for each in heads
            if each.data == "directions"
            for argument in each.children[-1].children
        ]
        is_integer = bool(kind) and kind.children[0] == "integer"  # type: ignore[union-attr]
        self._reserve(
            self.scopes[0],
            name,
            Function(str(name), is_integer, arguments, heads, list(parts[len(heads) :])),
        )

    def _declare_analog(self, statement: Tree) -> None:
        self.blocks.append(statement)

"""The analog block's own words: probes, contributions, operators, events and messages."""

from __future__ import annotations

import re
from collections.abc import Container
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from modelspec.errors import suggestion
from modelspec.reading import terms
from modelspec.reading.expressions import Variable, outside, text_of
from modelspec.reading.headers import BOLTZMANN_OVER_CHARGE
from modelspec.reading.interface import ACCESS, Ends, Function, Interface
from modelspec.reading.parse import Tree, place_of
from modelspec.reading.statements import Statements
from modelspec.reading.terms import Path, Term, apply
from modelspec.reading.tokens import Place

_STARTS = ("initial_step", "initial_model", "initial_instance")
_SAYS = ("$strobe", "$display", "$write", "$debug", "$monitor", "$info", "$warning", "$error")
_STOPS = ("$finish", "$stop", "$fatal")
_ARITIES: dict[str, Container[int]] = {
    "$temperature": (0,),
    "$vt": (0, 1),
    "$port_connected": (1,),
    "ddt": (1, 2),
    "ddx": (2,),
    "white_noise": (1, 2),
    "flicker_noise": (2, 3),
    "$limit": range(1, 20),
    "analysis": range(1, 20),
}
_CONSTRUCTS = {
    "absdelay|delay|transition|slew": "the delay {}",
    "laplace_..|zi_..": "the filter {}",
    "idt|idtmod": "the integral {}",
    "cross|above|timer|last_crossing|final_step": "the event {}",
    "noise_table.*|.table_model": "the table {}",
    ".abstime|.realtime": "the time {}",
    ".a?random|.r?dist_.*": "the random number {}",
}


class Branch(NamedTuple):
    """A named branch is one of its own. `ends` is None for the flow into the port `name`."""

    name: str
    ends: Ends | None
    kind: str


@dataclass(frozen=True)
class Contribution:
    branch: Branch
    is_potential: bool
    value: Term
    path: Path
    place: Place


class Message(NamedTuple):
    path: Path
    text: str
    stops: bool
    place: Place


def _exclude(first: Path, second: Path) -> bool:
    return any((test, not outcome) in second for test, outcome in first)


def _source_text(node: Any) -> str:
    return "".join(node.scan_values(lambda _: True))[:30]


class Analog(Statements):
    """Runs a module's analog blocks, and gathers what they contribute and say."""

    def __init__(self, interface: Interface) -> None:
        super().__init__(interface)
        self.contributions: list[Contribution] = []
        self.messages: list[Message] = []
        self.step_bounds: list[tuple[Term, Place]] = []
        self.notes = dict(interface.notes)
        self.worked_out_shorts: dict[Ends, Place] = {}
        self._pairs: dict[frozenset[str | None], Ends] = {}

    def run_all(self) -> None:
        for variable, value in self.interface.starts.items():
            self.start(variable, value)
        for block in self.interface.blocks:
            self.run(block)

    def start(self, variable: Any, value: Term) -> None:
        self.assign(variable, value, self.interface.place)

    def note(self, place: Place, text: str) -> None:
        self.notes[f"{place.origin}: {text}"] = None

    def leaf(self, term: Term) -> Term:
        """Each input and each operator passes here, so that a trial can give it a number."""
        return term

    def call(self, name: Any, arguments: list[Tree]) -> Term:
        if isinstance(function := self.scopes[0].get(name), Function):
            return self.call_function(name, function, arguments)
        if name in ACCESS:
            branch, sign = self._branch(name, arguments)
            if name in ("I", "Pwr") or not branch.ends:
                return self._signed(sign, self.leaf(Term("flow", (), branch)))
            if sign < 0 and branch.ends[1]:
                return self.leaf(Term("probe", (), branch.ends[::-1]))
            return self._signed(sign, self.leaf(Term("probe", (), branch.ends)))
        if name in ("$param_given", "$simparam", "$mfactor"):
            return self.leaf(self.interface.call(name, arguments))
        if name in _ARITIES:
            if len(arguments) not in _ARITIES[name]:
                raise place_of(name).refuse(f"{name} does not take {len(arguments)} arguments.")
            if name in ("ddt", "ddx", "$limit") or name.endswith("noise"):
                self._outside_loops(name, name)
            return self.leaf(getattr(self, f"_call_{name.removeprefix('$')}")(name, *arguments))
        kind = next(
            (text for pattern, text in _CONSTRUCTS.items() if re.fullmatch(pattern, name)), None
        )
        if not kind and (
            hint := suggestion(name, [*terms.FUNCTIONS, "limexp", *_ARITIES])
        ).startswith("Did"):
            raise place_of(name).refuse(f"there is no function {name}. {hint}")
        raise outside(
            name, (kind or "the function {}, which the file does not declare,").format(name)
        )

    def _call_temperature(self, name: Any) -> Term:
        return Term("input", (), ("temperature", ""))

    def _call_vt(self, name: Any, *kelvin: Tree) -> Term:
        level = self.value(kelvin[0]) if kelvin else self.leaf(self._call_temperature(name))
        return apply("*", level, terms.number(BOLTZMANN_OVER_CHARGE))

    def _call_port_connected(self, name: Any, port: Tree) -> Term:
        if port.data != "name" or port.children[0] not in self.interface.ports:
            raise place_of(name).refuse(f"{name} needs the name of a port.")
        return Term("input", (), ("connected", str(port.children[0])), True)

    def _call_analysis(self, name: Any, *kinds: Tree) -> Term:
        if list(map(text_of, kinds)) != ["noise"]:
            raise outside(name, 'analysis() other than of "noise"')
        return Term("input", (), ("noise analysis", place_of(name)), True)

    def _call_ddt(self, name: Any, stored: Tree, *tolerance: Tree) -> Term:
        return Term("ddt", (self.value(stored),), (self.path, place_of(name)))

    def _call_white_noise(self, name: Any, *arguments: Tree) -> Term:
        count = 2 if name == "flicker_noise" else 1
        title = text_of(arguments[count]) if len(arguments) > count else None
        args = tuple(map(self.value, arguments[:count]))
        if args[1:] and args[1].moves:
            raise outside(name, "a flicker exponent that depends on bias")
        return Term(
            "noise", args, (self.path, place_of(name), title or name.removesuffix("_noise"))
        )

    _call_flicker_noise = _call_white_noise

    def _call_ddx(self, name: Any, of: Tree, by: Tree) -> Term:
        is_node = by.data == "call" and by.children[0] in ("V", "Temp") and len(by.children) == 2
        ends = self._branch(by.children[0], by.children[1:])[0].ends if is_node else None
        if not ends or ends[1]:
            raise outside(name, "ddx by other than one node's potential")
        value = self.value(of)
        return Term("ddx", (value,), (ends[0], place_of(name))) if value.moves else terms.number(0)

    def _call_limit(self, name: Any, probe: Tree, *rest: Tree) -> Term:
        value = self.value(probe)
        if value.op == "probe" and len(rest) == 3 and text_of(rest[0]) == "pnjlim":
            return Term("limit", (value, *map(self.value, rest[1:])), place_of(name))
        self.note(place_of(name), "a $limit other than pnjlim is left out. Solutions are the same.")
        return value

    @staticmethod
    def _signed(sign: int, term: Term) -> Term:
        return term if sign > 0 else apply("neg", term)

    def _node(self, name: Any, kind: str) -> str | None:
        if name is None or name in self.interface.grounds:
            return None
        if self.interface.nodes.get(name, ("",))[0] != kind:
            raise place_of(name).refuse(
                f"'{name}' is no {kind} node or branch. Check its declaration."
            )
        return str(name)

    def _branch(self, access: Any, arguments: list[Tree]) -> tuple[Branch, int]:
        """The branch, and −1 if it runs against the arguments."""
        kind, forms = ACCESS[access], [each.data for each in arguments]
        names = [each.children[0] for each in arguments]
        if forms == ["port_flow"] and access in ("I", "Pwr") and names[0] in self.interface.ports:
            return Branch(self._node(names[0], kind) or "", None, kind), 1
        if forms not in (["name"], ["name"] * 2):
            raise place_of(access).refuse(f"{access} needs a branch, or one or two nodes.")
        named = self.interface.branches.get(names[0]) if len(names) == 1 else None
        first, second = (self._node(each, kind) for each in named or [*names, None][:2])
        if first == second:
            raise place_of(access).refuse(
                f"both ends of {access}({', '.join(names)}) are one node."
            )
        ends = (first, second) if first else (second or "", None)
        if not named:
            ends = self._pairs.setdefault(frozenset(ends), ends)
        return Branch(str(names[0]) if named else "", ends, kind), 1 if ends[0] == first else -1

    def _outside_loops(self, node: Any, construct: str) -> None:
        if self.loops:
            raise self.not_constant(node, f"{construct} in a loop whose count is no constant")

    def _contribution(self, target: Tree, expression: Tree) -> None:
        access, *arguments = target.children
        if access not in ACCESS:
            raise outside(access, f"a contribution to {access}", "Use V, I, Temp or Pwr")
        self._outside_loops(access, "a contribution")
        self.place, (branch, sign) = place_of(access), self._branch(access, arguments)
        if branch.ends is None:
            raise self.place.refuse("a port's flow can be probed, but takes no contribution.")
        value, is_potential = self._signed(sign, self.value(expression)), access in ("V", "Temp")
        if is_potential and terms.is_number(value, 0) and expression.data != "number":
            self.worked_out_shorts[branch.ends] = self.place
        # A contribution discards those of the other kind that the branch has had.
        for at, each in enumerate(self.contributions):
            if (
                each.branch == branch
                and each.is_potential != is_potential
                and not _exclude(each.path, self.path)
            ):
                self.contributions[at] = replace(
                    each, path=(*each.path, (terms.holds(self.path), False))
                )
        self.contributions.append(Contribution(branch, is_potential, value, self.path, self.place))

    def _indirect(self, target: Tree, equation: Tree) -> None:
        raise outside(target, "an indirect contribution", "Write it with <+")

    def _bare_call(self, call: Tree) -> None:
        self.value(call)

    def _event(self, *parts: Tree) -> None:
        for event in parts[:-1]:
            name = event.children[0] if event.data in ("name", "call") else "expression"
            if name not in _STARTS or event.data == "call":
                raise outside(event, f"the event @({name}{'(...)' * (event.data == 'call')})")
        self.at_start(parts[-1])

    def at_start(self, statement: Tree) -> None:
        """What needs no bias is the same whether it is worked out once or every time."""
        count = len(self.contributions)
        assigned = self.aside(lambda: self.run(statement))
        moving = [variable.name for variable, value in assigned.items() if value.moves]
        if moving or len(self.contributions) > count or terms.holds(self.path).moves:
            what = f"'{moving[0]}'" if moving else "a statement"
            raise outside(
                statement, f"{what}, which keeps the bias of the first step as hidden state,"
            )
        for variable, value in assigned.items():
            self._set(variable, value)

    def _task(self, call: Tree) -> None:
        (name, *arguments), place = call.children, place_of(call)
        if name == "$bound_step" and len(arguments) == 1:
            self._outside_loops(name, name)
            longest = terms.select(
                terms.holds(self.path), self.value(arguments[0]), terms.number(1e300)
            )
            self.step_bounds.append((longest, place))
        elif name == "$discontinuity":
            self.note(place, "$discontinuity, a hint to the integrator, is left out.")
        elif name not in (*_SAYS, *_STOPS):
            raise outside(name, f"the task {name}")
        elif self.loops or terms.holds(self.path).moves or self._prints_bias(name, arguments):
            self.note(
                place, "a message or a stop that depends on bias, or is in a loop, is left out."
            )
        else:
            start = next(
                (at for at, each in enumerate(arguments) if text_of(each) is not None),
                len(arguments),
            )
            self._say(arguments[start:], name in _STOPS, place)

    def _prints_bias(self, task: str, arguments: list[Tree]) -> bool:
        """Such a line is a trace for its author, and no warning."""
        if task in _STOPS:
            return False
        names = (each for each in arguments if each.data == "name")
        found = (self.meaning(each.children[0]) for each in names)
        return any(self.read(each, None).moves for each in found if isinstance(each, Variable))

    def _say(self, arguments: list[Tree], stops: bool, place: Place) -> None:
        """A value's place in the text is taken by its expression."""
        words = iter(text_of(each) or f"<{_source_text(each)}>" for each in arguments)
        text = re.sub(
            r"%[-\d.]*[A-Za-z%]",
            lambda m: (
                {"%": "%", "m": "the device", "M": "the device"}.get(m[0][-1]) or next(words, "")
            ),
            next(words, ""),
        )
        text = " ".join(" ".join([text, *words]).split())
        if self.messages and self.messages[-1].path == self.path and not self.messages[-1].stops:
            text = f"{self.messages.pop().text} {text}".strip()
        self.messages.append(Message(self.path, text, stops, place))

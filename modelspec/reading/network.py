"""From contributions to the language's form: flows between nodes, unknowns, and collapses."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any

from modelspec.reading import terms
from modelspec.reading.analog import Analog, Branch, Contribution
from modelspec.reading.dynamics import Dynamics
from modelspec.reading.interface import Ends
from modelspec.reading.terms import ONE, ZERO, Path, Term, apply, holds, select
from modelspec.reading.tokens import Place


@dataclass
class Flow:
    """static + d/dt stored between two nodes, or in the equation of the unknown that `ends` holds.

    An unknown is a branch, for its flow, or a ddt or a noise source.
    """

    ends: Any
    place: Place
    static: Term = ZERO
    stored: Term = ZERO
    noise: list[tuple[str, Term, Term | None]] = field(default_factory=list)

    @property
    def terms(self) -> list[Term]:
        return [self.static, self.stored, *(e for each in self.noise for e in each[1:] if e)]


def _under(path: Path, term: Term) -> Term:
    """As a nest of choices, so that each test guards the next."""
    for test, outcome in reversed(path):
        term = select(test, term, ZERO) if outcome else select(test, ZERO, term)
    return term


def reached(roots: list[Term]) -> list[Term]:
    """Every term that these rest on, in the order of their making."""
    seen, pending, states = set[Term](), list(roots), dict[terms.Loop, set[int]]()
    while pending:
        if (term := pending.pop()) in seen:
            continue
        seen.add(term)
        pending += term.args
        if term.op == "item":
            loop, at = term.value
            if new := loop.needed_for({at}) - states.setdefault(loop, set()):
                states[loop] |= new
                pending += (
                    each for k in new for each in (loop.firsts[k], loop.nexts[k], loop.formals[k])
                )
                pending.append(loop.condition)
    return sorted(seen, key=lambda each: each.serial)


class Network:
    def __init__(self, analog: Analog, outputs: list[Term]) -> None:
        self.dynamics = Dynamics()
        self.flows: list[Flow] = []
        self.collapses: dict[frozenset[str | None], tuple[Ends, Term, Place]] = {}
        self.unknowns: dict[Any, Place] = {}
        live = [each for each in analog.contributions if not terms.is_number(holds(each.path), 0)]
        roots = [term for each in live for term in (each.value, holds(each.path))] + outputs
        probed = {each.value: None for each in reached(roots) if each.op == "flow"}
        self._uses = Counter(
            atom for each in live for atom in self.dynamics.linear(each.value).factors
        )
        by_branch: dict[Branch, list[Contribution]] = {each: [] for each in probed if each.ends}
        for each in live:
            by_branch.setdefault(each.branch, []).append(each)
        ports = [each for each in probed if not each.ends]
        for branch, own in by_branch.items():
            is_at_port = any(port.name in (branch.ends or ()) for port in ports) and any(
                e.is_potential for e in own
            )
            self._add_branch(
                branch, own, branch in probed or is_at_port, own[0].place if own else analog.place
            )
        between = [each for each in self.flows if not isinstance(each.ends, Branch)]
        for port in ports:
            self._add_port(port, between, analog.place)
        done = 0
        while done < len(self.dynamics.unknowns):
            self._add_operator(list(self.dynamics.unknowns)[done])
            done += 1

    def _flow(self, ends: Any, each: Contribution) -> Flow:
        dynamics = self.dynamics
        path = tuple((dynamics.plain(test), outcome) for test, outcome in each.path)
        (static, factors), flow = dynamics.linear(each.value), Flow(ends, each.place)
        for atom, factor in factors.items():
            own_tests = atom.value[0]
            is_switched = any(test.moves and (test, way) not in own_tests for test, way in path)
            if atom.op == "ddt" and not factor.moves and not is_switched:
                flow.stored = apply(
                    "+", flow.stored, apply("*", factor, dynamics.plain(atom.args[0]))
                )
            elif atom.op == "noise" and self._uses[atom] == 1 and atom not in dynamics.unknowns:
                density = select(
                    apply("!=", factor, ZERO),
                    apply("*", apply("*", factor, factor), dynamics.linear(atom.args[0]).rest),
                    ZERO,
                )
                flow.noise.append((atom.value[2], _under(path, density), (*atom.args, None)[1]))
            else:
                static = apply("+", static, apply("*", factor, dynamics.unknown(atom)))
        flow.static, flow.stored = _under(path, static), _under(path, flow.stored)
        return flow

    def _add_branch(
        self, branch: Branch, own: list[Contribution], is_probed: bool, place: Place
    ) -> None:
        assert branch.ends
        potentials = [each for each in own if each.is_potential]
        # A branch that is probed and takes no contribution is an ammeter.
        is_set = reduce(
            partial(terms.joined, "or"), (holds(e.path) for e in potentials), ZERO if own else ONE
        )
        is_collapse = (
            all(terms.is_number(each.value, 0) for each in potentials) and not is_set.moves
        )
        if is_collapse and not is_probed:
            self.flows += (self._flow(branch.ends, each) for each in own if not each.is_potential)
            if potentials:
                ends, earlier, _ = self.collapses.get(
                    key := frozenset(branch.ends), (branch.ends, ZERO, place)
                )
                self.collapses[key] = ends, terms.joined("or", earlier, is_set), potentials[0].place
            return
        self.unknowns[branch] = place
        flow, across = Term("flow", (), branch), Term("probe", (), branch.ends)
        self.flows.append(Flow(branch.ends, place, flow))
        self.flows.append(
            Flow(branch, place, apply("neg", select(self.dynamics.plain(is_set), across, flow)))
        )
        self.flows += (self._flow(branch, each) for each in own)

    def _add_port(self, port: Branch, flows: list[Flow], place: Place) -> None:
        if any(port.name in pair for pair in self.collapses):
            raise place.refuse(
                f"the flow into '{port.name}' is probed, and that port collapses. Probe a branch."
            )
        self.unknowns[port] = place
        self.flows.append(Flow(port, place, apply("neg", Term("flow", (), port))))
        for each in (each for each in flows if port.name in each.ends):
            sign = terms.number(1 if each.ends[0] == port.name else -1)
            self.flows.append(
                Flow(port, each.place, apply("*", sign, each.static), apply("*", sign, each.stored))
            )

    def _add_operator(self, atom: Term) -> None:
        path, place = atom.value[:2]
        self.unknowns[atom] = place
        flow, argument = Flow(atom, place, apply("neg", self.dynamics.unknown(atom))), atom.args[0]
        if atom.op == "ddt":
            flow.stored = _under(path, self.dynamics.plain(argument))
        else:
            flow.noise = [
                (
                    atom.value[2],
                    _under(path, self.dynamics.linear(argument).rest),
                    (*atom.args, None)[1],
                )
            ]
        self.flows.append(flow)

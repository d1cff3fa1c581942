"""Finds a variable that carries a value from one evaluation to the next.

No rule on the text tells that from a variable that is merely set under one test and used under a
like one, of which standard models have hundreds. So the block runs on numbers, at one bias after
another, once from zeros and once from what the last run left.
"""

from __future__ import annotations

import math
import random
from typing import Any

from modelspec.reading import terms
from modelspec.reading.analog import Analog
from modelspec.reading.expressions import Variable
from modelspec.reading.interface import Declared, Interface
from modelspec.reading.parse import Tree, place_of
from modelspec.reading.statements import TooLong
from modelspec.reading.terms import Term
from modelspec.reading.tokens import Place

_REACHES = (1, 1, 0.3, 3, 1, 30, 1000, 0)
# Statements for all trials together, and the most sets of parameter values.
_BUDGET, _SETS = 60_000, 12


class _Trial(Analog):
    unrolls = True

    def __init__(
        self,
        interface: Interface,
        inputs: dict[Any, float],
        last: _Trial | None,
        carried: dict[Variable, Term],
    ) -> None:
        super().__init__(interface)
        self.inputs, self.values, self.is_later = inputs, dict(carried), bool(carried)
        self._block_scopes = last._block_scopes if last else {}
        self.results: list[float | None] = []
        self.early_reads: dict[Variable, Place] = {}
        self.first_reads: dict[Variable, Place] = {}
        # What declarations and the first step have assigned.
        self.first: dict[Variable, Term] = {}

    def leaf(self, term: Term) -> Term:
        if term.op == "number":
            return term
        if term.op == "probe":
            return terms.number(self.inputs[term.value[0]] - self.inputs.get(term.value[1], 0))
        if term.op in ("ddt", "noise"):
            self.results.append(term.args[0].value)
        value = (
            term.args[0].value
            if term.op == "limit"
            else self.inputs.get(term.value, 0)
            if term.op == "input"
            else 0
        )
        return terms.number(value or 0, term.is_integer)

    def _name(self, name: Any) -> Term:
        return self.leaf(term) if (term := super()._name(name)).op == "input" else term

    def read(self, variable: Variable, name: Any) -> Term:
        if variable not in self.values and not self._calling:
            self.early_reads.setdefault(variable, place_of(name))
        elif variable in self.first:
            self.first_reads.setdefault(variable, place_of(name))
        return super().read(variable, name)

    def assign(self, variable: Variable, value: Term, place: Place, merged: bool = False) -> None:
        if value.op != "number":
            raise TooLong
        super().assign(variable, value, place)

    def start(self, variable: Any, value: Term) -> None:
        if not self.is_later:
            super().start(variable, _worked_out(value, self))
            self.first[variable] = self.values[variable]

    def at_start(self, statement: Tree) -> None:
        if not self.is_later:
            for variable, value in self.aside(lambda: self.run(statement)).items():
                self.values[variable] = self.first[variable] = value

    def finish(self) -> list[float | None] | None:
        """None if the model stops, or meets what is undefined."""
        try:
            self.run_all()
        except TooLong:
            return None
        if any(message.stops for message in self.messages):
            return None
        return self.results + [each.value.value for each in self.contributions]


def _worked_out(term: Term, trial: _Trial) -> Term:
    if not term.args:
        return trial.leaf(term)
    args = [_worked_out(each, trial) for each in term.args]
    if term.op in ("as", "select", "and", "or"):
        return (
            args[0]
            if term.op == "as"
            else terms.select(*args)
            if term.op == "select"
            else terms.joined(term.op, *args)
        )
    return terms.apply(term.op, *args, is_integer=term.is_integer)


def _other_value(parameter: Declared, default: float, chance: random.Random) -> float:
    near = (
        [default + step for step in (-2, -1, 1, 2)] if parameter.term.is_integer else [default or 1]
    )
    spans = [[getattr(end, "value", None) for end in span[:2]] for span in parameter.within]
    low, high = (end if isinstance(end, float) else None for end in (spans or [[None, None]])[0])
    allowed = [v for v in near if (low is None or v >= low) and (high is None or v <= high)]
    return chance.choice(allowed or [default])


def _inputs(interface: Interface, chance: random.Random, share: float) -> dict[Any, float]:
    """The defaults, with a share of the switches turned."""
    inputs: dict[Any, float] = {("temperature", ""): 300, ("setting", "$mfactor"): 1}
    inputs |= {("option", name): value for name, value in interface.settings.items()}
    inputs |= {("connected", port): 1 for port in interface.ports}
    trial = _Trial(interface, inputs, None, {})
    for name, each in interface.parameters.items():
        inputs["parameter", name] = value = _worked_out(each.default, trial).value or 0
        if chance.random() < share and (each.term.is_integer or len(interface.parameters) < 100):
            inputs |= {("parameter", name): _other_value(each, value, chance), ("given", name): 1}
    return inputs


def _differ(first: list[float | None] | None, second: list[float | None] | None) -> bool:
    if first is None or second is None:
        return False
    pairs = zip(first, second, strict=False)
    return len(first) != len(second) or any(
        isinstance(a, float) and isinstance(b, float) and not math.isclose(a, b, rel_tol=1e-9)
        for a, b in pairs
    )


def _culprit(
    fresh: _Trial, results: list[float | None], left: dict[Variable, Term]
) -> tuple[Variable, Place] | None:
    """A variable whose last value changes a result. Those of the first step stay as they are."""
    stale = [
        each
        for each, value in left.items()
        if value.value
        and (each in fresh.early_reads or not terms.is_same(value, fresh.first.get(each, value)))
    ]

    def matters(variables: list[Variable]) -> bool:
        carried = fresh.first | {each: left[each] for each in variables}
        return _differ(results, _Trial(fresh.interface, fresh.inputs, fresh, carried).finish())

    if not stale or not matters(stale):
        return None
    while len(stale) > 1:
        half = stale[: len(stale) // 2]
        stale = half if matters(half) else stale[len(half) :]
    return stale[0], fresh.early_reads.get(stale[0]) or fresh.first_reads.get(stale[0], fresh.place)


def check_for_hidden_state(interface: Interface) -> None:
    chance, steps, trial = random.Random(0), 0, None
    for index in range(_SETS):
        fixed, left = _inputs(interface, chance, 0.4 * bool(index)), dict[Variable, Term]()
        for reach in _REACHES * (1 if steps > _BUDGET // 40 or not index else 3):
            inputs = fixed | {node: chance.uniform(-reach, reach) for node in interface.nodes}
            trial = _Trial(interface, inputs, trial, {})
            results, steps = trial.finish(), steps + trial.steps
            if results is not None and (found := _culprit(trial, results, left)):
                given = [
                    f"{n}={fixed['parameter', n]:g}"
                    for n in interface.parameters
                    if ("given", n) in fixed
                ]
                values = f" with {' '.join(given[:20])}" * bool(given)
                raise found[1].refuse(
                    f"'{found[0].name}' is hidden state{values}: "
                    "it is read here with a value from an earlier evaluation. Assign it first, on "
                    "every path, or keep the state on a node."
                )
            left |= trial.values if results is not None else {}
            if steps > _BUDGET:
                return

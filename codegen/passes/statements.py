"""The statements that a schedule consists of."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from codegen import ir
from codegen.ir import Expr
from modelspec.records import Rule


@dataclass
class Assign:
    """A loop hands its further results back through `outputs`."""

    target: Expr
    value: Expr
    outputs: tuple[Expr, ...] = ()

    @property
    def targets(self) -> tuple[Expr, ...]:
        return self.target, *self.outputs


@dataclass
class Report:
    condition: Expr
    rule: Rule
    targets: tuple[Expr, ...] = ()


@dataclass
class Branching:
    """Both arms assign each of `targets`."""

    condition: Expr
    then: list[Statement]
    otherwise: list[Statement]
    targets: tuple[Expr, ...]


class Switched(Branching):
    """Statements that nothing needs unless the condition holds."""


Statement = Assign | Branching | Report


def variable(name: str) -> Expr:
    """A leaf that stands for an assigned value."""
    return ir.node("variable", value=name)


def _condition_of(statement: Statement) -> Expr | None:
    if isinstance(statement, Assign) and statement.value.op == "select":
        return statement.value.args[0]
    return None


def merged(block: list[Statement]) -> Iterator[Statement]:
    """Neighbours that choose by one condition become one if-block, which tests it once."""
    for condition, group in groupby(block, _condition_of):
        members = list(group)
        if condition is None or len(members) == 1:
            yield from members
            continue
        choices = [each for each in members if isinstance(each, Assign)]
        then: list[Statement] = [Assign(each.target, each.value.args[1]) for each in choices]
        otherwise: list[Statement] = [Assign(each.target, each.value.args[2]) for each in choices]
        yield Branching(condition, then, otherwise, tuple(each.target for each in choices))

"""What a module computes: each kernel's expressions, for whichever back end prints them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

from codegen import ir
from codegen.ir import Expr, Program
from codegen.passes import assemble
from codegen.passes.analyse import guards
from codegen.passes.assemble import Entries
from codegen.passes.limit_steps import NEVER
from codegen.passes.optimise import (
    after_differentiating,
    before_differentiating,
    settled_parameters,
)
from codegen.passes.skip_switched_off import skip_switched_off

Places = dict[tuple[str, ...], int]


def _noise(program: Program) -> Entries:
    entries: Entries = {}
    for each in program.contributions:
        for noise in each.noise:
            density = assemble.unless_collapsed(each, noise.density)
            entries["density", noise.name, *each.nodes] = density
            entries["exponent", noise.name, *each.nodes] = noise.exponent or ir.ZERO
    return entries


def _junctions(program: Program) -> Entries:
    """A limiter that a polarity switches off gets a critical voltage that is never reached."""
    entries: Entries = {}
    limits = [(e, under) for e, under in guards(program.roots).items() if e.op == "limit"]
    for index, (limit, under) in enumerate(limits):
        probe, vt, critical = limit.args
        for test, outcome in (guard for guard in under if guard[0].static):
            critical = ir.select(test, *(critical, NEVER)[:: 1 if outcome else -1])
        entries["vt", str(index), *probe.value] = vt
        entries["critical", str(index), *probe.value] = critical
    return entries


class KernelSet:
    """Each kernel is worked out when first asked for. `derivatives` are for `sensitivities`."""

    def __init__(self, program: Program, derivatives: Sequence[str] = ()) -> None:
        defaults = settled_parameters(program)
        self.program = program = assemble.write_out_slopes(before_differentiating(program))
        self._found: dict[str, tuple[list[Expr], Places]] = {}
        self._entries: dict[str, Callable[[], Entries]] = {
            "values": lambda: assemble.rows(self._lean),
            "linearise": lambda: assemble.rows(self._lean) | assemble.jacobians(self._lean),
            "outputs": lambda: assemble.outputs(program),
            "noise": lambda: _noise(program),
            "junctions": lambda: _junctions(program),
            "collapses": lambda: dict(program.collapses),
            "defaults": lambda: {(name,): value for name, value in defaults.items()},
            "rules": lambda: {(str(at),): when for at, (_, when) in enumerate(program.rules)},
            "initial": lambda: {c.nodes: c.initial for c in program.contributions if c.initial},
        }
        if derivatives:
            self._entries["sensitivities"] = lambda: (
                assemble.rows(program) | assemble.sensitivities(program, derivatives)
            )
        self.names = list(self._entries)

    @cached_property
    def _lean(self) -> Program:
        return skip_switched_off(self.program)

    def __getitem__(self, name: str) -> tuple[list[Expr], Places]:
        """The distinct results, and each entry's place among them."""
        if name not in self._found:
            entries = self._entries[name]()
            roots = after_differentiating(list(entries.values()))
            places = {root: at for at, root in enumerate(dict.fromkeys(roots))}
            self._found[name] = (
                list(places),
                dict(zip(entries, map(places.__getitem__, roots), strict=True)),
            )
        return self._found[name]

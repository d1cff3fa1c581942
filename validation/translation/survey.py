"""Runs a model that was read beside its original, over many sets of values and biases."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice

from codegen.driver import generated
from codegen.openvaf import CompileError, compile_source, original_source
from modelspec import Model, VAForgeError
from modelspec.rules import admits
from validation.osdi import OsdiModule, load_osdi
from validation.paths import Comparison
from validation.sampling import Point, as_many_as
from validation.translation.judging import Judge
from validation.translation.points import biases, value_sets
from validation.translation.respelled import respelled
from validation.translation.sides import Compiled, Side, numpy_sides

SETS, BIASES = 40, 6
# After so many points that nothing excuses, the slow excuse is tried no more.
_SLOW_EXCUSES = 3
# A smaller difference may be rounding, which is tried before a further build.
_GROSS = 1e-6


class Survey:
    """`problems` are the translation's, and `faults` OpenVAF's, each with a point that shows it."""

    def __init__(self, model: Model) -> None:
        self.declaration, self.files = model.declaration, generated(model)
        assert self.declaration.original
        self.original = self.declaration.original
        self.comparisons: list[Comparison] = []
        self.problems: list[str] = []
        self.faults: dict[str, str] = {}
        self.tried: set[tuple[str, float]] = set()
        self.sets = self.cut_down = self.undefined = 0
        self._source, self._excuses = original_source(self.original), _SLOW_EXCUSES
        self._quiet: set[str] = set()
        try:
            built = compile_source(model.name, replace(self._source, is_quick=True))
            self._module = load_osdi(built.path, self.original.module)
        except CompileError:
            if not self._second_opinion:
                raise
            self._module = self._second_opinion
            self.faults["It compiles the text only once that is respelled"] = "any values"
        self._lost = [
            name
            for name, spelled in self.original.spellings.items()
            if spelled.startswith("flow(<") and spelled not in self._module.nodes
        ]
        for name in self._lost:
            probe = self.original.spellings[name].removeprefix("flow")
            self.faults[f"It gives 0 for I{probe}, so the proof holds that at 0"] = "any bias"
        for index, values in enumerate(islice(value_sets(self.declaration), SETS)):
            self._try(values, index)

    @cached_property
    def _second_opinion(self) -> OsdiModule | None:
        first, spellings = self.declaration.terminals[0], self.original.spellings
        probe = f"{'Temp' if first.kind == 'thermal' else 'V'}({spellings[first.name]})"
        quiet = sorted(spellings[name] for name in self._quiet)
        with suppress(CompileError):
            source = respelled(self._source, self.original.module, quiet, probe)
            return load_osdi(
                compile_source(self.declaration.name, source).path, self.original.module
            )
        return None

    def _bound(self, point: Point, module: OsdiModule | None = None) -> Compiled:
        return Compiled(self.declaration, module or self._module, self.original.spellings, point)

    def _runs(self, point: Point, values: dict[str, float]) -> bool:
        try:
            trial = replace(point, parameters=self.declaration.values(None, values))
            return all(map(math.isfinite, self._bound(trial)(point.x).table.values()))
        except VAForgeError:
            return False

    def _check_refusal(self, point: Point) -> None:
        """The translation has to refuse these values if the original does so before any bias."""
        is_admitted, original = admits(self.declaration, point.parameters, point.temperature), None
        try:
            (original := self._bound(point))(point.x)
        except VAForgeError as error:
            if is_admitted and original is None:
                self.problems.append(
                    f"{error} The translation takes {point.describe(self.declaration)}."
                )
        else:
            if not is_admitted:
                self.problems.append(
                    f"Only the translation refuses {point.describe(self.declaration)}."
                )

    def _try(self, values: dict[str, float], index: int) -> None:
        declaration = self.declaration
        if not self._runs(first := biases(declaration, values, 1, index)[0], values):
            self.cut_down += 1
            self._check_refusal(first)
            values = as_many_as(values, partial(self._runs, first))
        points = biases(declaration, values, BIASES, index)
        if not admits(declaration, values, first.temperature):
            self._check_refusal(points[0])
            return
        names = [each.name for each in declaration.nodes] + [
            each.name for each in declaration.outputs
        ]
        own = {name: declaration.spelled(name) for name in names}
        original = self._bound(points[0])
        written = Compiled(declaration, load_osdi(self.files.compiled.path), own, points[0])
        for name, each in () if values else declaration.parameters.items():
            if not math.isclose(found := original.device.read(name), each.default, rel_tol=1e-12):
                self.problems.append(
                    f"{each.origin}: '{name}' defaults to {each.default:g}, not {found:g}."
                )
        points = [replace(each, x=each.x | dict.fromkeys(self._lost, 0.0)) for each in points]
        points = [self._with_quiet_nodes_at_rest(original, each) for each in points]
        for point, side in zip(points, numpy_sides(self.files.module, points), strict=True):
            self._compare(
                original, point, {"NumPy": side, "the Verilog-A written back": written(point.x)}
            )
        self.sets += 1
        self.tried |= set(values.items())

    def _with_quiet_nodes_at_rest(self, original: Compiled, point: Point) -> Point:
        """OpenVAF takes a node that carries noise alone to be at zero, as it is in any solution."""
        with suppress(VAForgeError):
            table = original(point.x).table
            quiet = [
                n
                for n, level in point.x.items()
                if level and table.get(("f", n)) == 0 and table.get(("f", n, n))
            ]
            self._quiet |= set(quiet)
            return replace(point, x=point.x | dict.fromkeys(quiet, 0.0))
        return point

    def _judge(self, original: Compiled, point: Point, ours: dict[str, Side]) -> Judge | None:
        """None if the original stops at this bias, or is not finite there."""
        try:
            theirs = original(point.x)
        except VAForgeError:
            return None
        for pair in ours["NumPy"].joined:
            origin = self.original.shorts.get(frozenset(pair))
            if origin and set(pair) not in map(set, theirs.joined):
                fault = (
                    f"{origin}: it leaves ({', '.join(pair)}) open, where a potential comes to 0"
                )
                self.faults.setdefault(fault, point.describe(self.declaration))
                theirs = replace(theirs, joined=[*theirs.joined, pair])
        is_finite = all(map(math.isfinite, theirs.table.values()))
        held = [(name,) for name in self._lost]
        ours = {path: replace(side, joined=[*side.joined, *held]) for path, side in ours.items()}
        return Judge(self.declaration, point, original, theirs, ours) if is_finite else None

    def _compare(self, original: Compiled, point: Point, ours: dict[str, Side]) -> None:
        if not (judge := self._judge(original, point, ours)):
            self.undefined += 1
        elif problem := judge.other_collapse():
            self.problems.append(f"{problem}, at {point.describe(self.declaration)}.")
        else:
            found = judge.compared()
            if any(map(_is_gross, found)) and self._second_opinion:
                found = self._with_second_opinion(judge, found)
            if self._excuses and any(each.fails for each in found):
                found = judge.by_its_terms(found)
                self._excuses -= any(each.fails for each in found)
            self.comparisons += found

    def _with_second_opinion(self, judge: Judge, found: list[Comparison]) -> list[Comparison]:
        """The respelled original counts where it differs from the original, and not by rounding."""
        point = judge.point
        second = self._judge(self._bound(point, self._second_opinion), point, dict(judge.ours))
        if not second or second.other_collapse():
            return found
        again = second.compared()
        settled = {(each.path, each.key): each for each in again if not each.fails}
        mended = [each for each in found if _is_gross(each) and (each.path, each.key) in settled]
        if not mended:
            return found
        last = max(mended, key=lambda each: (each.key[0] == "f", len(each.key) == 2, each.error))
        if abs(settled[last.path, last.key].exact - last.exact) > _GROSS * abs(last.exact):
            shown = f"{entry(last)} is {last.exact:.9g} in place of {last.found:.9g}"
            fault = "It gets the original wrong, and the same text right once that is respelled"
            self.faults.setdefault(fault, f"{point.describe(self.declaration)}, where {shown}")
        return again


def _is_gross(each: Comparison) -> bool:
    return each.fails and not math.isclose(each.found, each.exact, rel_tol=_GROSS)


def entry(each: Comparison) -> str:
    return f"{each.key[0]}({', '.join(each.key[1:3])})"

"""Released names whose work is now done otherwise. Only their old import paths lead here."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from modelspec import Model
from modelspec.records import Declaration
from vaforge.fitting.inputs.sheet import Sheet
from vaforge.fitting.problems.stage import Setup
from vaforge.fitting.problems.steady import dc
from vaforge.fitting.problems.steady.readings import Readings, ReadingsProblem, with_device_scales

MODEL = "thermal_layers"


@dataclass(frozen=True)
class BiasPoints(Readings):
    def __getattr__(self, name: str) -> Any:
        if name in ("terminal", "current"):
            return self.meters[0][1] if name == "terminal" else self.values
        if name in ("name", "potentials", "drives", "temperature", "conditions"):
            return getattr(self.bias, name)
        raise AttributeError(name)


def bias_points(
    sheet: Sheet, declaration: Declaration, fixed: Mapping[str, float], base: Mapping[str, float]
) -> Iterator[BiasPoints]:
    model: Any = SimpleNamespace(name=declaration.name, declaration=declaration)
    found = dc.read(sheet, Setup(model, base, fixed, (), ""))
    return (BiasPoints(**vars(each)) for each in found if each.unit == "A")


class DcProblem(ReadingsProblem):
    def __init__(
        self,
        model: Model,
        sets: Sequence[BiasPoints],
        base: Mapping[str, float],
        free: Sequence[str],
    ) -> None:
        super().__init__("dc", with_device_scales(sets), Setup(model, base, {}, free, ""))

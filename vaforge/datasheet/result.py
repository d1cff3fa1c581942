"""The outcome of a fit to a data sheet, and the JSON file that holds it."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass

from codegen.files import MARK
from modelspec.recipe import Figure, Test
from vaforge.datasheet.figures import QUANTITIES, amount, conditions
from vaforge.datasheet.measuring import Reading

FORMAT, FORMAT_VERSION = "vaforge-datasheet", 1
HEADS = ("Figure", "At", "Given", "Achieved", "Error", "Tolerance", "")


@dataclass(frozen=True)
class Comparison:
    """A given figure beside the card's, in SI units. `achieved` is None if its test failed."""

    quantity: str
    test: Test
    given: float
    achieved: float | None
    met: bool

    @staticmethod
    def of(figure: Figure, reading: Reading) -> Comparison:
        limits, found = QUANTITIES[figure.quantity], reading.values.get(figure.quantity)
        met = found is not None and limits.low <= found / figure.value <= limits.high
        return Comparison(figure.quantity, figure.test, figure.value, found, met)

    @property
    def cells(self) -> tuple[str, ...]:
        """One for each of `HEADS`."""
        quantity, achieved, error = QUANTITIES[self.quantity], "failed", ""
        if self.achieved is not None:
            achieved, ratio = amount(self.achieved, quantity.unit), self.achieved / self.given
            is_near = abs(math.log(max(ratio, 1e-300))) < math.log(1.5)
            error = f"{100 * (ratio - 1):+.1f} %" if is_near else f"×{ratio:.3g}"
        return (
            *(quantity.title, conditions(self.test), amount(self.given, quantity.unit)),
            *(achieved, error, quantity.tolerance, "met" if self.met else "MISSED"),
        )


@dataclass(frozen=True)
class DatasheetFit:
    """`parameters` is the card. `problems` names each contradiction and each missed figure.

    `subcircuit` is the name of the one with thermal pins, if the sheet has Foster terms.
    """

    card: str
    model: str
    parameters: dict[str, float]
    figures: list[Comparison]
    problems: list[str]
    notes: list[str]
    simulator: str
    subcircuit: str | None
    simulations: int

    @property
    def passed(self) -> bool:
        return not self.problems

    @property
    def summary(self) -> str:
        what = "the written card" if self.simulator == "ngspice" else "the card's values"
        met = sum(each.met for each in self.figures)
        return f"With {what}, {self.simulator} meets {met} of {len(self.figures)} figures."


def result_json(result: DatasheetFit) -> str:
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "generator": MARK}
    figures = [asdict(each) | {"test": each.test._asdict()} for each in result.figures]
    body = {"passed": result.passed} | asdict(result) | {"figures": figures}
    return json.dumps(head | body, indent=1, allow_nan=False) + "\n"
